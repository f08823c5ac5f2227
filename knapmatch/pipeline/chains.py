"""Reading a chain of steps, and refusing one that makes no sense before anything is solved."""

from collections.abc import Callable, Mapping, Sequence

from knapmatch.model.basics.ids import is_list
from knapmatch.model.basics.types import Given, Options
from knapmatch.model.basics.wording import hint, quote
from knapmatch.model.errors import Problems, refusal
from knapmatch.model.honouring import unconditional_core
from knapmatch.model.market import Market, core_of
from knapmatch.model.protocol import AnyMarket, kind_of
from knapmatch.pipeline.recipe import Planned, Recipe
from knapmatch.pipeline.steps import STEPS, step_name, steps_for

StepSpec = str | Callable[..., object] | tuple[str | Callable[..., object], Options]


def plan(market: AnyMarket, steps: StepSpec | Sequence[StepSpec], has_start: bool) -> list[Planned]:
    """The steps that some text or a list stands for. A chain that makes no sense is refused."""
    problems = Problems()
    chain = []
    for spec in _listed(steps):
        with problems.gathering():
            chain.append(_planned(market, spec))
    problems.check()
    earlier = "the start" if has_start else None
    for step in chain:
        with problems.gathering():
            _require_fitting_start(market, step, earlier)
            if step is not chain[0] and not step.own:
                _rehearse(market, step)
        earlier = step.name
    problems.check()
    return chain


def _listed(steps: Given) -> list[object]:
    with_options = isinstance(steps, tuple) and len(steps) == 2 and isinstance(steps[1], Mapping)
    if callable(steps) or with_options:
        return [steps]
    specs = steps.split(",") if isinstance(steps, str) else list(steps) if is_list(steps) else []
    if not specs:
        raise refusal("steps", f"expected names such as 'optimise,kttce', not {quote(steps)}")
    return list(specs)


def _require_fitting_start(market: AnyMarket, step: Planned, earlier: str | None) -> None:
    """Refuse a step that would discard an earlier result, or that needs one and has none."""
    if step.start is None and earlier:
        traders = ", ".join(
            name for name, recipe in steps_for(market).items() if "start" in recipe.parameters
        )
        cure = f"Steps that build on a result: {traders}." if traders else None
        raise refusal("steps", f"{step.name} starts afresh, so it would discard {earlier}.", cure=cure)
    if step.start and not earlier and not step.own and step.start.default is step.start.empty:
        cure = "put a step such as optimise before it, or give one"
        raise refusal("steps", f"{step.name} needs a start", "missing", cure=cure)


def _planned(market: AnyMarket, spec: object) -> Planned:
    what, options = spec if isinstance(spec, list | tuple) and len(spec) == 2 else (spec, {})
    if not isinstance(options, Mapping) or not (callable(what) or isinstance(what, str)):
        raise refusal("steps", f"{quote(spec)} is not a name, a function, or one of those with its options")
    if isinstance(what, str):
        return _named(market, what, dict(options))
    for name, recipe in STEPS.items():
        if recipe.function is what:
            return _named(market, name, dict(options))
    return Planned(getattr(what, "__name__", type(what).__name__), Recipe(what), dict(options), own=True)


def _named(market: AnyMarket, text: str, options: dict[str, object]) -> Planned:
    name = step_name(text)
    fitting = steps_for(market)
    kind = kind_of(market)
    if kind.takes_several and name in STEPS.keys() - fitting.keys():
        raise refusal("steps", f"{name} cannot honour this market's places", cure="use optimise, da or draft")
    if name not in fitting:
        cause = "is not for this kind of market" if name in STEPS else f"is not a step{hint(name, fitting)}"
        raise refusal("steps", f"{quote(name)} {cause}", cure=f"choose from {', '.join(fitting)}")
    for setting in text.split(":")[1:]:
        key, equals, value = (part.strip() for part in setting.partition("="))
        key = key.replace("-", "_")
        options[key] = _value(key, value) if equals else True
    accepted = fitting[name].option_names
    for key in options.keys() - set(accepted):
        cure = f"it has {', '.join(accepted)}" if accepted else None
        raise refusal("steps", f"{name} has no option {quote(key)}{hint(key, accepted)}", cure=cure)
    if (defaults := fitting[name].defaults) and kind.family_core:
        options = {**defaults(kind.family_core), **options}
    return Planned(name, fitting[name], options)


def _value(key: str, text: str) -> object:
    """An option as written after a step's name: a word, a number, yes or no, or a list joined by +."""
    words = {"yes": True, "true": True, "no": False, "false": False, "none": None}
    if text.lower() in words:
        return words[text.lower()]
    if key == "families":
        return text.split("+")
    if key.endswith("order"):
        is_rule = key == "rejection_order" and text in ("largest", "smallest", "random")
        return text if is_rule else text.split("+")
    try:
        return float(text)
    except ValueError:
        return text.split("+") if "+" in text else text


def _rehearse(market: AnyMarket, step: Planned) -> None:
    """Try a later step's options on an empty market, so that a slip does not waste a long solve."""
    if not step.recipe.keeps_conditions(core_of(market)):
        unconditional_core(market, step.name, keeps=["guaranteed"])  # the start has kept those
    options = step.recipe.checked_options(core_of(market), step.options)
    step.recipe.function(Market({}, {}), start={}, **options)


def named_chains(market: AnyMarket, pipelines: Given) -> dict[str, list[Planned]]:
    """Several chains, by the names given or else by their steps."""
    if isinstance(pipelines, Mapping):
        chains = {str(name): plan(market, steps, False) for name, steps in pipelines.items()}
    else:
        chains = {}
        for steps in pipelines if is_list(pipelines) else [pipelines]:
            chain = plan(market, steps, False)
            name = steps if isinstance(steps, str) else ",".join(step.name for step in chain)
            if chains.setdefault(name, chain) != chain:
                raise refusal(
                    "pipelines",
                    f"two different chains would be named {quote(name)}",
                    cure="name them in a dict",
                )
    if not chains:
        raise refusal("pipelines", "expected at least one chain of steps")
    return chains
