"""Several places from files, in the terminal and on the board."""

import json
import re
import warnings
from pathlib import Path

import openpyxl
import pytest
from playwright.sync_api import expect

import knapmatch as km
from board_client import Board
from chromium import family, place, serving
from conftest import ROOT, quietly
from knapmatch.simulation.examples import example_market
from literal_places import places_market
from markets import seeds

PAPERS = {
    "families.csv": "paper,reviews needed\nP1,2\nP2,2\n",
    "localities.csv": "reviewer,capacity\nAmes,2\nBoyd,1\nCole,1\n",
    "scores.csv": "paper,Ames,Boyd,Cole\nP1,0.9,0.8,0.1\nP2,0.7,0.2,0.6\n",
}
FORM = {
    "families.csv": "pupil\nAda\nBen\n",
    "localities.csv": "club,Capacity,Period\n"
    "Art,1,Morning\nChess,1,Morning\nDrama,1,Evening\nGolf,1,Evening\n",
    "preferences.csv": "pupil,Morning_1,Morning_2,Evening_1,Evening_2\n"
    "Ada,Art,Chess,Drama,Golf\nBen,Art,Chess,Golf,Drama\n",
}


def lay_out(folder, files, *settings):
    for name, text in files.items():
        (folder / name).write_text(text)
    if settings:
        (folder / "settings.csv").write_text("\n".join(["setting,value", *settings]))
    return folder


def test_a_column_that_counts_the_localities_wanted_is_taken(tmp_path):
    result = km.run(quietly(lay_out(tmp_path, PAPERS)))
    assert result.matching == {"P1": ("Ames", "Boyd"), "P2": ("Ames", "Cole")}
    assert result.steps[0].figures["score"] == pytest.approx(3)


@pytest.mark.parametrize("header", ["places needed", "reviewers", "courses"])
def test_a_column_that_might_count_something_else_is_only_offered(header, tmp_path):
    files = PAPERS | {"families.csv": PAPERS["families.csv"].replace("reviews needed", header)}
    with pytest.warns(UserWarning, match=f"places.value,{header}"):
        assert "places" not in km.read(lay_out(tmp_path, files)).to_dict()
    lay_out(tmp_path, {}, "places.file,families.csv", f"places.value,{header}")
    assert quietly(tmp_path).to_dict()["places"] == {"P1": 2, "P2": 2}


def test_a_bad_count_is_refused_by_its_row(tmp_path):
    files = PAPERS | {"places.csv": "paper,places\nP1,2\nP2,1.5\n"}
    with pytest.raises(km.InputError, match=r"places\.csv, row 3.*not a whole number"):
        quietly(lay_out(tmp_path, files, "places.file,places.csv"))


@pytest.mark.parametrize(
    "header, clubs",
    [
        ("Morning_1,Morning_2,Evening_1,Evening_2", FORM["localities.csv"]),
        (
            "Morning club: 1st choice,Morning club: 2nd choice,"
            "Evening club: 1st choice,Evening club: 2nd choice",
            "club,Capacity,Morning,Evening\nArt,1,x,\nChess,1,x,\nDrama,1,,x\nGolf,1,,x\n",
        ),
        (
            "Period 1 choice 1,Period 1 choice 2,Period 2 choice 1,Period 2 choice 2",
            "club,Capacity,Period\nArt,1,1\nChess,1,1\nDrama,1,2\nGolf,1,2\n",
        ),
    ],
)
def test_a_form_with_a_list_for_each_period_gives_a_place_in_each(header, clubs, tmp_path):
    form = with_header(header)
    step = km.run(
        quietly(lay_out(tmp_path, FORM | {"preferences.csv": form, "localities.csv": clubs}))
    ).steps[0]
    assert step.figures["places_filled"] == 4 and step.solution.objective == 5
    assert [own[1] for own in step.matching.values()] == ["Drama", "Golf"]
    assert len(quietly(tmp_path).to_dict()["one_of"]) == 2


