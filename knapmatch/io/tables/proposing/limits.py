"""Which columns of the two rosters are limits."""

import difflib
import re
from collections import Counter
from typing import Any

from knapmatch.io.formats.cells import looks_numeric, title
from knapmatch.io.tables.proposing.proposal import Proposal
from knapmatch.io.tables.proposing.words import (
    CAPACITY,
    COUNTER,
    HEAD_COUNTS,
    MONEY,
    NEVER_AMOUNTS,
    NO_LIMIT,
    NOT_CAPACITY,
    RARELY_AMOUNTS,
    SIZE,
    numbered,
)
from knapmatch.io.tables.reading import Limit
from knapmatch.io.tables.table import Table
from knapmatch.model.ids import fold
from knapmatch.model.wording import quote, some

ONE_EACH = "1 each"
_YEARS = range(1900, 2101)
_LEAST_CODE = 1000  # a "zone" or a "class" whose numbers all reach this holds codes
_LARGEST_FAMILY = 12  # a column of whole numbers from 1 to this may be sizes, whatever its header
_SPARE_ROOM = 3  # a lone column of numbers passes for capacities if they are at most so many times the need


class Side:
    """The columns of one roster that could be amounts."""

    def __init__(self, table: Table, taken: list[int]) -> None:
        self.table = table
        self.free = [
            i for i in range(table.width) if i not in taken and (table.title_of(i) or not table.titles)
        ]
        self.numeric = [
            i for i in self.free if table.is_numeric(i) or set(map(fold, table.sample(i))) & set(NO_LIMIT)
        ]

    def headed(self, words: re.Pattern[str]) -> list[int]:
        matches = words.search if words is CAPACITY else words.fullmatch
        return [i for i in self.numeric if matches(self.table.title_of(i))]

    def unlabelled(self) -> list[int]:
        """The columns of numbers whose headers do not speak against adding them up."""
        labels = {i for words in (COUNTER, NEVER_AMOUNTS, RARELY_AMOUNTS) for i in self.headed(words)}
        is_headless = not self.table.titles
        return [
            i
            for i in self.numeric
            if (is_headless or i not in labels) and all(map(_is_amount, self.table.sample(i)[:3]))
        ]

    def names(self, columns: list[int]) -> list[str]:
        return list(map(self.table.name_of, columns))

    def numbers(self, column: int) -> list[float]:
        found = map(self.table.sheet.plain_number, self.table.sample(column))
        return [number for number in found if number is not None]


def _is_amount(cell: str) -> bool:
    return looks_numeric(cell) or not any(map(str.isalnum, cell)) or fold(cell) in (*NO_LIMIT, "none", "na")


