"""Markets with institutions, against the paper's definitions and brute force."""

import random
from collections import Counter
from itertools import permutations, product

import pytest

import knapmatch as km
import literal_institutions as literal
from conftest import EXAMPLES
from markets import seeds


def random_market(seed, *, households=5, apartments=3, binding=True):
    """Short lists, zero quotas and shared households all turn up by chance."""
    rng = random.Random(seed)
    who = [f"h{n}" for n in range(rng.randint(households - 2, households))]
    homes = [f"a{n}" for n in range(rng.randint(apartments - 1, apartments))]
    offices = [f"i{n}" for n in range(rng.choice([1, 2, 2, 2, 3, 3]))]
    keep = rng.choice([0.6, 0.85, 1, 1])

    def some(items, keep=keep):
        return [item for item in rng.sample(items, len(items)) if rng.random() < keep]

    attached = {h: {rng.choice(offices), *(some(offices, 0.4) if seed % 2 else [])} for h in who}
    rankings = {i: some([(a, h) for a in homes for h in who if i in attached[h]]) for i in offices}
    if seed % 3 == 0:
        for ranking in rankings.values():
            order = some(homes, 1)
            ranking.sort(key=lambda pair, order=order: order.index(pair[0]))
    return {
        "quotas": {i: rng.choice([0, 1, 1, 1, 1, 2, 2]) if binding else len(homes) for i in offices},
        "rankings": rankings,
        "preferences": {h: some(homes) for h in who},
        "priorities": {a: some(offices, max(keep, 0.9)) for a in homes},
    }


def through(mechanism):
    return lambda market: dict(mechanism(km.InstitutionMarket(**market)))


def listed_interrupters(result):
    return [
        (each["round"], each["institution"], each["apartment"]) for each in result.details["interrupters"]
    ]


def markets_for_mechanisms():
    for seed in seeds(500):
        yield random_market(seed, households=4 + seed % 7, apartments=3 + seed % 4)


@pytest.mark.parametrize("name", [name for name in EXAMPLES if name.startswith("institutions-")])
def test_the_literal_code_gives_the_papers_examples(name):
    market = EXAMPLES[name]["institution_market"]
    market = market | {"rankings": {i: list(map(tuple, pairs)) for i, pairs in market["rankings"].items()}}
    for case in EXAMPLES[name]["expected"]:
        assignment = getattr(literal, case["call"])(market)[0]
        assert assignment == {h: got and tuple(got) for h, got in case["result"].items()}


def test_nda_is_the_papers():
    for market in markets_for_mechanisms():
        assignment, _ = literal.nda(market)
        assert km.nda(km.InstitutionMarket(**market)) == assignment, market
        assert literal.feasible(market, assignment)
        assert literal.individually_rational(market, assignment)


def test_interrupters_are_the_papers():
    interrupted = 0
    for market in markets_for_mechanisms():
        expected = literal.interrupters(market, literal.nda(market)[1])
        assert sorted(listed_interrupters(km.nda(km.InstitutionMarket(**market)))) == sorted(expected), market
        interrupted += bool(expected)
    assert interrupted


def test_ndai_is_the_papers():
    repeated = 0
    for market in markets_for_mechanisms():
        assignment, steps, deleted = literal.ndai(market)
        result = km.ndai(km.InstitutionMarket(**market))
        assert result == assignment, market
        found = iter(listed_interrupters(result))
        assert [{next(found) for _ in step} for step in steps] == steps, market
        assert not list(found), market
        assert {i: set(pairs) for i, pairs in result.details["deleted"].items()} == deleted, market
        repeated += len(steps) > 1
    assert repeated