def test_periods_that_the_localities_do_not_name_are_offered(tmp_path):
    files = FORM | {"localities.csv": "club,Capacity\nArt,1\nChess,1\nDrama,1\nGolf,1\n"}
    rows = [
        "preferences.periods.Morning,Morning_1,Morning_2",
        "preferences.periods.Evening,Evening_1,Evening_2",
    ]
    with pytest.warns(UserWarning, match="a place from each list") as notes:
        assert "places" not in km.read(lay_out(tmp_path, files)).to_dict()
    assert all(row in str(notes[0].message) for row in rows)
    given = quietly(lay_out(tmp_path, files, *rows)).to_dict()
    assert given["one_of"] == {"Morning": ["Art", "Chess"], "Evening": ["Drama", "Golf"]}


def with_header(header):
    return FORM["preferences.csv"].replace("Morning_1,Morning_2,Evening_1,Evening_2", header)


def follow_the_advice(folder, files, *words):
    """Answer one question after another, each by the alternative that has the next of these words."""
    rows = []
    for word in words:
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always")
            try:
                km.read(lay_out(folder, files, *rows))
                said = " ".join(str(note.message) for note in notes)
            except km.InputError as error:
                said = str(error)
        advice = re.search(rf"{word}.*?, add (.*?) to (a table|that table|settings)", said)[1]
        rows += re.split("(?:,| and)? ?the row ", advice)[1:]
    return quietly(lay_out(folder, files, *rows)).to_dict()


def test_an_activity_may_run_in_two_periods(tmp_path):
    form = "pupil,Morning 1,Morning 2,Evening 1\nAda,Chess,Art,Chess\nBen,,,Golf\n"
    files = {"clubs.csv": FORM["localities.csv"].replace("Drama", "Chess"), "responses.csv": form}
    with pytest.warns(UserWarning, match="one_of.columns,Period,club"):
        result = km.run(km.read(lay_out(tmp_path, files)))
    assert result.matching == {"Ada": ("Chess Morning", "Chess Evening"), "Ben": ("Golf Evening",)}
    assert result.steps[0].figures["families_short"] == 1  # Ben has nothing in the morning
    once = km.Market(**follow_the_advice(tmp_path, files, "for each 'club'"))
    assert km.run(once).matching["Ada"] == ("Art Morning", "Chess Evening")


def test_a_choice_under_the_wrong_period_is_refused_by_its_row(tmp_path):
    files = FORM | {"preferences.csv": FORM["preferences.csv"].replace("Ben,Art", "Ben,Golf")}
    with pytest.raises(km.InputError, match=r"row 3, .*Golf is listed for 'Morning', but runs in 'Evening'"):
        quietly(lay_out(tmp_path, files))


def test_a_column_whose_only_choice_is_misspelt_is_not_passed_over(tmp_path):
    form = "pupil,Morning 1,Morning 2,Evening 1\nAda,Art,Chss,Golf\nBen,Art,,Golf\n"
    with pytest.raises(km.InputError, match=r"row 2.*Did you mean 'Chess'"):
        quietly(lay_out(tmp_path, FORM | {"preferences.csv": form}))


@pytest.mark.parametrize(
    "header, periods",
    [
        ("First choice,Second choice", ["First", "Second"]),
        ("Preferred project,Alternative project", ["Mon", "Tue"]),
        ("Option A,Option B", ["A", "B"]),
    ],
)
def test_one_list_stays_one_beside_a_column_of_periods(header, periods, tmp_path):
    files = {
        "projects.csv": "project,capacity,Semester\nMaps,2,{}\nBees,2,{}\n".format(*periods),
        "students.csv": f"student,{header}\nAda,Maps,Bees\n",
    }
    given = quietly(lay_out(tmp_path, files)).to_dict()
    assert given["preferences"] == {"Ada": ["Maps", "Bees"]} and "places" not in given


def test_a_club_to_avoid_is_not_taken_for_a_choice(tmp_path):
    form = "pupil,Morning club to avoid,Morning choice,Evening choice\nAda,Art,Chess,Golf\nBen,,Art,Golf\n"
    given = follow_the_advice(
        tmp_path, FORM | {"preferences.csv": form}, "'Morning club to avoid'.*no choice"
    )
    assert given["preferences"]["Ada"] == [["Chess", "Golf"]]


