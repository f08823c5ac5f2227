"""Shrinking a set of demands that cannot all be met to one that a person can read."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from knapmatch_solvers.control import Control

T = TypeVar("T")


def shrink(items: Sequence[T], still_fails: Callable[[list[T]], bool], control: Control) -> list[T]:
    """Drop ever smaller runs of items while `still_fails` is proved without them.

    Given time, no single item of the result can be dropped.
    """
    kept = list(items)
    run = max(1, len(items) // 2)
    while control.left:
        size = len(kept)
        first = 0
        while first < len(kept) and control.left:
            rest = kept[:first] + kept[first + run :]
            if still_fails(rest):
                kept = rest
            else:
                first += run
        if run == 1 and len(kept) == size:
            break
        run = max(1, min(run, len(kept)) // 2)
    return kept