def test_the_lexicographic_form_and_row_order_change_nothing():
    for seed in seeds(60):
        market = random_market(3 * seed, households=7, apartments=4)
        nested = {
            i: {a: [h for b, h in ranking if b == a] for a, _ in ranking}
            for i, ranking in market["rankings"].items()
        }
        other = {key: dict(reversed(rows.items())) for key, rows in (market | {"rankings": nested}).items()}
        rebuilt = km.InstitutionMarket(**other).to_dict()
        for mechanism in map(through, (km.nda, km.ndai)):
            assert mechanism(market) == mechanism(other) == mechanism(rebuilt), market


def recheck_fault(market, assignment, witness):
    """A witness that the assignment is not feasible, or not individually rational."""
    if "households" in witness:
        assert len(set(witness["households"])) > 1
        assert all(assignment[h][0] == witness["apartment"] for h in witness["households"])
    elif "quota" in witness:
        i = witness["institution"]
        assert (
            witness["assigned"]
            == len(literal.pairs_of(assignment, i))
            > witness["quota"]
            == market["quotas"][i]
        )
    else:
        h, got = witness["household"], (witness["apartment"], witness["institution"])
        assert assignment[h] == got
        assert not literal.acceptable(market, h, *got)


def recheck(market, assignment, everything):
    """Hold every check to its definition, and return the verdicts."""
    report = km.verify(km.InstitutionMarket(**market), assignment)
    expected = {
        "feasible": literal.feasible(market, assignment),
        "individually_rational": literal.individually_rational(market, assignment),
        "quotas_filled": literal.quotas_filled(market, assignment),
    }
    sound = expected["feasible"] and expected["individually_rational"]
    objections = {
        "non_wasteful": sound and literal.waste(market, assignment),
        "envy_free": sound and literal.envy(market, assignment),
        "envy_free_within": sound and literal.envy(market, assignment, within=True),
        "pareto_efficient": [each for each in everything if literal.dominates(market, each, assignment)],
    }
    expected |= {name: sound and not found for name, found in objections.items()}
    assert {name: check.holds for name, check in report.items()} == expected, (market, assignment)
    for name, check in report.items():
        witness = check.witness
        if check.holds:
            assert witness is None
        elif name == "quotas_filled":
            i = witness["institution"]
            assert (
                witness["assigned"]
                == len(literal.pairs_of(assignment, i))
                != witness["quota"]
                == market["quotas"][i]
            )
        elif not sound:
            recheck_fault(market, assignment, witness)
        elif name == "pareto_efficient":
            assert dict(witness) in objections[name]
        else:
            keys = ["household", "apartment", "institution", "envies"]
            assert tuple(witness[key] for key in keys if key in witness) in objections[name]
    return expected


def test_every_check_agrees_with_brute_force():
    seen = Counter()
    for seed in seeds(80):
        market, rng = random_market(seed), random.Random(seed)
        everything = literal.assignments(market)
        options = [None, None, *product(market["priorities"], market["quotas"])]
        wild = {h: rng.choice(options) for h in market["preferences"]}
        for assignment in [literal.nda(market)[0], wild, *rng.choices(everything, k=3)]:
            seen.update(recheck(market, assignment, everything).items())
    assert len(seen) == 14


@pytest.mark.parametrize("fair", [False, True])
def test_fill_quotas_agrees_with_enumeration(fair):
    seen = set()
    for seed in seeds(160):
        market = random_market(seed, households=6, apartments=4)
        full = [each for each in literal.assignments(market) if literal.quotas_filled(market, each)]
        wanted = [each for each in full if not fair or literal.fair(market, each)]
        solution = km.fill_quotas(km.InstitutionMarket(**market), fair=fair)
        assert solution.status == ("optimal" if wanted else "infeasible"), market
        assert dict(solution.matching) in wanted if wanted else solution.matching is None, market
        seen.add((bool(full), bool(wanted)))
    assert len(seen) == 2 + fair


@pytest.mark.parametrize("fair", [False, True])
def test_fill_quotas_is_undecided_without_time(fair):
    market = km.InstitutionMarket(**EXAMPLES["institutions-interrupter"]["institution_market"])
    solution = km.fill_quotas(market, fair=fair, time_limit=0)
    assert (solution.status, solution.matching) == ("unknown", None)


