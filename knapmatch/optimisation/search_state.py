"""What a search among all feasible matchings knows, as it goes from one objective to the next."""

from dataclasses import dataclass, field

from knapmatch.model.basics.types import Assignment, Indices, Values
from knapmatch.model.conditions.condition import Condition
from knapmatch.model.indexed.solving import solver_errors
from knapmatch.optimisation.feasible_set import FeasibleSet
from knapmatch_solvers.control import Control
from knapmatch_solvers.precision import Proof
from knapmatch_solvers.program import Status
from knapmatch_solvers.record import ANY_GAP
from knapmatch_solvers.search import search


@dataclass
class SearchState:
    """Each objective reads and updates it. What it holds survives an interrupt."""

    feasible: FeasibleSet  # narrowed after each objective
    gap: float
    solver: str
    guide: Values  # the first objective's worth of each pair, which steers a search for any placement at all
    choice: Indices | None = None  # each family's pair in the best placement so far
    best: Assignment | None = None  # the same placement, by locality
    proof: Proof = field(default_factory=Proof)  # for the latest objective
    bounds: dict[str, float] = field(default_factory=dict)  # proved in advance, for later objectives by name

    def adopt(self, choice: Indices) -> None:
        """Take a choice of pairs as the best placement so far."""
        self.choice = choice
        self.best = self.feasible.assignment(choice)

    def try_for(self, condition: Condition, control: Control) -> Status:
        """Search for any placement that meets one more condition, and adopt it."""
        trial = self.feasible.demanding(condition).record(self.guide, ANY_GAP)
        with solver_errors():
            search(trial, self.solver, control)
        if trial.choice is not None:
            self.adopt(trial.choice)
        return trial.status
