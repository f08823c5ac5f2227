"""Placing one batch: by score less price, with trading inside the room that the batch was given."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import chain
from typing import NamedTuple

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import FamilyId, Given, LocalityId, Options, Places
from knapmatch.model.basics.wording import count
from knapmatch.model.errors import InputError
from knapmatch.model.indexed.placement import Placement, score_table
from knapmatch.model.market import Market, core_of, quiet_market
from knapmatch.model.results.figures import room_taken
from knapmatch.optimisation.objectives import objective_names
from knapmatch.optimisation.optimise import optimise
from knapmatch.pipeline.chains import plan
from knapmatch.pipeline.recipe import Planned
from knapmatch.pipeline.results import Run
from knapmatch.pipeline.running import run_planned
from knapmatch.year.batches import in_year_terms
from knapmatch.year.futures import TUNING, Sample, estimated_arrivals, room_prices
from knapmatch.year.record import Batches
from knapmatch.year.rules import as_given
from knapmatch.year.state import Amounts, YearState
from knapmatch.year.status import shortfall_sentences

_NO_MORE = "All the families expected have come, so no room is held back. If more will, raise that number."
_PACED = "Each locality was offered only its even share so far, unless a family would otherwise have waited."
_MARGINS = (1, 2, 4, 8, 16)  # over an even share, in families of the usual size, that are tried in turn


class Outlook(NamedTuple):
    """What a batch is placed in view of."""

    prices: dict[LocalityId, list[float]]
    arrived: int  # with this batch
    expected: int


def outlook_for(market: Market, state: YearState, seen: Sample) -> Outlook:
    """Price the room that is left. `seen` are the families that futures are drawn from, this batch's too."""
    arrived = len({*state.families, *market.families})
    expected = estimated_arrivals(state.capacities, seen) if state.expected is None else state.expected
    random = np.random.default_rng([state.seed, len(state.batches)])
    localities = list(state.capacities)
    if len(seen.sizes) > (most := TUNING.most_pairs // max(len(localities), 1)):
        seen = seen.only(random.choice(len(seen.sizes), most, replace=False))
    prices = room_prices(state.room(), Sample.of(market, localities), seen, expected - arrived, random)
    return Outlook(dict(zip(localities, prices.round(12).tolist(), strict=True)), arrived, expected)


def proposal(
    market: Market,
    state: YearState,
    outlook: Outlook,
    steps: Given,
    pace: bool,
    notes: Sequence[str] = (),
    **limits: Given,
) -> Run:
    """One run of the steps, and then of `fill` if anyone still fits. `limits` are its gap and time limit."""
    first, *later = plan(market, steps, False)
    first = _priced(first, market, outlook)
    if outlook.arrived >= outlook.expected:
        first = _meeting_minimums(first, market, state, limits)
    offered = _at_even_pace(market, state, outlook, limits) if pace else market
    if offered is not market:
        first = dataclasses.replace(first, room=lambda _: offered.to_dict()["capacities"])
    chain = [
        first,
        *(dataclasses.replace(step, room=lambda m: room_taken(core_of(market), m)) for step in later),
    ]
    if not (first.options.get("listed_only") or first.options.get("require")):
        (fill,) = plan(market, "fill", True)
        chain.append(dataclasses.replace(fill, is_optional=True))
    result = run_planned(market, chain, ["feasible"], **limits)

    is_priced = "room_prices" in first.options
    notes = [
        *notes,
        *state.overdrawn(),
        *shortfall_sentences(state),
    ]
    if core_of(market).spec.scores is not None:
        notes += _on_prices(state, outlook, is_priced)
    if offered is not market:
        notes.append(_PACED)
    placing, *rest = result.steps
    result = dataclasses.replace(
        result, steps=(dataclasses.replace(placing, notes=(*placing.notes, *notes)), *rest)
    )
    if not is_priced or result.matching is None or placing.matching is None:
        return result
    remarks = held_back(market, offered, result.matching, outlook)
    untraded = {f: text for f, text in remarks.items() if result.matching[f] == placing.matching[f]}
    return dataclasses.replace(result, remarks=untraded)


def _is_optimise(step: Planned) -> bool:
    return step.name == "optimise" and not step.own


def _priced(first: Planned, market: Market, outlook: Outlook) -> Planned:
    """The first step with the room priced. People come first, so that nobody waits for a price's sake."""
    core = core_of(market)
    if not _is_optimise(first) or core.spec.scores is None:
        return first
    names = objective_names(core, first.options.get("objective", "score"))
    options = {
        **first.options,
        "objective": names if names[0] in ("people", "families") else ["people", *names],
    }
    if {"score", "cost"} & set(names):
        options["room_prices"] = outlook.prices
    return dataclasses.replace(first, options=options)


def _meeting_minimums(first: Planned, market: Market, state: YearState, limits: Options) -> Planned:
    """The first step with a demand for what the year's minimums still lack, if this batch can give it."""
    lacking = {locality: as_given(gaps) for locality, gaps in state.shortfalls().items()}
    if not lacking or not _is_optimise(first) or first.options.get("minimums"):
        return first
    met: dict[LocalityId, Given] = {}
    for locality, least in lacking.items():
        if optimise(market, "families", minimums=met | {locality: least}, **limits).matching is not None:
            met[locality] = least
    return dataclasses.replace(first, options=first.options | {"minimums": met}) if met else first


def _on_prices(state: YearState, outlook: Outlook, is_priced: bool) -> Iterator[str]:
    if outlook.arrived >= outlook.expected:
        yield _NO_MORE
    elif not is_priced:
        yield "This placement does not seek the best score, so room is not priced for later arrivals."
    else:
        how = "as estimated from the quotas" if state.expected is None else "as you expect"
        to_come = count(outlook.expected - outlook.arrived, "more family", "more families")
        yield f"Room is priced for {to_come}, {how}."


def even_shares(state: YearState, part: Fraction, margin: Sequence[Fraction]) -> dict[LocalityId, Amounts]:
    """The room that would bring each locality to that part of its quota, with a margin."""

    def share(
        left: Fraction | None, quota: Fraction | None, used: Fraction, extra: Fraction
    ) -> Fraction | None:
        if left is None or quota is None:
            return None
        return min(left, max(quota * part + extra - used, Fraction(0)))

    return {
        k: list(map(share, room, state.capacities[k], state.used(k), margin))
        for k, room in state.room().items()
    }


def _at_even_pace(market: Market, state: YearState, outlook: Outlook, limits: Options) -> Market:
    """The market with the least margin over even shares in which as many people are placed as with none."""
    core = core_of(market)
    most = optimise(market, "people", **limits).objective
    if most is None:
        return market
    part = Fraction(outlook.arrived, max(outlook.expected, outlook.arrived, 1))
    totals = zip(core.space.sizes.sum(axis=0), core.spec.scale, strict=True)
    usual = [Fraction(int(total), unit * max(core.n, 1)) for total, unit in totals]
    for families in _MARGINS:
        margin = [Fraction(math.ceil(families * size)) for size in usual]
        with contextlib.suppress(InputError):  # the pins may not fit
            paced = market.replace(capacities=even_shares(state, part, margin))
            if (optimise(paced, "people", **limits).objective or 0) >= most:
                return paced
    return market


def held_back(market: Market, offered: Market, matching: Places, outlook: Outlook) -> dict[FamilyId, str]:
    """A remark for each family that would score higher, but for that room's price or the even pace."""
    core = core_of(market)
    spec = core.spec
    assignment = core.assignment(matching)
    placement = Placement(core, assignment)
    placed = np.flatnonzero((assignment != UNPLACED) & core.space.unpinned)
    prices = np.array([outlook.prices[k] for k in spec.localities.names]).reshape(core.space.capacities.shape)
    charges = core.space.plain_sizes[placed] @ prices.T
    offer = core_of(offered).space
    spare = offer.capacities - offer.loads(assignment)
    better = "would cost less" if spec.has_costs else "would score higher"
    remarks = {}
    for family, scores, charged in zip(placed.tolist(), score_table(core, placed), charges, strict=True):
        place = int(assignment[family])
        gains = scores - scores[place]
        is_withheld = (offer.sizes[family] > spare).any(axis=1)
        held = np.flatnonzero((gains > 0) & (is_withheld | (gains <= charged - charged[place])))
        for locality in held[np.argsort(-gains[held], kind="stable")].tolist():
            if placement.allows([(family, place, locality)]):
                name = spec.localities[locality]
                remarks[spec.families[family]] = f"{name} {better}, but its room is held for later arrivals"
                break
    return remarks


class Foresight:
    """It remembers its last answer, since a batch is often proposed several times over."""

    def __init__(self) -> None:
        self._last: tuple[str, YearState, Outlook] | None = None

    def outlook(self, key: str, batch: Market, market: Market, state: YearState, batches: Batches) -> Outlook:
        """`key` names the batch, and `market` is that batch as it can be placed in this state."""
        last = self._last
        if last is None or last[0] != key or last[1] is not state:
            last = self._last = key, state, outlook_for(market, state, _seen(batch, state, batches))
        return last[2]


def _seen(batch: Market, state: YearState, batches: Batches) -> Sample:
    """The batch, the history, and as many earlier batches as futures can be drawn from, the latest first."""
    keys = [*filter(None, [state.history]), *dict.fromkeys(reversed(state.batches))]
    samples: list[Sample] = []
    for each in chain([batch], map(batches, keys)):
        samples.append(Sample.of(quiet_market(in_year_terms(each, state)), list(state.capacities)))
        if len(samples) > 2 and sum(sample.scores.size for sample in samples) > TUNING.most_pairs:
            break
    return Sample.joined(samples)
