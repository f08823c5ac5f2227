"""Testing the scores against real outcomes, by cross-fitted doubly robust weighting.

An optimiser picks the pairs whose scores err upwards, so a model's own prediction of its gain is no evidence.
Here each fold of the families is placed again by a model that never saw it. Where that placement agrees with
the past, the real outcome corrects the prediction, weighted by how unlikely the agreement was.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from knapmatch.learning.chances import Chances
from knapmatch.learning.fitting import Sample, fit
from knapmatch.learning.people import sums_by
from knapmatch.learning.predictor import Predictor
from knapmatch.model.basics.types import Array

FOLDS = 5
# A family is not sent where its chance was below this part of the locality's share. Lowering it tests more
# pairs, with larger weights and so a wider interval.
_LEAST_OVERLAP = 0.1
_NORMAL_95 = 1.96
# The folds learn from each other's outcomes, so their errors are correlated. On synthetic pasts with no gain,
# the estimates scattered 5 to 9% more widely than independent ones would. The interval is widened to match.
_WIDENING = 1.08
_TOGETHER = 4000  # families that are placed at once; more finds slightly better places, and is slower
_STEPS = 1e6  # into which the range of the values is rounded, since a flow takes whole costs


class Units(NamedTuple):
    """Those who were placed as one, in a random order. A family that was split is several."""

    of_person: Array
    places: Array
    sizes: Array
    folds: Array

    def means(self, values: Array) -> Array:
        """From a row for each person to the mean row of each unit."""
        return sums_by(self.of_person, values, len(self.sizes)) / self.sizes[:, None]


class Trial(NamedTuple):
    """What was found for each person, from models that had not seen their family."""

    expected: Array  # at the past place
    expected_by_rival: Array
    gains: Array  # whose mean is the estimate
    modelled_gains: Array  # before the real outcomes correct them
    variances: Array  # that the correction is expected to have
    is_tested: Array  # if not, the person stays at the past place
    units: Units
    steering: list[int]  # the traits that bore on where people were sent

    def interval(self, rows: Array) -> tuple[float, float, float]:
        """The mean gain of some people, and the ends of its 95% interval.

        The weights are large and rare, so a sample that happens to lack them would understate its own
        variance. The larger of the variance seen and the variance expected is taken.
        """

        def spread(values: Array) -> float:
            by_unit = np.bincount(self.units.of_person[rows], values[rows] - values[rows].mean())
            return float(np.square(by_unit).sum())

        gain = float(self.gains[rows].mean())
        variance = max(spread(self.gains), spread(self.modelled_gains) + self.variances[rows].sum())
        margin = _WIDENING * _NORMAL_95 * float(np.sqrt(variance)) / len(self.gains[rows])
        return gain, gain - margin, gain + margin


def units_of(family_of: Array, places: Array, random: np.random.Generator) -> Units:
    """All of a family is in one fold."""
    order = random.permutation(family_of.max() + 1)[family_of]
    _, first, of_person = np.unique(
        order * (places.max() + 1) + places, return_index=True, return_inverse=True
    )
    ranks = np.unique(order[first], return_inverse=True)[1]
    return Units(of_person, places[first], np.bincount(of_person), ranks % FOLDS)


def trial(
    sample: Sample,
    units: Units,
    chances: Chances,
    is_unseen: Array,
    recorded: Array | None,
    step: Callable[[], None],
) -> Trial:
    """Test the method on each fold in turn, and call `step` after each.

    `is_unseen` flags the pairs of a person and a locality on which the past says nothing. `recorded` are the
    chances of the past places, if they are known.
    """
    people = len(sample.outcomes)
    is_seen = units.means(is_unseen) == 0
    least = _LEAST_OVERLAP * np.bincount(units.places, minlength=sample.localities) / len(units.places)
    expected = np.zeros((people, sample.localities))
    by_rival = np.zeros(people)
    for fold in range(FOLDS):
        rows = units.folds[units.of_person] == fold
        held_out = sample.only(rows)
        predictor, rival = fit(sample.only(~rows))
        expected[rows] = predictor.expected(held_out.blocks, rows.sum())[:, :-1]
        by_rival[rows] = _at(rival.expected(held_out.blocks, rows.sum()), held_out.places)
        step()

    is_allowed = is_seen & (chances.table >= least)
    shares = _replaced_by_fold(units, expected, is_allowed)[units.of_person]
    is_tested = _at(is_allowed, units.places)[units.of_person]
    # Only those who went to an allowed place are tested, so the chances are taken among those places.
    allowed = np.where(is_allowed, chances.table, 0)[units.of_person]
    scale = np.where(is_tested, allowed.sum(axis=1), 1)
    among_allowed = np.where(allowed > 0, allowed / scale[:, None], np.inf)
    own_chance = _at(among_allowed, sample.places) if recorded is None else recorded / scale

    at_past = _at(expected, sample.places)
    errors = sample.outcomes - at_past
    modelled = is_tested * ((shares * expected).sum(axis=1) - at_past)
    corrections = is_tested * (_at(shares, sample.places) / own_chance - 1) * errors
    noise = (shares * expected * (1 - expected)).sum(axis=1) if sample.is_yes_or_no else errors.var()
    variances = is_tested * noise * np.maximum((np.square(shares) / among_allowed).sum(axis=1) - 1, 0)
    return Trial(
        at_past, by_rival, modelled + corrections, modelled, variances, is_tested, units, chances.traits
    )


def predicted_gain(predictor: Predictor, sample: Sample, units: Units) -> float:
    """What a model says that it would gain for each of the people whom it learnt from."""
    expected = predictor.expected(sample.blocks, len(sample.places))[:, :-1]
    shares = _replaced_by_fold(units, expected, np.ones((len(units.sizes), sample.localities), bool))
    return float(((shares[units.of_person] * expected).sum(axis=1) - _at(expected, sample.places)).mean())


def _replaced_by_fold(units: Units, expected: Array, is_allowed: Array) -> Array:
    """Each unit's share at each locality. One whose past place is not allowed is left out, with its room."""
    values = units.means(expected)
    shares = np.zeros(values.shape)
    for fold in range(FOLDS):
        rows = (units.folds == fold) & _at(is_allowed, units.places)
        shares[rows] = replaced(values[rows], units.sizes[rows], units.places[rows], is_allowed[rows])
    return shares


