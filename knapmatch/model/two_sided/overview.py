"""What a market holds, and what in it looks wrong though it is allowed."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from knapmatch.model.arguments.registry import CONDITIONS
from knapmatch.model.basics.ids import Ids
from knapmatch.model.basics.types import Array, Mask
from knapmatch.model.basics.wording import SIMULATED, count, number, some
from knapmatch.model.indexed.core import Core
from knapmatch.model.protocol import Overview
from knapmatch.model.spec import is_money, people_dimensions
from knapmatch.model.two_sided.outlook import why_nowhere


def market_overview(core: Core) -> Overview:
    """Describe a market, and say what looks wrong in it."""
    options = np.zeros(core.n, int)  # how many localities each family is allowed at
    takers = np.zeros(core.m, int)  # how many families each locality may take
    rankings = core.rankings
    alike = np.bincount(rankings.stand_ins, minlength=core.n)
    for families, localities in rankings.open_pairs(np.flatnonzero(alike)):
        np.add.at(options, families, 1)
        np.add.at(takers, localities, alike[families])
    options = options[rankings.stand_ins]
    for locality in np.flatnonzero(~rankings.is_open).tolist():
        families = core.allowed(locality)
        options[families] += 1
        takers[locality] = len(families)
    takers += np.bincount(np.array(list(core.spec.pinned.values()), int), minlength=core.m)
    return Overview(list(_facts(core, int(options.sum()))), list(_doubts(core, options, takers)))


def _supply(core: Core) -> Iterator[tuple[str, float, float | None]]:
    """Each dimension's total need, and its total capacity if that is limited."""
    places = np.ones(core.n, object)
    places[list(core.spec.places)] = list(core.spec.places.values())
    for d, name in enumerate(core.spec.dimensions):
        parts = [row[d] for row in core.spec.capacities]
        capacity = None if None in parts else float(sum(part or 0 for part in parts))
        yield name, core.space.amount((core.space.sizes[:, d] * places).sum(), d), capacity


def _facts(core: Core, pairs: int) -> Iterator[str]:
    spec = core.spec
    for name, need, capacity in _supply(core):
        limit = "unlimited" if capacity is None else number(capacity)
        yield f"{name}: {number(need)} needed, capacity {limit}."
    counted = " + ".join(spec.dimensions[d] for d in people_dimensions(spec))
    how = f" ({counted})" if len(spec.dimensions) > 1 else ""
    people = number(float(core.space.people.sum()))
    having = "without" if spec.scores is None else "with"
    values = "costs" if spec.has_costs else "scores"
    yield f"{people} people{how}. {count(pairs, 'allowed pair')}, {having} {values}."
    yield _about_preferences(core)
    if len(spec.priorities) < core.m:
        yield _about_priorities(core)
    extras = {
        "pinned family": len(spec.pinned),
        "house": sum(map(len, spec.houses.values())),
        "consenting family": len(spec.consent),
        "override rule": len(spec.overrides),
        "one-group locality": len(spec.one_group_only),
        **{
            each.counted_as: len(each.value_in(spec))
            for each in CONDITIONS
            if each.counted_as and each.is_set(spec)
        },
    }
    yield from (f"{count(total, name)}." for name, total in extras.items() if total)


def _about_preferences(core: Core) -> str:
    lists = core.spec.preferences
    if lists is None:
        consequence = "families rank localities by score" if core.has_preferences else "nobody can trade"
        return f"No preferences, so {consequence}."
    sentence = f"Preferences for {count(int((np.diff(lists.start) > 0).sum()), 'family')}."
    return f"{sentence} {SIMULATED}" if core.spec.simulated_preferences else sentence


def _about_priorities(core: Core) -> str:
    """Say what holds at the localities that have no priority list."""
    spec = core.spec
    if spec.points:
        order = "priorities follow the points"
    elif spec.scores is None:
        order = "everyone is tied"
    elif spec.has_costs:
        order = "a lower cost gives a higher priority"
    else:
        order = "priorities follow the scores"
    if spec.priorities:
        return f"Priority lists for {count(len(spec.priorities), 'locality')}; elsewhere {order}."
    return f"No priority lists, so {order}."


def worked_example(core: Core) -> str | None:
    """One sentence about one family, by which a person can see whether the files were understood."""
    return _first_choice_example(core) or _best_score_example(core) or _size_example(core)


