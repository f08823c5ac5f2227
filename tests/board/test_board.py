"""The board from end to end in Chromium, and its guards. Each test starts its own server."""

import http.client
import re
import time
from urllib.parse import urlsplit

import numpy as np
import psutil
import pytest
from playwright.sync_api import expect

import knapmatch as km
from chromium import family, place, serving
from conditional import cases
from conftest import quietly
from knapmatch.board import adjusting
from knapmatch.board.cohort import Cohort
from knapmatch.board.server import application
from knapmatch.board.session import Session
from knapmatch.board.uploads import MOST_UPLOADED
from knapmatch.report.alternatives import DraftAdviser
from knapmatch_solvers.control import Bounds, Control
from untidy_files import CLUBS, FIRST_CHOICES, FORM

MARKUP = "<img src=x onerror=alert(1)>"
TOWNS = km.Market(
    {"Amin": 2, "Bako": 1, "Cruz": 2, MARKUP: 1},
    {"Kent": 3, "Erie": 3},
    scores={
        "Amin": {"Kent": 9, "Erie": 8},
        "Bako": {"Kent": 5},
        "Cruz": {"Kent": 6, "Erie": 7},
        MARKUP: {"Erie": 1},
    },
    preferences={"Amin": ["Erie", "Kent"], "Bako": ["Kent"], "Cruz": ["Kent", "Erie"], MARKUP: ["Erie"]},
)


def test_drag_mend_undo_and_download_with_the_work_kept(visit, tmp_path):
    km.write(TOWNS, tmp_path / "towns.json")
    with serving(tmp_path, "towns.json") as address:
        tab = visit(address)
        expect(family(place(tab, "Erie"), MARKUP)).to_be_visible()
        assert tab.evaluate(
            "document.documentElement.scrollWidth <= innerWidth && "
            "document.documentElement.scrollHeight <= innerHeight"
        )
        family(tab, "Amin").drag_to(place(tab, "Erie"))
        expect(tab.locator(".faults")).to_contain_text(
            "Erie cannot take all its families (size: 5 needed, capacity 3)"
        )
        expect(tab.locator("#workbook")).to_be_disabled()
        tab.click("#mend")
        expect(tab.locator("aside")).to_contain_text("Cruz moves from Erie to Kent.")
        expect(family(place(tab, "Erie"), "Cruz")).to_be_visible()
        tab.click("#accept")
        expect(family(place(tab, "Kent"), "Cruz")).to_be_visible()
        tab.click("#undo")
        expect(tab.locator(".faults")).to_be_visible()
        tab.reload()
        expect(tab.locator(".faults")).to_be_visible()
    with serving(tmp_path, "towns.json") as address:
        tab = visit(address)
        tab.click("#redo")
        with tab.expect_download() as download:
            tab.click("#workbook")
        download.value.save_as(tmp_path / "saved.xlsx")
        assert km.read_matching(tmp_path / "saved.xlsx", TOWNS) == {
            "Amin": "Erie",
            "Bako": "Kent",
            "Cruz": "Kent",
            MARKUP: "Erie",
        }
        family(tab, "Bako").drag_to(place(tab, "Erie"))
        expect(family(tab, "Bako")).to_have_accessible_name(re.compile("not allowed here"))


def test_the_keyboard_is_enough_and_two_tabs_do_not_overwrite_each_other(visit, tmp_path):
    km.write(TOWNS, tmp_path / "towns.json")
    with serving(tmp_path, "towns.json") as address:
        tab, other = visit(address), visit(address)

        def reach(target):
            expect(target).to_be_visible()
            for _ in range(40):
                if target.evaluate("node => node === document.activeElement"):
                    return
                tab.keyboard.press("Tab")
            pytest.fail("Tab does not reach it")

        expect(family(place(other, "Kent"), "Amin")).to_be_visible()
        reach(tab.locator("#dial"))
        tab.keyboard.press("End")
        expect(tab.locator("#first")).to_contain_text("4first choices +2")
        expect(tab.locator("#score")).to_contain_text("20.00")
        tab.keyboard.press("Home")
        expect(tab.locator("#score")).to_contain_text("22.00")
        reach(family(place(tab, "Kent"), "Amin"))
        tab.keyboard.press("Enter")
        expect(tab.locator(".options")).to_contain_text(
            "Room is made by moving Cruz to Kent: their score changes by -1.00."
        )
        reach(tab.get_by_role("button", name="Move to Erie"))
        tab.keyboard.press("Enter")
        expect(family(place(tab, "Erie"), "Amin")).to_have_accessible_name(re.compile("locked"))
        reach(tab.get_by_role("button", name="Edit the capacity of Erie"))
        tab.keyboard.press("Enter")
        tab.keyboard.press("Control+a")
        tab.keyboard.type("5\n")
        expect(place(tab, "Erie")).to_contain_text("5/5")
        tab.keyboard.type("/bak")
        expect(tab.locator(".chip")).to_have_count(1)

        family(other, "Cruz").drag_to(place(other, "Kent"))
        expect(other.locator("#toast")).to_contain_text("another tab")
        expect(place(other, "Erie")).to_contain_text("5/5")


