"""Each thing that an officer can do to the cohort that is open."""

from collections.abc import Sequence
from functools import partial

from knapmatch.board import year_actions
from knapmatch.board.draft import Draft
from knapmatch.board.jobs import Job
from knapmatch.board.results import result_files
from knapmatch.board.session import REPLACING, Session
from knapmatch.io.output.atomic import write_whole
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.wording import count
from knapmatch.model.errors import InputError
from knapmatch.model.market import core_of


def move(session: Session, family: int, locality: int, revision: int) -> None:
    """Move a family by hand, which also locks it."""
    _require_unpinned(session, family)
    if not UNPLACED <= locality < len(session.opened.base.localities):
        raise InputError("There is no such locality.")
    session.record(session.draft.moved(family, locality), revision)


def lock(session: Session, family: int, revision: int) -> None:
    """Lock a family where it is, or unlock it."""
    _require_unpinned(session, family)
    draft = session.draft
    session.record(draft.changed(locked=sorted(set(draft.locked) ^ {family})), revision)


def _require_unpinned(session: Session, family: int) -> None:
    spec = core_of(session.opened.variant(session.draft).market).spec
    if not 0 <= family < len(spec.families):
        raise InputError("There is no such family.")
    if family in spec.terms.withdrawn:
        raise InputError(f"{spec.families[family]} has withdrawn. Undo brings it back.")
    if family in spec.pinned:
        raise InputError(f"{spec.families[family]} is pinned in your files, so it stays where it is.")


def set_capacity(session: Session, locality: int, amounts: list[str | None], why: str, revision: int) -> None:
    """Edit a locality's capacity. In a year that is its quota, and is revised in the ledger."""
    localities = core_of(session.opened.base).spec.localities
    if not 0 <= locality < len(localities):
        raise InputError("There is no such locality.")
    if session.year is not None:
        year_actions.set_quota(session, str(localities[locality]), amounts, why, revision)
        return
    draft = session.draft
    changed = draft.changed(capacities=draft.capacities | {str(locality): amounts})
    with year_actions.refusing(f"{localities[locality]} was not changed"):
        session.opened.variant(changed)
    session.record(changed, revision)


def name_sides(session: Session, nouns: Sequence[str], revision: int) -> None:
    """Say what the families and the localities are called."""
    session.store.put({}, revision)
    with year_actions.refusing("The words were not changed"):
        session.name_sides(nouns)


def start_over(session: Session, revision: int) -> None:
    """Place the cohort anew, without the locks and capacities that were carried over into it."""
    draft = session.draft
    session.record(Draft(draft.places, goal=draft.goal), revision)
    session.corrections = []
    session.start(REPLACING, partial(session.opened.afresh, by=session.officer), revision + 1)


def ledger_entry_to_undo(session: Session, draft: Draft) -> int | None:
    """The entry that this board made since the present draft, if the last action was to make one."""
    own = session.open_year.own_entries() if session.open_year else []
    return max((entry for entry in own if entry > draft.entry), default=None)


def undo(session: Session, revision: int) -> None:
    """Reverse the last action, be it a change to the draft or to the ledger."""
    if (entry := ledger_entry_to_undo(session, session.draft)) is not None:
        year_actions.undo(session, entry, "undone on the board", revision)
        session.history.replace(session.draft, session.store.revision)  # later drafts relied on that entry
        return
    session.history.step(-1, revision)
    session.dismiss()


def redo(session: Session, revision: int) -> None:
    """Go forward again to a draft that was undone."""
    session.history.step(1, revision)
    session.dismiss()


def result_file(session: Session, name: str) -> bytes:
    """One of the result files. All of them are kept in the folder too."""
    cohort = session.opened
    files = result_files(cohort, session.draft)
    write_whole(session.open_year.folder if session.open_year else session.folder, files, cohort.inputs)
    return files[name]


def confirm(session: Session, why: str, revision: int) -> None:
    """Enter the draft in the ledger. Its files are written afterwards, so that the officer need not wait."""
    open_year = year_actions.opened(session)
    cohort, draft, template = session.opened, session.draft, session.template
    matching = cohort.matching(draft)
    proposed = cohort.proposed(draft)
    session.begin_confirming(matching, revision)
    with open_year.changing(session.store.revision) as warned:
        open_year.year.confirm(cohort.given, matching, session.officer, why, proposed=proposed)
    session.given = None
    placed = sum(place is not None for place in matching.values())
    session.message = " ".join([f"Confirmed: {count(placed, 'family')} placed.", *warned])
    try:
        open_year.refresh()
        folder = session.finish_confirming()
    except InputError as error:
        cause = f"The batch was confirmed, but the board could not put it away ({error})."
        raise InputError(f"{cause} Start the board again.") from None
    assert folder is not None

    def write() -> str:
        try:
            files = open_year.papers(list(matching), template) | result_files(cohort, draft)
            open_year.batch_folders.fill(folder, files, cohort.inputs)
        except (InputError, OSError) as error:
            return f"Its papers were not saved ({error}). Download them under Things to send."
        return f"The workbook, the report, the sheets and the notices are in {folder}."

    session.writing = Job("Writing the results", revision, write)