def test_without_binding_quotas_nda_is_fair_and_strategy_proof():
    for seed in seeds(50):
        market = random_market(seed, binding=False)
        assert literal.fair(market, through(km.nda)(market)), market
        assert not list(literal.manipulations(market, through(km.nda))), market


def test_a_fair_assignment_can_dominate_nda():
    """Theorem 3.1, part 2, fails."""
    market = {
        "quotas": {"i": 4},
        "rankings": {"i": [("c", 3), ("a", 2), ("a", 3), ("a", 1), ("b", 1), ("b", 2)]},
        "preferences": {1: ["a", "b"], 2: ["b", "a"], 3: ["a", "c"]},
        "priorities": {"a": ["i"], "b": ["i"], "c": ["i"]},
    }
    result = through(km.nda)(market)
    better = {1: ("a", "i"), 2: ("b", "i"), 3: ("c", "i")}
    assert result == {1: ("b", "i"), 2: ("a", "i"), 3: ("c", "i")}
    assert literal.fair(market, better)
    assert literal.dominates(market, better, result)
    assert not recheck(market, result, literal.assignments(market))["pareto_efficient"]
    assert recheck(market, better, literal.assignments(market))["envy_free"]


# Theorem 4.1 fails. With one institution a household, Assumption 1 needs a spare household at each
# institution, so there are at least as many households as apartments and institutions together.
# One apartment always goes to its best claim, and a lone institution's quota never binds.


def over_demanded_markets(quotas, members, most_pairs):
    """Every such market with these households at each institution, up to the names of households."""
    homes = "ab"[: sum(quotas.values())]
    options = [
        [
            ranking
            for ranking in literal.lists_of(list(product(homes, members[i])))
            if list(dict.fromkeys(h for _, h in ranking)) == members[i]
        ]
        for i in quotas
    ]
    who = [h for i in quotas for h in members[i]]
    for rankings in product(*options):
        if sum(map(len, rankings)) > most_pairs:
            continue
        for lists in product(literal.lists_of(homes)[1:], repeat=len(who)):
            for orders in product(permutations(quotas), repeat=len(homes)):
                market = {
                    "quotas": quotas,
                    "rankings": dict(zip(quotas, rankings, strict=True)),
                    "preferences": dict(zip(who, lists, strict=True)),
                    "priorities": dict(zip(homes, map(list, orders), strict=True)),
                }
                if literal.over_demanded(market):
                    yield market


def literal_ndai(market):
    return literal.ndai(market)[0]


def uninterrupted(market):
    """NDAI's assignment in an over-demanded market where it deletes nothing, and the verdicts on it."""
    assert literal.over_demanded(market)
    result = km.ndai(km.InstitutionMarket(**market))
    assert result == literal_ndai(market)
    assert not result.details["interrupters"]
    return dict(result), recheck(market, dict(result), literal.assignments(market))


def test_ndai_can_leave_a_quota_unfilled():
    """The fewest apartments, institutions and households, and then ranked pairs."""
    market = {
        "quotas": {"i": 2},
        "rankings": {"i": [("a", 1), ("a", 2), ("a", 3), ("b", 1)]},
        "preferences": {1: ["a", "b"], 2: ["a"], 3: ["a"]},
        "priorities": {"a": ["i"], "b": ["i"]},
    }
    result, verdicts = uninterrupted(market)
    assert result == {1: ("a", "i"), 2: None, 3: None}
    assert not verdicts["quotas_filled"]
    # No mechanism could do both here.
    assert km.fill_quotas(km.InstitutionMarket(**market), fair=False).status == "optimal"
    assert km.fill_quotas(km.InstitutionMarket(**market)).status == "infeasible"
    smaller = list(over_demanded_markets({"i": 2}, {"i": [1, 2, 3]}, most_pairs=3))
    assert smaller
    assert all(literal.quotas_filled(each, literal_ndai(each)) for each in smaller)


