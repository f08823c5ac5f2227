"""Exports as they come: each is read rightly, or refused with the setting that settles it."""

import contextlib
import csv
import io
import os
import random
import re
import warnings

import pytest
import xlsxwriter
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from odf import opendocument, table, text

import knapmatch as km
from conftest import quietly

PUPILS = {
    "families": "pupil,size\nAda,1\nBen,1\nCy,1\n",
    "localities": "club,capacity\nArt,1\nChess,1\nDrama,1\n",
}
LISTS = {"Ada": ["Drama", "Art"], "Ben": ["Art", "Chess"], "Cy": ["Chess", "Drama"]}
TOWNS = "locality,children,adults{}\nKent,4,5{}\nErie,3,4{}\n"
CASES = "family,children,adults{}\nAmin,2,2{}\nBako,0,1{}\nChit,1,2{}\n"


@pytest.fixture
def read(tmp_path):
    """The market of some tables, as keyword arguments, and the notices."""

    def read_tables(base=PUPILS, **tables):
        for name, content in (base | tables).items():
            content = "setting,value\n" + content if name == "settings" else content
            (tmp_path / f"{name}.csv").write_bytes(
                content if isinstance(content, bytes) else content.encode()
            )
        return read_noting(tmp_path)

    return read_tables


def read_noting(path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        market = km.read(path)
    return market.to_dict(), "\n".join(str(warning.message) for warning in caught)


def cohort(header="", families=("", "", ""), localities=("", "")):
    extra = lambda cells: [f",{cell}" if header else "" for cell in (header, *cells)]  # noqa: E731
    return {"families": CASES.format(*extra(families)), "localities": TOWNS.format(*extra(localities))}


def advised(error):
    """The row of settings that a refusal gives."""
    return re.search(r"add the row (.*?) to a table named settings", str(error.value))[1] + "\n"


LAYOUTS = {
    "google form": (
        "Timestamp,Email Address,Your name,First choice,Second choice,Why your first choice?\n"
        "2026/09/01 9:00:00 AM,a@example.org,Ada,Art,Chess,Paint\n"
        "2026/09/01 9:05:00 AM,b@example.org,Ben,Art,Chess,\n"
        "2026/09/01 9:07:00 AM,c@example.org,Cy,Chess,Drama,Kings\n"
        "2026/09/01 1:30:00 PM,a@example.org,Ada,Drama,Art,Changed my mind\n"
    ),
    "microsoft form": (
        "ID,Start time,Completion time,Email,Name,Rank the clubs\n"
        "1,9/1/26 9:00:00,9/1/26 9:01:00,anonymous,Cy,Chess;Drama;\n"
        "2,9/1/26 9:02:00,9/1/26 9:03:00,anonymous,Ada,Drama;Art;\n"
        "3,9/1/26 9:04:00,9/1/26 9:05:00,anonymous,Ben,Art;Chess;\n"
    ),
    "grid question": (
        "Timestamp,Name,Clubs [Art],Clubs [Chess],Clubs [Drama]\n"
        "1.9.2026 9:00,Ada,Second Choice,,First Choice\n"
        "1.9.2026 9:01,Ben,1st,2nd,\n1.9.2026 9:02,Cy,,1st,2nd\n"
    ),
    "grid of ranks": "Who goes where?,Art,Chess,Drama,Remarks\nAda,2,,1,keen\nBen,1,2,,\nCy,,1,2,late\n",
    "turned grid": "club,Ada,Ben,Cy\nArt,2,1,\nChess,,2,1\nDrama,1,,2\n",
    "one cell": 'pupil,wishes\nAda,"Drama, Art"\nBen,Art > Chess\nCy,Chess|Drama\n',
    "long": "who,what,preference\nAda,Art,2\nAda,Drama,1\nBen,Art,1\nBen,Chess,2\nCy,Drama,2\nCy,Chess,1\n",
    "repeated choice": "pupil,1,2,3\nAda,Drama,Drama,Art\nBen,Art,Chess,Art\nCy,Chess,Drama,\n",
    "lookalikes": (
        "first name,pupil,rank,choice 2,choice 1\nA,Ada,7,Art,Drama\nB,Ben,3,Chess,Art\nC,Cy,9,Drama,Chess\n"
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("separator", "encoding"), [(",", "utf-8"), (";", "cp1252"), ("\t", "utf-16")])
def test_each_layout_of_preferences_gives_the_same_lists(read, layout, separator, encoding):
    saved = io.StringIO()
    csv.writer(saved, delimiter=separator).writerows(csv.reader(io.StringIO(LAYOUTS[layout])))
    assert read(preferences=saved.getvalue().encode(encoding))[0]["preferences"] == LISTS


def test_equal_ranks_are_tied(read):
    lists = read(preferences="pupil,Art,Chess,Drama\nAda,2,2,1\nBen,1,2,3\nCy,3,2,1\n")[0]["preferences"]
    assert lists["Ada"] == ["Drama", ["Art", "Chess"]]


def test_ratings_are_refused_until_they_are_declared(read):
    grid = "pupil,Art,Chess,Drama\nAda,5,5,9\nBen,8,3,\nCy,,10,4\n"
    with pytest.raises(km.InputError, match="may be ratings") as error:
        read(preferences=grid)
    assert read(preferences=grid, settings=advised(error))[0]["preferences"] == LISTS | {
        "Ada": ["Drama", ["Art", "Chess"]]
    }


def test_a_table_that_fits_two_layouts_is_refused(read):
    tables = {
        "localities": "project,capacity\n1,1\n2,1\n3,1\n",
        "preferences": "pupil,1,2,3\nAda,3,1,2\nBen,1,2,3\nCy,2,3,1\n",
    }
    with pytest.raises(km.InputError, match="two ways") as error:
        read(**tables)
    assert read(**tables, settings=advised(error))[0]["preferences"]["Ada"] == ["2", "3", "1"]
    assert read(**tables, settings="preferences.layout,choices\n")[0]["preferences"]["Ada"] == ["3", "1", "2"]


@pytest.mark.parametrize("stated", ["", "preferences.id,Pupil\n"])
def test_the_counter_of_a_form_is_not_the_pupil(read, stated):
    form = "ID,Start time,Pupil,Choice 1\n1,9/1/26 9:00,3,Drama\n2,9/1/26 9:01,1,Art\n3,9/1/26 9:02,2,Chess\n"
    found, _ = read(families="pupil,size\n1,1\n2,1\n3,1\n", preferences=form, settings=stated)
    assert found["preferences"] == {"1": ["Art"], "2": ["Chess"], "3": ["Drama"]}


def test_one_file_serves_two_tables(tmp_path):
    (tmp_path / "guests.csv").write_text("guest,choice_0,choice_1,heads\nA,1,2,2\nB,2,3,3\nC,3,1,1\n")
    (tmp_path / "days.csv").write_text("day,capacity\n1,5\n2,5\n3,5\n")
    (tmp_path / "m.toml").write_text(
        '[tables]\nfamilies = "guests.csv"\npreferences = "guests.csv"\nlocalities = "days.csv"\n'
    )
    found = quietly(tmp_path / "m.toml").to_dict()
    assert found["sizes"] == {"A": [2], "B": [3], "C": [1]}
    assert found["preferences"] == {"A": ["1", "2"], "B": ["2", "3"], "C": ["3", "1"]}


def test_an_option_that_would_be_ignored_is_refused(read):
    with pytest.raises(km.InputError, match=r"'layout'.*would be ignored"):
        read(settings="localities.layout,choices\n")


def test_an_alias_is_advised_only_for_a_likely_slip(read):
    with pytest.raises(km.InputError, match="Did you mean 'Chess'"):
        read(preferences="pupil,choice 1\nAda,Chesss\nBen,Art\n")
    with pytest.raises(km.InputError) as error:
        read(preferences="pupil,choice 1\nAda,Rowing\nBen,Art\n")
    assert "aliases" not in str(error.value)


@pytest.mark.parametrize("stated", ["", "dimensions.size.size,1\ndimensions.size.capacity,capacity\n"])
def test_with_no_size_column_each_takes_one_place(read, stated):
    found, notices = read(families="pupil,form\nAda,7a\nBen,7a\nCy,7b\n", settings=stated)
    assert found["sizes"] == {name: [1] for name in LISTS}
    assert ("one place" in notices) == (not stated)


@pytest.mark.parametrize(
    "roster",
    [
        "No.,family,size\n1,Ada,1\n2,Ben,1\n3,Cy,1\n",
        "size,form,who\n1,a,Ada\n1,a,Ben\n1,b,Cy\n",
        "ID,Email,Full name\n1,a@x.org,Ada\n2,b@x.org,Ben\n3,c@x.org,Cy\n",
    ],
)
def test_the_id_may_be_in_any_column(read, roster):
    found, notices = read(families=roster, preferences=LAYOUTS["grid of ranks"])
    assert found["preferences"] == LISTS
    assert "ids are taken from" in notices


def test_people_are_grouped_by_case_only_when_asked_and_never_split_in_silence(read):
    tables = cohort() | {
        "families": "name,case,children,adults\nLina,101,0,1\nOmar,101,1,0\nYaw,102,0,1\nSara,101,1,0\n"
    }
    with pytest.raises(km.InputError, match="'case' repeats") as error:
        read(tables)
    found, _ = read(tables, settings=advised(error))
    assert found["sizes"] == {"101": [2, 1], "102": [0, 1]}
    assert found["family_columns"]["name"]["101"] == "Lina; Omar; Sara"
    assert len(read(tables, settings="families.group_by,none\n")[0]["sizes"]) == 4


def test_a_missing_header_is_named(read):
    with pytest.raises(km.InputError, match="seems to have no header"):
        read(localities="Art;2\nChess;2\n")


@pytest.mark.parametrize(
    ("header", "value"),
    [("year", 2026), ("zip", 44240), ("skill level", 2), ("priority", 1), ("intake", 2025)],
)
def test_a_shared_column_that_describes_is_no_limit(read, header, value):
    tables = cohort(header, [value] * 3, [value] * 2)
    with pytest.raises(km.InputError, match=header) as error:
        read(tables)
    assert read(tables, settings=advised(error))[0]["dimensions"] == ["children", "adults"]


def test_run_and_the_report_name_the_limits(read, cli, tmp_path):
    assert "'grade' is in both tables" in read(cohort("grade", [3] * 3, [3] * 2))[1]
    assert "The limits are: children, adults, grade." in cli("run", ".", "--out", "out").stdout
    assert "The limits are: children, adults, grade." in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize(
    "tables",
    [
        cohort("Case size", [4, 1, 3], [9, 7]),
        cohort("beds", [4, 1, 3], [9, 7]),
        cohort("budget", [900, 500, 700], [3000, 2500]),
        cohort("stipend", ['"$1,200.00"', "$900", "$80"], ["$3000", "$2500"]),
    ],
)
def test_sums_and_money_are_limits_but_not_more_people(read, tmp_path, tables):
    found, _ = read(tables)
    market = km.Market(**found)
    assert len(market.dimensions) == 3
    assert km.run(market).steps[0].figures["people"] == 8
    for same in market, market.replace(people=None):
        km.write(same, tmp_path / "again.xlsx")
        assert quietly(tmp_path / "again.xlsx").to_dict() == same.to_dict()


@pytest.mark.parametrize(
    "rows",
    [
        "Amin,2,2\nBako,0,1\nNorth subtotal,2,3\nChit,1,2\nTotal,3,5\n",
        "Total,3,5\nAmin,2,2\nBako,0,1\nChit,1,2\n",
        "Amin,2,2\nBako,0,1\nAverage,1,1.5\nChit,1,2\nMean size,1,1.67\n",
    ],
)
def test_summary_rows_are_skipped_anywhere(read, rows):
    found, notices = read(cohort(), families="family,children,adults\n" + rows)
    assert list(found["sizes"]) == ["Amin", "Bako", "Chit"]
    assert "skipped a" in notices


def test_none_is_no_capacity(read):
    with pytest.raises(km.InputError, match=r'row 3.*write 0 for no room, or "unlimited"'):
        read(localities="club,capacity\nArt,2\nChess,None\n")


@pytest.mark.parametrize(
    ("tables", "doubt"),
    [
        (
            {"families": CASES.format(*[""] * 4).replace("Amin,2", "Amin,2/3")},
            "'2/3' (row 2) was read as a fraction",
        ),
        ({"scores": "family,Kent,Erie\nAmin,65,0.9\nBako,0.4,0.6\nChit,0.7,0.3\n"}, "65 for Amin at Kent"),
        ({"priorities": "locality,first\nKent,Amin\nErie,\n"}, "empty for Erie"),
        ({"scores": "family,locality,cost\nAmin,Kent,3\nAmin,Erie,8\n"}, "read as costs"),
    ],
)
def test_what_may_be_wrong_is_worth_a_look(read, cli, tables, doubt):
    assert doubt in read(cohort(), **tables)[1]
    assert doubt in " ".join(cli("check", ".").stdout.split()).partition("worth a look")[2]


def test_an_empty_priority_list_warns_from_python():
    with pytest.warns(UserWarning, match="empty for Kent"):
        km.Market({"Amin": 1}, {"Kent": 1}, priorities={"Kent": []})


def test_remarks_beside_scores_are_skipped_but_a_misspelt_locality_is_not(read):
    grid = "family,Kent,{},Remarks\nAmin,1,2,see file\nBako,3,4,\nChit,5,6,call first\n"
    assert read(cohort(), scores=grid.format("Erie"))[0]["scores"]["Bako"] == {"Kent": 3, "Erie": 4}
    with pytest.raises(km.InputError, match="Eerie"):
        read(cohort(), scores=grid.format("Eerie"))


SHEETS = {
    "families": [["family", "Members", None], [None, "children", "adults"], ["Amin", 2, 2], ["Bako", 0, 1]],
    "localities": [["locality", "children", "adults"], ["Kent", 4, 5], ["Erie", 3, 4]],
    "scores": [["family", "Kent", "Erie"], ["Amin", 0.5, None], ["Bako", 0.25, 0.75]],
}


def save_xlsx(path):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in SHEETS.items():
            sheet = book.add_worksheet(name)
            if name == "scores":
                sheet.merge_range(1, 1, 1, 2, 0.5)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        book.get_worksheet_by_name("localities").set_row(2, options={"hidden": True})


def save_xls(path):
    book = xlwt.Workbook()
    for name, rows in SHEETS.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        for number, row in enumerate(rows):
            for column, value in enumerate(row):
                sheet.write(number, column, value)
    book.get_sheet("scores").write_merge(1, 1, 1, 2, 0.5)
    book.get_sheet("localities").row(2).hidden = True
    book.save(path)


def save_ods(path):
    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in SHEETS.items():
        sheet = table.Table(name=name)
        for row in rows:
            line = table.TableRow(**{"visibility": "collapse"} if row[0] == "Erie" else {})
            for value in row:
                kind = (
                    {"valuetype": "string"}
                    if isinstance(value, str)
                    else {"valuetype": "float", "value": value}
                )
                cell = table.TableCell(
                    **{} if value is None else kind | ({"numbercolumnsspanned": 2} if value == 0.5 else {})
                )
                if value is not None:
                    cell.addElement(text.P(text=str(value)))
                line.addElement(cell)
            sheet.addElement(line)
        book.spreadsheet.addElement(sheet)
    book.save(str(path))


@pytest.mark.parametrize(("suffix", "save"), [("xlsx", save_xlsx), ("xls", save_xls), ("ods", save_ods)])
def test_workbooks_with_two_header_rows_merged_cells_and_hidden_rows(tmp_path, suffix, save):
    save(tmp_path / f"book.{suffix}")
    found, notices = read_noting(tmp_path / f"book.{suffix}")
    assert found["sizes"] == {"Amin": [2, 2], "Bako": [0, 1]}
    assert found["scores"] == {"Amin": {"Kent": 0.5, "Erie": 0.5}, "Bako": {"Kent": 0.25, "Erie": 0.75}}
    assert re.search("hidden or filtered rows.*Erie", notices)


@pytest.mark.parametrize(("suffix", "save"), [("xlsx", save_xlsx), ("xls", save_xls), ("ods", save_ods)])
def test_a_damaged_workbook_is_read_or_refused(tmp_path, suffix, save):
    save(path := tmp_path / f"book.{suffix}")
    whole, draw, refused = path.read_bytes(), random.Random(0), 0
    for _ in range(40):
        at = draw.randrange(len(whole))
        path.write_bytes(whole[:at] + (draw.randbytes(8) + whole[at + 8 :]) * (draw.random() < 0.8))
        try:
            quietly(path)
        except km.InputError:
            refused += 1
    assert refused


NAMES = {
    "cp1255": "כהן לוי מזרחי פרץ ביטון דהן אברהם פרידמן",
    "cp1256": "محمد أحمد خالد فاطمة يوسف إبراهيم عائشة حسن",
    "cp1251": "Иванов Петрова Сидоров Кузнецов Попова Смирнов Волков Козлова",
    "cp1253": "Παπαδόπουλος Γεωργίου Νικολάου Μαρία Ελένη Κώστας Δημήτρης Σοφία",
    "gbk": "王伟 李娜 张敏 刘洋 陈静 杨勇 赵磊 黄丽",
    "cp932": "佐藤 鈴木 高橋 田中 さくら ゆうき 山本 中村",
    "cp949": "김민준 이서연 박지훈 최수빈 정예은 강도윤 조하은 윤시우",
}


@pytest.mark.parametrize("code_page", NAMES)
@pytest.mark.parametrize("how_many", [2, 4, 8])
def test_other_scripts_are_read_or_refused_but_never_garbled(read, code_page, how_many):
    names = NAMES[code_page].split()[:how_many]
    roster = ("family,size\n" + "".join(f"{name},1\n" for name in names)).encode(code_page)
    try:
        found, _ = read(families=roster)
    except km.InputError as error:
        assert how_many < 8 or code_page == "gbk"
        assert "families.encoding" in str(error)
        found, _ = read(families=roster, settings=f"families.encoding,{code_page}\n")
    assert list(found["sizes"]) == names


@pytest.mark.skipif(os.name != "posix", reason="it sets POSIX permissions")
def test_a_read_only_output_is_not_replaced(read, cli, tmp_path):
    read()
    cli("run", ".", "--out", "out")
    (tmp_path / "out/matching.xlsx").chmod(0o444)
    (tmp_path / "out/matching.csv").write_text("mine")
    assert "read-only" in cli("run", ".", "--out", "out", status=2).output
    assert (tmp_path / "out/matching.csv").read_text() == "mine"


CELLS = [
    "",
    "Ada",
    "Ben",
    "Cy",
    "Art",
    "Chess",
    "1",
    "2",
    "0",
    "-1",
    "2nd",
    "rank",
    "Total",
    "Average",
    "ID",
    "Timestamp",
    "9/1/26 9:00",
    "choice 1",
    "Clubs [Art]",
    "Art;Chess",
    "size",
    "capacity",
    "case",
    "$5",
    "1/2",
    "cost",
    "year",
]


@settings(max_examples=400)
@given(
    st.sampled_from(
        ["families", "localities", "preferences", "priorities", "scores", "compatibility", "consent"]
    ),
    st.lists(st.lists(st.sampled_from(CELLS), max_size=5), max_size=5),
)
def test_any_arrangement_of_familiar_cells_is_read_or_refused(tmp_path_factory, name, rows):
    folder = tmp_path_factory.mktemp("cells")
    for each, content in (PUPILS | {name: "\n".join(map(",".join, rows))}).items():
        (folder / f"{each}.csv").write_text(content)
    try:
        assert isinstance(quietly(folder), km.Market)
    except km.InputError as error:
        assert str(folder) in str(error)


NUMBERED = {"families": "student\n1\n2\n3\n", "localities": "project,places\n1,1\n2,1\n3,1\n"}


@pytest.mark.parametrize(
    "form",
    [
        "Your name,Student you want to work with,Choice 1,Choice 2\nAda,Ben,Drama,Art\nBen,Cy,Art,Chess\n",
        "Name,Rank the clubs from most to least preferred\nAda,Drama;Art\n",
        "Name,Choice 2 of 2,Choice 1 of 2\nAda,Art,Drama\n",
        "Name,Second choice for 2026,First choice for 2026\nAda,Art,Drama\n",
        "Name,First choice,Why?,Backup\nAda,Drama,Chess,Art\nBen,Art,I paint,Chess\n",
        "חותמת זמן,שם,בחירה 1,בחירה 2\n01/09/2026 9:00,Ada,Art,Chess\n01/09/2026 10:00,Ada,Drama,Art\n",
        "Start time,Completion time,Name,Choices\n9/1/26 9:00,9/1/26 9:30,Ada,Drama;Art\n"
        "9/1/26 9:05,9/1/26 9:06,Ada,Chess\n",
        "Timestamp,pupil,club,choice number\n9/1/26 9:00,Ada,Art,2\n9/1/26 9:00,Ada,Drama,1\n",
    ],
)
def test_the_other_columns_of_a_form_do_not_mislead(read, form):
    assert read(preferences=form)[0]["preferences"]["Ada"] == LISTS["Ada"]


@pytest.mark.parametrize(
    "form",
    [
        "Name,Current club,Ranking\nAda,Chess,Drama;Art\n",
        "Name,Preferred clubs,Least preferred club\nAda,Drama;Art,Chess\n",
        "Name,Rate each [Art],Rate each [Drama]\nAda,1,2\n",
    ],
)
def test_a_header_that_speaks_against_the_reading_is_heeded(read, form):
    with pytest.raises(km.InputError) as error:
        read(preferences=form)
    assert read(preferences=form, settings=advised(error))[0]["preferences"]["Ada"] == LISTS["Ada"]


def test_numbered_projects_may_head_a_grid_or_fill_numbered_choices(read):
    form = "ID,Start time,Matriculation,1st,2nd\n1,9/1/26 9:00,3,1,2\n2,9/1/26 9:01,1,2,3\n"
    assert read(NUMBERED, preferences=form)[0]["preferences"]["3"] == ["1", "2"]
    grid = "Student,Project 1,Project 2,Project 3\n3,3,1,2\n"
    with pytest.raises(km.InputError, match="two ways") as error:
        read(NUMBERED, preferences=grid)
    assert read(NUMBERED, preferences=grid, settings=advised(error))[0]["preferences"]["3"] == ["2", "3", "1"]


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"preferences": "pupil,club,preference\nAda,Art,90\nAda,Chess,10\n"}, "ranks or ratings"),
        ({"preferences": "pupil,Art,Chess\nAda,keen,not keen\n"}, "grid.*holds words"),
        ({"preferences": "pupil,choice 1\nAda,Art\nAda,Chess\n"}, "preferences.repeats,last"),
        ({"preferences": "Timestamp,Name,Choice\n9/1/26 9:00,Zed,Art\n"}, "the family 'Zed'"),
        (
            {"families": "Case,Name,Arrival date\n1,Lina,2026-03-01 9:00\n1,Omar,2026-03-01 9:05\n"},
            "group_by",
        ),
        ({"families": "Case,Name,Time\n1,Lina,2026-03-01 9:00\n1,Omar,2026-03-01 9:00\n"}, "is later"),
        ({"families": "Person,HH ID\nLina,1\nOmar,1\nYaw,2\n"}, "'HH ID' repeats"),
        ({"families": "family,Number in household\nAmin,4\nBako,2\n"}, "may count people"),
        ({"localities": "club,Max age\nArt,12\nChess,14\n"}, "no column of numbers"),
        ({"preferences": "pupil,choice,x\nAda,Art,\n", "settings": "preferences.item,x\n"}, "ignored"),
        ({"settings": "settings.header,2\n"}, "itself"),
        ({"settings": "families.decimal,,\n"}, "comma in quotes"),
    ],
)
def test_what_cannot_be_told_is_refused_with_its_cause(read, tables, cause):
    with pytest.raises(km.InputError, match=cause):
        read(**tables)


