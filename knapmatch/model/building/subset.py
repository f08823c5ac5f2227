"""A market's arguments for some of its families."""

from collections.abc import Iterable, Sequence
from typing import Any

BY_FAMILY = ("sizes", "scores", "costs", "preferences", "groups", "pinned", "grounds")


def only(arguments: dict[str, Any], families: Sequence[Any]) -> dict[str, Any]:
    """The arguments for some of the families."""
    wanted, result = set(families), dict(arguments)

    def among(ranking: Iterable[Any]) -> list[Any]:
        entries = (among(entry) if isinstance(entry, list) else entry for entry in ranking)
        return [entry for entry in entries if (entry if isinstance(entry, list) else entry in wanted)]

    for name in BY_FAMILY:
        if name in arguments:
            result[name] = {
                family: arguments[name][family] for family in families if family in arguments[name]
            }
    result["incompatible"] = [pair for pair in arguments.get("incompatible", ()) if pair[0] in wanted]
    result["priorities"] = {k: among(ranking) for k, ranking in arguments.get("priorities", {}).items()}
    result["houses"] = {
        k: {house: among(who) for house, who in stock.items()}
        for k, stock in arguments.get("houses", {}).items()
    }
    result["family_columns"] = {
        title: {f: cells[f] for f in families if f in cells}
        for title, cells in arguments.get("family_columns", {}).items()
    }
    result["consent"] = {
        family: places for family, places in arguments.get("consent", {}).items() if family in wanted
    }
    return (
        result
        | {"overrides": None}
        | {name: among(arguments.get(name, ())) for name in ("together", "apart")}
    )
