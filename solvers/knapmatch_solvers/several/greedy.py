"""A first choice of bundles, so that a search that is cut short has something to give."""

import numpy as np

from knapmatch_solvers.program import Choice, Indices, Mask, Values
from knapmatch_solvers.rows import RowUnlessEmpty
from knapmatch_solvers.several.bundles import Bundles


def in_rounds(bundles: Bundles, value: Values, start: Choice) -> Choice:
    """Add to a choice. In each round, each family takes its best pair that fits and breaks no row.

    A row that may be empty is looked at only afterwards. If it falls short, the rounds begin again without
    its pairs. Rules are not looked at, and nothing is done to meet a row that `start` misses.
    """
    is_offered = np.ones(len(value), bool)
    while True:
        chosen = _Filling(bundles, start).filled(value, is_offered)
        short = [row for row in bundles.rows if isinstance(row, RowUnlessEmpty) and row.missing(chosen) > 0]
        if not any(is_offered[row.pairs].any() for row in short):
            return np.flatnonzero(chosen)
        for row in short:
            is_offered[row.pairs] = False


class _Filling:
    def __init__(self, bundles: Bundles, start: Choice) -> None:
        from scipy.sparse import coo_array

        self._bundles = bundles
        self._is_chosen = bundles.chosen(start)
        self._left = bundles.capacities - bundles.loads(start)
        self._membership = np.array(bundles.memberships, bool).reshape(len(bundles.sets), len(self._left))
        self._party = {family: list(party) for party in bundles.linked for family in party}
        rows = [row for row in bundles.rows if not isinstance(row, RowUnlessEmpty)]
        self._slack = np.array([-row.missing(self._is_chosen) for row in rows], float)
        weights = np.concatenate([np.zeros(0), *(row.weights.astype(float) for row in rows)])
        pairs = np.concatenate([np.zeros(0, int), *(row.pairs for row in rows)])
        owners = np.repeat(np.arange(len(rows)), [len(row.pairs) for row in rows])
        self._weights = coo_array((weights, (pairs, owners)), (len(bundles.value), len(rows))).tocsr()

    def filled(self, value: Values, is_offered: Mask) -> Mask:
        """Flag the pairs that are chosen after the last round."""
        bundles = self._bundles
        for number in range(int(bundles.most.max(initial=0))):
            counts = bundles.counts(np.flatnonzero(self._is_chosen))
            for family in np.flatnonzero((counts <= number) & (number < bundles.most)).tolist():
                party = self._party.get(family, [family])
                if family == party[0] and (counts[party] < bundles.most[party]).all():
                    self._take_best(party, value, is_offered)
        return self._is_chosen

    def _take_best(self, party: list[int], value: Values, is_offered: Mask) -> None:
        """Give one more locality to some families that go everywhere together."""
        bundles = self._bundles
        pair_at = np.array([self._options(family, is_offered) for family in party])
        size = bundles.sizes[party].sum(axis=0)
        places = np.flatnonzero((pair_at >= 0).all(axis=0) & (self._left >= size).all(axis=1))
        for place in places[np.argsort(-value[pair_at[:, places]].sum(axis=0), kind="stable")]:
            if self._keeps_the_rows(pair_at[:, place]):
                self._is_chosen[pair_at[:, place]] = True
                self._left[place] -= size
                return

    def _options(self, family: int, is_offered: Mask) -> Indices:
        """Return a family's pair at each locality that it could add to its own, and elsewhere -1."""
        bundles = self._bundles
        own = np.arange(bundles.start[family], bundles.start[family + 1])
        held = bundles.locality[own[self._is_chosen[own]]]
        own = own[is_offered[own] & ~self._is_chosen[own]]
        pair_at = np.full(len(self._left), -1)
        pair_at[bundles.locality[own]] = own
        pair_at[self._membership[self._membership[:, held].any(axis=1)].any(axis=0)] = -1
        return pair_at

    def _keeps_the_rows(self, pairs: Indices) -> bool:
        """Say whether no row falls short, or further short, with these pairs. If so, count them in."""
        weights = self._weights
        slack = self._slack.copy()
        for pair in pairs.tolist():
            entries = slice(*weights.indptr[pair : pair + 2])
            slack[weights.indices[entries]] += weights.data[entries]
        if (slack < np.minimum(self._slack, 0)).any():
            return False
        self._slack = slack
        return True
