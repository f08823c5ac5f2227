"""Keeping an earlier matching, and placing a year batch by batch."""

import statistics
import tempfile
from pathlib import Path

import numpy as np

import cohorts
import knapmatch as km
from inputs import hias, resettlement
from timing import timed


def after_a_pin(market, pins, gap):
    """Each time, one placed family is pinned to another locality, and the rest are kept."""
    best, given, random = km.optimise(market, gap=gap), market.to_dict(), np.random.default_rng(0)
    placed, runs = [f for f, k in best.matching.items() if k is not None], []
    while len(runs) < pins:
        family = placed[random.integers(len(placed))]
        others = [k for k in given["scores"][family] if k != best.matching[family]]
        try:
            pinned = market.replace(pinned={family: others[random.integers(len(others))]})
        except ValueError:  # it has nowhere else, or is not allowed there
            continue
        seconds, kept = timed(km.optimise, pinned, keep=best.matching)
        changes = [each.change for each in km.diff(pinned, best.matching, kept.matching)]
        share = kept.objective / best.objective
        runs.append((seconds, changes.count("moved") - 1, changes.count("lost"), share, kept.status))
    seconds, moved, lost, shares, statuses = zip(*runs, strict=True)
    result = (
        f"slowest of {pins} pins; at most {max(moved)} others moved and {max(lost)} lost a place; "
        f"at least {min(shares):.1%} of the score; {statuses.count('optimal')} proved"
    )
    good = set(statuses) == {"optimal"} and max(moved) <= 2 and not any(lost) and min(shares) > 0.996
    return {"seconds": max(seconds), "result": result, "good": good}


def keep_2017(name):
    return after_a_pin(hias(name), 10, 1e-4)


def keep(families, localities):
    return after_a_pin(resettlement(families, localities), 5, 0.002)


def replayed(market, share, people, batches=52, rounds=10):
    policies = ["look ahead", "greedy", "hindsight"]
    seconds, frame = timed(km.backtest, market, batches, rounds=rounds, policies=policies)
    ours, greedy = frame.loc["look ahead"], frame.loc["greedy"]
    result = (
        f"{ours.share_of_hindsight:.2%} of hindsight, {ours.people_placed:,.0f} people; "
        f"greedy {greedy.share_of_hindsight:.1%}, {greedy.people_placed:,.0f}"
    )
    good = bool(ours.share_of_hindsight >= share and ours.people_placed >= people)
    return {"seconds": seconds, "result": result, "good": good}


def backtest_2017(name, share, people):
    return replayed(hias(name), share, people)


def part_of(given, families):
    """Some families of a market, from its arguments."""
    wanted = set(families)
    return km.Market(
        {f: given["sizes"][f] for f in families},
        given["capacities"],
        dimensions=given["dimensions"],
        scores={f: given["scores"][f] for f in families},
        incompatible=[pair for pair in given.get("incompatible", ()) if pair[0] in wanted],
    )


def proposal_2017(name):
    """Every proposal of a year of 52 batches."""
    market, times = hias(name), []
    given, order = market.to_dict(), np.random.default_rng(0).permutation(len(market.families))
    with tempfile.TemporaryDirectory() as folder:
        year = km.Year.create(Path(folder, "year.db"), market, expected=len(order))
        for rows in np.array_split(order, 52):
            batch = part_of(given, [market.families[row] for row in rows])
            seconds, run = timed(year.propose, batch)
            year.confirm(batch, run.matching)
            times.append(seconds)
    return {"seconds": max(times), "result": f"slowest of 52; median {statistics.median(times):.2f} s"}


def proposal(families, localities, earlier=4):
    """A fiftieth of the year, after a few such batches, in a ledger that has just been opened."""
    arrays, size = cohorts.resettlement(families, localities), families // 50
    first = {name: arrays[name][: size * (earlier + 1)] for name in ("sizes", "scores", "compatible")}
    market = km.Market.from_arrays(**first, capacities=arrays["capacities"])
    given = market.to_dict()
    *batches, last = (part_of(given, range(i * size, (i + 1) * size)) for i in range(earlier + 1))
    with tempfile.TemporaryDirectory() as folder:
        year = km.Year.create(path := Path(folder, "year.db"), market, expected=families)
        for batch in batches:
            room = batch.replace(capacities=year.room)
            year.confirm(batch, km.fill(room, {}))
        seconds, run = timed(lambda: km.Year.open(path).propose(last))
    placed = sum(k is not None for k in run.matching.values())
    return {"seconds": seconds, "result": f"{placed:,} of {size:,} placed, {run.steps[0].solution.status}"}
