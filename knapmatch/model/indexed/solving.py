"""What every exact search needs in order to hand a market to the solver layer."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from knapmatch.model.basics.lists import grouped
from knapmatch.model.conditions.pairs import Pairs
from knapmatch.model.errors import InputError, refusal
from knapmatch.model.indexed.core import Core
from knapmatch_solvers.problem import Rules
from knapmatch_solvers.program import SolverError


@contextmanager
def solver_errors() -> Iterator[None]:
    """Raise the solver layer's errors as `InputError`."""
    try:
        yield
    except SolverError as error:
        raise InputError(str(error)) from None


def locality_rules(core: Core) -> dict[int, Rules]:
    """Describe to the solver layer each locality that has a rule besides its capacities."""
    spec = core.spec
    groups = None
    if spec.one_group_only:
        groups = np.unique([str(spec.groups[family]) for family in range(core.n)], return_inverse=True)[1]
    return {
        k: Rules(
            core.space.permitted.get(k),
            groups if k in spec.one_group_only else None,
            tuple(core.space.pinned_at.get(k, ())),
        )
        for k in sorted(core.space.limited)
    }


# More allowed pairs than this are refused. If raised, larger markets are tried, and may exhaust the memory.
_MOST_PAIRS = 50_000_000


def allowed_pairs(core: Core, listed_only: bool) -> Pairs:
    """Return the pairs that a search may choose: all allowed ones, or only those that families list."""
    if listed_only:
        return Pairs(core.choices.family, core.choices.locality, core.m)
    rows = []
    total = 0
    for locality in range(core.m):
        rows.append(core.allowed(locality))
        total += len(rows[-1])
        if total > _MOST_PAIRS:
            raise refusal(None, f"more than {_MOST_PAIRS:,} pairs are allowed", cure="pass listed_only=True")
    family = np.concatenate([np.zeros(0, np.int32), *rows])
    localities = np.repeat(np.arange(core.m, dtype=np.int32), [len(row) for row in rows])
    order = grouped(family, core.n)[0]
    return Pairs(family[order], localities[order], core.m)
