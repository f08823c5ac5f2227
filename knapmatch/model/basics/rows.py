"""Tables as rows of cells: what every kind of market lays itself and its matchings out in."""

from collections.abc import Mapping

from knapmatch.model.basics.types import AnyId, Cell

Rows = list[list[Cell]]  # the first is the header; None is a blank
Column = tuple[str, list[Cell]]  # a header, and the cells under it
Ranking = list[AnyId | list[AnyId]]  # best first; an inner list is a tie


def text_or_blank(name: object) -> str | None:
    """Return the cell for an id: its text, or a blank for None."""
    return None if name is None else str(name)


def from_columns(columns: list[Column]) -> Rows:
    """Lay columns out as rows. A repeated header, such as a user's own "note", gets " (input)" added."""
    header: list[str] = []
    for title, _ in columns:
        while title.casefold() in (taken.casefold() for taken in header):
            title = f"{title} (input)"
        header.append(title)
    return [header, *map(list, zip(*(cells for _, cells in columns), strict=True))]


def list_rows(lists: Mapping[AnyId, Ranking], owner: str, item: str) -> Rows:
    """Lay rankings out with a row for each owner; or, if there are ties, a row for each pair."""
    if not any(isinstance(entry, list) for row in lists.values() for entry in row):
        choices = (f"choice {i + 1}" for i in range(max([1, *map(len, lists.values())])))
        return [[owner, *choices], *([str(name), *map(str, row)] for name, row in lists.items())]
    rows: Rows = [[owner, item, "rank"]]
    for name, row in lists.items():
        tiers = (entry if isinstance(entry, list) else [entry] for entry in row)
        pairs = [[str(name), str(other), rank] for rank, tier in enumerate(tiers, 1) for other in tier]
        rows += pairs or [[str(name)]]
    return rows
