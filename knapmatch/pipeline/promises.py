"""What each step promises: the checks, beyond ``feasible``, that its result must pass."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from knapmatch.certificates.fairness import no_new_violation, partially_stable
from knapmatch.certificates.verify import checklist_of, verify
from knapmatch.institutions.housing.market import housing_of
from knapmatch.institutions.regional.market import regions_of
from knapmatch.model.basics.types import Array
from knapmatch.model.check import Certificates, Check, selected
from knapmatch.model.indexed.core import Core
from knapmatch.pipeline.recipe import Recipe, StepOutcome


def always(*checks: str) -> Callable[[StepOutcome], Sequence[str]]:
    """The promise of these checks, on every market."""
    return lambda _: checks


def efficient(outcome: StepOutcome) -> Sequence[str]:
    """Pareto efficiency is promised only where no family has ties or links."""
    is_promised = outcome.core.strict_preferences and not outcome.core.spec.together
    return ("acceptable", "pareto_efficient") if is_promised else ("acceptable",)


def deferred(outcome: StepOutcome) -> Sequence[str]:
    """Stability; but linked families have a size, and for them it is weak envy-freeness."""
    return "acceptable", "weakly_envy_free" if outcome.core.spec.together else "stable"


def weakly_fair_by_option(outcome: StepOutcome) -> Sequence[str]:
    """Envy-freeness if the option asked for it, and otherwise its weak form."""
    return "acceptable", "envy_free" if outcome.options.get("envy_free") else "weakly_envy_free"


def as_demanded(outcome: StepOutcome) -> Sequence[str]:
    """What `optimise` was asked for by `require` or `listed_only`."""
    if outcome.options.get("require"):
        return "acceptable", outcome.options["require"]
    return ("acceptable",) if outcome.options.get("listed_only") else ()


def efficiency_adjusted(outcome: StepOutcome) -> Sequence[str]:
    """Constrained efficiency where no family has ties, and otherwise partial stability."""
    return "acceptable", "constrained_efficient" if outcome.core.strict_preferences else "partially_stable"


def pareto_improved(outcome: StepOutcome) -> Sequence[str]:
    """Pareto efficiency, if it was proved and no floor on the score limited it."""
    if outcome.proved and outcome.options.get("min_score") is None:
        return "individually_rational", "pareto_efficient"
    return ("individually_rational",)


def nested(outcome: StepOutcome) -> Sequence[str]:
    """Nested deferred acceptance is fair and wastes nothing only where no quota can bind."""
    housing = housing_of(outcome.market)
    ranked = (len({apartment for apartment, _ in ranking}) for ranking in housing.rankings)
    slack = all(quota >= number for quota, number in zip(housing.quotas, ranked, strict=True))
    return ("individually_rational", "non_wasteful", "envy_free") if slack else ("individually_rational",)


def quotas_filled(outcome: StepOutcome) -> Sequence[str]:
    """Full quotas, and fairness unless that was waived."""
    fair = ("non_wasteful", "envy_free") if outcome.options.get("fair", True) else ()
    return "individually_rational", "quotas_filled", *fair


def regionally_stable(outcome: StepOutcome) -> Sequence[str]:
    """Stability, unless the regions choose by the user's own rule."""
    return ("acceptable",) if regions_of(outcome.market).choice else ("acceptable", "stable")


@dataclass(frozen=True)
class Cycles:
    """The promises of improvement cycles, which override ties and, `with_consent`, what is allowed."""

    with_consent: bool

    def _reach(self, core: Core) -> Array:
        return core.entry_reach if self.with_consent else core.choices.tier

    def promises(self, outcome: StepOutcome) -> Sequence[str]:
        """Constrained efficiency under the assumptions of the paper, and otherwise only that nobody loses."""
        core, start = outcome.core, outcome.start
        as_in_the_paper = (
            core.space.unit_sizes
            and core.strict_preferences
            and (self._reach(core) == core.entry_reach).all()
            and (start is None or partially_stable(core, core.assignment(start)))
        )
        return (
            ("individually_rational", "constrained_efficient")
            if as_in_the_paper
            else ("individually_rational",)
        )

    def own_checks(self, outcome: StepOutcome) -> Mapping[str, Check]:
        """That the trades have added no violation of priority that is not allowed."""
        core = outcome.core
        if not core.has_preferences:
            return {}
        before = core.space.pins if outcome.start is None else core.assignment(outcome.start)
        after = core.assignment(outcome.matching)
        return {"no_new_violation": no_new_violation(core, after, before, self._reach(core))}


def kept_promises(recipe: Recipe, outcome: StepOutcome, time_limit: float | None) -> Certificates:
    """The checks on a step's result. One that does not apply to the market is not promised."""
    checklist = checklist_of(outcome.market)
    start = outcome.start if checklist.compares_with_start else None
    promised = ["feasible", *recipe.promises(outcome)]
    names = [name for name in promised if not checklist.obstacle(name, start is not None)]
    checks = verify(
        outcome.market,
        outcome.matching,
        start,
        selected(names, checklist, start is not None),
        time_limit=time_limit,
    )
    return Certificates({**checks, **recipe.own_checks(outcome)})
