"""A guaranteed place: the family ends there, or somewhere that it lists as better."""

from collections.abc import Iterator

import numpy as np

from knapmatch.model.basics.lists import UNPLACED, Lists
from knapmatch.model.basics.types import Assignment, Indices, Mask
from knapmatch.model.spec import Spec


def ending_at_guarantees(lists: Lists, guaranteed: Indices) -> Lists:
    """End each list with its family's `guaranteed` locality, after those that it lists as better."""
    owners = lists.owners()
    level = np.zeros(len(guaranteed), lists.values.dtype)  # of the guaranteed locality
    np.maximum.at(level, owners, lists.values + 1)
    is_own = lists.items == guaranteed[owners]
    level[owners[is_own]] = lists.values[is_own]
    stays = (guaranteed[owners] == UNPLACED) | (lists.values < level[owners])
    holders = np.flatnonzero(guaranteed != UNPLACED)
    return Lists.from_pairs(
        len(guaranteed),
        np.append(owners[stays], holders),
        np.append(lists.items[stays], guaranteed[holders]),
        np.append(lists.values[stays], level[holders]),
    )


def honours(spec: Spec, family: int, localities: Indices) -> Mask:
    """Flag the localities that are as good as a family's guarantee, by what the user stated."""
    own = spec.guaranteed[family]
    if spec.preferences is None:
        return np.asarray(localities == own)
    listed, levels = spec.preferences.row(family)
    better = listed[levels < levels[listed == own][0]] if own in listed else listed
    return np.asarray((localities[:, None] == np.append(better, own)).any(axis=1))


def broken_guarantees(spec: Spec, assignment: Assignment) -> Iterator[tuple[int, str]]:
    """Yield each family that has lost its guaranteed place for nothing better, with a sentence."""
    for family, locality in spec.guaranteed.items():
        place = assignment[family]
        if place != locality and not honours(spec, family, assignment[[family]])[0]:
            now = "is unplaced" if place == UNPLACED else f"is at {spec.localities[place]}"
            promise = f"is guaranteed {spec.localities[locality]} or a place that it prefers"
            yield family, f"{spec.families[family]} {promise}, but {now}."
