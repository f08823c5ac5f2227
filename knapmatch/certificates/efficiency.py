"""Checks that no better matching exists. The assignment must be feasible."""

from functools import cached_property

import numpy as np

from knapmatch.certificates.chains import find_chain, find_cycle
from knapmatch.certificates.fairness import partially_stable
from knapmatch.model.basics.types import Assignment, Mask
from knapmatch.model.basics.wording import count, some
from knapmatch.model.check import UNDECIDED, Check, Witness
from knapmatch.model.indexed.core import Core
from knapmatch.optimisation.no_worse import improvement, open_options
from knapmatch.stability.partial import partially_stable_improvement
from knapmatch_solvers.control import Control, OutOfTime
from knapmatch_solvers.record import ANY_GAP

# The shares of the time left that two searches get. If one is raised, the checks after it get less.
_CHAIN_SHARE = 0.4
_PARETO_SHARE = 0.7


class Efficiency:
    """The three checks of efficiency on one assignment. They share the search for a chain."""

    def __init__(self, core: Core, assignment: Assignment, control: Control) -> None:
        self._core = core
        self._assignment = assignment
        self._control = control
        self._cycles_suffice = core.space.unit_sizes and core.strict_preferences

    @cached_property
    def _chain(self) -> list[int] | None:
        """An improving chain. It is empty if there is none, and None if that is not known."""
        if self._core.conditions:  # a chain may break them
            return None
        try:
            return find_chain(self._core, self._assignment, self._control.share(_CHAIN_SHARE))
        except OutOfTime:
            return None

    def chain_efficient(self) -> Check:
        """Check that no chain of moves helps everyone in it."""
        if self._chain is None:
            return UNDECIDED
        if not self._chain:
            return Check(True, "No chain of moves helps everyone in it.")
        choices = self._core.choices
        spec = self._core.spec
        steps: list[Witness] = [
            {
                "family": spec.families[choices.family[entry]],
                "locality": spec.localities[choices.locality[entry]],
            }
            for entry in self._chain
        ]
        moves = some("{family} to {locality}".format(**step) for step in steps)
        return Check(False, f"These moves fit together and help everyone who moves: {moves}.", steps)

    def pareto_efficient(self) -> Check:
        """Check that no feasible matching is better for some family and worse for none."""
        if self._chain:
            return self._beaten_by(self._after(self._chain), "Another matching")
        if not (self._cycles_suffice and self._chain is not None):
            control = self._control.share(_PARETO_SHARE)
            better, proved = improvement(self._core, self._assignment, None, ANY_GAP, control)
            if better is not None:
                return self._beaten_by(better, "Another matching")
            if not proved:
                return UNDECIDED
        unless = " or a condition is broken" if self._core.conditions else ""
        return Check(True, f"No family can gain unless another loses{unless}.")

    def constrained_efficient(self) -> Check:
        """Check that it is partially stable, and that no such matching beats it. May raise `OutOfTime`."""
        core = self._core
        assignment = self._assignment
        if not (stability := partially_stable(core, assignment)):
            return Check(False, f"It does not keep to the priorities: {stability.message}", stability.witness)
        better = None
        if self._cycles_suffice:
            cycle = find_cycle(core, assignment, self._eligible(), self._control)
            better = self._after(cycle) if cycle else None
        elif len(options := open_options(core, assignment, self._control)):
            better = partially_stable_improvement(core, assignment, options, self._control)
        if better is None:
            return Check(True, "No matching within the priorities helps some family and harms none.")
        return self._beaten_by(better, "Another matching within the priorities")

    def _eligible(self) -> Mask:
        """The entries wanted by a family that every higher family wanting them allows to go ahead."""
        choices = self._core.choices
        desired = self._core.desired(self._assignment)
        cutoff = np.full(self._core.m, np.iinfo(np.int64).max)
        np.minimum.at(cutoff, choices.locality[desired], self._core.entry_reach[desired])
        return np.asarray(desired & (choices.tier <= cutoff[choices.locality]))

    def _after(self, entries: list[int]) -> Assignment:
        better = self._assignment.copy()
        better[self._core.choices.family[entries]] = self._core.choices.locality[entries]
        return better

    def _beaten_by(self, better: Assignment, which: str) -> Check:
        core = self._core
        gainers = np.flatnonzero(core.levels(better) < core.levels(self._assignment))
        moves = some((f"{core.spec.families[f]} to {core.spec.localities[better[f]]}" for f in gainers), 4)
        message = f"{which} is better for {count(len(gainers), 'family')} and worse for none: {moves}."
        return Check(False, message, core.matching(better))
