"""Seeded markets that are too large for brute force."""

import numpy as np

import knapmatch as km


def medium(seed, families=60, localities=6):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(0, 4, (families, 2)) + np.array([0, 1])
    capacities = (rng.dirichlet(np.full(localities, 3.0))[:, None] * sizes.sum(axis=0) * 0.95).round()
    scores = sizes[:, 1:] * rng.random((families, 1)) * rng.lognormal(0, 0.3, (families, localities))
    return km.Market.from_arrays(
        sizes, capacities, scores, rng.random(scores.shape) < 0.8, rng.random(scores.shape)
    )
