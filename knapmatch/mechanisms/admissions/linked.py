"""Running a mechanism that allows sizes on a market whose linked families act as one."""

import dataclasses
import functools
from collections.abc import Callable, Iterator
from typing import Concatenate, ParamSpec, TypeVar, cast

from knapmatch.model.admissions.linking import has_only_links, leaders_of
from knapmatch.model.basics.wording import some
from knapmatch.model.errors import refusal
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market, core_of, market_around
from knapmatch.model.matching import Matching, Trade
from knapmatch.model.results.solution import Solution

Options = ParamSpec("Options")
Result = TypeVar("Result")
Mechanism = Callable[Concatenate[Market, Options], Result]


def keeps_links(core: Core) -> bool:
    """Can a mechanism that is `linking` honour this market's conditions?"""
    return has_only_links(core.spec)


def linking(mechanism: Mechanism[Options, Result]) -> Mechanism[Options, Result]:
    """Let a mechanism honour ``together``. Beside other rules it is left to refuse the market."""

    @functools.wraps(mechanism)
    def with_links(market: Market, *arguments: Options.args, **options: Options.kwargs) -> Result:
        core = core_of(market, mechanism.__name__)
        if not keeps_links(core):
            return mechanism(market, *arguments, **options)
        return cast(Result, _for_everyone(core, mechanism(linked_market(core), *arguments, **options)))

    return cast(Mechanism[Options, Result], with_links)


def linked_market(core: Core) -> Market:
    """Return the market in which each set is one family. A set goes where any of its members is pinned."""
    spec = core.spec
    for families in spec.together:
        if len({spec.pinned[family] for family in families if family in spec.pinned}) > 1:
            names = some(spec.families[family] for family in families)
            raise refusal("together", f"{names} must stay together, but are pinned apart", "infeasible")
    core.linked.check()
    return market_around(core.linked)


def _for_everyone(core: Core, result: object) -> object:
    """Put each family of a result where the first of its set is."""
    if isinstance(result, Solution):
        matching = cast(Matching | None, _for_everyone(core, result.matching))
        closest = cast(Solution | None, _for_everyone(core, result.closest))
        # The room that it needs has been checked, and is not the market's own.
        cured = result.cured and cast(Solution, _for_everyone(core.with_unlimited_room(), result.cured))
        return dataclasses.replace(result, matching=matching, closest=closest, cured=cured)
    if isinstance(result, Iterator):
        return (_for_everyone(core, matching) for matching in result)
    if not isinstance(result, Matching):
        return result
    names = core.spec.families
    whole = core.matching(core.assignment(result)[leaders_of(core.spec)])
    trades = [
        Trade(cycle, names[member], origin, destination)
        for cycle, family, origin, destination in result.trades
        for member in core.companions.get(names.index[family], [names.index[family]])
    ]
    return Matching(whole, whole.houses, trades, {**whole.details, **result.details})
