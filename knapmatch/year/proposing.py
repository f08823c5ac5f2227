"""Placing one batch: by score less price, with trading inside the room that the batch was given."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from knapmatch.certificates.verify import verify
from knapmatch.mechanisms.budgeted.fill import fill
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import FamilyId, Given, LocalityId, Options, Places
from knapmatch.model.basics.wording import count
from knapmatch.model.errors import InputError
from knapmatch.model.market import Market, core_of
from knapmatch.model.rooms.placement import Placement, score_table
from knapmatch.optimisation.objectives import objective_names
from knapmatch.optimisation.optimise import optimise
from knapmatch.pipeline.advice import ROOM_LEFT
from knapmatch.pipeline.chains import plan
from knapmatch.pipeline.recipe import Planned
from knapmatch.pipeline.results import Run
from knapmatch.pipeline.running import run
from knapmatch.year.futures import TUNING, Sample, estimated_arrivals, room_prices
from knapmatch.year.state import Amounts, YearState

_NO_MORE = "All the families expected have come, so no room is held back. If more will, revise the year."


class Outlook(NamedTuple):
    """What a batch is placed in view of."""

    prices: dict[LocalityId, list[float]]
    arrived: int  # with this batch
    expected: int


def outlook_for(market: Market, state: YearState, seen: Sample) -> Outlook:
    """`seen` are the families that futures are drawn from, this batch's among them."""
    arrived = len({*state.families, *market.families})
    expected = estimated_arrivals(state.capacities, seen) if state.expected is None else state.expected
    random, localities = np.random.default_rng([state.seed, len(state.batches)]), list(state.capacities)
    if len(seen.sizes) > (most := TUNING.most_pairs // max(len(localities), 1)):
        seen = seen.only(random.choice(len(seen.sizes), most, replace=False))
    prices = room_prices(state.room(), Sample.of(market, localities), seen, expected - arrived, random)
    return Outlook(dict(zip(localities, prices.round(12).tolist(), strict=True)), arrived, expected)


def proposal(
    market: Market, state: YearState, outlook: Outlook, steps: Given, pace: bool, **settings: Given
) -> Run:
    """`settings` go to `run`."""
    first, *later = (
        (step.recipe.function, step.options)
        for step in priced_chain(plan(market, steps, False), market, outlook)
    )
    is_priced = "room_prices" in first[1]
    offered = _at_even_pace(market, state, outlook, settings) if pace else market
    parts = [run(offered, [first], checks=[], **settings)]
    if later and parts[0].matching is not None:
        given = market.replace(capacities=loads_of(market, parts[0].matching))
        parts.append(run(given, later, start=parts[0].matching, checks=[], **settings))
    if (matching := parts[-1].matching) is not None and len(fill(market, matching).trades):
        parts.append(run(market, "fill", start=matching, checks=[], **settings))
    done = [
        dataclasses.replace(step, notes=tuple(n for n in step.notes if not n.startswith(ROOM_LEFT)))
        for part in parts
        for step in part.steps
    ]
    notes = [*state.overdrawn(), *_notes(state, outlook, is_priced, offered is not market)]
    done[0] = dataclasses.replace(done[0], notes=(*done[0].notes, *notes))
    result = dataclasses.replace(parts[0], market=market, status=parts[-1].status, steps=tuple(done))
    if result.matching is None:
        return result
    checks = verify(market, result.matching, checks=["feasible"])
    remarks = held_back(market, offered, result.matching, outlook) if is_priced else {}
    untraded = {
        f: text for f, text in remarks.items() if result.matching[f] == (parts[0].matching or {}).get(f)
    }
    return dataclasses.replace(result, certificates=checks, remarks=untraded)


def priced_chain(chain: list[Planned], market: Market, outlook: Outlook) -> list[Planned]:
    """People come first, so that nobody waits for the sake of a price."""
    first, core = chain[0], core_of(market)
    if first.own or first.name != "optimise" or core.spec.scores is None:
        return chain
    names = objective_names(core, first.options.get("objective", "score"))
    options = {"objective": names if names[0] in ("people", "families") else ["people", *names]}
    prices = {"room_prices": outlook.prices} if {"score", "cost"} & set(names) else {}
    return [dataclasses.replace(first, options={**first.options, **options, **prices}), *chain[1:]]


def _notes(state: YearState, outlook: Outlook, is_priced: bool, is_paced: bool) -> Iterator[str]:
    if outlook.arrived >= outlook.expected:
        yield _NO_MORE
    elif not is_priced:
        yield "The first step does not maximise the score, so room is not priced for later arrivals."
    else:
        how = "as estimated from the quotas" if state.expected is None else "as you expect"
        yield (
            f"Room is priced for "
            f"{count(outlook.expected - outlook.arrived, 'more family', 'more families')}, {how}."
        )
    if is_paced:
        yield (
            "Each locality was offered only its even share so far, unless a family would otherwise have "
            "waited."
        )


def loads_of(market: Market, matching: Places) -> dict[LocalityId, Amounts]:
    core = core_of(market)
    loads = core.space.loads(core.assignment(matching)).tolist()
    return {
        core.spec.localities[k]: [Fraction(*part) for part in zip(loads[k], core.spec.scale, strict=True)]
        for k in core.spec.localities.given
    }


def even_shares(state: YearState, part: Fraction, margin: Sequence[Fraction]) -> dict[LocalityId, Amounts]:
    """The room that would bring each locality to that part of its quota, with a margin."""
    used = state.used()
    return {
        k: [
            None
            if left is None or quota is None
            else min(left, max(quota * part + extra - taken, Fraction(0)))
            for left, quota, taken, extra in zip(room, state.capacities[k], used[k], margin, strict=True)
        ]
        for k, room in state.room().items()
    }


def _at_even_pace(market: Market, state: YearState, outlook: Outlook, settings: Options) -> Market:
    """The market with the least margin over even shares in which as many people are placed as with none."""
    core = core_of(market)
    most = optimise(market, "people", **settings).objective
    part = Fraction(outlook.arrived, max(outlook.expected, outlook.arrived, 1))
    usual = [
        Fraction(int(total), unit * max(core.n, 1))
        for total, unit in zip(core.space.sizes.sum(axis=0), core.spec.scale, strict=True)
    ]
    for families in (1, 2, 4, 8, 16) if most is not None else ():
        with contextlib.suppress(InputError):  # the pins may not fit
            paced = market.replace(
                capacities=even_shares(
                    state, part, [math.ceil(families * size) + Fraction(0) for size in usual]
                )
            )
            if (optimise(paced, "people", **settings).objective or 0) >= (most or 0):
                return paced
    return market


def held_back(market: Market, offered: Market, matching: Places, outlook: Outlook) -> dict[FamilyId, str]:
    """For each family that would be at a higher score, but for that room's price or the even pace."""
    core = core_of(market)
    assignment, spec = core.assignment(matching), core.spec
    placed, placement = (
        np.flatnonzero((assignment != UNPLACED) & core.space.unpinned),
        Placement(core, assignment),
    )
    prices = np.array([outlook.prices[k] for k in spec.localities.names]).reshape(core.space.capacities.shape)
    charges = core.space.plain_sizes[placed] @ prices.T
    offer = core_of(offered).space
    spare = offer.capacities - offer.loads(assignment)
    remarks = {}
    for family, scores, charged in zip(placed.tolist(), score_table(core, placed), charges, strict=True):
        gains = scores - scores[assignment[family]]
        is_withheld = (offer.sizes[family] > spare).any(axis=1)
        held = np.flatnonzero((gains > 0) & (is_withheld | (gains <= charged - charged[assignment[family]])))
        moves = (
            [(family, int(assignment[family]), k)]
            for k in held[np.argsort(-gains[held], kind="stable")].tolist()
        )
        if move := next(filter(placement.allows, moves), None):
            better = "would cost less" if spec.has_costs else "would score higher"
            remarks[spec.families[family]] = (
                f"{spec.localities[move[0][2]]} {better}, but its room is held for later arrivals"
            )
    return remarks
