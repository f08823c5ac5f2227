"""Markets with conditions on the whole matching, and brute force for them."""

import random
from fractions import Fraction
from functools import cache

import knapmatch as km
from markets import random_market, seeds
from oracle import Oracle

KINDS = ("minimums", "closed_or_at_least", "shared_capacities", "together", "apart", "group_floors")


def conditional_market(seed, **fixed):
    """One kind of condition on most seeds, and several on the rest; with pins, ties and houses on some."""
    features = {
        "ties": seed % 2 == 1,
        "indifference": seed % 5 == 0,
        "limits": seed % 4 == 0 and "built-in",
        "pins": seed % 5 == 2,
        "unit": seed % 11 == 0,
    }
    market, rng = random_market(seed, scores=True, **features | fixed), random.Random(seed)
    who, where = list(market["sizes"]), list(market["capacities"])
    width = len(market["sizes"][who[0]])

    def amount(most):
        return (
            rng.randint(1, most)
            if rng.random() < 0.5
            else [rng.choice([None, rng.randint(0, most)]) for _ in range(width)]
        )

    def some(ids):
        return rng.sample(ids, min(len(ids), rng.choice([2, 2, 3])))

    drawn = {
        "minimums": {rng.choice(where): amount(2)},
        "closed_or_at_least": {k: amount(4) for k in some(where)},
        "shared_capacities": {
            f"region {i}": {"localities": some(where), "capacity": amount(5)}
            for i in range(rng.choice([1, 1, 2]))
        },
        "together": [some(who) for _ in range(rng.choice([1, 1, 2]))],
        "apart": [some(who) for _ in range(rng.choice([1, 2]))],
        "group_floors": {"group": {"families": some(who), "mean_score": rng.choice([0.25, 0.5, 1])}},
    }
    kinds = [KINDS[seed % 7]] if seed % 7 < 6 else rng.sample(KINDS, 3)
    return market | {kind: drawn[kind] for kind in kinds}


class ConditionalOracle(Oracle):
    def compared(self, m, localities, amount):
        """Each load, beside the amount that it is held against."""
        sizes = [self.sizes[f] for f in self.families if m[f] in localities]
        if not isinstance(amount, list):
            return [(sum(map(sum, sizes)), amount)]
        return [
            (sum(Fraction(size[d]) for size in sizes), part)
            for d, part in enumerate(amount)
            if part is not None
        ]

    def feasible(self, m):
        given = self.market.get

        def reaches(k, amount):
            return all(load >= least for load, least in self.compared(m, [k], amount))

        def mean_score(families):
            return sum(self.market["scores"][f][m[f]] for f in families if m[f] is not None) / len(families)

        return (
            super().feasible(m)
            and all(reaches(k, amount) for k, amount in given("minimums", {}).items())
            and all(
                k not in m.values() or reaches(k, amount)
                for k, amount in given("closed_or_at_least", {}).items()
            )
            and all(
                load <= most
                for share in given("shared_capacities", {}).values()
                for load, most in self.compared(m, share["localities"], share["capacity"])
            )
            and all(len({m[f] for f in group}) == 1 for group in given("together", ()))
            and all(
                m[f] is None or m[f] != m[g]
                for group in given("apart", ())
                for f in group
                for g in group
                if f != g
            )
            and all(
                mean_score(floor["families"]) >= floor["mean_score"] - 1e-9
                for floor in given("group_floors", {}).values()
            )
        )

    def rank(self, f, k):
        if k is None:
            return len(self.localities) + 1
        return self.levels[f].get(k, len(set(self.levels[f].values()))) + 1

    def value(self, m, objective):
        """Higher is better."""
        return {
            "score": lambda: round(self.score(m), 9),
            "people": lambda: self.people(m),
            "rank": lambda: -sum(self.rank(f, k) for f, k in m.items()),
            "worst_rank": lambda: -max((self.rank(f, k) for f, k in m.items() if k is not None), default=0),
        }[objective]()

    def is_no_worse(self, m, start):
        return all(
            m[f] == start[f] or (m[f] in self.levels[f] and self.level(f, m[f]) <= self.level(f, start[f]))
            for f in m
        )


@cache
def _some_feasible(seed, **fixed):
    """Many tests start from the same markets, and brute force is most of what they cost."""
    feasible = ConditionalOracle(conditional_market(seed, **fixed)).matchings(listed_only=False)
    return random.Random(seed).choice(feasible) if feasible else None


def cases(number, **fixed):
    """Each market that has a feasible matching, with one of them."""
    for seed in seeds(number):
        if (start := _some_feasible(seed, **fixed)) is not None:
            arguments = conditional_market(seed, **fixed)
            yield km.Market(**arguments), ConditionalOracle(arguments), dict(start)
