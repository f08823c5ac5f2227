"""Repeated trials of pipelines over simulated preferences."""

import hashlib
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

import numpy as np

from knapmatch.model.basics.ids import is_list
from knapmatch.model.basics.numbers import real_number, seconds, whole_number
from knapmatch.model.basics.types import Frame, Given, JsonObject, Options
from knapmatch.model.basics.wording import quote
from knapmatch.model.errors import refusal
from knapmatch.model.market import Market, core_of
from knapmatch.model.protocol import kind_of
from knapmatch.pipeline.chains import named_chains
from knapmatch.pipeline.recipe import Planned
from knapmatch.pipeline.steps import endowment_step
from knapmatch.simulation.checkpoint import Checkpoint, content_of
from knapmatch.simulation.preferences import Kind, weights_of
from knapmatch.simulation.rounds import MEASURES, Design, endowments, play
from knapmatch.simulation.workers import played
from knapmatch_solvers.control import Control, Counted, counting


@dataclass(frozen=True, repr=False, eq=False)
class Study:
    """A study's pandas frames, each with the columns ``preferences`` and ``pipeline``.

    Attributes
    ----------
    table
        The ``mean``, ``standard_error`` and ``rounds`` of each ``measure``.
    ranks
        The mean number of ``families`` at each ``rank``.
    rounds
        The measures of every ``round``.
    simulated
        Were the preferences simulated?

    Examples
    --------
    >>> import knapmatch as km
    >>> list(km.simulate(km.synthetic("school"), ["da"], preferences=[2], rounds=2, workers=1).ranks)
    ['preferences', 'pipeline', 'rank', 'families']
    """

    table: Frame
    ranks: Frame
    rounds: Frame
    simulated: bool

    def __repr__(self) -> str:
        return str(self.table.pivot(index=["preferences", "pipeline"], columns="measure", values="mean"))


