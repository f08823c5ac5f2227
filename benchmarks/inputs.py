"""The markets that are measured. Only the 2017 data comes from outside the repository."""

import os
import warnings
from pathlib import Path

import cohorts
import knapmatch as km

SHARED = Path(os.environ.get("KNAPMATCH_SHARED", Path(__file__).resolve().parents[2] / "shared"))


class Absent(Exception):
    """A case cannot run here."""


def hias(name):
    if not (path := SHARED / f"data/hias-fy17/{name}.toml").exists():
        raise Absent("needs the 2017 data")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return km.read(path)


def resettlement(families, localities):
    return km.Market.from_arrays(**cohorts.resettlement(families, localities))
