"""What differs between two matchings."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import FamilyId, LocalityId, Places
from knapmatch.model.basics.wording import some
from knapmatch.model.building.quantities import required_mapping
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market, core_of


class Change(NamedTuple):
    """One family's change: "moved", "gained", "lost", or "left" if it is no longer in the market."""

    family: FamilyId
    before: LocalityId
    after: LocalityId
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
    earlier = Earlier(core, before, "before")
    changes = []
    for family, place in core.named(core.assignment(after, "after")).items():
        was = earlier.named.get(family)
        if was == place:
            continue
        if was is None:
            change = "gained"
        elif place is None:
            change = "lost"
        else:
            change = "moved"
        changes.append(Change(family, was, place, change))
    for family in earlier.left:
        if before[family] is not None:
            changes.append(Change(family, before[family], None, "left"))
    return changes


class GoneSince(UserWarning):
    """An earlier matching names families or localities that the market no longer has."""


class Earlier:
    """An earlier matching in today's market. Ids match as text too, since files hold them so."""

    def __init__(self, core: Core, matching: Places, argument: str) -> None:
        matching = required_mapping(matching, argument)
        families = {str(name): name for name in core.spec.families.names}
        localities = {str(name): name for name in core.spec.localities.names}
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
        """Say which families and localities of the earlier matching have gone."""
        gone = {
            "Ignored, as they have left the market": self.left,
            "No longer in the market, so their families must move": self.closed,
        }
        return [f"{what}: {some(names)}." for what, names in gone.items() if names]


def change_sentences(changes: Sequence[Change], most: int | None = None) -> list[str]:
    """Give the totals, and then a sentence for each of up to `most` changes, losses first."""
    counts = Counter(change.change for change in changes)
    wording = {
        "moved": "{0} moves from {1} to {2}.",
        "gained": "{0} gains a place at {2}.",
        "lost": "{0} loses its place at {1}.",
        "left": "{0}, who was at {1}, has left the market.",
    }
    total = f"{counts['moved']:,} moved, {counts['gained']:,} gained a place and {counts['lost']:,} lost one."
    ordered = sorted(changes, key=lambda change: ["lost", "moved", "gained", "left"].index(change.change))
    sentences = [total, *(wording[change.change].format(*change) for change in ordered[:most])]
    if most is not None and len(changes) > most:
        sentences.append(f"And {len(changes) - most:,} more, in the files.")
    return sentences
