"""The markets that are measured. The 2017 data and the assignment instances are kept outside."""

import csv
import os
import runpy
import warnings
from pathlib import Path

import numpy as np

import cohorts
import knapmatch as km

SHARED = Path(os.environ.get("KNAPMATCH_SHARED", Path(__file__).resolve().parents[2] / "shared"))


class Absent(Exception):
    """A case cannot run here."""


def hias(name):
    if not (path := SHARED / f"data/hias-fy17/{name}.toml").exists():
        raise Absent("needs the 2017 data")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return km.read(path)


def resettlement(families, localities):
    return km.Market.from_arrays(**cohorts.resettlement(families, localities))


def hard_market(name, *arguments, **options):
    """A market from the generators that are kept beside the 2017 data."""
    if not (path := SHARED / "hard_markets.py").exists():
        raise Absent("needs the generators of hard markets")
    return runpy.run_path(str(path))[name](*arguments, **options)


def perturbed(arrays, seed):
    """Each score changes by about a twentieth, and each capacity by up to a tenth."""
    random, scores, capacities = np.random.default_rng(seed), arrays["scores"], arrays["capacities"]
    return arrays | {
        "scores": scores * random.lognormal(sigma=0.05, size=scores.shape),
        "capacities": np.rint(capacities * random.uniform(0.9, 1.1, capacities.shape)),
    }


def with_little_to_spare(given, spare=0.005):
    """Places are added, at the largest localities first, until each dimension has that share to spare."""
    capacities = given["capacities"].copy()
    for column, need in zip(capacities.T, given["sizes"].sum(axis=0), strict=True):
        missing = max(0, int(np.ceil(need * (1 + spare))) - column.sum())
        np.add.at(column, np.resize(np.argsort(-column, kind="stable"), missing), 1)
    return given | {"capacities": capacities}


def assignment_instances():
    """Each generalised assignment instance's name, arrays and best known cost.

    An agent is a locality with a dimension of its own, and scores are the costs negated.
    """
    if not (records := SHARED / "data/gap/best.csv").exists():
        raise Absent("needs the generalised assignment instances")
    for row in csv.DictReader(records.read_text().splitlines()):
        numbers = np.array(records.with_name(f"{row['instance']}.txt").read_text().split(), int)
        agents, items = numbers[:2]
        costs, weights = numbers[2:-agents].reshape(2, agents, items)
        capacities = np.where(np.eye(agents), numbers[-agents:], np.inf)
        arrays = weights.T, capacities, -costs.T.astype(float), np.ones((items, agents), bool)
        yield row["instance"], arrays, int(row["best_known_cost"])


def _packing_instances(kind):
    """Each instance's name, the numbers in its file, and its known optimum."""
    if not (records := SHARED / f"data/packing/{kind}/best.csv").exists():
        raise Absent("needs the packing instances")
    for name, optimum in list(csv.reader(records.read_text().splitlines()))[1:]:
        yield name, np.array(records.with_name(name).read_text().split(), int), int(optimum)


def vector_packings():
    """Each vector packing instance's name and arrays, with as few equal localities as hold everyone."""
    for name, numbers, localities in _packing_instances("vector"):
        dimensions = numbers[0]
        rows = numbers[dimensions + 2 :].reshape(-1, dimensions + 1)
        sizes = np.repeat(rows[:, :-1], rows[:, -1], axis=0)
        capacities = np.tile(numbers[1 : dimensions + 1], (localities, 1))
        shape = len(sizes), localities
        yield name, (sizes, capacities, np.ones(shape), np.ones(shape, bool))


def multiple_knapsacks():
    """Each multiple knapsack instance's name, arrays and optimum. A score is the same everywhere."""
    for name, numbers, optimum in _packing_instances("multiple"):
        localities, families = numbers[:2]
        items = numbers[2 + localities :].reshape(families, 2)
        scores = np.tile(items[:, 1:].astype(float), localities)
        arrays = items[:, :1], numbers[2 : 2 + localities, None], scores, np.ones(scores.shape, bool)
        yield name, arrays, optimum