def simulate(
    market: Market,
    pipelines: Sequence[Given] | Mapping[str, Given] | None = None,
    *,
    preferences: Sequence[Kind | str] | None = None,
    rounds: int = 100,
    seed: int = 0,
    gap: float = 1e-4,
    time_limit: float | None = 60,
    workers: int | None = None,
    client: Given = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Study:
    """Run each pipeline in each round, on new preferences and a new lottery.

    Parameters
    ----------
    market
        A `Market`.
    pipelines
        Chains as `compare` takes them. A first step that ignores preferences is solved once.
    preferences
        Kinds as `draw_preferences` takes them, or ``"given"`` for the market's own. By default types 1
        to 4, or 1 and 2 if there are no scores.
    rounds, seed
        The rounds for each kind of preferences, and the seed of the whole study.
    gap, time_limit
        As for `run`.
    workers, client
        Local processes, by default one for each core; or a dask.distributed ``Client``, or a
        scheduler's address. The numbers do not depend on either.
    checkpoint
        A file that keeps finished rounds. Run again, the study goes on from them.
    progress
        Called with the rounds finished and their total.

    Returns
    -------
    Study

    Raises
    ------
    InputError
        For a bad option, or a checkpoint of another study. A change in one of your own functions, or in
        the data that it refers to, makes it another study.

    Examples
    --------
    >>> import knapmatch as km
    >>> study = km.simulate(km.synthetic("school"), ["da"], preferences=[2], rounds=2, workers=1)
    >>> study.rounds["envy"].tolist()
    [0, 0]
    """
    core = core_of(market)
    kinds = _kinds(market, preferences)
    rounds = whole_number("rounds", rounds, 1)
    seed = whole_number("seed", seed)
    settings = {"gap": real_number("gap", gap, 0), "time_limit": seconds(time_limit)}
    workers = None if workers is None else whole_number("workers", workers, 1)
    chains = named_chains(market, _usual_pipelines(market) if pipelines is None else pipelines)
    saved = Checkpoint(None, "")
    if checkpoint is not None:
        saved = Checkpoint(Path(checkpoint), _identity(market, chains, seed, settings))
    if saved.endowments is None:
        solved = endowments(market, chains, settings)
        saved.begin({name: core.assignment(matching).tolist() for name, matching in solved.items()})
    assignments = saved.endowments or {}
    starts = {name: core.matching(np.array(places, np.int32)) for name, places in assignments.items()}
    tasks = [(kind, number) for kind in kinds for number in range(1, rounds + 1)]
    left = [task for task in tasks if task not in saved.rounds]
    control = Control(listener=counting(progress))
    control.report(Counted(len(tasks) - len(left), len(tasks)))
    design = Design(market, chains, starts, kinds, seed, settings)
    with closing(played(play, design, left, workers, client)) as records:
        for done, record in enumerate(records, len(tasks) - len(left) + 1):
            saved.add(record)
            control.report(Counted(done, len(tasks)))
    simulated = core.spec.simulated_preferences or any(kinds.values())
    return _summarised([saved.rounds[task] for task in tasks], simulated)


def _usual_pipelines(market: Market) -> list[str]:
    core = core_of(market)
    first = endowment_step(market)
    if core.conditions:
        traders = ["kttce"] if core.spec.scores is None else ["kttce", "constrained_priority"]
        return [f"{first},{name}" for name in traders]
    deferred = ["pfda"] if core.space.limited else ["kda", "tkda"]
    return [f"{first},kttce", "kttc", *deferred]


def _kinds(market: Market, given: Given) -> dict[str, tuple[float, ...] | None]:
    """Return the weights of each kind of preferences by its label, with None for the market's own."""
    if given is None:
        given = [1, 2] if core_of(market).spec.scores is None else [1, 2, 3, 4]
    kinds: dict[str, tuple[float, ...] | None] = {}
    for kind in given if is_list(given) else [given]:
        if isinstance(kind, str) and kind == "given":
            core_of(market).require_preferences('a study of the "given" preferences')
            kinds[kind] = None
        else:
            weights = weights_of(market, kind)
            label = f"weights {weights}" if is_list(kind) else f"type {kind}"
            kinds[f"simulated {label}"] = weights
    if not kinds:
        raise refusal("preferences", f"expected at least one type, not {quote(given)}")
    return kinds


def _identity(market: Market, chains: Mapping[str, list[Planned]], seed: int, settings: Options) -> str:
    """Return a digest of all that a round's numbers depend on."""

    def options(step: Planned) -> list[tuple[str, object]]:
        return sorted(
            (key, content_of(value) if callable(value) else value) for key, value in step.options.items()
        )

    steps = {name: [(step.name, options(step)) for step in chain] for name, chain in chains.items()}
    functions: list[object] = [test for _, test in sorted(core_of(market).spec.constraints.items())]
    functions += [step.recipe.function for chain in chains.values() for step in chain if step.own]
    parts = kind_of(market).fingerprint(), steps, seed, settings, *map(content_of, functions)
    return hashlib.sha256(ascii(parts).encode()).hexdigest()


def _summarised(records: list[JsonObject], simulated: bool) -> Study:
    import pandas as pd

    keys = ["preferences", "pipeline"]
    rounds = pd.DataFrame(
        [
            {"preferences": record["preferences"], "pipeline": name, "round": record["round"], **measures}
            for record in records
            for name, measures in record["pipelines"].items()
        ],
        columns=[*keys, "round", *MEASURES, "ranks"],
    )
    table = []
    ranks = []
    for key, group in rounds.groupby(keys, sort=False):
        for measure in MEASURES:
            if len(values := group[measure].dropna()):
                table.append([*key, measure, values.mean(), values.sem(), len(values)])
        means = [np.mean(counts) for counts in zip_longest(*group["ranks"].dropna(), fillvalue=0)]
        ranks += [[*key, rank, families] for rank, families in enumerate(means, 1)]
    return Study(
        pd.DataFrame(table, columns=[*keys, "measure", "mean", "standard_error", "rounds"]),
        pd.DataFrame(ranks, columns=[*keys, "rank", "families"]),
        rounds.drop(columns="ranks").dropna(axis=1, how="all"),
        simulated,
    )