@pytest.mark.parametrize("cell", ['"Morning, Evening"', "All day"])
def test_a_club_that_lasts_both_periods_clashes_with_both(cell, tmp_path):
    files = {"localities.csv": FORM["localities.csv"] + f"Trip,2,{cell}\n"}
    sets = quietly(lay_out(tmp_path, FORM | files)).to_dict()["one_of"]
    assert sets == {"Morning": ["Art", "Chess", "Trip"], "Evening": ["Drama", "Golf", "Trip"]}


def test_days_and_times_may_make_the_periods_together(tmp_path):
    clubs = "club,day,time,capacity\nArt,Mon,AM,2\nChess,Mon,PM,2\nGolf,Tue,AM,2\nDrama,Tue,PM,2\n"
    files = {"clubs.csv": clubs, "form.csv": "Name,Mon AM,Mon PM,Tue AM,Tue PM\nAda,Art,Chess,Golf,Drama\n"}
    assert len(km.run(km.Market(**follow_the_advice(tmp_path, files, "from each list"))).matching["Ada"]) == 4


def test_a_long_table_by_period_is_offered_a_place_in_each(tmp_path):
    form = "pupil,period,club,rank\nAda,Morning,Art,1\nAda,Morning,Chess,2\nAda,Evening,Golf,1\n"
    given = follow_the_advice(tmp_path, FORM | {"preferences.csv": form}, "a place in each period")
    assert km.run(km.Market(**given)).matching["Ada"] == ("Art", "Golf")


def test_counts_of_one_hold_beside_periods(tmp_path):
    files = {"families.csv": "pupil,clubs wanted\nAda,1\nBen,1\n"}
    assert "places" not in quietly(lay_out(tmp_path, FORM | files)).to_dict()


def test_clubs_may_be_numbered(tmp_path):
    files = FORM | {"preferences.csv": with_header("Morning,Morning 2,Evening,Evening 2")}
    for number, club in enumerate(["Art", "Chess", "Drama", "Golf"], 101):
        files = {name: text.replace(club, str(number)) for name, text in files.items()}
    assert quietly(lay_out(tmp_path, files)).to_dict()["preferences"]["Ben"] == [
        ["101", "104"],
        ["102", "103"],
    ]


@pytest.mark.parametrize(
    "header",
    [
        "Morning choice,Morning backup choice,Evening choice,Evening backup choice",
        "Morning,Morning 2nd choice (optional),Evening,Evening 2nd choice (optional)",
        "AM 1,AM 2,PM 1,PM 2",
    ],
)
def test_each_column_finds_its_period_and_its_rank(header, tmp_path):
    given = quietly(lay_out(tmp_path, FORM | {"preferences.csv": with_header(header)})).to_dict()
    assert given["preferences"]["Ben"] == [["Art", "Golf"], ["Chess", "Drama"]]


@pytest.mark.parametrize(
    "answer, second", [("it is the last choice for 'Evening'", ["Chess", "Drama"]), ("no choice", "Chess")]
)
def test_a_column_of_clubs_that_has_no_period_is_asked_about(answer, second, tmp_path):
    files = {
        "clubs.csv": FORM["localities.csv"],
        "form.csv": with_header("Morning 1,Morning 2,Evening 1,Evenng 2"),
    }
    assert follow_the_advice(tmp_path, files, answer)["preferences"]["Ben"] == [["Art", "Golf"], second]


@pytest.mark.parametrize(
    "changes",
    [
        {"Period": "Type", "Morning": "Public", "Evening": "Private"},
        {"Drama,Golf\nBen,Art,Chess": ",\nBen,,"},  # each chose one period
    ],
)
def test_lists_that_may_be_alternatives_are_not_taken_as_periods(changes, tmp_path):
    files = FORM
    for old, new in changes.items():
        files = {name: text.replace(old, new) for name, text in files.items()}
    with pytest.warns(UserWarning, match="a place from each list"):
        assert "places" not in km.read(lay_out(tmp_path, files)).to_dict()


