"""Proposing the tables of a round of admissions.

Releases left these files and columns unused. So each is only offered, unless they refused the market.
"""

import re
from collections.abc import Callable

from knapmatch.io.formats.log import Alternatives, Changes
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing import shapes
from knapmatch.io.tables.proposing.headers import FAR, with_header
from knapmatch.io.tables.proposing.proposal import Proposal, TableProposers, distinct_cells
from knapmatch.io.tables.proposing.rows import skip_notes
from knapmatch.io.tables.proposing.words import TICKET, as_answer
from knapmatch.io.tables.roles import roles_of, unused_columns
from knapmatch.io.tables.sources import Part
from knapmatch.io.tables.table import Table
from knapmatch.model.basics.wording import quote, some
from knapmatch.model.errors import InputProblem, Place

_POINTS = re.compile(r"\b(points?|pts|merit|gpa|priority score)\b")
_RANK = re.compile(r"^((class|merit|overall|priority) )?rank(ing)?$")
_EITHER_WAY = re.compile(r"^priority( (class|group|level|number))?$")
_HELD = re.compile(r"^(guaranteed|current|present)( (place|school|cent(re|er)|locality))?$")
_HOUSEHOLD = re.compile(r"^(siblings?|household|family)( (id|group|number|no))?$")
_SITE = re.compile(r"^(site|school|campus)( (id|name))?$")
_CONFLICTS = re.compile("conflict|incompat|exclu|forbid")
_DIRECTIONS = {"higher is better": "long ratings", "1 is best": "long ranks"}
_MOSTLY = 0.5  # of a column's cells, that must be ids for it to count as a column of them


def _holding(table: Table, names: Names) -> list[int]:
    return [i for i in range(min(table.width, FAR)) if names.share_of(table.sample(i)) > _MOSTLY]


def _headed(table: Table, *patterns: re.Pattern[str]) -> list[int]:
    return [i for i, text in enumerate(table.titles) if any(pattern.search(text) for pattern in patterns)]


def is_one_list_of_points(table: Table, families: Names, localities: Names) -> bool:
    """Say whether a table gives each family a number of points or a rank, and names no locality."""
    numbers = list(filter(table.is_numeric, _headed(table, _POINTS, _RANK, _EITHER_WAY)))
    others = set(_holding(table, localities)) - set(numbers) - {0}
    has_families = 0 in _holding(table, families) and not localities.share_of(table.header.cells)
    return bool(numbers) and has_families and not others and localities.share_of(table.sample(0)) < 1


def with_admissions(
    part: Part, table: Table, names: list[str], families: Names, localities: Names
) -> list[str]:
    """Add to the tables that a file could be. One that its name and its ids agree on comes first."""
    who = bool(_holding(table, families))
    where = bool(_holding(table, localities))
    fits = {"guaranteed": who and where, "sites": where, "reserves": where}
    fits |= dict.fromkeys(("points", "tickets", "siblings", "places"), who) | {"one_of": where}
    found = [part.stem] if fits.get(part.stem) else []
    if "pinned" in names and _CONFLICTS.search(part.stem):
        found = ["incompatible"]
    later = {
        "points": is_one_list_of_points(table, families, localities),
        "siblings": "together" in names,
        "guaranteed": "pinned" in names,
    }
    return list(
        dict.fromkeys([*found, *names, *(name for name, is_possible in later.items() if is_possible)])
    )


