"""What is sent out: true, in the user's words, and about nobody else."""

import openpyxl
import pytest

import knapmatch as km
from conditional import cases
from knapmatch.report.notices import usual_template
from knapmatch.report.standings import standings

NAMES = ("Amin", "Bako", "Cruz")


@pytest.fixture
def year(tmp_path):
    year = km.Year.create(tmp_path / "year.db", {"Kent": 1, "Erie": 1, "York": 5}, expected=3)
    batch = km.Market(
        {"Amin": 1, "Bako": 1, "Cruz": 9},
        dict.fromkeys(["Kent", "Erie", "York"]),
        preferences={name: ["Kent", "York", "Erie"] for name in NAMES},
        incompatible=[("Bako", "York")],
        family_columns={"language": {name: f"<{name}ish>" for name in NAMES}},
    )
    year.confirm(batch, year.propose(batch.replace(pinned={"Amin": "Kent"})).matching, proposed={})
    return year


def notice(folder, name):
    return (folder / "notices" / f"{name}.html").read_text("utf-8")


def test_a_notice_has_the_place_and_the_reasons_and_no_other_family(year, tmp_path):
    year.papers(out := tmp_path / "out")
    for name in NAMES:
        assert [other for other in NAMES if other in notice(out, name)] == [name]
    for words in "a place at Erie", "Kent had no room left", "York could not be offered":
        assert words in notice(out, "Bako")
    assert "No place has been given" in notice(out, "Cruz")


def test_a_locality_gets_its_own_arrivals_with_their_columns(year, tmp_path):
    year.transfer("Amin", "York")
    year.papers(out := tmp_path / "out")
    sheets = {path.stem: list(openpyxl.load_workbook(path).active.values) for path in out.glob("arrivals/*")}
    assert {town: [(row[0], row[-1]) for row in rows[1:]] for town, rows in sheets.items()} == {
        "York": [("Amin", "<Aminish>")],
        "Erie": [("Bako", "<Bakoish>")],
    }
    year.transfer("Amin", "Kent")
    with pytest.raises(km.InputError, match="York"):  # its old sheet would be sent by mistake
        year.papers(out)


def test_the_notice_can_be_translated_and_a_slip_in_it_is_named(year, tmp_path):
    template = usual_template().replace("You have a place at", "{language}: Ihr Platz ist in")
    year.papers(out := tmp_path / "out", "Amin", template)
    assert "&lt;Aminish&gt;: Ihr Platz ist in Kent" in notice(out, "Amin")
    with pytest.raises(km.InputError, match=r"line \d+.*langauge"):
        year.papers(out, "Amin", template.replace("{language}", "{langauge}"))


def test_a_town_is_said_to_have_had_room_exactly_when_the_family_fitted():
    seen = set()
    for market, oracle, start in cases(120):
        core = market._core
        for index, standing in standings(core, core.assignment(start)).items():
            family = core.spec.families[index]
            linked = next((each for each in market.to_dict().get("together", ()) if family in each), [family])
            for locality, reason in standing.passed_over:
                seen.add(reason)
                assert (reason == "other") == oracle.feasible(start | dict.fromkeys(linked, locality))
    assert seen == {"not possible", "full", "rule", "other"}
