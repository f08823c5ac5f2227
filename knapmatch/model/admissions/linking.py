"""Families that stay together, as one family of the summed size.

The first of a set stands for it, and the others are left with no size and no list. The set lists the
localities that all its members list, by the sum of their ranks. At each locality it has the lowest of their
priorities, points and scores, so that no member is carried past anyone by a sibling.
"""

import dataclasses
from collections import Counter
from collections.abc import Sequence

import numpy as np

from knapmatch.model.admissions.numbers import NumberTable
from knapmatch.model.arguments.registry import stated_conditions
from knapmatch.model.basics.lists import UNPLACED, Lists, dense_ranks, first_in_set
from knapmatch.model.basics.types import Array, Assignment, Indices
from knapmatch.model.spec import Numbers, Spec


def has_only_links(spec: Spec) -> bool:
    """Has the market linked families, and no rule under which a set could not act as one family?"""
    others = spec.houses, spec.one_group_only, spec.constraints, spec.reserves, spec.guaranteed
    return stated_conditions(spec) == ["together"] and not any(others)


def leaders_of(spec: Spec) -> Indices:
    """Return the family that stands for each: the first of its set, or else itself."""
    return first_in_set(len(spec.families), spec.together)


def of_leaders(spec: Spec, assignment: Assignment) -> Assignment:
    """Return an assignment as the linked market has it, with only the first of each set placed."""
    return np.where(leaders_of(spec) == np.arange(len(assignment)), assignment, UNPLACED).astype(np.int32)


def linked_spec(spec: Spec, listed: Lists) -> Spec:
    """Return the market in which each set is one family. `listed` has the families' whole lists."""
    leader = leaders_of(spec)
    members = np.bincount(leader, minlength=len(leader))
    sizes = np.zeros_like(spec.sizes)
    np.add.at(sizes, leader, spec.sizes)

    def lowest(families: Indices, standings: Array) -> tuple[Indices, Array]:
        """Keep the sets that are wholly among some families, each with the greatest standing in it."""
        order = np.lexsort((-standings, leader[families]))
        leaders, first, present = np.unique(leader[families[order]], return_index=True, return_counts=True)
        is_whole = present == members[leaders]
        return leaders[is_whole].astype(np.int32), standings[order][first][is_whole]

    priorities = {}
    for locality, ranking in spec.priorities.items():
        families, tiers = lowest(*ranking)
        order = np.argsort(tiers, kind="stable")
        priorities[locality] = families[order], dense_ranks(tiers[order])
    scores = spec.scores
    if scores is not None:
        rows = [lowest(scores.row(k)[0], -scores.row(k)[1]) for k in range(len(spec.localities))]
        scores = _by_locality([(families, -values) for families, values in rows])
    incompatible = spec.incompatible
    if incompatible is not None:
        barred = (np.unique(leader[incompatible.row(k)[0]]) for k in range(len(spec.localities)))
        incompatible = _by_locality([(families, np.ones(len(families), bool)) for families in barred])
    return dataclasses.replace(
        spec,
        sizes=sizes,
        preferences=_joint_lists(spec, listed, leader),
        unranked="unacceptable",
        priorities=priorities,
        scores=scores,
        incompatible=incompatible,
        points=_least_points(spec),
        pinned={int(leader[family]): locality for family, locality in spec.pinned.items()},
        together=(),
        consent={},
        overrides=(),
    )


def _by_locality(rows: Sequence[tuple[Indices, Array]]) -> Lists:
    owners = np.repeat(np.arange(len(rows)), [len(families) for families, _ in rows])
    families = np.concatenate([np.zeros(0, int), *(families for families, _ in rows)])
    values = np.concatenate([np.zeros(0), *(values for _, values in rows)])
    return Lists.from_pairs(len(rows), owners, families, values)


def _joint_lists(spec: Spec, listed: Lists, leader: Indices) -> Lists:
    is_linked = np.bincount(leader, minlength=len(leader))[leader] > 1
    alone = ~is_linked[listed.owners()]
    columns = [(listed.owners()[alone], listed.items[alone], listed.values[alone])]
    for families in spec.together:
        totals: Counter[int] = Counter()
        for family in families:
            totals.update(dict(zip(*(part.tolist() for part in listed.row(family)), strict=True)))
        common = set.intersection(*(set(listed.row(family)[0].tolist()) for family in families))
        localities = sorted(common, key=lambda locality: (totals[locality], locality))
        levels = dense_ranks(np.array([totals[locality] for locality in localities], int))
        columns.append((np.full(len(localities), families[0]), np.array(localities, int), levels))
    owners, items, values = map(np.concatenate, zip(*columns, strict=True))
    return Lists.from_pairs(len(leader), owners, items, values)


def _least_points(spec: Spec) -> Numbers:
    if not spec.points:
        return spec.points
    table = NumberTable(spec.points, len(spec.families), missing=0.0)
    sets = {family: np.array(families) for families in spec.together for family in families}
    everywhere = dict(spec.points.everywhere)
    everywhere |= {families[0]: float(table.everywhere[families].min()) for families in spec.together}
    by_locality = {
        locality: dict(row)
        | {int(sets[f][0]): float(table.of(sets[f], locality).min()) for f in row if f in sets}
        for locality, row in spec.points.by_locality.items()
    }
    return Numbers(everywhere, by_locality)
