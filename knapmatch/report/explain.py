"""Why a family is where it is, in statements that are true of the matching."""

from collections.abc import Mapping
from dataclasses import dataclass

from knapmatch.model.admissions.lottery import site_names
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import FamilyId, LocalityId, Places
from knapmatch.model.basics.wording import SIMULATED, count, some
from knapmatch.model.errors import Problems
from knapmatch.model.indexed.core import UNLISTED, Core
from knapmatch.model.market import Market, core_of, several_of
from knapmatch.model.results.feasibility import starting_point
from knapmatch.model.several.multi_place import MultiPlaceMarket, layers
from knapmatch.model.several.reasons import PlaceReasons
from knapmatch.model.two_sided.outcome import Outcome


@dataclass(frozen=True)
class Explanation:
    """Says where a family is, and why it is nowhere better.

    `reasons` maps each locality that the family would prefer, best first, to why it is not there.
    """

    family: FamilyId
    locality: LocalityId  # None if the family is unplaced, and a tuple in a market with places
    summary: str
    reasons: Mapping[LocalityId, str]

    def __str__(self) -> str:
        lines = [f"  {locality}: {reason}" for locality, reason in self.reasons.items()]
        return "\n".join([self.summary, *lines])


def explain(market: Market, matching: Places, family: FamilyId) -> Explanation:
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
    several = several_of(market)
    core = several.core if several else core_of(market).judging(matching)
    problems = Problems()
    index = core.spec.families.find(family, "explain", problems)
    problems.check()
    assert index is not None
    if several:
        return _of_several_places(several, matching, index)
    assignment = starting_point(core, matching, "matching")
    outcome = Outcome(core, assignment)
    place = int(assignment[index])
    level = int(core.levels(assignment)[index])
    listed, levels = core.listed.row(index)
    preferred = listed[levels < level].tolist()

    if place == UNPLACED:
        locality = None
        summary = f"{family} is unplaced: {outcome.why_unplaced([index])[index]}."
        if not core.has_preferences:
            preferred = core.spec.localities.given
    else:
        locality = core.spec.localities[place]
        relation = "at" if core.space.unpinned[index] else "pinned to"
        rank = _rank_clause(core, int(core.stated_levels(assignment)[index]))
        summary = f"{family} is {relation} {locality}{rank}."

    summary += _admission_clause(core, index, place)
    grounds = {k: f" Its rank rests on: {text}." for k, text in core.spec.grounds.get(index, {}).items()}
    summary += grounds.get(place, "")
    standings = (each.standing(assignment) for each in core.conditions if index in each.families)
    summary += "".join(f" {standing}" for standing in standings if standing not in summary)
    if core.spec.simulated_preferences:
        summary += f" {SIMULATED}"
    why_not = {core.spec.localities[k]: outcome.explained(index, k) + grounds.get(k, "") for k in preferred}
    return Explanation(family, locality, summary, why_not)


def _of_several_places(several: MultiPlaceMarket, matching: Places, family: int) -> Explanation:
    """A family that is short would like any other locality, and a full one those above a place it chose."""
    core = several.core
    spec = several.spec
    held = several.feasible(matching, "matching")
    reasons = PlaceReasons(several, held)
    own = held[family]
    levels = several.levels(family)

    def described(locality: int) -> str:
        rank = f"choice {levels[locality] + 1}" if locality in levels else "not listed" * core.has_preferences
        notes = ", ".join(filter(None, [rank, "pinned" * (locality in several.pins[family])]))
        return f"{spec.localities[locality]} ({notes})" if notes else str(spec.localities[locality])

    wanted = several.wanted[family]
    summary = f"{spec.families[family]} has {len(own)} of {count(wanted, 'place')}"
    summary += f": {', '.join(map(described, own))}." if own else "."
    worst = max((levels.get(k, UNLISTED) for k in own if k not in several.pins[family]), default=0)
    preferred = [k for k, level in levels.items() if level < worst]
    if len(own) < wanted:
        summary += f" As for the rest, {reasons.why_short(family)}."
        preferred = list(levels) if core.has_preferences else spec.localities.given
    summary += "".join(
        f" {each.standing(layers(held))}" for each in core.conditions if family in each.families
    )
    summary += f" {SIMULATED}" * spec.simulated_preferences
    why_not = {spec.localities[k]: reasons.why_not_at(family, k) for k in preferred if k not in own}
    return Explanation(
        spec.families[family], tuple(spec.localities[k] for k in own) or None, summary, why_not
    )


def _admission_clause(core: Core, family: int, place: int) -> str:
    """Say where a guarantee or a sibling has raised a family's priority."""
    spec = core.spec
    sentences = []
    if (own := spec.guaranteed.get(family)) is not None:
        sentences.append(
            " That is its guaranteed place."
            if own == place
            else f" It was guaranteed {spec.localities[own]}."
        )
    if sites := sorted(site for lifted, site in spec.terms.lifts if lifted == family):
        names = site_names(spec)
        sentences.append(f" It has sibling priority at {some(names[site] for site in sites)}.")
    return "".join(sentences)


def _rank_clause(core: Core, level: int) -> str:
    """Say where a family's locality stands in its own list, if the market has lists."""
    if not core.has_preferences:
        return ""
    return f", its choice number {level + 1}" if level < UNLISTED else ", which it did not list"


def unplaced_sentences(reasons: Mapping[FamilyId, str]) -> list[str]:
    """Write a sentence for each reason, naming the families that share it. The commonest comes first."""
    groups: dict[str, list[FamilyId]] = {}
    for family, reason in reasons.items():
        groups.setdefault(reason, []).append(family)
    ordered = sorted(groups.items(), key=lambda group: -len(group[1]))
    return [f"{some(families)}: {reason}." for reason, families in ordered]
