"""The placement with the highest total score (Delacretaz, Kominers and Teytelboym 2016, Section 4)."""

import dataclasses
import os
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from knapmatch.model.basics.choices import ObjectiveName, Requirement
from knapmatch.model.basics.numbers import flag, real_number, seconds, whole_number
from knapmatch.model.basics.types import AnyId, Given, LocalityId, Places
from knapmatch.model.basics.wording import quote
from knapmatch.model.building.quantities import vector
from knapmatch.model.changes import Earlier, GoneSince
from knapmatch.model.errors import InputError, Problems, choose, refusal
from knapmatch.model.honouring import core_keeping, unconditional_core
from knapmatch.model.indexed.core import Core
from knapmatch.model.indexed.solving import allowed_pairs, solver_errors
from knapmatch.model.market import Market, several_of
from knapmatch.model.results.solution import Solution
from knapmatch.optimisation.among_all import AmongAll
from knapmatch.optimisation.among_several import AmongSeveral, Evenness, GivenUp
from knapmatch.optimisation.demands import Guarantee, parse_demands
from knapmatch.optimisation.joint import searched_jointly
from knapmatch.optimisation.keeping import Kept, Moves
from knapmatch.optimisation.objective import Objective
from knapmatch.optimisation.objectives import parse_objectives
from knapmatch.optimisation.stages import solve_in_stages
from knapmatch.optimisation.sums import Priced, Score
from knapmatch.optimisation.worst_rank import WorstRank
from knapmatch_solvers import backends
from knapmatch_solvers.control import Bounds, Control, Listener, Update
from knapmatch_solvers.formulation import formulate
from knapmatch_solvers.problem import Problem
from knapmatch_solvers.rows import RowUnlessEmpty

_ONLY_LISTED = "Each family may go only to a locality in its own list, and the rest is said of those."


def optimise(
    market: Market,
    objective: ObjectiveName | Sequence[ObjectiveName] = "score",
    *,
    gap: float = 1e-4,
    time_limit: float | None = 60,
    solver: str = "auto",
    place_all: bool = False,
    minimums: Mapping[LocalityId, Given] | None = None,
    group_floors: Mapping[AnyId, Mapping[str, Given]] | None = None,
    keep: Places | None = None,
    max_moves: int | None = None,
    room_prices: Mapping[LocalityId, Given] | None = None,
    listed_only: bool = False,
    require: Requirement | None = None,
    export: str | os.PathLike[str] | None = None,
    progress: Callable[[float | None, float], None] | None = None,
    **other_demands: Given,
) -> Solution:
    """Solve the 0-1 multiple multidimensional knapsack problem.

    Parameters
    ----------
    market
        A `Market`. If it has ``places``, they are shared out evenly first; see ``docs/places.md``.
    objective
        ``"score"``, ``"people"``, ``"families"``, or a list of them taken in order. The solution's
        figures are those of the last; ``stages`` has them all. ``"cost"``, ``"rank"`` (the sum of ranks) and
        ``"worst_rank"`` are minimised. The cheapest placement is to place nobody, so ``"people"`` is put
        before ``"cost"`` or ``"worst_rank"`` at the head of a list, and before ``"rank"`` alone. With a
        rank among the objectives, only listed localities are used.
    gap, time_limit
        Stop once the objective is proved within this share of the best, or after these seconds.
    solver
        ``"auto"`` is the fast path. ``"highs"``, ``"scip"``, ``"cp-sat"``, ``"cbc"`` or another of
        PuLP's solvers is handed the whole model.
    place_all
        Every family must be placed, in all its places.
    minimums
        The least that each locality must take: a number of people, or one for each dimension.
    group_floors
        As for a `Market`. Like `minimums`, they hold beside the market's own conditions.
    keep, max_moves
        An earlier matching to change as little as possible. First, as few as possible lose their place;
        then as few as possible change locality; then the objective. With `max_moves`, up to that many in
        all may change locality for the objective's sake. Families that have left are ignored, with a warning.
    room_prices
        From locality to a price for a unit of each dimension, which is taken off the scores.
    listed_only
        Use only localities that the family lists. Trading afterwards is then not strategy-proof.
    require
        ``"stable"``, ``"envy_free"`` or ``"weakly_envy_free"``. Implies `listed_only`.
    export
        Also write the model to this ``.lp`` or ``.mps`` file.
    progress
        Called now and then with the best objective so far, and the bound.
    **other_demands
        Those that have been added to the package; see ``docs/architecture.md``.

    Returns
    -------
    Solution
        When the demands cannot be met, its status is ``"infeasible"``, and ``conflict`` names families
        and localities.

    Raises
    ------
    InputError
        For a bad option, a market that lacks the data for it, or a solver that is not installed.
    KeyboardInterrupt
        On Ctrl-C. Its ``solution`` is the best found until then.

    Examples
    --------
    >>> import knapmatch as km
    >>> market = km.Market({"a": 2, "b": 1}, {"S": 2}, scores={"a": {"S": 0.5}, "b": {"S": 0.8}})
    >>> best = km.optimise(market)
    >>> best.matching, best.objective, best.status
    (Matching({'a': None, 'b': 'S'}), 0.8, 'optimal')
    """
    began = time.monotonic()
    several = several_of(market)
    core = several.core if several else core_keeping(market, "optimise", keeps=["guaranteed"])
    control = Control(seconds(time_limit), progress and _bounds_to(progress))
    objectives = parse_objectives(core, objective)
    gap = real_number("gap", gap, 0)
    moves = _moves_allowed(keep, max_moves)
    objectives = [*([] if several else _keeping(core, keep, moves)), *_priced(core, objectives, room_prices)]
    demands = parse_demands(
        core, {"minimums": minimums, "group_floors": group_floors, "place_all": place_all, **other_demands}
    )
    demands += [
        Guarantee(core.spec, family) for family in core.spec.guaranteed if family not in core.spec.pinned
    ]
    if not isinstance(solver, str):
        raise InputError(f"solver must be a name, not {quote(solver)}")
    if flag("listed_only", listed_only) or require is not None:
        core.require_preferences("optimise with listed_only or require")
    if several:
        for option in (name for name, value in {"require": require, "export": export}.items() if value):
            cure = "leave it out" + "; da gives a stable matching" * (option == "require")
            raise refusal(None, f"optimise with {option} cannot honour this market's places", cure=cure)
        listed_only = listed_only or any(each.is_listed_only for each in objectives)
        with solver_errors():
            if solver != "auto":
                backends.require(solver)
            kept = [] if keep is None else [GivenUp(several, keep, moves)]
            objectives = [Evenness(core), *kept, *objectives]
            among = AmongSeveral(several, listed_only, objectives, [*demands, *core.conditions], gap, solver)
            rechecked = [
                demand for demand in demands if not demand.must_place
            ]  # `matching` checks the others
            return _among(
                solve_in_stages(among.matching, among, objectives, rechecked, gap, control), listed_only
            )
    if require is not None:
        from knapmatch.optimisation.among_fair import REQUIREMENTS, AmongFair

        unconditional_core(market, "optimise with require", keeps=["guaranteed"])
        if any(isinstance(each, WorstRank) for each in objectives):
            raise refusal(None, "require cannot be given with the objective worst_rank", cure="use rank")
        if backends.canonical(solver) not in ("auto", "cp-sat") or export is not None:
            raise refusal(None, "require has a search of its own", cure="leave out solver and export")
        fair = AmongFair(core, choose("require", require, REQUIREMENTS), demands, gap)
        return solve_in_stages(core.matching, fair, objectives, demands, gap, control)

    objectives = searched_jointly(objectives)
    listed_only = listed_only or any(each.is_listed_only for each in objectives)
    with solver_errors():
        if solver != "auto":
            backends.require(solver)
        pairs = allowed_pairs(core, listed_only)
        searcher = AmongAll(core, pairs, objectives, [*demands, *core.conditions], gap, solver)
        if export is not None:
            _export(core, searcher.problem(objectives[0]), objectives, Path(export))
    # Reading the result back takes a little less time than setting the problem up.
    searching = control.at_most(control.left - (time.monotonic() - began) / 2)
    return _among(solve_in_stages(core.matching, searcher, objectives, demands, gap, searching), listed_only)


