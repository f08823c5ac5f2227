"""Each thing that an officer can do to a year. All of them are public calls of `Year`."""

import contextlib
import datetime
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from knapmatch.board.open_year import OpenYear
from knapmatch.board.session import Session
from knapmatch.board.store import Stale
from knapmatch.model.basics.wording import count, some
from knapmatch.model.errors import InputError
from knapmatch.model.market import Market, core_of
from knapmatch.report.notices import Template
from knapmatch.year.state import known_as
from knapmatch.year.year import Year


class NewYear(NamedTuple):
    """What a year is started with. `limits` gives each column of quotas that is one, with its name."""

    name: str
    limits: Mapping[str, str]
    expected: int | None
    began: datetime.date | None


@contextlib.contextmanager
def refusing(headline: str) -> Iterator[None]:
    """Word the library's refusal for the page, where its arguments' names mean nothing."""
    try:
        yield
    except InputError as error:
        causes = " ".join(f"{problem.cause.rstrip('.')}." for problem in error.problems)
        raise InputError(f"{headline}: {causes}") from None


def opened(session: Session) -> OpenYear:
    """The year that is open."""
    if session.open_year is None:
        raise InputError("No year is open. Open or start one on the first page.")
    return session.open_year


@contextlib.contextmanager
def _change(session: Session, done: str, revision: int) -> Iterator[Year]:
    open_year = opened(session)
    with open_year.changing(revision) as warned:
        yield open_year.year
    session.message = " ".join([done, *warned])


def choose(session: Session, path: str | None, revision: int) -> None:
    """Open a year on the shelf, or with None leave the one that is open."""
    if path is not None and Path(path) not in session.shelf.years():
        raise InputError("That year is no longer here.")
    session.switch_year(None if path is None else Year.open(path), revision)


def start(session: Session, new: NewYear, revision: int) -> None:
    """Start a year from the quotas that were dropped in."""
    if revision != session.store.revision:
        raise Stale
    quotas = session.quotas.market(new.limits)
    path = session.shelf.new_year(new.name)
    year = Year.create(path, quotas, expected=new.expected, began=new.began, by=session.officer)
    session.switch_year(year, revision)
    localities = count(len(quotas.localities), "locality")
    session.message = f"Started {path.stem}, with quotas for {localities} in {some(quotas.dimensions)}."


def carry_over(session: Session, new: NewYear, why: str, revision: int) -> None:
    """Start the next year: with the quotas that were dropped in, or else with this year's."""
    open_year = opened(session)
    status = open_year.status
    quotas = (
        session.quotas.market(new.limits)
        if new.limits
        else Market({}, status.quotas, dimensions=status.dimensions)
    )
    if status.nouns:
        quotas = quotas.replace(settings={"nouns": status.nouns})
    path = session.shelf.new_year(new.name)
    with open_year.changing(revision), refusing("Nothing was carried over"):
        year = open_year.year.next(path, quotas, new.expected, began=new.began, by=session.officer, why=why)
    session.switch_year(year, session.store.revision)
    session.message = f"Started {path.stem}, with {count(len(year.matching), 'waiting family')} carried over."


def set_quota(
    session: Session, locality: str, amounts: Sequence[str | None], why: str, revision: int
) -> None:
    """Revise a locality's quota for the whole year. Zeros close it."""
    done = f"Closed {locality}." if set(amounts) == {"0"} else f"Revised the quota of {locality}."
    with refusing(f"{locality} was not changed"), _change(session, done, revision) as year:
        year.revise({locality: amounts}, by=session.officer, why=why, add=False)


def add_locality(session: Session, name: str, amounts: Sequence[str | None], why: str, revision: int) -> None:
    """Open a new locality."""
    if not (name := name.strip()):
        raise InputError("Give the new locality a name.")
    if (known := known_as(opened(session).status.quotas)(name)) is not None:
        raise InputError(f"The year has {known} already. Edit its quota instead.")
    with refusing(f"{name} was not opened"), _change(session, f"Opened {name}.", revision) as year:
        year.revise({name: amounts}, by=session.officer, why=why, add=True)


def set_expected(session: Session, expected: int | None, why: str, revision: int) -> None:
    """Revise the number of families expected in the whole year."""
    with refusing("Nothing was changed"), _change(session, "Revised the number expected.", revision) as year:
        year.revise(expected=expected, by=session.officer, why=why)


def cancel(session: Session, families: Sequence[str], why: str, revision: int) -> None:
    """Take families out of the year."""
    with refusing("Nobody was cancelled"), _change(session, f"Cancelled {some(families)}.", revision) as year:
        year.cancel(families, by=session.officer, why=why)


def transfer(
    session: Session, families: Sequence[str], locality: str | None, why: str, revision: int
) -> None:
    """Move families to a locality, or with None back to waiting."""
    done = f"{some(families)}: now {'waiting' if locality is None else f'at {locality}'}."
    with refusing("Nothing was changed"), _change(session, done, revision) as year:
        year.transfer(families, locality, session.officer, why)


def amend(session: Session, family: str, size: Sequence[str | None], why: str, revision: int) -> None:
    """Correct a family's size."""
    with refusing(f"{family} was not changed"), _change(session, f"Amended {family}.", revision) as year:
        year.amend(family, size, session.officer, why)


def undo(session: Session, entry: int, why: str, revision: int) -> None:
    """Reverse the entry that the page showed as the latest, if it still is."""
    with refusing("The ledger has changed"):
        session.message = f"Undid {opened(session).undo(entry, session.officer, why, revision)}."
    if session.cohort is None:
        session.refresh()
        said = session.message
        session.bring_back(entry)
        session.message = said


def set_template(session: Session, text: str, revision: int) -> None:
    """Reword the notice. With no text, it is the usual one again."""
    families = session.open_year.status.families.values() if session.open_year else ()
    columns = {title for family in families for title in family.columns}
    if session.cohort is not None:
        columns |= core_of(session.cohort.base).spec.family_columns.keys()
    if text.strip():
        Template(text, columns if families or session.cohort else None)
    session.store.put({"template": text if text.strip() else None}, revision)
