"""Files as people save them."""

import json
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xlsxwriter

import knapmatch as km
from clean_files import CLEAN, EXPECTED, assert_expected, folder, input_hash
from conftest import ROOT, quietly
from knapmatch.io.formats import cells, delimited, workbook
from markets import any_market, seeds


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "change",
    [
        lambda text: text,
        lambda text: text.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        lambda text: text.replace(",", "\t").replace("\n", "\r"),
        lambda text: "sep=;\n" + text.replace(",", ";"),
        lambda text: "Cohort of May, as agreed\n\n" + text,
        lambda text: "Cohort\n" + text + "\nSource: the office\n" * ("," in text),
        lambda text: "\n" + "".join(f",{line.replace(',', ',,', 1)},\n,,\n" for line in text.splitlines()),
        lambda text: (
            text.replace(",", " , ")
            .replace("family", "FAMILY")
            .replace("children", "Children", text.startswith("l"))
        ),
    ],
)
def test_dialects(tmp_path, change, encoding):
    assert_expected(quietly(folder(tmp_path, change=change, encoding=encoding)))


@pytest.mark.parametrize(
    "tables",
    [
        {
            "scores": "family,ERIE ,ko\u0308ln,Total\n262.0,25%,12.5 %,1\n7,,0.4,1\n"
            "ZOË,.6,9e-1,2\nTotal,1,2,3\n"
        },
        {
            "scores": "locality,family,score\nKöln,Zoë,0.9\nErie,Zoë,0.6\nKöln,007,0.4\n"
            "Köln,262,0.125\nErie,262,0.25\n"
        },
        {"compatibility": "family,Köln,Erie,Gone\nZoë,Yes,TRUE,NA\n007,y,1.0,NA\n262,no,x,\n"},
        {"compatibility": "family,locality\nZoë,Köln\nZoë,Erie\n007,Köln\n007,Erie\n262,Erie\n"},
        {"preferences": "family,locality,rank\nZoë,Köln,10\nZoë,Erie,2\n007,Köln,1\n262,Erie,1\n"},
        {"preferences": "Zoë,Erie,,Köln\n007,Köln\n262,Erie\n"},
        {"priorities": "family,locality,rank\nZoë,Köln,2\n007,Köln,1\n"},
        {"priorities": "locality,1,2\nKöln,007,Zoë\n"},
        {"localities": "locality,adults,children,\nErie,2,4,6\nKöln,3,2,5\n\nsum,5,6,11\n"},
        {"pinned": "locality,family\nköln,7\n,Zoë\n"},
        {"consent": "family,consent\n262,yes\n007,no\n"},
        {"pinned": "family,locality\n007,Cologne\n", "aliases": "name,means\ncologne,Köln\n"},
    ],
)
def test_forms_of_one_table(tmp_path, tables):
    assert_expected(quietly(folder(tmp_path, tables)))


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["Иванов", "Петрова", "Смирнов"], "cp1251"),
        (["Łukasz Wałęsa", "Żaneta Dąbrowska", "Michał"], "cp1250"),
        (["محمد", "王", "Ōno"], "utf-8"),
    ],
)
def test_other_scripts(tmp_path, names, encoding):
    (tmp_path / "families.csv").write_bytes(
        "\n".join(["family,size", *(f"{n},1" for n in names)]).encode(encoding)
    )
    (tmp_path / "localities.csv").write_text("locality,capacity\nS,unlimited\n")
    assert quietly(tmp_path).families == tuple(names)


def test_everything_skipped_or_assumed_is_announced(tmp_path):
    localities = "Room left\nlocality,children,,adults,\nKöln,2,,3,5\n\nErie,4,,2,6\nTotal,6,,5,11\n"
    folder(tmp_path, {"localities": localities, "preference": "x"}, encoding="cp1252")
    with pytest.warns(UserWarning) as caught:
        assert_expected(km.read(tmp_path))
    for notice in (
        "row 1: skipped a title",
        "empty rows (4)",
        "empty columns (3)",
        "no header",
        "row 6: skipped a total",
        "cp1252",
        "'preference.csv'",
    ):
        assert notice in str(caught[0].message)


def test_sum_is_a_surname(tmp_path):
    tables = {"families": "family,size\nLee,2\nSum,3\n", "localities": "locality,size\nS,1\n"}
    assert km.read(**{name: folder(tmp_path, tables) / f"{name}.csv" for name in tables}).families == (
        "Lee",
        "Sum",
    )


