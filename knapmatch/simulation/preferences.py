"""Simulated preferences (Delacretaz, Kominers and Teytelboym 2020, Section 6)."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from knapmatch.model.basics.ids import is_list
from knapmatch.model.basics.numbers import real_number, whole_number
from knapmatch.model.basics.wording import quote
from knapmatch.model.building.matrices import preferences_by_utility
from knapmatch.model.errors import InputError, refusal
from knapmatch.model.market import Market, core_of, market_of

Kind = int | Sequence[float]
# The paper's four types, as the weights that `weights_of` returns.
_TYPES = {1: (0.0, 1.0, 0.0), 2: (0.0, 0.0, 1.0), 3: (1.0, 0.0, 1.0), 4: (1.0, 1.0, 0.0)}


def weights_of(market: Market, kind: Kind) -> tuple[float, ...]:
    """Return a kind's weights on the score, the locality's appeal and the family's own taste."""
    if is_list(kind) and len(parts := list(kind)) == 3:  # type: ignore[arg-type]
        weights = tuple(real_number("each weight of the utility", part, -1e15) for part in parts)
    elif isinstance(kind, int | np.integer) and not isinstance(kind, bool) and int(kind) in _TYPES:
        weights = _TYPES[int(kind)]
    else:
        raise InputError(f"the preference type must be 1, 2, 3, 4 or three weights, not {quote(kind)}")
    if weights[0] and core_of(market).spec.scores is None:
        raise refusal(
            None,
            f"preference type {quote(kind)} follows the scores, and this market has none",
            cure="use type 1 or 2",
        )
    return weights


def draw_preferences(market: Market, kind: Kind = 3, *, seed: int = 0, length: int | None = None) -> Market:
    """The market with simulated preferences in place of any that it has, and marked so.

    A family lists its allowed localities by the utility ``delta * V + beta * Y + gamma * E``. `V` is the
    score, divided by the largest in magnitude; `Y` is drawn from U(0, 1) for each locality, and `E` for
    each pair. Memory follows families x localities.

    Parameters
    ----------
    market
        It needs scores unless ``delta`` is zero.
    kind
        ``(delta, beta, gamma)``, or the paper's type: 1 is (0, 1, 0), 2 is (0, 0, 1), 3 is (1, 0, 1) and 4
        is (1, 1, 0).
    seed
        Of the draws.
    length
        The most localities that a family lists. By default, all that are allowed.

    Returns
    -------
    Market

    Raises
    ------
    InputError
        If `kind` is neither a type nor three weights, or follows scores that the market lacks.

    Examples
    --------
    Under type 1 all families agree:

    >>> import knapmatch as km
    >>> market = km.Market({"a": 1, "b": 1}, {"S": 1, "T": 1, "U": 1})
    >>> km.draw_preferences(market, 1, length=2).to_dict()["preferences"]
    {'a': ['S', 'T'], 'b': ['S', 'T']}
    """
    core = core_of(market)
    (delta, beta, gamma) = weights_of(market, kind)
    random = np.random.default_rng(whole_number("seed", seed))
    allowed = np.zeros((core.n, core.m), bool)
    scores = np.zeros((core.n, core.m))
    for locality in range(core.m):
        families = np.append(core.allowed(locality), core.space.pinned_at.get(locality, [])).astype(int)
        allowed[families, locality] = True
        scores[families, locality] = core.scores_at(locality, families)
    scores /= np.abs(scores).max(initial=0) or 1
    utilities = delta * scores + beta * random.random(core.m) + gamma * random.random(scores.shape)
    if length is not None:
        order = np.argsort(np.where(allowed, -utilities, np.inf), axis=1, kind="stable")
        np.put_along_axis(allowed, order[:, whole_number("length", length) :], False, axis=1)
    lists = preferences_by_utility(utilities, allowed)
    return market_of(dataclasses.replace(core.spec, preferences=lists, simulated_preferences=True))