def test_a_count_and_a_column_of_slots_are_offered_together_and_both_answers_work(tmp_path):
    files = {
        "localities.csv": FORM["localities.csv"].replace("Period", "Slot"),
        "students.csv": "student,Clubs,Choice 1,Choice 2\nAda,2,Art,Chess\nBen,1,Golf,Art\n",
    }
    given = follow_the_advice(tmp_path, files, "for each 'Slot'", "how many localities")
    assert given["places"] == {"Ada": 2} and given["preferences"]["Ben"] == ["Golf", "Art"]
    assert given["one_of"] == {"Morning": ["Art", "Chess"], "Evening": ["Drama", "Golf"]}


def test_one_number_of_places_may_be_set_for_all(tmp_path):
    files = PAPERS | {"families.csv": "paper\nP1\nP2\n", "pinned.csv": "paper,reviewer\nP1,Ames\nP1,Cole\n"}
    assert km.run(quietly(lay_out(tmp_path, files, "places,2"))).matching["P2"] == ("Ames", "Boyd")


def test_conflicts_of_interest_are_offered_as_pairs_that_are_not_allowed(tmp_path):
    files = PAPERS | {"conflicts.csv": "paper,reviewer\nP1,Boyd\n"}
    market = km.Market(**follow_the_advice(tmp_path, files, "may not go"))
    assert km.run(market).matching == {"P1": ("Ames", "Cole"), "P2": ("Ames", "Boyd")}


def test_an_untidy_count_is_refused_and_a_size_is_not_taken_for_one(tmp_path):
    with pytest.raises(km.InputError, match=r"row 3.*'two'"):
        quietly(lay_out(tmp_path, PAPERS | {"families.csv": "paper,reviews needed\nP1,2\nP2,two\n"}))
    with pytest.warns(UserWarning, match="places.value"):
        files = PAPERS | {"families.csv": "paper,review hours needed\nP1,2\nP2,3\n"}
        assert "places" not in km.read(lay_out(tmp_path, files)).to_dict()


def test_a_table_of_sets_needs_no_header_and_a_slip_in_it_is_pointed_out(tmp_path):
    files = PAPERS | {"one_of.csv": "Oxford,Ames\nOxford,Boyd\nOxfordd,Cole\n"}
    with pytest.warns(UserWarning, match="'Oxfordd' holds only Cole, and is not 'Oxford'"):
        given = km.read(lay_out(tmp_path, files, "one_of.file,one_of.csv")).to_dict()
    assert given["one_of"]["Oxford"] == ["Ames", "Boyd"]


@pytest.mark.parametrize("name", ["market", "market.xlsx", "market.json"])
def test_a_market_and_its_matching_are_read_back_as_they_were_written(name, tmp_path):
    for seed in seeds(8):
        given = places_market(seed, unit=True, conditions=seed % 2)
        km.write(market := km.Market(**given), path := tmp_path / f"{seed}{name}")
        assert quietly(path).to_dict() == market.to_dict(), seed
        if matching := km.optimise(market, "people").matching:
            km.write(matching, file := tmp_path / f"matching{Path(name).suffix or '.csv'}")
            assert km.read_matching(file, market) == matching, seed


def test_the_stored_market_still_opens():
    folder = ROOT / "tests/data/places-3"
    market = km.read(folder / "market.json")
    assert market.to_dict() == quietly(folder / "tables").to_dict()
    assert market.to_dict()["pinned"] == {"Ada": ["Chess", "Drama"]}
    for name in "result.json", "matching.json", "matching.csv":
        assert km.read_matching(folder / name, market) == {"Ada": ("Chess", "Drama"), "Ben": ("Art",)}
    assert {json.loads(file.read_text())["format_version"] for file in folder.glob("*.json")} == {3}


