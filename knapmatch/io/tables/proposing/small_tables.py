"""The columns of the smaller tables, which are mostly known by the headers that the manual gives them."""

from collections.abc import Callable, Sequence

from knapmatch.io.formats.cells import looks_numeric, title
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing.columns import (
    columns_naming,
    propose_resubmissions,
    with_owners,
    with_pairs,
)
from knapmatch.io.tables.proposing.headers import joined, with_header
from knapmatch.io.tables.proposing.proposal import Proposal, TableProposers, distinct_cells
from knapmatch.io.tables.proposing.rows import skip_notes, skip_strays
from knapmatch.io.tables.proposing.words import (
    MISSING,
    TIME,
    as_answer,
    as_missing,
    as_unlimited,
    as_yes_or_no,
    numbered,
)
from knapmatch.io.tables.reading import BLANK, ONWARDS
from knapmatch.io.tables.table import Table, labels_of
from knapmatch.model.arguments.registry import of_shape
from knapmatch.model.arguments.shapes import AmountByLocality, FamilySets, PlaceOfFamily
from knapmatch.model.basics.ids import fold
from knapmatch.model.basics.wording import YES_WORDS, quote, some

NO_PLACE = MISSING | {"unplaced", "unmatched", "unassigned"}


def propose_places(proposal: Proposal, name: str, families: Names, localities: Names) -> None:
    """Propose how to read a table with a family and its locality on each row, as in pins and matchings."""
    table = joined(proposal, name, families, localities)
    is_stated = table.how.item is not None
    with_pairs(proposal, table, families, localities, None)
    column = table.column_or("item", 1)
    rivals = [i for i in columns_naming(table, localities) if i not in (table.column("id"), column)]
    if rivals and table.header.number and not is_stated and localities.noun not in table.titles:
        names = [table.name_of(i) for i in sorted([column, *rivals])]
        question = f"any of {some(map(quote, names))} could be meant; head one {quote(localities.noun)}"
        proposal.ask(
            table, question, {f"it is {quote(each)}": {"item": each} for each in names if name == "pinned"}
        )
    unknown = (text for text in distinct_cells(table, [column]) if localities.get(text) is None)
    proposal.explain(table, unknown, lambda text: BLANK if fold(text) in NO_PLACE else None)


def propose_least(proposal: Proposal, name: str, localities: Names, dimensions: Sequence[str]) -> None:
    """Propose how to read a table of the least that each locality takes."""
    table = joined(proposal, name, localities)
    amounts = [i for i, text in enumerate(table.titles) if i and text in map(title, (*dimensions, "minimum"))]
    _propose_amounts(
        proposal,
        with_owners(proposal, table, localities, amounts),
        dimensions,
        "minimum",
        "people",
        "at least",
        "least",
    )


def _propose_amounts(proposal: Proposal, table: Table, dimensions: Sequence[str], *in_people: str) -> None:
    """A column for each of some dimensions, or one in people."""
    free = [i for i in range(len(table.titles)) if i not in (*table.columns("id"), *table.columns("name"))]
    first = {table.titles[i]: i for i in reversed(free)}
    by_dimension = [first[text] for text in map(title, dimensions) if text in first]
    free = [i for i in free if i not in by_dimension]
    headed = [i for text in in_people[: 1 if by_dimension else None] for i in free if table.titles[i] == text]
    numeric = [] if by_dimension else list(filter(table.is_numeric, free))
    lone_number = numeric[0] if len(numeric) == 1 else None
    value = headed[0] if headed else lone_number
    proposal.fill_columns(table, value=value, columns=by_dimension)
    proposal.explain(table, distinct_cells(table, by_dimension + table.columns("value")), as_unlimited)