def test_dropped_files_are_settled_by_choosing_and_confirmed_into_the_year(visit, tmp_path):
    year = km.Year.create(
        tmp_path / "2027.db", {"Kent": [2, 3], "Erie": [2, 3]}, ["children", "adults"], expected=6
    )
    (tmp_path / "March arrivals.csv").write_text(
        "name,case,children,adults\nLina,101,0,1\nOmar,101,1,0\nYaw,102,0,1\n"
    )
    (tmp_path / "form.csv").write_text("case,choice 1\n101,Eerie\n102,Kent\n")
    with serving(tmp_path, "--year", "2027.db") as address:
        tab = visit(address)
        tab.set_input_files("#files-input", list(tmp_path.glob("*.csv")))
        expect(tab.get_by_label("Use of form.csv")).to_have_value("preferences")
        expect(tab.locator("#place")).to_be_disabled()
        tab.get_by_role("button", name="Each row is a person of that family").click()
        tab.get_by_role("button", name="It is 'Erie'").click()
        tab.click("#place")
        expect(family(place(tab, "Erie"), "101")).to_be_visible()
        assert not year.matching
        tab.click("#confirm")
        tab.get_by_role("dialog").get_by_role("button", name="Confirm").click()
        expect(tab.locator("main")).to_contain_text("2 families placed and 0 waiting")
    assert year.matching == {"101": "Erie", "102": "Kent"}


def give_role(tab, file, column, role):
    menu = tab.get_by_role("region", name=file, exact=True).get_by_label(f"Role of {column}", exact=True)
    with tab.expect_response("**/api/role"):
        menu.select_option(label=role)
    expect(menu.locator("option:checked")).to_have_text(role)


