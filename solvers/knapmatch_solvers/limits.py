"""A problem's capacities and rows as one list of limits, in floating point. Proofs do not rest on it."""

from typing import TYPE_CHECKING

import numpy as np

from knapmatch_solvers.problem import Problem
from knapmatch_solvers.program import Array, Values

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_CELLS_PER_PAIR = 4  # up to here, charges are found as a full table; more takes more memory


class LimitTable:
    """Each limit says that the chosen pairs use no more than its supply. Capacities come first, then rows.

    A capacity that all the families allowed there could not exceed is left out, and so costs nothing.
    """

    def __init__(self, problem: Problem) -> None:
        self._sizes = problem.sizes.astype(float)
        localities = len(problem.capacities)
        limited = np.asarray(problem.capacities < problem.sizes.sum(axis=0))
        self.locality, self.dimension = np.nonzero(limited)
        self.capacities = len(self.locality)  # how many of the limits are capacities
        # Each locality's limits side by side, padded with -1.
        self.slots = np.full((localities, int(limited.sum(axis=1).max(initial=0))), -1)
        self.slots[self.locality, (np.cumsum(limited, axis=1) - 1)[limited]] = np.arange(self.capacities)
        row_supplies = [-float(row.least) for row in problem.rows]
        self.supply = np.append(problem.capacities[limited].astype(float), row_supplies)
        self.units = np.append(problem.size_units[self.dimension], problem.row_units)  # a typical use of each

    def __len__(self) -> int:
        return len(self.supply)

    def usage(self, part: Problem) -> "csr_array":
        """Return how much each pair of `part` uses of each limit, as pairs x limits."""
        from scipy.sparse import csr_array

        slots = self.slots[part.locality]
        pairs = np.nonzero(slots >= 0)[0]
        limits = slots[slots >= 0]
        amounts = self._sizes[part.family[pairs], self.dimension[limits]]
        entries: list[tuple[Array, Array, Array]] = [(pairs, limits, amounts)]
        for limit, row in enumerate(part.rows, self.capacities):
            entries.append((row.pairs, np.full(len(row.pairs), limit), -row.weights.astype(float)))
        pairs, limits, amounts = map(np.concatenate, zip(*entries, strict=True))
        used = amounts != 0
        return csr_array((amounts[used], (pairs[used], limits[used])), shape=(len(part.value), len(self)))

    def by_locality(self, numbers: Array) -> Values:
        """Lay out a number for each limit as localities x dimensions, with zero where there is no limit."""
        table = np.zeros((len(self.slots), self._sizes.shape[1]))
        table[self.locality, self.dimension] = numbers[: self.capacities]
        return table

    def charges(self, problem: Problem, prices: Values) -> Values:
        """Return what each pair pays for the capacity that it takes."""
        table = self.by_locality(prices)
        if len(self._sizes) * len(table) <= _CELLS_PER_PAIR * len(problem.value):
            return np.asarray((self._sizes @ table.T).ravel()[problem.cells])
        total = np.zeros(len(problem.value))
        row = problem.family.astype(np.int64) * self._sizes.shape[1]
        for slot in self.slots.T:
            price = np.where(slot < 0, 0, prices[slot])
            dimension = self.dimension[slot]
            total += price.take(problem.locality) * self._sizes.take(row + dimension.take(problem.locality))
        return total
