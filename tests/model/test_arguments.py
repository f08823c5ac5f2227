"""Each argument of a market is declared once, and everything else follows from that."""

import inspect
import re
import shutil
import subprocess
import sys

import pytest

import knapmatch as km
from conftest import ROOT
from knapmatch.model.arguments.registry import BY_NAME

USE_OF_THE_NEW_CONDITION = """
import json
import knapmatch as km

market = km.Market(
    {"Amin": 1, "Bako": 1},
    {"Kent": 1, "Erie": 1},
    scores={"Amin": {"Kent": 9, "Erie": 1}, "Bako": {"Kent": 1, "Erie": 2}},
    preferences={"Amin": ["Kent", "Erie"], "Bako": ["Erie", "Kent"]},
    away={"Amin": "Kent"},
)
for name in "market.json", "tables", "market.xlsx":
    km.write(market, name)
    assert km.read(name).to_dict()["away"] == {"Amin": "Kent"}, name
assert json.load(open("market.json"))["format_version"] == 4
kept = km.kttce(market, {"Amin": "Erie", "Bako": "Kent"})
assert kept["Amin"] == "Erie" and km.kttce(market.replace(away=None), kept)["Amin"] == "Kent"
assert km.optimise(market, solver="highs").matching["Amin"] != "Kent"
print(km.explain(market, {"Amin": "Erie", "Bako": None}, "Amin"))
km.da(market)
"""


def test_the_constructor_names_every_argument():
    named = set(inspect.signature(km.Market).parameters) - {"sizes", "capacities", "dimensions", "registered"}
    assert named == set(BY_NAME)
    with pytest.raises(TypeError, match=r"'togther'.*together"):
        km.Market({}, {}, togther=[])


def test_a_condition_takes_one_file_and_one_registration(tmp_path):
    manual = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    folder = shutil.copytree(ROOT / "knapmatch", tmp_path / "knapmatch") / "model/arguments"
    (folder / "away.py").write_text(re.search(r"```python file=away.py(.*?)```", manual, re.DOTALL)[1])
    registry = (folder / "registry.py").read_text(encoding="utf-8")
    registry = registry.replace("import admissions,", "import admissions, away,")
    (folder / "registry.py").write_text(
        registry.replace("GROUP_FLOORS,", "GROUP_FLOORS, away.AWAY,"), "utf-8"
    )
    command = [sys.executable, "-c", USE_OF_THE_NEW_CONDITION]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert "da cannot honour this market's away" in done.stderr
    assert "Amin from Kent" in done.stdout
