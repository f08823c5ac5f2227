"""Files that an earlier release wrote. They are never regenerated: a new format gets new files."""

import json
import shutil

import pytest

import knapmatch as km
from conftest import ROOT, quietly
from knapmatch.model.protocol import kind_of

LEDGER, FORMAT = ROOT / "tests/data/ledger-1", ROOT / "tests/data/format-2"
SHARED = {
    "people": ["heads"],
    "grounds": {"Amin": {"Kent": "has a clinic"}},
    "minimums": {"Köln": 1},
    "closed_or_at_least": {"Erie": {"heads": 2}},
    "shared_capacities": {"North": {"localities": ["Erie", "Kent"], "capacity": 9}},
    "together": [["Bako", "Cruz"]],
    "apart": [["Amin", "Diaz"]],
}
OWN = {
    "costs": {},
    "scores": {"group_floors": {"single parent": {"families": ["Cruz", "Diaz"], "mean_score": 0.25}}},
}


def test_a_ledger_of_format_1_opens_whole_and_goes_on(cli, tmp_path):
    year = km.Year.open(shutil.copy(LEDGER / "year.db", tmp_path))
    assert year.matching == {"Amin": "Kent", "Zoë": "Köln", 262: None, "Bako": 7}
    assert year.matching.houses == {"Amin": "Elm St"}
    assert year.room == {"Kent": [0, 0], "Köln": [None, 25 / 6], 7: [0, 1]}
    year.export("export")
    for stored in (LEDGER / "export").iterdir():
        assert (tmp_path / "export" / stored.name).read_bytes() == stored.read_bytes()
    batches = [quietly(f"export/{name}").families for name in ("history", "batch-1", "batch-2", "batch-3")]
    assert batches == [("h1", "h2"), ("Amin", "Zoë", "262"), ("Bako", "Cruz"), ("Diaz",)]
    cli("year", "confirm", "year.db")
    assert year.matching[262] == "Köln" and year.matching["Diaz"] is not None
    assert [year.undo().split()[1] for _ in range(3)] == ["confirmation", "revision", "cancellation"]


@pytest.mark.parametrize("suffix", [".json", ""])
@pytest.mark.parametrize("name", OWN)
def test_files_of_format_2_open_whole(name, suffix):
    market, result = quietly(FORMAT / f"{name}{suffix}"), FORMAT / f"{name}-result.json"
    given, stored = market.to_dict(), json.loads(result.read_text("utf-8"))
    assert {key: given[key] for key in SHARED | OWN[name]} == SHARED | OWN[name]
    assert (
        len(given[name]) == 5 and given["settings"] == quietly(FORMAT / f"{name}.json").to_dict()["settings"]
    )
    assert given["settings"].keys() >= {"steps", "objective"}
    assert kind_of(market).fingerprint() == stored["input_hash"]
    matching = km.read_matching(result, market)
    assert matching == stored["matching"] and km.verify(market, matching, checks="feasible")["feasible"].holds
    changes = km.diff(market, stored["steps"][0]["options"]["keep"], matching)
    assert [change._asdict() for change in changes] == stored["changes"] != []


@pytest.mark.parametrize("name", ["clubs", "clubs.json"])
def test_files_of_format_3_open_whole(name, tmp_path):
    market = quietly(ROOT / "tests/data/format-3" / name)
    assert list(market.to_dict()["settings"]["nouns"]) == ["child", "club"]
    km.write(market, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text())["format_version"] == 3
