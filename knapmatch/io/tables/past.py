"""Reading past placements: who went where, and how they fared."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from knapmatch.io.formats.cells import SheetRow
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.tables.people import SCORED, column_of, ids_in, plain_cell
from knapmatch.io.tables.proposing.words import is_summary
from knapmatch.io.tables.single_tables import load_table
from knapmatch.io.tables.table import Table
from knapmatch.learning.people import Column, Past, far_off
from knapmatch.model.basics.ids import fold
from knapmatch.model.basics.types import Array, Given
from knapmatch.model.basics.wording import count, hint, number, quote, some
from knapmatch.model.errors import refusal

_FEWEST_FAMILIES = 50  # to learn from; with fewer, a fold is too small to test anything
_FEWEST_OF_AN_OUTCOME = 10  # families with a yes, and with a no, so that every fold can learn from both
_USUAL_FAMILY = "family"
# A column is taken for the families' if its groups have at most so many people on average, and so many of its
# repeats are at one locality. Families that go unseen make the test claim gains that are not there.
_LARGEST_MEAN_FAMILY = 10
_MOSTLY_TOGETHER = 0.9
_FEWEST_REPEATS = 20
# With true chances, the mean of their inverses is about the number of localities. These are the parts of
# that between which it must lie.
_PLAUSIBLE_WEIGHTS = (0.6, 1.6)
_SAY_SUCCESS = "say which outcomes count as a success (--success)"


class Roles(NamedTuple):
    """What the columns of past placements are, by their headers."""

    outcome: str
    locality: str = "locality"
    family: str | None = _USUAL_FAMILY
    exclude: Sequence[str] = ()
    keep: Sequence[str] = ()
    chance: str | None = None
    success: Sequence[str] = ()  # the outcomes that count as yes, if it is in other words


def load_past(source: Given, roles: Roles, log: ReadingLog) -> Past:
    """Read past placements. Rows with no locality, or an unknown outcome, are left out."""
    table = load_table("past", source, log)
    outcome, locality = table.require(roles.outcome), table.require(roles.locality)
    if roles.family in (None, _USUAL_FAMILY):
        family = table.headed(roles.family) if roles.family else None
    else:
        family = table.require(str(roles.family))
    chance = None if roles.chance is None else table.require(roles.chance)
    used = [at for at in (outcome, locality, family, chance) if at is not None]
    if len(set(used)) < len(used):
        raise refusal(table.place, "the outcome, the locality, the family and the chance need a column each")
    table.spread_merged(used[1:])
    notes: list[str] = []
    rows = _known_rows(table, outcome, locality, notes)
    localities, places = ids_in(table, locality, rows)

    columns = {at: column_of(table, at, rows) for at in _other_columns(table, used)}
    barred = [at for at in map(table.require, roles.exclude) if at in columns]
    past = Past(
        outcome=table.name_of(outcome),
        outcomes=_outcomes(table, outcome, rows, roles.success),
        localities=[name if type(name) is int else str(name) for name in localities],
        places=places,
        family_of=_likely_families(columns.values(), places, notes)
        if family is None
        else ids_in(table, family, rows)[1],
        columns=[column for at, column in columns.items() if at not in barred],
        barred=[column for at, column in columns.items() if at in barred],
        chances=None if chance is None else _chances(table, chance, rows, len(localities)),
        family_column=None if family is None else table.name_of(family),
        keep=[table.name_of(table.require(name)) for name in roles.keep],
        notes=notes,
    )
    _require_enough(past, table)
    if not past.is_yes_or_no:
        notes.append(f"{quote(past.outcome)} is taken as a number, of which more is better.")
    return past


def _known_rows(table: Table, outcome: int, locality: int, notes: list[str]) -> list[SheetRow]:
    rows = []
    left_out: dict[str, list[int]] = {"no locality": [], "an unknown outcome": []}
    for row in table.rows:
        if _is_total(row, locality):
            table.announce_skipped(row, "a row of totals")
        elif not plain_cell(row.cell(locality)):
            left_out["no locality"].append(row.number)
        elif not plain_cell(row.cell(outcome)):
            left_out["an unknown outcome"].append(row.number)
        else:
            rows.append(row)
    if table.rows and not rows:
        lacks = " or ".join(what for what, numbers in left_out.items() if numbers)
        raise refusal(table.label, f"every row has {lacks or 'only totals'}")
    for what, numbers in left_out.items():
        if numbers:
            notes.append(f"Left out {count(len(numbers), 'row')} with {what} (rows {some(numbers, 3)}).")
    return rows


def _is_total(row: SheetRow, locality: int) -> bool:
    """It is labelled so, and has blanks; a town may well be called Mean Creek."""
    return "" in row.cells and any(is_summary(fold(row.cell(at))) for at in (0, locality))


def _other_columns(table: Table, used: Sequence[int]) -> list[int]:
    """Those that may be traits. A model knows a trait by its header, so each needs one of its own."""
    others = [at for at in range(table.width) if at not in used and table.title_of(at) != SCORED]
    if unheaded := [table.name_of(at) for at in others if not table.title_of(at)]:
        table.notice(f"skipped columns with no header ({some(unheaded)})")
    return [table.require(table.title_of(at)) for at in others if table.title_of(at)]


def _likely_families(columns: Iterable[Column], places: Array, notes: list[str]) -> Array:
    """Each row's family, where no column is named as giving that."""
    found = next((column for column in columns if _is_of_families(column, places)), None)
    if found is None:
        notes.append("There is no column of families, so each row is taken as a family.")
        return np.arange(len(places))
    notes.append(
        f"Rows with the same {quote(found.name)} were placed together, so they are tested as a family."
    )
    return found.codes


