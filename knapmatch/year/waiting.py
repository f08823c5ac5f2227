"""Joining the families that wait, as their own batches described them, to a new batch."""

import dataclasses
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import product

import numpy as np

from knapmatch.model.arguments.registry import of_shape, only
from knapmatch.model.arguments.shapes import ByFamily
from knapmatch.model.basics.lists import dense_ranks
from knapmatch.model.basics.types import Arguments, FamilyId, LocalityId
from knapmatch.model.basics.wording import some
from knapmatch.model.errors import refusal
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market, core_of, market_of
from knapmatch.year.batches import in_year_terms
from knapmatch.year.record import Batches
from knapmatch.year.state import Amounts, YearState


def measure_of(arguments: Arguments) -> str | None:
    """Whether a market has "scores" or "costs", if it has either."""
    return next((name for name in ("scores", "costs") if name in arguments), None)


def descriptions(
    families: Sequence[FamilyId], state: YearState, batches: Batches, notes: list[str]
) -> Iterator[Arguments]:
    """Arguments for some families of the year, batch by batch and the latest first, with today's sizes."""
    by_batch = defaultdict(list)
    for family in families:
        by_batch[state.families[family].batch].append(family)
    for key, own in reversed(by_batch.items()):
        batch = batches(key)
        arguments = only(in_year_terms(batch, state), own)
        arguments["sizes"] = {family: list(state.families[family].size) for family in own}
        known = set(map(str, batch.localities))
        described = max(state.families[family].described for family in own)
        if new := [k for k, entry in state.added.items() if entry > described and str(k) not in known]:
            notes.append(_offer(arguments, new))
        yield arguments


def _offer(arguments: Arguments, localities: Collection[LocalityId]) -> str:
    """Let the families go to localities that came after their batch, as a last resort. Gives a note."""
    arguments["incompatible"] = [pair for pair in arguments["incompatible"] if pair[1] not in localities]
    note = f"{some(localities)} opened after {some(arguments['sizes'])} came, and may take them too"
    if (measure := measure_of(arguments)) is None:
        return f"{note}."
    worst = min if measure == "scores" else max
    for family in arguments["sizes"]:
        own = arguments[measure].get(family, {})
        arguments[measure][family] = own | dict.fromkeys(localities, worst(own.values(), default=0))
    return f"{note}; each one's worst {measure[:-1]} elsewhere stands in for the one that it lacks there."


def without_scores(arguments: Arguments) -> Arguments:
    """The same pairs allowed, with no scores or costs, so that families of any batches can be joined."""
    if (measure := measure_of(arguments)) is None:
        return arguments
    pairs = product(arguments["sizes"], arguments["capacities"])
    lacking = [[f, k] for f, k in pairs if k not in arguments[measure].get(f, ())]
    rest = {name: value for name, value in arguments.items() if name not in (measure, "settings")}
    return rest | {"incompatible": [*arguments["incompatible"], *lacking]}


def add_waiting(arguments: Arguments, earlier: Arguments) -> None:
    """Add the families that one earlier batch describes. Houses and links are the year's to add."""
    waiting = list(earlier["sizes"])
    is_first = not arguments["sizes"]
    ours, theirs = measure_of(arguments), measure_of(earlier)
    if ours != theirs and not is_first:
        cause = (
            f"it has {ours or 'no scores'}, but the waiting families ({some(waiting)}) have "
            f"{theirs or 'no scores'}"
        )
        raise refusal("batch", cause, cure="give it the same, or put those families in it")
    for name in {"scores", "costs"} - {theirs}:
        arguments.pop(name, None)
    for name in ("sizes", *of_shape(ByFamily)):
        if name in earlier and name != "pinned":
            arguments[name] = earlier[name] | arguments.get(name, {})
    arguments["incompatible"] += earlier["incompatible"]
    arguments["consent"] |= earlier["consent"]
    for title, cells in earlier["family_columns"].items():
        arguments.setdefault("family_columns", {}).setdefault(title, {}).update(cells)
    for name in ("simulated_preferences", *(("people", "unranked", "settings") if is_first else ())):
        if earlier.get(name):
            arguments[name] = earlier[name]
    _join_priorities(arguments, earlier)


def _join_priorities(arguments: Arguments, earlier: Arguments) -> None:
    """A family that a locality left out of its list stays barred from it."""
    waiting = list(earlier["sizes"])
    for locality in arguments["capacities"]:
        ranking = earlier["priorities"].get(locality, [waiting])
        listed = {family for entry in ranking for family in (entry if isinstance(entry, list) else [entry])}
        arguments["incompatible"] += [[family, locality] for family in waiting if family not in listed]
        if locality in arguments.get("priorities", ()):
            arguments["priorities"][locality] = ranking + arguments["priorities"][locality]


def with_longest_waiting_first(market: Market, state: YearState) -> Market:
    """At every locality, whoever came into the year earlier has the higher priority.

    Among those who came together, the priorities stay as they were, even if they follow the scores.
    """
    core = core_of(market)
    spec = core.spec
    newest = max(each.since for each in state.families.values()) + 1 if state.families else 0
    since = np.array(
        [state.families[f].since if f in state.families else newest for f in spec.families.names]
    )
    if not core.has_preferences or len(set(since.tolist())) < 2:
        return market
    unlimited: list[Amounts] = [[None] * len(spec.dimensions)] * core.m
    plain = Core(dataclasses.replace(spec, capacities=unlimited, pinned={}, houses={}, incompatible=None))
    priorities = {}
    for locality in range(core.m):
        families, tiers = plain.ranking(locality)
        places = since[families] * (core.n + 1) + dense_ranks(tiers)
        order = np.argsort(places, kind="stable")
        priorities[locality] = families[order], dense_ranks(places[order])
    return market_of(dataclasses.replace(spec, priorities=priorities, bands=None))