class Limits:
    """Proposes `reading.dimensions`. Where that is an open question, it leaves them empty."""

    def __init__(self, proposal: Proposal, families: Side, localities: Side) -> None:
        self.proposal = proposal
        self.reading = proposal.reading
        self.families = families
        self.localities = localities

    def propose(self) -> None:
        if self.reading.daycare:
            if found := self._seats_by_age():
                self.reading.daycare.age = self.reading.daycare.age or found[0]
                self.reading.daycare.seats = self.reading.daycare.seats or found[1]
        elif not self.reading.dimensions:
            self.reading.dimensions = self._found()
        else:
            for name, limit in self.reading.dimensions.items():
                self._complete(name, limit)

    def _ask(self, question: str, alternatives: dict[str, dict[str, Any]], is_open: bool = True) -> None:
        self.proposal.ask(self.families.table, question, alternatives, is_open)

    def _capacities(self) -> list[int]:
        """One such as "supervisor capacity", beside a column "supervisor", is shared and no locality's own."""
        table = self.localities.table
        shared = {f"{table.title_of(i)} capacity" for i in self.localities.free}
        headed = ((i, table.title_of(i)) for i in self.localities.headed(CAPACITY))
        return [i for i, text in headed if not NOT_CAPACITY.search(text) and text not in shared]

    def _complete(self, name: str, limit: Limit) -> None:
        """Fill in the side of a limit that is not stated, or ask for it."""
        families, localities = self.families, self.localities
        is_general = bool(SIZE.fullmatch(title(name)) or CAPACITY.search(title(name)))
        if limit.capacity is None and title(name) not in localities.table.titles:
            found = self._capacities()[:1] if is_general else []
            if not found and limit.size is not None and localities.numeric:
                cures = {
                    f"it is {quote(each)}": {f"dimensions.{name}.capacity": [each]}
                    for each in localities.names(localities.numeric)
                }
                self._ask(f"the limit {quote(name)} has no capacity in {localities.table.label}", cures)
                found = localities.numeric[:1]
            limit.capacity = localities.names(found) or None
        if limit.size is None and title(name) not in families.table.titles:
            found = families.headed(SIZE)[:1] if is_general else []
            others = (
                []
                if found or CAPACITY.search(title(name))
                else self._possible_sizes()
                if is_general
                else families.unlabelled()
            )
            if others:
                cures = {
                    f"it is {quote(each)}": {f"dimensions.{name}.size": [each]}
                    for each in families.names(others)
                }
                cures["each row takes one"] = {f"dimensions.{name}.size": [ONE_EACH]}
                self._ask(f"the limit {quote(name)} has no size", cures)
            limit.size = families.names(found) or [ONE_EACH]

    def _found(self) -> dict[str, Limit]:
        """The columns of numbers that both tables have, and a size in one with a capacity in the other."""
        families, localities = self.families, self.localities
        shared = self._shared()
        limits = {
            name: Limit(size=families.names([i]), capacity=localities.names([j]))
            for name, (i, j) in shared.items()
        }
        families.numeric = [i for i in families.numeric if all(i != size for size, _ in shared.values())]
        localities.numeric = [j for j in localities.numeric if all(j != room for _, room in shared.values())]
        titles = families.table.titles, localities.table.titles
        if "size" in titles[0] and "capacity" in titles[1] and "size" not in titles[1]:
            size, room = titles[0].index("size"), titles[1].index("capacity")
            limits["size"] = Limit(size=families.names([size]), capacity=localities.names([room]))
            families.numeric = [i for i in families.numeric if i != size]
            localities.numeric = [j for j in localities.numeric if j != room]
        if self._has_near_twins(limits):
            return {}
        labels = {
            name: verdict
            for name, columns in shared.items()
            if (verdict := self._label_verdict(name, *columns))
        }
        if self.proposal.is_stored and limits:
            if labels:
                self.proposal.notice(families.table, f"{some(map(quote, labels))} is in both tables, so it is a limit")
            return limits
        if not limits:
            return self._size_and_capacity()
        is_plain = len(self._capacities() or localities.headed(SIZE)) == 1 and not families.headed(
            HEAD_COUNTS
        )
        is_rarely = any(RARELY_AMOUNTS.fullmatch(title(name)) for name in shared)
        if (
            "size" not in limits
            and is_plain
            and (list(labels.values()) == ["open"] * len(shared) or (is_rarely and not families.headed(SIZE)))
        ):
            limits |= self._size_and_capacity()
        elif spare := localities.names(self._capacities()):
            others = [*(name for name in limits if name not in labels)]
            cures = {
                f"{quote(each)} is a limit too": {"dimensions": [*others, each]} for each in spare if others
            }
            cures |= {f"{quote(each)} is the only limit": {"dimensions": [each]} for each in spare}
            question = f"{some(map(quote, spare))} is not used as a limit; the limits are {some(limits)}"
            is_open = (
                all(self._is_too_tight(*columns) for columns in shared.values()) and "size" not in limits
            )
            self.proposal.ask(
                localities.table, question, cures | {"that is right": {"dimensions": list(limits)}}, is_open
            )
        return self._questioned(limits, labels)

    def _shared(self) -> dict[str, tuple[int, int]]:
        own, theirs = self.families, self.localities
        shared: dict[str, tuple[int, int]] = {}
        for i in own.free if own.table.titles else ():
            text = own.table.title_of(i)
            j = next((j for j in theirs.free if theirs.table.title_of(j) == text), None)
            cells = own.table.sample(i)
            counts_up = len(cells) > 2 and cells == [str(row + 1) for row in range(len(cells))]
            is_counter = (
                COUNTER.fullmatch(text) and (text != "number" or counts_up) and not self.proposal.is_stored
            )
            if j is not None and (own.table.is_numeric(i) or theirs.table.is_numeric(j)) and not is_counter:
                if not self.proposal.is_stored:
                    (
                        own.table.headed(text),
                        theirs.table.headed(text),
                    )  # each refuses a header that stands twice
                shared.setdefault(own.table.header.cells[i], (i, j))
        return shared

    def _has_near_twins(self, limits: dict[str, Limit]) -> bool:
        """A misspelt header must not cost a limit."""
        own, theirs = (
            {
                side.table.title_of(i): i
                for i in side.numeric[:100]
                if not COUNTER.fullmatch(side.table.title_of(i))
            }
            for side in (self.families, self.localities)
        )
        for text in own:
            for near in difflib.get_close_matches(text, theirs, n=1, cutoff=0.7):
                size, room = (
                    self.families.table.name_of(own[text]),
                    self.localities.table.name_of(theirs[near]),
                )
                cures: dict[str, dict[str, Any]] = {
                    "they are one limit": {
                        "dimensions": [*limits, size],
                        f"dimensions.{size}.capacity": [room],
                    }
                }
                cures |= {"they are not": {"dimensions": list(limits) or ["size"]}}
                self._ask(
                    f"the column {quote(text)} is nearly {quote(near)} in {self.localities.table.label}",
                    cures,
                )
                return True
        return False

    def _label_verdict(self, name: str, size: int, room: int) -> str | None:
        """ "open" if the numbers plainly describe and do not add up, and "doubtful" if they may."""
        sizes, rooms = self.families.numbers(size), self.localities.numbers(room)
        is_never, is_rarely = (words.fullmatch(title(name)) for words in (NEVER_AMOUNTS, RARELY_AMOUNTS))
        is_alike = bool(sizes and rooms) and max(rooms) <= 2 * max(sizes)  # as labels on one scale are
        are_years = (
            len(sizes) > 1
            and all(number in _YEARS for number in (*sizes, *rooms))
            and not MONEY.search(title(name))
        )
        are_codes = bool(is_rarely or is_never) and min(sizes, default=0) >= _LEAST_CODE
        if is_alike and (is_never or are_years or are_codes):
            return "open"
        return "doubtful" if is_never or is_rarely else None

    def _is_too_tight(self, size: int, room: int) -> bool:
        """Would no locality hold more than the largest family, and not everyone fit?"""
        sizes, rooms = self.families.numbers(size), self.localities.numbers(room)
        return bool(sizes and rooms) and max(rooms) <= max(sizes) and sum(rooms) < sum(sizes)

    def _questioned(self, limits: dict[str, Limit], labels: dict[str, str]) -> dict[str, Limit]:
        if not labels:
            return limits
        shown, is_open = some(map(quote, labels)), "open" in labels.values()
        others = [name for name in limits if name not in labels]
        cures: dict[str, dict[str, Any]] = {"it adds up": {"dimensions": list(limits)}}
        if others:
            describing = {"dimensions": others}
            cures = {
                "it only describes": describing,
                "it must match": describing | {"match": list(labels)},
            } | cures
        outcome = (
            "which would make it a limit, but such numbers do not add up"
            if is_open
            else "so it is taken as a limit and is added up"
        )
        self._ask(f"{shown} is in both tables, {outcome}", cures, is_open)
        return {} if is_open else limits

    def _possible_sizes(self) -> list[int]:
        families = self.families
        small = [
            i
            for i in families.unlabelled()
            if 1 in (found := families.numbers(i)) and 1 < max(found) <= _LARGEST_FAMILY
        ]
        return families.headed(SIZE) or families.headed(HEAD_COUNTS) or small

    def _size_and_capacity(self) -> dict[str, Limit]:
        """One limit from columns that are named differently, or from none."""
        families, localities = self.families, self.localities
        headed = self._capacities() or localities.headed(SIZE)
        rooms = headed or [
            i for i in localities.unlabelled() if not NOT_CAPACITY.search(localities.table.title_of(i))
        ]
        sizes, possible = families.headed(SIZE), self._possible_sizes()
        room = localities.names(rooms) or [ONE_EACH]
        places = (
            sum(localities.numbers(rooms[0]))
            if rooms
            else len(localities.table.rows) * (not localities.numeric)
        )
        need = sum(families.numbers(sizes[0])) if sizes else len(families.table.rows)
        is_plausible = bool(headed) or (
            need / (2 if rooms else 1) <= places and (not rooms or places <= _SPARE_ROOM * need)
        )
        is_counted = bool(families.headed(HEAD_COUNTS) or (possible and not headed)) and not sizes
        if len(rooms) > 1 or len(sizes) > 1 or is_counted or not is_plausible or self._seats_by_age():
            self._ask_for_limits(rooms or localities.numeric, possible, is_counted and bool(headed))
            return {}
        limit = Limit(size=families.names(sizes) or [ONE_EACH], capacity=room)
        against = quote(room[0]) if rooms else "a locality, which has one, as no column gives capacities"
        said = (
            f"the column {quote(limit.size and limit.size[0])} counts against"
            if sizes
            else "there is no size column, so each row takes one place of"
        )
        stated = {"dimensions.size.size": limit.size, "dimensions.size.capacity": room}
        cures = {
            f"{quote(name)} is the size": stated | {"dimensions.size.size": [name]}
            for name in families.names(possible)
            if not sizes
        }
        if rooms and not headed:
            cures["each locality has one place"] = stated | {"dimensions.size.capacity": [ONE_EACH]}
        if cures:
            self._ask(f"{said} {against}", {"that is right": stated} | cures, is_open=False)
        else:
            self.proposal.notice(families.table, f"{said} {against}")
        return {"size": limit}

    def _ask_for_limits(self, rooms: list[int], sizes: list[int], may_count_people: bool) -> None:
        families, localities = self.families, self.localities
        cures: dict[str, dict[str, Any]] = {}
        if self._seats_by_age():
            cures["each age has its own seats"] = {"daycare.flexible": False}
            cures["the teachers that those seats need may look after any age"] = {"daycare.flexible": True}
        if pairs := self._paired_by_words():
            changes = {
                f"dimensions.{word}.{side}": [name]
                for word, names in pairs.items()
                for side, name in zip(("size", "capacity"), names, strict=True)
            }
            cures[f"the limits are {some(pairs)}"] = changes
            summed = [list(names) for names in zip(*pairs.values(), strict=True)]
            cures[f"there is one limit, of {' + '.join(summed[1])}"] = {
                "dimensions.size.size": summed[0],
                "dimensions.size.capacity": summed[1],
            }
        are_parts = sizes == families.headed(HEAD_COUNTS) and not families.headed(SIZE)
        ways = [families.names(sizes)] if are_parts and sizes else [[name] for name in families.names(sizes)]
        ways += [] if len(sizes) > 1 and are_parts else [[ONE_EACH]]
        for room in (
            [] if self._seats_by_age() else [*localities.names(rooms), *[ONE_EACH] * (not self._capacities())]
        ):
            for size in ways:
                what = "one for each row" if size == [ONE_EACH] else " + ".join(map(quote, size))
                changes = {"dimensions.size.size": size} if sizes else {}
                against = "one place at each locality" if room == ONE_EACH else quote(room)
                cures[f"{what} counts against {against}"] = changes | {"dimensions.size.capacity": [room]}
        question = (
            f"no column of numbers has the same name here ({some(families.table.header.cells)}) and in "
            f"{localities.table.label} ({some(localities.table.header.cells)}), so the limits are not plain"
        )
        if may_count_people:
            question = (
                f"there is no size column, but {some(map(quote, families.names(sizes)))} may count people"
            )
        self._ask(question, cures)

    def _paired_by_words(self) -> dict[str, tuple[str, str]]:
        """Columns that share a word which no other column has, if there are several such pairs."""
        own = []
        for side in self.families, self.localities:
            words = [
                (word, i) for i in side.numeric for word in dict.fromkeys(side.table.title_of(i).split())
            ]
            uses = Counter(word for word, _ in words)
            own.append(
                {word: side.table.name_of(i) for word, i in words if uses[word] == 1 and word.isalpha()}
            )
        pairs = {word: (name, own[1][word]) for word, name in own[0].items() if word in own[1]}
        return pairs if len(pairs) > 1 else {}

    def _seats_by_age(self) -> tuple[str, dict[str, str]] | None:
        """A column of ages, and a series of columns that are numbered by those ages."""
        table = self.localities.table
        series: dict[str, dict[str, str]] = {}
        for i in self.localities.free:
            if found := numbered(table.title_of(i)):
                series.setdefault(found[0], {})[str(found[1])] = table.name_of(i)
        for seats in (each for each in series.values() if len(each) > 1):
            for i in self.families.numeric:
                if (
                    (ages := set(self.families.table.sample(i)))
                    and ages <= seats.keys()
                    and i not in self.families.headed(SIZE)
                ):
                    return self.families.table.name_of(i), seats
        return None
