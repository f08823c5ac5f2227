"""What the room that is left is worth to those still to come (Ahani, Golz, Procaccia, Teytelboym and Trapp).

A future is drawn from the families seen so far. The prices of its linear program say what a unit of each
locality's room would add, and the mean over several futures is charged to the batch at hand.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from knapmatch.model.basics.types import (
    Array,
    LocalityId,
)
from knapmatch.model.indexed.core import Core
from knapmatch.model.indexed.placement import score_table
from knapmatch.model.market import Market, core_of
from knapmatch.year.state import Amounts
from knapmatch_solvers.bounds.pricing import smoothed_prices
from knapmatch_solvers.control import Control
from knapmatch_solvers.problem import Problem


@dataclass(frozen=True)
class FutureTuning:
    """Raising any of the first three gives steadier prices, and slower proposals."""

    most_pairs: int = 600_000  # among the families that futures are drawn from
    futures: tuple[int, int] = (3, 8)  # the fewest and the most
    pairs_priced: int = 60_000  # in all the futures, beyond the fewest
    # The worth of placing a person, beside the score, in mean scores. More holds more for large families.
    person: float = 0.15
    # The doubt in a future family's scores, as a share of a typical one. More makes the prices smoother.
    doubt: float = 0.02
    # The share of its quotas that an agency expects to use. More expects more arrivals, at higher prices.
    filled: float = 1 / 1.1


TUNING = FutureTuning()


class Sample(NamedTuple):
    """Families as the futures need them. Localities are in the year's order."""

    sizes: Array
    people: Array
    scores: Array  # minus infinity where the pair is not allowed

    @classmethod
    def of(cls, market: Market, localities: Sequence[LocalityId]) -> "Sample":
        """A market's families, with their scores wherever they are allowed, whatever room is left."""
        core = core_of(market)
        free = Core(
            dataclasses.replace(core.spec, capacities=[[None] * len(market.dimensions)] * core.m, pinned={})
        )
        scores = score_table(free, np.arange(core.n))[:, [core.spec.localities.index[k] for k in localities]]
        return cls(core.space.plain_sizes, core.space.people, scores)

    @classmethod
    def joined(cls, samples: Sequence["Sample"]) -> "Sample":
        """The families of several samples."""
        return cls(*map(np.concatenate, zip(*samples, strict=True)))

    def only(self, rows: Array) -> "Sample":
        """Some of its families."""
        return Sample(self.sizes[rows], self.people[rows], self.scores[rows])


def _as_limits(amounts: Mapping[LocalityId, Amounts]) -> Array:
    """Localities x dimensions, with infinity for no limit."""
    return np.array([[np.inf if part is None else float(part) for part in row] for row in amounts.values()])


def estimated_arrivals(capacities: Mapping[LocalityId, Amounts], seen: Sample) -> int:
    """As many families of the usual size as would nearly fill the limited dimensions."""
    totals = _as_limits(capacities).sum(axis=0)
    needs = seen.sizes.mean(axis=0) if len(seen.sizes) else np.zeros(len(totals))
    is_limit = np.isfinite(totals) & (needs > 0)
    if not is_limit.any():
        return 0
    # The dimensions that every family uses say most; a rare one, such as seniors, says little.
    return round(
        TUNING.filled
        * float(
            np.average(totals[is_limit] / needs[is_limit], weights=(seen.sizes > 0).mean(axis=0)[is_limit])
        )
    )


def room_prices(
    room: Mapping[LocalityId, Amounts], batch: Sample, seen: Sample, to_come: int, random: np.random.Generator
) -> Array:
    """Localities x dimensions.

    A family takes no part where it does not fit, so a full locality takes none.
    """
    limits = _as_limits(room)
    if to_come <= 0 or not len(seen.sizes) or not np.isfinite(seen.scores).any():
        return np.zeros(limits.shape)
    everyone = Sample.joined([batch, seen])
    is_open = np.isfinite(everyone.scores) & (everyone.sizes[:, None] <= limits * (1 + 1e-9)).all(axis=2)
    scores = seen.scores[np.isfinite(seen.scores)]
    bonus = TUNING.person * (np.abs(scores).mean() or 1) / (seen.people.mean() or 1)
    values = everyone.scores - min(scores.min(), 0) + bonus * everyone.people[:, None]
    futures = int(np.clip(TUNING.pairs_priced // max(is_open.sum(), 1), *TUNING.futures))
    prices: list[Array] = []
    for _ in range(futures):
        mix = random.dirichlet(np.ones(len(seen.sizes)))  # those seen are only a sample: a Bayesian bootstrap
        times = np.append(np.ones(len(batch.sizes)), random.multinomial(to_come, mix))
        family, locality = np.nonzero(is_open & (times > 0)[:, None])
        sizes: Array = everyone.sizes * times[:, None]  # alike families are as one, in a linear program
        problem = Problem(
            family,
            locality,
            values[family, locality] * times[family],
            sizes,
            np.minimum(limits, sizes.sum(axis=0)),
            np.zeros(len(sizes), bool),
        )
        prices.append(
            smoothed_prices(problem, TUNING.doubt, prices[-1] if prices else None, Control()).capacity
        )
    return np.asarray(np.mean(prices, axis=0))
