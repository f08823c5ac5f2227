"""Which columns are limits, where the reading states them in part or both rosters have their names."""

import difflib

from knapmatch.io.formats.cells import title
from knapmatch.io.formats.log import Changes
from knapmatch.io.tables.proposing.pairing import paired_limit, possible_sizes, seats_by_age
from knapmatch.io.tables.proposing.proposal import Proposal
from knapmatch.io.tables.proposing.sides import Side
from knapmatch.io.tables.proposing.words import (
    CAPACITY,
    COUNTER,
    HEAD_COUNTS,
    NEVER_AMOUNTS,
    RARELY_AMOUNTS,
    SIZE,
)
from knapmatch.io.tables.reading import ONE_EACH, Limit
from knapmatch.model.basics.wording import quote, some
from knapmatch.model.spec import MONEY

_YEARS = range(1900, 2101)
# A "zone" or a "class" whose numbers all reach this holds codes. Raising it lets more of them add up.
_LEAST_CODE = 1000
# Two headers with this share of letters in common may be one, misspelt. Raising it asks about fewer.
_NEARLY = 0.7
_HEADERS_COMPARED = (
    100  # on each side, in looking for such a pair; raising it slows the reading of wide files
)


def propose_limits(proposal: Proposal, families: Side, localities: Side) -> None:
    """Propose which columns are the size and the capacity of each limit.

    Where that is an open question, the dimensions are left empty.
    """
    reading = proposal.reading
    limits = _Limits(proposal, families, localities)
    if reading.daycare:
        age, seats = seats_by_age(families, localities) or (None, {})
        reading.daycare.age = reading.daycare.age or age
        reading.daycare.seats = reading.daycare.seats or seats
    elif reading.dimensions:
        for name, limit in reading.dimensions.items():
            limit.capacity = limit.capacity or limits.capacity_of(name, limit.size is not None)
            if not families.table.how.seat_class:
                limit.size = limit.size or limits.size_of(name)
    else:
        reading.dimensions = limits.found()


