"""Every speed and memory target. A case sets up, times one thing, and says what came out."""

import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import admissions
import board
import cohorts
import country
import fairness
import knapmatch as km
import learning
import packing
import peers
import places
import searches
import studies
import wishes
import years
from inputs import hias, resettlement
from timing import median_time, timed


@dataclass(frozen=True)
class Case:
    name: str
    work: Callable  # returns a dict: seconds, and perhaps result, peer, peer_seconds, good
    seconds: float | None = None
    gigabytes: float | None = None
    speedup: float | None = None
    size: tuple[int, int] | None = None  # if given, it is passed to `work`, and a tenth of it too

    @property
    def scales(self):
        """A case that is given so many seconds takes them at any size, so it is not run at a tenth."""
        return self.size is not None and not self.name.endswith(" s")


def placed(matching):
    return f"{sum(k is not None for k in matching.values()):,} placed"


def optimum_2017(name, expected):
    market = hias(name)
    ours, best = median_time(partial(km.optimise, gap=1e-6), market, 3)
    arrays = peers.arrays_of(market)
    runs = [timed(peers.plain_highs, **arrays, gap=1e-6, seconds=60) for _ in range(3)]
    theirs, (objective, _) = statistics.median(seconds for seconds, _ in runs), runs[0][1]
    good = best.status == "optimal" and max(abs(best.objective - expected), abs(objective - expected)) < 1e-6
    result = f"{best.objective:.6f}, {best.status}"
    return {"seconds": ours, "result": result, "good": good, "peer": "plain HiGHS", "peer_seconds": theirs}


def endowment(market, gap=0.01):
    return km.optimise(market, gap=gap).matching


def on_2017(names, trading=False, **changes):
    """The slowest of these mechanisms, over one and three dimensions."""
    times = {}
    for data in ("people", "ages"):
        market = hias(data).replace(**changes)
        start = {"start": endowment(market, 1e-4)} if trading else {}
        times |= {(name, data): median_time(partial(getattr(km, name), **start), market)[0] for name in names}
    name, data = max(times, key=times.get)
    return {"seconds": times[name, data], "result": f"slowest: {name}, {data}.toml"}


def mechanism(name, families, localities):
    seconds, matching = timed(getattr(km, name), resettlement(families, localities))
    return {"seconds": seconds, "result": placed(matching)}


def trading(name, changes, gap, families, localities):
    market = resettlement(families, localities)
    start = endowment(market, gap)
    seconds, matching = timed(getattr(km, name), market.replace(**changes), start)
    return {"seconds": seconds, "result": f"{len({trade.family for trade in matching.trades}):,} moved"}


def school(name, classes, changes, students, schools):
    given = cohorts.school_choice(students, schools, classes=classes)
    seconds, matching = timed(lambda: getattr(km, name)(km.Market(**given, **changes)))
    moved = len({trade.family for trade in matching.trades})
    return {"seconds": seconds, "result": placed(matching) + f", {moved:,} moved" * (moved > 0)}


def da_beside(peer, label):
    given = cohorts.school_choice(10_000, 100)
    runs = [timed(lambda: km.da(km.Market(**given))) for _ in range(5)]
    theirs, expected = timed(peer, given)
    ours, same = statistics.median(seconds for seconds, _ in runs), runs[0][1] == expected
    result = "same matching" if same else "different matchings"
    return {"seconds": ours, "result": result, "good": same, "peer": label, "peer_seconds": theirs}


def stable_2017():
    ours, theirs, answers = 0, 0, []
    for data in ("people", "ages"):
        for kind in (1, 2, 3, 4):
            for seed in (0, 1):
                market = km.draw_preferences(hias(data), kind, seed=seed)
                seconds, expected = timed(peers.direct_stable, market.to_dict())
                theirs += seconds
                seconds, solution = timed(km.find_stable, market)
                ours += seconds
                answers.append((solution.status, expected))
    result = f"{sum(a == 'infeasible' for a, _ in answers)} of 16 have none"
    good = all(a == b for a, b in answers)
    return {"seconds": ours, "result": result, "good": good, "peer": "direct CP-SAT", "peer_seconds": theirs}


def stable(families, localities):
    seconds, solution = timed(km.find_stable, resettlement(families, localities), time_limit=120)
    answer = {"optimal": "one exists", "infeasible": "none exists"}.get(solution.status)
    return {"seconds": seconds, "result": answer or "undecided", "good": answer is not None}


