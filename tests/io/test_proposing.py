"""The reading that is proposed for files as they come, its doubts, and that every cure works."""

import contextlib
import re
import shutil
import tomllib
from pathlib import Path

import pytest

import knapmatch as km
from conftest import ROOT, quietly
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.read import stated
from knapmatch.io.tables.proposing import market as proposing
from untidy_files import (
    CASES,
    CHOICES,
    LISTS,
    SCHOOL,
    TOWNS,
    assert_reads_as,
    school,
)


def lay_out(folder, files):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def said_of(path):
    """All that a user is told of a market: its problems and its notices."""
    log = ReadingLog()
    try:
        stated(Path(path), log).market()
    except km.InputError as error:
        return "\n".join([*error.problems, *log.notices])
    return "\n".join(log.notices)


def follow_the_cure(folder, case):
    """Do what the message says for the case that starts with these words."""
    (cure,) = re.findall(
        rf"[Ii]f {re.escape(case)}[^;\n]*?, add (the row .*?) to "
        r"(a table \"aliases\"|a table named|that table)",
        said_of(folder),
    )[:1]
    table, header = ("aliases", "name,means") if "aliases" in cure[1] else ("settings", "setting,value")
    file = folder / f"{table}.csv"
    rows = cure[0].removeprefix("the row ").split(" and the row ")
    file.write_text("\n".join([*(file.read_text().splitlines() if file.exists() else [header]), *rows]))


def answer(file, case):
    """Write the number of an alternative as the answer to its doubt."""
    blocks = file.read_text(encoding="utf-8").split("[[doubts]]")
    for position, doubt in enumerate(tomllib.loads("[[doubts]]".join(blocks))["doubts"], 1):
        for each in doubt["alternatives"]:
            if each["if"].startswith(case) and not doubt["answer"]:
                blocks[position] = blocks[position].replace("answer = 0", f"answer = {each['number']}")
                file.write_text("[[doubts]]".join(blocks), encoding="utf-8")
                return
    raise AssertionError(f"no doubt offers {case!r}")


def save(cli, market, target):
    """Whether or not the market is refused."""
    log = ReadingLog()
    try:
        stated(Path(market), log).market()
    except km.InputError:
        cli("check", market, "--save", target, status=2)
    else:
        cli("check", market, "--save", target)
    return Path(target)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_each_is_right_as_it_comes_or_after_the_cure_that_is_suggested(tmp_path, case):
    lay_out(tmp_path, case.files)
    for words in case.answers:
        follow_the_cure(tmp_path, words)
    assert_reads_as(quietly(tmp_path), case.expected)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_saved_reading_runs_once_its_doubts_are_answered_and_then_without_the_proposer(
    cli, tmp_path, monkeypatch, case
):
    saved = save(cli, lay_out(tmp_path / "market", case.files), "saved.toml")
    for words in case.answers:
        with pytest.raises(km.InputError, match="a doubt is not settled"):
            km.read(saved)
        answer(saved, words)
        save(cli, saved, saved)
    document = tomllib.loads(saved.read_text(encoding="utf-8"))
    assert document["guess"] is False and "doubts" not in document
    monkeypatch.setattr(proposing, "_Proposer", None)
    assert_reads_as(quietly(saved), case.expected)


@pytest.mark.parametrize(
    "case", [case for case in CASES.values() if case.answers], ids=lambda case: case.answers[0]
)
def test_every_alternative_settles_its_doubt_alike_as_a_setting_and_as_an_answer(cli, tmp_path, case):
    def outcome(path):
        try:
            return quietly(path).to_dict()
        except km.InputError:
            return None

    log = ReadingLog()
    lay_out(tmp_path / "market", case.files)
    with contextlib.suppress(km.InputError):
        stated(Path("market"), log).market()
    doubt = log.doubts[0]
    for number, words in enumerate(doubt.alternatives):
        folder = Path(shutil.copytree("market", f"copy-{number}"))
        saved = save(cli, folder, f"saved-{number}.toml")
        answer(saved, words)
        follow_the_cure(folder, words)
        assert doubt.question.cause.replace("market", folder.name) not in said_of(folder)
        assert outcome(saved) in (outcome(folder), None)