FAMILIES = CLEAN["families"]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"families": FAMILIES + "007,1,1\n"}, r"families.csv, row 5: duplicate id.*row 3"),
        ({"families": FAMILIES + "ZOË,1,1\n"}, "row 5: 'ZOË' and 'Zoë' in row 2 differ only in letter case"),
        ({"families": FAMILIES.replace("0,1", ",1")}, "row 3, column 'children': the cell is blank"),
        ({"families": FAMILIES.replace("0,1", "-1,two")}, "(?s)'-1' is negative.*'two' is not a number"),
        ({"families": FAMILIES.replace("0,1", "1e99,1")}, "above the limit"),
        ({"families": FAMILIES + ",9,9\n"}, "row 5: the family's id is blank"),
        ({"families": FAMILIES + "Total,9,9\n"}, "does not add up"),
        ({"families": FAMILIES + "Ng,1,1\n"}, r"scores.csv: no row for 1 family .*\(Ng\)"),
        ({"families": FAMILIES.replace("children", "childern")}, "'childern' is nearly 'children'"),
        ({"families": FAMILIES.replace("007", '"007')}, "row 3: a quote is never closed"),
        ({"families": ""}, "families.csv: the table is empty"),
        (
            {"localities": "locality,children,adults\nKöln,2,\nErie,4,2\n"},
            'row 2, column .adults.*"unlimited"',
        ),
        (
            {"localities": "locality;children;adults\nKöln;1.200;3\nErie;4;2\n"},
            "'1.200' could be a decimal or 1200",
        ),
        ({"localities": "locality,room\nKöln,2\n"}, "no column of numbers has the same name"),
        (
            {"preferences": "family,first\nZoë,Eire\n"},
            r"preferences.csv, row 2: .*'Eire'.*Did you mean 'Erie'.*\"Eire\",\"Erie\"",
        ),
        (
            {"preferences": "family,first\nNg,Erie\nZoë,Erie\n"},
            "row 2: the family 'Ng' is not in .*families.csv",
        ),
        (
            {"scores": CLEAN["scores"].replace("0.4", "high")},
            "scores.csv, row 3, column 'Köln': 'high' is not a number",
        ),
        ({"scores": CLEAN["scores"] + "007,1,1\n"}, "row 5: the family '007' is in row 3 too"),
        ({"compatibility": CLEAN["compatibility"].replace("0,1", "maybe,1")}, "'maybe' is not yes or no"),
        ({"pinned": "family,locality\nZoë,Erie\n262,Erie\n"}, "pinned.csv, rows 2, 3: Erie cannot take"),
        ({"settings": "setting,value\nsead,1\n"}, "did you mean 'seed'"),
    ],
)
def test_problems_name_file_row_and_cause(tmp_path, tables, message):
    with pytest.raises(km.InputError, match=message):
        quietly(folder(tmp_path, tables))


def test_problems_in_several_files_come_at_once(tmp_path):
    tables = {
        "families": FAMILIES.replace("0,1", "x,1"),
        "scores": "",
        "pinned": "family,locality\nNg,Erie\n",
    }
    with pytest.raises(km.InputError) as caught:
        quietly(folder(tmp_path, tables))
    assert sorted(Path(problem.table).stem for problem in caught.value.problems) == sorted(tables)


def test_workbook_cells(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "m.xlsx") as book:
        families, localities = book.add_worksheet("Families"), book.add_worksheet(" localities")
        families.write_row(2, 1, ["case", "size", "since"])
        families.write_number(3, 1, 7, book.add_format({"num_format": "000"}))
        families.write_formula(3, 2, "=1+0.125", value=1.125)
        localities.write_row(0, 0, ["town", "size"])
        localities.write_row(1, 0, [262.0, 0.5], book.add_format({"num_format": "0%"}))
    read = quietly(tmp_path / "m.xlsx").to_dict()
    assert (read["sizes"], read["capacities"]) == ({"007": ["9/8"]}, {"262": ["1/2"]})


@pytest.mark.parametrize("writer", ["openpyxl", "xlsxwriter"])
def test_a_formula_with_no_saved_value(tmp_path, writer):
    with pd.ExcelWriter(tmp_path / "m.xlsx", engine=writer) as book:
        pd.DataFrame({"family": ["a"], "size": ["=1+1"]}).to_excel(book, sheet_name="families", index=False)
        pd.DataFrame({"locality": ["S"], "size": [2]}).to_excel(book, sheet_name="localities", index=False)
    with pytest.raises(
        km.InputError, match=r"\[families\], row 2, column 'size': the formula has no saved value"
    ):
        quietly(tmp_path / "m.xlsx")


