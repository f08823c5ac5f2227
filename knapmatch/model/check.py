"""The answer to one check, and to a set of them."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, TypedDict

from knapmatch.model.basics.choices import CheckName
from knapmatch.model.basics.ids import is_list
from knapmatch.model.basics.types import AnyId, FamilyId, Given, JsonObject, LocalityId, Places
from knapmatch.model.basics.wording import quote
from knapmatch.model.errors import InputError, choose, refusal
from knapmatch.model.matching import Matching
from knapmatch_solvers.control import Control, OutOfTime


class Witness(TypedDict, total=False):
    """What shows that a check fails. Which keys it has depends on the check."""

    family: FamilyId
    locality: LocalityId
    families: list[FamilyId]
    cause: str | None
    envies: FamilyId
    start: LocalityId
    household: AnyId
    households: list[AnyId]
    apartment: AnyId
    institution: AnyId
    assigned: int
    quota: int
    region: AnyId
    placed: int
    cap: int


Fault = tuple[Witness, str]  # with the sentence that says it


@dataclass(frozen=True)
class Check:
    """The answer to one check. It is true only if the property is proved to hold.

    Attributes
    ----------
    holds
        True, False, or None if it was not decided in time.
    message
        The answer in a sentence.
    witness
        For a failure, what can be checked by hand: a pair, a chain of moves, or a better matching.
    count
        How many failures there are, where there may be many.

    Examples
    --------
    >>> import knapmatch as km
    >>> check = km.verify(km.Market({"Amin": 4}, {"Kent": 3}), {"Amin": "Kent"})["feasible"]
    >>> check.holds, check.witness["locality"]
    (False, 'Kent')
    """

    holds: bool | None
    message: str
    witness: Witness | list[Witness] | Matching | None = None
    count: int | None = None

    def __bool__(self) -> bool:
        return self.holds is True


UNDECIDED = Check(None, "Not decided in the time given.")


class Certificates(Mapping[str, Check]):
    """The checks made on one matching: a mapping from each name to its `Check`.

    Parameters
    ----------
    checks
        That mapping.

    Examples
    --------
    >>> import knapmatch as km
    >>> km.verify(km.Market({"Amin": 4}, {"Kent": 4}), {"Amin": "Kent"}).to_dict()["feasible"]["holds"]
    True
    """

    def __init__(self, checks: Mapping[str, Check]) -> None:
        self._checks = dict(checks)

    def to_dict(self) -> dict[str, JsonObject]:
        """Return each check as a plain dict of ``holds``, ``witness``, ``count`` and ``message``."""
        return {
            name: {
                "holds": check.holds,
                "witness": dict(check.witness) if isinstance(check.witness, Mapping) else check.witness,
                "count": check.count,
                "message": check.message,
            }
            for name, check in self.items()
        }

    def __getitem__(self, name: str) -> Check:
        return self._checks[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._checks)

    def __len__(self) -> int:
        return len(self._checks)

    def __repr__(self) -> str:
        return "\n".join(f"{name}: {verdict(check.holds)}. {check.message}" for name, check in self.items())


def first_of(faults: Sequence[Fault], if_none: str) -> Check:
    """The check that fails with the first of these witnesses and sentences, if there are any."""
    if not faults:
        return Check(True, if_none, count=0)
    witness, sentence = faults[0]
    return Check(False, sentence, witness, len(faults))


def verdict(holds: bool | None) -> str:
    """Put a check's answer into one word."""
    if holds is None:
        return "undecided"
    return "yes" if holds else "no"


def selected(checks: object, checklist: "Checklist", has_start: bool) -> list[CheckName]:
    """The checks asked for; with None, all that apply."""
    if checks is None:
        return [name for name in checklist.names if not checklist.obstacle(name, has_start)]
    if not (isinstance(checks, str | set | frozenset) or is_list(checks)):
        raise refusal("checks", f"expected a list of names, not {quote(checks)}")
    given: Given = [part.strip() for part in checks.split(",")] if isinstance(checks, str) else checks
    names = list(dict.fromkeys(choose("a check", name, checklist.names) for name in given))
    obstacles = {name: checklist.obstacle(name, has_start) for name in names}
    if problems := [f"the check {name} {why}" for name, why in obstacles.items() if why]:
        raise InputError(problems)
    return names


def answered(
    names: Iterable[str],
    feasible: Check,
    always: Mapping[str, Callable[[], Check]],
    if_feasible: Mapping[str, Callable[[], Check]],
) -> Certificates:
    """Make the named checks. Properties defined only for feasible matchings fail with feasibility."""
    results = {}
    for name in names:
        if name in if_feasible and not feasible:
            results[name] = Check(False, f"It is not a valid matching: {feasible.message}", feasible.witness)
            continue
        try:
            make = always[name] if name in always else if_feasible[name]
            results[name] = make()
        except OutOfTime:
            results[name] = UNDECIDED
    return Certificates(results)


class Checklist(Protocol):
    """The checks that are defined for one market."""

    compares_with_start: bool

    @property
    def names(self) -> Sequence[CheckName]:
        """The names of all the checks, in the order in which they are reported."""

    def obstacle(self, name: str, has_start: bool) -> str | None:
        """Why a check does not apply, if it does not."""

    def certify(
        self, matching: Places, start: Places | None, names: Sequence[CheckName], control: Control
    ) -> Certificates:
        """Make the named checks on a matching, within the time that `control` allows."""


def require_feasible(checklist: Checklist, matching: Places, name: str) -> None:
    """Refuse a matching that is not feasible, as the argument called `name`."""
    if not (check := checklist.certify(matching, None, ["feasible"], Control())["feasible"]):
        raise refusal(name, check.message, "infeasible")
