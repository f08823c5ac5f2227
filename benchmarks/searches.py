"""The optimiser's cases: proved gaps in a given time, and times to a proof, beside plain HiGHS."""

import math
import multiprocessing
import statistics

import cohorts
import knapmatch as km
import peers
from inputs import assignment_instances, hard_market, hias, perturbed, resettlement, with_little_to_spare
from timing import timed

ARRAYS = ("sizes", "capacities", "scores", "compatible")


def plain_within(limit, arrays, **options):
    """HiGHS can overrun its limit many times over, so it runs in a worker that is stopped a tenth later."""
    with multiprocessing.get_context("spawn").Pool(1) as worker:
        worker.apply(peers.load_highs)
        solving = worker.apply_async(peers.plain_highs, arrays, {"seconds": limit, **options})
        seconds, _ = timed(solving.wait, 1.1 * limit)
        return seconds, *(solving.get() if solving.ready() else (None, None))


def gap_between(objective, bound):
    return math.inf if objective is None else (bound - objective) / abs(objective)


def described(gap):
    return f"gap {gap:.3%}" if math.isfinite(gap) else "no placement"


def plain_model(limit, families, localities):
    given = cohorts.resettlement(families, localities)
    arrays = [given[name] for name in ARRAYS]
    del given  # its utilities would count as the peer's memory
    seconds, *found = plain_within(limit, arrays, gap=0)
    return {"seconds": seconds, "result": described(gap_between(*found))}


def gap_within(limit, target, families, localities):
    seconds, best = timed(km.optimise, resettlement(families, localities), gap=0, time_limit=limit)
    return {"seconds": seconds, "result": described(best.gap), "good": best.gap <= target}


def people_then_score(limit, target, families, localities):
    seconds, best = timed(
        km.optimise, resettlement(families, localities), ["people", "score"], time_limit=limit
    )
    gaps = [math.inf if stage["gap"] is None else stage["gap"] for stage in best.stages]
    return {"seconds": seconds, "result": ", then ".join(map(described, gaps)), "good": max(gaps) <= target}


def people_then_score_on_seeds(limit, target, seeds, families, localities):
    """The gap of the score. Where there is just room for everyone, the packing has to be exact."""
    given = (cohorts.resettlement(families, localities, seed=seed) for seed in seeds)
    markets = (km.Market.from_arrays(**arrays) for arrays in given)
    runs = [timed(km.optimise, market, ["people", "score"], time_limit=limit) for market in markets]
    return _gaps(runs, target)


def hard_gaps(name, limit, target, seeds, *size):
    markets = (hard_market(name, *size, seed=seed) for seed in seeds)
    return _gaps([timed(km.optimise, market, time_limit=limit) for market in markets], target)


def _gaps(runs, target):
    gaps = [best.gap for _, best in runs]
    result = "gaps " + ", ".join(f"{gap:.3%}" for gap in gaps)
    return {"seconds": max(seconds for seconds, _ in runs), "result": result, "good": max(gaps) <= target}


def people_then_score_2017():
    seconds, best = timed(km.optimise, hias("ages"), ["people", "score"])
    people, score = (stage["objective"] for stage in best.stages)
    result = f"{people:.0f} people, {score:.4f}, {best.status}"
    return {"seconds": seconds, "result": result, "good": best.status == "optimal"}


def tight_place_all(limit, families, localities):
    given = with_little_to_spare(cohorts.resettlement(families, localities))
    seconds, best = timed(km.optimise, km.Market.from_arrays(**given), place_all=True, time_limit=limit)
    _, *found = plain_within(limit, [given[name] for name in ARRAYS], gap=1e-4, place_all=True)
    ours = best.status if best.matching is None else described(best.gap)
    result = f"{ours}; plain HiGHS: {described(gap_between(*found))}"
    return {"seconds": seconds, "result": result, "good": best.status != "unknown"}


def proofs_2017(copies):
    """The data in one dimension and in three, and so many perturbed copies of each."""
    ours, theirs, agreed = [], [], 0
    for name in ("people", "ages"):
        real = peers.arrays_of(hias(name))
        for arrays in (real, *(perturbed(real, seed) for seed in range(copies))):
            seconds, best = timed(km.optimise, km.Market.from_arrays(*arrays.values()), gap=1e-6)
            ours.append(seconds)
            seconds, (objective, _) = timed(peers.plain_highs, **arrays, gap=1e-6, seconds=60)
            theirs.append(seconds)
            agreed += best.status == "optimal" and math.isclose(best.objective, objective, rel_tol=2e-6)
    return {
        "seconds": statistics.geometric_mean(ours),
        "result": f"geometric mean; {agreed} of {len(ours)} proved, with the same total",
        "good": agreed == len(ours),
        "peer": "plain HiGHS",
        "peer_seconds": statistics.geometric_mean(theirs),
    }


def generalised_assignment(limit, mean_target, worst_target):
    """How far the cost is above the best known, on the standard instances."""

    def above(objective, record):
        return math.inf if objective is None else -objective / record - 1

    def summary(excesses):
        worst = max(excesses, key=excesses.get)
        return f"mean {statistics.fmean(excesses.values()):.3%}, worst {excesses[worst]:.3%} ({worst})"

    ours, theirs, slowest = {}, {}, 0
    for name, arrays, record in assignment_instances():
        market = km.Market.from_arrays(*arrays)
        seconds, best = timed(km.optimise, market, gap=0, place_all=True, time_limit=limit)
        objective = plain_within(limit, arrays, gap=0, place_all=True)[1]
        ours[name], theirs[name] = above(best.objective, record), above(objective, record)
        slowest = max(slowest, seconds)
    return {
        "seconds": slowest,
        "result": f"above the records: {summary(ours)}; plain HiGHS: {summary(theirs)}",
        "good": statistics.fmean(ours.values()) <= mean_target and max(ours.values()) <= worst_target,
    }


def frontier_2017(points):
    """The slower of one dimension and three."""
    runs = {name: timed(km.frontier, hias(name), points=points) for name in ("people", "ages")}
    slower = max(runs, key=lambda name: runs[name][0])
    statuses = [point.status for _, curve in runs.values() for point in curve]
    return {
        "seconds": runs[slower][0],
        "result": f"slower: {slower}.toml; {statuses.count('optimal')} of {len(statuses)} points proved",
        "good": set(statuses) == {"optimal"},
    }
