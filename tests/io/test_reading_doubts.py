"""Tables that could be misread without anyone noticing: each is read rightly, announced or refused."""

from pathlib import Path

import pytest

import knapmatch as km
from clean_files import assert_expected, folder
from conftest import quietly


@pytest.mark.parametrize(
    "tables",
    [
        {"preferences": "family,second choice,first choice\nZoë,Köln,Erie\n007,,Köln\n262,,Erie\n"},
        {"preferences": "family,choice 10,choice 2,notes\nZoë,Köln,Erie,rang\n007,,Köln\n262,,Erie\n"},
        {"localities": "locality,children,adults\nKöln,2,3\nErie,4,2\nAll sites,6,5\n"},
        {"pinned": "family,old town,locality\n007,Erie,Köln\n"},
        {"settings": "setting,value\nconsent,none\n"},
    ],
)
def test_read_rightly(tmp_path, tables):
    assert_expected(quietly(folder(tmp_path, tables)))


@pytest.mark.parametrize(
    "text", ["family,Town,consent\n262,Erie,yes\n", "family,locality,ok\n262,Erie,y\n007,Erie,n\n"]
)
def test_consent_at_one_locality_stays_there(tmp_path, text):
    assert quietly(folder(tmp_path, {"consent": text})).to_dict()["consent"] == {"262": ["Erie"]}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"localities": "locality,childs,adults\nKöln,2,3\nErie,4,2\n"}, "'children' is nearly 'childs'"),
        ({"pinned": "family,old,new\n007,Erie,Köln\n"}, "row 1: any of 'old', 'new' could be meant"),
        ({"preferences": "family,now at,choice 1,choice 2\nZoë,Köln,Erie\n"}, "'now at': it is not numbered"),
        ({"preferences": "family,Köln,Erie\nZoë,7,4\n"}, "row 1: this is a grid"),
        ({"houses": "locality,house,size,features\nErie,1 Elm,4,ramp\n"}, "no column 'features' to match"),
        ({"consent": "family\n" + "".join(f"F{i}\n" for i in range(9))}, "left from the example"),
    ],
)
def test_refused(tmp_path, tables, message):
    with pytest.raises(km.InputError, match=message):
        quietly(folder(tmp_path, tables))


@pytest.mark.parametrize(
    ("tables", "notice"),
    [
        ({"houses": "locality,house,size\nErie,1 Elm,4\n"}, "no row for Köln, so families there need no"),
        ({"houses": "locality,house,size,rent\nErie,1 Elm,4,9\n"}, r"not used \('rent'\)"),
        ({"pinned": "family,locality\nZoë,\n"}, r"no locality \(Zoë\)"),
        ({"pinned": "Zed,Eerie\n007,Köln\n"}, r"row 1 \('Zed'\) was taken as the header"),
    ],
)
def test_announced(tmp_path, tables, notice):
    with pytest.warns(UserWarning, match=notice):
        km.read(folder(tmp_path, tables))


def test_a_table_in_another_format_is_not_passed_over(tmp_path):
    (folder(tmp_path) / "houses.xlsb").write_bytes(b"PK")
    with pytest.raises(km.InputError, match=r"houses\.xlsb: this format cannot be read"):
        quietly(tmp_path)


def test_a_dimension_named_total_counts_the_people():
    market = km.Market({"a": [1, 2, 3]}, {"S": [9, 9, 9]}, dimensions=["children", "adults", "Total"])
    assert km.optimise(market, "people").objective == 3


def test_notes_on_the_input_reach_the_result_files(cli, tmp_path):
    folder(tmp_path, {"pins": "family,locality\nZoë,Erie\n"})
    cli("run", ".", "--out", "out")
    assert all("pins.csv" in Path("out", name).read_text("utf-8") for name in ("report.html", "result.json"))
    assert "name of a folder" in cli("run", ".", "--out", "result.xlsx", status=2).output
