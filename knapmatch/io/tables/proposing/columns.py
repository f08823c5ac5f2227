"""Which columns of a table hold the ids of a roster, and which say when a form was sent."""

import re
from collections.abc import Callable, Collection
from itertools import pairwise

from knapmatch.io.formats.cells import looks_numeric
from knapmatch.io.formats.log import Alternatives
from knapmatch.io.tables.applying.lists import split_cell
from knapmatch.io.tables.applying.repeats import repeated
from knapmatch.io.tables.applying.roster import key_column
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing.headers import FAR
from knapmatch.io.tables.proposing.proposal import Proposal
from knapmatch.io.tables.proposing.rows import skip_strays
from knapmatch.io.tables.proposing.words import (
    CHOICE,
    COUNTER,
    FAMILY_WORDS,
    LOCALITY_WORDS,
    NAME,
    RARELY_AMOUNTS,
    SOMEONE_ELSE,
    TIME,
    is_id_word,
    numbered,
)
from knapmatch.io.tables.roles import unused_columns
from knapmatch.io.tables.table import SAMPLE, Table
from knapmatch.model.basics.ids import fold
from knapmatch.model.basics.types import AnyId
from knapmatch.model.basics.wording import quote, some
from knapmatch.model.errors import refusal

_MANY = 8  # rows; with fewer, each unknown id gets its own message
SEPARATORS = (";", "|", "\n", ">", ",", " ")  # of a list in one cell
# Where a form puts the item in a header: "Pick a club [Kiln]", "Pick a club - Kiln", "Pick a club.Kiln".
BRACKETED, _LEAD_IN = re.compile(r"\[(.*)\]\s*$"), re.compile(r" - |: |\? |\.")
_CLOCK, _MOMENT = re.compile(r"\d:\d\d"), re.compile(r"\d[-/.]\d+[-/.]\d+\D{1,6}\d\d?[:.]\d\d")
_OTHER_EVENT = re.compile(r"arriv|depart|birth|entered|added|appointment|interview|prefer")
_SENT = re.compile(r"timestamp|complet|submit|fertig|\bend\b")


def narrowed(columns: list[int], *preferences: Callable[[int], object]) -> list[int]:
    """Filter the columns by each test in turn, passing over a test that none of them meets."""
    for prefer in preferences:
        columns = list(filter(prefer, columns)) or columns
    return columns


def names_in(cell: str, items: Names) -> bool:
    """Say whether a cell holds the name of an item, or a list of such names."""
    return items.get(cell) is not None or split_cell(cell, SEPARATORS, items) != [cell]


def columns_naming(table: Table, names: Names) -> list[int]:
    """Return the columns with any of these names in them."""
    rows = table.rows[:SAMPLE]
    return sorted({i for row in rows for i, cell in enumerate(row.cells) if names.get(cell) is not None})


def item_in_header(text: str, items: Names) -> AnyId:
    bracketed = BRACKETED.search(text)
    endings = (text[match.end() :].strip() for match in _LEAD_IN.finditer(text))
    candidates = (
        [bracketed[1].strip()] if bracketed else [ending for ending in endings if not ending.isdigit()]
    )
    return next((item for each in (text, *candidates) if (item := items.get(each)) is not None), None)


def headed_by(table: Table, items: Names, besides: Collection[int] = (0,)) -> dict[int, AnyId]:
    """Return the columns that an item heads."""
    found = (
        (i, item_in_header(text, items)) for i, text in enumerate(table.header.cells) if i not in besides
    )
    return {i: item for i, item in found if item is not None}


def with_owners(proposal: Proposal, table: Table, owners: Names, taken: Collection[int | None] = ()) -> Table:
    """Return the table with its column of ids proposed, and without the rows that hold no data."""
    if table.how.id is None:
        columns = _owner_columns(proposal, table, owners, taken)
        proposal.fill_columns(table, id=columns)
        table = proposal.table(table.name) if len(columns) > 1 else table
    skip_strays(proposal, table, owners)
    _refuse_other_cohort(table, owners)
    return table


