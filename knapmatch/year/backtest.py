"""Replaying a market as a year, with no sight of the future."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import get_args

import numpy as np

from knapmatch.model.arguments.conditions import TOGETHER
from knapmatch.model.arguments.registry import BY_NAME, only, stated, stated_conditions
from knapmatch.model.basics.choices import Policy
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.numbers import whole_number
from knapmatch.model.basics.types import FamilyId, Frame, Given, JsonObject, Places
from knapmatch.model.basics.wording import some
from knapmatch.model.errors import InputError, Problems, choose, refusal
from knapmatch.model.market import Market, core_of, quiet_market
from knapmatch.model.matching import Matching
from knapmatch.model.results.figures import room_taken
from knapmatch.optimisation.optimise import optimise
from knapmatch.simulation.workers import played
from knapmatch.year.batches import in_year_terms
from knapmatch.year.changes import confirmation
from knapmatch.year.futures import Sample
from knapmatch.year.ledger import Entry
from knapmatch.year.market_now import batch_now
from knapmatch.year.placing import outlook_for, proposal
from knapmatch.year.starting import usable_history
from knapmatch.year.state import YearState
from knapmatch_solvers.control import Control, Counted, counting

POLICIES: tuple[Policy, ...] = get_args(Policy)

_MEASURES = ("score", "share_of_hindsight", "people_placed", "families_placed", "unevenness")


@dataclass(frozen=True)
class Replay:
    """All that a worker needs in order to play one round."""

    market: Market
    batches: int
    history: Market | None
    seed: int
    hindsight: Matching


def backtest(
    market: Market,
    batches: int = 52,
    history: Market | None = None,
    rounds: int = 10,
    seed: int = 0,
    *,
    policies: Sequence[Policy] = ("look ahead", "greedy", "proportional", "hindsight"),
    workers: int | None = None,
    client: Given = None,
    progress: Callable[[int, int], None] | None = None,
) -> Frame:
    """Let a market's families arrive in random order, and compare ways of placing them batch by batch.

    Parameters
    ----------
    market
        A market with scores. Its capacities are the year's quotas, and its number of families is known.
    batches, history
        How many batches the year has, and earlier families as for `Year.create`.
    rounds, seed
        How many random orders are tried. Pinned families come first; those kept together or apart, at once.
    policies
        ``"look ahead"`` is `Year.propose`, and ``"look ahead, even pace"`` the same with ``pace``.
        ``"greedy"`` takes each batch's best score. ``"proportional"`` does so within an even share of the
        quota that is left (the 2020 paper, Section 3). ``"hindsight"`` is the best score for the whole year.
    workers, client, progress
        As for `simulate`.

    Returns
    -------
    pandas.DataFrame
        A row for each policy, with the means of ``score``, ``share_of_hindsight``, ``people_placed``,
        ``families_placed`` and ``unevenness``: the share of the year's people by which localities were ahead
        of or behind a steady intake, on average.
        ``attrs["scores"]`` has each one's mean score after each batch.

    Raises
    ------
    InputError
        If the market has no scores, or has a condition that only a whole year can meet.

    Examples
    --------
    >>> import knapmatch as km
    >>> frame = km.backtest(km.synthetic("resettlement", 20, 3), batches=4, rounds=1, workers=1)
    >>> list(frame.index)
    ['look ahead', 'greedy', 'proportional', 'hindsight']
    """
    import pandas as pd

    spec = core_of(market).spec
    control = Control(listener=counting(progress))
    if spec.scores is None or spec.has_costs:
        raise InputError("a backtest compares total scores, and this market has none")
    if unkept := [name for name in stated_conditions(spec) if not BY_NAME[name].holds_by_batch]:
        raise refusal(
            None, f"a backtest cannot honour {some(unkept)}, which no one batch can meet", cure="use optimise"
        )
    if unkept := stated(spec, "admissions"):
        raise refusal(None, f"a year cannot hold {some(unkept)}", cure="use da, which honours them")
    names = [choose("a policy", name, POLICIES) for name in policies]
    tasks = [(name, number) for number in range(whole_number("rounds", rounds, 1)) for name in names]
    batches = whole_number("batches", batches, 1)
    seed = whole_number("seed", seed)
    history = None if history is None else usable_history(history, _opening(market, seed))
    if (best := optimise(market).matching) is None:
        raise InputError("no placement of the whole year was found")
    records = []
    with contextlib.closing(
        played(
            _play,
            Replay(market, batches, history, seed, best),
            tasks,
            workers and whole_number("workers", workers, 1),
            client,
        )
    ) as results:
        for record in results:
            records.append(record)
            control.report(Counted(len(records), len(tasks)))
    every = pd.DataFrame(records).sort_values("round").groupby("policy")
    frame = every[list(_MEASURES)].mean().loc[names]
    frame.attrs["scores"] = {
        name: np.mean(every.get_group(name)["scores"].tolist(), axis=0).tolist() for name in names
    }
    return frame


def _opening(market: Market, seed: int) -> YearState:
    spec = core_of(market).spec
    capacities = {spec.localities[k]: list(spec.capacities[k]) for k in spec.localities.given}
    return YearState(list(market.dimensions), capacities, len(market.families), seed)


def _arrivals(market: Market, batches: int, random: np.random.Generator) -> list[list[FamilyId]]:
    spec = core_of(market).spec
    turn = np.empty(len(spec.families), int)
    for number, families in enumerate(np.array_split(random.permutation(len(turn)), batches)):
        turn[families] = number
    turn[list(spec.pinned)] = 0
    links = [[spec.families[family] for family in each] for each in (*spec.together, *spec.apart)]
    for linked in TOGETHER.checked(spec, links, Problems()):
        turn[linked] = turn[linked].min()
    return [[spec.families[f] for f in np.flatnonzero(turn == number)] for number in range(batches)]


def _play(replay: Replay, policy: str, number: int) -> JsonObject:
    market = replay.market
    arrivals = _arrivals(market, replay.batches, np.random.default_rng([replay.seed, number]))
    placed: list[Places]
    if policy == "hindsight":
        placed = [{family: replay.hindsight[family] for family in families} for families in arrivals]
    else:
        placed = list(_batch_by_batch(replay, policy, arrivals, replay.seed + number))
    core = core_of(market)
    so_far = np.full(len(market.families), UNPLACED)
    scores, intakes = [], []
    for places in placed:
        so_far = np.maximum(so_far, core.assignment(places))
        scores.append(float(core.scores(so_far).sum()))
        intakes.append(np.bincount(so_far + 1, core.space.people, core.m + 1)[1:])
    steady = np.outer(np.arange(1, len(placed) + 1) / len(placed), intakes[-1])
    best = float(core.scores(core.assignment(replay.hindsight)).sum())
    unevenness = np.abs(np.array(intakes) - steady).sum(axis=1).mean() / (intakes[-1].sum() or 1)
    figures = (
        scores[-1],
        scores[-1] / best if best else 1.0,
        intakes[-1].sum(),
        (so_far != UNPLACED).sum(),
        unevenness,
    )
    return {"policy": policy, "round": number, "scores": scores} | dict(
        zip(_MEASURES, map(float, figures), strict=True)
    )


def _batch_by_batch(
    replay: Replay, policy: str, arrivals: list[list[FamilyId]], seed: int
) -> Iterator[Places]:
    """It goes through the same steps as a ledger does, so a policy sees only the batches so far."""
    state = _opening(replay.market, seed)
    everyone = in_year_terms(replay.market, state)
    localities = list(state.capacities)
    batches: dict[str, Market] = {}
    seen = []
    if replay.history is not None:
        seen.append(Sample.of(quiet_market(in_year_terms(replay.history, state)), localities))
    for number, families in enumerate(arrivals, 1):
        batch = batches[str(number)] = quiet_market(only(everyone, families) | {"settings": None})
        seen.append(Sample.of(batch, localities))
        now = batch_now(batch, state, batches.__getitem__)
        if policy.startswith("look ahead"):
            outlook = outlook_for(now.market, state, Sample.joined(seen))
            matching = proposal(now.market, state, outlook, "optimise", "pace" in policy).matching
        elif policy == "proportional":
            matching = optimise(_in_proportion(now.market, state, len(arrivals) - number + 1)).matching
        else:
            matching = optimise(now.market).matching
        if matching is None:
            raise InputError(f"no placement was found for batch {number}")
        state.apply(Entry(number, "", "confirm", confirmation(now, matching, str(number), state, matching)))
        yield matching


def _in_proportion(market: Market, state: YearState, batches_left: int) -> Market:
    """Rounded up to whole units, and never below what the pins need."""
    spec = core_of(market).spec
    pinned = room_taken(
        core_of(market), {spec.families[f]: spec.localities[k] for f, k in spec.pinned.items()}
    )
    shares = {
        k: [
            None if left is None else max(min(left, Fraction(math.ceil(left / batches_left))), needed or 0)
            for left, needed in zip(row, pinned[k], strict=True)
        ]
        for k, row in state.room().items()
    }
    return market.replace(capacities=shares)
