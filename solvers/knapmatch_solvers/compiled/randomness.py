"""Random numbers inside the kernels."""

import numpy as np

from knapmatch_solvers.compiled.kernel import inner


@inner
def next_random(seed: np.uint64) -> np.uint64:
    """Return the next state of a xorshift generator."""
    seed ^= seed << np.uint64(13)
    seed ^= seed >> np.uint64(7)
    return seed ^ (seed << np.uint64(17))


@inner
def below(bits: np.uint64, number: int) -> np.uint32:
    """Return a whole number under `number`, from the low 32 random bits."""
    return np.uint32(((bits & np.uint64(0xFFFFFFFF)) * np.uint64(number)) >> np.uint64(32))