def test_headers_in_any_language_get_their_roles_and_next_week_reuses_them(visit, tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    for week, rows in (first, "Amin,2,1,1\nBako,0,1,0\n"), (second, "Cruz,1,1,1\n"):
        week.mkdir()
        (week / f"{week.name}-a.csv").write_text("perhe,lapset,aikuiset,vanhukset\n" + rows)
        (week / f"{week.name}-b.csv").write_text("kunta,kehdot,vuoteet\nKent,2,3\n")
    with serving(first) as address:
        tab = visit(address)
        tab.set_input_files("#files-input", list(first.glob("*.csv")))
        tab.get_by_role("button", name="It is 'first-b.csv'").click()
        tab.get_by_role("button", name="Each row counts against 'kehdot'").click()
        give_role(tab, "first-a.csv", "lapset", "Size")
        with tab.expect_response("**/api/role"):
            tab.get_by_label("Role of vuoteet").select_option(label="Capacity, of a new limit")
        tab.get_by_role("button", name="It is 'aikuiset'").click()
        give_role(tab, "first-a.csv", "vanhukset", "Size: vuoteet")
        expect(tab.locator("#example")).to_contain_text("Amin takes 2 for size, 2 for vuoteet")
        with tab.expect_download() as download:
            tab.click("#save-reading")
        download.value.save_as(second / "saved.toml")
        tab.click("#place")
        expect(place(tab, "Kent")).to_contain_text("size2/2fullvuoteet3/3full")
    assert quietly(second / "saved.toml").to_dict()["sizes"] == {"Cruz": [1, 2]}
    with serving(second) as address:
        tab = visit(address)
        tab.set_input_files("#files-input", [second / "saved.toml", *second.glob("*.csv")])
        expect(tab.locator("#example")).to_contain_text("Cruz takes 1 for size, 2 for vuoteet")
        expect(tab.locator("#place")).to_be_enabled()


def placed_on_the_board(tab, folder):
    tab.click("#place")
    expect(tab.locator("#workbook")).to_be_enabled()
    with tab.expect_download() as download:
        tab.click("#workbook")
    download.value.save_as(folder / "placed.xlsx")
    return folder / "placed.xlsx"


def test_a_form_and_a_list_of_clubs_are_placed_as_they_come(visit, tmp_path):
    (tmp_path / "Club choices (Responses).csv").write_text(FORM)
    (tmp_path / "Clubs.csv").write_text(CLUBS)
    with serving(tmp_path) as address:
        tab = visit(address)
        tab.set_input_files("#files-input", list(tmp_path.glob("*.csv")))
        expect(tab.locator("#example")).to_have_text("Ben Lee's first choice is Art, which has 1 place.")
        expect(tab.get_by_label("Role of Second choice")).to_have_value("preferences:choice 2")
        give_role(tab, "Club choices (Responses).csv", "Second choice", "Choice 1")
        expect(tab.locator("#example")).to_contain_text("first choice is Drama")
        tab.click("#take-back")
        expect(tab.locator("#example")).to_contain_text("first choice is Art")
        placed = placed_on_the_board(tab, tmp_path)
    market = km.Market(dict.fromkeys(FIRST_CHOICES, 1), dict.fromkeys(FIRST_CHOICES.values(), 1))
    assert km.read_matching(placed, market) == FIRST_CHOICES


def test_the_raw_files_of_2017_are_placed_after_two_answers(visit, tmp_path, hias):
    with serving(tmp_path) as address:
        tab = visit(address)
        tab.set_input_files("#files-input", list(hias.glob("*.csv")))
        expect(tab.get_by_role("combobox", name="Use of")).to_have_count(5)
        tab.get_by_role("button", name="There is one limit").click()
        tab.get_by_role("button", name="It is 'NY-HIAS New York'").click()
        placed_on_the_board(tab, tmp_path)
        expect(tab.locator("#people")).to_contain_text("834 of")
        expect(tab.locator("#score")).to_contain_text("% below the best")
        tab.select_option("#goal", "score")
        tab.click("#accept")
        expect(tab.locator("#score")).to_contain_text("193.09")
        expect(tab.locator("#advice")).to_contain_text("more people")


def test_the_focus_is_neither_lost_nor_stolen(visit, tmp_path):
    km.write(TOWNS, tmp_path / "towns.json")
    with serving(tmp_path, "towns.json") as address:
        tab = visit(address)
        family(place(tab, "Kent"), "Amin").drag_to(place(tab, "Erie"))
        tab.press("#mend-faults", "Enter")
        expect(tab.locator("#accept")).to_be_focused()
        tab.keyboard.type("/m ")
        expect(tab.locator("#search")).to_have_value("m ")
        tab.press("#accept", "Enter")
        expect(family(tab, "Amin")).to_be_focused()
        tab.press("#undo", "Enter")
        tab.keyboard.press("Enter")
        expect(tab.locator("#redo")).to_be_focused()
        tab.get_by_role("button", name="Edit the capacity of Kent").press("Enter")
        tab.keyboard.type("x\n")
        expect(tab.get_by_role("dialog")).to_contain_text("Kent was not changed: 'x' is not a number.")


def test_the_server_is_on_loopback_and_caps_uploads(tmp_path):
    with serving(tmp_path) as address:
        parts = urlsplit(address)
        listening = [
            each.laddr
            for child in psutil.Process().children()
            for each in child.net_connections()
            if each.status == "LISTEN"
        ]
        assert [ip for ip, port in listening if port == parts.port] == ["127.0.0.1"]
        connection = http.client.HTTPConnection(parts.netloc)
        headers = {"X-Token": parts.query.removeprefix("token="), "Content-Length": str(MOST_UPLOADED + 1)}
        connection.request("POST", "/api/upload?name=big.csv&revision=0", headers=headers)
        assert connection.getresponse().status == 413
        connection.close()


@pytest.fixture
def session(tmp_path):
    session = Session(
        tmp_path / "work",
        Cohort("towns", TOWNS, None),
        km.Year.create(tmp_path / "year.db", {"Kent": 3, "Erie": 3}),
    )
    session.job.wait(60)
    session.refresh()
    return session


@pytest.fixture
def ask(session):
    app = application(session, "secret")

    def request(path, method="GET", headers=None, **details):
        headers = {"X-Token": "secret"} | (headers or {})
        return app.test_client().open(
            path, method=method, headers=headers, base_url="http://127.0.0.1:8123", **details
        )

    request.app = app
    return request


def test_every_route_with_data_needs_the_token_and_its_own_host_and_origin(session, ask):
    paths = ["state", "alternatives/0", "download/result.json", "look-up/history", "upload", "undo"]
    paths = [f"/api/{path}" for path in paths]
    assert {
        ask.app.url_map.bind("").match(path, "GET" if i < 4 else "POST")[0] for i, path in enumerate(paths)
    } == set(ask.app.view_functions) - {"page", "static"}
    revision = session.store.revision
    for headers in (
        {"X-Token": ""},
        {"X-Token": "sécret"},
        {"Host": "board.example:8123"},
        {"Origin": "http://board.example"},
        {"Origin": "null"},
    ):
        for i, path in enumerate(paths):
            answer = ask(path, "GET" if i < 4 else "POST", headers, json={"revision": revision})
            assert (answer.status_code, "Amin" in answer.text) == (403, False)
    assert session.store.revision == revision
    assert "Amin" in ask("/api/state").text
    with ask("/", headers={"X-Token": ""}) as page:
        assert "default-src 'none'" in page.headers["Content-Security-Policy"]
        assert "unsafe" not in page.headers["Content-Security-Policy"]


def test_dropped_files_reach_nothing_outside_their_folder(session, ask, tmp_path):
    (tmp_path / "private.csv").write_text("family,size\nHidden,1\n")
    session.close(session.store.revision)
    for name, text in {
        "../../out.csv": "a,b\n",
        "m.toml": '[tables]\nfamilies = "../../private.csv"\n',
    }.items():
        answer = ask(
            "/api/upload", "POST", query_string={"name": name, "revision": session.store.revision}, data=text
        )
    assert "not among the files that were dropped in" in answer.text
    assert "Hidden" not in answer.text
    assert [path.parent.name for path in tmp_path.rglob("out.csv")] == ["uploads"]


def test_what_does_not_fit_cannot_be_confirmed_or_downloaded(session, ask):
    amin, erie = (
        ids.index[name]
        for ids, name in ((TOWNS._core.spec.families, "Amin"), (TOWNS._core.spec.localities, "Erie"))
    )
    adjusting.move(session, amin, erie, session.store.revision)
    assert ask("/api/confirm", "POST", json={"revision": session.store.revision}).status_code == 400
    assert ask("/api/download/matching.xlsx").status_code == 400
    assert not session.year.matching


def test_long_work_shows_progress_and_can_be_cancelled(session, ask):
    def endless(_):
        while True:
            Control().report(Bounds(3, 4))
            time.sleep(0.01)

    session.start("Thinking", endless, session.store.revision)
    job = session.job
    assert ask("/api/state").json["job"]["progress"] == "best so far 3, at most 4"
    assert ask("/api/dismiss", "POST", json={"revision": 0}).json["job"] is None
    job.wait(60)
    assert not job.is_running


def test_the_verdict_on_each_alternative_is_true():
    verdicts = set()
    for market, oracle, start in cases(140):
        core = market._core
        drafts, assignment = DraftAdviser(core), core.assignment(start)
        for index in np.flatnonzero(core.space.unpinned).tolist():
            for option in drafts.alternatives(assignment, index, np.zeros(core.n, bool)):
                moved = start | {core.spec.families[index]: core.spec.localities[option["locality"]]}
                verdicts.add(option["verdict"])
                assert (option["verdict"] == "fits") == oracle.feasible(moved)
    assert verdicts == {"fits", "full", "condition", "barred"}
