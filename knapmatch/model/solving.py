"""What every exact search needs in order to hand a market to the solver layer."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from knapmatch.model.core import Core
from knapmatch.model.errors import InputError
from knapmatch_solvers.problem import Rules
from knapmatch_solvers.program import SolverError


@contextmanager
def solver_errors() -> Iterator[None]:
    try:
        yield
    except SolverError as error:
        raise InputError(str(error)) from None


def locality_rules(core: Core) -> dict[int, Rules]:
    spec, groups = core.spec, None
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