def _first_choice_example(core: Core) -> str | None:
    spec = core.spec
    if spec.preferences is None:
        return None
    for family in spec.families.given:
        localities, tiers = spec.preferences.row(family)
        if len(localities):
            which = "first choice is" if (tiers == tiers[0]).sum() == 1 else "equal first choices include"
            return f"{spec.families[family]}'s {which} {_with_its_room(core, int(localities[0]))}."
    return None


def _best_score_example(core: Core) -> str | None:
    spec = core.spec
    if spec.scores is None:
        return None
    for family in spec.families.given:
        where = spec.scores.items == family
        if not where.any():
            continue
        values = spec.scores.values[where]
        locality = int(spec.scores.owners()[where][values.argmax()])
        if spec.has_costs:
            best = f"lowest cost is {number(0.0 - values.max())}"
        else:
            best = f"best score is {number(values.max())}"
        return f"{spec.families[family]}'s {best}, at {_with_its_room(core, locality)}."
    return None


def _size_example(core: Core) -> str | None:
    spec = core.spec
    if not core.n or not core.m:
        return None
    family = spec.families.given[0]
    size = [core.space.exact_size(family, d) for d in range(len(spec.dimensions))]
    first = _with_its_room(core, spec.localities.given[0])
    return f"{spec.families[family]} takes {_amounts(core, size)}; the first locality is {first}."


def _with_its_room(core: Core, locality: int) -> str:
    return f"{core.spec.localities[locality]}, which has {_amounts(core, core.spec.capacities[locality])}"


def _amounts(core: Core, parts: Sequence[Fraction | None]) -> str:
    figures = ["no limit" if part is None else number(float(part)) for part in parts]
    if len(parts) == 1:
        return "no limit" if parts[0] is None else count(float(parts[0]), "place")
    return ", ".join(
        f"{figure} for {name}" for name, figure in zip(core.spec.dimensions, figures, strict=True)
    )


def doubt_about(ids: Ids, which: Mask, doubt: str) -> Iterator[str]:
    """Yield one sentence that names the flagged ids and the doubt, or nothing if none is flagged."""
    if names := [ids[i] for i in ids.given if which[i]]:
        yield f"{count(len(names), ids.noun)} {doubt}: {some(names)}."


def _doubts(core: Core, options: Array, takers: Array) -> Iterator[str]:
    families = core.spec.families
    free = core.space.unpinned
    for name, need, capacity in _supply(core):
        if capacity is not None and need > capacity:
            yield f"There is not room for everyone: {name} is short by {number(need - capacity)}."
    if core.spec.people is None and all(
        is_money(core.spec.dimensions[d]) for d in people_dimensions(core.spec)
    ):
        yield "Every limit is money, so each figure of people is money too. Add a limit in people."
    yield from filter(None, (condition.doubt() for condition in core.conditions))
    nowhere = why_nowhere(core, np.flatnonzero(free & (options == 0)))
    for reason in dict.fromkeys(nowhere.values()):
        these = np.isin(np.arange(core.n), [family for family in nowhere if nowhere[family] == reason])
        yield from doubt_about(families, these, f"cannot be placed anywhere ({reason.cause(core.spec)})")
    yield from doubt_about(core.spec.localities, takers == 0, "cannot take anyone")
    yield from doubt_about(families, (core.space.sizes == 0).all(axis=1), "with a size of zero")
    if core.has_preferences:
        listing = np.diff(core.choices.start) > 0
        stranded = free & (options > 0) & ~listing
        yield from doubt_about(families, stranded, "with no allowed locality in the list")
        barred = np.diff(core.listed.start) > np.diff(core.choices.start)
        yield from doubt_about(
            families, free & listing & barred, "with a listed locality that is not allowed"
        )
    if (scores := core.spec.scores) is not None and not core.spec.has_costs:
        scoring = np.isin(np.arange(core.n), scores.items[scores.values != 0])
        doubt = "with a score of zero everywhere, placed only where room is left"
        yield from doubt_about(families, (options > 0) & ~scoring, doubt)
        negative = np.isin(np.arange(core.n), scores.items[scores.values < 0])
        yield from doubt_about(families, negative, "with a negative score")