def test_applying_holds_no_guess(tmp_path):
    files = school(families="pupil,size\nAda,1\nBen,1\nCy,1\nTotal,3\n", preferences=CHOICES + "Total,NA\n")
    reading = (
        'guess = false\n[tables]\nfamilies = "families.csv"\nlocalities = "localities.csv"\n{}\n'
        '[dimensions.size]\ncapacity = "places"\n'
    )
    lay_out(
        tmp_path,
        files | {"m.toml": reading.format(""), "n.toml": reading.format('preferences = "preferences.csv"')},
    )
    assert quietly(tmp_path / "m.toml").families == ("Ada", "Ben", "Cy", "Total")
    with pytest.raises(km.InputError, match="the locality 'NA' is not in") as error:
        quietly(tmp_path / "n.toml")
    line = re.search("add the line (.*) at the top", str(error.value))[1]
    (tmp_path / "n.toml").write_text(f"{line}\n{(tmp_path / 'n.toml').read_text()}")
    assert quietly(tmp_path / "n.toml").to_dict()["preferences"] == LISTS | {"Total": []}


def test_the_code_that_applies_imports_none_that_proposes():
    shared = [
        ROOT / f"knapmatch/io/tables/{name}.py" for name in ("table", "roles", "names", "reading", "sources")
    ]
    for path in [*shared, *(ROOT / "knapmatch/io/tables/applying").glob("*.py")]:
        assert "tables.proposing" not in path.read_text(encoding="utf-8"), path


def test_a_saved_reading_never_skips_another_row_next_week(cli, tmp_path):
    lay_out(tmp_path / "week", TOWNS | {"families.csv": "name,size\nAmin,2\nBako,1\nTotal,3\n"})
    (tmp_path / "week/scores.csv").unlink()
    cli("check", "week", "--save", "week/reading.toml")
    (tmp_path / "week/families.csv").unlink()
    (tmp_path / "week/May.csv").write_text("name,size\nCruz,1\nDiaz,1\nEze,4\nTotal,6\n")
    assert quietly("week").families == ("Cruz", "Diaz", "Eze")


def test_all_that_is_left_unused_is_named_in_the_report(cli, tmp_path):
    files = school(
        families="pupil,height,house\nAda,40,Red\nBen,90,Red\nCy,60,Blue\n",
        localities="club,places,house\nArt,1,x\nChess,1,y\nDrama,1,z\n",
    )
    lay_out(tmp_path / "market", files | {"buses.csv": "bus,stop\n7,Elm\n"})
    cli("check", "market", "--save", "saved.toml")
    for market in "market", "saved.toml":
        cli("run", market, "--out", "out")
        report = Path("out/report.html").read_text(encoding="utf-8")
        assert all(name in report for name in ("buses.csv", "&#39;height&#39;", "&#39;house&#39;"))


def test_every_candidate_for_a_misspelt_name_is_listed(tmp_path):
    lay_out(
        tmp_path,
        school(
            localities="club,places\nChess A,1\nChess B,1\n",
            preferences="pupil,choice 1\nAda,Chess\nBen,Chess A\n",
        ),
    )
    assert all(f'"Chess","Chess {letter}"' in said_of(tmp_path) for letter in "AB")


def test_a_written_market_may_be_edited_as_ever(tmp_path):
    km.write(quietly(lay_out(tmp_path / "given", school())), folder := tmp_path / "written")
    assert "titles" in (folder / "reading.toml").read_text()
    edits = {
        "families.csv": "family;size;bags\nAda;1;2\nBen;1;0\nCy;1;1\nTotal;3;3\n",
        "localities.csv": "locality,size,bags\nArt,1,2\nChess,1,2\nDrama,1,2\n",
        "preferences.csv": "pupil,club,rank\nAda,Chess,1\n",
        "minimums.csv": "locality,minimum\nArt,1\n",
    }
    (lay_out(folder, edits) / "pinned.csv").unlink()
    expected = {"dimensions": ["size", "bags"], "preferences": {"Ada": ["Chess"], "Ben": [], "Cy": []}}
    market = quietly(folder)
    assert_reads_as(market, expected)
    assert "minimums" in market.to_dict()


def test_a_table_put_beside_a_market_of_the_first_release_is_offered_and_not_taken(tmp_path):
    stored = {
        "families": "family,size,school\r\nAmin,2,x\r\n",
        "localities": "locality,size,school,school capacity\r\nKent,5,Oak,1\r\n",
        "pinned": "family,locality\r\n",
        "minimums": "locality,minimum\nKent,2\n",
    }
    for name, text in stored.items():
        (tmp_path / f"{name}.csv").write_bytes(text.encode())
    assert_reads_as(quietly(tmp_path), {"minimums": None, "shared_capacities": None})
    follow_the_cure(tmp_path, "it gives the minimums")
    assert_reads_as(quietly(tmp_path), {"minimums": {"Kent": 2}})


