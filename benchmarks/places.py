"""Several places for each applicant, on synthetic markets, beside scipy's linear program and plain HiGHS."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array, vstack

import knapmatch as km
from timing import timed

SCORES = ("random", "by topic", "by popularity")
PEER_LIMIT = 60  # seconds
SEEDS = range(2, 5)


def _scores(kind, papers, reviewers, seed):
    rng = np.random.default_rng(seed)
    noise = rng.random((papers, reviewers))
    if kind == "by topic":
        needs, skills = (rng.dirichlet([0.3] * 12, size) for size in (papers, reviewers))
        return needs @ skills.T * rng.uniform(0.5, 1.5, reviewers)
    return (
        rng.random((papers, 1)) * rng.random(reviewers) + 0.05 * noise if kind == "by popularity" else noise
    )


def _sums(rows):
    """The matrix that adds up the pairs with each number."""
    return csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))))


def _peer(value, blocks, is_integer):
    """The textbook model, in which every place must be filled. Each block has its rows and their limits."""
    matrices = [_sums(rows) for rows, _, _ in blocks]
    heights = [matrix.shape[0] for matrix in matrices]
    lower, upper = (np.repeat([block[side] for block in blocks], heights) for side in (1, 2))
    result = milp(
        -value,
        constraints=LinearConstraint(vstack(matrices), lower, upper),
        integrality=int(is_integer),
        bounds=Bounds(0, 1),
        options={"time_limit": PEER_LIMIT, "mip_rel_gap": 1e-3},
    )
    return None if result.x is None else -result.fun


def _beside(value, blocks, kinds):
    runs = {name: timed(_peer, value, blocks, is_integer) for name, is_integer in kinds.items()}
    words = (
        f"{name}: {'no answer' if total is None else f'{abs(total):,.3f}'} in {seconds:.1f} s"
        for name, (seconds, total) in runs.items()
    )
    return ", ".join(words)


def conference(kind, papers=2000, reviewers=1000):
    """Three reviews for each paper, with no room to spare. The time is the slowest seed's."""
    runs = []
    for seed in SEEDS:
        scores = _scores(kind, papers, reviewers, seed)
        market = km.Market.from_arrays(np.ones(papers), np.full(reviewers, 6), scores).replace(places=3)
        runs.append(timed(km.optimise, market, gap=0))
    paper, reviewer = np.divmod(np.arange(scores.size), reviewers)
    theirs = _beside(scores.ravel(), [(paper, 3, 3), (reviewer, 0, 6)], {"linear program": False})
    return {
        "seconds": max(seconds for seconds, _ in runs),
        "result": f"last seed {runs[-1][1].objective:,.3f}; {theirs}",
        "good": all(best.status == "optimal" for _, best in runs),
    }


def _school(seed, pupils=1000):
    """Twenty of thirty activities run in each of three periods. A pupil likes each as well at any time."""
    rng = np.random.default_rng(seed)
    activity = np.concatenate([rng.choice(30, 20, replace=False) for _ in range(3)])
    period = np.repeat(np.arange(3), 20)
    liking = (rng.normal(3, 0.8, 30) + rng.gumbel(size=(pupils, 30)))[:, activity]
    liking += rng.normal(0, 0.1, liking.shape)
    lists = np.argsort(-liking.reshape(pupils, 3, 20), axis=2) + 20 * np.arange(3)[:, None]
    sets = {f"period {p}": np.flatnonzero(period == p).tolist() for p in range(3)}
    sets |= {f"activity {a}": np.flatnonzero(activity == a).tolist() for a in range(30)}
    market = km.Market.from_arrays(np.ones(pupils), np.full(60, 55), liking).replace(
        preferences=dict(enumerate(lists.transpose(0, 2, 1).tolist())),
        places=3,
        one_of=sets,
        minimums=dict.fromkeys(range(60), 30),
    )
    ranks = np.argsort(lists, axis=2).reshape(pupils, 60) + 1
    return market, {"score": liking, "rank": -ranks}, period, activity


def clubs(objective, limit, target):
    runs = []
    for seed in SEEDS:
        market, values, period, activity = _school(seed)
        runs.append(timed(km.optimise, market, objective, gap=target, time_limit=limit))
    pupil, club = np.divmod(np.arange(values["score"].size), 60)
    blocks = [(3 * pupil + period[club], 1, 1), (30 * pupil + activity[club], 0, 1), (club, 30, 55)]
    theirs = _beside(values[objective].ravel(), blocks, {"linear program": False, "plain HiGHS": True})
    gaps = [np.inf if best.gap is None else best.gap for _, best in runs]
    return {
        "seconds": max(seconds for seconds, _ in runs),
        "result": f"gap {max(gaps):.4%} at worst; last seed {runs[-1][1].objective:,.3f}; {theirs}",
        "good": max(gaps) <= target,
    }