class SmallTables(TableProposers):
    """Proposes how to read the tables of pairs, houses, consent, conditions and features."""

    def __init__(self, proposal: Proposal, families: Names, localities: Names) -> None:
        super().__init__(proposal, families, localities)
        self.dimensions = list(proposal.reading.dimensions)

    def proposers(self) -> dict[str, Callable[[str], None]]:
        """Return the function that proposes for each optional table, by the table's name."""
        proposal = self.proposal
        return {
            **dict.fromkeys(
                (*of_shape(PlaceOfFamily), "incompatible"),
                lambda name: propose_places(proposal, name, self.families, self.localities),
            ),
            "houses": self._houses,
            "consent": self._consent,
            "overrides": self._overrides,
            "grounds": self._grounds,
            **dict.fromkeys(
                of_shape(AmountByLocality),
                lambda name: propose_least(proposal, name, self.localities, self.dimensions),
            ),
            "shared_capacities": self._shared,
            **dict.fromkeys(of_shape(FamilySets), self._sets),
            "siblings": self._siblings,
            "group_floors": self._floors,
            "features": self._features,
            **dict.fromkeys(("wishes", "weights", "needs"), self._wishes),
        }

    def _houses(self, name: str) -> None:
        table = joined(self.proposal, name, self.localities, self.families)
        owner, house = table.headed("locality") or 0, table.headed("house")
        self.proposal.fill_columns(
            table,
            id=[owner],
            name=1 - min(owner, 1) if house is None and table.width > 1 else house,
            size=table.headed("size"),
        )
        if table.how.size:
            least, features = table.headed("min size", "minimum size"), table.headed("features")
            self.proposal.fill_columns(table, min_size=least, features=features, columns=[])
        skip_strays(self.proposal, table, self.localities)

    def _consent(self, name: str) -> None:
        table = with_owners(
            self.proposal, joined(self.proposal, name, self.families, self.localities), self.families
        )
        owner = table.column_or("id", 0)
        answer = next(
            (
                at
                for at in (table.column("value"), table.headed("consent", "consents"))
                if at not in (None, owner)
            ),
            None,
        )
        naming = [i for i in columns_naming(table, self.localities) if i not in (owner, answer)]
        place = next(
            (at for at in (table.column("item"), table.headed("locality"), *naming) if at is not None), None
        )
        if answer is None:
            width = max((len(row.cells) for row in table.rows), default=0)
            answer = next((i for i in range(owner + 1, width) if i != place), None)
        self.proposal.fill_columns(table, item=None if place is None else [place], value=answer)
        self.proposal.explain(table, distinct_cells(table, table.columns("value")), as_answer)

    def _overrides(self, name: str) -> None:
        top, sides = self.proposal.sheet(name).packed_rows[0], (self.families, self.localities)
        table = with_header(
            self.proposal,
            name,
            lambda row: row is not top and any(side.share_of(row.cells) for side in sides),
        )
        skip_notes(self.proposal, table, lambda text: any(side.share_of([text]) for side in sides))

    def _grounds(self, name: str) -> None:
        table = joined(self.proposal, name, self.families, self.localities)
        with_pairs(
            self.proposal, table, self.families, self.localities, table.require(table.how.value or "grounds")
        )

    def _shared(self, name: str) -> None:
        proposal, roster = self.proposal, self.proposal.table("localities")
        table = with_header(proposal, name)
        skip_notes(proposal, table, lambda _: False)
        naming = [
            i
            for i in range(table.width)
            if self.localities.share_of(table.sample(i)) > 0.5 and not table.is_numeric(i)
        ]
        owner = next(
            (at for at in (table.column("id"), table.headed("locality"), *naming) if at is not None), None
        )
        texts = [i for i in range(table.width) if i != owner and not table.is_numeric(i)]
        if not texts and table.rows and table.how.name is None:
            table.require("name")
        name_at = next(
            (at for at in (table.column("name"), table.headed("name"), *texts) if at is not None),
            int(owner == 0),
        )
        if owner is None and (column := column_that_joins(roster, table.sample(name_at))) is not None:
            proposal.fill(name, joins=roster.name_of(column))
        proposal.fill_columns(table, name=name_at, id=None if table.how.joins or owner is None else [owner])
        if table.how.id is None and table.how.joins is None:
            table.require("locality")
        _propose_amounts(proposal, table, self.dimensions, "capacity", "people")
        table.spread_merged([name_at])
        if table.how.id:
            skip_strays(proposal, table, self.localities)
        if nameless := [row for row in table.rows[1:] if not row.cell(name_at)]:
            alternatives = {
                "each belongs with the row above": {"fill_down": [table.name_of(name_at)]},
                "they share nothing": {"skip": [labels_of(row)[1] for row in nameless]},
            }
            question = f"rows with no name share nothing ({some(row.number for row in nameless)})"
            proposal.ask(table, question, alternatives, is_open=False)

    def _sets(self, name: str) -> None:
        """A column such as "case" names the set, unless it holds families and no other column does."""
        table = joined(self.proposal, name, self.families, self.families)
        skip_notes(self.proposal, table, lambda text: self.families.get(text) is not None)
        column = table.headed("set", "group", "link", "case")
        if column is not None:
            cells = table.sample(column)
            is_long = table.width == 2 and len(set(cells)) < len(cells) and table.headed("family") is not None
            self.proposal.fill_columns(
                table, name=column if is_long or self.families.share_of(cells) <= 0.5 else None
            )

    def _siblings(self, name: str) -> None:
        if self.proposal.reading.roster_beside(name):
            self.proposal.fill(name, columns=[])  # the roster's own ids are the members
            return
        table = with_header(self.proposal, name, lambda row: self.families.share_of(row.cells) == 1)
        skip_notes(self.proposal, table, lambda text: self.families.get(text) is not None)
        others = [
            i for i in range(table.width) if table.sample(i) and not self.families.share_of(table.sample(i))
        ]
        named = table.headed("set", "group", "household")
        self.proposal.fill_columns(
            table, name=others[0] if named is None and table.width == 2 and others else named
        )
        # A column of remarks or surnames must not join the rows that share a cell in it.
        members = [i for i in range(table.width) if i not in (*others, *table.columns("name"))]
        self.proposal.fill_columns(table, columns=members)
        self.proposal.explain(table, distinct_cells(table, members), as_missing)

    def _floors(self, name: str) -> None:
        table = with_header(self.proposal, name)
        skip_notes(self.proposal, table, lambda _: False)
        member = table.headed("family")
        group, floor = (
            table.require(table.how.name or "group"),
            table.require(table.how.value or "mean score"),
        )
        self.proposal.fill_columns(
            table,
            name=group,
            value=floor,
            id=None if member is None else [member],
            group=table.headed("column"),
        )

    def _features(self, name: str) -> None:
        table = with_owners(self.proposal, joined(self.proposal, name, self.localities), self.localities)
        self.proposal.explain(table, distinct_cells(table, list(range(table.width))), as_yes_or_no)

    def _wishes(self, name: str) -> None:
        """Rows of feature and weight; or a grid of weights; or features by name, the most important first."""
        proposal, owners = self.proposal, self.localities if name == "weights" else self.families
        table = with_owners(proposal, joined(proposal, name, owners), owners)
        columns = [
            i
            for i in range(table.width)
            if i not in table.columns("id") and not TIME.search(table.title_of(i))
        ]
        cells = distinct_cells(table, columns)
        feature = table.column("item") if table.how.item else table.headed("feature", "trait", "need")
        is_grid = any(looks_numeric(cell) or fold(cell) in ("must", "never", *YES_WORDS) for cell in cells)
        if feature is not None:
            proposal.fill(name, layout="long")
        else:
            proposal.fill(name, layout="grid" if is_grid else "choices")
        proposal.explain(table, cells, as_yes_or_no)
        if proposal.reading.tables[name].layout == "long":
            proposal.fill_columns(
                table, item=None if feature is None else [feature], value=table.headed("weight")
            )
            return
        places = {i: found[1] for i in columns if (found := numbered(table.title_of(i))) and not is_grid}
        if len(set(places.values())) == len(places) == sum(bool(table.title_of(i)) for i in columns):
            columns = sorted(places, key=places.__getitem__)
        names = list(map(table.name_of, columns))
        proposal.fill(name, columns=names if is_grid else [*names, ONWARDS])
        propose_resubmissions(proposal, table, columns)


def column_that_joins(roster: Table, names: list[str]) -> int | None:
    """Return the column of a roster, other than its ids, whose texts are mostly among some names."""
    known = set(map(fold, names))
    for i in range(roster.width):
        cells = set(map(fold, roster.sample(i)))
        if i not in roster.columns("id") and not roster.is_numeric(i) and 2 * len(cells & known) > len(cells):
            return i
    return None
