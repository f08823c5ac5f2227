"""Running a chain, with each step checked against its promises."""

import contextlib
import dataclasses
import math
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import cast

import numpy as np

from knapmatch.certificates.verify import checklist_of, verify
from knapmatch.model.arguments.registry import with_arguments
from knapmatch.model.basics.choices import CheckName
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.numbers import real_number, seconds
from knapmatch.model.basics.types import Options, Places
from knapmatch.model.changes import Earlier, GoneSince
from knapmatch.model.check import Certificates, selected
from knapmatch.model.errors import Problems
from knapmatch.model.market import Market, core_of, market_around, market_of
from knapmatch.model.matching import Matching
from knapmatch.model.protocol import AnyMarket, kind_of
from knapmatch.model.results.solution import Interrupted, Solution
from knapmatch.pipeline.advice import room_unused
from knapmatch.pipeline.chains import StepSpec, plan
from knapmatch.pipeline.promises import kept_promises
from knapmatch.pipeline.recipe import Planned, StepOutcome
from knapmatch.pipeline.remarks import demands_missed
from knapmatch.pipeline.results import Run, RunInterrupted, RunStatus, Step
from knapmatch.pipeline.steps import default_steps, steps_for
from knapmatch_solvers.control import Began, Bounds, Control, Listener, Update


def run(
    market: AnyMarket,
    steps: StepSpec | Sequence[StepSpec] | None = None,
    *,
    start: Places | None = None,
    gap: float = 1e-4,
    time_limit: float | None = 60,
    checks: Iterable[CheckName] | None = None,
    check_time: float | None = 10,
    progress: Callable[[str], None] | None = None,
) -> Run:
    """Run steps in order, each from the last one's matching, and verify the result.

    Parameters
    ----------
    market
        A market of any kind.
    steps
        Text such as ``"optimise,kttce:pointing=endowed"``, or a list of names, functions and
        ``(name, options)`` pairs. Your own function is called with the market and the previous matching.
        The default is in the market's settings, or else ``"optimise,kttce"``, less what it has no data for.
    start
        A feasible matching for the first step to build on.
    gap, time_limit
        For each step that searches.
    checks, check_time
        The final checks, by default all that apply; and the seconds for each verification.
    progress
        Called with a few words on what is going on.

    Returns
    -------
    Run

    Raises
    ------
    InputError
        For a chain that makes no sense, before anything is solved.
    KeyboardInterrupt
        On Ctrl-C. Its ``run`` holds the best placement until then.

    Examples
    --------
    >>> import knapmatch as km
    >>> market = km.Market(
    ...     {"a": 1, "b": 1},
    ...     {"S": 1, "T": 1},
    ...     scores={"a": {"S": 0.9, "T": 0.5}, "b": {"S": 0.5, "T": 0.9}},
    ...     preferences={"a": ["T", "S"], "b": ["S", "T"]},
    ... )
    >>> result = km.run(market, "optimise,kttce")
    >>> result.matching, result.steps[1].figures["better_off"]
    (Matching({'a': 'T', 'b': 'S'}), 2)
    """
    kind = kind_of(market, "run")
    has_start = start is not None
    chain = plan(market, default_steps(market, has_start) if steps is None else steps, has_start)
    first = None if start is None else kind.accept(start, "start")
    names = selected(checks, checklist_of(market), has_start or len(chain) > 1)
    return run_planned(market, chain, names, first, gap, time_limit, check_time, progress)


def run_planned(
    market: AnyMarket,
    chain: list[Planned],
    checks: list[CheckName],
    start: Matching | None = None,
    gap: float = 1e-4,
    time_limit: float | None = 60,
    check_time: float | None = 10,
    progress: Callable[[str], None] | None = None,
) -> Run:
    """As `run`, for steps that have been planned and checks that have been selected."""
    real_number("gap", gap, 0)
    seconds(time_limit)
    seconds(check_time)
    runner = _Runner(market, chain, start, {"gap": gap, "time_limit": time_limit, "check_time": check_time})
    try:
        with Control(listener=progress and narrating(progress)).in_charge() as control:
            return runner.run(checks, control)
    except KeyboardInterrupt as interrupt:
        raise RunInterrupted(runner.interrupted(interrupt)) from None


