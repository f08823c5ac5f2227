"""What running a chain gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from knapmatch.model.basics.types import FamilyId, Options
from knapmatch.model.changes import Change, diff
from knapmatch.model.check import Certificates
from knapmatch.model.market import market_around
from knapmatch.model.matching import Matching, Trade
from knapmatch.model.protocol import AnyMarket, kind_of
from knapmatch.model.results.figures import Figures
from knapmatch.model.results.solution import Solution

RunStatus = Literal["done", "infeasible", "unknown", "interrupted"]


@dataclass(frozen=True, repr=False)
class Step:
    """One step's result. `solution` is there if it searched; `certificates` checks what it promises."""

    name: str
    options: Options
    matching: Matching | None
    solution: Solution | None
    seconds: float
    figures: Figures = field(default_factory=Figures)
    certificates: Certificates = field(default_factory=lambda: Certificates({}))
    notes: tuple[str, ...] = ()

    @property
    def trades(self) -> tuple[Trade, ...]:
        return () if self.matching is None else self.matching.trades

    def __repr__(self) -> str:
        return f"<Step {self.name}>"


@dataclass(frozen=True, repr=False)
class Run:
    """A chain's result.

    Attributes
    ----------
    status
        ``"done"``; ``"infeasible"`` or ``"unknown"`` if a step found no matching; or ``"interrupted"``.
    matching
        The last step's, or None if it found none.
    steps
        Each has ``name``, ``options``, ``matching``, ``solution``, ``figures``, ``trades``,
        ``certificates``, ``notes`` and ``seconds``.
    certificates
        The checks on the last matching.
    changes
        If the first step kept an earlier matching: who moved, gained or lost a place, as `diff` gives it.
    remarks
        For some families, a few words on why they are where they are.
    name
        What the report is headed with.
    market, start, options
        What the run was given.

    Examples
    --------
    >>> import knapmatch as km
    >>> km.run(km.synthetic("school"), "da,sic")
    <Run: da, sic; done>
    """

    market: AnyMarket
    status: RunStatus
    start: Matching | None
    steps: tuple[Step, ...]
    certificates: Certificates
    options: Options
    remarks: Mapping[FamilyId, str] = field(default_factory=dict)
    name: str = ""

    @property
    def changes(self) -> list[Change] | None:
        keep = self.steps[0].options.get("keep") if self.steps and self.steps[0].name == "optimise" else None
        if keep is None or self.matching is None or (core := kind_of(self.market).assignment_core) is None:
            return None
        return diff(market_around(core), keep, self.matching)

    @property
    def matching(self) -> Matching | None:
        return self.steps[-1].matching if self.steps else None

    @property
    def endowment(self) -> Matching | None:
        """What the last matching was traded from: the start, or else the first of several steps."""
        if self.start is not None or len(self.steps) < 2:
            return self.start
        return self.steps[0].matching

    def __repr__(self) -> str:
        return f"<Run: {', '.join(step.name for step in self.steps)}; {self.status}>"


class RunInterrupted(KeyboardInterrupt):
    """Ctrl-C, carrying the `run` as far as it got."""

    def __init__(self, run: Run) -> None:
        super().__init__()
        self.run = run