def checks_2017():
    runs = []
    for data in ("people", "ages"):
        market = hias(data)
        start = endowment(market, 1e-4)
        results = (
            start,
            km.kttce(market, start),
            km.kttc(market),
            km.kda(market),
            km.find_stable(market).matching,
        )
        results += (km.pareto_improve(market, start).matching,)
        runs += [timed(km.verify, market.replace(), matching, start) for matching in results if matching]
    undecided = sum(check.holds is None for _, checks in runs for check in checks.values())
    result = f"slowest of {len(runs)} matchings; {undecided} undecided"
    return {"seconds": max(seconds for seconds, _ in runs), "result": result, "good": not undecided}


def polynomial_checks(families, localities):
    market = resettlement(families, localities)
    matching, names = km.serial_dictatorship(market), "feasible,acceptable,individually_rational,non_wasteful"
    names += ",stable,envy_free,weakly_envy_free,weakly_fair,partially_stable"
    seconds, checks = timed(km.verify, market.replace(), matching, matching, names)
    return {"seconds": seconds, "result": f"{checks['stable'].count:,} blocking pairs"}


def housing(name, households, apartments):
    market = km.synthetic("housing", households, apartments, institutions=4, choices=10)
    seconds, matching = timed(getattr(km, name), market)
    return {
        "seconds": seconds,
        "result": f"{placed(matching)}, {len(matching.details['interrupters']):,} interrupters",
    }


def reading(suffix, families, localities):
    with tempfile.TemporaryDirectory() as folder:
        km.write(km.synthetic("resettlement", families, localities), f"{folder}/market{suffix}")
        seconds, market = timed(km.read, f"{folder}/market{suffix}")
    return {"seconds": seconds, "result": f"{len(market.families):,} families"}


def help_page():
    command = [sys.executable, "-m", "knapmatch", "--help"]
    return {
        "seconds": statistics.median(timed(subprocess.run, command, capture_output=True)[0] for _ in range(9))
    }


def study():
    seconds, results = timed(studies.resettlement_study, {name: hias(name) for name in ("people", "ages")})
    return {
        "seconds": seconds,
        "result": f"{sum(len(study.rounds) for study in results.values()):,} matchings",
    }


