"""A model in the terminal, in a year and on the board."""

import json

import pytest
from playwright.sync_api import expect

import knapmatch as km
from board_client import Board
from chromium import family, place, serving
from conftest import quietly
from pasts import past

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FRAME = past(0, 900)[0]
FAMILIES = (
    "family,trade,able,age\nAmin,care,yes,30\nAmin,care,no,31\nBako,mining,no,40\nCruz,fishing,yes,50\n"
)
TABLES = {
    "families.csv": FAMILIES,
    "localities.csv": "locality,capacity\nAvon,2\nErie,2\nKent,2\n",
    "settings.csv": "setting,value\nfamilies.group_by,family\n",
}
SUITED = {"Amin": "Kent", "Bako": "Erie", "Cruz": "Avon"}


@pytest.fixture(scope="module")
def model():
    return km.learn(FRAME)


@pytest.fixture
def files(tmp_path, model):
    km.write(model, tmp_path / "model.json")
    (tmp_path / "cohort").mkdir()
    for name, text in TABLES.items():
        (tmp_path / "cohort" / name).write_text(text)


def test_a_market_is_scored_by_each_of_its_members(cli, files, model):
    cli("check", "cohort", "--model", "model.json", "--combine", "any", "--out", "scored")
    stored = quietly("scored").to_dict()
    assert stored["scores"] == model.scores("cohort/families.csv", "any")
    assert stored["settings"]["scored_by"] == f"{model.name} (any)"
    assert json.loads(cli("run", "cohort", "--model", "model.json", "--json").stdout)["matching"] == SUITED
    assert "has scores already" in cli("run", "scored", "--model", "model.json", status=2).stderr
    assert "is for --model" in cli("run", "cohort", "--combine", "any", status=2).stderr


def test_a_json_market_is_scored_by_its_columns(cli, files):
    columns = {"trade": {"Bako": "mining"}, "able": {"Bako": "no"}, "age": {"Bako": 40}}
    km.write(km.Market({"Bako": 3}, {"Kent": 3, "Erie": 3}, family_columns=columns), "market.json")
    result = cli("run", "market.json", "--model", "model.json", "--json")
    assert json.loads(result.stdout)["matching"] == {"Bako": "Erie"} and "that of one person" in result.stderr


def test_the_ledger_records_the_model_of_each_batch(cli, files, model):
    year = km.Year.create("year.db", {"Avon": 2, "Erie": 2, "Kent": 2}, expected=3)
    cli("year", "propose", "year.db", "cohort", "--model", "model.json")
    cli("year", "confirm", "year.db")
    assert year.matching == SUITED and f"scored by the model {model.name}" in year.history()["what"].iloc[-1]


def test_the_board_takes_a_stored_model_and_says_what_it_lacks(files, tmp_path, model):
    board = Board(tmp_path)
    board.drop("model.json", (tmp_path / "model.json").read_bytes(), past="")
    for name, text in (TABLES | {"families.csv": FAMILIES.replace("trade", "job")}).items():
        board.drop(name, text)
    assert "needs a column for 'trade'" in board.state["start"]["messages"][0]["text"]
    board.drop("families.csv", FAMILIES)
    board = Board(tmp_path)
    board.act("open")
    assert board.places == SUITED
    traits = board.get(f"alternatives/{board.family('Amin')['id']}").json["traits"]
    assert traits[board.locality("Erie")["id"]] == model.explain(
        tmp_path / "cohort/families.csv", "Amin", "Erie"
    )
    board.act("close")
    board.act("forget-model")
    board.act("open")
    assert "score" not in board.shown["totals"]


def test_past_placements_are_dropped_on_the_board_and_not_kept(visit, files, tmp_path):
    FRAME.rename(columns={"employed": "In work"}).to_csv(tmp_path / "past.csv", index=False)
    with serving(tmp_path) as address:
        tab = visit(address)
        tab.set_input_files("#past-file", tmp_path / "past.csv")
        dialog = tab.get_by_role("dialog")
        dialog.get_by_role("combobox", name="Outcome").select_option("In work")
        dialog.get_by_role("checkbox", name="age").check()
        dialog.get_by_role("button", name="Learn").click()
        expect(tab.locator("#verdict")).to_contain_text("These data show a gain")
        tab.set_input_files("#files-input", list((tmp_path / "cohort").iterdir()))
        expect(tab.locator("#example")).to_contain_text("best score")
        tab.click("#place")
        family(place(tab, "Kent"), "Amin").click()
        expect(tab.locator("#traits")).to_contain_text("raised most by trade")
    assert json.loads((tmp_path / "work/model/model.json").read_text())["barred"] == ["age"]
    assert not list(tmp_path.glob("work/**/past.csv"))
