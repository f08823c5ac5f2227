"""Objectives and conditions against brute force, alone and with pins, ties and houses."""

import json
from itertools import product

import pytest

import knapmatch as km
from conditional import ConditionalOracle, cases, conditional_market
from conftest import quietly
from knapmatch.model.indexed.reducible import with_houses_as_dimensions
from knapmatch.optimisation import joint
from knapmatch_solvers import search
from markets import random_market, seeds
from oracle import Oracle

OBJECTIVES = [
    ["score"],
    ["people", "score"],
    ["people", "rank"],
    ["people", "worst_rank"],
    ["people", "worst_rank", "rank"],
    ["rank", "score"],
]


@pytest.mark.parametrize(("few_pairs", "number"), [(1500, 258), (0, 42)], ids=["solver", "fast path"])
def test_each_objective_is_optimal_under_the_conditions(monkeypatch, few_pairs, number):
    monkeypatch.setattr(search, "_FEW_PAIRS", few_pairs)
    statuses = set()
    for seed in seeds(number):
        arguments, names = conditional_market(seed), OBJECTIVES[seed % 6]
        oracle, found = ConditionalOracle(arguments), km.optimise(km.Market(**arguments), names, gap=0)
        feasible = oracle.matchings(listed_only=any("rank" in name for name in names))
        statuses.add(found.status)
        assert found.status == ("optimal" if feasible else "infeasible"), seed
        if feasible:
            values = lambda m: [oracle.value(m, name) for name in names]  # noqa: B023, E731
            assert dict(found.matching) in feasible, seed
            assert values(found.matching) == max(map(values, feasible)), seed
            assert abs(found.objective) == pytest.approx(abs(float(values(found.matching)[-1])))
    assert statuses == {"optimal", "infeasible"}


def test_unit_sizes_are_solved_as_a_flow(monkeypatch):
    monkeypatch.setattr(search, "_FEW_PAIRS", 0)
    flows, solve = [], search.solve_as_flow
    monkeypatch.setattr(
        search,
        "solve_as_flow",
        lambda record, control: (solve(record, control), flows.append(record.settled)),
    )
    for seed in seeds(140):
        if seed % 7 in (0, 2):
            arguments = conditional_market(seed, unit=True, limits=False, families=6)
            oracle, found = ConditionalOracle(arguments), km.optimise(km.Market(**arguments), "rank")
            best = max(
                ((oracle.people(m), oracle.value(m, "rank")) for m in oracle.matchings()), default=None
            )
            assert best == (found.matching and (oracle.people(found.matching), -found.objective)), seed
    assert sum(flows) > len(flows) / 2


def test_pinned_families_use_up_a_shared_capacity():
    market = km.Market(
        {"pinned": 2, "large": 2, "small": 1},
        {"S": 9, "T": 9, "U": 9},
        scores={"pinned": {"S": 1}, "large": {"T": 9, "U": 1}, "small": {"T": 3, "U": 1}},
        pinned={"pinned": "S"},
        shared_capacities={"North": {"localities": ["S", "T"], "capacity": 3}},
    )
    assert km.optimise(market).matching == {"pinned": "S", "large": "U", "small": "T"}


def test_least_cost_places_people_first():
    for seed in seeds(40):
        arguments = random_market(seed, scores=True, pins=seed % 2, limits=seed % 3 == 0)
        oracle = Oracle(arguments)
        market = km.Market(
            **{("costs" if name == "scores" else name): value for name, value in arguments.items()}
        )
        found = km.optimise(market, "cost", gap=0)
        people, saving = max(
            (oracle.people(m), -oracle.score(m)) for m in oracle.matchings(listed_only=False)
        )
        assert (oracle.people(found.matching), found.objective) == (people, pytest.approx(-saving))
        assert found.bound <= found.objective


def test_feasible_is_the_definition():
    for seed in seeds(70):
        arguments = conditional_market(seed, families=4)
        market, oracle = km.Market(**arguments), ConditionalOracle(arguments)
        for places in product([None, *oracle.localities], repeat=len(oracle.families)):
            m = dict(zip(oracle.families, places, strict=True))
            assert km.verify(market, m, checks=["feasible"])["feasible"].holds == oracle.feasible(m), seed


def test_efficiency_is_among_the_matchings_that_keep_the_conditions():
    for market, oracle, start in cases(140):

        def is_beaten(m, oracle=oracle):
            return any(
                any(oracle.level(f, other[f]) < oracle.level(f, m[f]) for f in m)
                for other in oracle.matchings(above=m)
            )

        checks, improved = km.verify(market, start), dict(km.pareto_improve(market, start).matching)
        assert ("chain_efficient" in checks) == (not market._core.conditions)
        assert checks["pareto_efficient"].holds == (not is_beaten(start))
        assert oracle.feasible(improved)
        assert oracle.is_no_worse(improved, start)
        assert not is_beaten(improved)