KNAPSACK = ("kttc", "serial_dictatorship", "kda", "tkda", "tkdac", "pfda", "sofm", "mrda")
MEDIUM, LARGE, TOWN, CITY = (3000, 100), (30_000, 300), (10_000, 100), (100_000, 700)
SCATTERED = (3000, 300)  # about ten families to a locality
TIGHT = ((60, 15), (300, 60), (1000, 200))
DATA_2017 = ("people", "ages")
ALL = {"consent": "all"}
DA = ("--steps", "da")
COUNTRIES = [
    ("164,000: da", 32, "priorities", DA, 20, 1.5),
    ("164,000: default", 32, "priorities", (), 20, 1.5),
    ("164,000, no priorities: da", 32, "single", DA, 20, 1.5),
    ("164,000, no priorities: default", 32, "single", (), 20, 1.5),
    ("164,000, a lottery at each: da", 32, "multiple", DA, 20, 1.5),
    ("542,000: da", 106, "priorities", DA, 90, None),
    ("542,000: default", 106, "priorities", (), 90, None),
]
CASES = [
    Case("optimise, 2017 people.toml", partial(optimum_2017, "people", 193.092296), speedup=1),
    Case("optimise, 2017 people-xlsx.toml", partial(optimum_2017, "people-xlsx", 193.092296), speedup=1),
    Case("optimise, 2017 ages.toml", partial(optimum_2017, "ages", 180.762671), speedup=1),
    Case("optimise, 2017 and ten perturbed copies", partial(searches.proofs_2017, 5), speedup=3),
    Case("optimise for 10 s", partial(searches.gap_within, 10, 0.0006), 11, size=MEDIUM),
    Case("plain HiGHS for 10 s, 3,000 x 100", partial(searches.plain_model, 10, *MEDIUM)),
    Case("optimise for 10 s", partial(searches.gap_within, 10, 0.003), 11, size=SCATTERED),
    Case("plain HiGHS for 10 s, 3,000 x 300", partial(searches.plain_model, 10, *SCATTERED)),
    Case("optimise for 15 s", partial(searches.gap_within, 15, 0.0002), 16.5, 2, size=LARGE),
    Case("optimise for 60 s", partial(searches.gap_within, 60, 0.00008), 66, 2, size=LARGE),
    Case("plain HiGHS for 60 s, 30,000 x 300", partial(searches.plain_model, 60, *LARGE)),
    Case("people then score for 20 s", partial(searches.people_then_score, 20, 0.002), 22, size=MEDIUM),
    Case("people then score for 20 s", partial(searches.people_then_score, 20, 0.006), 22, size=SCATTERED),
    Case("people then score, 2017 ages.toml", searches.people_then_score_2017, 2),
    Case(
        "people then score on eight seeds for 20 s",
        partial(searches.people_then_score_on_seeds, 20, 0.0005, range(1, 9)),
        22,
        size=MEDIUM,
    ),
    Case(
        "ten services for 10 s",
        partial(searches.hard_gaps, "services", 10, 0.004, range(6)),
        11,
        size=(1000, 50),
    ),
    Case("houses for 10 s", partial(searches.hard_gaps, "housed", 10, 0.002, range(1, 4)), 11, size=MEDIUM),
    Case("best fair: stable, WPI", partial(fairness.largest_stable, 10, 913), 11),
    Case("best fair: envy-free, 2017", partial(fairness.best_without_envy, "envy_free", 10, 151.5, 0.01), 11),
    Case("best fair: weakly, 2017", partial(fairness.best_without_envy, "weakly_envy_free", 10, 0, 0.04), 11),
    *(
        Case("find_stable with houses for 20 s", partial(fairness.stable_with_houses, 20, 20, 19), size=size)
        for size in ((600, 30), MEDIUM)
    ),
    Case("tight place_all for 10 s, 3,000 x 100", partial(searches.tight_place_all, 10, *MEDIUM), 11),
    Case("generalised assignment, 10 s each", partial(searches.generalised_assignment, 10, 0.001, 0.004), 11),
    *(
        Case(f"packing: {goal}, {size}", partial(packing.everyone_placed, goal, 20, 3, *size), 3)
        for size in TIGHT
        for goal in packing.GOALS
    ),
    *(
        Case(f"packing: the score, {size}", partial(packing.score_with_everyone_placed, 10, *size))
        for size in TIGHT
    ),
    *(
        Case(f"packing: 2% less room, {size}", partial(packing.with_too_little_room, 10, *size))
        for size in TIGHT
    ),
    Case("packing: vector instances, 5 s each", partial(packing.vector_packing, 5, 19), 5.5),
    Case("packing: multiple knapsacks, 5 s each", partial(packing.multiple_knapsack, 5, 15, 0.0003), 5.5),
    Case("frontier of three points, 2017", partial(searches.frontier_2017, 3), 6),
    Case("kttce and smttc, 2017", partial(on_2017, ["kttce", "smttc"], True), 0.1),
    Case("kttce", partial(trading, "kttce", {}, 0.01), 5, size=LARGE),
    *(
        Case(f"{name} keeping 98%, 2017 ages.toml", partial(wishes.first_choices_2017, name, wanted), 5)
        for name, wanted in (("kttce", 85), ("constrained_priority", 95))
    ),
    *(
        Case(f"{name} keeping 98%", partial(wishes.first_choices, name), 60, size=MEDIUM)
        for name in ("kttce", "constrained_priority")
    ),
    Case("people then rank, 12 choices", wishes.people_then_rank, 3, size=TOWN),
    Case("eight other mechanisms, 2017", partial(on_2017, KNAPSACK), 0.1),
    *(
        Case(name, partial(mechanism, name), 60, size=LARGE)
        for name in ("kttc", "kda", "pfda", "sofm", "mrda")
    ),
    *(Case(name, partial(mechanism, name), 10, size=MEDIUM) for name in ("tkda", "tkdac")),
    Case("da, 10,000 x 100", partial(da_beside, peers.matching_package, "matching"), speedup=50),
    Case("da, 10,000 x 100", partial(da_beside, peers.algmatch_package, "algmatch"), speedup=50),
    Case("da", partial(school, "da", None, {}), 10, 1, size=CITY),
    *(
        Case(f"a country of {name}", partial(country.whole_run, copies, ranking, *options), seconds, memory)
        for name, copies, ranking, options, seconds, memory in COUNTRIES
    ),
    Case("a country beside a plain script", partial(country.beside_a_plain_script, 32), speedup=0.1),
    Case("admissions: a ticket for each child", partial(admissions.by_lottery, False, (2183, 942, 419)), 1),
    Case("admissions: a ticket for each family", partial(admissions.by_lottery, True, (2188, 943, 500)), 1),
    Case("admissions: sibling priority", partial(admissions.with_sibling_priority, 650, 943 * 1.01), 1),
    Case("admissions: sibling priority, 32 copies", partial(admissions.in_a_country, 32), 30),
    Case("admissions: chances over 1,000 draws", partial(admissions.odds, 1000), 30),
    *(
        Case(f"several places: 2,000 x 1,000, {kind}", partial(places.conference, kind), 5)
        for kind in places.SCORES
    ),
    Case("several places: clubs by rank", partial(places.clubs, "rank", 10, 0.001), 10),
    Case("several places: clubs by score", partial(places.clubs, "score", 10, 0.001), 10),
    Case("find_stable, 2017, 16 markets", stable_2017, speedup=3),
    Case("find_stable", stable, 120, size=MEDIUM),
    Case("all checks, 2017", checks_2017, 10),
    Case("polynomial checks", polynomial_checks, 10, size=LARGE),
    Case("sepf and top_priority, 2017", partial(on_2017, ["sepf", "top_priority"], True, **ALL), 0.2),
    Case("sic with 4 bands, 2017", partial(on_2017, ["sic"], True, bands=4), 0.2),
    *(Case(name, partial(school, name, 4, ALL), 5, size=TOWN) for name in ("sic", "top_priority")),
    *(Case(name, partial(school, name, 4, ALL), 120, 2, size=CITY) for name in ("sic", "top_priority")),
    Case("sepf from the endowment", partial(trading, "sepf", ALL, 0.002), 20, size=MEDIUM),
    Case("top_priority from the endowment", partial(trading, "top_priority", ALL, 0.002), 3, size=MEDIUM),
    Case("nda", partial(housing, "nda"), 5, size=(10_000, 1000)),
    Case("ndai", partial(housing, "ndai"), 60, size=(10_000, 1000)),
    *(Case(f"keep after a pin, 2017 {name}.toml", partial(years.keep_2017, name), 0.5) for name in DATA_2017),
    Case("keep after a pin", years.keep, 5, size=MEDIUM),
    Case("backtest, 2017 people.toml", partial(years.backtest_2017, "people", 0.98, 822)),
    Case("backtest, 2017 ages.toml", partial(years.backtest_2017, "ages", 0.97, 804)),
    *(
        Case(f"a week's proposal, 2017 {name}.toml", partial(years.proposal_2017, name), 1)
        for name in DATA_2017
    ),
    Case("a proposal for a fiftieth of the year", years.proposal, 20, size=LARGE),
    Case("read CSV tables", partial(reading, ""), size=(100_000, 20)),
    Case("read a workbook", partial(reading, ".xlsx"), size=(30_000, 20)),
    Case("board: a move, 2017", partial(board.on_2017, is_mending=False), 0.1),
    Case("board: a mend, 2017", partial(board.on_2017, is_mending=True), 1),
    Case("board: a move", board.move, 0.5, size=MEDIUM),
    Case("board: a move and a confirmation after 520 batches", board.in_a_year, 0.3, size=(30_000, 20)),
    Case("learn: share of the gain, a logit", partial(learning.share_of_the_gain, learning.history, 0.65)),
    Case("learn: share of the gain, no logit", partial(learning.share_of_the_gain, learning.thresholds, 0)),
    *(
        Case(
            f"learn: interval, matching={m}, steering={s}", partial(learning.coverage, matching=m, steering=s)
        )
        for m in (0, 1)
        for s in (0, 1)
    ),
    Case("learn: Pennsylvania", learning.pennsylvania),
    Case("learn: speed", learning.speed, 15, size=(10_000, 20)),
    Case("learn: speed", learning.speed, 150, 2, size=(100_000, 20)),
    Case("learn: 20 numeric traits", learning.beside_ridges, 20),
    Case("--help", help_page, 0.3),
    Case("the 2020 paper's study", study, 300),
]
