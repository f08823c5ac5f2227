"""A quarter of a year in Chromium, with no terminal, beside a simple model; and the page for all eyes."""

import csv
import zipfile

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

import knapmatch as km
from chromium import family, place, serving
from conftest import ROOT, quietly
from knapmatch.simulation.examples import resettlement_example

WEEKS = 13
A_WEEK = 6  # families
PLACES_SHOWN = """() => Object.fromEntries([...document.querySelectorAll(".chip")].map(chip =>
    [chip.querySelector("bdi").textContent, chip.closest(".place").ariaLabel]))"""


def write_table(path, rows):
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return path


class Office:
    """Does each thing on the page, and keeps the model: `quotas`, `sizes` and `places`, in plain dicts."""

    def __init__(self, folder):
        data = ROOT.parent / "shared/data/hias-fy17/people.toml"
        cohort = (quietly(data) if data.exists() else resettlement_example()).to_dict()
        self.folder, self.scores = folder, cohort["scores"]
        self.barred = set(map(tuple, cohort.get("incompatible", ())))
        self.to_come = [(f, sum(size)) for f, size in cohort["sizes"].items() if sum(size)]
        self.quotas = {k: sum(quota) for k, quota in cohort["capacities"].items()}
        self.towns = list(self.quotas)
        self.sizes, self.places, self.reasons = {}, {}, []
        self.tab = None

    def room(self, town):
        return self.quotas[town] - sum(self.sizes[f] for f, k in self.places.items() if k == town)

    def may_go(self, name, town):
        return town in self.scores[name] and (name, town) not in self.barred

    def with_an_alternative(self, places):
        """A family, and another town with room for it even if the whole batch came too."""
        everyone = sum(self.sizes[name] for name in places)
        towns = [town for town in self.towns if self.room(town) >= everyone]
        return next(
            (f, k) for f, at in places.items() for k in towns if at not in (k, None) and self.may_go(f, k)
        )

    def submit(self, why=None, **fields):
        dialog = self.tab.get_by_role("dialog")
        for label, text in fields.items():
            dialog.get_by_label(label).fill(str(text))
        if why:
            dialog.locator("#why").fill(why)
            self.reasons.append(why)
        dialog.locator("button.primary").click()
        expect(dialog).to_be_hidden()

    def press(self, label):
        self.tab.get_by_role("button", name=label, exact=True).click()

    def find(self, name, command):
        self.tab.fill("#search", str(name))
        self.press(f"{command}: {name}")

    def download(self, selector):
        with self.tab.expect_download() as download:
            self.tab.click(selector)
        download.value.save_as(path := self.folder / "downloads" / download.value.suggested_filename)
        return path

    def start_year(self):
        rows = [["locality", "arrivals 2016", "people"], *([k, 7, most] for k, most in self.quotas.items())]
        self.tab.click("#start-year")
        self.tab.get_by_label("Quotas").set_input_files(write_table(self.folder / "quotas.csv", rows))
        expect(self.tab.get_by_role("checkbox", name="arrivals 2016")).not_to_be_checked()
        self.submit(**{"Name of the year": 2017, "Families expected": len(self.to_come)})
        self.tab.click("#officer")
        self.submit(**{"Your name": "Front desk"})

    def drop_batch(self):
        batch, self.to_come = dict(self.to_come[:A_WEEK]), self.to_come[A_WEEK:]
        self.sizes |= batch
        roster = [["family", "people", "language"], *([f, size, f"tongue-{f}."] for f, size in batch.items())]
        scores = [[f, *(self.scores[f][k] if self.may_go(f, k) else "" for k in self.towns)] for f in batch]
        files = {"families.csv": roster, "scores.csv": [["family", *self.towns], *scores]}
        paths = [write_table(self.folder / name, rows) for name, rows in files.items()]
        self.tab.set_input_files("#files-input", paths)
        expect(self.tab.get_by_role("combobox", name="Use of")).to_have_count(2)
        self.tab.click("#place")

    def shown(self):
        expect(self.tab.locator("#panel-title")).not_to_contain_text("Placing")
        shown = self.tab.evaluate(PLACES_SHOWN)
        return {
            f: None if shown[str(f)] == "Unplaced" else shown[str(f)] for f in self.sizes if str(f) in shown
        }

    def move(self, name, town):
        self.tab.locator(f'.chip[aria-label^="{name}:"]').click()
        self.press("Leave unplaced" if town is None else f"Move to {town}")
        expect(family(place(self.tab, town or "Unplaced"), name)).to_be_visible()

    def confirm(self):
        self.places |= self.shown()
        self.tab.click("#confirm")
        self.submit()
        expect(self.tab.locator("#message")).to_contain_text("Confirmed")

    def weeks(self, number):
        for _ in range(number):
            self.drop_batch()
            self.confirm()


