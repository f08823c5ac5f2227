"""Many numeric traits, in localities that differ much: the gain, the tree, the progress and cancelling."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import mutual_info_score
from sklearn.tree import DecisionTreeClassifier

import knapmatch as km
from knapmatch.learning.chances import grown, ranges_of
from knapmatch_solvers.control import Cancelled, Control, counting
from pasts import past

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_where_localities_differ_much_the_scores_are_as_true_as_a_ridge_logit_for_each():
    random = np.random.default_rng(0)
    values, went = random.normal(size=(1500, 8)).round(2), random.integers(6, size=1500)
    chance = 1 / (1 + np.exp(-values @ random.normal(0, 1, (8, 6))))
    employed = random.random(1500) < chance[range(1500), went]
    frame = pd.DataFrame(values).add_prefix("trait ").assign(locality=went, employed=employed)
    scores = km.learn(frame).scores(frame, localities=range(6))
    ours = np.array([list(row.values()) for row in scores.values()])
    logits = (LogisticRegression().fit(values[went == k], employed[went == k]) for k in range(6))
    theirs = np.column_stack([logit.predict_proba(values)[:, 1] for logit in logits])
    assert np.abs(ours - chance).mean() < 1.05 * np.abs(theirs - chance).mean()


def test_members_who_share_their_luck_are_not_mistaken_for_more_evidence():
    frame, chance = past(0, 600)
    scores = km.learn(pd.concat([frame] * 4)).scores(frame, localities=["Avon", "Erie", "Kent"])
    assert np.abs([list(row.values()) for row in scores.values()] - chance).mean() < 0.06


@pytest.mark.parametrize("seed", range(3))
def test_with_few_different_numbers_the_tree_is_as_good_as_scikit_learns(seed):
    random = np.random.default_rng(seed)
    columns = random.integers(40, size=(900, 4))
    places = np.where(columns[:, 2] > 25, 0, random.integers(5, size=900))
    is_known = random.random(900) < 0.8
    tree = grown(ranges_of(columns), places, is_known, [2, 8])
    known = columns[is_known], places[is_known]
    for size, leaf_of in zip([2, 8], tree.leaves, strict=True):
        peer = DecisionTreeClassifier(criterion="entropy", max_leaf_nodes=size, min_samples_leaf=25)
        theirs = mutual_info_score(known[1], peer.fit(*known).apply(known[0]))
        assert mutual_info_score(known[1], leaf_of[is_known]) == pytest.approx(theirs)
    assert tree.first_column == 2


def test_every_step_is_counted_and_learning_can_be_cancelled():
    frame, _ = past(0, 300)
    counts = []
    with Control(listener=counting(lambda *count: counts.append(count))).in_charge():
        km.learn(frame)
    assert counts == [(done, len(counts) - 1) for done in range(len(counts))]
    control = Control(listener=counting(lambda done, _: done == 3 and control.cancel()))
    with control.in_charge(), pytest.raises(Cancelled):
        km.learn(frame)
