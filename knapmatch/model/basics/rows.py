"""Tables as rows of cells: what every kind of market lays itself and its matchings out in."""

from collections.abc import Mapping
from typing import Any

Rows = list[list[Any]]  # the first is the header; None is a blank
Column = tuple[str, list[Any]]


def text_or_blank(name: object) -> str | None:
    return None if name is None else str(name)


def from_columns(columns: list[Column]) -> Rows:
    """A user's column that has one of our headers is kept, under a longer one."""
    header: list[str] = []
    for title, _ in columns:
        while title.casefold() in (taken.casefold() for taken in header):
            title = f"{title} (input)"
        header.append(title)
    return [header, *map(list, zip(*(cells for _, cells in columns), strict=True))]


def list_rows(lists: Mapping[Any, list[Any]], owner: str, item: str) -> Rows:
    """A row for each owner; in long form if there are ties."""
    if not any(isinstance(entry, list) for row in lists.values() for entry in row):
        choices = (f"choice {i + 1}" for i in range(max([1, *map(len, lists.values())])))
        return [[owner, *choices], *([str(name), *map(str, row)] for name, row in lists.items())]
    rows: list[list[Any]] = [[owner, item, "rank"]]
    for name, row in lists.items():
        tiers = (entry if isinstance(entry, list) else [entry] for entry in row)
        rows += [[str(name), str(x), rank] for rank, tier in enumerate(tiers, 1) for x in tier] or [
            [str(name)]
        ]
    return rows


def settings_table(arguments: Mapping[str, Any]) -> dict[str, Rows]:
    """The table of the settings that are not at their defaults, if any is not."""
    names = "unranked", "seed", "bands", "tie_breaking", "simulated_preferences"
    rows = [[name, arguments[name]] for name in names if arguments.get(name)]
    rows += [["people", *arguments["people"]]] if "people" in arguments else []
    for name, value in arguments.get("settings", {}).items():
        rows.append([name, ",".join(value) if isinstance(value, list) else value])
    return {"settings": [["setting", "value"], *rows]} if rows else {}
