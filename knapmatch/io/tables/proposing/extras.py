"""What else the columns of the two rosters say, or could say if the user agreed."""

from collections.abc import Collection, Sequence
from fractions import Fraction

from knapmatch.io.formats.cells import CURRENCY, title
from knapmatch.io.formats.log import Alternatives
from knapmatch.io.tables.applying.values import listed_in
from knapmatch.io.tables.proposing.proposal import Proposal, distinct_cells
from knapmatch.io.tables.proposing.stored import is_as_written
from knapmatch.io.tables.proposing.words import (
    CASE_SIZE,
    HEAD_COUNTS,
    MINIMUM,
    NEVER_AMOUNTS,
    NOT_CAPACITY,
    REMARKS,
    SUM_OF_OTHERS,
    as_answer,
    as_unlimited,
    as_yes_or_no,
)
from knapmatch.io.tables.reading import FEATURE_TABLES
from knapmatch.io.tables.roles import amount_columns, limit_columns, roles_of, unused_columns
from knapmatch.io.tables.table import SAMPLE, Table
from knapmatch.model.basics.ids import fold
from knapmatch.model.basics.wording import quote, some
from knapmatch.model.spec import MONEY, named_or_all, usual_people


def propose_people(proposal: Proposal, table: Table) -> None:
    """Propose which dimensions count people: not money, and not both a part and its whole."""
    reading = proposal.reading
    if reading.people or reading.daycare:
        return
    columns = limit_columns(reading, table)
    names = list(columns)
    usual = [names[d] for d in usual_people(names)]

    def is_money(name: str) -> bool:
        return bool(MONEY.search(title(name))) or any(
            CURRENCY.search(cell) for at in columns[name] for cell in table.sample(at)
        )

    def is_part(name: str) -> bool:
        return bool(columns[name]) and any(set(columns[name]) < set(columns[other]) for other in usual)

    counted = [name for name in usual if not is_money(name) and not is_part(name)] or usual
    if len(counted) > 1:
        number = table.sheet.plain_number
        cells = {tuple(tuple(map(row.cell, columns[name])) for name in counted) for row in table.rows}
        rows = {
            tuple(sum(number(text) or 0 for text in texts) if texts else 1 for texts in row) for row in cells
        }
        counted = _whole_of(counted, rows) or counted
    has_signs = any(
        CURRENCY.search(cell) for at in amount_columns(reading, table) for cell in table.sample(at)
    )
    if counted != usual and is_as_written(proposal) and not has_signs:
        alternatives: Alternatives = {"that is right": {"people": usual}, "not": {"people": counted}}
        proposal.ask(
            table,
            f"people are counted by {some(quote(n) for n in usual if n not in counted)} too",
            alternatives,
            is_open=False,
        )
        counted = usual
    if counted != (everything := [names[d] for d in named_or_all(names)]):
        others = some(quote(name) for name in names if name not in counted)
        reading.people = counted
        cure = proposal.log.how_to({"people": everything})
        proposal.notice(
            table, f"people are counted by {' + '.join(counted)}, not also by {others}; to count all, {cure}"
        )


def _whole_of(names: list[str], rows: Collection[Sequence[float]]) -> list[str]:
    """The one dimension of which the others are parts, if there is one."""
    others = [i for i, name in enumerate(names) if not HEAD_COUNTS.fullmatch(title(name))]
    is_case_size = len(others) == 1 and CASE_SIZE.fullmatch(title(names[others[0]]))
    if is_case_size and all(2 * row[others[0]] >= sum(row) for row in rows):
        return [names[others[0]]]
    dimensions_in_use = sum(map(any, zip(*rows, strict=True)))
    if dimensions_in_use <= 2:  # two equal columns would each pass for the sum of the other
        return []
    for i, name in enumerate(names):
        is_beyond_chance = len(rows) > 2 or SUM_OF_OTHERS.search(title(name))
        if is_beyond_chance and all(2 * row[i] == sum(row) for row in rows):
            return [name]
    return []