def _is_of_families(column: Column, places: Array) -> bool:
    groups = len(column.texts)
    repeats = len(places) - groups
    if not column.is_filled.all() or repeats < _FEWEST_REPEATS or len(places) > _LARGEST_MEAN_FAMILY * groups:
        return False
    together = len(places) - len(np.unique(column.codes * (places.max() + 1) + places))
    return together >= _MOSTLY_TOGETHER * repeats


def _outcomes(table: Table, at: int, rows: Sequence[SheetRow], success: Sequence[str]) -> Array:
    """Each row's outcome as a number."""
    column = column_of(table, at, rows)
    if success:
        wanted = list(map(fold, success))
        known = list(map(fold, column.texts))
        if absent := [text for text in success if fold(text) not in known]:
            raise refusal(table.place, f"no outcome is {quote(absent[0])}{hint(absent[0], column.texts)}")
        failures = [quote(text) for text in column.texts if fold(text) not in wanted]
        table.notice(f"these outcomes count as a no: {some(failures)}; blank any that means unknown")
        return np.isin(known, wanted).astype(float)[column.codes]
    outcomes = column.numbers
    unread = np.flatnonzero(np.isnan(outcomes))
    for first in np.sort(np.unique(column.codes[unread], return_index=True)[1]):
        row = rows[unread[first]]
        cure = f"leave it blank if it is unknown, or {_SAY_SUCCESS}"
        table.problem(row, f"{quote(row.cell(at))} is not yes, no or a number", at, cure=cure)
    table.log.problems.check()
    if len(values := np.unique(outcomes)) == 2 and values.tolist() != [0, 1]:
        raise refusal(
            table.place, f"the outcomes are {some(map(number, values))}", "ambiguous", cure=_SAY_SUCCESS
        )
    if (far := far_off(outcomes)) is not None:
        row = rows[int(far.argmax())]
        cause = f"{quote(row.cell(at))} is so far from the other outcomes that it would decide everything"
        raise refusal(
            table.place_of(row, at), cause, cure="blank it if it is a code for unknown, or else cap it"
        )
    return outcomes


def _chances(table: Table, at: int, rows: Sequence[SheetRow], localities: int) -> Array:
    chances = column_of(table, at, rows).numbers
    if len(wrong := np.flatnonzero(~((chances > 0) & (chances <= 1)))):
        row = rows[wrong[0]]
        raise refusal(
            table.place_of(row, at), f"{quote(row.cell(at))} is not a chance above 0, and at most 1"
        )
    least, most = _PLAUSIBLE_WEIGHTS
    if rows and not least < (1 / chances).mean() / localities < most:
        cause = f"these do not look like the chances of a lottery among {count(localities, 'locality')}"
        raise refusal(table.place_of(table.header, at), cause, cure="do without them, and they are estimated")
    return chances


def _require_enough(past: Past, table: Table) -> None:
    families = len(np.unique(past.family_of))
    if families < _FEWEST_FAMILIES:
        cause = (
            f"it has {count(families, 'family')} with a known outcome, and learning needs {_FEWEST_FAMILIES}"
        )
        raise refusal(table.label, cause)
    if len(past.localities) < 2:
        raise refusal(table.label, f"everyone was at {past.localities[0]}, so there is nothing to compare")
    if len(past.localities) > families / 2:
        raise refusal(table.label, "nearly every family has a locality of its own; is that the right column?")
    if not np.ptp(past.outcomes):
        raise refusal(table.label, f"everyone has the same {past.outcome}, so there is nothing to learn")
    for answer, word in ((0, "no"), (1, "yes")) if past.is_yes_or_no else ():
        if len(np.unique(past.family_of[past.outcomes == answer])) < _FEWEST_OF_AN_OUTCOME:
            cause = f"fewer than {_FEWEST_OF_AN_OUTCOME} families have a {word} for {past.outcome}"
            raise refusal(table.label, f"{cause}, which is too few to learn from")
