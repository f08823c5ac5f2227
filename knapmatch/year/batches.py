"""A batch in the year's own terms: its localities, its dimensions and its spellings."""

import re
from collections.abc import Collection, Iterable, Sequence

from knapmatch.model.arguments.registry import stated
from knapmatch.model.basics.ids import fold
from knapmatch.model.basics.types import Arguments, Frame, LocalityId
from knapmatch.model.basics.wording import hint, quote, some
from knapmatch.model.errors import refusal
from knapmatch.model.market import Market, core_of
from knapmatch.year.state import YearState
from knapmatch.year.stored import renamed


def in_year_terms(batch: Market, state: YearState) -> Arguments:
    """A batch's arguments with no capacities. Its families are barred from the localities that it lacks."""
    order = _dimension_order(batch, state.dimensions)
    arguments = _with_year_names(batch, state, order).to_dict()
    arguments["sizes"] = {family: [size[d] for d in order] for family, size in arguments["sizes"].items()}
    people = [name for name in arguments.get("people", ()) if name in state.dimensions]
    absent = [locality for locality in state.capacities if locality not in arguments["capacities"]]
    barred = [[family, locality] for family in batch.families for locality in absent]
    consent = arguments.get("consent", {})
    if not isinstance(consent, dict):
        consent = dict.fromkeys(batch.families if consent == "all" else consent, "all")
    return arguments | {
        "dimensions": state.dimensions,
        "people": people or state.people or None,
        "capacities": dict.fromkeys(state.capacities),
        "incompatible": [*arguments.get("incompatible", ()), *barred],
        "consent": consent,
    }


def _with_year_names(batch: Market, state: YearState, order: list[int]) -> Market:
    """Its localities and dimensions as the year spells them, still in its own order."""
    if core_of(batch, "a year").spec.constraints:
        cause = "a year cannot hold the Python functions in constraints"
        raise refusal(None, cause, cure="use optimise on the batch alone, which honours them")
    if unkept := stated(core_of(batch).spec, "admissions"):
        raise refusal(
            None, f"a year cannot hold {some(unkept)}", cure="use da on the round alone, which honours them"
        )
    known = {str(locality): locality for locality in state.capacities}
    if unknown := [locality for locality in batch.localities if str(locality) not in known]:
        cause = f"the year has no locality {some(map(quote, unknown))}{hint(unknown[0], known)}"
        raise refusal("batch", cause, "unknown_id", unknown, "correct it, or revise the year to add it")
    names = dict(zip(order, state.dimensions, strict=False))
    dimensions = tuple(names.get(d, name) for d, name in enumerate(batch.dimensions))
    return renamed(batch, batch.families, [known[str(k)] for k in batch.localities], dimensions=dimensions)


def _dimension_order(batch: Market, dimensions: Sequence[str]) -> list[int]:
    """Where each of the year's dimensions is among the batch's."""
    core_of(batch, "a year")
    if not has_dimensions(batch.dimensions, dimensions) and batch.families:
        cause = f"its dimensions are {some(batch.dimensions)}, but the year's are {some(dimensions)}"
        raise refusal("batch", cause)
    own = list(map(fold, batch.dimensions))
    if sorted(own) == sorted(map(fold, dimensions)):
        return [own.index(fold(name)) for name in dimensions]
    return list(range(len(dimensions))) if batch.families else []


def has_dimensions(own: Sequence[str], dimensions: Sequence[str]) -> bool:
    """Are a batch's dimensions those of the year: by their names, or by their number if they have none?"""
    folded = [sorted(map(fold, names)) for names in (own, dimensions)]
    are_unnamed = any(all(re.fullmatch(r"size( \d+)?", name) for name in names) for names in folded)
    return folded[0] == folded[1] or (are_unnamed and len(own) == len(dimensions))


def at_localities(arguments: Arguments, kept: Collection[LocalityId]) -> Arguments:
    """What some arguments say of their families, at these localities alone. Conditions are left out."""

    def among(ranking: Iterable[object]) -> list[object]:
        entries = (among(entry) if isinstance(entry, list) else entry for entry in ranking)
        return [entry for entry in entries if (entry if isinstance(entry, list) else entry in kept)]

    copied = (
        "sizes",
        "dimensions",
        "people",
        "groups",
        "family_columns",
        "unranked",
        "simulated_preferences",
    )
    result = {name: arguments[name] for name in copied if name in arguments}
    for name in arguments.keys() & {"scores", "costs", "grounds"}:
        rows = arguments[name].items()
        result[name] = {family: {k: value for k, value in row.items() if k in kept} for family, row in rows}
    if "preferences" in arguments:
        result["preferences"] = {family: among(row) for family, row in arguments["preferences"].items()}
    result["priorities"] = {k: row for k, row in arguments.get("priorities", {}).items() if k in kept}
    result["incompatible"] = [pair for pair in arguments.get("incompatible", ()) if pair[1] in kept]
    return result | {"capacities": {k: None for k in arguments["capacities"] if k in kept}}


def stand_in_localities(localities: Iterable[LocalityId], dimensions: Sequence[str]) -> dict[str, Frame]:
    """The table that stands in where a batch has no ``localities`` of its own."""
    import pandas as pd

    names = ["capacity"] if list(dimensions) == ["size"] else dimensions
    return {"localities": pd.DataFrame({"locality": list(localities)} | dict.fromkeys(names, "unlimited"))}
