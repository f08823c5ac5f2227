"""The one table of steps. A step in it belongs to every command, and to `compare`."""

from collections.abc import Callable, Sequence
from functools import partial

from knapmatch.institutions.housing.fill_quotas import fill_quotas
from knapmatch.institutions.housing.nested import nda, ndai
from knapmatch.institutions.regional.flexible_da import flexible_da
from knapmatch.mechanisms.admissions.linked import keeps_links
from knapmatch.mechanisms.admissions.waiting import withdraw
from knapmatch.mechanisms.budgeted.constrained_priority import constrained_priority
from knapmatch.mechanisms.budgeted.fill import fill
from knapmatch.mechanisms.deferred.da import da
from knapmatch.mechanisms.deferred.da import keeps_conditions as da_keeps_conditions
from knapmatch.mechanisms.deferred.kda import kda
from knapmatch.mechanisms.deferred.mrda import mrda
from knapmatch.mechanisms.deferred.pfda import pfda
from knapmatch.mechanisms.deferred.sequential_da import sequential_da
from knapmatch.mechanisms.deferred.sofm import sofm
from knapmatch.mechanisms.deferred.tkda import tkda
from knapmatch.mechanisms.deferred.tkdac import tkdac
from knapmatch.mechanisms.improvement.eadam import eadam
from knapmatch.mechanisms.improvement.sepf import sepf
from knapmatch.mechanisms.improvement.sic import sic
from knapmatch.mechanisms.improvement.top_priority import top_priority
from knapmatch.mechanisms.several.draft import draft
from knapmatch.mechanisms.top_trading.da_then_ttc import da_then_ttc
from knapmatch.mechanisms.top_trading.kttc import kttc
from knapmatch.mechanisms.top_trading.kttce import kttce
from knapmatch.mechanisms.top_trading.serial_dictatorship import serial_dictatorship
from knapmatch.mechanisms.top_trading.smttc import smttc
from knapmatch.model.arguments.registry import is_admissions
from knapmatch.model.basics.ids import is_list, one_or_several
from knapmatch.model.basics.types import Options
from knapmatch.model.errors import InputError
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import core_of
from knapmatch.model.matching import Matching
from knapmatch.model.protocol import AnyMarket, kind_of
from knapmatch.optimisation.demands import DEMANDS, score_floor
from knapmatch.optimisation.optimise import optimise
from knapmatch.optimisation.pareto_improve import pareto_improve
from knapmatch.pipeline import promises, remarks
from knapmatch.pipeline.advice import fair_by_class, more_people, the_dial, ties_cost_places
from knapmatch.pipeline.recipe import AFRESH, ENDOWMENT, Recipe, StepOutcome, WithPlaces
from knapmatch.stability.find_stable import find_stable
from knapmatch.stability.top_choice import top_choice


def _endowment_ignores_preferences(options: Options) -> bool:
    return not (options.get("require") or remarks.uses_lists(options))


def _shared_evenly(outcome: StepOutcome) -> Sequence[str]:
    """Demands may stand in the way of a move that would share the places more evenly."""
    is_even = outcome.proved and not any(map(outcome.options.get, DEMANDS))
    return ["acceptable"] * remarks.uses_lists(outcome.options) + ["evenly_shared"] * is_even


def _always(_: Core) -> bool:
    return True


def _floor_for(core: Core) -> Options:
    settings = core.spec.settings
    return {"keep_score": settings["keep_score"]} if "keep_score" in settings and core.spec.scores else {}


def objective_for(core: Core) -> Options:
    """The market's own objective, or else the one that its data suggest."""
    spec = core.spec
    if "objective" in spec.settings:
        return {"objective": spec.settings["objective"]}
    if spec.places:  # evenness comes first, and settles the people too if all are of one size
        if spec.scores is not None:
            return {"objective": ["cost" if spec.has_costs else "score"]}
        if not core.has_preferences:
            return {"objective": ["people"]}
        is_one_size = len(set(core.space.people.tolist())) == 1
        return {"objective": ["rank"] if is_one_size else ["people", "rank"]}
    if spec.scores is None:
        return {"objective": ["people", "rank"] if spec.preferences else "people"}
    return {"objective": "cost"} if spec.has_costs else {}


