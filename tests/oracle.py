"""Brute force from the definitions. It shares no code with knapmatch."""

from fractions import Fraction
from functools import cache
from itertools import permutations

UNLISTED, UNPLACED = 1000, 1001


def tiers(ranking):
    return {
        name: i for i, tier in enumerate(ranking) for name in (tier if isinstance(tier, list) else [tier])
    }


class Oracle:
    def __init__(self, market):
        self.market = market
        self.families, self.localities = list(market["sizes"]), list(market["capacities"])
        self.sizes, self.capacities = market["sizes"], market["capacities"]
        self.pinned = market.get("pinned", {})
        self.levels = {f: tiers(market.get("preferences", {}).get(f, [])) for f in self.families}
        self.lists = {k: tiers(ranking) for k, ranking in market.get("priorities", {}).items()}
        self._within, self._fits, self.allowed = map(cache, (self._within, self._fits, self.allowed))

    def fits(self, k, group):
        """With the families pinned there."""
        return self._fits(k, frozenset(group))

    def _within(self, k, group):
        return all(
            capacity is None or sum(Fraction(self.sizes[f][d]) for f in group) <= capacity
            for d, capacity in enumerate(self.capacities[k])
        )

    def _fits(self, k, group):
        group |= {f for f, place in self.pinned.items() if place == k}
        if not self._within(k, group):
            return False
        if k in self.market.get("houses", {}):
            plans = permutations(self.market["houses"][k].values(), len(group))
            if not any(all(f in house for f, house in zip(group, plan, strict=True)) for plan in plans):
                return False
        if k in self.market.get("one_group_only", ()) and len({self.market["groups"][f] for f in group}) > 1:
            return False
        return self.market.get("constraints", {}).get(k, lambda _: True)(group)

    def allowed(self, f, k):
        return (
            (f, k) not in self.market.get("incompatible", ())
            and ("scores" not in self.market or k in self.market["scores"].get(f, {}))
            and (k not in self.lists or f in self.lists[k])
            and self.fits(k, [f])
        )

    def tier(self, k, f):
        if k in self.lists:
            return self.lists[k][f]
        return -self.market["scores"][f][k] if "scores" in self.market else 0

    def level(self, f, k):
        return UNPLACED if k is None else self.levels[f].get(k, UNLISTED)

    def at(self, m, k):
        """The families there that face claims: not the pinned."""
        return [f for f in self.families if m[f] == k and f not in self.pinned]

    def feasible(self, m):
        return (
            all(m[f] == k for f, k in self.pinned.items())
            and all(m[f] is None or self.allowed(f, m[f]) for f in self.families)
            and all(self.fits(k, self.at(m, k)) for k in self.localities)
        )

    def matchings(self, listed_only=True, above=None):
        """Every feasible matching; with `above`, those in which nobody is worse off than there."""

        def options(f):
            if f in self.pinned:
                return [self.pinned[f]]
            if above is not None:
                usable = (
                    k for k in self.levels[f] if k != above[f] and self.level(f, k) <= self.level(f, above[f])
                )
                return [above[f], *(k for k in usable if self.allowed(f, k))]
            usable = (k for k in self.localities if not listed_only or k in self.levels[f])
            return [None, *(k for k in usable if self.allowed(f, k))]

        def is_within_capacity(places):
            """One that is over a capacity stays so whoever is added, which spares trying them all."""
            k = places[-1]
            there = (f for f, place in zip(self.families, places, strict=False) if place == k)
            return k is None or self._within(k, frozenset(there))

        begun = [()]
        for choices in map(options, self.families):
            begun = list(filter(is_within_capacity, ((*places, k) for places in begun for k in choices)))
        everything = (dict(zip(self.families, places, strict=True)) for places in begun)
        return [m for m in everything if self.feasible(m)]

    def score(self, m):
        return sum(self.market["scores"][f][k] for f, k in m.items() if k is not None)

    def people(self, m):
        return sum(sum(self.sizes[f]) for f, k in m.items() if k is not None)

    def wants(self, m, f, k):
        return (
            f not in self.pinned
            and k in self.levels[f]
            and self.allowed(f, k)
            and self.level(f, k) < self.level(f, m[f])
        )

    def claims(self, m):
        return [(f, k) for f in self.families for k in self.localities if self.wants(m, f, k)]

    def wasted(self, m):
        return [(f, k) for f, k in self.claims(m) if self.fits(k, [f, *self.at(m, k)])]

    def blocking(self, m):
        return [
            (f, k)
            for f, k in self.claims(m)
            if self.fits(k, [f, *(g for g in self.at(m, k) if self.tier(k, g) <= self.tier(k, f))])
        ]

    def envy(self, m):
        return [
            (f, k, g) for f, k in self.claims(m) for g in self.at(m, k) if self.tier(k, f) < self.tier(k, g)
        ]

    def strong_envy(self, m):
        def crowded(k, g):
            above = [f for f in self.families if self.wants(m, f, k) and self.tier(k, f) < self.tier(k, g)]
            above += [f for f in self.at(m, k) if self.tier(k, f) <= self.tier(k, g)]
            above += [f for f, place in self.pinned.items() if place == k]
            return any(
                self.sizes[g][d] and capacity is not None and sum(self.sizes[f][d] for f in above) > capacity
                for d, capacity in enumerate(self.capacities[k])
            )

        return [(f, k, g) for f, k, g in self.envy(m) if crowded(k, g)]

    def feasible_envy(self, m):
        return [
            (f, k, g) for f, k, g in self.envy(m) if self.fits(k, [f, *(h for h in self.at(m, k) if h != g)])
        ]

    def allows(self, f, k, g):
        """May g be placed at k ahead of f?"""
        consent = self.market.get("consent", {}).get(f, ())
        if self.tier(k, g) <= self.tier(k, f) or consent == "all" or k in consent:
            return True
        return any(
            rule["locality"] == k
            and rule.get("family", f) == f
            and ("down_to" not in rule or self.tier(k, g) <= self.tier(k, rule["down_to"]))
            for rule in self.market.get("overrides", ())
        )

    def violations(self, m):
        return [(f, k, g) for f, k, g in self.envy(m) if not self.allows(f, k, g)]

    def partially_stable(self, m):
        return not self.violations(m) and not self.wasted(m)

    def no_worse(self, new, old):
        return all(
            new[f] == old[f] or self.level(f, new[f]) < min(self.level(f, old[f]) + 1, UNLISTED)
            for f in self.families
        )

    def dominates(self, new, old):
        return self.no_worse(new, old) and any(
            self.level(f, new[f]) < self.level(f, old[f]) for f in self.families
        )

    def improvements(self, m):
        return [other for other in self.matchings(above=m) if self.dominates(other, m)]

    def is_chain(self, m, chain):
        """Definition 1 of the 2020 paper, for a list of (family, locality)."""
        families, places = zip(*chain, strict=True)
        leavers = [*families[1:], families[0]]
        return (
            len(set(families)) == len(set(places)) == len(chain)
            and all(self.wants(m, f, k) for f, k in chain)
            and all(m[f] == k for f, k in zip(families[1:], places, strict=False))
            and all(
                self.fits(k, [f, *(g for g in self.at(m, k) if g != leaver)])
                for (f, k), leaver in zip(chain, leavers, strict=True)
            )
        )

    def chains(self, m, claims=None):
        claims = self.claims(m) if claims is None else claims
        partial = [[claim] for claim in claims]
        while partial:
            chain = partial.pop()
            if self.is_chain(m, chain):
                yield chain
            used = {name for step in chain for name in step}
            partial += [[*chain, (f, k)] for f, k in claims if m[f] == chain[-1][1] and not used & {f, k}]

    def eligible(self, m):
        claims = self.claims(m)
        return [(f, k) for f, k in claims if all(self.allows(g, k, f) for g, place in claims if place == k)]
