"""Markets in which room is tight and sizes are varied, beside plain HiGHS and CP-SAT."""

import contextlib
import math
import statistics
import time

import numpy as np

import knapmatch as km
import peers
from inputs import hard_market, multiple_knapsacks, vector_packings
from searches import plain_within
from timing import timed

GOALS = {"place_all": {"place_all": True}, "people first": {"objective": ["people", "score"]}}


def by_peers(arrays, limit, **options):
    """Each peer's total. One that found no placement has minus infinity."""
    totals = {
        "plain HiGHS": plain_within(limit, arrays, gap=0, **options)[1],
        "CP-SAT": peers.plain_cp_sat(*arrays, seconds=limit, **options),
    }
    return {peer: -math.inf if total is None else total for peer, total in totals.items()}


def for_the_most_people(market):
    arrays = peers.arrays_of(market)
    arrays["scores"] = arrays["sizes"][:, :1] * np.ones_like(arrays["scores"])
    return list(arrays.values())


def seconds_until_everyone_is_placed(market, goal, limit):
    people = sum(size[0] for size in market.to_dict()["sizes"].values())
    began = time.perf_counter()

    def stop_then(best, _):
        if best is not None and (goal == "place_all" or best >= people):
            raise KeyboardInterrupt

    with contextlib.suppress(KeyboardInterrupt):
        km.optimise(market, time_limit=limit, progress=stop_then, **GOALS[goal])
        return math.inf
    return time.perf_counter() - began


def everyone_placed(goal, seeds, limit, *size):
    markets = (hard_market("tight", *size, seed=seed) for seed in range(seeds))
    seconds = [seconds_until_everyone_is_placed(market, goal, limit) for market in markets]
    result = f"slowest of {seeds}; the median is {statistics.median(seconds):.2f} s"
    return {"seconds": max(seconds), "result": result}


def score_with_everyone_placed(limit, *size):
    market = hard_market("tight", *size)
    seconds, best = timed(km.optimise, market, place_all=True, time_limit=limit)
    theirs = by_peers(list(peers.arrays_of(market).values()), limit, place_all=True)
    result = f"score {best.objective:.2f}, gap {best.gap:.1%}; {theirs}"
    return {"seconds": seconds, "result": result, "good": best.objective >= max(theirs.values())}


def with_too_little_room(limit, *size):
    """People are the first of two objectives, and so have only half of the time that each peer has."""
    market = hard_market("tight", *size, spare=-0.02)
    seconds, best = timed(km.optimise, market, ["people", "score"], time_limit=limit)
    people, theirs = best.stages[0], by_peers(for_the_most_people(market), limit)
    result = f"{people['objective']:.0f} people, at most {people['bound']:.0f}; {theirs}"
    return {"seconds": seconds, "result": result, "good": people["objective"] >= max(theirs.values())}


def beside_optima(instances, limit, with_peers):
    """For knapmatch and each peer, the share by which it falls short of each instance's optimum."""
    shortfalls, slowest = {}, 0
    for arrays, optimum in instances:
        seconds, best = timed(km.optimise, km.Market.from_arrays(*arrays), gap=0, time_limit=limit)
        slowest = max(slowest, seconds)
        for name, total in (
            {"ours": best.objective} | (by_peers(arrays, limit) if with_peers else {})
        ).items():
            shortfalls.setdefault(name, []).append(1 - max(round(total, 6), 0) / optimum)
    result = "; ".join(
        f"{name}: {own.count(0)} of {len(own)}, {statistics.fmean(own):.3%} short"
        for name, own in shortfalls.items()
    )
    return shortfalls["ours"], {"seconds": slowest, "result": result}


def vector_packing(limit, wanted, with_peers=True):
    instances = ((arrays, len(arrays[0])) for _, arrays in vector_packings())
    ours, outcome = beside_optima(instances, limit, with_peers)
    return outcome | {"good": ours.count(0) >= wanted}


def multiple_knapsack(limit, wanted, mean_target, with_peers=True):
    ours, outcome = beside_optima((each[1:] for each in multiple_knapsacks()), limit, with_peers)
    return outcome | {"good": ours.count(0) >= wanted and statistics.fmean(ours) <= mean_target}