def test_frames():
    market = km.read(
        families=pd.DataFrame({"case": [1, 2], "people": [2.0, 1.0]}),
        localities=pd.DataFrame({"people": [2, 1]}, index=["S", "T"]),
        scores=pd.DataFrame({"S": [0.5, 0.1], "T": [None, 0.2]}, index=pd.Index([1, 2], name="case")),
    )
    matching = km.optimise(market).matching
    assert matching == {1: "S", 2: "T"} == km.read_matching(matching.to_frame(), market)


def test_preflib(tmp_path):
    head = "# DATA TYPE: toi\n# ALTERNATIVE NAME 1: Erie\n# ALTERNATIVE NAME 2: Köln\n"
    (path := tmp_path / "p.toi").write_text(head + "2: {1, 2}\n1: 2,1\n", encoding="utf-8")
    lists = quietly(folder(tmp_path), preferences=path).to_dict()["preferences"]
    assert lists == {"Zoë": [["Erie", "Köln"]], "007": [["Erie", "Köln"]], "262": ["Köln", "Erie"]}
    path.write_text(head + "999999999: 1\n", encoding="utf-8")
    with pytest.raises(km.InputError, match="999,999,999 voters"):
        quietly(tmp_path, preferences=path)


def test_houses_and_groups_from_tables(tmp_path):
    tables = {
        "families": "family,people,needs,group\na,4,Ramp,x\nb,1,,X\nc,3,,y\n",
        "localities": "locality,people,one group only\nS,9,no\nT,9,yes\n",
        "houses": "locality,house,size,min size,features\nS,1 Elm,5,2,ramp; lift\nS,2 Elm,4,,\n",
    }
    read = quietly(**{name: folder(tmp_path, tables) / f"{name}.csv" for name in tables}).to_dict()
    assert read["houses"] == {"S": {"1 Elm": ["a", "c"], "2 Elm": ["b", "c"]}}
    assert (read["one_group_only"], read["groups"]) == (["T"], {"a": "x", "b": "x", "c": "y"})


def test_toml_with_daycare(tmp_path):
    (tmp_path / "kids.csv").write_text("years,name\n0,Aoi\n3,Ren\n")
    (tmp_path / "centres.csv").write_text("centre,babies,threes\nElm,3,10\n")
    (path := tmp_path / "m.toml").write_text(
        'seed = 3\n[tables]\nfamilies = { file = "kids.csv", id = "name" }\nlocalities = "centres.csv"\n'
        '[daycare]\nage = "years"\nflexible = true\nseats = { 0 = "babies", 3 = "threes" }\n'
    )
    expected = km.Market(**km.daycare({"Aoi": 0, "Ren": 3}, {"Elm": {0: 3, 3: 10}}), seed=3)
    assert input_hash(km.read(path)) == input_hash(expected)
    (tmp_path / "kids.csv").write_text("years,name\n0,Aoi\n9,Ren\n")
    with pytest.raises(km.InputError, match=r"kids\.csv, row 3: no ratio for age 9"):
        km.read(path)


def test_an_alias_is_suggested_for_the_2017_data(hias, tmp_path):
    text = (hias / "ages.toml").read_text().replace('"NY-HIAS', '# "').replace('= "FY', f'= "{hias}/FY')
    (tmp_path / "m.toml").write_text(text.replace('= "sim', f'= "{hias}/sim'))
    with pytest.raises(
        km.InputError, match=r'add the line "NY-NEW YORK CITY" = "NY-HIAS New York" under \[aliases\]'
    ):
        quietly(tmp_path / "m.toml")


