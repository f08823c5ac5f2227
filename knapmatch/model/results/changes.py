"""What differs between two matchings."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Places
from knapmatch.model.basics.wording import some
from knapmatch.model.building.quantities import required_mapping
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market, core_of


class Change(NamedTuple):
    """`change` is "moved", "gained" or "lost"; or "left", for a family that is no longer in the market."""

    family: Any
    before: Any
    after: Any
    change: str


def diff(market: Market, before: Places, after: Places) -> list[Change]:
    """Who moved, gained or lost a place.

    Parameters
    ----------
    market
        The market of the later matching.
    before, after
        Two matchings, which need not be feasible. `before` may have families and localities that have gone.

    Returns
    -------
    list
        A named tuple of ``family``, ``before``, ``after`` and ``change`` for each, in the market's order.
        The change is ``"moved"``, ``"gained"``, ``"lost"``, or ``"left"`` if the family has left the market.

    Raises
    ------
    InputError
        If `after` names an unknown id.

    Examples
    --------
    >>> diff(Market({"a": 1, "b": 1}, {"S": 1, "T": 1}), {"a": "S", "b": "T"}, {"a": "T", "b": "T"})
    [Change(family='a', before='S', after='T', change='moved')]
    """
    core = core_of(market)
    earlier, changes = Earlier(core, before, "before"), []
    for family, place in core.named(core.assignment(after, "after")).items():
        if (was := earlier.named.get(family)) != place:
            changes.append(
                Change(family, was, place, "gained" if was is None else "lost" if place is None else "moved")
            )
    return changes + [
        Change(family, before[family], None, "left") for family in earlier.left if before[family] is not None
    ]


class GoneSince(UserWarning):
    """An earlier matching names families or localities that the market no longer has."""


class Earlier:
    """An earlier matching in today's market. Ids match as text too, since files hold them so."""

    def __init__(self, core: Core, matching: Places, argument: str) -> None:
        matching = required_mapping(matching, argument)
        families, localities = (
            {str(name): name for name in ids.names} for ids in (core.spec.families, core.spec.localities)
        )
        self.left = [family for family in matching if str(family) not in families]
        self.named = {
            families[str(f)]: None if k is None else localities.get(str(k), k)
            for f, k in matching.items()
            if str(f) in families
        }
        self.closed = list(
            dict.fromkeys(k for k in self.named.values() if k is not None and str(k) not in localities)
        )
        self.places = np.full(core.n, UNPLACED, np.int32)  # one past the last locality, for one that has gone
        for family, place in self.named.items():
            if place is not None:
                self.places[core.spec.families.index[family]] = core.spec.localities.index.get(place, core.m)

    def notes(self) -> list[str]:
        gone = {
            "Ignored, as they have left the market": self.left,
            "No longer in the market, so their families must move": self.closed,
        }
        return [f"{what}: {some(names)}." for what, names in gone.items() if names]


def change_sentences(changes: Sequence[Change], most: int | None = None) -> list[str]:
    counts = Counter(change.change for change in changes)
    wording = {
        "moved": "{0} moves from {1} to {2}.",
        "gained": "{0} gains a place at {2}.",
        "lost": "{0} loses its place at {1}.",
        "left": "{0}, who was at {1}, has left the market.",
    }
    total = f"{counts['moved']:,} moved, {counts['gained']:,} gained a place and {counts['lost']:,} lost one."
    ordered = sorted(changes, key=lambda change: ["lost", "moved", "gained", "left"].index(change.change))
    rest = (
        [f"And {len(changes) - most:,} more, in the files."]
        if most is not None and len(changes) > most
        else []
    )
    return [total, *(wording[change.change].format(*change) for change in ordered[:most]), *rest]