def test_the_frontier_keeps_the_conditions():
    for market, oracle, _ in cases(42):
        for floor, point in zip((0, 2), km.frontier(market, [0, 2], gap=0), strict=True):
            sums = [-oracle.value(m, "rank") for m in oracle.matchings() if oracle.score(m) >= floor]
            assert point.objective == min(sums, default=None)
            assert point.matching is None or oracle.feasible(point.matching)


def test_trading_keeps_the_conditions_and_the_floor():
    moved = 0
    for number, (market, oracle, start) in enumerate(cases(500, families=6)):
        kept = [None, 1, 0.9, 0.5][number % 4]
        result = km.kttce(market, start, keep_score=kept)
        moved += result != start
        assert oracle.feasible(result)
        assert oracle.is_no_worse(result, start)
        assert (
            kept is None
            or oracle.score(result) >= oracle.score(start) - (1 - kept) * abs(oracle.score(start)) - 1e-9
        )
    assert moved > 50


def test_fill_moves_nobody_and_leaves_no_room():
    for market, oracle, start in cases(280):
        result = dict(km.fill(market, start))
        assert oracle.feasible(result)
        assert all(result[f] == k for f, k in start.items() if k is not None)
        groups = [[f] for f in result] + market.to_dict().get("together", [])
        waiting = [group for group in groups if result[group[0]] is None]
        assert not any(
            oracle.feasible(result | dict.fromkeys(group, k)) for group in waiting for k in oracle.localities
        )


def test_what_explain_says_of_room_is_true():
    said = set()
    for market, oracle, start in cases(210):
        linked = {f for group in market.to_dict().get("together", []) for f in group}
        for family in start.keys() - linked - oracle.pinned.keys():
            for locality, reason in km.explain(market, start, family).reasons.items():
                if reason.startswith("It has room"):
                    said.add(is_barred := "would break a condition" in reason)
                    assert oracle.feasible(start | {family: locality}) != is_barred
    assert said == {True, False}


@pytest.mark.parametrize("name", ["market.json", "market.xlsx", "folder"])
def test_conditions_are_written_and_read(tmp_path, name):
    for seed in range(28):
        arguments = conditional_market(seed, limits=False)
        market = km.Market(**arguments)
        km.write(market, path := tmp_path / str(seed) / name)
        assert quietly(path)._kind.fingerprint() == market._kind.fingerprint(), seed
    assert name != "market.json" or json.loads(path.read_text())["format_version"] == 2


CALLS = """kttc serial_dictatorship da sequential_da kda tkda tkdac pfda sofm mrda eadam da_then_ttc sic
find_stable top_choice all_stable"""


@pytest.mark.parametrize("name", [*CALLS.split(), "smttc", "sepf", "top_priority", "waste"])
def test_a_call_that_cannot_honour_a_condition_refuses(name):
    market = km.Market({"a": 1, "b": 1}, {"S": 2}, preferences={"a": ["S"], "b": ["S"]}, apart=[["a", "b"]])
    with pytest.raises(km.InputError, match=f"{name} cannot honour this market's apart; use optimise"):
        list(getattr(km, name)(market, *[] if name in CALLS.split() else [{}]))


def test_da_within_shared_capacities_is_feasible_and_wastes_nothing():
    for seed in seeds(150):
        arguments = random_market(seed, unit=True, families=6, ties=True)
        arguments["shared_capacities"] = {"Rook": {"localities": ["l0", "l1"], "capacity": seed % 3}}
        oracle, result = ConditionalOracle(arguments), dict(km.da(km.Market(**arguments)))
        assert oracle.feasible(result)
        assert not oracle.envy(result)
        assert not any(
            oracle.feasible(result | {f: k})
            for f, k in oracle.claims(result)
            if result[f] not in ("l0", "l1")
        )


def test_da_with_localities_proposing_is_the_worst_stable_matching_for_families():
    for seed in seeds(150):
        arguments = random_market(seed, unit=True, scores=False, pins=seed % 3 == 0)
        oracle, market = Oracle(arguments), km.Market(**arguments)
        result = km.da(market, proposing="localities")
        stable = [m for m in oracle.matchings() if not oracle.blocking(m)]
        assert dict(result) in stable
        if market._core.strict_priorities:
            assert all(oracle.level(f, m[f]) <= oracle.level(f, result[f]) for m in stable for f in m)


def test_total_waste_is_the_most_that_can_be_added():
    for market, oracle, start in cases(100):
        added = (
            sum(m[f] != start[f] for f in m)
            for m in oracle.matchings(above=start)
            if all(start[f] in (None, m[f]) for f in m)
        )
        assert km.total_waste(market, start) == max(added)


