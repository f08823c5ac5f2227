"""Markets whose numbers strain floating point, and their exact optima."""

import random
from fractions import Fraction
from functools import cache

from oracle import Oracle

SIZES = {
    "small": lambda rng: rng.randint(1, 5),
    "cents": lambda rng: rng.choice([10_000, 20_000, 30_000]) + Fraction(rng.randint(-1, 1), 100),
    "long": lambda rng: rng.randint(10**7, 10**8),
    "hair": lambda rng: rng.randint(1, 3) + Fraction(rng.randint(-1, 1), 10**20),
    "mixed": lambda rng: rng.choice([Fraction(1, 7), 3, 10**9, 10**9 + 1]),
}
SCORES = {
    "plain": lambda rng: rng.randint(0, 99) / 100,
    "never": lambda rng: -1e9 if rng.random() < 0.6 else rng.randint(0, 99) / 100,
    "never ever": lambda rng: -1e12 if rng.random() < 0.4 else rng.randint(0, 999) / 8,
    "common part": lambda rng: 4.5e7 + rng.randint(0, 20) / 100,
    "many digits": lambda rng: 1e6 + rng.random(),
    "tiny": lambda rng: rng.random() * 1e-12,
    "all sizes": lambda rng: rng.random() * 10 ** rng.choice([-3, 0, 6]),
}


def hard_market(seed):
    """Capacities and minimums are at, or a hair from, what some set of families needs."""
    rng = random.Random(seed)
    size, score = list(SIZES.values())[seed % len(SIZES)], list(SCORES.values())[seed % len(SCORES)]
    sizes, where = {f: [size(rng)] for f in range(rng.randint(4, 6))}, range(rng.randint(2, 3))
    homes = {f: rng.choice(where) for f in sizes}
    loads = {k: sum(sizes[f][0] for f in sizes if homes[f] == k) for k in where}
    given = {
        "sizes": sizes,
        "capacities": {
            k: [round(loads[k]) if rng.random() < 0.3 else loads[k] + rng.choice([0, size(rng)])]
            for k in where
        },
        "scores": {f: {k: score(rng) for k in where} for f in sizes},
        "preferences": {f: rng.sample(where, len(where)) for f in sizes},
    }
    minimums = {k: rng.choice([loads[k], round(loads[k])]) for k in where if rng.random() < 0.35}
    return given, {"place_all": rng.random() < 0.5, "minimums": minimums}


def meeting(oracle, options, place_all, minimums):
    def load(m, k):
        return sum(oracle.sizes[f][0] for f in m if m[f] == k)

    placed = (m for m in options if not place_all or None not in m.values())
    return [m for m in placed if all(load(m, k) >= least for k, least in minimums.items())]


@cache
def hard_options(seed):
    """The oracle, and every matching that meets the demands. All solvers and paths share them."""
    given, demands = hard_market(seed)
    oracle = Oracle(given)
    return oracle, tuple(meeting(oracle, oracle.matchings(), **demands))


@cache
def _exact(score):
    return Fraction(repr(score))


def exact_score(oracle, m):
    return sum(_exact(oracle.market["scores"][f][k]) for f, k in m.items() if k is not None)


def assert_best(oracle, found, options, seed):
    assert found.status == ("optimal" if options else "infeasible"), seed
    if options:
        best = max(exact_score(oracle, m) for m in options)
        rounding = 1e-13 * sum(
            abs(oracle.market["scores"][f][k]) for f, k in found.matching.items() if k is not None
        )
        assert dict(found.matching) in options, seed
        assert best - exact_score(oracle, found.matching) <= rounding, seed
        assert found.bound >= best - Fraction(rounding) / 100, seed
