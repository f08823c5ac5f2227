"""A limit from columns that the two rosters name differently, or from none at all."""

import operator
from collections import Counter
from itertools import combinations

from knapmatch.io.formats.cells import title
from knapmatch.io.formats.log import Changes
from knapmatch.io.tables.proposing.proposal import Proposal
from knapmatch.io.tables.proposing.sides import Side
from knapmatch.io.tables.proposing.words import HEAD_COUNTS, NOT_CAPACITY, SIZE, numbered
from knapmatch.io.tables.reading import ONE_EACH, Limit
from knapmatch.model.basics.wording import quote, some

# A column of numbers from 1 to this may be sizes, whatever its header. Raising it offers more columns.
_LARGEST_FAMILY = 12
# A lone column of numbers passes for capacities if they total at most so many times the need. Raising it
# accepts more columns without asking.
_SPARE_ROOM = 4
# The parts of a capacity are looked for among so many columns. The time grows with its square.
_MOST_PARTS = 20
_SIZE = "dimensions.size.size"
_CAPACITY = "dimensions.size.capacity"


def possible_sizes(families: Side) -> list[int]:
    """Return the columns that may hold the sizes of families, by their headers or else by their numbers."""
    small = [
        i
        for i in families.unlabelled()
        if 1 in families.numbers(i) and 1 < max(families.numbers(i)) <= _LARGEST_FAMILY
    ]
    return families.headed(SIZE) or families.headed(HEAD_COUNTS) or small


def paired_limit(proposal: Proposal, families: Side, localities: Side) -> dict[str, Limit]:
    """Propose one limit from columns with different names. Return none if that is an open question."""
    headed = localities.capacities() or localities.headed(SIZE)
    rooms = headed or [
        i for i in localities.unlabelled() if not NOT_CAPACITY.search(localities.table.title_of(i))
    ]
    sizes = families.headed(SIZE)
    possible = possible_sizes(families)
    may_count_people = not sizes and bool(families.headed(HEAD_COUNTS) or (possible and not headed))
    is_plain = (
        len(rooms) < 2 and len(sizes) < 2 and not may_count_people and not seats_by_age(families, localities)
    )
    if not is_plain or not (headed or _is_plausible(families, localities, sizes, rooms)):
        question = (
            f"no column of numbers has the same name here ({some(families.table.header.cells)}) and in "
            f"{localities.table.label} ({some(localities.table.header.cells)}), so the limits are not plain"
        )
        if may_count_people and headed:
            question = (
                f"there is no size column, but {some(map(quote, families.names(possible)))} may count people"
            )
        proposal.ask(
            families.table, question, _every_pairing(families, localities, rooms or localities.numeric)
        )
        return {}
    size = families.names(sizes) or [ONE_EACH]
    room = localities.names(rooms) or [ONE_EACH]
    said = f"the column {quote(size[0])} counts against {quote(room[0])}"
    if not rooms:
        said = f"{localities.table.label} has no column of capacities, so each locality has one place"
    elif not sizes:
        said = f"there is no size column, so each row takes one place of {quote(room[0])}"
    rivals = [] if sizes else families.names(possible)
    right = {_SIZE: size, _CAPACITY: room} if rivals else {_CAPACITY: room}
    cures: dict[str, Changes] = {f"{quote(name)} is the size": right | {_SIZE: [name]} for name in rivals}
    if rooms and not headed and set(localities.numbers(rooms[0])) != {1}:
        cures["each locality has one place"] = right | {_CAPACITY: [ONE_EACH]}
    for part in localities.names(_parts_of(localities, rooms[0]) if rooms else []):
        cures[f"only {quote(part)} is free"] = right | {_CAPACITY: [part]}
    if cures:
        proposal.ask(families.table, said, {"that is right": right} | cures, is_open=False)
    else:
        proposal.notice(families.table, said)
    return {"size": Limit(size=size, capacity=room)}


