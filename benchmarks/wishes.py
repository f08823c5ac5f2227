"""The cases of a budget for trading, and of placing by rank."""

import statistics

import cohorts
import knapmatch as km
from inputs import hias, resettlement
from knapmatch.model.protocol import kind_of
from timing import timed

KEPT, LOTTERIES = 0.98, 10


def within_budget(name, market, endowment):
    """The seconds taken, the number of first choices, and the share of the score that is kept."""
    seconds, matching = timed(getattr(km, name), market, endowment, keep_score=KEPT)
    before, after = (kind_of(market).figures(each) for each in (endowment, matching))
    return seconds, after["first_choice"], after["score"] / before["score"]


def first_choices_2017(name, wanted):
    """The time is that of the slowest lottery, and the first choices are the mean of all."""
    market = hias("ages")
    endowment = km.optimise(market, gap=1e-6).matching
    runs = [within_budget(name, market.replace(seed=seed), endowment) for seed in range(LOTTERIES)]
    seconds, firsts, kept = zip(*runs, strict=True)
    return {
        "seconds": max(seconds),
        "result": f"{statistics.mean(firsts):.1f} first choices, at least {min(kept):.2%} kept",
        "good": statistics.mean(firsts) >= wanted and min(kept) >= KEPT,
    }


def first_choices(name, families, localities):
    market = resettlement(families, localities)
    seconds, firsts, kept = within_budget(name, market, km.optimise(market, gap=0.002).matching)
    return {"seconds": seconds, "result": f"{firsts:,} first choices, {kept:.2%} kept", "good": kept >= KEPT}


def people_then_rank(students, schools):
    market = km.Market(**cohorts.school_choice(students, schools) | {"priorities": None})
    seconds, best = timed(km.optimise, market, ["people", "rank"], gap=0)
    people, rank = (stage["objective"] for stage in best.stages)
    result = f"{people:,.0f} placed, sum of ranks {rank:,.0f}, {best.status}"
    return {"seconds": seconds, "result": result, "good": best.status == "optimal" and not best.gap}