def test_houses_become_dimensions_for_kda_and_tkdac():
    for seed in seeds(150):
        arguments = random_market(seed, limits="built-in") | {"one_group_only": []}
        market, oracle = km.Market(**arguments), Oracle(arguments)
        spec = with_houses_as_dimensions(market._core).spec
        sizes = {
            f: [*arguments["sizes"][f], *row[len(market.dimensions) :]]
            for f, row in zip(spec.families.names, spec.sizes.tolist(), strict=True)
        }
        capacities = dict(zip(spec.localities.names, spec.capacities, strict=True))
        reduced = Oracle(arguments | {"houses": {}, "sizes": sizes, "capacities": capacities})
        assert reduced.matchings() == oracle.matchings()
        assert km.kda(market, envy_free=True) == km.pfda(market)
        for result in km.kda(market), km.tkdac(market):
            assert oracle.feasible(result)
            assert not reduced.strong_envy(result)
            assert set(result.houses) == {f for f, k in result.items() if k in arguments["houses"]}


def write(folder, **tables):
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)


def placed(cli, *options):
    return json.loads(cli("run", ".", "--json", *options).stdout)["matching"]


def test_a_column_of_costs_is_minimised(cli, tmp_path):
    write(
        tmp_path,
        families="pupil\nAda\nBen\n",
        localities="club,capacity\nArt,1\nChess,1\n",
        scores="pupil,club,cost\nAda,Art,1\nAda,Chess,80\nBen,Art,90\nBen,Chess,2\n",
    )
    assert placed(cli) == {"Ada": "Art", "Ben": "Chess"}
    assert "Total cost 3 with people first, proved optimal" in cli("run", ".").stdout


def test_with_lists_alone_run_places_people_and_then_by_rank(cli, tmp_path):
    write(
        tmp_path,
        families="pupil\nAda\nBen\nCy\n",
        localities="club,capacity\nArt,1\nChess,1\nDrama,1\nEnglish,1\n",
        preferences="pupil,1,2\nAda,Art,Chess\nBen,Art,Drama\nCy,Art,\n",
    )
    assert placed(cli) == {"Ada": "Chess", "Ben": "Drama", "Cy": "Art"}
    assert "not strategy-proof" in " ".join(cli("run", ".").stdout.split())


def test_minimums_given_to_run_last_through_trading(cli, tmp_path):
    write(
        tmp_path,
        families="pupil\nAda\nBen\nCy\n",
        localities="club,capacity\nArt,3\nChess,3\n",
        preferences="pupil,1,2\nAda,Art,Chess\nBen,Art,Chess\nCy,Art,Chess\n",
        least="club,minimum\nChess,2\n",
    )
    assert sorted(placed(cli, "--minimums", "least.csv").values()) == ["Art", "Chess", "Chess"]


@pytest.mark.parametrize("steps", [[], ["--steps", "da"]])
def test_a_supervisor_s_capacity_is_shared(cli, tmp_path, steps):
    write(
        tmp_path,
        families="pupil\nAda\nBen\n",
        localities=(
            "project,capacity,supervisor,supervisor capacity\nArt,1,Rook,1\nChess,1,Rook,1\nDrama,1,Wren,1\n"
        ),
        preferences="pupil,1,2\nAda,Art,Drama\nBen,Chess,Drama\n",
    )
    assert "Drama" in placed(cli, *steps).values()


def test_the_report_shows_conditions_and_outcomes_by_group(cli, tmp_path):
    write(
        tmp_path,
        families="family,size,parent\nA,1,single\nB,1,couple\nC,1,couple\n",
        localities="locality,size\nKent,1\nErie,2\n",
        scores="family,Kent,Erie\nA,0.5,0.25\nB,2,1\nC,1,1\n",
        group_floors="column,group,mean score\nparent,single,0.4\n",
    )
    assert placed(cli, "--out", "out")["A"] == "Kent"
    page = (tmp_path / "out/report.html").read_text()
    assert "The mean score of single has a floor (0.5, floor 0.4)." in page
    assert "Outcomes by parent" in page


def test_a_joint_search_for_people_and_score_proves_nothing_false(monkeypatch):
    monkeypatch.setattr(joint, "_MANY_PAIRS", 0)
    for seed in seeds(100):
        arguments = (
            conditional_market(seed)
            if seed % 2
            else random_market(seed, scores=True, families=6, pins=seed % 4 == 0)
        )
        oracle, found = (
            ConditionalOracle(arguments),
            km.optimise(km.Market(**arguments), ["people", "score"], gap=0),
        )
        best = max(
            ((oracle.people(m), oracle.score(m)) for m in oracle.matchings(listed_only=False)), default=None
        )
        assert best == (found.matching and (oracle.people(found.matching), pytest.approx(found.objective))), (
            seed
        )
