"""What a user is told is a claim too: each sentence is checked against brute force."""

import re
from itertools import combinations

import pytest

import knapmatch as km
from knapmatch.io.output.results import run_document
from markets import any_market, random_market, seeds, some_start
from oracle import Oracle


def report_of(run, folder):
    km.write(run, folder)
    return (folder / "report.html").read_text(encoding="utf-8")


def check_holders(oracle, m, f, k, reason):
    here, merit = (
        oracle.at(m, k),
        "priority" if k in oracle.lists or "scores" not in oracle.market else "score",
    )
    lower = [g for g in here if oracle.tier(k, g) > oracle.tier(k, f)]
    number, which, names = re.search(r"Moving (\d+) famil\w+(.*) \((.*)\) would be enough", reason).groups()
    movable = lower if (f, k) in oracle.blocking(m) else here
    assert which == (f" of lower {merit}" if movable is lower else "")

    def is_enough(leaving):
        return oracle.fits(k, [f, *(g for g in here if g not in leaving)])

    assert set(names.split(", ")) <= set(movable) and is_enough(names.split(", "))
    assert not any(map(is_enough, combinations(movable, int(number) - 1)))
    if movable is lower:
        return "making way"
    if k not in oracle.lists and "scores" not in oracle.market:
        assert "nobody has priority" in reason
        return "all tied"
    equal = any(oracle.tier(k, g) == oracle.tier(k, f) for g in here)
    assert f"families of higher{' or equal' * equal} {merit}" in reason
    assert (f"Even without the {len(lower)} famil" in reason) == bool(lower) != ("is held by" in reason)
    return "even without" if lower else "held"


def test_explanations_are_true_and_give_the_least_change():
    seen = set()
    for seed in seeds(400):
        oracle, market = Oracle(given := any_market(seed, families=6)), km.Market(**given)
        m = some_start(oracle, seed)
        for f in oracle.families:
            reasons = km.explain(market, m, f).reasons
            assert set(reasons) == {k for k in oracle.levels[f] if oracle.level(f, k) < oracle.level(f, m[f])}
            for k, reason in reasons.items():
                if not oracle.allowed(f, k) or f in oracle.pinned:
                    seen.add(truth := "is pinned" if oracle.allowed(f, k) else "not allowed")
                    assert truth in reason, seed
                elif (f, k) in oracle.wasted(m):
                    ahead = sum(oracle.wants(m, g, k) and oracle.tier(k, g) < oracle.tier(k, f) for g in m)
                    assert "has room" in reason and re.findall(r"\d+", reason) == [str(ahead)] * (
                        ahead > 0
                    ), seed
                    seen.add("has room")
                else:
                    seen.add(check_holders(oracle, m, f, k, reason))
    assert seen == {"is pinned", "not allowed", "has room", "making way", "all tied", "even without", "held"}


def test_the_reason_for_being_unplaced_is_true_and_the_same_everywhere():
    seen = set()
    for seed in seeds(400):
        oracle, market = Oracle(given := any_market(seed, pins=True)), km.Market(**given)
        m = some_start(oracle, seed)
        unpinned = Oracle(given | {"pinned": {}})
        for f, reason in run_document(km.run(market, lambda _, start, m=m: m, checks=[]))["unplaced"].items():
            allowed = [k for k in oracle.localities if oracle.allowed(f, k)]
            fitting = [k for k in allowed if oracle.fits(k, [f, *oracle.at(m, k)])]
            listed = [k for k in fitting if k in oracle.levels[f]]
            if not allowed:
                named = [k for k in oracle.localities if unpinned.allowed(f, k)]
                truth = "is held by pinned families" if named else "fits nowhere"
            else:
                truth = "room is left at" if listed else "did not list" if fitting else "no room is left"
                named = listed or fitting or allowed
            assert truth in reason and set(re.findall(r"l\d", reason)) <= set(named), seed
            assert km.explain(market, m, f).summary == f"{f} is unplaced: {reason}."
            seen.add(truth)
    assert len(seen) == 5


def test_a_shortage_is_the_room_that_would_have_to_be_added():
    given = {"sizes": {"a": [3, 1], "b": [3, 1]}, "dimensions": ["children", "adults"], "unranked": "last"}
    found = km.explain(km.Market(**given, capacities={"S": [4.5, 2], "T": [3, 0]}), {"a": "S"}, "b")
    assert "the closest is S, which is short of 1.5 places for children." in found.summary
    assert found.reasons["S"].startswith("It is short of 1.5 places for children.")


def test_one_family_making_way_is_enough_and_scores_are_called_scores():
    scores = {f: {"Kent": 0.9 if f == "A" else 0.5, "Erie": 0.1} for f in "ABCDE"}
    market = km.Market(
        dict.fromkeys(scores, 1),
        {"Kent": 4, "Erie": 1},
        dimensions=["adults"],
        scores=scores,
        unranked="last",
    )
    reason = km.explain(market, dict.fromkeys("BCDE", "Kent") | {"A": "Erie"}, "A").reasons["Kent"]
    assert re.fullmatch(
        r"Kent is full: it is short of 1 place for adults. "
        r"Moving 1 family of lower score \(.\) would be enough.",
        reason,
    )


def test_check_and_run_blame_the_pins(cli):
    km.write(km.Market({"Amin": 2, "Bako": 2}, {"Kent": 3}, pinned={"Amin": "Kent"}), "m")
    for command in ("check", "run"):
        assert "the room at Kent is held by pinned families" in cli(command, "m").stdout


