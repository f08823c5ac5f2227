"""Which columns are limits, and which of those count people."""

import difflib
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from knapmatch.io.tables.lasting import sharer_column
from knapmatch.io.tables.layout import DimensionColumns
from knapmatch.io.tables.table import Table
from knapmatch.io.tables.totals import could_be_summary
from knapmatch.io.tables.words import (
    CAPACITY,
    CASE_SIZE,
    COUNTER,
    GROUPING,
    HEAD_COUNTS,
    MONEY,
    NEVER_AMOUNTS,
    NO_LIMIT,
    NOT_CAPACITY,
    RARELY_AMOUNTS,
    SIZE,
    SUM_OF_OTHERS,
    is_id_word,
    title,
)
from knapmatch.model.ids import fold
from knapmatch.model.rows import Rows
from knapmatch.model.spec import usual_people
from knapmatch.model.wording import quote, some

_YEARS, _CODES = range(1900, 2101), 1000


class LimitColumns(NamedTuple):
    """The columns that are summed for one dimension."""

    size: list[int]  # with none, each row takes `each`
    capacity: list[int]
    each: Fraction = Fraction(0)


Limits = dict[str, LimitColumns]


def stated_limits(stated: Mapping[str, DimensionColumns], families: Table, localities: Table) -> Limits:
    limits: Limits = {}
    for name, (size, capacity) in stated.items():
        with families.reading.problems.gathering():
            if capacity is None and localities.column(name) is None and SIZE.fullmatch(title(name)):
                capacity = [str(localities.name_of(i)) for i in _capacities(localities, ())[:1]]
            room = list(map(localities.require, capacity or [name]))
            if size is None and families.column(name) is None and CAPACITY.search(title(name)):
                size = [str(families.name_of(i)) for i in _headed(families, SIZE, ())[:1]] or ["1"]
            if size and len(size) == 1 and _is_constant(families, size[0]):
                limits[name] = LimitColumns([], room, Fraction(size[0][:15]))
            else:
                limits[name] = LimitColumns(list(map(families.require, size or [name])), room)
    if len(limits) < len(stated):
        families.reading.problems.check()
    return limits


def _is_constant(families: Table, size: str) -> bool:
    """With no header, a number above 1 is the only way to name a column."""
    is_column = families.column(size) is not None or (not families.titles and size != "1")
    return size.isdecimal() and not is_column


def found_limits(families: Table, localities: Table, ids: tuple[int, int]) -> Limits:
    """The columns of numbers that both tables have, and a size in one with a capacity in the other."""
    limits: Limits = {}
    for i, text in enumerate(families.titles):
        j = localities.column(text) if text and i != ids[0] else None
        if (
            j is not None
            and j != ids[1]
            and (families.is_numeric(i) or localities.is_numeric(j))
            and (families.is_our_own or not _numbers_rows(families, i))
        ):
            limits[families.header.cells[i]] = LimitColumns([families.require(text)], [j])
    plausible = {name: columns for name, columns in limits.items() if not _describes(families, name, columns)}
    limits |= _size_and_capacity(families, localities, ids, plausible)
    used = (
        [ids[0], *(i for each in limits.values() for i in each.size)],
        [ids[1], *(j for each in limits.values() for j in each.capacity)],
    )
    _mention_spare_columns(families, localities, used)
    if not limits:
        raise families.refusal(
            f"no column of numbers has the same name here ({some(families.header.cells)}) and in "
            f"{localities.label} ({some(localities.header.cells)})",
            "each dimension needs one, or name them size and capacity",
            "missing",
        )
    _question(families, limits)
    if spare := _capacities(localities, used[1]):
        localities.doubt(
            f"{some(quote(localities.name_of(j)) for j in spare)} is not used as a limit; the limits are "
            f"{some(limits)}. For others, {families.reading.how_to_set('dimensions', ['...'])}"
        )
    return limits


def _numbers_rows(table: Table, column: int) -> bool:
    """A "number" may also be of people, unless it counts up."""
    cells, header = table.sample(column), table.titles[column]
    counts_up = len(cells) > 2 and cells == [str(i + 1) for i in range(len(cells))]
    return counts_up if header == "number" else bool(COUNTER.fullmatch(header))