def _among(solution: Solution, listed_only: bool) -> Solution:
    """A reason for there being no matching must say if it holds only of the listed pairs."""
    if listed_only and solution.status == "infeasible":
        return dataclasses.replace(solution, reason=f"{_ONLY_LISTED} {solution.reason}")
    return solution


def _moves_allowed(keep: Places | None, max_moves: object) -> int | None:
    if keep is None and max_moves is not None:
        cause = "it counts moves from an earlier matching"
        raise refusal("max_moves", cause, "missing", cure="give one to keep")
    return None if max_moves is None else whole_number("max_moves", max_moves)


def _keeping(core: Core, keep: Places | None, allowed: int | None) -> list[Objective]:
    if keep is None:
        return []
    earlier = Earlier(core, keep, "keep")
    if notes := earlier.notes():
        warnings.warn(" ".join(notes), GoneSince, stacklevel=3)
    moves = Moves(core, earlier.places, allowed)
    return [Kept(moves), moves]


def _priced(core: Core, objectives: list[Objective], given: Given) -> list[Objective]:
    if given is None:
        return objectives
    if not any(isinstance(each, Score) for each in objectives):
        raise refusal("room_prices", "they are taken off the score, which is not among the objectives")
    prices = np.zeros(core.space.capacities.shape)
    problems = Problems()
    for locality, where, row in core.spec.localities.entries(given, "room_prices", problems):
        prices[locality] = [
            float(part or 0) for part in vector(row, core.spec.dimensions, where, problems, blanks=True)
        ]
    problems.check()
    return [Priced(core, prices) if isinstance(each, Score) else each for each in objectives]


def _bounds_to(progress: Callable[[float | None, float], None]) -> Listener:
    def listen(update: Update) -> None:
        if isinstance(update, Bounds):
            progress(update.best, update.bound)

    return listen


def _export(core: Core, problem: Problem, objectives: list[Objective], path: Path) -> None:
    """Columns are named ``x_<row>_<row>``, by the family's and the locality's rows counted from 1."""
    if path.suffix.lower() not in (".lp", ".mps"):
        raise refusal("export", f"{path} must end in .lp or .mps")
    if len(objectives) > 1 or core.spec.constraints:
        raise refusal("export", "a model file can hold neither a list of objectives nor a Python predicate")
    if not path.parent.is_dir():
        raise refusal("export", f"the folder {path.parent} does not exist")
    rows = np.argsort(core.spec.families.given)[problem.family] + 1
    columns = np.argsort(core.spec.localities.given)[problem.locality] + 1
    names = [f"x_{row}_{column}" for row, column in zip(rows.tolist(), columns.tolist(), strict=True)]
    if any(isinstance(row, RowUnlessEmpty) for row in problem.rows):
        raise refusal("export", "a model file cannot hold closed_or_at_least")
    program = formulate(problem, digits=None)
    backends.export(program, str(path.resolve()), names)