@pytest.mark.parametrize(
    ("tables", "doubt"),
    [
        ({"preferences": 'Name,Tick all that apply\nAda,"Art, Chess"\n'}, "ticked boxes"),
        ({"preferences": "Name,Art,Chess,Theatre\nAda,1,2,3\n"}, "no column for Drama"),
        ({"preferences": "Name,Autumn choice 1,Spring choice 1\nAda,Art,Chess\n"}, "the same number"),
        ({"families": "Ada\nBen\nCy\n"}, "('Ada') was taken as the header"),
        ({"families": "pupil,size\nAda,1\nBen,2\nCy,1\nYhteensä,4\n"}, "the sum of the rows above"),
        (
            {"families": "pupil,room\nAda,12\n", "localities": "club,places,room\nArt,2,12\n"},
            "'places' is not",
        ),
        ({"families": "pupil,skill\nAda,1\n", "localities": "club,places,skill\nArt,2,3\n"}, "'skill' is in"),
        ({"scores": "Cost in dollars\npupil,Art,Chess\nAda,1,2\nBen,3,4\nCy,5,6\n"}, "speaks of cost"),
        ({"scores": "pupil,club,rank\nAda,Art,1\nAda,Chess,2\n"}, "speaks of rank"),
        ({"scores": "pupil,Art,Chess\nAda,65,0.2\nBen,0.3,40\nCy,0.5,0.6\n"}, "40 for Ben"),
    ],
)
def test_a_doubtful_reading_is_announced(read, tables, doubt):
    assert doubt in read(**tables)[1]


