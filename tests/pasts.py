"""Synthetic past placements whose true chances are known. No code is knapmatch's."""

import numpy as np
import pandas as pd

TOWNS = ["Avon", "Erie", "Kent"]


def past(seed, people=1500, fit=0.4, steering=0.0):
    """A frame, and each person's true chance in each town.

    A town suits those of its own trade, by `fit`. With `steering`, those who are `able` tend to go to Kent.
    """
    random = np.random.default_rng(seed)
    trade, able = random.integers(3, size=people), random.random(people) < 0.5
    chance = 0.15 + fit * (trade[:, None] == np.arange(3)) + 0.25 * able[:, None] + np.array([0, 0.05, 0.1])
    went = np.where(able & (random.random(people) < steering), 2, random.integers(3, size=people))
    columns = {
        "family": [f"P{i}" for i in range(people)],
        "locality": np.array(TOWNS)[went],
        "trade": np.array(["fishing", "mining", "care"])[trade],
        "able": np.where(able, "yes", "no"),
        "age": random.integers(18, 65, people),
        "employed": (random.random(people) < chance[np.arange(people), went]).astype(int),
    }
    return pd.DataFrame(columns), chance
