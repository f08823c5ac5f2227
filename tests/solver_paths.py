"""The solvers that can be tried here, and the paths of the search."""

import dataclasses

import pulp
import pytest

from knapmatch_solvers import rounds, search
from knapmatch_solvers.heuristics import neighbourhoods

HAS_CBC = bool({"PULP_CBC_CMD", "COIN_CMD"} & set(pulp.listSolvers(onlyAvailable=True)))
CBC = pytest.param("cbc", marks=pytest.mark.skipif(not HAS_CBC, reason="CBC is not installed"))
SOLVERS = ["auto", "highs", "scip", "cp-sat", CBC]


def take_path(path, monkeypatch):
    """Send even a small market down one of the search's paths, in steps too small to finish at once."""
    monkeypatch.setattr(search, "_CORE", 0.6)
    if path != "solver":
        monkeypatch.setattr(search, "_FEW_PAIRS", -1)
    if path == "compiled":
        brief = {"first_proposals": 1, "least_proposals": 2000, "bound_steps": (10, 2), "in_doubt": 40}
        monkeypatch.setattr(rounds, "TUNING", dataclasses.replace(rounds.TUNING, **brief))
    if path == "uncompiled":
        monkeypatch.setattr(search, "kernels_ready", lambda _: False)
        monkeypatch.setattr(search, "_MANY_FAMILIES", 0)
    monkeypatch.setattr(neighbourhoods, "_PATIENCE", 1)