def test_a_quarter_with_every_event_and_a_kill_in_the_middle(visit, tmp_path):
    office = Office(tmp_path)
    with serving(tmp_path) as address:  # leaving it kills the server with signal 9
        tab = office.tab = visit(address)
        office.start_year()
        office.weeks(3)

        gone = next(iter(office.places))
        office.find(gone, "Cancel")
        office.submit("the visa lapsed")
        del office.places[gone]

        office.drop_batch()
        left = next(name for name, town in office.shown().items() if town)
        office.move(left, None)
        office.confirm()
        tab.click("#place-waiting")
        office.confirm()
        assert office.places[left] is not None

        office.weeks(2)
        office.drop_batch()
        proposed = office.shown()
        moved, by_hand = office.with_an_alternative(proposed)
        office.move(moved, by_hand)

    with serving(tmp_path) as address:
        tab = office.tab = visit(address)
        assert office.shown() == proposed | {moved: by_hand}
        office.confirm()

        first_weeks = dict(list(office.places.items())[:A_WEEK])
        wrong, right = office.with_an_alternative(first_weeks)
        office.find(wrong, "Transfer")
        tab.select_option("#transfer-to", right)
        office.submit("confirmed in error")
        office.places[wrong] = right

        office.find(wrong, "Amend")
        office.sizes[wrong] += 1
        office.submit("a birth", people=office.sizes[wrong])
        office.find(wrong, "History")
        expect(tab.get_by_role("dialog").locator("tbody tr")).to_have_count(3)
        tab.keyboard.press("Escape")

        office.find(moved, "Cancel")
        office.submit("mistook the case")
        tab.click("#undo-entry")
        office.submit("it was another case")

        closed = max(office.towns, key=office.room)
        office.press(f"Close {closed}")
        office.submit("the office has shut")
        office.quotas[closed] = 0
        at_closing = {name for name, town in office.places.items() if town == closed}
        tab.click("#add-locality")
        office.submit("a new partner", Name="Newtown", people=9)
        office.quotas["Newtown"] = 9

        office.weeks(WEEKS - 7)
        assert {name for name, town in office.places.items() if town == closed} == at_closing
        office.find(left, "Transfer")
        tab.select_option("#transfer-to", label="back to waiting")
        office.submit("the flat fell through")
        office.places[left] = None

        papers, tables, backup = map(office.download, ("#papers", "#export", "#backup"))
        tab.click("#next-year")
        office.submit(**{"Name of the year": 2018})
        tab.fill("#search", str(left))
        expect(tab.locator("#found .where").first).to_have_text("waiting")
        tab.click("#all-years")
        expect(place(tab, "Years").locator("li")).to_have_count(2)

    places = {str(name): town for name, town in office.places.items()}
    assert len(places) == WEEKS * A_WEEK - 1
    for ledger in backup, tmp_path / "work/years/2017.db":
        year = km.Year.open(ledger)
        assert year.matching == places
        assert year.room == {town: [max(office.room(town), 0)] for town in office.quotas}
    history = year.history()
    assert history["why"].dropna().tolist() == office.reasons and set(history["who"][1:]) == {"Front desk"}
    assert year.history(moved)["what"].iloc[0] == f"placed at {by_hand}: moved by hand from {proposed[moved]}"
    waiting = [name for name, town in places.items() if town is None]
    assert list(km.Year.open(tmp_path / "work/years/2018.db").matching) == waiting
    with zipfile.ZipFile(tables) as archive:
        rows = list(csv.reader(archive.read("placements.csv").decode("utf-8-sig").splitlines()))
    assert {row[0]: row[1] or None for row in rows[1:]} == places
    with zipfile.ZipFile(papers) as archive:
        assert sum(name.startswith("notices/") for name in archive.namelist()) == len(places)


def require_accessible(tab):
    """No serious fault, and nothing that must be scrolled sideways."""
    faults = Axe().run(tab).response["violations"]
    serious = [each for each in faults if each["impact"] in ("serious", "critical")]
    assert not [(each["id"], [node["html"] for node in each["nodes"][:3]]) for each in serious]
    assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.parametrize(("width", "height"), [(1280, 720), (640, 360)], ids=["100%", "200%"])
def test_every_page_passes_axe_and_can_be_worked_enlarged(visit, tmp_path, width, height):
    km.Year.create(tmp_path / "clubs.db", {"Art": 2, "Chess": 1}, expected=3)
    form = [
        ["name", "choice 1", "choice 2"],
        *([name, "Chess", "Art"] for name in ("Ada", "Ben", "Cy", "Di")),
    ]
    with serving(tmp_path) as address:
        tab = visit(address)
        tab.set_viewport_size({"width": width, "height": height})
        tab.click("#start-year")
        require_accessible(tab)
        tab.keyboard.press("Escape")
        require_accessible(tab)
        tab.get_by_role("button", name="clubs").click()
        expect(tab.locator("h1")).to_have_text("clubs")
        tab.set_input_files("#files-input", write_table(tmp_path / "families.csv", form))
        tab.get_by_role("button", name="It gives the preferences").click()
        expect(tab.locator("#place")).to_be_enabled()
        require_accessible(tab)
        tab.click("#place")
        expect(tab.locator("#placed")).to_contain_text("3 of 4")
        tab.click("#nouns")
        for box, word in zip(
            tab.locator("dialog input").all(), ["pupil", "pupils", "club", "clubs"], strict=True
        ):
            box.fill(word)
        tab.keyboard.press("Enter")
        expect(tab.locator("#placed")).to_contain_text("pupils placed")
        place(tab, "Art").locator(".chip").first.click()
        expect(tab.get_by_role("button", name="Move to Chess")).to_be_visible()
        expect(tab.locator("#panel-title")).to_be_in_viewport()
        require_accessible(tab)
        assert "famil" not in tab.locator(".work").inner_text().lower()
        tab.click("#confirm")
        tab.keyboard.press("Enter")
        expect(tab.locator("#message")).to_contain_text("3 pupils placed")
        tab.fill("#search", "ada")
        expect(tab.locator("#found li")).to_have_count(1)
        require_accessible(tab)
        tab.get_by_role("button", name="History: Ada").click()
        expect(tab.get_by_role("dialog")).to_be_visible()
        require_accessible(tab)
