"""What every kind of market answers. Code above the model asks these, and never tests a market's class."""

from collections.abc import Mapping
from typing import Literal, NamedTuple, Protocol, runtime_checkable

from knapmatch.model.basics.ids import Ids
from knapmatch.model.basics.lists import Id
from knapmatch.model.basics.rows import Rows
from knapmatch.model.basics.types import Arguments, Places
from knapmatch.model.check import Checklist
from knapmatch.model.errors import InputError
from knapmatch.model.indexed.core import Core
from knapmatch.model.matching import Matching
from knapmatch.model.results.figures import Figures

KindName = Literal["two-sided", "several", "housing", "regional"]


class Overview(NamedTuple):
    """What a market holds and what looks wrong in it, in sentences."""

    facts: list[str]
    doubts: list[str]  # what looks wrong, though it is allowed


class Use(NamedTuple):
    """How much of one limit is used. A limit of None is no limit."""

    used: int | float
    limit: int | float | None


class Usage(NamedTuple):
    """How full each of some limits is."""

    title: str
    header: list[str]
    rows: dict[Id, list[Use]]


class MarketKind(Protocol):
    """One market, as the pipeline, the reports and the files see it."""

    name: KindName
    noun: str  # for those who are placed
    takes_several: bool  # may one of them have several places?

    @property
    def seed(self) -> int | None:
        """The seed of the lottery, if there is one."""

    @property
    def simulated(self) -> bool:
        """Are the preferences simulated?"""

    @property
    def sides(self) -> Mapping[str, Ids]:
        """The ids in a matching, by their column: those who are placed, then the parts of a place."""

    @property
    def checklist(self) -> Checklist | None:
        """The market's own checks. With None, those of `knapmatch.certificates` apply."""

    @property
    def family_core(self) -> Core | None:
        """Who is allowed where and in which order, if it is a market of families and localities."""

    @property
    def assignment_core(self) -> Core | None:
        """The same, if its matchings are assignments too: each family has one locality at most."""

    def arguments(self) -> Arguments:
        """Keyword arguments that build the market again."""

    def fingerprint(self) -> str:
        """SHA-256 of the content, whatever its file format and the order of its rows."""

    def tables(self) -> dict[str, Rows]:
        """The market as the tables that `read` takes."""

    def overview(self) -> Overview:
        """Describe the market, and say what looks wrong in it."""

    def example(self) -> str | None:
        """One sentence about one family, by which a person can see whether the files were understood."""

    def conditions_met(self, matching: Matching) -> list[tuple[str, bool]]:
        """Say what each of the market's conditions asks, and whether a matching meets it."""

    def accept(self, given: Places, name: str, previous: Matching | None = None) -> Matching:
        """Turn a user's feasible matching into ours, with its moves since `previous` as one trade."""

    def figures(self, matching: Matching, before: Matching | None = None) -> Figures:
        """Count what a matching achieves, and who has gained or lost since `before`."""

    def why_unplaced(self, matching: Matching) -> dict[Id, str]:
        """Give a short reason for each who is unplaced."""

    def placements(self, matching: Matching, start: Matching | None, notes: Mapping[Id, str]) -> Rows:
        """Lay out a row for each who is to be placed, in the user's order and with the user's columns."""

    def listings(self, matching: Matching) -> dict[str, Rows]:
        """Lay out any other tables of who is where, by name."""

    def room_left(self, matching: Matching) -> dict[str, Rows]:
        """Lay out the room that is left, in named tables. The first suits the next cohort's capacities."""

    def usage(self, matching: Matching) -> list[Usage]:
        """Say how full each limit is under a matching."""


@runtime_checkable
class AnyMarket(Protocol):
    """`Market`, `InstitutionMarket` or `RegionalMarket`."""

    @property
    def _kind(self) -> MarketKind: ...

    def _with_seed(self, seed: int) -> "AnyMarket": ...

    def to_dict(self) -> Arguments:
        """Return keyword arguments that build the market again."""


def kind_of(market: object, call: str = "this call") -> MarketKind:
    """Return a market's answers to the protocol. Anything else is refused in the name of `call`."""
    kind: MarketKind | None = getattr(market, "_kind", None)
    if kind is None or isinstance(market, type):
        raise InputError(f"{call} takes a market, not {type(market).__name__}")
    return kind