def test_negative_scores_point_to_the_cure(cli):
    km.write(km.Market({"a": 1, "b": 1}, {"S": 2}, scores={"a": {"S": -1}, "b": {"S": 0}}), "m")
    assert re.search("a: every score that it has is negative.*costs.*--place-all", cli("run", "m").stdout)


def test_a_failed_place_all_says_what_is_short_and_how_many_can_be_placed():
    market = km.Market(dict.fromkeys("abc", 1), {"S": 1, "T": 1}, dimensions=["adults"])
    assert km.optimise(market, "people", place_all=True).reason.startswith(
        "Not all 3 can be placed: adults is short by 1. At most 2 can. "
    )
    for seed in seeds(60):
        oracle = Oracle(given := any_market(seed))
        most = max(sum(k is not None for k in m.values()) for m in oracle.matchings(listed_only=False))
        reason = km.optimise(km.Market(**given), "people", place_all=True).reason
        assert reason is None if most == len(oracle.families) else f"At most {most} can. " in reason, seed


def test_a_run_says_whenever_more_people_could_be_placed_and_at_what_cost():
    told = 0
    for seed in seeds(100):
        oracle = Oracle(given := random_market(seed, scores=True, dimensions=2))
        run = km.run(km.Market(**given), gap=0, checks=[])
        people, score = max((oracle.people(m), oracle.score(m)) for m in oracle.matchings(listed_only=False))
        notes = [note for note in run.steps[0].notes if "could be placed" in note]
        assert bool(notes) == (people > oracle.people(run.matching)), seed
        for note in notes:
            more, cost = re.match(r"(\S+) more .*?(?:a cost of (\S+)|no cost)", note).groups()
            assert float(more) == pytest.approx(people - oracle.people(run.matching), abs=1e-5), seed
            assert float(cost or 0) == pytest.approx(run.steps[0].figures["score"] - score, abs=1e-5), seed
            assert "--objective people,score" in note
            told += 1
    assert told


BIG_OR_SMALL = km.Market({"big": 4, "small": 1}, {"S": 4}, scores={"big": {"S": 0.1}, "small": {"S": 0.9}})


@pytest.mark.parametrize(
    ("step", "claim"),
    [
        ("optimise", "score of 0.90, the best possible."),
        ("optimise:objective=score+people", "score of 0.90, the best possible."),
        ("optimise:objective=people+score", "0.10. No placement that does as well on people scores higher."),
        (("optimise", {"minimums": {"S": 2}}), "0.10. No placement that meets the demands scores higher."),
    ],
)
def test_the_report_calls_a_score_the_best_only_if_it_is(step, claim, tmp_path):
    page = report_of(km.run(BIG_OR_SMALL, step), tmp_path)
    assert claim in page and page.count("best possible") == claim.count("best possible")
    assert "could not be placed" not in page


def test_the_report_gives_the_gap_of_a_score_that_is_not_proved(tmp_path):
    run = km.run(km.synthetic("resettlement", 60, 5), "optimise", gap=0.5)
    page = report_of(run, tmp_path)
    assert run.steps[0].solution.gap > 0
    assert "% of the best possible." in page and ", the best possible" not in page


def test_who_is_better_and_worse_off():
    kinds = set()
    for seed in seeds(150):
        oracle, market = Oracle(given := any_market(seed)), km.Market(**given)
        options = oracle.matchings(listed_only=False)
        before, after = options[seed * 7 % len(options)], options[seed * 13 % len(options)]
        figures = (
            km.run(market, lambda _, start, after=after: after, start=before, checks=[]).steps[0].figures
        )
        better = [
            f
            for f in before
            if after[f] in oracle.levels[f] and oracle.level(f, after[f]) < oracle.level(f, before[f])
        ]
        losing = [f for f in before if not oracle.no_worse(before | {f: after[f]}, before)]
        imposed = [f for f in losing if before[f] is None]
        assert (figures["better_off"], figures["worse_off"]) == (len(better), len(losing) - len(imposed)), (
            seed
        )
        assert (
            km.verify(market, after, before, "individually_rational")["individually_rational"].count
            == figures["worse_off"]
        ), seed
        kinds |= {
            name
            for name, some in (("better", better), ("imposed", imposed), ("worse", figures["worse_off"]))
            if some
        }
    assert len(kinds) == 3


def test_a_frontier_has_no_dominated_or_repeated_point():
    for seed in seeds(40):
        oracle = Oracle(given := any_market(seed, scores=True))

        def figures(m, oracle=oracle):
            lengths = {f: max(oracle.levels[f].values(), default=-1) + 1 for f in m}
            levels = (
                len(oracle.localities) if k is None else oracle.levels[f].get(k, lengths[f])
                for f, k in m.items()
            )
            return -sum(levels), oracle.score(m)

        reachable = set(map(figures, oracle.matchings()))
        points = [figures(point.matching) for point in km.frontier(km.Market(**given), points=4, gap=0)]
        assert len(set(points)) == len(points), seed
        assert not [p for p in points for q in reachable if q != p and q[0] >= p[0] and q[1] >= p[1]], seed


def test_a_frontier_point_with_a_gap_is_not_called_optimal(cli):
    km.write(km.synthetic("resettlement", 60, 5), "m")
    points = km.frontier(km.read("m"), points=3, gap=0.3)
    shown = cli("frontier", "m", "--points", 3, "--gap", 0.3).stdout
    assert shown.count("within") == sum(point.gap > 0 for point in points) > 0
    assert shown.count("optimal") == sum(point.gap == 0 for point in points)
