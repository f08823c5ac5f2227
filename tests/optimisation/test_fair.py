"""The best among fair matchings: the pruning and the annealing, each against enumeration."""

import dataclasses

import numpy as np
import pytest

import knapmatch as km
from knapmatch.model.market import core_of
from knapmatch.optimisation import among_fair
from knapmatch.stability.logical_model import ranked_of
from knapmatch_solvers.control import Control
from knapmatch_solvers.fair import walking
from knapmatch_solvers.fair.ranked import usable_without_envy
from markets import any_market, random_market, seeds
from oracle import Oracle

OBJECTIONS = {"stable": "blocking", "envy_free": "envy", "weakly_envy_free": "strong_envy"}


@pytest.fixture
def brief(monkeypatch):
    """Anneal even the smallest markets, briefly, and hot enough to get everywhere."""
    monkeypatch.setattr(among_fair, "_FEW_ENTRIES", -1)
    tuning = dataclasses.replace(walking.TUNING, hottest=3, coldest=0.3, first_moves=3000)
    monkeypatch.setattr(walking, "TUNING", tuning)


def fair_market(seed, require):
    given = any_market(seed, scores=True, limits=False, unit=require == "stable", indifference=seed % 3 == 0)
    oracle = Oracle(given)
    return given, oracle, [m for m in oracle.matchings() if not getattr(oracle, OBJECTIONS[require])(m)]


def pairs_in(core, entries):
    families = (core.spec.families[f] for f in core.choices.family[entries])
    return dict(zip(families, (core.spec.localities[k] for k in core.choices.locality[entries]), strict=True))


@pytest.mark.parametrize("require", ["envy_free", "weakly_envy_free"])
def test_pruning_keeps_every_pair_of_every_fair_matching(require):
    ruled_out = 0
    for seed in seeds(150):
        given, _, fair = fair_market(seed, require)
        core = core_of(km.Market(**given))
        ranked = ranked_of(core, core.choices, np.zeros(core.n, bool))
        usable = usable_without_envy(ranked, require == "weakly_envy_free", Control())
        for entry in np.flatnonzero(~usable):
            ruled_out += 1
            assert not any(pairs_in(core, [entry]).items() <= m.items() for m in fair), seed
    assert ruled_out > 100


@pytest.mark.parametrize("require", OBJECTIONS)
def test_annealing_alone_reaches_the_best_fair_matching(require, brief):
    gains = 0
    for seed in seeds(150):
        given, oracle, fair = fair_market(seed, require)
        core = core_of(km.Market(**given))
        walker = walking.Walker(ranked_of(core, core.choices, np.zeros(core.n, bool)), require)
        nobody = dict.fromkeys(oracle.families) | oracle.pinned
        first = nobody | pairs_in(core, walker.entries)
        walker.aim(core.pair_scores(core.choices.family, core.choices.locality), 1.0)
        walker.run(Control())
        found = nobody | pairs_in(core, walker.entries)
        assert first in fair and found in fair, seed
        gains += oracle.score(found) > oracle.score(first)
        if require != "stable":  # a stable matching that is worse for everyone is left to the solver
            assert oracle.score(found) == max(map(oracle.score, fair)), seed
    assert gains > 10


@pytest.mark.parametrize("require", OBJECTIONS)
def test_annealing_beside_the_solver_proves_the_true_optimum(require, brief):
    for seed in seeds(24):
        given, oracle, fair = fair_market(seed, require)
        place_all = seed % 6 == 1
        fair = [m for m in fair if not place_all or None not in m.values()]
        best = km.optimise(
            km.Market(**given), ["people", "score"], gap=0, require=require, place_all=place_all
        )
        assert best.status == ("optimal" if fair else "infeasible"), seed
        if fair:
            totals = [(oracle.people(m), oracle.score(m)) for m in fair]
            assert totals[fair.index(dict(best.matching))] == max(totals), seed


def test_a_search_without_the_solver_still_improves_and_gives_a_bound(monkeypatch):
    monkeypatch.setattr(among_fair.AmongFair, "_solve", lambda *_: None)
    market = km.draw_preferences(km.synthetic("resettlement", 150, 10), 1)
    start = km.run(market, "kda", checks=["feasible"]).steps[0].figures["score"]
    found = km.optimise(market, require="weakly_envy_free")
    assert start * 1.01 < found.objective < found.bound <= km.optimise(market).bound * 1.01
    assert km.verify(market, found.matching, checks=["weakly_envy_free"])["weakly_envy_free"].holds


def test_da_says_that_ties_cost_places_only_when_they_do():
    said = 0
    for seed in seeds(150):
        oracle = Oracle(given := random_market(seed, unit=True, ties=True, indifference=True))
        step = km.run(km.Market(**given), "da", checks=["feasible"]).steps[0]
        sizes = {oracle.people(m) for m in oracle.matchings() if not oracle.blocking(m)}
        placed = oracle.people(step.matching)
        for note in (note for note in step.notes if "Ties are costing" in note):
            said += 1
            assert any(f"place {size} families, not {placed}." in note for size in sizes if size > placed), (
                seed
            )
    assert said > 3