@pytest.mark.parametrize(
    "roster",
    [
        "Case,Household,\nID,children,adults\nAmin,2,2\nBako,0,1\nChit,1,2\n",
        "Case,Household,Household\nID,children,adults\nAmin,2,2\nBako,0,1\nChit,1,2\n",
        "Region,Case,children,adults\nN,Amin,2,2\nN,Bako,0,1\nN,Chit,1,2\nN Total,,3,5\nGrand Total,,3,5\n",
        *(
            CASES.format(*[""] * 4) + f"{label},3,5\n"
            for label in ("Insgesamt", "合计", "Overall", "Sum North")
        ),
    ],
)
def test_headers_and_totals_in_other_shapes(read, roster):
    assert read(cohort(), families=roster)[0]["sizes"] == {"Amin": [2, 2], "Bako": [0, 1], "Chit": [1, 2]}


def test_names_that_only_sound_like_totals_are_kept(read):
    assert len(read(families="pupil,size\nAda,1\nTotal Gym,1\nMean Sok,1\nMean,1\n")[0]["sizes"]) == 4


def test_a_case_size_on_every_member_is_counted_once(read):
    roster = "Case,Name,Case size\n1,Lina,2\n1,Omar,2\n2,Yaw,1\n"
    assert read(families=roster, settings="families.group_by,Case\n")[0]["sizes"] == {"1": [2], "2": [1]}


