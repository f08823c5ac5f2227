"""What every condition gives: its rows to a solver, its exact recheck, and its sentence."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from knapmatch.model.lists import Array
from knapmatch.model.pairs import Pairs
from knapmatch_solvers.rows import Row


class Condition(ABC):
    """One thing that a matching must do, small enough to be named as part of a conflict."""

    aim = "meet"  # with `subject`, it completes "It is impossible to ..."
    subject = "the condition"
    families: Sequence[int] = ()  # those that it is about
    localities: Sequence[int] = ()
    must_place: Sequence[int] = ()  # these need no row

    @abstractmethod
    def rows(self, pairs: Pairs) -> list[Row]:
        """Rows that a choice among these pairs meets just if, with the pins, it meets the condition."""

    @abstractmethod
    def broken(self, assignment: Array) -> str | None:
        """A sentence on how an assignment breaks the condition, if it does."""
