"""The best among fair matchings, and whether a stable one exists where there are houses."""

import numpy as np

import knapmatch as km
import peers
from inputs import SHARED, Absent, hard_market, hias
from searches import described
from timing import timed


def wpi():
    """The arguments of `Market` for the students and project centres of WPI, with their ties."""
    if not (folder := SHARED / "data/wpi-2017").exists():
        raise Absent("needs the WPI data")
    seats, liking, merit = (
        np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1)[:, 1:]
        for name in ("project_capacity", "student_preference", "project_preference")
    )

    def tiers(ratings, is_listed):
        levels = np.unique(ratings[is_listed])[::-1]
        return [np.flatnonzero(is_listed & (ratings == level)).tolist() for level in levels]

    return {
        "sizes": dict.fromkeys(range(len(liking)), 1),
        "capacities": dict(enumerate(seats[:, 0].astype(int).tolist())),
        "preferences": {student: tiers(row, row > 0) for student, row in enumerate(liking)},
        "priorities": {centre: tiers(row, liking[:, centre] > 0) for centre, row in enumerate(merit.T)},
    }


def largest_stable(limit, wanted):
    given = wpi()
    seconds, best = timed(km.optimise, km.Market(**given), "people", require="stable", time_limit=limit)
    theirs = (f"{solver}: {peers.textbook_stable(given, solver, limit)}" for solver in ("HIGHS", "CP_SAT"))
    result = f"{best.objective:.0f} placed, at most {best.bound:.0f}; textbook model on {', '.join(theirs)}"
    return {"seconds": seconds, "result": result, "good": best.objective >= wanted}


def best_without_envy(require, limit, least, target):
    """The baseline is the matching of that kind that families like best."""
    market = hias("ages")
    baseline = km.run(market, "pfda" if require == "envy_free" else "kda").steps[0].figures["score"]
    seconds, best = timed(km.optimise, market, require=require, time_limit=limit)
    result = f"{best.objective:.2f}, {described(best.gap)}; deferred acceptance: {baseline:.2f}"
    return {"seconds": seconds, "result": result, "good": best.objective >= least and best.gap <= target}


def stable_with_houses(limit, seeds, wanted, families, localities):
    """The time is the median's."""
    markets = (hard_market("housed", families, localities, seed) for seed in range(seeds))
    runs = [timed(km.find_stable, market, time_limit=limit) for market in markets]
    decided = sum(solution.status != "unknown" for _, solution in runs)
    seconds = float(np.median([seconds for seconds, _ in runs]))
    return {"seconds": seconds, "result": f"{decided} of {seeds} decided", "good": decided >= wanted}