def _without_floor(core: Core, options: Options) -> Options:
    """Check `min_score`, and leave it out, since an empty market has no scores."""
    score_floor(core, options.get("min_score"))
    return {name: value for name, value in options.items() if name != "min_score"}


def _without_families(core: Core, options: Options) -> Options:
    """Check the options that name families, and leave them out, since an empty market has none."""
    if options.get("keep_score") is not None and core.spec.scores is None:
        raise InputError("keep_score needs scores or costs, and this market has none")
    orders = [name for name in ("rejection_order", "order") if is_list(options.get(name))]
    for name in orders:
        core.spec.families.order(options[name], name, core.lottery)
    return {name: value for name, value in options.items() if name not in orders}


def _without_leavers(core: Core, options: Options) -> Options:
    """Check the families that withdraw, and leave them out, since an empty market has none."""
    core.spec.families.order(one_or_several(options.get("families", [])), "families", core.lottery)
    return {}


def _cycles(function: Callable[..., Matching], with_consent: bool, compared_after: Sequence[str]) -> Recipe:
    cycles = promises.Cycles(with_consent)
    return Recipe(
        function,
        cycles.promises,
        own_checks=cycles.own_checks,
        remarks=partial(remarks.on_cycles, with_consent=with_consent),
        compared_after=compared_after,
    )


_STABLE = promises.always("acceptable", "stable")
_ENVY_FREE = promises.always("acceptable", "envy_free")
_NO_WASTE = promises.always("acceptable", "non_wasteful")
_NO_LOSS = promises.always("individually_rational")
STEPS = {
    recipe.function.__name__: recipe
    for recipe in (
        Recipe(
            optimise,
            promises.as_demanded,
            ignores_preferences=_endowment_ignores_preferences,
            defaults=objective_for,
            remarks=remarks.on_optimise,
            keeps_conditions=_always,
            advice=more_people,
            compared_after=(),
            other_options=DEMANDS.keys(),
            with_places=WithPlaces(_shared_evenly, remarks.on_optimising_several),
        ),
        Recipe(
            kttce,
            _NO_LOSS,
            remarks=remarks.on_top_trading,
            checked_options=_without_families,
            defaults=_floor_for,
            advice=the_dial,
            keeps_conditions=_always,
        ),
        Recipe(
            constrained_priority,
            remarks=remarks.on_constrained_priority,
            checked_options=_without_families,
            defaults=_floor_for,
            keeps_conditions=_always,
            needs_scores=True,
        ),
        Recipe(fill, _NO_LOSS, remarks=remarks.on_fill, keeps_conditions=_always, compared_after=()),
        Recipe(smttc, _NO_LOSS, remarks=remarks.on_top_trading),
        Recipe(kttc, promises.efficient, keeps_conditions=keeps_links),
        Recipe(serial_dictatorship, promises.efficient, keeps_conditions=keeps_links),
        Recipe(
            da,
            promises.deferred,
            remarks=remarks.on_da,
            keeps_conditions=da_keeps_conditions,
            advice=ties_cost_places,
            with_places=WithPlaces(_STABLE, remarks.on_picking_several),
        ),
        Recipe(
            draft, _NO_WASTE, compared_after=(), with_places=WithPlaces(_NO_WASTE, remarks.on_picking_several)
        ),
        Recipe(
            withdraw,
            checked_options=_without_leavers,
            remarks=remarks.on_withdraw,
            keeps_conditions=lambda core: not core.conditions or keeps_links(core),
            compared_after=(),
        ),
        Recipe(sequential_da, _STABLE, keeps_conditions=keeps_links),
        Recipe(kda, promises.weakly_fair_by_option, keeps_conditions=keeps_links),
        Recipe(tkda, promises.weakly_fair_by_option, keeps_conditions=keeps_links),
        Recipe(tkdac, promises.weakly_fair_by_option, keeps_conditions=keeps_links),
        Recipe(pfda, _ENVY_FREE, keeps_conditions=keeps_links, advice=fair_by_class),
        Recipe(sofm, _ENVY_FREE, keeps_conditions=keeps_links, advice=fair_by_class),
        Recipe(mrda, _ENVY_FREE, keeps_conditions=keeps_links, advice=fair_by_class),
        Recipe(eadam, promises.efficiency_adjusted),
        Recipe(da_then_ttc, promises.always("acceptable", "partially_stable")),
        _cycles(sic, with_consent=False, compared_after=["pfda"]),
        _cycles(sepf, with_consent=True, compared_after=[ENDOWMENT]),
        _cycles(top_priority, with_consent=True, compared_after=[ENDOWMENT, "pfda"]),
        Recipe(
            pareto_improve,
            promises.pareto_improved,
            remarks=remarks.on_pareto_improve,
            checked_options=_without_floor,
            keeps_conditions=_always,
        ),
        Recipe(find_stable, _STABLE, keeps_conditions=keeps_links),
        Recipe(top_choice, _STABLE, keeps_conditions=keeps_links),
        Recipe(nda, promises.nested, "housing"),
        Recipe(ndai, promises.nested, "housing"),
        Recipe(fill_quotas, promises.quotas_filled, "housing"),
        Recipe(flexible_da, promises.regionally_stable, "regional"),
    )
}
_ONLY_DEFAULTS = {"housing": "ndai", "regional": "flexible_da"}


