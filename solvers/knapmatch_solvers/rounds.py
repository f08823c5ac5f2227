"""The compiled search: rounds of growing length, on two cores.

One lane only anneals. The other lowers the knapsack bound, hands what is still in doubt to a solver
once that is little enough, and otherwise anneals too. Work is counted, not timed, and the second lane
takes the first one's results round by round, however far ahead that one is. So the result is the same
every time, until the deadline comes near: then each lane spends what is left on one last run.
"""

import contextlib
import itertools
import math
import queue
import time
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

from knapmatch_solvers.bounds.knapsack_bound import KnapsackBound, has_knapsacks
from knapmatch_solvers.bounds.prices import Prices
from knapmatch_solvers.bounds.pricing import with_spanning_rows_dearer
from knapmatch_solvers.closing import Closing
from knapmatch_solvers.control import Control
from knapmatch_solvers.heuristics.annealing import Cooling, Pool, Schedule
from knapmatch_solvers.heuristics.neighbourhoods import improve_by_neighbourhoods
from knapmatch_solvers.problem import Problem
from knapmatch_solvers.program import Choice
from knapmatch_solvers.record import Record


@dataclass(frozen=True)
class RoundTuning:
    """How the work is shared out among the rounds."""

    first_proposals: int = 800  # for each family in the first round; more gives a better first run, later
    least_proposals: int = 1_000_000  # in that round; more lengthens it in small problems
    growth: int = 4  # of the work, from round to round; more means fewer and longer rounds
    last_round: float = 0.3  # a round that needs this share of the time left takes it all; more delays that
    # Steps between two looks at all pairs, and looks in a round. More lowers the bound, and anneals less.
    bound_steps: tuple[int, int] = (40, 3)
    bound_share: float = 0.5  # of the time left, that a round's bound may take; more leaves less to anneal
    in_doubt: int = 2500  # pairs that a solver is first given, doubling each round; more calls it sooner
    nodes: int = 1000  # that it may use then; more proves more, and wastes more where it fails
    # Under a row that spans the problem:
    least_spanned: int = 6_000_000  # in place of `least_proposals`, since short runs then often fail
    dearer: float = 4  # times its price, in the second lane; more meets it sooner, and at a greater cost
    repricing_share: float = 0.25  # of the time, at most, for the other prices to follow; more refines them
    small_cores: tuple[int, ...] = (300, 600)  # spare options in a solver's first cores; more is slower
    small_nodes: int = 200  # that it may use on each; more finds more there, and takes longer
    # One for each lane.
    schedules: tuple[Schedule, ...] = (
        Schedule(),
        Schedule(hottest=0.4, coldest=0.08, toll=3.5, first_broken=0.22),
    )


TUNING = RoundTuning()
_MOST_RESCALING = 10  # times the first guess at the gap, that a run's scale may be; more allows hotter runs
_WORTH_SHARPENING = 4  # times a solver's pairs, up to which knapsacks try to rule some out; more tries sooner
_MOST_NODE_GROWTHS = 10  # rounds after which a solver's limit on nodes stops growing
_SPELL = 0.05  # seconds of waiting between two looks at the time


class _Lane:
    """Annealing runs, each from the best that the lane knows, at the temperatures that its gap suggests."""

    def __init__(self, problem: Problem, pool: Pool, start: Choice, number: int) -> None:
        self._problem = problem
        self._pool = pool
        self._number = number
        self._best = start
        self._total = -math.inf
        self._has_found = False  # until then, its best may be a poor start, whose gap says nothing
        self._pace = math.inf  # proposals a second
        self.is_done = False

    def learn(self, choice: Choice | None) -> None:
        """Start later runs from this choice, if it is the best that the lane has seen."""
        if choice is not None and (total := self._problem.total(choice)) > self._total:
            self._best = choice
            self._total = total

    def anneal(self, round_number: int, control: Control) -> Choice | None:
        """Make one round's run. Return its best choice that broke no limit, if it had one."""
        pool = self._pool
        began = time.monotonic()
        least = TUNING.least_spanned if self._problem.is_spanning.any() else TUNING.least_proposals
        first_proposals = max(TUNING.first_proposals * len(self._best), least)
        proposals = first_proposals * TUNING.growth**round_number
        self.is_done = proposals / self._pace >= TUNING.last_round * control.left
        scale = pool.first_scale
        if self._has_found:
            scale = min(max(pool.gap_for_each_limit(self._best), pool.smallest), _MOST_RESCALING * scale)
        seed = 2 * round_number + self._number
        run = Cooling(pool, self._best, scale, TUNING.schedules[self._number], seed)
        choice = run.run(proposals, control, filling=self.is_done).choice
        self._pace = proposals / max(time.monotonic() - began, 1e-6)
        self._has_found |= choice is not None
        self.learn(choice)
        return choice