def explain_amounts(proposal: Proposal, table: Table) -> None:
    """Propose meanings for words among the capacities, and warn of a lone fraction among whole numbers."""
    for column in amount_columns(proposal.reading, table):
        texts = distinct_cells(table, [column])
        if (
            table.name == "localities"
            and proposal.reading.daycare
            and "-" in texts
            and table.meaning("-") == "-"
        ):
            proposal.explain(table, ["-"], lambda _: "0")
            proposal.notice(table, "a dash is taken as no seats")
        elif table.name == "localities":
            proposal.explain(table, texts, as_unlimited)
        fractions = {text for text in texts if not text.isdecimal() and _is_fraction(table, text)}
        odd = [row for row in table.rows if row.cell(column) in fractions] if fractions else []
        if not odd or len(odd) > max(1, len(table.rows) // 100) or MONEY.search(table.title_of(column)):
            continue
        text = odd[0].cell(column)
        if len(table.rows) > (1 if "/" in text else 3) and not CURRENCY.search(text):
            where = f"row {odd[0].number}"
            if len(odd) > 1:
                where += f", and {len(odd) - 1} more"
            rest = f"the rest of the column {quote(table.name_of(column))} is whole numbers"
            proposal.warn(table, f"{quote(text)} ({where}) was read as a fraction, but {rest}")


def _is_fraction(table: Table, text: str) -> bool:
    try:
        return table.sheet.number(text) % 1 != Fraction(0)
    except ValueError:
        return False


def propose_extras(proposal: Proposal, families: Table, localities: Table) -> None:
    """Propose roles for the rosters' other columns.

    Those that every release has read by their headers are taken, and the rest are only offered.
    """
    reading = proposal.reading
    free = {table.name: _free_columns(proposal, table) for table in (families, localities)}

    def headed(table: Table, *titles: str) -> int | None:
        return next((i for text in titles for i in free[table.name] if table.title_of(i) == text), None)

    proposal.fill_columns(localities, one_group_only=headed(localities, "one group only", "one group"))
    if localities.how.one_group_only:
        proposal.explain(
            localities, distinct_cells(localities, localities.columns("one_group_only")), as_answer
        )
        proposal.fill_columns(families, group=headed(families, "group"))
    if "houses" in reading.tables:
        proposal.fill_columns(families, features=headed(families, "features", "needs"))
    _propose_sharing(proposal, localities, free["localities"])
    if reading.tables.keys() & set(FEATURE_TABLES):
        for table in families, localities:
            proposal.explain(table, distinct_cells(table, list(range(table.width))), as_yes_or_no)
    elif not proposal.is_stored:
        _offer_minimum(proposal, localities, free["localities"])
        _offer_matching(proposal, families, localities, free)


def _free_columns(proposal: Proposal, table: Table) -> list[int]:
    taken = {*roles_of(proposal.reading, table), *unused_columns(table)}
    return [i for i in range(len(table.titles)) if i not in taken and table.titles[i]]


def _propose_sharing(proposal: Proposal, table: Table, free: list[int]) -> None:
    """Pairs of columns such as ``supervisor`` and ``supervisor capacity``, or ``supervisor load``."""
    certain = [(i, j) for j in free for i in free if table.titles[j] == f"{table.titles[i]} capacity"]
    pairs = certain or [(i, j) for j in free for i in free if _could_be_shared(table, i, j)]
    if not pairs or table.how.shared_by:
        return
    names, capacities = ([table.name_of(pair[side]) for pair in pairs] for side in (0, 1))
    sharing = {"shared_by": names, "shared_capacity": capacities}
    if certain and not is_as_written(proposal):
        proposal.fill(table.name, **sharing)
        proposal.explain(table, distinct_cells(table, [j for _, j in pairs]), as_unlimited)
    else:
        alternatives = {"they share it": sharing, "it is only carried along": {"unused": capacities}}
        question = f"{some(map(quote, capacities))} is not used as a capacity that localities share"
        proposal.ask(table, question, alternatives, is_open=False)


def _could_be_shared(table: Table, owner: int, figure: int) -> bool:
    """Is one column headed after another, with one number for each of that one's names?"""
    if table.titles[owner] not in table.titles[figure].split() or owner == figure:
        return False
    pairs = {(row.cell(owner), row.cell(figure)) for row in table.rows}
    is_amount = table.is_numeric(figure) and not NEVER_AMOUNTS.fullmatch(table.titles[figure])
    return is_amount and len(pairs) == len({name for name, _ in pairs}) < len(table.rows)


def _offer_minimum(proposal: Proposal, table: Table, free: list[int]) -> None:
    if table.how.minimum or "minimums" in proposal.reading.tables:
        return
    for i in free:
        rest = MINIMUM.sub("", table.titles[i])
        if rest != table.titles[i] and not NOT_CAPACITY.search(rest) and table.is_numeric(i):
            name = table.name_of(i)
            alternatives: Alternatives = {
                "each locality must take that many people": {"minimum": name},
                "not": {"unused": [name]},
            }
            question = f"the column {quote(name)} is not used, so a locality may get fewer"
            proposal.ask(table, question, alternatives, is_open=False)


def _offer_matching(
    proposal: Proposal, families: Table, localities: Table, free: dict[str, list[int]]
) -> None:
    """A column that both sides have, with values in common, may say who can go where."""
    if families.how.match is not None or localities.how.match is not None:
        return
    for i in free["families"]:
        text = families.titles[i]
        j = next((j for j in free["localities"] if localities.titles[j] == text), None)
        if j is None or REMARKS.search(text) or families.is_numeric(i):
            continue
        own = {word for cell in families.sample(i) for word in listed_in(cell)}
        theirs = {word for row in localities.rows[:SAMPLE] for word in listed_in(row.cell(j))}
        if own & theirs and len(set(map(fold, own | theirs))) > 1:
            name = families.name_of(i)
            alternatives = {
                "a family may go only where it is the same": {"match": [name]},
                "not": {"unused": [name]},
            }
            question = f"the column {quote(name)} is in {localities.label} too, and is not used"
            proposal.ask(families, question, alternatives, is_open=False)