class AdmissionTables(TableProposers):
    """Proposes how to read points, tickets, sites and reserves."""

    def proposers(self) -> dict[str, Callable[[str], None]]:
        """Return the function that proposes for each table, by its name. `SmallTables` has the others."""
        return {
            "points": self._figures,
            "tickets": self._figures,
            "sites": self._sites,
            "reserves": self._reserves,
        }

    def _table(self, name: str, owners: Names, *titles: str) -> Table:
        """Return the table with its header, and its column of ids."""
        table = with_header(self.proposal, name)
        skip_notes(self.proposal, table, lambda text: owners.get(text) is not None)
        headed = table.headed(*titles)
        self.proposal.fill_columns(
            table, id=_holding(table, owners)[:1] or [0] if headed is None else [headed]
        )
        return table

    def _figures(self, name: str) -> None:
        proposal = self.proposal
        table = self._table(name, self.families, "family")
        is_alone = proposal.reading.roster_beside(name) is None
        if (
            name == "points"
            and is_alone
            and table.how.value is None
            and shapes.grid_of(table, self.localities)
        ):
            proposal.fill(name, layout="grid")
        if proposal.reading.tables[name].layout == "grid":
            return
        free = [i for i in range(table.width) if i not in table.columns("id")]
        known = _headed(table, TICKET) if name == "tickets" else _headed(table, _POINTS, _RANK, _EITHER_WAY)
        place = table.headed("locality", "site")
        numbers = [i for i in known if i in free] or [i for i in free if table.is_numeric(i) and i != place]
        if table.how.value is None and len(numbers) != 1:
            names = list(map(table.name_of, numbers or free))
            question = f"any of {some(map(quote, names))} could hold the {name}"
            question = question if names else f"there is no column for the {name}"
            proposal.ask(table, question, {f"it is {quote(each)}": {"value": each} for each in names})
            return
        proposal.fill_columns(table, value=numbers[0] if numbers else None)
        value = table.column_or("value", 1)
        naming = [i for i in _holding(table, self.localities) if i in free and i != value]
        if is_alone and (place is not None or naming):
            proposal.fill_columns(table, item=naming[:1] if place is None else [place])
        if name == "points" and table.how.layout is None:
            self._direction(table, value)

    def _direction(self, table: Table, column: int) -> None:
        if _RANK.search(table.title_of(column)):
            self.proposal.fill(table.name, layout="long ranks")
        elif _POINTS.search(table.title_of(column)):
            self.proposal.fill(table.name, layout="long ratings")
        else:
            question = f"the column {quote(table.name_of(column))} could hold points or ranks"
            self.proposal.ask(
                table, question, {way: {"layout": layout} for way, layout in _DIRECTIONS.items()}
            )

    def _sites(self, name: str) -> None:
        table = self._table(name, self.localities, "locality")
        free = [i for i in range(table.width) if i not in table.columns("id")]
        headed = [i for i in _headed(table, _SITE) if i in free]
        self.proposal.fill_columns(table, name=next(iter(headed or free), None))

    def _reserves(self, name: str) -> None:
        proposal = self.proposal
        table = self._table(name, self.localities, "locality")
        titles = table.titles
        group = table.require(
            table.how.name or ("name" if "group" not in titles and "name" in titles else "group")
        )
        seats = table.require(
            table.how.value or ("places" if table.headed("places") is not None else "seats")
        )
        members = [i for i in _holding(table, self.families) if i not in (group, seats, *table.columns("id"))]
        member = table.headed("family")
        proposal.fill_columns(
            table, name=group, value=seats, item=members[:1] if member is None else [member]
        )
        roster = proposal.table("families")
        flags = [at for text in distinct_cells(table, [group]) if (at := roster.headed(text)) is not None]
        proposal.explain(roster, distinct_cells(roster, flags), as_answer)


def offer_columns(proposal: Proposal, people: Table, places: Table) -> None:
    """Offer each column of the two rosters that is headed as if it belonged to a round of admissions."""
    tables = proposal.reading.tables
    if "preferences" not in tables or proposal.is_stored:
        return
    offers: list[tuple[str, Table, list[int], str, dict[str, dict[str, str]]]] = [
        (
            "tickets",
            people,
            _headed(people, TICKET),
            "value",
            {"it is the lottery, and lower is better": {}},
        ),
        (
            "guaranteed",
            people,
            _headed(people, _HELD),
            "item",
            {"it is a place that the family is sure of": {}},
        ),
        ("siblings", people, _headed(people, _HOUSEHOLD), "name", {"it is the same for siblings": {}}),
    ]
    if "priorities" not in tables:
        ways = {f"it is the priority, and {way}": {"layout": layout} for way, layout in _DIRECTIONS.items()}
        offers.append(("points", people, _headed(people, _POINTS, _RANK, _EITHER_WAY), "value", ways))
    if "siblings" in tables:
        offers.append(
            ("sites", places, _headed(places, _SITE), "name", {"it is the same within a school": {}})
        )
    for name, table, columns, role, cases in offers:
        taken = {*roles_of(proposal.reading, table), *unused_columns(table)}
        part = proposal.part_of(table.name)
        for column in (i for i in columns if i not in taken and name not in tables and part):
            if role != "value" or table.is_numeric(column):
                offer_column(proposal, name, table, column, role, cases)


def offer_column(
    proposal: Proposal, name: str, roster: Table, column: int, role: str | None, cases: Alternatives
) -> None:
    """Ask whether a roster's column gives the table `name`. Each case has that table's other options."""
    part = proposal.part_of(roster.name)
    assert part is not None
    header = roster.name_of(column)
    alternatives: dict[str, Changes] = {}
    for case, more in cases.items():
        options = {**part.options, **({role: header} if role else {}), **more}
        alternatives[case] = {f"{name}.{option}": value for option, value in options.items()}
    alternatives["not"] = {f"{roster.name}.unused": [header]}
    cause = f"the column {quote(header)} is not used" + f" as the {name}" * (name != "one_of")
    proposal.log.ask(InputProblem(Place(roster.label), cause, "ambiguous"), alternatives, False)
