"""Why a family is where it is, in statements that are true of the matching."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Places
from knapmatch.model.basics.wording import SIMULATED, some
from knapmatch.model.errors import Problems
from knapmatch.model.indexed.core import UNLISTED
from knapmatch.model.market import Market, core_of
from knapmatch.model.results.feasibility import starting_point
from knapmatch.model.two_sided.reasons import Reasons


@dataclass(frozen=True)
class Explanation:
    """`reasons` maps each locality that the family would prefer, best first, to why it is not there."""

    family: Any
    locality: Any
    summary: str
    reasons: Mapping[Any, str]

    def __str__(self) -> str:
        return "\n".join(
            [self.summary, *(f"  {locality}: {reason}" for locality, reason in self.reasons.items())]
        )


def explain(market: Market, matching: Places, family: Any) -> Explanation:
    """For one family, each locality that it prefers and why it is not there.

    For an unplaced family in a market with no preferences, that is every locality.

    Parameters
    ----------
    market, matching
        A market, and a feasible matching in it.
    family
        The family's id.

    Returns
    -------
    Explanation
        Print it, or read its ``family``, ``locality``, ``summary`` and ``reasons``.

    Raises
    ------
    InputError
        If the family is unknown, or the matching is not feasible.

    Examples
    --------
    >>> lists = {"preferences": {"a": ["S"], "b": ["S"]}, "priorities": {"S": ["a", "b"]}}
    >>> market = Market({"a": 2, "b": 1}, {"S": 2}, **lists)
    >>> print(explain(market, {"a": "S"}, "b"))  # doctest: +ELLIPSIS
    b is unplaced: no room is left for it at any locality that may take it; the closest is S, which...
      S: S is full: it is short of 1 place. The room is held by families of higher priority. Moving 1...
    """
    core, problems = core_of(market), Problems()
    index = core.spec.families.find(family, "explain", problems)
    problems.check()
    assert index is not None
    assignment = starting_point(core, matching, "matching")
    reasons, place, level = (
        Reasons(core, assignment),
        int(assignment[index]),
        int(core.levels(assignment)[index]),
    )
    locality = None if place == UNPLACED else core.spec.localities[place]
    listed, levels = core.listed.row(index)
    preferred = listed[levels < level].tolist()
    if place == UNPLACED:
        summary = f"{family} is unplaced: {reasons.why_unplaced(np.array([index]))[index]}."
        preferred = preferred if core.has_preferences else core.spec.localities.given
    elif core.has_preferences:
        rank = f"its choice number {level + 1}" if level < UNLISTED else "which it did not list"
        summary = f"{family} is {'at' if core.space.unpinned[index] else 'pinned to'} {locality}, {rank}."
    else:
        summary = f"{family} is {'at' if core.space.unpinned[index] else 'pinned to'} {locality}."
    grounds = {k: f" Its rank rests on: {text}." for k, text in core.spec.grounds.get(index, {}).items()}
    summary += grounds.get(place, "")
    standings = (each.standing(assignment) for each in core.conditions if index in each.families)
    summary += "".join(f" {standing}" for standing in standings if standing not in summary)
    if core.spec.simulated_preferences:
        summary += f" {SIMULATED}"
    why_not = {core.spec.localities[k]: reasons.why_not_at(index, k) + grounds.get(k, "") for k in preferred}
    return Explanation(family, locality, summary, why_not)


def unplaced_sentences(reasons: Mapping[Any, str]) -> list[str]:
    groups: dict[str, list[Any]] = {}
    for family, reason in reasons.items():
        groups.setdefault(reason, []).append(family)
    ordered = sorted(groups.items(), key=lambda group: -len(group[1]))
    return [f"{some(families)}: {reason}." for reason, families in ordered]
