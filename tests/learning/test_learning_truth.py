"""The scores find what is there, and the test of them claims nothing that is not."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import knapmatch as km
from conftest import ROOT
from knapmatch.learning import trial
from knapmatch.learning.evaluation import Evaluation
from knapmatch.learning.trial import replaced
from pasts import TOWNS, past

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def table(model, people, **options):
    return np.array(
        [list(row.values()) for row in model.scores(people, localities=TOWNS, **options).values()]
    )


def test_the_scores_are_near_the_true_chances_and_the_gain_near_the_true_one():
    frame, chance = past(0, 4000)
    model = km.learn(frame)
    assert np.abs(table(model, frame) - chance).mean() < 0.04
    found = model.evaluation
    assert 0.15 < found.low < 0.4 * 2 / 3 < found.high < 0.35 and "show a gain" in found.verdict
    assert found.errors["model"] < found.errors["rival"] < found.errors["mean"]
    assert max(abs(each.predicted - each.observed) for each in found.calibration) < 0.08


def test_what_no_logit_of_single_traits_can_see_is_found():
    """Avon suits the middle-aged; Erie, those with a licence or English but not both."""
    random = np.random.default_rng(0)
    age, (licence, english) = random.integers(18, 65, 5000), random.random((2, 5000)) < 0.5
    suits = np.column_stack([abs(age - 41) < 10, licence ^ english, np.zeros(5000)])
    went = random.integers(3, size=5000)
    employed = random.random(5000) < 0.2 + 0.5 * suits[range(5000), went]
    columns = {"age": age, "licence": licence, "english": english, "employed": employed}
    frame = pd.DataFrame(columns | {"locality": np.array(TOWNS)[went]})
    scores = table(km.learn(frame), frame)
    assert all(np.corrcoef(scores[:, town], suits[:, town])[0, 1] > 0.8 for town in (0, 1))


@pytest.mark.parametrize("steering", [0, 0.7])
def test_with_no_true_gain_the_estimates_scatter_about_zero_as_widely_as_they_say(steering):
    found = [km.learn(past(seed, 600, 0, steering)[0]).evaluation for seed in range(20)]
    standard = np.array([3.92 * each.gain / (each.high - each.low) for each in found])
    assert abs(standard.mean()) < 0.6 and 0.5 < standard.std() < 1.4
    assert sum("able" in each.steered_by for each in found) in ([20] if steering else [0, 1])


@pytest.mark.parametrize("is_recorded", [False, True])
def test_real_outcomes_correct_a_model_that_is_wrong(monkeypatch, is_recorded):
    """The model believes that the able do badly at Kent, to which they were steered. There is no gain."""
    frame, _ = past(0, 20_000, 0, 0.7)
    is_able, at_kent = frame["able"] == "yes", frame["locality"] == "Kent"
    misleading = frame.assign(employed=frame["employed"] & ~(is_able & at_kent))
    wrong = km.learn(misleading[["locality", "able", "employed"]])._learnt.predictor
    monkeypatch.setattr(trial, "fit", lambda sample: (wrong, wrong))
    frame = frame[["locality", "able", "employed"]]
    if is_recorded:
        frame = frame.assign(odds=np.where(is_able, np.where(at_kent, 0.8, 0.1), 1 / 3))
    found = km.learn(frame, chance="odds" if is_recorded else None).evaluation
    assert -0.04 < found.low < 0 < found.high < 0.04


def test_the_test_allows_for_steering_by_a_barred_trait():
    """Able fishers were sent to Kent. Not knowing who is able, the model thinks Kent suits fishers."""
    frame, _ = past(0, 12_000, 0)
    is_sent = (frame["able"] == "yes") & (frame["trade"] == "fishing") & (frame.index % 5 > 0)
    frame["kind"] = frame["able"] + frame["trade"]
    frame.loc[is_sent, "locality"] = "Kent"
    chance = 0.1 + 0.7 * (frame["able"] == "yes")
    frame["employed"] = np.random.default_rng(1).random(len(frame)) < chance
    frame = frame[["locality", "trade", "kind", "employed"]]
    assert km.learn(frame.drop(columns="kind")).evaluation.low > 0
    found = km.learn(frame, exclude="kind").evaluation
    assert found.low < 0 < found.high and "kind" in found.steered_by


@pytest.mark.parametrize("rule", ["ages", "flags"])
def test_a_rule_for_who_went_where_is_found_though_it_is_not_smooth(rule):
    """Those whom the rule names went to Kent, and do well anywhere. There is no gain."""
    random = np.random.default_rng(0)
    age, (licence, english) = random.integers(18, 65, 8000), random.random((2, 8000)) < 0.5
    is_named = np.isin(age, [*range(22, 26), *range(48, 52)]) if rule == "ages" else licence ^ english
    went = np.where(random.random(8000) < np.where(is_named, 0.9, 0.2), "Kent", "Erie")
    employed = random.random(8000) < 0.2 + 0.6 * is_named
    columns = {"age": age, "licence": licence, "english": english, "locality": went, "employed": employed}
    found = km.learn(pd.DataFrame(columns)).evaluation
    assert found.low < 0 < found.high and found.steered_by == (
        ["age"] if rule == "ages" else ["licence", "english"]
    )


def test_members_who_share_their_luck_count_as_one_observation():
    frame, _ = past(0, 600, 0)
    alone, fourfold = (km.learn(pd.concat([frame] * times)).evaluation for times in (1, 4))
    assert (fourfold.high - fourfold.low) > 0.8 * (alone.high - alone.low)


def test_an_outcome_that_is_a_number_gives_its_gain_in_its_own_units():
    frame, chance = past(0)
    went = frame["locality"].map(TOWNS.index)
    wage = 1000 * chance[range(len(frame)), went] + np.random.default_rng(0).normal(0, 200, len(frame))
    model = km.learn(frame.drop(columns="employed").assign(wage=wage), "wage")
    assert 200 < model.evaluation.low < 400 * 2 / 3 < model.evaluation.high < 330
    with pytest.raises(km.InputError, match="needs an outcome of yes or no"):
        model.scores(frame, "any")


def test_pairs_that_never_occurred_are_kept_out_of_the_test_and_named_when_scored():
    frame, _ = past(0)
    frame = frame[(frame["trade"] != "care") | (frame["locality"] != "Avon")]
    with pytest.warns(UserWarning, match="never occurred.*trade care at Avon"):
        model = km.learn(frame)
    with pytest.warns(UserWarning, match="extrapolated.*trade care at Avon"):
        model.scores(frame.head(20))


def test_where_each_kind_always_went_to_one_town_no_gain_is_claimed():
    frame, _ = past(0)
    frame["locality"] = frame["trade"].map(dict(zip(["care", "fishing", "mining"], TOWNS, strict=True)))
    found = km.learn(frame, keep="trade").evaluation
    assert found.gain == pytest.approx(0) and "cannot show a gain" in found.verdict


@pytest.mark.parametrize(
    ("low", "gain", "high", "opening"),
    [
        (0.01, 0.05, 0.09, "These data show a gain"),
        (0.0, 0.05, 0.1, "These data cannot show a gain"),
        (-0.01, 0.05, 0.11, "These data cannot show a gain"),
        (-0.11, -0.05, 0.01, "These data cannot show a gain"),
        (-0.1, -0.05, 0.0, "These data cannot show a gain"),
        (-0.09, -0.05, -0.01, "These data show that the scores would do worse"),
    ],
)
def test_the_verdict_takes_a_side_only_if_the_interval_leaves_out_zero(low, gain, high, opening):
    evaluation = Evaluation(
        gain=gain,
        low=low,
        high=high,
        predicted=0.2,
        is_yes_or_no=True,
        people=100,
        untested=0,
        observed=0.5,
        errors={"model": 0.2, "rival": 0.22, "mean": 0.25},
        calibration=[],
        groups=[],
        steered_by=[],
        has_recorded_chances=False,
    )
    assert evaluation.verdict.startswith(opening)


def test_no_gain_is_claimed_for_pennsylvania():
    if not (path := ROOT.parent / "shared/data/pennsylvania/penn_jae.dat").exists():
        pytest.skip("the Pennsylvania data is not here")
    frame = pd.read_csv(path, sep=r"\s+")
    with pytest.warns(UserWarning, match="'inuidur2' is left out: it gives the outcome away"):
        model = km.learn(frame.assign(employed=frame["inuidur1"] <= 10), locality="tg", exclude="abdt")
    assert "cannot show a gain" in model.evaluation.verdict


def test_placing_again_is_the_best_in_the_same_room():
    for seed in range(40):
        random = np.random.default_rng(seed)
        values, places = random.random((6, 3)), random.integers(3, size=6)
        sizes = random.integers(1, 2 + seed % 3, 6)
        is_allowed = (random.random((6, 3)) < 0.7) | (places[:, None] == np.arange(3))
        room = np.bincount(places, sizes, 3)
        best = max(
            sizes @ values[range(6), plan]
            for plan in product(range(3), repeat=6)
            if is_allowed[range(6), plan].all() and (np.bincount(plan, sizes, 3) == room).all()
        )
        shares = replaced(values, sizes, places, is_allowed)
        assert sizes @ shares == pytest.approx(room) and not shares[~is_allowed].any()
        total = sizes @ (shares * values).sum(axis=1)
        assert total > best - 1e-4 and (sizes.max() > 1 or total < best + 1e-4)
