"""Refusing a market whose arguments a call cannot keep, in the name of calls that can."""

from collections.abc import Collection

from knapmatch.model.arguments.registry import stated_conditions
from knapmatch.model.basics.wording import some
from knapmatch.model.errors import refusal
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import core_of, several_of
from knapmatch.model.several.multi_place import MultiPlaceMarket


def unconditional_core(market: object, call: str, keeps: Collection[str] = ()) -> Core:
    """Return the market's core, or refuse if it has conditions, reserves or guarantees that `call` breaks.

    `keeps` names those of these arguments that it does honour.
    """
    return _without_conditions(core_keeping(market, call, keeps), call, keeps)


def _without_conditions(core: Core, call: str, keeps: Collection[str]) -> Core:
    if stated := [name for name in stated_conditions(core.spec) if name not in keeps]:
        cure = "use optimise, and then kttce, constrained_priority, fill or pareto_improve, which can"
        if core.spec.places:
            cure = "use optimise, which can"
        raise refusal(None, f"{call} cannot honour this market's {some(stated)}", cure=cure)
    return core


def unconditional_several(market: object, call: str) -> MultiPlaceMarket | None:
    """As `several_of`, but refuse such a market if it has conditions, or no preferences."""
    if several := several_of(market):
        _without_conditions(several.core, call, ()).require_preferences(call)
    return several


def core_keeping(market: object, call: str, keeps: Collection[str] = ()) -> Core:
    """The same for a call that honours every condition, and so refuses only reserves and guarantees."""
    core = core_of(market, call)
    if stated := [
        name for name in ("reserves", "guaranteed") if getattr(core.spec, name) and name not in keeps
    ]:
        raise refusal(None, f"{call} cannot honour this market's {some(stated)}", cure="use da, which can")
    return core