def _capacities(localities: Table, taken: Collection[int]) -> list[int]:
    """One such as "supervisor capacity", beside a column "supervisor", is shared and not a locality's own."""
    sharers = {f"{text} capacity" for i, text in enumerate(localities.titles) if i not in taken}
    headed = ((j, localities.titles[j]) for j in _headed(localities, CAPACITY, taken))
    return [j for j, text in headed if not NOT_CAPACITY.search(text) and text not in sharers]


def _headed(table: Table, words: re.Pattern[str], taken: Collection[int]) -> list[int]:
    matches = words.search if words is CAPACITY else words.fullmatch
    return [
        i
        for i, text in enumerate(table.titles)
        if i not in taken
        and matches(text)
        and (table.is_numeric(i) or set(map(fold, table.sample(i))) & set(NO_LIMIT))
    ]


def _size_and_capacity(families: Table, localities: Table, ids: tuple[int, int], shared: Limits) -> Limits:
    size, capacity = families.column("size"), localities.column("capacity")
    if size is not None and capacity is not None and localities.column("size") is None:
        return {"size": LimitColumns([size], [capacity])}
    if families.is_our_own:
        return {}
    sizes = _headed(families, SIZE, [ids[0], *(each.size[0] for each in shared.values())])
    taken = [ids[1], *(each.capacity[0] for each in shared.values())]
    capacities = _capacities(localities, taken) or _headed(localities, SIZE, taken)
    if not capacities or (shared and not any(map(_is_rarely_amount, shared)) and not sizes):
        return {}
    room = localities.name_of(capacities[0])
    if len(sizes) > 1 or len(capacities) > 1:
        if shared:
            return {}
        cure = f"{families.reading.how_to_set('dimensions.size.capacity', room)}, and likewise its size"
        columns = [*map(families.name_of, sizes), *map(localities.name_of, capacities)]
        raise localities.refusal(
            f"it is not plain which of {some(map(quote, columns))} are the size and the capacity", cure
        )
    if sizes and shared:
        return {}
    if sizes:
        families.notice(
            f"the column {quote(families.name_of(sizes[0]))} counts against {quote(room)} in "
            f"{localities.label}"
        )
        return {"size": LimitColumns(sizes, capacities)}
    _one_place_each(families, ids[0], room)
    return {"size": LimitColumns([], capacities, Fraction(1))}


def _one_place_each(families: Table, id_column: int, room: object) -> None:
    counts = [families.name_of(i) for i in _headed(families, HEAD_COUNTS, [id_column])]
    if counts:
        line = families.reading.how_to_set("dimensions.size.size", list(map(str, counts)))
        cure = f"to count that against {quote(room)}, {line}; or set that size to 1"
        raise families.refusal(
            f"there is no size column, but {some(map(quote, counts))} may count people", cure
        )
    families.notice(f"there is no size column, so each row takes one place of {quote(room)}")
    is_headed = any(is_id_word(word) for text in families.titles for word in text.split())
    if not is_headed and "header" not in families.options.given:
        families.doubt(
            f"row {families.header.number} ({quote(families.header.cell(id_column))}) was taken as the "
            f"header; if there is none, {families.how_to_set('header', 0)}"
        )


def _is_rarely_amount(name: str) -> bool:
    return bool(RARELY_AMOUNTS.fullmatch(title(name)))


def _describes(families: Table, name: str, columns: LimitColumns) -> bool:
    """Are these numbers labels, which do not add up?"""
    if not columns.size:
        return False
    cells = families.sample(columns.size[0])
    numbers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 12]
    is_whole = bool(cells) and len(numbers) * 10 >= len(cells) * 8
    are_years = is_whole and all(number in _YEARS for number in numbers) and not MONEY.search(title(name))
    are_codes = is_whole and _is_rarely_amount(name) and min(numbers) >= _CODES
    return bool(NEVER_AMOUNTS.fullmatch(title(name))) or are_codes or (are_years and len(numbers) > 1)


def _are_codes(families: Table, columns: LimitColumns) -> bool:
    return all(cell.isdecimal() and len(cell) > 3 for cell in families.sample(columns.size[0]))


