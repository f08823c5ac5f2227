"""Seeded small markets with any of the arguments of `km.Market` together, for faults where two meet."""

import random
import warnings
from itertools import combinations

import knapmatch as km
from markets import ranking


def _some(rng, ids, least=1):
    return rng.sample(ids, rng.randint(least, max(least, len(ids) - 2)))


def _by_pair(rng, who, where, low, high):
    return {f: {k: rng.randint(low, high) for k in where if rng.random() < 0.9} for f in who}


# Each gives the arguments of one feature, from a source of chance, the families and the localities.
FEATURES = {
    "sizes": lambda rng, who, where: {
        "sizes": {f: [rng.randint(1, 2), rng.randint(0, 2)] for f in who},
        "capacities": {k: [rng.randint(1, 4), rng.choice([1, 2, 3, None])] for k in where},
        "dimensions": ["adults", "children"],
    },
    "priorities": lambda rng, who, where: {
        "priorities": {k: ranking(rng, who, 0.9, True) or who for k in where}
    },
    "scores": lambda rng, who, where: {"scores": _by_pair(rng, who, where, 1, 9)},
    "costs": lambda rng, who, where: {"costs": _by_pair(rng, who, where, 1, 9)},
    "incompatible": lambda rng, who, where: {
        "incompatible": [(f, rng.choice(where)) for f in _some(rng, who)]
    },
    "pinned": lambda rng, who, where: {"pinned": {rng.choice(who): rng.choice(where)}},
    "houses": lambda rng, who, where: {"houses": {where[0]: {h: _some(rng, who, 2) for h in "xy"}}},
    "one_group_only": lambda rng, who, where: {
        "one_group_only": where[:2],
        "groups": {f: rng.choice("uv") for f in who},
    },
    "minimums": lambda rng, who, where: {"minimums": {rng.choice(where): 1}},
    "closed_or_at_least": lambda rng, who, where: {"closed_or_at_least": {rng.choice(where): 2}},
    "shared_capacities": lambda rng, who, where: {
        "shared_capacities": {"North": {"localities": where[:2], "capacity": rng.randint(1, 3)}}
    },
    "together": lambda rng, who, where: {"together": [rng.sample(who, 2)]},
    "apart": lambda rng, who, where: {"apart": [rng.sample(who, 2)]},
    "group_floors": lambda rng, who, where: {
        "scores": _by_pair(rng, who, where, 1, 9),
        "group_floors": {"g": {"families": _some(rng, who), "mean_score": 2}},
    },
    "points": lambda rng, who, where: {
        "points": {f: rng.choice([rng.randint(0, 9), {rng.choice(where): 5}]) for f in who}
    },
    "tickets": lambda rng, who, where: {
        "tickets": dict(zip(who, rng.sample(range(99), len(who)), strict=True))
    },
    "siblings": lambda rng, who, where: {"siblings": [rng.sample(who, 2)], "sites": {"Site": where[:2]}},
    "reserves": lambda rng, who, where: {
        "reserves": {k: [{"name": "poor", "families": who[::2], "seats": 1}] for k in _some(rng, where)}
    },
    "guaranteed": lambda rng, who, where: {"guaranteed": {rng.choice(who): rng.choice(where)}},
    "consent": lambda rng, who, where: {"consent": _some(rng, who), "overrides": [{"locality": where[0]}]},
    "unranked": lambda rng, who, where: {"unranked": "last"},
    "grounds": lambda rng, who, where: {"grounds": {who[0]: {where[0]: "it is near"}}},
    "columns": lambda rng, who, where: {
        "family_columns": {"language": {f: rng.choice(["Dari", "Somali"]) for f in who}},
        "locality_columns": {"state": {where[0]: "Ohio"}},
        "settings": {"nouns": ["pupil", "club"]},
    },
    "places": lambda rng, who, where: {
        "places": {f: rng.randint(1, 2) for f in who},
        "one_of": {"day": where[:2]},
    },
}


def with_features(names, seed):
    """A market with these features, or None if they contradict each other."""
    rng = random.Random(f"{names}{seed}")
    who, where = [f"f{i}" for i in range(5)], ["S", "T", "U"]
    given = {
        "sizes": dict.fromkeys(who, 1),
        "capacities": {k: rng.choice([1, 1, 2, 2]) for k in where},
        "preferences": {f: ranking(rng, where, 0.8, False) for f in who},
        "seed": seed,
    }
    for name in names:
        given |= FEATURES[name](rng, who, where)
    with warnings.catch_warnings(action="ignore"):
        try:
            return km.Market(**given)
        except km.InputError:
            return None


def pairs_of_features(seeds, features=tuple(FEATURES)):
    """Yield a label and a market for each pair of features that can stand together, on each seed."""
    for names in combinations(features, 2):
        for seed in seeds:
            if (market := with_features(names, seed)) is not None:
                yield f"{'+'.join(names)} {seed}", market
