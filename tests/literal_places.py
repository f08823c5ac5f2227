"""Several places for each family, by brute force from the definitions. It shares no code with knapmatch."""

import random
from fractions import Fraction
from itertools import combinations, product

from markets import random_market
from oracle import UNLISTED, Oracle


def places_market(seed, *, unit=None, crossing=True, conditions=False, **options):
    """Short lists, ties, zero capacities, pins, and sets that overlap all turn up by chance."""
    rng = random.Random(seed)
    unit = rng.random() < 0.6 if unit is None else unit
    ties = {"ties": rng.random() < 0.4, "indifference": rng.random() < 0.4} | options
    given = random_market(seed, families=4, localities=4, unit=unit, **ties)
    who, where = list(given["sizes"]), list(given["capacities"])
    given["places"] = {f: rng.choice([0, 1, 2, 2, 2, 3, 3, 5]) for f in who} | {who[0]: 2}
    shuffled = rng.sample(where, len(where))
    if crossing and rng.random() < 0.5:
        given["one_of"] = {f"set {i}": rng.sample(where, 2) for i in range(3)}
    elif rng.random() < 0.7:
        given["one_of"] = {"early": shuffled[:2], "late": shuffled[2:], "first": shuffled[:1]}
    if not unit and rng.random() < 0.2:
        given |= {"groups": {f: rng.choice("xy") for f in who}, "one_group_only": where[:2]}
    if rng.random() < 0.3:
        own = rng.choice(Places(given).bundles(who[0]))
        given["pinned"] = {who[0]: list(own)} if own else {}
    return given | (_conditions(rng, who, where, "scores" in given) if conditions else {})


def _conditions(rng, who, where, has_scores):
    every = {
        "minimums": {k: rng.randint(1, 2) for k in rng.sample(where, rng.randint(1, 2))},
        "closed_or_at_least": {k: rng.randint(2, 3) for k in rng.sample(where, 2)},
        "shared_capacities": {
            name: {"localities": rng.sample(where, rng.randint(2, 3)), "capacity": rng.randint(1, 4)}
            for name in ("north", "south")[: rng.randint(1, 2)]
        },
        "together": [rng.sample(who, 2)],
        "apart": [rng.sample(who, 2)],
    }
    if has_scores:
        every["group_floors"] = {"g": {"families": rng.sample(who, 2), "mean_score": rng.choice([0.5, 1.5])}}
    return {name: every[name] for name in rng.sample(sorted(every), rng.randint(1, 2))}


class Places:
    """A matching is here a dict from each family to a tuple of localities."""

    def __init__(self, given):
        self.given = given
        self.single = Oracle({name: value for name, value in given.items() if name != "pinned"})
        self.families, self.localities = self.single.families, self.single.localities
        self.pins = {f: given.get("pinned", {}).get(f, []) for f in self.families}

    def wanted(self, f):
        return self.given["places"].get(f, 1)

    def level(self, f, k):
        return self.single.levels[f].get(k, UNLISTED)

    def may_hold(self, f, own):
        return (
            len(set(own)) == len(own) <= self.wanted(f)
            and all(self.single.allowed(f, k) for k in own)
            and all(len(set(own) & set(members)) < 2 for members in self.given.get("one_of", {}).values())
            and set(self.pins[f]) <= set(own)
        )

    def bundles(self, f, listed_only=False):
        options = [
            k for k in self.localities if not listed_only or k in [*self.single.levels[f], *self.pins[f]]
        ]
        every = (own for size in range(len(options) + 1) for own in combinations(options, size))
        return [own for own in every if self.may_hold(f, own)]

    def at(self, matching, k):
        return [f for f, own in matching.items() if k in own]

    def people(self, families):
        return sum(Fraction(part) for f in families for part in self.given["sizes"][f])

    def score(self, matching, families=None):
        return sum(self.given["scores"][f][k] for f in families or matching for k in matching[f])

    def is_feasible(self, matching):
        return all(map(self.may_hold, matching, matching.values())) and self._fits(matching)

    def _fits(self, matching):
        given = self.given
        if not all(self.single.fits(k, self.at(matching, k)) for k in self.localities):
            return False
        load = {k: self.people(self.at(matching, k)) for k in self.localities}
        return (
            all(load[k] >= least for k, least in given.get("minimums", {}).items())
            and all(
                load[k] >= least or not self.at(matching, k)
                for k, least in given.get("closed_or_at_least", {}).items()
            )
            and all(
                sum(map(load.get, share["localities"])) <= share["capacity"]
                for share in given.get("shared_capacities", {}).values()
            )
            and all(set(matching[a]) == set(matching[b]) for a, b in given.get("together", ()))
            and not any(set(matching[a]) & set(matching[b]) for a, b in given.get("apart", ()))
            and all(
                self.score(matching, floor["families"]) >= floor["mean_score"] * len(floor["families"])
                for floor in given.get("group_floors", {}).values()
            )
        )

    def matchings(self, listed_only=False):
        every = product(*(self.bundles(f, listed_only) for f in self.families))
        return list(filter(self._fits, (dict(zip(self.families, own, strict=True)) for own in every)))

    def evenness(self, matching):
        """The worst off first: greater is more even."""
        return sorted(map(len, matching.values()))

    def total(self, name, matching):
        """An objective, turned so that greater is better."""
        after_list = {f: max(self.single.levels[f].values(), default=-1) + 1 for f in matching}
        ranks = [min(self.level(f, k), after_list[f]) + 1 for f, own in matching.items() for k in own]
        if name == "score":
            return self.score(matching)
        return {
            "people": sum(self.people([f]) * len(own) for f, own in matching.items()),
            "families": sum(map(bool, matching.values())),
            "rank": -sum(ranks),
            "worst_rank": -max(ranks, default=0),
        }[name]

    def wants(self, matching, f, k):
        """Could it add the locality, or exchange one place for it that it likes less?"""
        own = matching[f]
        if k in own or self.level(f, k) == UNLISTED:
            return False
        worse = [other for other in own if self.level(f, other) > self.level(f, k)]
        return any(self.may_hold(f, [k, *(p for p in own if p != gone)]) for gone in [None, *worse])

    def _claims(self, matching):
        return [(f, k) for f in self.families for k in self.localities if self.wants(matching, f, k)]

    def wasted(self, matching):
        return [(f, k) for f, k in self._claims(matching) if self.single.fits(k, [f, *self.at(matching, k)])]

    def blocking(self, matching):
        def ahead(f, k):
            tier = self.single.tier
            return [g for g in self.at(matching, k) if k in self.pins[g] or tier(k, g) <= tier(k, f)]

        return [(f, k) for f, k in self._claims(matching) if self.single.fits(k, [f, *ahead(f, k)])]

    def uneven(self, matching):
        found = []
        for f, k in product(self.families, self.localities):
            gained = matching | {f: (*matching[f], k)}
            givers = [g for g in self.at(matching, k) if len(matching[g]) > len(matching[f]) + 1]
            ways = [gained, *(gained | {g: tuple(p for p in matching[g] if p != k)} for g in givers)]
            if self.level(f, k) < UNLISTED and any(map(self.is_feasible, ways)):
                found.append((f, k))
        return found