def test_a_result_has_each_place_a_timetable_and_a_register(cli):
    form = FORM["preferences.csv"].replace("Golf,Drama", "Drama,")
    lay_out(Path(), FORM | {"preferences.csv": form, "pinned.csv": "pupil,club\nAda,Art\nAda,Drama\n"})
    assert "Filled 3 of 4 places; 1 family has fewer" in cli("run", ".", "--out", "out").output
    book = {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook("out/matching.xlsx")}
    assert [row[:3] for row in book["matching"][1:]] == [
        ("Ada", "Art", 1),
        ("Ada", "Drama", 1),
        ("Ben", "Chess", 2),
        ("Ben", None, None),
    ]
    assert "has no room for it or clashes with its places" in book["matching"][-1][3]
    assert book["timetable"] == [
        ("family", "Morning", "Evening"),
        ("Ada", "Art", "Drama"),
        ("Ben", "Chess", None),
    ]
    assert book["register"][1:] == [
        ("Art", 1, "Ada"),
        ("Chess", 1, "Ben"),
        ("Drama", 1, "Ada"),
        ("Golf", None, None),
    ]
    report = Path("out/report.html").read_text(encoding="utf-8")
    assert "Timetable" in report and "Some places are not filled, for 1 family" in report
    assert "Drama: It has no room left" in cli("explain", ".", "out/matching.xlsx", "ben").output
    Path("own.csv").write_text("pupil,club\nAda,Art\nAda,Drama\nAda,Golf\n")
    assert "has 3 places, but takes only 2" in cli("verify", ".", "own.csv", status=1).output


def test_the_board_places_moves_and_mends_each_place(tmp_path):
    market = example_market("clubs")
    board = Board(tmp_path, market)
    assert board.shown["totals"]["families_placed"] == 120 and not board.shown["faults"]
    names = {each["id"]: each["name"] for each in board.shown["localities"]}
    morning = market.to_dict()["one_of"]["morning"]
    first, second = (names[board.family(f"P01 #{number}")["at"]] for number in (1, 2))
    assert first in morning and board.family("P01 #1")["timetable"] == f"{first}, {second}"
    other = next(club for club in ("Art", "Drama") if club != first)
    options = board.get(f"alternatives/{board.family('P01 #2')['id']}").json["alternatives"]
    assert all("only one of morning" in each["why"] for each in options[-3:]) and len(options) == 6
    board.move("P01 #2", other)
    assert "may take only one of morning" in board.shown["faults"][0]
    board.get("download/matching.csv", 400)
    board.act("mend")
    board.act("accept")
    assert names[board.family("P01 #2")["at"]] == other and not board.shown["faults"]
    board.move("P02 #1", None)
    board.act("capacity", locality=board.locality("Choir")["id"], amounts=["17"])
    board.act("afresh", name="draft")
    board.act("accept")
    (tmp_path / "result.json").write_bytes(board.get("download/result.json").data)
    result = km.read_matching(tmp_path / "result.json", market)
    assert other in result["P01"] and len(result["P02"]) == 1 and km.verify(market, result)["feasible"]
    assert sum("Choir" in own for own in result.places.values()) <= 17
    assert Board(tmp_path).shown["families"] == board.shown["families"]
    assert "cannot honour this market's places" in board.get("download/papers.zip", 400).json["error"]


def test_a_form_is_read_on_the_board_by_one_answer(tmp_path):
    board = Board(tmp_path)
    for name, text in (FORM | {"localities.csv": "club,Capacity\nArt,1\nChess,1\nDrama,1\nGolf,1\n"}).items():
        board.drop(name, text.encode())
    (question,) = board.state["start"]["questions"]
    board.act("change", changes=next(changes for case, changes in question["answers"] if "each list" in case))
    board.act("open")
    assert board.shown["totals"]["families_placed"] == 4


def test_a_place_is_moved_in_a_browser(visit, tmp_path):
    km.write(example_market("clubs"), tmp_path / "clubs")
    with serving(tmp_path, "clubs") as address:
        tab = visit(address)
        expect(tab.locator("#placed")).to_have_text("120 of 120places filled")
        family(tab, "P01 #2").click()
        expect(tab.locator("#timetable")).to_contain_text("All its places: ")
        tab.get_by_role("button", name="Leave unplaced").click()
        expect(family(place(tab, "Unplaced"), "P01 #2")).to_be_visible()