# Household 2 is refused while i's quota is taken up by an apartment that i goes on to lose.
CROWDED_OUT = {
    "quotas": {"i": 1, "j": 1},
    "rankings": {"i": [("a", 1), ("b", 2)], "j": [("a", 3), ("b", 4)]},
    "preferences": {1: ["a"], 2: ["b"], 3: ["b", "a"], 4: ["b"]},
    "priorities": {"a": ["j", "i"], "b": ["i", "j"]},
}


def test_ndai_can_waste_an_apartment_that_a_fair_assignment_fills():
    result, verdicts = uninterrupted(CROWDED_OUT)
    assert result == {1: None, 2: None, 3: ("a", "j"), 4: None}
    assert not verdicts["non_wasteful"]
    assert not verdicts["quotas_filled"]
    assert km.fill_quotas(km.InstitutionMarket(**CROWDED_OUT)).matching == result | {2: ("b", "i")}


def test_ndai_can_leave_justified_envy():
    """The fewest apartments, institutions and households, and then ranked pairs."""
    market = CROWDED_OUT | {
        "rankings": CROWDED_OUT["rankings"] | {"i": [("a", 1), ("b", 2), ("b", 1)]},
        "preferences": CROWDED_OUT["preferences"] | {1: ["a", "b"]},
    }
    result, verdicts = uninterrupted(market)
    assert result == {1: ("b", "i"), 2: None, 3: ("a", "j"), 4: None}
    assert literal.envy(market, result) == [(2, "b", "i", 1)]
    assert verdicts["quotas_filled"]
    assert not verdicts["envy_free_within"]
    assert km.fill_quotas(km.InstitutionMarket(**market)).status == "optimal"
    smaller = list(over_demanded_markets({"i": 1, "j": 1}, {"i": [1, 2], "j": [3, 4]}, most_pairs=4))
    assert smaller
    assert not any(literal.envy(each, literal_ndai(each)) for each in smaller)


def test_a_household_can_manipulate_ndai():
    """Listing a first delays 2's request for b until i has room. Each household needs its one pair."""
    assert list(literal.manipulations(CROWDED_OUT, through(km.ndai))) == [(2, ["a", "b"])]
    lying = CROWDED_OUT | {"preferences": CROWDED_OUT["preferences"] | {2: ["a", "b"]}}
    assert uninterrupted(lying)[0][2] == ("b", "i")


def test_complete_lists_do_not_save_ndai():
    market = CROWDED_OUT | {
        "rankings": {"i": list(product("ab", [1, 2])), "j": list(product("ab", [3, 4]))},
        "preferences": {1: ["b", "a"], 2: ["a", "b"], 3: ["b", "a"], 4: ["b", "a"]},
    }
    result, _ = uninterrupted(market)
    assert literal.envy(market, result) == [(1, "b", "i", 2)]
    assert list(literal.manipulations(market, through(km.ndai))) == [(1, ["a", "b"])]


def test_three_households_are_enough_for_envy_if_one_is_shared():
    market = {
        "quotas": {"i": 1, "j": 1},
        "rankings": {"i": [("a", 1), ("b", 2)], "j": [("b", 1), ("a", 3)]},
        "preferences": {1: ["a", "b"], 2: ["b"], 3: ["a"]},
        "priorities": {"a": ["j", "i"], "b": ["j", "i"]},
    }
    assert literal.over_demanded(market)
    assert through(km.ndai)(market) == literal_ndai(market)
    assert literal.envy(market, literal_ndai(market))


def test_a_quota_can_bind_though_none_is_reached_in_the_end():
    market = CROWDED_OUT | {
        "quotas": {"i": 1, "j": 2},
        "rankings": {"i": [("a", 1), ("b", 2)], "j": [("a", 3)]},
    }
    result = through(km.nda)(market)
    assert result == {1: None, 2: None, 3: ("a", "j"), 4: None}
    assert literal.waste(market, result) == [(2, "b", "i")]