def test_the_first_column_is_the_id_that_other_tables_use_and_siblings_stay_apart(tmp_path):
    families = "ref,family,household,size\nR1,Amin,H1,2\nR2,Bako,H1,1\n"
    lay_out(tmp_path, school(families=families, preferences="ref,choice 1\nR1,Art\nR2,Chess\n"))
    assert quietly(tmp_path).families == ("R1", "R2")


def test_a_record_among_the_quotas_is_warned_of(cli, tmp_path):
    lay_out(tmp_path, {"quotas.csv": "Affiliate,FY26 arrivals,Children,Adults,Total\nAkron,37,20,20,40\n"})
    assert "--limits" in cli("year", "start", "all.db", "quotas.csv").output
    cli("year", "start", "a.db", "quotas.csv", "--limits", "Children,Adults")
    assert km.Year.open("a.db").room == {"Akron": [20, 20]}


def by_answers(cli, folder, *cases):
    """The market of some files as they are, after these answers in its saved reading."""
    saved = save(cli, folder, "saved.toml")
    for case in cases:
        answer(saved, case)
    return quietly(saved)


def test_the_raw_files_of_2017_need_only_answers(cli, hias):
    market = by_answers(
        cli, hias, "the limits are children", "it is 'NY-HIAS New York'", *["it is not needed"] * 4
    )
    given, known = market.to_dict(), quietly(hias / "ages.toml").to_dict()
    assert given["sizes"] == known["sizes"] and sorted(given["capacities"].values()) == sorted(
        known["capacities"].values()
    )
    assert km.optimise(market, gap=1e-3).objective == pytest.approx(180.76, abs=0.2)


def test_the_files_of_wpi_need_only_answers(cli, hias):
    saved = save(cli, hias.parent / "wpi-2017", "saved.toml")
    answer(saved, "higher is better, and 0")
    answer(saved, "it gives the priorities")
    answer(save(cli, saved, saved), "higher is better")
    given = quietly(saved).to_dict()
    assert (len(given["sizes"]), len(given["priorities"])) == (928, 46)
    assert sorted(given["preferences"]["1.0"][0], key=int) == ["6", "20", "24", "37"]
    assert km.optimise(quietly(saved), "people", listed_only=True).objective == 928


def test_the_files_of_magallanes_need_only_answers(cli, hias):
    market = by_answers(cli, hias.parent / "chile-magallanes", "that is right", "1 is best", "1 is best")
    given = market.to_dict()
    assert (len(market.families), len(market.localities)) == (5113, 671)
    assert ["9", "878"] in given["siblings"]
    assert given["preferences"]["1"][:2] == ["24305_231000000133", "24327_231000000133"]
    assert given["priorities"]["11678_111000000131"][:2] == ["1421", "1350"]


def test_tables_typed_in_the_layout_of_a_stored_market_keep_their_meaning(tmp_path):
    files = {
        "families.csv": "family,adults,budget\nAmin,2,$100\nBako,1,$50\n",
        "localities.csv": "locality,adults,budget\nKent,4,$200\n",
        "pinned.csv": "family,locality\n",
        "scores.csv": "family,locality,cost\nAmin,Kent,3\nBako,Kent,9\n",
        "apart.csv": "family,set\nAmin,x\nBako,x\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_bytes(text.replace("\n", "\r\n").encode())
    read = quietly(tmp_path).to_dict()
    assert (read["people"], read["apart"]) == (["adults"], [["Amin", "Bako"]])
    assert "costs" in read


def test_aliases_may_be_given_beside_the_tables(tmp_path):
    lay_out(tmp_path, TOWNS | {"aliases.csv": "name,means\nKent,Kent County\n"})
    market = km.read(**{path.stem: path for path in tmp_path.glob("*.csv")})
    assert set(market.localities) == {"Kent County", "Erie"}


def test_a_saved_reading_keeps_a_list_of_one(cli, tmp_path):
    tables = "\n".join(f'{name[:-4]} = "{name}"' for name in SCHOOL)
    lay_out(tmp_path / "in", SCHOOL | {"m.toml": f'consent = ["Ada"]\n[tables]\n{tables}\n'})
    assert quietly(save(cli, "in/m.toml", "saved.toml")).to_dict()["consent"] == ["Ada"]
