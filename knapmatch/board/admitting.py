"""A round of admissions on the board: its cutoffs and waiting lists, places given up, and the odds."""

from collections import defaultdict
from typing import TypedDict

from knapmatch.board.cohort import Cohort
from knapmatch.board.draft import Draft
from knapmatch.io.output.encoding import csv_bytes
from knapmatch.mechanisms.admissions.waiting import withdraw
from knapmatch.model.admissions.terms import terms_only
from knapmatch.model.basics.wording import number
from knapmatch.model.errors import InputError
from knapmatch.model.market import core_of
from knapmatch.model.two_sided.outcome import Outcome
from knapmatch.report.alternatives import with_locks
from knapmatch.simulation.chances import chance_rows, chances

_DRAWS = 200  # for the odds, which the page waits for; more are finer, and slower


class QueueView(TypedDict):
    """What the page shows of one locality's queue."""

    cutoffs: list[str]
    waiting: list[int]


def queues_view(cohort: Cohort, draft: Draft) -> dict[int, QueueView]:
    """Each locality's cutoffs in words and its waiting list, if anyone waits. The draft must fit."""
    if cohort.goals[cohort.goal_of(draft)].step is None:
        return {}
    core = core_of(cohort.variant(draft).market)
    outcome = Outcome(core, draft.assignment)
    cutoffs = defaultdict(list)
    for cutoff in outcome.cutoffs():
        if cutoff.last is not None:
            where = "" if cutoff.seat_class is None else f" for {core.spec.dimensions[cutoff.seat_class]}"
            points = f", with {number(cutoff.points or 0)} points" if core.spec.points else ""
            last = core.spec.families[cutoff.last]
            cutoffs[cutoff.locality].append(f"The last admitted{where} is {last}{points}.")
    return {
        locality: {"cutoffs": cutoffs[locality], "waiting": families}
        for locality, families in enumerate(outcome.waiting_lists())
        if families
    }


def given_up(cohort: Cohort, family: int, draft: Draft) -> Draft:
    """Withdraw a family, and let the offers run down the waiting lists. The locked stay where they are."""
    market = cohort.market(draft)
    spec = core_of(market, "withdraw").spec
    if not 0 <= family < len(spec.families):
        raise InputError("There is no such family.")
    draft = draft.changed(locked=[each for each in draft.locked if each != family])
    result = withdraw(
        with_locks(market, cohort.locks(draft)), cohort.matching(draft), [spec.families[family]]
    )
    return draft.with_places(core_of(market).assignment(result).tolist(), terms=terms_only(result.details))


def chances_file(cohort: Cohort, draft: Draft) -> bytes:
    """Each family's odds under the draft's goal, as a table."""
    if (step := cohort.goals[cohort.goal_of(draft)].step) is None:
        raise InputError("Odds are for a placement by priorities.")
    market = with_locks(cohort.market(draft), cohort.locks(draft))
    return csv_bytes(chance_rows(chances(market, step, _DRAWS, workers=1)))