def narrating(say: Callable[[str], None]) -> Listener:
    """A listener that puts each update into words."""
    activity = ""

    def listen(update: Update) -> None:
        nonlocal activity
        if isinstance(update, Began):
            activity = update.activity
            say(activity)
        elif isinstance(update, Bounds) and update.best is not None and math.isfinite(update.bound):
            side = "most" if update.bound >= update.best else "least"
            say(f"{activity}: best so far {update.best:,.6g}, at {side} {update.bound:,.6g}")

    return listen


class _Runner:
    def __init__(
        self, market: AnyMarket, chain: list[Planned], start: Matching | None, options: Options
    ) -> None:
        self._market = market
        self._chain = list(chain)
        self._start = start
        self._options = options
        self._demanding = demanding_market(market, chain[0])
        self._done: list[Step] = []
        self._outcomes: list[StepOutcome] = []

    @property
    def _latest(self) -> Matching | None:
        return self._done[-1].matching if self._done else self._start

    def _result(self, status: RunStatus, certificates: Certificates | None = None) -> Run:
        steps = tuple(self._done)
        return Run(self._market, status, self._start, steps, certificates or Certificates({}), self._options)

    def run(self, checks: list[CheckName], control: Control) -> Run:
        for planned in list(self._chain):
            control.report(Began(planned.name))
            previous = self._latest
            market = market_for(planned, self._market, self._demanding, previous)
            if (core := kind_of(market).assignment_core) and (judged := core.judging(previous)) is not core:
                market = market_around(judged)  # the lifts and withdrawals so far hold for this step too
            first = self._done[0].matching if self._done else None
            market = with_kept_pinned(market, self._chain[0], first)
            if planned.room is not None:
                market = cast(Market, market).replace(capacities=planned.room(first or {}))
            step = perform(market, planned, previous, self._options)
            if planned.is_optional and step.matching == previous:
                self._chain.remove(planned)
                continue
            self._done.append(step)
            if step.matching is None:
                proved = step.solution is not None and step.solution.status == "infeasible"
                return self._result("infeasible" if proved else "unknown")
            control.report(Began(f"checking {planned.name}"))
            self._done[-1] = self._checked(market, planned, step, previous)
        control.report(Began("weighing alternatives"))
        self._advise(control.at_most(seconds(self._options["check_time"])))
        control.report(Began("verifying"))
        return self._result("done", self._certified(checks))

    def _checked(self, market: AnyMarket, planned: Planned, step: Step, previous: Matching | None) -> Step:
        assert step.matching is not None
        proved = step.solution is None or step.solution.status == "optimal"
        earlier = self._chain[: len(self._done) - 1]
        outcome = StepOutcome(market, planned.options, step.matching, previous, proved, earlier)
        self._outcomes.append(outcome)
        certificates = kept_promises(planned.recipe, outcome, self._options["check_time"])
        broken = (
            f"This result breaks the step's guarantee, so do not use it. {name}: {check.message}"
            for name, check in certificates.items()
            if check.holds is False
        )
        notes = *planned.recipe.remarks(outcome), *demands_missed(outcome, self._demanding), *broken
        return dataclasses.replace(step, certificates=certificates, notes=notes)

    def _advise(self, control: Control) -> None:
        last = self._outcomes[-1].matching
        for index, (planned, outcome) in enumerate(zip(self._chain, self._outcomes, strict=True)):
            notes = *self._done[index].notes, *planned.recipe.advice(outcome, last, control)
            if planned is self._chain[-1] and "fill" in steps_for(self._market):
                notes += tuple(room_unused(outcome.core.judging(last), outcome.core.assignment(last)))
            self._done[index] = dataclasses.replace(self._done[index], notes=notes)

    def _certified(self, names: list[CheckName]) -> Certificates:
        """The final checks. Those that the last step has been through already are not repeated."""
        last = self._done[-1]
        endowment = self._result("done").endowment
        assert last.matching is not None
        known = {name: check for name, check in last.certificates.items() if name != "individually_rational"}
        known = known if self._outcomes[-1].market is self._market else {}
        start = endowment if checklist_of(self._market).compares_with_start else None
        missing = [name for name in names if name not in known]
        known |= verify(self._market, last.matching, start, missing, time_limit=self._options["check_time"])
        return Certificates({name: known[name] for name in names})

    def interrupted(self, interrupt: KeyboardInterrupt) -> Run:
        unfinished = self._chain[len(self._done) :]
        if unfinished and isinstance(interrupt, Interrupted) and interrupt.solution.matching is not None:
            self._done.append(_step(self._market, unfinished[0], interrupt.solution, self._latest, 0.0))
        if not self._done or self._latest is None:
            return self._result("interrupted")
        return self._result("interrupted", verify(self._market, self._latest, checks=["feasible"]))


