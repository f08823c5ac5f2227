"""A batch as a market in the room that a year has left, with the families that are waiting."""

import dataclasses
import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any, cast

import numpy as np

from knapmatch.io.json_market import market_from_document, market_text
from knapmatch.model.basics.ids import Ids, fold
from knapmatch.model.basics.numbers import stored
from knapmatch.model.basics.rows import text_or_blank
from knapmatch.model.basics.types import Arguments, FamilyId, Given, JsonObject, LocalityId, Places
from knapmatch.model.basics.wording import hint, quote, some
from knapmatch.model.building.quantities import required_mapping
from knapmatch.model.building.subset import only
from knapmatch.model.errors import InputError, refusal
from knapmatch.model.indexed.spec import usual_people
from knapmatch.model.market import Market, core_of, market_of, quiet_market
from knapmatch.model.matching import Matching
from knapmatch.model.results.feasibility import starting_point
from knapmatch.year.futures import TUNING
from knapmatch.year.state import YearState, known_as, lasting_rules, storable
from knapmatch.year.waiting import add_links, add_waiting

Batches = Callable[[str], Market]  # from its key to a stored batch


def stored_text(market: Market) -> str:
    """Its JSON, with the ids beside it, since JSON's keys are text."""
    core_of(market)
    ids = [list(map(storable, names)) for names in (market.families, market.localities)]
    return json.dumps({"ids": ids, "market": json.loads(market_text(market))})


def stored_market(text: str) -> Market:
    document = json.loads(text)
    return _renamed(
        cast(Market, market_from_document(document["market"], "a stored batch")), *document["ids"]
    )


def _renamed(
    market: Market, families: Iterable[FamilyId], localities: Iterable[LocalityId], **more: Given
) -> Market:
    """The new ids are the same as text, so they have the same indices."""
    spec = dataclasses.replace(
        core_of(market).spec, families=Ids("family", families), localities=Ids("locality", localities), **more
    )
    return market_of(spec)


def _with_year_names(batch: Market, state: YearState) -> Market:
    """Its localities and dimensions as the year spells them, in its own order."""
    spec, known = core_of(batch).spec, {str(locality): locality for locality in state.capacities}
    if spec.constraints:
        cause = "a year cannot hold the Python functions in constraints"
        raise refusal(None, cause, cure="use optimise on the batch alone, which honours them")
    if unknown := [locality for locality in batch.localities if str(locality) not in known]:
        cause = f"the year has no locality {some(map(quote, unknown))}{hint(unknown[0], known)}"
        raise refusal("batch", cause, "unknown_id", unknown, "correct it, or revise the year to add it")
    names = dict(zip(_dimension_order(batch, state.dimensions), state.dimensions, strict=False))
    dimensions = tuple(names.get(d, name) for d, name in enumerate(batch.dimensions))
    return _renamed(batch, batch.families, [known[str(k)] for k in batch.localities], dimensions=dimensions)


def in_year_terms(batch: Market, state: YearState) -> Arguments:
    """Its arguments in the year's dimensions and localities, with no capacities."""
    arguments, order = _with_year_names(batch, state).to_dict(), _dimension_order(batch, state.dimensions)
    arguments["sizes"] = {family: [size[d] for d in order] for family, size in arguments["sizes"].items()}
    people = [name for name in arguments.get("people", ()) if name in state.dimensions]
    arguments |= {"dimensions": state.dimensions, "people": people or state.people or None}
    absent = [locality for locality in state.capacities if locality not in arguments["capacities"]]
    arguments["incompatible"] = [
        *arguments.get("incompatible", ()),
        *([f, k] for f in batch.families for k in absent),
    ]
    consent = arguments.get("consent", {})
    arguments["consent"] = (
        consent
        if isinstance(consent, dict)
        else dict.fromkeys(batch.families if consent == "all" else consent, "all")
    )
    return arguments | {"capacities": dict.fromkeys(state.capacities)}


def _dimension_order(batch: Market, dimensions: Sequence[str]) -> list[int]:
    own = list(map(fold, batch.dimensions))
    if sorted(own) == sorted(map(fold, dimensions)):
        return [own.index(fold(name)) for name in dimensions]
    are_unnamed = any(
        all(re.fullmatch(r"size( \d+)?", name) for name in names) for names in (own, dimensions)
    )
    if batch.families and not (are_unnamed and len(own) == len(dimensions)):
        raise refusal(
            "batch", f"its dimensions are {some(batch.dimensions)}, but the year's are {some(dimensions)}"
        )
    return list(range(len(dimensions))) if batch.families else []


def market_now(batch: Market, state: YearState, batches: Batches) -> Market:
    arguments = in_year_terms(batch, state)
    family_of = known_as(state.families)
    again = {old: family for family in batch.families if (old := family_of(family)) is not None}
    if placed := [
        f"{family} (at {state.families[family].locality})"
        for family in again
        if state.families[family].locality is not None
    ]:
        raise refusal(
            "batch",
            f"already placed: {some(placed)}",
            "duplicate",
            cure="take them out of the batch, or cancel their places first",
        )
    if respelt := [f"{quote(new)} for {quote(old)}" for old, new in again.items() if old != new]:
        raise refusal("batch", f"a waiting family is spelt differently: {some(respelt)}", "duplicate")
    waiting = defaultdict(list)
    for family in state.waiting:
        if family not in again:
            waiting[state.families[family].batch].append(family)
    present = {*batch.families, *state.waiting}
    for key, families in reversed(waiting.items()):
        earlier = in_year_terms(batches(key), state)
        add_waiting(arguments, only(earlier, families))
        add_links(arguments, earlier, set(families), present, state)
    _take_off_what_is_given(arguments, state)
    return quiet_market(arguments | {"capacities": state.room(), "seed": arguments.get("seed", state.seed)})