def test_ndai_can_be_unfair_where_nda_is_fair():
    """No quota binds, but j is an interrupter and its household pays for that."""
    market = {
        "quotas": {"i": 2, "j": 2, "k": 2},
        "rankings": {"i": [("b", 1), ("a", 1)], "j": [("b", 2)], "k": [("a", 3), ("b", 3)]},
        "preferences": {1: ["a", "b"], 2: ["b"], 3: ["b", "a"]},
        "priorities": {"a": ["k", "j", "i"], "b": ["i", "j", "k"]},
    }
    assert literal.fair(market, through(km.nda)(market))
    result = through(km.ndai)(market)
    assert result == literal_ndai(market) == {1: ("a", "i"), 2: None, 3: ("b", "k")}
    assert literal.envy(market, result) == [(2, "b", "j", 3)]


@pytest.mark.parametrize(
    "change",
    [
        {"quotas": [1, 1]},
        {"quotas": {"i": -1, "j": 1}},
        {"quotas": {"i": 1.5, "j": 1}},
        {"quotas": {"i": None, "j": 1}},
        {"quotas": {"i": "many", "j": 1}},
        {"quotas": {"i": 1}},
        {"rankings": None},
        {"rankings": {"i": 3}},
        {"rankings": {"i": ["a", 1]}},
        {"rankings": {"i": [("a", 1, 2)]}},
        {"rankings": {"i": [("a", 1), ("a", 1)]}},
        {"rankings": {"i": [("z", 1)]}},
        {"rankings": {"i": [("a", 9)]}},
        {"rankings": {"i": [("a", [1, 2])]}},
        {"rankings": {"i": {"a": 1}}},
        {"rankings": {"i": {"a": [1, 1]}}},
        {"preferences": CROWDED_OUT["preferences"] | {1: ["z"]}},
        {"preferences": CROWDED_OUT["preferences"] | {1: ["a", "a"]}},
        {"preferences": CROWDED_OUT["preferences"] | {1: [["a", "b"]]}},
        {"priorities": {"a": ["z"], "b": []}},
        {"priorities": {"a": [["i", "j"]], "b": []}},
    ],
    ids=str,
)
def test_a_bad_market_is_refused(change):
    with pytest.raises(km.InputError):
        km.InstitutionMarket(**CROWDED_OUT | change)


@pytest.mark.parametrize(
    "call",
    [
        lambda market: km.verify(market, [("a", "i")]),
        lambda market: km.verify(market, {1: "a"}),
        lambda market: km.verify(market, {1: ("z", "i")}),
        lambda market: km.verify(market, {1: ("a", "z")}),
        lambda market: km.verify(market, {9: ("a", "i")}),
        lambda market: km.verify(market, {}, checks=["stable"]),
        lambda market: km.verify(market, {}, start={}),
        lambda market: km.fill_quotas(market, time_limit=-1),
        lambda market: km.fill_quotas(market, fair="no"),
        lambda market: km.nda(market.to_dict()),
        lambda market: km.ndai(km.Market({"f": 1}, {"l": 1})),
        km.flexible_da,
        km.da,
    ],
)
def test_a_bad_call_is_refused(call):
    market = km.InstitutionMarket(**CROWDED_OUT)
    with pytest.raises(km.InputError):
        call(market)


def test_over_demand_is_the_papers_assumption():
    verdicts = set()
    for seed in seeds(150):
        market = random_market(seed)
        full = [each for each in literal.assignments(market) if literal.quotas_filled(market, each)]
        holds = bool(full) and all(
            any(each[h] is None and a in market["preferences"][h] for a, h in ranking)
            for each in full
            for ranking in market["rankings"].values()
        )
        assert km.over_demanded(km.InstitutionMarket(**market)).holds == holds
        verdicts.add(holds)
    assert verdicts == {True, False}
