"""What a search among all feasible matchings knows, as it goes from one objective to the next."""

from dataclasses import dataclass, field

from knapmatch.model.basics.types import Assignment, Indices, Values
from knapmatch.optimisation.feasible_set import FeasibleSet
from knapmatch_solvers.precision import Proof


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
