"""The answers to the protocol of a `Market` in which families take several places."""

from collections.abc import Mapping

import numpy as np

from knapmatch.model.arguments.export import fingerprint, keywords
from knapmatch.model.basics.lists import UNPLACED, Id
from knapmatch.model.basics.rows import Column, Rows, from_columns, text_or_blank
from knapmatch.model.basics.types import Arguments, Assignment, Cell, Places, Sizes
from knapmatch.model.basics.wording import count
from knapmatch.model.matching import Matching
from knapmatch.model.protocol import KindName, Overview
from knapmatch.model.results.figures import Figures, figures, rank_figures, unused_share
from knapmatch.model.several.multi_place import Held, MultiPlaceMarket, layers, pairs_in
from knapmatch.model.several.reasons import PlaceReasons
from knapmatch.model.two_sided.kind import TwoSided
from knapmatch.model.two_sided.overview import market_overview

# With more sets than this, a timetable has a column for each place and not for each set.
_MOST_PERIODS = 40


class SeveralKind(TwoSided):
    """A family counts as placed if it has a place at all. Scores and ranks are over all the places."""

    name: KindName = "several"
    takes_several = True

    def __init__(self, several: MultiPlaceMarket) -> None:
        super().__init__(several.core)
        self._several = several

    def arguments(self) -> Arguments:
        return keywords(self._several.spec)

    def fingerprint(self) -> str:
        return fingerprint(self._several.spec)

    def overview(self) -> Overview:
        several = self._several
        facts, doubts = market_overview(self.core)
        wanted = sum(several.wanted)
        facts.insert(0, f"{count(wanted, 'place')} wanted; no family takes more than {max(several.wanted)}.")
        if several.spec.one_of:
            facts.insert(1, f"{count(len(several.spec.one_of), 'set')} of which a family takes one at most.")
        if pins := sum(map(len, several.pins)):
            facts.append(f"{count(pins, 'pinned place')}.")
        return Overview([f"{self.extent()}.", *facts], doubts)

    def accept(self, given: Places, name: str, previous: Matching | None = None) -> Matching:
        return self._several.matching(self._several.feasible(given, name))

    def _assignment(self, matching: Matching) -> Assignment:
        return layers(self._several.held(matching))

    def _loads(self, matching: Matching) -> Sizes:
        return self._several.loads(self._several.held(matching))

    def figures(self, matching: Matching, before: Matching | None = None) -> Figures:
        several = self._several
        core = self.core
        held = several.held(matching)
        family, locality = pairs_in(held)
        scores = np.bincount(family, core.pair_scores(family, locality), core.n).astype(float)
        result = figures(core, layers(held)[0], scores=scores)
        result.pop("with_sibling", None)
        result["unused_capacity"] = unused_share(core, several.loads(held))
        result["places"] = sum(several.wanted)
        result["places_filled"] = len(family)
        result["families_short"] = sum(map(int.__lt__, map(len, held), several.wanted))
        if core.has_preferences:
            ranks = self._ranks(held)
            levels = np.array([rank - 1 for own in ranks for rank in own.values()], int)
            result.update(rank_figures(levels))
            result["first_choice"] = sum(1 in own.values() for own in ranks)
            result["at_unlisted"] = len(family) - len(levels)
        return result

    def _ranks(self, held: Held) -> list[dict[int, int]]:
        """For each family, the rank of each of its places that it listed."""
        ranks = []
        for family, own in enumerate(held):
            listed, levels = self.core.listed.row(family)
            is_held = np.isin(listed, own)
            ranks.append(dict(zip(listed[is_held].tolist(), (levels[is_held] + 1).tolist(), strict=True)))
        return ranks

    def why_unplaced(self, matching: Matching) -> dict[Id, str]:
        held = self._several.held(matching)
        reasons = self._why_short(held)
        return {self.core.spec.families[family]: why for family, why in reasons.items() if not held[family]}

    def _why_short(self, held: Held) -> dict[int, str]:
        reasons = PlaceReasons(self._several, held)
        wanted = self._several.wanted
        short = (f for f in self.core.spec.families.given if len(held[f]) < max(wanted[f], 1))
        return {
            family: reasons.why_short(family) if wanted[family] else "it takes no place" for family in short
        }

    def placements(self, matching: Matching, start: Matching | None, notes: Mapping[Id, str]) -> Rows:
        """Lay out a row for each place that is wanted, and one at least. An empty one has the reason."""
        several = self._several
        spec = self.core.spec
        held = several.held(matching)
        reasons = self._why_short(held)
        places = [
            (position, family, locality)
            for position, family in enumerate(spec.families.given)
            for locality in held[family] + [UNPLACED] * (max(several.wanted[family], 1) - len(held[family]))
        ]

        def note(family: int, locality: int) -> str | None:
            own = reasons[family] if locality == UNPLACED else "pinned" * (locality in several.pins[family])
            return "; ".join(dict.fromkeys(filter(None, [notes.get(spec.families[family]), own]))) or None

        localities = [*spec.localities.names, None]
        columns: list[Column] = [
            ("family", [str(spec.families[family]) for _, family, _ in places]),
            ("locality", [text_or_blank(localities[locality]) for _, _, locality in places]),
        ]
        if self.core.has_preferences:
            ranks = self._ranks(held)
            title = "simulated rank" if self.simulated else "rank"
            columns.append((title, [ranks[family].get(locality) for _, family, locality in places]))
        if spec.scores is not None:
            family, locality = pairs_in(held)
            values = self.core.pair_scores(family, locality) * (-1 if spec.has_costs else 1) + 0.0
            value_of = dict(
                zip(zip(family.tolist(), locality.tolist(), strict=True), values.tolist(), strict=True)
            )
            columns.append(
                ("cost" if spec.has_costs else "score", [value_of.get(place[1:]) for place in places])
            )
        columns.append(("note", [note(family, locality) for _, family, locality in places]))
        columns += [(title, [cells[place[0]] for place in places]) for title, cells in self._family_columns()]
        return from_columns(columns)

    def listings(self, matching: Matching) -> dict[str, Rows]:
        held = self._several.held(matching)
        return {"timetable": self._timetable(held), "register": self._register(held)}

    def _timetable(self, held: Held) -> Rows:
        """A row for each family. Its places stand under their periods, where those hold every locality."""
        spec = self.core.spec
        periods = self._periods()
        width = max([1, *map(len, held)])
        rows: Rows = [["family", *(periods or (f"place {number + 1}" for number in range(width)))]]
        for family in spec.families.given:
            own = held[family]
            cells: list[Cell] = [str(spec.localities[k]) for k in own] + [None] * (width - len(own))
            if periods:
                cells = [
                    next((str(spec.localities[k]) for k in own if k in each), None)
                    for each in periods.values()
                ]
            rows.append([str(spec.families[family]), *cells])
        return rows

    def _periods(self) -> dict[str, set[int]]:
        """Return the largest sets of `one_of` that do not overlap, if they hold every locality."""
        sets = self.core.spec.one_of
        covered: set[int] = set()
        chosen = set()
        for name in sorted(sets, key=lambda name: -len(sets[name])):
            if covered.isdisjoint(sets[name]):
                covered.update(sets[name])
                chosen.add(name)
        is_whole = len(covered) == self.core.m and len(chosen) <= _MOST_PERIODS
        return {name: set(members) for name, members in sets.items() if name in chosen and is_whole}

    def _register(self, held: Held) -> Rows:
        """A row for each family at each locality, and one for a locality that has nobody."""
        spec = self.core.spec
        position = np.argsort(spec.families.given).tolist()
        members = self._several.members(held)
        rows: Rows = [["locality", "number", "family"]]
        for locality in spec.localities.given:
            name = str(spec.localities[locality])
            present = enumerate(sorted(members[locality], key=position.__getitem__), 1)
            rows += [[name, at, str(spec.families[family])] for at, family in present] or [[name, None, None]]
        return rows
