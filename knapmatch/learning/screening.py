"""Which columns of past placements may be learnt from, and what the user should know of the others."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from knapmatch.learning.people import Column, Past, far_off, sums_by
from knapmatch.learning.traits import FEWEST_WITH_A_VALUE, Trait, is_numeric, trait_of
from knapmatch.model.basics.types import Array
from knapmatch.model.basics.wording import count, quote, some

# Shares of the outcome's variance that one column explains. Lowering them flags more columns.
_GIVES_AWAY_YES_OR_NO = 0.6
_GIVES_AWAY_A_NUMBER = 0.85  # higher, since last year's mark or wage may well predict this year's
_SUSPECT = 0.3
_BEYOND_LUCK = 1e-9  # the chance of a group with only yeses, below which it is taken to follow from the yes
_STANDS_IN = 0.2  # the share of a barred trait's variance, from which another is said to predict it well
_OF_THE_LOCALITY = 0.98  # the share of a column's variance that the locality explains, if it describes that
_MOSTLY_DIFFERENT = 0.5  # the share of a text column's cells that differ, if it holds names or ids
_ALL_DIFFERENT = 200  # whole numbers, of which so many with no repeat are taken for ids
_RANGES = 50  # into which numbers are cut, to see what they predict
_ID_TITLE = re.compile(r"(?:^|[\W_])(?:id|no|nr|number|ref|reference|#)\.?$", re.IGNORECASE)


class Screened(NamedTuple):
    """The traits, each with its column."""

    traits: list[Trait]
    columns: list[Column]
    notes: list[str]


def screened(past: Past) -> Screened:
    """Make a trait of each column that is fit for it."""
    result = Screened([], [], [])
    for column in past.columns:
        explained = _explained(_groups(column), past.outcomes[:, None])
        cause = None if column.name in past.keep else _why_left_out(column, past, explained)
        trait = None if cause else trait_of(column)
        if trait is None:
            cause = cause or f"it has no two values that {FEWEST_WITH_A_VALUE} people share"
            result.notes.append(f"{quote(column.name)} is left out: {cause}.")
            continue
        result.traits.append(trait)
        result.columns.append(column)
        result.notes.extend(_on_odd_cells(trait, column))
        if explained >= _SUSPECT:
            result.notes.append(
                f"{quote(column.name)} alone explains {explained:.0%} of the outcome. Exclude it unless it "
                "was known before people were placed."
            )
    for barred in past.barred:
        target = _as_target(barred)
        shares = {column.name: _explained(_groups(column), target) for column in result.columns}
        if proxies := [
            f"{quote(name)} ({share:.0%})" for name, share in shares.items() if share >= _STANDS_IN
        ]:
            result.notes.append(
                f"{quote(barred.name)} is barred, but the scores may still follow it, since much of it is "
                f"explained by {some(proxies)}."
            )
    return result


def _why_left_out(column: Column, past: Past, explained: float) -> str | None:
    if explained >= (_GIVES_AWAY_YES_OR_NO if past.is_yes_or_no else _GIVES_AWAY_A_NUMBER):
        return f"it gives the outcome away, explaining {explained:.0%} of it"
    if past.is_yes_or_no and (certain := _certain_successes(_groups(column), past.outcomes)):
        return f"it gives the outcome away, since all {certain:,} people with some of its values have a yes"
    if _is_id(column):
        return "it looks like an id or a name"
    if _explained(past.places, _as_target(column)) >= _OF_THE_LOCALITY:
        return "it describes the locality, and not the person"
    return None


def _certain_successes(groups: Array, outcomes: Array) -> int:
    """The people in groups that have only yeses, and more than luck could give.

    A group with only noes proves nothing of the kind: it may be the children.
    """
    counts = np.bincount(groups)
    is_certain = (np.bincount(groups, outcomes) == counts) & (outcomes.mean() ** counts < _BEYOND_LUCK)
    return int(counts[is_certain].sum())


def _is_id(column: Column) -> bool:
    filled = column.codes[column.is_filled]
    different = len(np.unique(filled))
    if different <= _RANGES:
        return False
    if not is_numeric(column):
        return different >= _MOSTLY_DIFFERENT * len(filled)
    numbers = column.numbers[np.isfinite(column.numbers)]
    if (numbers % 1).any():
        return False
    return bool(_ID_TITLE.search(column.name)) or different == len(filled) >= _ALL_DIFFERENT


def _groups(column: Column) -> Array:
    """Narrow ranges of numbers, or else the values with the rare ones together. Blanks are a group."""
    if is_numeric(column):
        known = np.isfinite(column.numbers)
        edges = np.unique(np.quantile(column.numbers[known], np.linspace(0, 1, _RANGES), method="nearest"))
        # A number that many share has a group of its own, apart from the ranges on either side of it.
        sides = (np.searchsorted(edges, column.numbers, side=side) for side in ("left", "right"))
        return np.where(known, 1 + sum(sides), 0)
    is_common = np.bincount(column.codes)[column.codes] >= FEWEST_WITH_A_VALUE
    return np.unique(np.where(is_common | ~column.is_filled, column.codes, -1), return_inverse=True)[1]


def _as_target(column: Column) -> Array:
    """A column as something to predict: its numbers, or a flag for each of its commonest groups."""
    if is_numeric(column):
        return np.where(np.isnan(column.numbers), np.nanmean(column.numbers), column.numbers).reshape(-1, 1)
    groups = _groups(column)
    commonest = np.argsort(-np.bincount(groups), kind="stable")[:_RANGES]
    return np.array(groups[:, None] == commonest, float)


def _explained(groups: Array, target: Array) -> float:
    """The share of the target's variance that lies between the groups, less what chance would give."""
    counts = np.bincount(groups)
    means = sums_by(groups, target, len(counts)) / np.maximum(counts, 1)[:, None]
    within = np.square(target - means[groups]).sum() / max(len(groups) - np.count_nonzero(counts), 1)
    whole = target.var(axis=0, ddof=1).sum()
    return float(1 - within / whole) if whole > 0 else 0.0


def _on_odd_cells(trait: Trait, column: Column) -> Iterator[str]:
    name = quote(trait.name)
    if blanks := int((~column.is_filled).sum()):
        how = "a value of its own" if "" in trait.levels else "the average"
        yield f"{name} is blank for {count(blanks, 'person', 'people')}, which counts as {how}."
    if trait.knots and (far := far_off(column.numbers)) is not None:
        yield (
            f"{name} is far off for {count(int(far.sum()), 'person', 'people')}. If that is a code, blank it."
        )
    if odd := int(((trait.groups(column) < 0) & column.is_filled).sum()):
        what = "is no number" if trait.knots else "has a rare value"
        how = "a blank" if trait.knots and trait.levels else "the average"
        yield f"{name} {what} for {count(odd, 'person', 'people')}, which counts as {how}."
