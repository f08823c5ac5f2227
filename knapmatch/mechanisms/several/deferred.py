"""Deferred acceptance where each family takes several places (Roth 1984)."""

import heapq

import numpy as np

from knapmatch.mechanisms.requirements import require_unit_sizes
from knapmatch.model.errors import refusal
from knapmatch.model.several.multi_place import Held, MultiPlaceMarket


def defer_several(several: MultiPlaceMarket) -> Held:
    """Each family applies for its best places that do not clash, and each locality holds its best applicants.

    A family that is refused chooses again from the localities that have not refused it. Where sets do not
    cross, it then keeps all its other applications, and so the result is stable.
    """
    core = several.core
    require_unit_sizes(core, "da", "draft or optimise")
    _require_uncrossed(several)
    choices = core.choices
    held = [list(own) for own in several.pins]
    seats = (core.space.seats[:, 0] - list(map(len, several.members(held)))).tolist()
    positions = np.split(choices.position, choices.start[1:-1])
    untried = [dict(zip(own, positions[f].tolist(), strict=True)) for f, own in enumerate(several.choices)]
    holding: list[list[tuple[int, int]]] = [[] for _ in seats]  # heaps, with the lowest priority on top
    applying = list(range(core.n))
    while applying:
        family = applying.pop()
        if len(held[family]) == several.wanted[family]:
            continue
        locality = next((k for k in untried[family] if several.can_add(family, k, held[family])), None)
        if locality is None:
            continue
        held[family].append(locality)
        applying.append(family)
        heapq.heappush(holding[locality], (-untried[family].pop(locality), family))
        if len(holding[locality]) > seats[locality]:
            _, refused = heapq.heappop(holding[locality])
            held[refused].remove(locality)
            applying.append(refused)
    return held


def _require_uncrossed(several: MultiPlaceMarket) -> None:
    """Refuse a list in which one locality clashes with two others that do not clash with each other."""
    spec = several.spec
    membership = np.zeros((several.core.m, len(spec.one_of)), np.float32)
    for number, members in enumerate(spec.one_of.values()):
        membership[members, number] = 1
    if membership.sum(axis=1).max(initial=0) < 2:
        return
    for family, own in enumerate(several.choices):
        listed = membership[own][membership[own].any(axis=1)]
        clashes = listed @ listed.T > 0
        first = clashes.argmax(axis=1) if len(listed) else np.zeros(0, int)
        if several.wanted[family] > 1 and (clashes != (first[:, None] == first)).any():
            cause = (
                "da cannot honour this market's one_of, whose sets cross in the list of "
                f"{spec.families[family]}, so that the result might not be stable"
            )
            raise refusal(None, cause, cure="use draft or optimise, which can")