def _question(families: Table, limits: Limits) -> None:
    wrong = [name for name, columns in limits.items() if _describes(families, name, columns)]
    doubtful = [name for name in limits if _is_rarely_amount(name) or name in wrong]
    if families.is_our_own:  # a name alone must not keep a stored market from opening
        wrong = [
            name
            for name in wrong
            if _describes(families, "", limits[name]) or _are_codes(families, limits[name])
        ]
    others = [name for name in limits if name not in wrong and name not in doubtful] or ["..."]
    cure = f"to choose the limits, {families.reading.how_to_set('dimensions', others)}"
    if wrong:
        cause = (
            f"both tables have {some(map(quote, wrong))}, which would make it a limit, but such numbers "
            f"do not add up"
        )
        raise families.refusal(cause, cure)
    if doubtful:
        families.doubt(
            f"{some(map(quote, doubtful))} is in both tables, so it is taken as a limit and is added up; "
            f"if it only describes, then {cure}"
        )


def _mention_spare_columns(families: Table, localities: Table, used: tuple[list[int], list[int]]) -> None:
    spare = [
        [
            text
            for i, text in enumerate(table.titles)
            if text and i not in taken and table.is_numeric(i) and not COUNTER.fullmatch(text)
        ]
        for table, taken in zip((families, localities), used, strict=True)
    ]
    for text in spare[0][:100]:
        for near in difflib.get_close_matches(text, spare[1][:100], n=1, cutoff=0.7):
            cure = "give them one name if they are a dimension, or clearly different names if not"
            families.problem(
                families.header,
                f"the column {quote(text)} is nearly {quote(near)} in {localities.label}",
                cure=cure,
            )
    spare[1] = [text for text in spare[1] if sharer_column(localities, text) in (None, *used[1])]
    for table, texts in zip((families, localities), spare, strict=True):
        if texts:
            table.notice(
                f"columns that the other table lacks are not limits, only carried along "
                f"({some(map(quote, texts))})"
            )


def people_among(
    dimensions: Sequence[str], sizes: Iterable[Sequence[Any]], priced: Collection[str] = ()
) -> list[str]:
    """Leaves out money, and counts once what is there both in parts and as their sum."""
    usual = usual_people(dimensions)
    counted = [
        d for d in usual if dimensions[d] not in priced and not MONEY.search(title(dimensions[d]))
    ] or list(usual)
    rows = {tuple(row[d] for d in counted) for row in sizes} if len(counted) > 1 else set()
    whole = _case_size([title(dimensions[d]) for d in counted], rows)
    if whole is not None:
        return [dimensions[counted[whole]]]
    if sum(map(any, zip(*rows, strict=True))) > 2:
        for position, d in enumerate(counted):
            is_telling = len(rows) > 2 or SUM_OF_OTHERS.search(title(dimensions[d]))
            if is_telling and all(2 * row[position] == sum(row) for row in rows):
                return [dimensions[d]]
    return [dimensions[d] for d in counted]


def _case_size(titles: list[str], rows: Collection[Sequence[Any]]) -> int | None:
    """The position of a "case size", if the others count some of its people."""
    others = [i for i, text in enumerate(titles) if not HEAD_COUNTS.fullmatch(text)]
    if len(others) != 1 or not CASE_SIZE.fullmatch(titles[others[0]]):
        return None
    return others[0] if all(2 * row[others[0]] >= sum(row) for row in rows) else None


def settings_for(arguments: Mapping[str, Any]) -> Rows:
    """The settings that a written market needs if it is to be read without a guess."""
    dimensions, rows = arguments["dimensions"], list[list[Any]]()
    carried = [
        {title(name) for name in arguments.get(side, ())} for side in ("family_columns", "locality_columns")
    ]
    is_odd = any(
        words.fullmatch(title(name))
        for name in dimensions
        for words in (NEVER_AMOUNTS, RARELY_AMOUNTS, COUNTER)
    )
    are_years = any(
        all(size in _YEARS for size in column) for column in zip(*arguments["sizes"].values(), strict=True)
    )
    if is_odd or are_years or (carried[0] and carried[1]):
        rows.append(["dimensions", *dimensions])
    usual = [dimensions[d] for d in usual_people(dimensions)]
    sizes = ([Fraction(part) for part in row] for row in arguments["sizes"].values())
    if "people" not in arguments and people_among(dimensions, sizes) != usual:
        rows.append(["people", *usual])
    if any(map(GROUPING.fullmatch, carried[0])):
        rows.append(["families.group_by", "none"])
    for table, names in ("families", arguments["sizes"]), ("localities", arguments["capacities"]):
        if any(could_be_summary(str(name)) for name in names):
            rows.append([f"{table}.totals", "none"])
    return rows
