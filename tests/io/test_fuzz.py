"""Whatever a file holds, reading gives a market or an InputError."""

import tempfile
import warnings
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import knapmatch as km
from clean_files import CLEAN, EXPECTED, folder
from markets import EFFORT

PIECES = [
    *",;\t\n\r\"'={}[]:#.%-/\\ \0", "", "\n\n", "\ufeff", "é", "٣", "²", "NA", "Total", "sum", "rank",
    "score", "family", "locality", "size", "house", "1", "0", "1,234", "1e400", "1/0", "nan", "9" * 400,
    "Köln", "Zoë", "all", "null", "true",
]  # fmt: skip
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 25), st.sampled_from(PIECES)), min_size=1, max_size=4
)
MORE = {
    "houses": "locality,house,families\nErie,1 Elm,Zoë,262\n",
    "overrides": "locality,family,class,down to,by\nKöln,Zoë,,007,\nErie,,1,,\n",
    "aliases": "name,means\nCologne,Köln\n",
    "settings": "setting,value\nseed,1\nbands,2\n",
}
TOML = (
    'seed = 1\n[tables]\nfamilies = { file = "families.csv", id = "family", encoding = "utf-8" }\n'
    'localities = "localities.csv"\npreferences = "p.soi"\n[aliases]\na = "b"\n'
    '[dimensions.people]\nsize = ["children", "adults"]\ncapacity = "adults"\n'
)
PREFLIB = "# ALTERNATIVE NAME 1: Erie\n# ALTERNATIVE NAME 2: Köln\n2: {1,2}\n1: 2,1\n"


def edit(path, edits):
    data = path.read_bytes()
    for where, length, piece in edits:
        at = int(where * len(data))
        data = (
            data[:at]
            + piece.encode(("utf-8", "cp1252")[length % 7 == 6], "replace")
            + data[at + length * (length % 2) :]
        )
    path.write_bytes(data)


def outcome(read, *arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return read(*arguments)
        except km.InputError as error:
            assert error.problems
            return None


@pytest.mark.parametrize(
    "name", [*(f"{table}.csv" for table in CLEAN | MORE), "m.toml", "p.soi", "m.json", "m.xlsx"]
)
@settings(max_examples=round(60 * EFFORT))
@given(edits=EDITS)
def test_a_damaged_market(name, edits):
    with tempfile.TemporaryDirectory() as where:
        path = folder(Path(where), MORE)
        (path / "m.toml").write_text(TOML, encoding="utf-8")
        (path / "p.soi").write_text(PREFLIB, encoding="utf-8")
        if name in ("m.json", "m.xlsx"):
            km.write(EXPECTED, path / name)
        edit(path / name, edits)
        market = outcome(km.read, path if name.endswith("csv") else path / name.replace("p.soi", "m.toml"))
        assert market is None or isinstance(market, km.Market)


@pytest.mark.parametrize("kind", ["housing", "regional"])
@settings(max_examples=round(100 * EFFORT))
@given(edits=EDITS, which=st.integers(0, 3))
def test_damaged_tables_of_institutions(kind, edits, which):
    with tempfile.TemporaryDirectory() as where:
        km.write(original := km.synthetic(kind, 3, 3, choices=2), where)
        edit(sorted(Path(where).iterdir())[which], edits)
        assert isinstance(outcome(km.read, where), type(original) | None)


@pytest.mark.parametrize("name", ["m.csv", "m.json"])
@settings(max_examples=round(100 * EFFORT))
@given(edits=EDITS)
def test_a_damaged_matching(name, edits):
    with tempfile.TemporaryDirectory() as where:
        km.write(km.kttc(EXPECTED), path := Path(where, name))
        edit(path, edits)
        matching = outcome(km.read_matching, path, EXPECTED)
        assert matching is None or tuple(matching) == EXPECTED.families
