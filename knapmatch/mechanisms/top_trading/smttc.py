"""Serial multidimensional top trading cycles."""

import networkx as nx
import numpy as np

from knapmatch.mechanisms.top_trading.kttc import top_trading
from knapmatch.mechanisms.top_trading.pointing import Wishes
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Assignment, Places
from knapmatch.model.honouring import unconditional_core
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market
from knapmatch.model.matching import Matching, Move
from knapmatch.model.results.feasibility import starting_point
from knapmatch_solvers.control import Control


def smttc(market: Market, start: Places) -> Matching:
    """Serial MTTC (Delacretaz, Kominers and Teytelboym 2016, Algorithm 2).

    Families trade up from `start` among a few *active* families at a time, any two of whom could
    swap, so that every cycle is feasible. Strategy-proof under any constraints, and nobody ends worse
    off. It usually finds fewer trades than `kttce`. Families unplaced in `start` go last, by `kttc`.
    Each round looks at every locality.

    Parameters
    ----------
    market, start
        A market with preferences, and a feasible matching in it.

    Returns
    -------
    Matching
        Its ``trades`` lists the moves.

    Raises
    ------
    InputError
        If `start` is not feasible.

    Examples
    --------
    a and b swap, and then c takes the room that is left:

    >>> import knapmatch as km
    >>> lists = {"a": ["S", "T"], "b": ["T", "S"], "c": ["S", "T"]}
    >>> market = km.Market({"a": 2, "b": 1, "c": 1}, {"S": 2, "T": 2}, preferences=lists)
    >>> km.smttc(market, start={"a": "T", "b": "S", "c": None})
    Matching({'a': 'S', 'b': 'T', 'c': 'T'})
    """
    core = unconditional_core(market, "smttc", keeps=["guaranteed"]).judging(start)
    endowment = starting_point(core, start)
    serial = _Serial(core, endowment)
    traded = serial.run()
    result = top_trading(core, endowment != UNPLACED, traded)
    entries = [[(f, UNPLACED, int(result[f]))] for f in np.flatnonzero(result != traded).tolist()]
    return core.matching(result, serial.trades + entries)


class _Serial:
    """The rounds in which some family with an endowment is not yet permanently matched.

    A locality that points at a family keeps pointing until that family is matched, as the paper's
    text has it. Otherwise a family could lose an option by waiting, and gain by misreporting.
    """

    def __init__(self, core: Core, endowment: Assignment) -> None:
        self._core = core
        self._wishes = Wishes(core, endowment)
        self._place: list[int] = endowment.tolist()
        self._current = core.space.rooms(endowment)
        self._permanent = core.space.rooms()
        self._kind: list[int] = core.space.kinds.tolist()
        self._luck = np.argsort(core.lottery).tolist()
        self._position: list[dict[int, int]] = []  # of each family, in each locality's ranking
        self._waiting: list[list[int]] = []  # each locality's own families, by priority
        for locality in range(core.m):
            families = core.ranking(locality)[0]
            self._position.append({family: i for i, family in enumerate(families.tolist())})
            self._waiting.append(families[endowment[families] == locality].tolist())
        self._pointee: dict[int, int] = {}  # for active and available localities
        self._active: dict[int, set[int]] = {}  # each active family, and the contracts it has lost
        self.trades: list[list[Move]] = []

    def run(self) -> Assignment:
        """Play rounds until every family with an endowment is permanently matched."""
        control = Control()
        while self._active or any(self._waiting):
            control.check()
            self._label()
            unpicked = sorted(self._active, key=self._luck.__getitem__, reverse=True)
            while not (cycles := self._cycles()):
                self._active[unpicked.pop()].update(k for k in range(self._core.m) if k not in self._pointee)
            for cycle in cycles:
                self._carry_out(cycle)
            self._pointee = {k: family for k, family in self._pointee.items() if family in self._active}
        return np.array(self._place, np.int32)

    def _label(self) -> None:
        """Choose the active and available localities (Steps 1 to |L|). One that could be both is active."""
        welcoming = [
            k
            for k, position in enumerate(self._position)
            if k not in self._pointee and self._active.keys() <= position.keys()
        ]
        for locality in welcoming:
            if (family := self._first_to_swap(locality)) is not None:
                self._waiting[locality].remove(family)
                self._active[family], self._pointee[locality] = set(), family
        for locality in welcoming:
            if locality not in self._pointee and all(self._takes(locality, f) for f in self._active):
                self._pointee[locality] = min(self._active, key=self._position[locality].__getitem__)

    def _first_to_swap(self, home: int) -> int | None:
        """The locality's best waiting family that could change places with every active one."""
        if not self._active.keys() <= self._position[home].keys():
            return None
        room = self._current[home]
        unfit = set()  # kinds that the room rules out
        for family in self._waiting[home]:
            if self._kind[family] in unfit:
                continue
            if not all(room.fits_instead(other, family) for other in self._active):
                unfit.add(self._kind[family])
                continue
            refuser = next((k for k in self._pointee if not self._takes(k, family)), None)
            if refuser is None:
                return family
            if family in self._position[refuser]:
                unfit.add(self._kind[family])
        return None

    def _takes(self, locality: int, family: int) -> bool:
        """Does the family fit there, in place of the locality's active family if it has one?"""
        if family not in self._position[locality]:
            return False
        room = self._current[locality]
        leaving = self._pointee.get(locality)
        if leaving is not None and self._place[leaving] == locality:
            return room.fits_instead(family, leaving)
        return room.fits(family)

    def _top_choice(self, family: int) -> int:
        """The best locality that may still take an active family, or else its present place."""
        wishes = self._wishes
        lost = self._active[family]
        for entry in range(wishes.next[family], wishes.end[family]):
            locality = wishes.locality[entry]
            if locality not in lost and self._permanent[locality].fits(family):
                wishes.next[family] = entry
                return locality
        wishes.next[family] = wishes.end[family]
        return self._place[family]

    def _cycles(self) -> list[list[Move]]:
        """Find the cycles when each active family points at its top choice (Step |L| + 1)."""
        top = {family: self._top_choice(family) for family in self._active}
        edges = [(family, self._pointee[to]) for family, to in top.items() if to in self._pointee]
        if not edges:
            return []
        graph: nx.DiGraph[int] = nx.DiGraph()
        graph.add_edges_from(edges)
        parts = (sorted(part) for part in nx.strongly_connected_components(graph))
        cycles = (part for part in parts if len(part) > 1 or graph.has_edge(part[0], part[0]))
        return [[(family, self._place[family], top[family]) for family in cycle] for cycle in cycles]

    def _carry_out(self, cycle: list[Move]) -> None:
        for family, origin, _ in cycle:
            self._current[origin].remove(family)
        for family, _, to in cycle:
            self._current[to].add(family)
            self._permanent[to].add(family)
            self._place[family] = to
            del self._active[family]
        if moves := [move for move in cycle if move[1] != move[2]]:
            self.trades.append(moves)
