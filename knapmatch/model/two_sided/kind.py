"""A `Market`'s answers to the protocol."""

from collections.abc import Iterator, Mapping

from knapmatch.model.arguments.export import fingerprint, keywords, market_tables
from knapmatch.model.basics.ids import Ids
from knapmatch.model.basics.lists import UNPLACED, Id
from knapmatch.model.basics.numbers import plain
from knapmatch.model.basics.rows import Column, Rows, from_columns, text_or_blank
from knapmatch.model.basics.types import Arguments, Assignment, Places, Sizes
from knapmatch.model.basics.wording import count
from knapmatch.model.check import Checklist
from knapmatch.model.indexed.core import UNLISTED, Core
from knapmatch.model.matching import Matching, one_trade
from knapmatch.model.protocol import KindName, Overview, Usage, Use
from knapmatch.model.results.feasibility import starting_point
from knapmatch.model.results.figures import Figures, figures, room_left
from knapmatch.model.two_sided.outcome import Outcome
from knapmatch.model.two_sided.overview import market_overview, worked_example


class TwoSided:
    """Answers `MarketKind` for a `Market`. The protocol says what each method does."""

    name: KindName = "two-sided"
    noun = "family"
    takes_several = False

    def __init__(self, core: Core) -> None:
        self.core = core

    @property
    def seed(self) -> int:
        return self.core.spec.seed

    @property
    def simulated(self) -> bool:
        return self.core.spec.simulated_preferences

    @property
    def sides(self) -> Mapping[str, Ids]:
        return {"family": self.core.spec.families, "locality": self.core.spec.localities}

    @property
    def checklist(self) -> Checklist | None:
        return None

    @property
    def family_core(self) -> Core | None:
        return self.core

    @property
    def assignment_core(self) -> Core | None:
        return None if self.takes_several else self.family_core

    def extent(self) -> str:
        """Say how many families, localities and dimensions there are."""
        core = self.core
        parts = (core.n, "family"), (core.m, "locality"), (len(core.spec.dimensions), "dimension")
        return ", ".join(count(*part) for part in parts)

    def arguments(self) -> Arguments:
        return keywords(self.core.spec)

    def fingerprint(self) -> str:
        return fingerprint(self.core.spec)

    def tables(self) -> dict[str, Rows]:
        return market_tables(self.arguments())

    def overview(self) -> Overview:
        facts, doubts = market_overview(self.core)
        return Overview([f"{self.extent()}.", *facts], doubts)

    def example(self) -> str | None:
        return None if self.family_core is None else worked_example(self.family_core)

    def conditions_met(self, matching: Matching) -> list[tuple[str, bool]]:
        if not self.core.conditions:
            return []
        assignment = self._assignment(matching)
        return [(each.standing(assignment), not each.broken(assignment)) for each in self.core.conditions]

    def _assignment(self, matching: Matching) -> Assignment:
        return self.core.assignment(matching)

    def accept(self, given: Places, name: str, previous: Matching | None = None) -> Matching:
        core = self.core.judging(given)
        assignment = starting_point(core, given, name)
        if previous is None:
            return core.matching(assignment)
        if trades := getattr(given, "trades", None):
            matching = core.matching(assignment)
            return Matching(matching, matching.houses, trades, matching.details)
        return core.matching(assignment, one_trade(core.assignment(previous), assignment))

    def figures(self, matching: Matching, before: Matching | None = None) -> Figures:
        core = self.core
        return figures(core, core.assignment(matching), None if before is None else core.assignment(before))

    def why_unplaced(self, matching: Matching) -> dict[Id, str]:
        reasons = Outcome(self.core.judging(matching), self.core.assignment(matching)).why_unplaced()
        return {self.core.spec.families[family]: reason for family, reason in reasons.items()}

    def placements(self, matching: Matching, start: Matching | None, notes: Mapping[Id, str]) -> Rows:
        spec = self.core.spec
        names = [spec.families[family] for family in spec.families.given]
        pinned = {spec.families[family]: "pinned" for family in spec.pinned}
        columns: list[Column] = [
            ("family", [str(name) for name in names]),
            ("locality", [text_or_blank(matching[name]) for name in names]),
        ]
        if spec.houses:
            columns.append(("house", [text_or_blank(matching.houses.get(name)) for name in names]))
        columns += self._outcome_columns(self.core.assignment(matching))
        if start is not None:
            columns.append(("started at", [text_or_blank(start[name]) for name in names]))
        remarks = ("; ".join(filter(None, (notes.get(name), pinned.get(name)))) for name in names)
        columns.append(("note", [remark or None for remark in remarks]))
        return from_columns(columns + self._family_columns())

    def _outcome_columns(self, assignment: Assignment) -> Iterator[Column]:
        core = self.core
        order = core.spec.families.given
        if core.has_preferences:
            levels = core.stated_levels(assignment)[order].tolist()
            title = "simulated rank" if self.simulated else "rank"
            yield title, [level + 1 if level < UNLISTED else None for level in levels]
        if core.spec.scores is not None:
            scores = zip(core.scores(assignment)[order].tolist(), assignment[order].tolist(), strict=True)
            title = "cost" if core.spec.has_costs else "score"
            sign = -1 if core.spec.has_costs else 1  # adding 0.0 below turns -0.0 into 0.0
            yield title, [None if place == UNPLACED else sign * score + 0.0 for score, place in scores]

    def _family_columns(self) -> list[Column]:
        space = self.core.space
        spec = self.core.spec
        sizes = [
            (name, [plain(space.exact_size(family, d)) for family in spec.families.given])
            for d, name in enumerate(spec.dimensions)
        ]
        return sizes + _users_columns(spec.families, spec.family_columns)

    def listings(self, matching: Matching) -> dict[str, Rows]:
        return {}

    def _loads(self, matching: Matching) -> Sizes:
        return self.core.space.loads(self.core.assignment(matching))

    def room_left(self, matching: Matching) -> dict[str, Rows]:
        spec = self.core.spec
        room = room_left(self.core, self._loads(matching))
        order = spec.localities.given
        columns: list[Column] = [("locality", [str(spec.localities[k]) for k in order])]
        for d, name in enumerate(spec.dimensions):
            parts = (room[k][d] for k in order)
            columns.append((name, ["unlimited" if part is None else plain(part) for part in parts]))
        return {
            "capacity left": from_columns(columns + _users_columns(spec.localities, spec.locality_columns))
        }

    def usage(self, matching: Matching) -> list[Usage]:
        space = self.core.space
        spec = self.core.spec
        loads = self._loads(matching)
        rows = {
            spec.localities[k]: [
                Use(space.amount(loads[k, d], d), None if limit is None else plain(limit))
                for d, limit in enumerate(spec.capacities[k])
            ]
            for k in spec.localities.given
        }
        return [Usage("Use of each locality", ["locality", *spec.dimensions], rows)]


def _users_columns(ids: Ids, columns: Mapping[str, Mapping[int, object]]) -> list[Column]:
    """The user's own columns."""
    return [(title, [cells.get(index) for index in ids.given]) for title, cells in columns.items()]
