"""What every condition gives: its rows to a solver, its exact recheck, and its sentence."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Protocol

from knapmatch.model.basics.types import Assignment, Indices, Values
from knapmatch.model.conditions.pairs import Pairs
from knapmatch.model.matching import Move
from knapmatch_solvers.rows import Row

Scorer = Callable[[Indices, Indices], Values]  # the scores of allowed pairs


class Watch(Protocol):
    """Follows a matching that meets a condition, as families move."""

    def allows(self, moves: Sequence[Move]) -> bool:
        """Say whether the condition would still be met after these moves, made together."""

    def follow(self, moves: Sequence[Move]) -> None:
        """Take note that these moves have been made."""


class Condition(ABC):
    """One thing that a matching must do, small enough to be named as part of a conflict."""

    aim = "meet"  # with `subject`, it completes "It is impossible to ..."
    subject = "the condition"
    families: Sequence[int] = ()  # those that it is about
    localities: Sequence[int] = ()
    must_place: Sequence[int] = ()  # these need no row
    linked: Sequence[int] = ()  # unpinned families that its rows keep at one locality

    @abstractmethod
    def rows(self, pairs: Pairs) -> list[Row]:
        """Return rows that a choice of pairs meets exactly when, with the pins, it meets the condition."""

    @abstractmethod
    def broken(self, assignment: Assignment) -> str | None:
        """A sentence on how an assignment breaks the condition, if it does.

        Where families take several places, it is given several assignments, one below the other.
        """


class MarketCondition(Condition):
    """A condition stated in a market. Only moves of its `families` or at its `localities` break it."""

    @abstractmethod
    def watch(self, assignment: Assignment) -> Watch:
        """Start to follow moves from an assignment that meets the condition."""

    @abstractmethod
    def standing(self, assignment: Assignment) -> str:
        """Say in a sentence what the condition asks, with the assignment's figures if it has any."""

    def doubt(self) -> str | None:
        """A sentence, if the pins or the capacities alone show that it cannot be met as it was meant."""
        return None