@pytest.mark.parametrize("name", ["m.json", "m.xlsx", "tables"])
def test_markets_are_written_whole(tmp_path, name):
    markets = [
        km.Market(**any_market(seed, limits=seed % 2 and "built-in", consent=True)) for seed in seeds(30)
    ]
    markets += [
        EXPECTED.replace(overrides=[{"locality": "Köln", "class": 1}], bands=2, tie_breaking="multiple")
    ]
    markets += [km.synthetic(kind) for kind in ("resettlement", "school", "daycare", "housing", "regional")]
    for i, market in enumerate(markets):
        km.write(market, path := tmp_path / str(i) / name)
        again = quietly(path)
        if isinstance(market, km.Market):
            assert km.run(again, "pfda,sepf").matching == km.run(market, "pfda,sepf").matching, i
            given = market.to_dict()
            market = market.replace(
                groups=given.get("groups") if "one_group_only" in given or name == "m.json" else None
            )
        assert input_hash(again) == input_hash(market), i


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"sizes": {"a": 1, "a": 2}, "capacities": {}}', "duplicate key: 'a'"),
        ('{"sizes": {}, "capacity": {}}', "(?s)did you mean 'capacities'.*'capacities' is missing"),
        ('{"format_version": 99}', "format_version is 99"),
        ('{"sizes":\n {,}}', "line 2, column 3"),
        ("[" * 100_000, "nested more than 20 deep"),
        ('{"sizes": {"a": ' + "9" * 5000 + "}}", "too many digits"),
        ('{"sizes": {"a": -1}, "capacities": {}}', r"m\.json: sizes\['a'\]: -1 is negative"),
    ],
    ids=range(7),
)
def test_bad_json(tmp_path, text, message):
    (tmp_path / "m.json").write_text(text)
    with pytest.raises(km.InputError, match=message):
        km.read(tmp_path / "m.json")


def test_numbers_as_ids_in_json(tmp_path):
    (tmp_path / "m.json").write_text(
        json.dumps({"sizes": {1: 1}, "capacities": {2: 1}, "preferences": {1: [2]}})
    )
    assert km.da(km.read(tmp_path / "m.json")) == {"1": "2"}


def test_limits(tmp_path, monkeypatch):
    with (folder(tmp_path) / "scores.csv").open("ab") as file:
        file.truncate(600_000_000)
    with pytest.raises(km.InputError, match="the limit is 500,000,000"):
        quietly(tmp_path)
    monkeypatch.setattr(cells, "MOST_ROWS", 3)
    monkeypatch.setattr(delimited, "MOST_ROWS", 3)
    with pytest.raises(km.InputError, match="the limit is 3 rows"):
        quietly(folder(tmp_path))
    km.write(EXPECTED, tmp_path / "m.xlsx")
    with pytest.raises(km.InputError, match="the limit is 3 rows"):
        quietly(tmp_path / "m.xlsx")
    monkeypatch.setattr(workbook, "MOST_UNPACKED", 100_000)
    with zipfile.ZipFile(tmp_path / "m.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", " " * 100_000)
    with pytest.raises(km.InputError, match="it unpacks to"):
        quietly(tmp_path / "m.xlsx")


@pytest.mark.parametrize("name", ["market.json", "market.xlsx", "market"])
def test_files_of_format_1_still_open(name):
    stored = ROOT / "tests/data/format-1"
    market, result = quietly(stored / name), json.loads((stored / "result/result.json").read_text())
    assert input_hash(market) == result["input_hash"]
    for file in ("result.json", "matching.csv", "matching.xlsx"):
        assert km.read_matching(stored / "result" / file, market) == result["matching"]
    assert km.kttce(market, result["steps"][0]["matching"]) == result["matching"]
    assert openpyxl.load_workbook(stored / "result/matching.xlsx").sheetnames[0] == "matching"


@pytest.mark.parametrize(
    "tables",
    [
        {"pinned": "family,locality\nNobody,Nowhere\n007,Köln\n"},
        {"pinned": "family,locality\nNobody,Nowhere\n"},
        {"scores": "Ref,Köln,Erie\nNobody,1,2\nZoë,0.9,0.6\n007,0.4,\n262,0.125,0.25\n"},
        {"scores": ",Köln,Erie\nNobody,1,2\nZoë,0.9,0.6\n007,0.4,\n262,0.125,0.25\n"},
    ],
)
def test_a_first_row_of_unknown_ids_is_not_taken_for_the_header(tmp_path, tables):
    with pytest.raises(km.InputError, match="row 2: the family 'Nobody' is not in"):
        quietly(folder(tmp_path, tables))


def test_scientific_and_full_width_numbers(tmp_path):
    tables = {
        "localities": "locality,children,adults\nKöln,2.000E+00,３\nErie,4,2\n",
        "compatibility": "family,Köln,Erie\nZoë,1E+00,1\n007,1,1\n262,0.00E+00,1\n",
    }
    assert_expected(quietly(folder(tmp_path, tables)))
