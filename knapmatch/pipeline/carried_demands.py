"""Making the first step's demands, and the places that it kept, last through the steps after it."""

import dataclasses

import numpy as np

from knapmatch.model.arguments.registry import with_arguments
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.changes import Earlier
from knapmatch.model.errors import Problems
from knapmatch.model.market import core_of, market_of
from knapmatch.model.matching import Matching
from knapmatch.model.protocol import AnyMarket, kind_of
from knapmatch.pipeline.recipe import Planned


def demanding_market(market: AnyMarket, first: Planned) -> AnyMarket:
    """The market with the minimums and group floors of the first step as conditions of its own."""
    given = {name: first.options[name] for name in ("minimums", "group_floors") if first.options.get(name)}
    if first.own or not given or (core := kind_of(market).assignment_core) is None:
        return market
    spec = core.spec
    added = with_arguments(spec, dict.fromkeys(("minimums", "group_floors")) | given, Problems())
    minimums = {
        k: [*spec.minimums.get(k, ()), *added.minimums.get(k, ())] for k in {*spec.minimums, *added.minimums}
    }
    floors = {
        **spec.group_floors,
        **{
            f"{name} (demanded)" if name in spec.group_floors else name: floor
            for name, floor in added.group_floors.items()
        },
    }
    return market_of(dataclasses.replace(spec, minimums=minimums, group_floors=floors))


def market_for(
    planned: Planned, market: AnyMarket, demanding: AnyMarket, start: Matching | None
) -> AnyMarket:
    """The market for a step: `demanding`, if the step can keep its conditions and its start meets them."""
    if (
        demanding is market
        or start is None
        or not planned.recipe.keeps_conditions(core := core_of(demanding))
    ):
        return market
    assignment = core.assignment(start)
    return market if any(each.broken(assignment) for each in core.conditions) else demanding


def with_kept_pinned(market: AnyMarket, first: Planned, result: Matching | None) -> AnyMarket:
    """After a step that kept an earlier matching, pin those who stayed, so that only the others may trade."""
    core = kind_of(market).assignment_core
    if first.own or first.options.get("keep") is None or result is None or core is None:
        return market
    places = Earlier(core, first.options["keep"], "keep").places
    stayed = np.flatnonzero((places == core.assignment(result)) & (places != UNPLACED)).tolist()
    pinned = {**core.spec.pinned, **{family: int(places[family]) for family in stayed}}
    return market_of(dataclasses.replace(core.spec, pinned=dict(sorted(pinned.items()))))