class Rounds:
    """Improves a record's choice and its bound in two lanes, starting from its best or from `first`."""

    def __init__(self, record: Record, prices: Prices, closing: Closing, first: Choice) -> None:
        self._record = record
        self._prices = prices
        self._closing = closing
        self._start = first if record.choice is None else record.choice
        self._pool = Pool(record.problem, prices, self._start)
        self._is_understood = False  # has annealing, which knows rules only as rows, kept to them?
        self._small_cores_pay = True  # until the largest of a round finds nothing
        self._knapsacks: KnapsackBound | None = None
        self._found: queue.SimpleQueue[Choice | None] = queue.SimpleQueue()  # by the first lane, in order

    def run(self, control: Control) -> None:
        """Search until the record is settled or the time is up."""
        beside = control.at_most(math.inf)
        with ThreadPoolExecutor(1) as threads:
            first_lane = threads.submit(self._only_anneal, beside)
            try:
                self._lead(first_lane, control)
            finally:
                beside.end_now()
                first_lane.exception()
                while not self._record.settled and not self._found.empty():
                    self._offer(self._found.get())
        if not self._record.settled:
            first_lane.result()

    def _only_anneal(self, control: Control) -> None:
        lane = _Lane(self._record.problem, self._pool, self._start, 0)
        for number in itertools.count():
            if lane.is_done or not control.left:
                return
            self._found.put(lane.anneal(number, control))

    def _offer(self, choice: Choice | None) -> None:
        if choice is not None:
            self._record.offer(choice)
            self._is_understood |= self._record.total >= self._record.problem.total(choice)

    def _lead(self, first_lane: Future[None], control: Control) -> None:
        """Run the second lane, which alone writes to the record."""
        record = self._record
        lane = _Lane(record.problem, self._second_pool(control), self._start, 1)
        for number in itertools.count():
            is_first = number == 0
            if is_first:
                if not record.settled:
                    self._offer(lane.anneal(number, control))
            else:
                self._lower_bound(control)
                if not record.settled and not self._tried_solver(number, control):
                    lane.learn(record.choice)
                    self._offer(lane.anneal(number, control))
            self._take_next_result(first_lane, control)
            if is_first and record.problem.rules and not self._is_understood and not record.settled:
                improve_by_neighbourhoods(record, self._prices, self._start, control)
            is_endless = record.failure is not None and control.left == math.inf  # no proof would come
            if record.settled or not control.left or is_endless or not (is_first or record.wants_proof):
                return

    def _second_pool(self, control: Control) -> Pool:
        """Return the second lane's options, at prices by which it looks harder to meet a spanning row.

        Near the most that such a row can reach, its price in the linear program is far too low for whole
        families. Elsewhere that price is right, and the first lane keeps it.
        """
        problem = self._record.problem
        if not problem.is_spanning.any():
            return self._pool
        pricing = control.share(TUNING.repricing_share)
        return Pool(
            problem, with_spanning_rows_dearer(problem, self._prices, TUNING.dearer, pricing), self._start
        )

    def _take_next_result(self, first_lane: Future[None], control: Control) -> None:
        """Wait for the first lane's next choice, for as long as it could still come and matter."""
        while not self._record.settled:
            with contextlib.suppress(queue.Empty):
                self._offer(self._found.get(timeout=_SPELL))
                return
            if not control.left or first_lane.done():
                return

    def _lower_bound(self, control: Control) -> None:
        record = self._record
        if record.choice is None or not has_knapsacks(record.problem, self._prices):
            return
        if self._knapsacks is None:
            self._knapsacks = KnapsackBound(record.problem, self._prices, record.total, control)
        steps, looks = TUNING.bound_steps
        control = control.share(TUNING.bound_share)
        for _ in range(looks):
            if self._knapsacks.is_spent or record.settled or not control.left:
                return
            self._knapsacks.lower(steps, record.total, record.worth_having, control)
            record.prove(self._knapsacks.proved())

    def _tried_solver(self, number: int, control: Control) -> bool:
        """Hand the pairs in doubt to a solver if they are few enough, and tell whether they were."""
        record = self._record
        closing = self._closing
        most = TUNING.in_doubt * 2 ** (number - 1)
        if self._knapsacks is not None and closing.in_doubt() <= _WORTH_SHARPENING * most:
            closing.regrets = self._knapsacks.regrets(record.worth_having)
        is_spanned = bool(record.problem.is_spanning.any())
        if is_spanned and closing.in_doubt() <= _WORTH_SHARPENING * most:
            self._solve_small_cores(number, control)
        if not record.wants_proof:
            return False
        if closing.in_doubt() > most:
            return False
        closing.nodes = TUNING.nodes * TUNING.growth ** min(number - 1, _MOST_NODE_GROWTHS)
        closing.only_proof = not is_spanned
        closing.close(control)
        return True

    def _solve_small_cores(self, number: int, control: Control) -> None:
        """Annealing seldom meets a spanning row exactly. A solver does, on the few pairs of least regret."""
        closing = self._closing
        closing.nodes = TUNING.small_nodes
        closing.only_proof = False
        for size in TUNING.small_cores:
            before = self._record.total
            if self._small_cores_pay and (limit := closing.limit_for(size * number)) < closing.needed:
                closing.solve(limit, control)
                self._small_cores_pay = self._record.total > before or size < max(TUNING.small_cores)
