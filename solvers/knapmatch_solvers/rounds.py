"""The compiled search: rounds of growing length, on two cores.

One lane only searches. The other lowers the knapsack bound, hands what is still in doubt to a solver
once that is little enough, and otherwise searches too. A lane anneals, unless repairing has done better.

Work is counted, not timed, and the second lane takes the first one's results round by round, however far
ahead that one is. So the result is the same every time, with two exceptions. When the deadline comes near,
each lane spends what is left on one last run. And a repair that meets the bound ends the other lane's work.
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
from knapmatch_solvers.compiled.loading import kernels_ready
from knapmatch_solvers.control import Control
from knapmatch_solvers.heuristics.annealing import Cooling, Pool, Schedule
from knapmatch_solvers.heuristics.neighbourhoods import improve_by_neighbourhoods
from knapmatch_solvers.heuristics.repairing import Repairs, needs_repair
from knapmatch_solvers.program import Choice
from knapmatch_solvers.record import Record


@dataclass(frozen=True)
class RoundTuning:
    """How the work is shared out among the rounds."""

    first_proposals: int = 800  # for each family in the first round; more gives a better first run, later
    least_proposals: int = 1_000_000  # in that round; more lengthens it in small problems
    repair_rate: int = 2  # work in a repair, for each proposal of annealing; more makes those rounds longer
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
    """Runs of annealing or repairing, each from the best choice that the lane knows."""

    def __init__(
        self, record: Record, pool: Pool, start: Choice, number: int, repairs: Repairs | None
    ) -> None:
        """It makes any `repairs` instead, unless values differ by locality and annealing beats them."""
        self._record = record
        self._problem = record.problem
        self._pool = pool
        self._number = number
        self._best = start
        self._total = -math.inf
        self._repairs = repairs
        self._has_found = False  # until then, its best may be a poor start, whose gap says nothing
        self._pace = math.inf  # proposals a second
        self.is_done = False
        if repairs is not None and not self._problem.shortfall(start):
            self.learn(start)

    @property
    def is_repairing(self) -> bool:
        """Whether the lane's later runs are repairs."""
        return self._repairs is not None

    def learn(self, choice: Choice | None) -> None:
        """Start later runs from this choice, if it is the best that the lane has seen."""
        if choice is not None and (total := self._problem.total(choice)) > self._total:
            self._best = choice
            self._total = total

    def search(self, round_number: int, control: Control) -> Choice | None:
        """Make one round's run. Return its best choice that broke no limit, if it had one."""
        before = self._total
        if self._repairs is not None and round_number:
            work = TUNING.repair_rate * self._proposals(round_number)
            choice = self._repairs.improved(self._best, work, 2 * round_number + self._number, control)
            self.learn(choice)
        else:
            choice = self.anneal(round_number, control)
        if self._repairs is not None and self._total > -math.inf and not self._problem.is_indifferent:
            has_annealing_won = not round_number and self._total > before
            if has_annealing_won or not self._repairs.suits_values:
                self._repairs = None
        return choice

    def _proposals(self, round_number: int) -> int:
        least = TUNING.least_spanned if self._problem.is_spanning.any() else TUNING.least_proposals
        return int(max(TUNING.first_proposals * len(self._best), least) * TUNING.growth**round_number)

    def anneal(self, round_number: int, control: Control) -> Choice | None:
        """Make one run, at the temperatures that the lane's gap suggests."""
        pool = self._pool
        began = time.monotonic()
        proposals = self._proposals(round_number)
        self.is_done = proposals / self._pace >= TUNING.last_round * control.left
        scale = pool.first_scale
        if self._has_found:
            scale = min(max(pool.gap_for_each_limit(self._best), pool.smallest), _MOST_RESCALING * scale)
        seed = 2 * round_number + self._number
        run = Cooling(pool, self._best, scale, TUNING.schedules[self._number], seed)
        is_enough = self._record.would_settle if self.is_done else None
        choice = run.run(proposals, control, filling=self.is_done, is_enough=is_enough).choice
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
        self._first = first
        self._start = first if record.choice is None else record.choice
        self._repairs: Repairs | None = None  # if the trouble is who fits
        self._is_first_unmended = False  # then the first lane goes on mending it, as it promises more
        self._is_understood = False  # has annealing, which knows rules only as rows, kept to them?
        self._small_cores_pay = True  # until the largest of a round finds nothing
        self._knapsacks: KnapsackBound | None = None
        self._found: queue.SimpleQueue[Choice | None] = queue.SimpleQueue()  # by the first lane, in order

    def run(self, control: Control) -> None:
        """Search until the record is settled or the time is up."""
        self._repair_briefly(control)
        if self._record.settled:
            return
        both = control.at_most(math.inf)
        pool = Pool(self._record.problem, self._prices, self._start)
        with ThreadPoolExecutor(1) as threads:
            first_lane = threads.submit(self._only_search, self._lane(pool, 0), both)
            try:
                self._lead(self._lane(self._second_pool(pool, control), 1), first_lane, both)
            finally:
                both.end_now()
                first_lane.exception()
                while not self._record.settled and not self._found.empty():
                    self._offer(self._found.get())
        if not self._record.settled:
            first_lane.result()

    def _repair_briefly(self, control: Control) -> None:
        """Where annealing is known to be weak, begin with a repair."""
        record = self._record
        problem = record.problem
        # The greedy choice follows the prices, so once mended it may beat one that was made for another aim.
        is_promising = problem.has_varied_sizes and problem.potential(self._first) > record.total
        known = None if is_promising else record.choice
        if not needs_repair(problem, self._prices, known) or not kernels_ready(control, "repair"):
            return
        self._repairs = Repairs(problem, self._prices)
        if problem.is_indifferent or problem.has_varied_sizes:
            before = record.total
            self._repairs.begin(record, self._first if known is None else known, control)
            self._start = self._start if record.choice is None else record.choice
            self._is_first_unmended = is_promising and record.total == before and not problem.rows

    def _lane(self, pool: Pool, number: int) -> _Lane:
        """The second lane repairs only if everyone might fit, since prices then say least."""
        repairs = self._repairs
        may_repair = repairs is not None and (number == 0 or self._record.problem.has_room_in_all)
        start = self._first if self._is_first_unmended and number == 0 else self._start
        return _Lane(self._record, pool, start, number, repairs if may_repair else None)

    def _only_search(self, lane: _Lane, control: Control) -> None:
        for number in itertools.count():
            if lane.is_done or not control.left:
                return
            choice = lane.search(number, control)
            self._found.put(choice)
            if (lane.is_done or (number and lane.is_repairing)) and self._record.would_settle(choice):
                control.end_now()

    def _offer(self, choice: Choice | None) -> None:
        if choice is not None:
            self._record.offer(choice)
            self._is_understood |= self._record.total >= self._record.problem.total(choice)

    def _lead(self, lane: _Lane, first_lane: Future[None], control: Control) -> None:
        """Run the second lane, which alone writes to the record."""
        record = self._record
        for number in itertools.count():
            is_first = number == 0
            if is_first:
                if not record.settled:
                    self._offer(lane.search(number, control))
            else:
                self._lower_bound(control)
                if not record.settled and not self._tried_solver(number, control):
                    lane.learn(record.choice)
                    self._offer(lane.search(number, control))
            self._take_next_result(first_lane, control)
            if is_first and record.problem.rules and not self._is_understood and not record.settled:
                improve_by_neighbourhoods(record, self._prices, self._start, control)
            is_endless = record.failure is not None and control.left == math.inf  # no proof would come
            if record.settled or not control.left or is_endless or not (is_first or record.wants_proof):
                return

    def _second_pool(self, first_pool: Pool, control: Control) -> Pool:
        """Return the second lane's options, at prices by which it looks harder to meet a spanning row.

        Near the most that such a row can reach, its price in the linear program is far too low for whole
        families. Elsewhere that price is right, and the first lane keeps it.
        """
        problem = self._record.problem
        if not problem.is_spanning.any():
            return first_pool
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
