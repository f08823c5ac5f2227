"""Joining the families that wait, as their own batches described them, to a new batch."""

from itertools import product
from typing import Any

from knapmatch.model.basics.types import Arguments, FamilyId
from knapmatch.model.basics.wording import some
from knapmatch.model.building.subset import BY_FAMILY
from knapmatch.model.errors import refusal
from knapmatch.year.state import YearState


def add_waiting(arguments: Arguments, earlier: Arguments) -> None:
    waiting, is_first = list(earlier["sizes"]), not arguments["sizes"]
    values = [
        next((name for name in ("scores", "costs") if name in each), None) for each in (arguments, earlier)
    ]
    if values[0] != values[1] and not is_first:
        cause = (
            f"it has {values[0] or 'no scores'}, but the waiting families ({some(waiting)}) have "
            f"{values[1] or 'no scores'}"
        )
        raise refusal("batch", cause, cure="give it the same, or put those families in it")
    arguments["houses"] = _joined_houses(earlier, arguments)
    for name in {"scores", "costs"} - {values[1]}:
        arguments.pop(name, None)
    for name in BY_FAMILY:
        if name in earlier and name != "pinned":
            arguments[name] = earlier[name] | arguments.get(name, {})
    arguments["incompatible"] += earlier["incompatible"]
    arguments["consent"] |= earlier["consent"]
    for title, cells in earlier["family_columns"].items():
        arguments.setdefault("family_columns", {}).setdefault(title, {}).update(cells)
    for name in ("simulated_preferences", *(("people", "unranked", "settings") if is_first else ())):
        if earlier.get(name):
            arguments[name] = earlier[name]
    _rank_first(arguments, earlier)


def _rank_first(arguments: Arguments, earlier: Arguments) -> None:
    """Those who have waited come first in a locality's priorities."""
    waiting = list(earlier["sizes"])
    for locality in arguments["capacities"]:
        ranking = earlier["priorities"].get(locality, [waiting])
        listed = {family for entry in ranking for family in (entry if isinstance(entry, list) else [entry])}
        arguments["incompatible"] += [[family, locality] for family in waiting if family not in listed]
        if locality in arguments.get("priorities", ()):
            arguments["priorities"][locality] = ranking + arguments["priorities"][locality]


def _joined_houses(*parts: Arguments) -> dict[Any, dict[str, list[Any]]]:
    """Families whose batch named no houses at a locality may live in any of those that another named."""
    joined: dict[Any, dict[str, list[Any]]] = {}
    for part in parts:
        for locality, stock in part.get("houses", {}).items():
            houses = joined.setdefault(locality, {})
            for house, who in stock.items():
                houses.setdefault(str(house), []).extend(who)
    for part, (locality, houses) in product(parts, joined.items()):
        if locality not in part.get("houses", ()):
            for who in houses.values():
                who.extend(part["sizes"])
    return joined


def add_links(
    arguments: Arguments, earlier: Arguments, waiting: set[FamilyId], present: set[FamilyId], state: YearState
) -> None:
    """The `waiting` keep their links, even to those who have since been placed or described again."""
    for name in "together", "apart":
        for group in earlier.get(name, ()):
            if not (own := [family for family in group if family in waiting]):
                continue
            if len(linked := [family for family in group if family in present]) > 1:
                arguments.setdefault(name, []).append(linked)
            if name == "apart":
                places = [state.families[f].locality for f in group if f in state.families]
                arguments["incompatible"] += [[f, k] for f in own for k in places if k is not None]