def _parts_of(localities: Side, whole: int) -> list[int]:
    """Two columns that add up to another, as the places that are taken and those that are free do."""
    figures = {i: localities.numbers(i) for i in localities.numeric[:_MOST_PARTS] if i != whole}
    for first, second in combinations(figures, 2):
        if list(map(operator.add, figures[first], figures[second])) == localities.numbers(whole):
            return [first, second]
    return []


def _is_plausible(families: Side, localities: Side, sizes: list[int], rooms: list[int]) -> bool:
    """Is there about as much room as is needed, in a column with an unknown header or at one place each?"""
    table = families.table
    need = (
        families.total(sizes[0]) if sizes else len({row.cell(table.column_or("id", 0)) for row in table.rows})
    )
    if not rooms:
        return not localities.numeric and need <= len(localities.table.rows)
    return need / 2 <= localities.total(rooms[0]) <= _SPARE_ROOM * need


def _every_pairing(families: Side, localities: Side, rooms: list[int]) -> dict[str, Changes]:
    if seats_by_age(families, localities):
        return {
            "each age has its own seats": {"daycare.flexible": False},
            "the teachers that those seats need may look after any age": {"daycare.flexible": True},
        }
    cures: dict[str, Changes] = {}
    for column in families.free:
        named = set(map(title, families.table.sample(column)))
        seats = [i for i in localities.numeric if localities.table.title_of(i) in named]
        if len(seats) > 1:
            header = families.table.name_of(column)
            classes = {"dimensions": localities.names(seats), "families.seat_class": header}
            cures[f"each row takes a seat of the class that {quote(header)} names"] = classes
    if pairs := _paired_by_words(families, localities):
        each_by_itself: dict[str, list[str]] = {}
        for word, (size, room) in pairs.items():
            each_by_itself |= {f"dimensions.{word}.size": [size], f"dimensions.{word}.capacity": [room]}
        cures[f"the limits are {some(pairs)}, each by itself"] = each_by_itself
        own, theirs = map(list, zip(*pairs.values(), strict=True))
        cures[f"there is one limit, the sum of {some(pairs)}"] = {_SIZE: own, _CAPACITY: theirs}
    possible = families.names(possible_sizes(families))
    are_parts = len(possible) > 1 and not families.headed(SIZE) and bool(families.headed(HEAD_COUNTS))
    ways = [possible] if are_parts else [*([name] for name in possible), [ONE_EACH]]
    paired = [room for _, room in pairs.values()]
    unpaired = [name for name in localities.names(rooms) if name not in paired]
    if not localities.capacities():
        unpaired.append(ONE_EACH)
    for room in unpaired:
        for way in ways:
            what = "each row" if way == [ONE_EACH] else " + ".join(map(quote, way))
            against = "one place at each locality" if room == ONE_EACH else quote(room)
            sizing = {_SIZE: way} if possible else {}
            cures[f"{what} counts against {against}"] = sizing | {_CAPACITY: [room]}
    return cures


def _paired_by_words(families: Side, localities: Side) -> dict[str, tuple[str, str]]:
    """Columns that share a word which no other column has, if there are several such pairs."""
    own, theirs = map(_telling_words, (families, localities))
    pairs = {word: (name, theirs[word]) for word, name in own.items() if word in theirs}
    return pairs if len(pairs) > 1 else {}


def _telling_words(side: Side) -> dict[str, str]:
    words = [(word, i) for i in side.numeric for word in dict.fromkeys(side.table.title_of(i).split())]
    uses = Counter(word for word, _ in words)
    return {word: side.table.name_of(i) for word, i in words if uses[word] == 1 and word.isalpha()}


def seats_by_age(families: Side, localities: Side) -> tuple[str, dict[str, str]] | None:
    """Find a column of ages, and a series of columns of seats that are numbered by those ages."""
    series: dict[str, dict[str, str]] = {}
    for i in localities.free:
        if found := numbered(localities.table.title_of(i)):
            series.setdefault(found[0], {})[str(found[1])] = localities.table.name_of(i)
    for i in (i for i in families.numeric if i not in families.headed(SIZE)):
        ages = set(families.table.sample(i))
        for seats in series.values():
            if len(seats) > 1 and ages and ages <= seats.keys():
                return families.table.name_of(i), seats
    return None