def _take_off_what_is_given(arguments: Arguments, state: YearState) -> None:
    """Houses, the group that a locality has, and shared capacities all last for the year."""
    placed = [arrival for arrival in state.families.values() if arrival.locality is not None]
    taken = {(arrival.locality, arrival.house) for arrival in placed}
    arguments["houses"] = {
        k: {house: who for house, who in stock.items() if (k, str(house)) not in taken}
        for k, stock in arguments.get("houses", {}).items()
    }
    arguments["one_group_only"] = [*state.one_group_only, *arguments.get("one_group_only", ())]
    for locality, group in {
        (arrival.locality, arrival.group) for arrival in placed if arrival.group is not None
    }:
        if locality in arguments["one_group_only"]:
            arguments["incompatible"] += [
                [f, locality] for f, own in arguments.get("groups", {}).items() if own != group
            ]
    shares, used = state.shared | arguments.get("shared_capacities", {}), state.used()
    people = arguments["people"] or [state.dimensions[d] for d in usual_people(state.dimensions)]

    def left(localities: Sequence[LocalityId], capacity: Given, names: Sequence[str]) -> Any:
        if isinstance(capacity, dict):
            return {name: left(localities, part, [name]) for name, part in capacity.items()}
        taken = sum(
            part
            for k in localities
            for name, part in zip(state.dimensions, used[k], strict=True)
            if name in names
        )
        return max(Fraction(capacity) - taken, Fraction(0))

    arguments["shared_capacities"] = {
        name: share | {"capacity": left(share["localities"], share["capacity"], people)}
        for name, share in shares.items()
    }


def _in_chosen_houses(market: Market, matching: Places) -> Market:
    """The market in which a family may live only in the house that the matching names for it."""
    spec, chosen = core_of(market).spec, matching.houses if isinstance(matching, Matching) else {}
    if not chosen:
        return market
    houses = {
        spec.localities[k]: {
            house: [f for f in map(spec.families.__getitem__, who) if str(chosen.get(f, house)) == str(house)]
            for house, who in stock.items()
        }
        for k, stock in spec.houses.items()
    }
    return market.replace(houses=houses)


def confirmation(market: Market, matching: Places, batch: Market, key: str, state: YearState) -> JsonObject:
    """The body of the entry. `market` is `market_now`; a matching that does not fit it is refused."""
    core, own = core_of(market), set(batch.families)
    given = {
        f: k
        for f, k in required_mapping(matching, "matching").items()
        if k is not None or core.spec.families.knows(f)
    }
    if gone := [family for family in given if not core.spec.families.knows(family)]:
        cause = (
            f"{some(gone)} is neither in this batch nor waiting; it may have been placed or cancelled since"
        )
        raise refusal("matching", cause, "unknown_id", gone, "propose the batch again")
    try:
        core = core_of(_in_chosen_houses(market, matching))
        result = core.matching(starting_point(core, given, "matching"))
    except InputError as error:
        raise InputError(
            [
                "This placement does not fit the year as it now stands, so nothing was confirmed.",
                *error.problems,
            ]
        ) from None
    spec = core.spec
    rows = [
        {
            "family": storable(family),
            "batch": key if family in own else state.families[family].batch,
            "size": [
                stored(core.space.exact_size(spec.families.index[family], d))
                for d in range(len(spec.dimensions))
            ],
            "locality": locality,
            "house": text_or_blank(result.houses.get(family)),
            "group": spec.groups.get(spec.families.index[family]),
        }
        for family, locality in result.items()
        if family in own or locality is not None
    ]
    return {"batch": key, "families": rows} | lasting_rules(_with_year_names(batch, state))


def usable_history(history: Market, state: YearState) -> Market:
    """As much of it as futures are drawn from. Localities that the year lacks are left out."""
    core_of(history)
    arguments, known = history.to_dict(), set(map(str, state.capacities))
    most = TUNING.most_pairs // max(len(known), 1)
    chosen = np.sort(np.random.default_rng(state.seed).permutation(len(history.families))[:most])
    kept = only(arguments, [history.families[f] for f in chosen])
    values: JsonObject = {
        name: {f: {k: v for k, v in row.items() if str(k) in known} for f, row in kept[name].items()}
        for name in kept.keys() & {"scores", "costs"}
    }
    localities = {k: None for k in history.localities if str(k) in known}
    if not localities:
        raise refusal("history", "none of its localities is one of the year's")
    barred = [pair for pair in kept["incompatible"] if pair[1] in localities]
    market = Market(
        kept["sizes"],
        localities,
        dimensions=history.dimensions,
        people=kept.get("people"),
        incompatible=barred,
        **values,
    )
    in_year_terms(market, state)
    return market


def localities_of(state: YearState) -> JsonObject:
    """The table that stands in where a batch has no ``localities`` of its own."""
    import pandas as pd

    names = ["capacity"] if state.dimensions == ["size"] else state.dimensions
    return {
        "localities": pd.DataFrame({"locality": list(state.capacities)} | dict.fromkeys(names, "unlimited"))
    }
