"""The benchmarks' synthetic markets stay the ones that the figures were measured on."""

import hashlib
import json
import runpy

import numpy as np
import pytest

from conftest import ROOT

COHORTS = runpy.run_path(str(ROOT / "benchmarks/cohorts.py"))


@pytest.fixture(scope="module")
def reference():
    path = ROOT.parent / "shared/cohorts.py"
    if not path.is_file():
        pytest.skip("the reference generator is not here")
    return runpy.run_path(str(path))


@pytest.mark.parametrize("seed", [0, 1, 7])
@pytest.mark.parametrize("dimensions", [1, 3])
@pytest.mark.parametrize("size", [(2, 1), (5, 9), (300, 20), (3000, 100)])
def test_resettlement_equals_the_reference(reference, size, dimensions, seed):
    ours, theirs = (source["resettlement"](*size, dimensions, seed) for source in (COHORTS, reference))
    assert list(ours) == list(theirs)
    for name in theirs:
        np.testing.assert_array_equal(ours[name], theirs[name], err_msg=name, strict=True)


@pytest.mark.parametrize("seed", [0, 1, 7])
@pytest.mark.parametrize("options", [{}, {"classes": 4}, {"choices": 2, "classes": 3}])
@pytest.mark.parametrize("size", [(1, 1), (3, 40), (200, 10), (1000, 100)])
def test_school_choice_equals_the_reference(reference, size, options, seed):
    ours, theirs = (source["school_choice"](*size, **options, seed=seed) for source in (COHORTS, reference))
    assert json.dumps(ours) == json.dumps(theirs)  # in the same order too
    assert ours == theirs


def checksum(arguments):
    """Arrays are rounded, since the last digit of a draw can differ between platforms."""
    text = json.dumps(arguments, default=lambda array: np.round(array.astype(float), 8).tolist())
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@pytest.mark.parametrize(
    ("kind", "options", "expected"),
    [
        ("resettlement", {}, "1626d2d0938459f7"),
        ("resettlement", {"dimensions": 1, "seed": 1}, "beba4dbcf38f0280"),
        ("school_choice", {}, "870fb08c695dd780"),
        ("school_choice", {"classes": 4, "seed": 1}, "cc78bc6bcb97e1a0"),
    ],
)
def test_checksum(kind, options, expected):
    assert checksum(COHORTS[kind](60, 15, **options)) == expected