def _at(matrix: Array, places: Array) -> Array:
    return matrix[np.arange(len(places)), places]


def replaced(values: Array, sizes: Array, places: Array, is_allowed: Array) -> Array:
    """The share of each family that goes to each locality. `values` are for one person of it.

    Each family must be allowed at its past place. Their order breaks ties, so it must be random. It is a
    transport problem, whose answer splits few families: without ties, fewer than there are localities.
    """
    shares = np.zeros(values.shape)
    for rows in np.array_split(np.arange(len(sizes)), len(sizes) // _TOGETHER + 1) if len(sizes) else ():
        shares[rows] = _transport(values[rows], sizes[rows], places[rows], is_allowed[rows])
    return shares


def _transport(values: Array, sizes: Array, places: Array, is_allowed: Array) -> Array:
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    families, localities = np.nonzero(is_allowed)
    regrets = values.max(axis=1, keepdims=True) - values
    costs = np.rint(regrets * _STEPS / (regrets.max() or 1)).astype(np.int64)
    room = np.bincount(places, sizes, values.shape[1]).astype(np.int64)
    flow = SimpleMinCostFlow()
    arcs = flow.add_arcs_with_capacity_and_unit_cost(
        families, len(sizes) + localities, sizes[families], costs[is_allowed]
    )
    flow.set_nodes_supplies(np.arange(len(sizes) + len(room)), np.concatenate([sizes, -room]))
    if flow.solve() != flow.OPTIMAL:
        raise RuntimeError("the past placement fits, so the flow must have an answer")
    shares = np.zeros(values.shape)
    shares[is_allowed] = flow.flows(arcs) / sizes[families]
    return shares