class _Limits:
    def __init__(self, proposal: Proposal, families: Side, localities: Side) -> None:
        self.proposal = proposal
        self.families = families
        self.localities = localities

    def _ask(self, question: str, alternatives: dict[str, Changes], is_open: bool = True) -> None:
        self.proposal.ask(self.families.table, question, alternatives, is_open)

    def _namesake(self, side: Side, name: str) -> list[str] | None:
        """In a stored market a header may stand twice, and the limit's column is the first after the ids."""
        same = [i for i in side.free if side.table.title_of(i) == title(name)]
        return side.names(same[:1]) if same and self.proposal.is_stored else None

    def capacity_of(self, name: str, has_size: bool) -> list[str] | None:
        """For a limit that states none. None is the column named as the limit is."""
        localities = self.localities
        if title(name) in localities.table.titles:
            return self._namesake(localities, name)
        if SIZE.fullmatch(title(name)) and localities.capacities():
            return localities.names(localities.capacities()[:1])
        names = localities.names(localities.numeric if has_size else [])
        if names:
            cures: dict[str, Changes] = {
                f"it is {quote(each)}": {f"dimensions.{name}.capacity": [each]} for each in names
            }
            self._ask(f"the limit {quote(name)} has no capacity in {localities.table.label}", cures)
        return names[:1] or None

    def size_of(self, name: str) -> list[str] | None:
        families = self.families
        if title(name) in families.table.titles:
            return self._namesake(families, name)
        is_room = bool(CAPACITY.search(title(name)))
        if (is_room or SIZE.fullmatch(title(name))) and families.headed(SIZE):
            return families.names(families.headed(SIZE)[:1])
        heads = families.headed(HEAD_COUNTS)
        if is_room:
            others = heads
        elif SIZE.fullmatch(title(name)):
            others = possible_sizes(families)
        else:
            others = families.unlabelled()
        if others:
            ways = [[each] for each in families.names(others)]
            if len(heads) > 1:
                ways.append(families.names(heads))
            key = f"dimensions.{name}.size"
            cures: dict[str, Changes] = {f"it is {' + '.join(map(quote, way))}": {key: way} for way in ways}
            cures["each row takes one"] = {key: [ONE_EACH]}
            self._ask(f"the limit {quote(name)} has no size", cures)
        return [ONE_EACH]

    def found(self) -> dict[str, Limit]:
        """The columns of numbers that both tables have, and a size in one with a capacity in the other."""
        families = self.families
        localities = self.localities
        shared = self._shared()
        limits = {
            name: Limit(size=families.use(i), capacity=localities.use(j)) for name, (i, j) in shared.items()
        }
        limits |= self._size_with_capacity()
        if self._has_near_twins(list(limits)):
            return {}
        if not limits:
            return paired_limit(self.proposal, families, localities)
        labels = {name: self._is_label(name, *columns) for name, columns in shared.items()}
        doubtful = [name for name in shared if labels[name] or _is_named_as_label(name)]
        if self.proposal.is_stored:
            if doubtful:
                self.proposal.notice(
                    families.table, f"{some(map(quote, doubtful))} is in both tables, so it is a limit"
                )
            return limits
        has_one_room = len(localities.capacities() or localities.headed(SIZE)) == 1 and "size" not in limits
        is_rarely = any(RARELY_AMOUNTS.fullmatch(title(name)) for name in shared)
        is_rarely = is_rarely and not families.headed(SIZE)
        if has_one_room and not families.headed(HEAD_COUNTS) and (all(labels.values()) or is_rarely):
            limits |= paired_limit(self.proposal, families, localities)
        elif not any(labels.values()):
            is_open = "size" not in limits and all(self._is_too_tight(*each) for each in shared.values())
            self._question_spare_capacities(list(limits), is_open)
        # With no other numbers for the room, a label can only be the limit, as the first release took it.
        is_open = any(labels.values()) and (len(limits) > len(doubtful) or bool(localities.unlabelled()))
        if doubtful:
            self._question_labels(list(limits), doubtful, is_open)
        return {} if is_open else limits

    def _shared(self) -> dict[str, tuple[int, int]]:
        """Return the columns of numbers that both rosters have, by name, with their position in each."""
        own = self.families.table
        theirs = self.localities.table
        if not own.titles:
            return {}
        shared: dict[str, tuple[int, int]] = {}
        for i in self.families.free:
            text = own.title_of(i)
            j = next((j for j in self.localities.free if theirs.title_of(j) == text), None)
            if j is None or not (own.is_numeric(i) or theirs.is_numeric(j)):
                continue
            cells = own.sample(i)
            counts_up = len(cells) > 2 and cells == [str(n + 1) for n in range(len(cells))]
            if self.proposal.is_stored:
                shared.setdefault(own.header.cells[i], (i, j))
            elif not COUNTER.fullmatch(text) or (text == "number" and not counts_up):
                shared[own.header.cells[i]] = own.require(text), theirs.require(text)
        return shared

    def _size_with_capacity(self) -> dict[str, Limit]:
        """Columns headed just so have always been a limit, beside any others."""
        own = self.families.table
        theirs = self.localities.table
        if "size" not in own.titles or "capacity" not in theirs.titles or "size" in theirs.titles:
            return {}
        size = own.titles.index("size")
        room = theirs.titles.index("capacity")
        are_numbers = size in self.families.numeric and room in self.localities.numeric
        if self.proposal.is_stored and not are_numbers:
            return {}
        return {"size": Limit(size=self.families.use(size), capacity=self.localities.use(room))}

    def _has_near_twins(self, limits: list[str]) -> bool:
        """Ask about a size and a capacity whose headers nearly match, and say whether there are such."""
        own, theirs = (
            {
                side.table.title_of(i): side.table.name_of(i)
                for i in side.numeric[:_HEADERS_COMPARED]
                if i not in side.headed(COUNTER)
            }
            for side in (self.families, self.localities)
        )
        for text, size in own.items():
            for near in difflib.get_close_matches(text, theirs, n=1, cutoff=_NEARLY):
                if not limits and SIZE.fullmatch(text) and CAPACITY.search(near):
                    continue  # "people" and "max people" are a size and its capacity in any case
                as_one = {"dimensions": [*limits, size], f"dimensions.{size}.capacity": [theirs[near]]}
                cures: dict[str, Changes] = {"they are one limit": as_one}
                if limits:
                    cures["they are not"] = {"dimensions": limits}
                self._ask(
                    f"the column {quote(text)} is nearly {quote(near)} in {self.localities.table.label}",
                    cures,
                )
                return True
        return False

    def _is_label(self, name: str, size: int, room: int) -> bool:
        """Do these numbers plainly describe? Then both tables have them on one scale."""
        sizes = self.families.numbers(size)
        rooms = self.localities.numbers(room)
        if not sizes or not rooms or max(rooms) > 2 * max(sizes):
            return False
        are_years = len(sizes) > 1 and all(number in _YEARS for number in sizes + rooms)
        are_codes = _is_named_as_label(name) and min(sizes) >= _LEAST_CODE
        return (
            bool(NEVER_AMOUNTS.fullmatch(title(name)))
            or are_codes
            or (are_years and not MONEY.search(title(name)))
        )

    def _is_too_tight(self, size: int, room: int) -> bool:
        """Would no locality hold more than the largest family, and not everyone fit?"""
        most_room = max(self.localities.numbers(room), default=1)
        largest_family = max(self.families.numbers(size), default=0)
        return most_room <= largest_family and self.localities.total(room) < self.families.total(size)

    def _question_spare_capacities(self, limits: list[str], is_open: bool) -> None:
        if spare := self.localities.names(self.localities.capacities()):
            cures: dict[str, Changes] = {
                f"{quote(each)} is the only limit": {"dimensions": [each]} for each in spare
            }
            cures |= {f"{quote(each)} is a limit too": {"dimensions": [*limits, each]} for each in spare}
            cures["that is right"] = {"dimensions": limits}
            question = f"{some(map(quote, spare))} is not used as a limit; the limits are {some(limits)}"
            self.proposal.ask(self.localities.table, question, cures, is_open)

    def _question_labels(self, limits: list[str], labels: list[str], is_open: bool) -> None:
        localities = self.localities
        others = [name for name in limits if name not in labels]
        if not others:
            others = localities.names(localities.capacities()[:1])
        cures: dict[str, Changes] = {}
        if others:
            cures["it only describes"] = {"dimensions": others}
            cures["it must match"] = {"dimensions": others, "match": labels}
        else:
            for room in localities.names(localities.unlabelled()):
                limit = {f"dimensions.{room}.size": [ONE_EACH], f"dimensions.{room}.capacity": [room]}
                counts = f"each row counts against {quote(room)}"
                cures[f"it only describes, and {counts}"] = limit
                cures[f"it must match, and {counts}"] = limit | {"match": labels}
        cures["it adds up"] = {"dimensions": limits}
        outcome = "which would make it a limit, but such numbers do not add up"
        if not is_open:
            outcome = "so it is taken as a limit and is added up"
        self._ask(f"{some(map(quote, labels))} is in both tables, {outcome}", cures, is_open)


def _is_named_as_label(name: str) -> bool:
    return bool(NEVER_AMOUNTS.fullmatch(title(name)) or RARELY_AMOUNTS.fullmatch(title(name)))
