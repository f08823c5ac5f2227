"""One small market, as tidy files and as what they must be read as."""

import knapmatch as km
from knapmatch.model.protocol import kind_of

CLEAN = {
    "families": "family,children,adults\nZoë,2,2\n007,0,1\n262,1,1.5\n",
    "localities": "locality,children,adults\nKöln,2,3\nErie,4,2\n",
    "scores": "family,Köln,Erie\nZoë,0.9,0.6\n007,0.4,NA\n262,0.125,0.25\n",
    "compatibility": "family,Köln,Erie\nZoë,1,1\n007,1,1\n262,0,1\n",
    "preferences": "family,first,second\nZoë,Erie,Köln\n007,Köln\n262,Erie\n",
    "priorities": "locality,first,second\nKöln,007,Zoë\n",
    "pinned": "family,locality\n007,Köln\n",
    "consent": "family\n262\n",
}
EXPECTED = km.Market(
    dimensions=["children", "adults"],
    sizes={"Zoë": [2, 2], "007": [0, 1], "262": [1, 1.5]},
    capacities={"Köln": [2, 3], "Erie": [4, 2]},
    scores={"Zoë": {"Köln": 0.9, "Erie": 0.6}, "007": {"Köln": 0.4}, "262": {"Köln": 0.125, "Erie": 0.25}},
    incompatible=[("262", "Köln")],
    preferences={"Zoë": ["Erie", "Köln"], "007": ["Köln"], "262": ["Erie"]},
    priorities={"Köln": ["007", "Zoë"]},
    pinned={"007": "Köln"},
    consent=["262"],
)


def input_hash(market):
    return kind_of(market).fingerprint()


def folder(path, tables=None, change=lambda text: text, encoding="utf-8"):
    for name, text in (CLEAN | (tables or {})).items():
        (path / f"{name}.csv").write_bytes(change(text).encode(encoding))
    return path


def assert_expected(market):
    assert input_hash(market) == input_hash(EXPECTED)
