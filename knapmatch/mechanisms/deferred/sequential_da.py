"""Deferred acceptance for one size of family at a time."""

from collections import defaultdict

import networkx as nx
import numpy as np

from knapmatch.mechanisms.admissions.linked import linking
from knapmatch.mechanisms.deferred.proposing import CutoffRule, defer
from knapmatch.mechanisms.requirements import require_knapsack
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import FamilyId
from knapmatch.model.basics.wording import some
from knapmatch.model.errors import refusal
from knapmatch.model.honouring import unconditional_core
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market
from knapmatch.model.matching import Matching


@linking
def sequential_da(market: Market) -> Matching:
    """Deferred acceptance for one size at a time (Delacretaz, Kominers and Teytelboym 2020, Algorithm 6).

    The result is stable. Sizes must be monotonic, and priorities aligned: one order of the sizes must
    agree with every locality's list, each size in one block.

    Parameters
    ----------
    market
        A market with preferences, and no constraint but capacities.

    Returns
    -------
    Matching

    Raises
    ------
    InputError
        With the reason, if sizes are not monotonic or priorities not aligned; or if the market has no
        preferences, or has houses or general constraints.

    Examples
    --------
    The families of size 2 go first, and c takes the room that they leave:

    >>> import knapmatch as km
    >>> lists = {"preferences": dict.fromkeys("abc", ["S"]), "priorities": {"S": ["a", "b", "c"]}}
    >>> km.sequential_da(km.Market({"a": 2, "b": 2, "c": 1}, {"S": 3}, **lists))
    Matching({'a': 'S', 'b': None, 'c': 'S'})
    """
    core = unconditional_core(market, "sequential_da")
    core.require_preferences("sequential_da")
    require_knapsack(core, "sequential_da")
    assignment = core.space.pins.copy()
    for families in _size_classes(core):
        rules = [CutoffRule(room) for room in core.space.rooms(assignment)]
        placed = defer(core, rules, families)
        assignment = np.where(placed == UNPLACED, assignment, placed)
    return core.matching(assignment)


def _size_classes(core: Core) -> list[list[int]]:
    """Group the families by size, and put the groups in the order that all priorities agree on."""
    by_size = defaultdict(list)
    for family in np.flatnonzero(core.space.unpinned).tolist():
        by_size[tuple(core.space.sizes[family].tolist())].append(family)
    sizes = sorted(by_size)
    example = [core.spec.families[by_size[size][0]] for size in sizes]
    for i in range(1, len(sizes)):
        if any(a > b for a, b in zip(sizes[i - 1], sizes[i], strict=True)):
            raise refusal(
                None,
                f"sequential_da needs monotonic sizes, but {example[i - 1]} and {example[i]} are each "
                f"larger than the other in some dimension",
                cure="use kda, or find_stable",
            )
    classes = [by_size[size] for size in sizes]
    return [classes[i] for i in _aligned_order(core, classes, example)]


def _aligned_order(core: Core, classes: list[list[int]], example: list[FamilyId]) -> list[int]:
    """Order the classes as every locality does, or refuse, naming each class by its `example`."""
    label = np.zeros(core.n, int)
    for i, members in enumerate(classes):
        label[members] = i
    ahead: nx.DiGraph[int] = nx.DiGraph()
    ahead.add_nodes_from(range(len(classes)))
    for locality in range(core.m):
        families, tiers = core.ranking(locality)
        present, first = np.unique(label[families], return_index=True)
        last = np.unique(label[families][::-1], return_index=True)[1]
        # One class is above another if its best family is above the other's worst.
        above = tiers[first][:, None] < tiers[::-1][last]
        np.fill_diagonal(above, False)
        ahead.add_edges_from(present[np.argwhere(above)].tolist(), at=core.spec.localities[locality])
        if (above & above.T).any():
            break
    if not nx.is_directed_acyclic_graph(ahead):
        claims = (
            f"{ahead[a][b]['at']} puts a family of {example[a]}'s size above one of {example[b]}'s"
            for a, b in nx.find_cycle(ahead)
        )
        raise refusal(
            None,
            f"sequential_da needs aligned priorities, but {some(claims)}",
            cure="use kda, find_stable, or serial_dictatorship if all localities have one order",
        )
    return list(nx.lexicographical_topological_sort(ahead))
