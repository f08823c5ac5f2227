"""Numbers that strain the solvers must not lead to a false proof."""

import numpy as np
import pytest

import knapmatch as km
from solver_paths import CBC, SOLVERS


def test_a_size_with_many_digits_hides_no_stable_matching():
    lists = "ST S SR TS TRS TS ST T RST TRS"

    def market(last):
        return km.Market(
            dict(zip("abcdefghij", [4, 5, 4, 2, 3, 4, 4, 1, 4, last], strict=True)),
            {"R": 6.5, "S": 17.5, "T": 15.5},
            preferences={f: list(row) for f, row in zip("abcdefghij", lists.split(), strict=True)},
            priorities={"R": list("ceiahdjbgf"), "S": list("dbfjichega"), "T": list("hagifedjbc")},
        )

    expected = set(km.all_stable(market(3)))
    assert len(expected) == 2 and set(km.all_stable(market(3.0000000001))) == expected


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("never", [-1e9, -1e12])
def test_a_huge_negative_score_does_not_drown_the_others(solver, never):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        sizes, scores = rng.integers(1, 6, 20), rng.random((20, 3))
        scores[0, 0] = np.nan
        expected = km.optimise(km.Market.from_arrays(sizes, [15] * 3, scores), gap=0).objective
        scores[0, 0] = never
        best = km.optimise(km.Market.from_arrays(sizes, [15] * 3, scores), solver=solver, gap=0.01)
        assert best.status == "optimal" and best.objective - 1e-6 <= expected <= best.bound + 1e-6


@pytest.mark.parametrize("solver", [CBC])
def test_cbc_works_in_a_folder_with_a_space_and_leaves_nothing_there(solver, tmp_path, monkeypatch):
    (folder := tmp_path / "My Files").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    assert km.optimise(km.Market({"a": 2, "b": 3}, {"S": 4}), "people", solver=solver).objective == 3
    assert not list(folder.iterdir())