def test_with_no_header_the_size_is_a_column_by_number(read):
    found, _ = read(families="Ada,3\nBen,1\n", settings="families.header,0\ndimensions.size.size,2\n")
    assert found["sizes"] == {"Ada": [3], "Ben": [1]}


def test_a_form_that_is_also_the_roster_has_each_pupil_once(read):
    form = LAYOUTS["microsoft form"] + "4,9/1/26 9:06:00,9/1/26 9:07:00,anonymous,Ben,Art;Chess;\n"
    found, _ = read(
        {"localities": PUPILS["localities"]}, preferences=form, settings="families.file,preferences.csv"
    )
    assert found["preferences"] == LISTS


@pytest.mark.parametrize("part", ["adults", "support (€)"])
def test_a_part_of_the_case_size_is_no_more_people(read, part):
    found, _ = read(
        families=f"family,{part},Case size\nAmin,1,3\n", localities=f"town,{part},Case size\nKent,4,5\n"
    )
    assert found["people"] == ["Case size"]


def test_a_shared_column_headed_number_is_a_limit(read):
    assert read(cohort("number", [4, 1, 1], [9, 7]))[0]["dimensions"] == ["children", "adults", "number"]


@pytest.mark.parametrize("name", ["written", "written.xlsx"])
def test_odd_ids_are_read_as_they_were_written(tmp_path, name):
    market = km.Market(
        {"c;d": 1, "Average": 1, "Total": 2},
        {"Subtotal Bay": 2, "All": 2},
        preferences={"c;d": [], "Average": ["All"], "Total": ["Subtotal Bay"]},
    )
    km.write(market, tmp_path / name)
    assert quietly(tmp_path / name).to_dict() == market.to_dict()


@pytest.mark.parametrize(("name", "code_page"), [("吴芳", "gbk"), ("赵磊", "gbk"), ("Ян", "cp1251")])
def test_one_short_name_is_not_taken_for_western_text(read, name, code_page):
    with contextlib.suppress(km.InputError):
        assert list(read(families=f"family,size\n{name},1\n".encode(code_page))[0]["sizes"]) == [name]


@pytest.mark.parametrize("row", [" Ada,1", "Ada ,1", "Ada,1 ", "Ada\t,1", '"Ada ",1', "Ada\xa0,1"])
def test_spaces_around_a_cell_are_dropped(read, row):
    assert read(families=f"pupil,size\n{row}\n")[0]["sizes"] == {"Ada": [1]}


def test_a_stored_market_opens_whatever_its_columns_are_called(read):
    stored = {
        "families": "family,level,case\nAda,1,7\nBen,2,7\n",
        "localities": "locality,level,max\nArt,3,9\n",
        "pinned": "family,locality\n",
    }
    found, notices = read(stored)
    assert (found["dimensions"], found["sizes"]) == (["level"], {"Ada": [1], "Ben": [2]})
    assert "'level' is in both tables" in notices
    assert "'case' repeats" in notices