def perform(market: AnyMarket, planned: Planned, previous: Matching | None, settings: Options) -> Step:
    """One step with its figures, not yet checked against its promises."""
    began = time.perf_counter()
    with contextlib.ExitStack() as stack:
        if "keep" in planned.options:  # who has gone since is among the step's notes
            stack.enter_context(warnings.catch_warnings(action="ignore", category=GoneSince))
        result = planned(market, previous, settings)
    return _step(market, planned, result, previous, time.perf_counter() - began)


def _step(
    market: AnyMarket, planned: Planned, result: Matching | Solution, previous: Matching | None, taken: float
) -> Step:
    solution = result if isinstance(result, Solution) else None
    if solution is not None and solution.matching is None:
        return Step(planned.name, planned.options, None, solution, taken)
    kind = kind_of(market)
    matching = cast(Matching, result if solution is None else solution.matching)
    if planned.own:
        matching = kind.accept(matching, f"the result of {planned.name}", previous)
    return Step(planned.name, planned.options, matching, solution, taken, kind.figures(matching, previous))


def demanding_market(market: AnyMarket, first: Planned) -> AnyMarket:
    """The market with the minimums and group floors of the first step as conditions of its own."""
    given = {name: first.options[name] for name in ("minimums", "group_floors") if first.options.get(name)}
    if first.own or not given or (core := kind_of(market).assignment_core) is None:
        return market
    spec = core.spec
    added = with_arguments(spec, dict.fromkeys(("minimums", "group_floors")) | given, Problems())
    minimums = {
        k: [*spec.minimums.get(k, ()), *added.minimums.get(k, ())] for k in {*spec.minimums, *added.minimums}
    }
    floors = {
        **spec.group_floors,
        **{
            f"{name} (demanded)" if name in spec.group_floors else name: floor
            for name, floor in added.group_floors.items()
        },
    }
    return market_of(dataclasses.replace(spec, minimums=minimums, group_floors=floors))


def market_for(
    planned: Planned, market: AnyMarket, demanding: AnyMarket, start: Matching | None
) -> AnyMarket:
    """The market for a step: `demanding`, if the step can keep its conditions and its start meets them."""
    if (
        demanding is market
        or start is None
        or not planned.recipe.keeps_conditions(core := core_of(demanding))
    ):
        return market
    assignment = core.assignment(start)
    return market if any(each.broken(assignment) for each in core.conditions) else demanding


def with_kept_pinned(market: AnyMarket, first: Planned, result: Matching | None) -> AnyMarket:
    """After a step that kept an earlier matching, pin those who stayed, so that only the others may trade."""
    core = kind_of(market).assignment_core
    if first.own or first.options.get("keep") is None or result is None or core is None:
        return market
    places = Earlier(core, first.options["keep"], "keep").places
    stayed = np.flatnonzero((places == core.assignment(result)) & (places != UNPLACED)).tolist()
    pinned = {**core.spec.pinned, **{family: int(places[family]) for family in stayed}}
    return market_of(dataclasses.replace(core.spec, pinned=dict(sorted(pinned.items()))))
