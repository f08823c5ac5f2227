"""Checks that no better matching exists. The assignment must be feasible.

Improving chains (Delacretaz, Kominers and Teytelboym 2020, Definition 1).

An open chain ends with a move into free room, which is a chain by itself. So there is a chain if
room is wasted, or if some cycle through distinct localities is feasible.
"""

from functools import cached_property
from itertools import islice, pairwise

import networkx as nx
import numpy as np

from knapmatch.certificates.fairness import partially_stable, replaceable
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Assignment, Mask
from knapmatch.model.basics.wording import count, some
from knapmatch.model.check import UNDECIDED, Check, Witness
from knapmatch.model.indexed.core import Core
from knapmatch.model.results.blocking import blocking_entries, contests
from knapmatch.optimisation.no_worse import improvement, open_options
from knapmatch.stability.partial import partially_stable_improvement
from knapmatch_solvers.control import Control, OutOfTime
from knapmatch_solvers.record import ANY_GAP

# The shares of the time left that two searches get. If one is raised, the checks after it get less.
_CHAIN_SHARE = 0.4
_PARETO_SHARE = 0.7
# A quick search comes before the exact one. If these are raised, it takes longer and succeeds more often.
_QUICK_TRIES = 20  # nodes from which a shortest cycle is sought
_CYCLES_PER_TRY = 1000  # cycles examined among the nodes of each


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


def find_chain(core: Core, assignment: Assignment, control: Control) -> list[int]:
    """Return the entries of `core.choices` along one chain, or an empty list. May raise `OutOfTime`."""
    wasted = blocking_entries(core, assignment, displacing=False)
    if len(wasted):
        return [int(wasted[0])]
    return find_cycle(core, assignment, core.desired(assignment), control)


def find_cycle(core: Core, assignment: Assignment, wanted: Mask, control: Control) -> list[int]:
    """A feasible cycle of `wanted` entries in which each family takes the next one's place."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, connected_components

    graph = _Graph(core, assignment, wanted)
    if not len(graph.tails):
        return []
    shape = len(graph.groups), len(graph.groups)
    matrix = csr_array((np.ones(len(graph.tails), bool), (graph.tails, graph.heads)), shape=shape)
    parts = connected_components(matrix, connection="strong")[1]
    cyclic = parts[graph.tails] == parts[graph.heads]
    tails = graph.tails[cyclic]
    heads = graph.heads[cyclic]
    if not len(tails):
        return []
    for source in np.unique(tails)[:_QUICK_TRIES].tolist():
        order, before = breadth_first_order(matrix, source)
        nodes = [int(order[np.isin(order, tails[heads == source])][0])]
        while nodes[-1] != source:
            nodes.append(int(before[nodes[-1]]))
        inside = np.isin(tails, nodes) & np.isin(heads, nodes)
        among: nx.DiGraph[int] = nx.DiGraph(np.column_stack([tails[inside], heads[inside]]).tolist())
        for cycle in islice(nx.simple_cycles(among), _CYCLES_PER_TRY):
            if len(set(graph.groups[cycle].tolist())) == len(cycle):
                return graph.entries(cycle)
    # Every short cycle visits some locality twice, which with several dimensions may not fit.
    from knapmatch_solvers.logic.circuits import grouped_cycle

    status, cycle = grouped_cycle(tails, heads, graph.groups, control)
    if status not in ("optimal", "infeasible"):
        raise OutOfTime
    return graph.entries(cycle)


class _Graph:
    """A node for each kind of family that would leave, and that would enter, each locality.

    An edge from a leaving node to an entering one is a wanted move. An edge from an entering node to a
    leaving one at the same locality says that the first fits in the place of the second. `groups` has twice
    the locality for a leaving node, and one more for an entering node.
    """

    def __init__(self, core: Core, assignment: Assignment, wanted: Mask) -> None:
        choices = core.choices
        kinds = core.space.kinds
        entries = np.flatnonzero(wanted & (assignment[choices.family] != UNPLACED))
        family = choices.family[entries]
        width = int(kinds.max(initial=0)) + 1
        origins = assignment[family].astype(np.int64) * width + kinds[family]
        destinations = choices.locality[entries].astype(np.int64) * width + kinds[family]
        leaving, leaver, tails = np.unique(origins, return_index=True, return_inverse=True)
        entering, entrant, heads = np.unique(destinations, return_index=True, return_inverse=True)
        self._size = len(leaving) + len(entering)
        self._moves, first = np.unique(tails * self._size + heads + len(leaving), return_index=True)
        self._entry = entries[first]
        edges = [np.column_stack(np.divmod(self._moves, max(self._size, 1)))]
        for contest in contests(core, assignment):
            span = np.array([contest.locality, contest.locality + 1]) * width
            ins = np.arange(*np.searchsorted(entering, span))
            outs = np.arange(*np.searchsorted(leaving, span))
            i, j = np.nonzero(replaceable(core, contest, family[entrant[ins]], family[leaver[outs]]))
            edges.append(np.column_stack([ins[i] + len(leaving), outs[j]]))
        self.tails, self.heads = np.concatenate(edges).T
        self.groups = np.concatenate([leaving // width * 2, entering // width * 2 + 1])

    def entries(self, cycle: list[int]) -> list[int]:
        """Return the entries of `core.choices` for the moves along a cycle of nodes."""
        steps = pairwise([*cycle, *cycle[:1]])
        moves = [tail * self._size + head for tail, head in steps if self.groups[tail] % 2 == 0]
        return list(self._entry[np.searchsorted(self._moves, moves)].tolist())