def _refuse_other_cohort(table: Table, owners: Names) -> None:
    """One message serves better than one for every row."""
    if len(table.rows) >= _MANY and not any(owners.share_of(row.cells) for row in table.rows):
        first = f"row {table.rows[0].number} has {quote(table.rows[0].cells[0])}"
        cure = "if it is left from the example or from another cohort, replace it or delete it"
        raise refusal(
            table.label, f"none of its rows names a {owners.noun} in {owners.home} ({first})", cure=cure
        )


def _owner_columns(
    proposal: Proposal, table: Table, owners: Names, taken: Collection[int | None]
) -> list[int]:
    """Weighed by their cells, and then by their headers."""
    shares = {i: owners.share_of(table.sample(i)) for i in range(min(table.width, FAR)) if i not in taken}
    best = max(shares.values(), default=0)
    if best < 0.5 and (pair := _split_id(table, owners, list(shares))):
        return pair
    fitting = narrowed(
        [i for i, share in shares.items() if share >= max(0.5, best - 0.3)],
        lambda i: not _is_numbered_choice(table, i),
        lambda i: not SOMEONE_ELSE.search(table.title_of(i)),
        lambda i: not _counts_responses(table, i),
        lambda i: table.title_of(i) in (owners.noun, owners.title),
        lambda i: is_id_word(table.title_of(i)) and not COUNTER.fullmatch(table.title_of(i)),
        lambda i: i == 0 and not _counts_rows(table, 0),
        lambda i: len(set(table.sample(i))) == len(table.sample(i)),
    )
    if len({tuple(map(owners.get, table.sample(i))) for i in fitting}) > 1:
        names = [table.name_of(i) for i in reversed(fitting)]
        question = f"the {owners.noun} could be in any of the columns {some(map(quote, names))}"
        proposal.ask(table, question, {f"it is in {quote(name)}": {"id": name} for name in names})
    if not fitting:  # unknown ids are reported in the first column, unless that is a form's own
        plain = [i for i in shares if not TIME.search(table.title_of(i)) and not _counts_responses(table, i)]
        is_form = plain and plain[0] != min(shares)
        fitting = [
            max(plain, key=lambda i: (shares[i], is_id_word(table.title_of(i))))
            if is_form
            else min(shares, default=0)
        ]
    if fitting[0] and table.title_of(fitting[0]) != owners.noun:
        proposal.notice(
            table,
            f"the {owners.noun} of each row is taken from the column {quote(table.name_of(fitting[0]))}",
        )
    return fitting[:1]


def _split_id(table: Table, owners: Names, columns: list[int]) -> list[int]:
    """Two columns that give the ids together, as a first name and a surname do."""
    rows = table.rows[:20]
    for pair in ([a, b] for a in columns for b in columns if a != b):
        if rows and owners.share_of([" ".join(map(row.cell, pair)) for row in rows]) > 0.5:
            return pair
    return []


def _is_numbered_choice(table: Table, column: int) -> bool:
    """Is it headed as "Choice 1" is, or as one of a series such as "1st", "2nd"?"""
    found = numbered(table.title_of(column))
    if found is None:
        return False
    stems = [other[0] for other in map(numbered, table.titles) if other]
    return bool(CHOICE.search(found[0])) or stems.count(found[0]) > 1


def _counts_rows(table: Table, column: int) -> bool:
    """Is it headed as a counter, and does it count up?"""
    cells = table.sample(column)
    is_rising = all(map(str.isdecimal, cells)) and all(int(a[:18]) < int(b[:18]) for a, b in pairwise(cells))
    return bool(table.header.cell(column) and COUNTER.fullmatch(table.title_of(column)) and is_rising)


def _counts_responses(table: Table, column: int) -> bool:
    return _counts_rows(table, column) and any(map(TIME.search, table.titles))


def pair_columns(table: Table, owners: Names, items: Names, value: int | None = None) -> tuple[int, int]:
    """Find a long table's two columns of ids: as stated, by their headers, or else by their cells."""
    stated = table.column("id"), table.column("item")
    first = _headed_as(table, owners) if stated[0] is None else stated[0]
    second = _headed_as(table, items) if stated[1] is None else stated[1]
    if first is not None and second is not None and len({first, second, value}) == 3:
        return first, second
    columns = [i for i in range(max(2 + (value is not None), min(table.width, FAR))) if i != value]
    counted = {i for i in columns if _counts_rows(table, i)} if table.width > 3 else set()
    shares = [
        {i: 0 if i in counted else names.share_of(table.sample(i)) for i in columns}
        for names in (owners, items)
    ]
    pairs = [
        (a, b)
        for a in columns
        for b in columns
        if a != b and stated[0] in (None, a) and stated[1] in (None, b)
    ]
    return max(pairs, key=lambda pair: shares[0][pair[0]] + shares[1][pair[1]], default=(0, 1))


