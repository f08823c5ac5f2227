"""What a reason speaks of, by brute force from the manual and `to_dict`. It shares no code with knapmatch."""

import hashlib
from functools import cache, cached_property
from itertools import combinations

from conditional import KINDS, ConditionalOracle
from oracle import UNLISTED, UNPLACED


def subsets(families):
    return [chosen for size in range(len(families) + 1) for chosen in combinations(families, size)]


def as_list(amount):
    return amount if isinstance(amount, list) else [amount]


class Facts(ConditionalOracle):
    """A market under the terms in a matching's `details`."""

    def __init__(self, given, details):
        self.withdrawn = details.get("withdrawn", [])
        self.lifts = details.get("lifts", [])
        given = dict(given)
        for name in "sizes", "capacities":
            given[name] = {key: as_list(amount) for key, amount in given[name].items()}
        for name in "pinned", "guaranteed":
            given[name] = {f: k for f, k in given.get(name, {}).items() if f not in self.withdrawn}
        super().__init__(given)
        self.guaranteed = given["guaranteed"]
        self.conditions = [kind for kind in KINDS if given.get(kind)]
        others = any(map(given.get, ["houses", "one_group_only", "reserves", "guaranteed"]))
        self.sets_are_one = self.conditions == ["together"] and not others
        self.pinned = {member: k for f, k in self.pinned.items() for member in self.unit(f)}
        self.ranks = cache(self.ranks)
        self.merit = cache(self.merit)

    def linked(self, family):
        return next((members for members in self.market.get("together", ()) if family in members), [family])

    def unit(self, family):
        """Those who count as one family with it, itself too."""
        return self.linked(family) if self.sets_are_one else [family]

    def score(self, family, locality):
        if "costs" in self.market:
            return -self.market["costs"][family][locality]
        return self.market["scores"][family][locality] if "scores" in self.market else 0

    def bar(self, family, locality):
        if [family, locality] in self.market.get("incompatible", ()):
            return "INCOMPATIBLE"
        table = self.market.get("scores", self.market.get("costs"))
        if table is not None and locality not in table.get(family, {}):
            return "NO_SCORE"
        is_ranked = locality not in self.lists or family in self.lists[locality]
        return None if is_ranked or self.guaranteed.get(family) == locality else "NOT_RANKED"

    def is_open(self, family, locality):
        return not any(self.bar(member, locality) for member in self.unit(family))

    def allowed(self, family, locality):
        return self.is_open(family, locality) and self.fits(locality, self.unit(family))

    @cached_property
    def without_pins(self):
        terms = {"withdrawn": self.withdrawn, "lifts": self.lifts}
        return Facts(self.market | {"pinned": {}}, terms) if self.pinned else self

    def everyone_at(self, matching, locality):
        return [family for family in self.families if matching[family] == locality]

    def has_room(self, matching, family, locality, leaving=()):
        staying = set(self.everyone_at(matching, locality)) - set(leaving)
        return self.fits(locality, [*staying, *self.unit(family)])

    def moved(self, matching, family, locality):
        return matching | dict.fromkeys(self.linked(family), locality)

    def left(self, matching, locality):
        """The room in each dimension."""
        sizes = [self.sizes[family] for family in self.everyone_at(matching, locality)]
        return [
            float("inf") if capacity is None else capacity - sum(size[dimension] for size in sizes)
            for dimension, capacity in enumerate(self.capacities[locality])
        ]

    def size(self, family):
        return [sum(column) for column in zip(*map(self.sizes.get, self.unit(family)), strict=True)]

    def shortages(self, matching, family, locality):
        pairs = enumerate(zip(self.size(family), self.left(matching, locality), strict=True))
        return [(dimension, size - left) for dimension, (size, left) in pairs if size > left]

    def keeps_guarantees(self, matching):
        return all(matching[family] in self.ranks(family) for family in self.guaranteed)

    # What families want

    def own_ranks(self, family):
        ranks = dict(self.levels[family])
        end = len(set(ranks.values()))
        if (own := self.guaranteed.get(family)) is not None:
            last = ranks.get(own, end)
            return {locality: rank for locality, rank in ranks.items() if rank < last} | {own: last}
        if self.market.get("unranked") == "last" and family not in self.pinned:
            rest = [k for k in self.localities if k not in ranks and not self.bar(family, k)]
            scores = {k: self.score(family, k) for k in rest if self.fits(k, [family])}
            order = sorted(set(scores.values()), reverse=True)
            ranks |= {locality: end + order.index(score) for locality, score in scores.items()}
        return ranks

    def ranks(self, family):
        lists = list(map(self.own_ranks, self.unit(family)))
        common = [locality for locality in self.localities if all(locality in each for each in lists)]
        return {locality: sum(each[locality] for each in lists) for locality in common}

    def prefers(self, matching, family, locality):
        ranks = self.ranks(family)
        now = UNPLACED if matching[family] is None else ranks.get(matching[family], UNLISTED)
        return locality in ranks and ranks[locality] < now

    def is_free_to_move(self, family):
        return not any(member in self.pinned or member in self.withdrawn for member in self.unit(family))

    def waiting(self, matching, locality):
        """In order. One that only the pinned keep out is among them."""
        bare = self.without_pins
        wanting = [f for f in self.families if bare.prefers(matching, f, locality)]
        return self.in_order(
            [f for f in wanting if self.is_free_to_move(f) and bare.allowed(f, locality)], locality
        )

    # Who comes first

    def site(self, locality):
        sites = self.market.get("sites", {})
        return next((name for name, members in sites.items() if locality in members), locality)

    def standing(self, family, locality):
        """0 if guaranteed, 1 if lifted, or else 2."""
        if self.guaranteed.get(family) == locality:
            return 0
        return 1 if [family, self.site(locality)] in self.lifts else 2

    def points(self, family, locality):
        points = self.market.get("points", {}).get(family, 0)
        return points.get(locality, 0) if isinstance(points, dict) else points

    def merit(self, family, locality):
        """Lower is better. A set has the worst of each part."""

        def own(member):
            if locality in self.lists:
                tier = self.lists[locality].get(member, 0)
            else:
                tier = 0 if self.market.get("points") else -self.score(member, locality)
            return self.standing(member, locality), tier, -self.points(member, locality)

        return tuple(map(max, zip(*map(own, self.unit(family)), strict=True)))

    def ticket(self, family):
        def drawn(name):
            text = f"{self.market.get('seed', 0)}:family:{name}"
            return hashlib.blake2b(text.encode(), digest_size=8).digest()[::-1]

        first = min(self.unit(family))
        if "tickets" in self.market:
            return self.market["tickets"][first], drawn(first)
        siblings = next((each for each in self.market.get("siblings", ()) if first in each), [first])
        return drawn(min(siblings)), drawn(first)

    def in_order(self, families, locality):
        return sorted(families, key=lambda f: (self.merit(f, locality), self.ticket(f), f))

    def chosen_by_reserves(self, locality, families):
        """For a locality with one reserve, which is filled first."""
        (reserve,) = self.market["reserves"][locality]
        queue = self.in_order(families, locality)
        certain = [f for f in queue if f in self.pinned or self.guaranteed.get(f) == locality]
        members = [f for f in dict.fromkeys(certain + queue) if f in reserve["families"]]
        order = list(dict.fromkeys(certain + members[: reserve["seats"]] + queue))
        return order[: self.capacities[locality][0]]