def steps_for(market: AnyMarket) -> dict[str, Recipe]:
    """The steps that are defined for this kind of market."""
    kind = kind_of(market).name
    return {name: fitting for name, recipe in STEPS.items() if (fitting := recipe.for_kind(kind))}


def default_steps(market: AnyMarket, has_start: bool) -> str:
    """The chain that `run` takes when it is given none: the market's own, or the usual one."""
    kind = kind_of(market)
    if (core := kind.family_core) is None:
        return _ONLY_DEFAULTS[kind.name]
    if core.spec.places:
        is_by_priority = is_admissions(core.spec) and core.has_preferences and not core.conditions
        return core.spec.settings.get("steps", "da" if is_by_priority else "optimise")
    usual = "optimise,kttce" if core.has_preferences else "optimise"
    if core.has_preferences and is_admissions(core.spec):
        usual = fair_step(core) or usual
    first, *rest = core.spec.settings.get("steps", usual).split(",")
    if has_start and not (step_name(first) in STEPS and "start" in STEPS[step_name(first)].parameters):
        return ",".join(rest) or "kttce"  # the start takes the place of a step that would begin afresh
    return ",".join([first, *rest])


def fair_step(core: Core) -> str | None:
    """The step that suits placing a market by its priorities, if one can keep its conditions."""
    if core.conditions and not keeps_links(core):
        return "da" if da_keeps_conditions(core) and core.space.unit_sizes else None
    if core.space.seat_classes is not None:
        return "da"
    return "pfda" if core.space.limited else "kda"


def endowment_step(market: AnyMarket) -> str:
    """The step that gives the endowment from which trading steps are compared."""
    spec = core_of(market).spec
    return (
        "optimise" if spec.scores is not None or "objective" in spec.settings else "optimise:objective=people"
    )


def chains_to_compare(market: AnyMarket) -> list[str]:
    """Every step of this kind of market, after what it is usually run after."""
    if (core := kind_of(market).assignment_core) is None:
        return list(steps_for(market))
    if not core.has_preferences:
        objectives = (
            ["cost"] if core.spec.has_costs else ["score", "people+score"] if core.spec.scores else []
        )
        return [f"optimise:objective={objective}" for objective in (*objectives, "people", "families")]
    endowment = endowment_step(market)
    traded, others = [endowment], []
    for name, recipe in steps_for(market).items():
        if (core.conditions and not recipe.keeps_conditions(core)) or (
            recipe.needs_scores and not core.spec.scores
        ):
            continue
        usual = [ENDOWMENT if "start" in recipe.parameters else AFRESH]
        for earlier in usual if recipe.compared_after is None else recipe.compared_after:
            if earlier == ENDOWMENT:
                traded.append(f"{endowment},{name}")
            else:
                others.append(name if earlier == AFRESH else f"{earlier},{name}")
    variants = {"da:reserves_first=no": core.spec.reserves, "da:sibling_priority": core.spec.siblings}
    return traded + others + [step for step, is_of_use in variants.items() if is_of_use]


def step_name(text: str) -> str:
    """The name in a step as it is written, in the table's spelling."""
    name = text.partition(":")[0].strip().lower().replace("-", "_")
    return "optimise" if name == "optimize" else name