def with_pairs(proposal: Proposal, table: Table, owners: Names, items: Names, value: int | None) -> None:
    """Propose the columns of a table with a row for each pair."""
    owner, item = pair_columns(table, owners, items, value)
    proposal.fill_columns(table, id=[owner], value=value, item=[item] if item < table.width else None)
    skip_strays(proposal, table, owners)


def _headed_as(table: Table, names: Names) -> int | None:
    """The column whose header names this side, unless none of its cells does."""
    if names.noun in table.titles:
        return table.titles.index(names.noun)
    words = FAMILY_WORDS if names.noun in FAMILY_WORDS else LOCALITY_WORDS
    headed = [
        i for i, text in enumerate(table.titles) if text == names.title or text.partition(" ")[0] in words
    ]
    return next((i for i in headed if names.share_of(table.sample(i)) or not table.sample(i)), None)


def time_column(table: Table, ids: int) -> int | None:
    """When each row was sent. A first column of moments is that, in whatever language it is headed."""
    times = [
        i
        for i, text in enumerate(table.titles)
        if i != ids
        and not _OTHER_EVENT.search(text)
        and (TIME.search(text) or not i)
        and (_CLOCK if TIME.search(text) else _MOMENT).search(" ".join(table.sample(i)[:5]))
    ]
    return min(times, key=lambda i: not _SENT.search(table.titles[i]), default=None)


def sending_time(table: Table) -> int | None:
    """The column by which a sender's latest row is to be found, unless the reading rules that out."""
    time = table.column("time") if table.how.time else time_column(table, table.column_or("id", 0))
    return None if time in unused_columns(table) or table.how.repeats not in (None, "latest") else time


def propose_resubmissions(proposal: Proposal, table: Table, answers: Collection[int] = ()) -> None:
    """Propose that in a form only each sender's latest row counts, if the rows agree on who that is."""
    ids = table.columns("id") or [0]
    if (time := sending_time(table)) is None:
        return
    personal = [
        i for i in range(table.width) if i not in (*ids, *answers, time) and _is_personal(table, i, answers)
    ]
    if table.how.repeats is None and not personal and table.name == "families":
        _question_namesakes(proposal, table, ids, time)
    proposal.fill(table.name, repeats="latest")
    proposal.fill_columns(table, time=time, same=personal or None)


def _question_namesakes(proposal: Proposal, table: Table, ids: list[int], time: int) -> None:
    """Where a name is all that a form knows of its sender, two senders may have the same."""
    column = key_column(table)
    again = [rows[0].cell(column) for rows in repeated(table, column, fold)]
    if again and NAME.search(table.title_of(ids[0])):
        alternatives: Alternatives = {
            "each is one person, whose latest row counts": {"repeats": "latest"},
            "they are different people": {"id": list(map(table.name_of, [*ids, time]))},
        }
        question = f"{some(map(quote, again))} sent the form again, or else has a namesake"
        proposal.ask(table, question, alternatives, is_open=False)


def _is_personal(table: Table, column: int, answers: Collection[int]) -> bool:
    """Does it say who the sender is: a name, an address or a class?"""
    header, cells = table.title_of(column), table.sample(column)
    if not cells or SOMEONE_ELSE.search(header) or TIME.search(header) or COUNTER.fullmatch(header):
        return False
    if NAME.search(header) or is_id_word(header) or RARELY_AMOUNTS.fullmatch(header) or "@" in cells[0]:
        return True
    is_filled = len(cells) == len(table.rows[:SAMPLE])
    is_words = not any(looks_numeric(cell) or "_" in cell or len(cell.split()) > 4 for cell in cells)
    return (
        is_filled and is_words and column < min(answers, default=table.width) and not _CLOCK.search(cells[0])
    )
