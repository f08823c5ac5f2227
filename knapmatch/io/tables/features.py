"""The tables ``features``, ``wishes``, ``weights`` and ``needs``, from which lists are derived."""

from collections.abc import Iterable, Mapping
from functools import cache, partial
from typing import Any

from knapmatch.io.formats.cells import SheetRow
from knapmatch.io.tables.joining import joined, owner_column
from knapmatch.io.tables.layout import Layout
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.roster import Roster
from knapmatch.io.tables.submissions import keep_one_each
from knapmatch.io.tables.table import Table
from knapmatch.io.tables.words import NO_WORDS, TIME, YES_WORDS, looks_numeric
from knapmatch.model.building.features import from_features
from knapmatch.model.errors import InputError, InputProblem, Place
from knapmatch.model.ids import fold
from knapmatch.model.wording import quote, some

FEATURE_TABLES = ("features", "wishes", "weights", "needs")


def derived_lists(
    layout: Layout, families: Roster, localities: Roster, stated: Mapping[str, Any]
) -> dict[str, Any]:
    """`stated` are the market's arguments so far. Features and traits may be columns of the rosters too."""
    reading, tables = layout.reading, dict[str, Table]()
    for name in layout.sources.keys() & set(FEATURE_TABLES):
        owners = families if name in ("wishes", "needs") else localities
        tables[name] = joined(layout.sheet(name), reading, owners.names, options=layout.options(name))
    features = _features(localities, tables.get("features"))
    asked = {
        name: _asked(tables[name], (localities if name == "weights" else families).names)
        for name in tables.keys() - {"features"}
    }
    if "needs" in asked:
        asked["needs"] = {
            family: [name for name, answer in row.items() if answer] for family, row in asked["needs"].items()
        }
    reading.problems.check()
    lists = {name: stated.get(name) for name in ("preferences", "priorities")}
    try:
        derived = from_features(
            features,
            _described(families.table, families.rows.items()),
            barred=layout.settings.pop("barred", ()),
            **asked,
            **lists,
        )
    except InputError as error:
        raise InputError([_located(problem, tables, layout) for problem in error.problems]) from None
    if "incompatible" in derived and (barred := stated.get("incompatible")) is not None:
        derived["incompatible"] += [
            (families.names.ids[f], localities.names.ids[k])
            for f, k in zip(barred.family, barred.locality, strict=True)
        ]
    if made := [
        kind for name, kind in (("wishes", "preferences"), ("weights", "priorities")) if name in tables
    ]:
        reading.notices.append(
            f"{layout.label}: {' and '.join(made)} were derived from features; knapmatch check --out "
            f"writes them for correction."
        )
    return derived


def _features(localities: Roster, table: Table | None) -> dict[Any, dict[str, Any]]:
    features = _described(localities.table, localities.rows.items())
    if table:
        given = _described(
            table, table.keyed(localities.names, owner_column(table, localities.names), once=True)
        )
        if absent := [k for k in features if k not in given]:
            table.reading.problem(table.label, f"no row for {some(absent)}", "missing", absent)
        features = {k: row | given.get(k, {}) for k, row in features.items()}
    return features


def _located(problem: InputProblem, tables: Mapping[str, Table], layout: Layout) -> InputProblem:
    if (table := tables.get(problem.table or "")) is None:
        return problem.within(layout.label)
    rows = tuple(row.number for row in table.rows if fold(str(problem.id)) in map(fold, row.cells))
    return problem.moved_to(Place(table.label, rows=rows))


def _value(table: Table, text: str) -> Any:
    if fold(text) in YES_WORDS or fold(text) in NO_WORDS:
        return fold(text) in YES_WORDS
    try:
        return table.sheet.number(text) if looks_numeric(text) else text
    except ValueError:
        return text


def _described(table: Table, rows: Iterable[tuple[Any, SheetRow]]) -> dict[Any, dict[str, Any]]:
    value = cache(partial(_value, table))
    return {
        name: {header: value(row.cell(i)) for i, header in enumerate(table.titles) if header}
        for name, row in rows
    }


def _asked(table: Table, owners: Names) -> dict[Any, Any]:
    """Rows of ``feature`` and ``weight``; or features by name, the most important first; or a grid of
    weights.
    """
    owner = owner_column(table, owners)
    keep_one_each(table, owner, owners.get)
    name_at, weight_at = table.column("feature", "trait", "need"), table.column("weight")
    columns = [i for i in range(table.width) if i != owner and not TIME.search(table.title_of(i))]
    cells = {fold(cell) for i in columns for cell in table.sample(i)}
    is_grid = name_at is None and any(
        looks_numeric(cell) or cell in ("must", "never", *YES_WORDS) for cell in cells
    )
    asked: dict[Any, dict[str, Any]] = {}
    for name, row in table.keyed(owners, owner, once=name_at is None):
        if name_at is None:
            weights = _across(table, row, columns, is_grid)
        else:
            weights = (
                {row.cell(name_at): "1" if weight_at is None else row.cell(weight_at)}
                if row.cell(name_at)
                else {}
            )
        for feature, text in weights.items():
            weight = _value(table, text)
            if (
                asked.setdefault(name, {}).setdefault(
                    feature, weight := int(weight) if isinstance(weight, bool) else weight
                )
                != weight
            ):
                table.problem(row, f"an earlier row gives {quote(feature)} another weight", kind="duplicate")
        asked.setdefault(name, {})
    return asked


def _across(table: Table, row: SheetRow, columns: list[int], is_grid: bool) -> dict[str, str]:
    """The weights in a row of a grid, or those that the order of its features gives."""
    if is_grid:
        return {table.header.cell(i): row.cell(i) for i in columns if row.cell(i)}
    listed = [part.strip() for i in columns for part in row.cell(i).split(";") if part.strip()]
    return {feature: str(len(listed) - place) for place, feature in enumerate(listed)}
