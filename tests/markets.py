"""Seeded small markets, as keyword arguments for `km.Market`."""

import os
import random
from fractions import Fraction
from itertools import combinations, permutations

# Set KNAPMATCH_EFFORT=10 to try ten times as many markets.
EFFORT = float(os.environ.get("KNAPMATCH_EFFORT", "1"))


def seeds(number):
    return range(round(number * EFFORT))


def ranking(rng, ids, keep, ties):
    """Some of the ids in random order; with `ties`, neighbours may share an inner list."""
    tiers = []
    for name in rng.sample(ids, len(ids)):
        if rng.random() < keep:
            if tiers and ties and rng.random() < 0.4:
                tiers[-1].append(name)
            else:
                tiers.append([name])
    return [tier[0] if len(tier) == 1 else tier for tier in tiers]


def random_market(
    seed,
    *,
    families=5,
    localities=3,
    dimensions=None,
    unit=False,
    ties=False,
    indifference=False,
    limits=False,
    pins=False,
    consent=False,
    scores=None,
):
    """Short lists, zero capacities, fractions and barred pairs all turn up by chance."""
    rng = random.Random(seed)
    who = [f"f{i}" for i in range(rng.randint(max(1, families - 2), families))]
    where = [f"l{i}" for i in range(rng.randint(max(1, localities - 1), localities))]
    width = 1 if unit else dimensions or rng.choice([1, 1, 2, 2, 3])
    step = Fraction(1, 3) if not unit and rng.random() < 0.15 else 1

    def size():
        parts = (
            [1]
            if unit
            else [rng.choice([0, 1, 1, 2, 3] if width > 1 else [1, 1, 2, 3]) for _ in range(width)]
        )
        return [part * step for part in parts] if any(parts) or rng.random() < 0.1 else size()

    def capacity():
        choices = [0, 1, 1, 1, 1, 1, 1, 2, 2] if unit else [0, 2, 2, 3, 3, 3, 4, 4, 5]
        return [None if rng.random() < 0.04 else rng.choice(choices) * step for _ in range(width)]

    keep = rng.choice([0.7, 0.9, 1, 1])
    market = {
        "sizes": {f: size() for f in who},
        "capacities": {k: capacity() for k in where},
        "preferences": {f: ranking(rng, where, keep, indifference) for f in who},
        "priorities": {
            k: ranking(rng, who, max(keep, 0.9), ties) for k in where if not ties or rng.random() < 0.8
        },
        "incompatible": [(f, k) for f in who for k in where if rng.random() < 0.04],
        "seed": seed,
    }
    if scores or (scores is None and rng.random() < 0.3):
        values = [0, 0.25, 0.5, 1, 1, 1.5, 2.25, 3.125]
        market["scores"] = {f: {k: rng.choice(values) for k in where if rng.random() < 0.93} for f in who}
    if limits:
        market |= _limits(rng, who, where, limits)
    if consent:
        market["consent"] = {
            f: "all" if consent == "whole" or rng.random() < 0.6 else rng.sample(where, 1)
            for f in who
            if rng.random() < 0.7
        }
    if pins and rng.random() < 0.5:
        from oracle import Oracle

        options = [(f, k) for f in who for k in where if Oracle(market).allowed(f, k)]
        market["pinned"] = dict(rng.sample(options, min(1, len(options))))
    return market


def _limits(rng, who, where, kinds):
    result = {
        "houses": {},
        "constraints": {},
        "one_group_only": [],
        "groups": {f: rng.choice("ab") for f in who},
    }
    for k in where:
        if rng.random() < 0.45:
            result["houses"][k] = {
                f"h{i}": [f for f in who if rng.random() < 0.6] for i in range(rng.randint(1, 3))
            }
        if rng.random() < 0.25:
            result["one_group_only"].append(k)
        if kinds != "built-in" and rng.random() < 0.3:
            clashes = [set(c) for n in (1, 2, 3) for c in combinations(who, n) if rng.random() < 0.07 * n]
            result["constraints"][k] = lambda group, clashes=clashes: not any(c <= group for c in clashes)
    return result


def any_market(seed, **fixed):
    """Every feature, each on some seeds."""
    features = {
        "ties": seed % 2 == 1,
        "indifference": seed % 5 == 0,
        "limits": seed % 3 == 0,
        "unit": seed % 7 == 0,
        "pins": seed % 4 == 2,
    }
    return random_market(seed, **features | fixed)


def misreports(market):
    """Every family with every list that it could give."""
    where = list(market["capacities"])
    for family in market["sizes"]:
        for length in range(1, len(where) + 1):
            for listed in permutations(where, length):
                yield family, market["preferences"] | {family: list(listed)}


def school(seed, consent=True, ties=False, students=6):
    """One seat for nearly every student and long lists, so that DA is often inefficient."""
    rng = random.Random(seed)
    who, where = [f"f{i}" for i in range(students)], [f"l{i}" for i in range(students - 2)]
    given = random_market(seed, unit=True, consent=False, scores=False) | {
        "sizes": {f: [1] for f in who},
        "capacities": {k: [rng.choice([1, 1, 1, 2])] for k in where},
        "preferences": {f: rng.sample(where, len(where) - (rng.random() < 0.3)) for f in who},
        "incompatible": [],
    }
    orders = {k: rng.sample(who, len(who)) for k in where}
    given["priorities"] = {k: [o[:2], o[2:5], o[5:]] if ties else o for k, o in orders.items()}
    if consent:
        given["consent"] = {
            f: "all" if consent == "whole" else rng.sample(where, 2) for f in who if rng.random() < 0.8
        }
    if consent == "cutoffs":
        given["overrides"] = [
            {"locality": k, "family": rng.choice(who), "down_to": rng.choice(who)} for k in where * 3
        ]
    return given


def figure_of_eight(way_out):
    """Two swaps through H, each of which overfills it in one dimension; only both together fit."""
    sizes = {"p": [1, 0, 1], "q": [0, 1, 1], "a": [1, 0, 1], "b": [0, 1, 1]}
    given = {
        "sizes": sizes,
        "capacities": {"H": [1, 1, 2], "A": [1, 1, 1], "B": [1, 1, 1]},
        "preferences": {"p": ["B", *["A"] * way_out], "q": ["A"], "a": ["H"], "b": ["H"]},
        "consent": dict.fromkeys(sizes, "all"),
    }
    return given, {"p": "H", "q": "H", "a": "A", "b": "B"}


def some_start(oracle, seed):
    """A full one of a few feasible matchings; it need not respect preferences."""
    options = random.Random(seed).choices(oracle.matchings(listed_only=False), k=4)
    return max(options, key=lambda m: sum(k is not None for k in m.values()))
