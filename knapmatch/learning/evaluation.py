"""What a model is worth, in figures that describe no single person."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from knapmatch.learning.people import Column, Past
from knapmatch.learning.traits import Stored, Trait
from knapmatch.learning.trial import Trial
from knapmatch.model.basics.types import Array

FEWEST_IN_A_GROUP = (
    50  # for it to have a row of results; fewer would say little, and too much about its people
)
_BINS = 10  # of the calibration


class Bin(Stored):
    """People of like predictions, and how they fared."""

    people: int
    predicted: float
    observed: float


class Group(Bin):
    """People who share a trait, and what the scores would have gained for them."""

    trait: str
    name: str
    gain: float
    low: float
    high: float


class Evaluation(Stored):
    """The outcome for each person above the past placement's, with the same people in the same room.

    `gain` is estimated from real outcomes, and `low` and `high` are the ends of its 95% interval.
    `predicted` is what the model claims for itself, which is no evidence.
    """

    gain: float
    low: float
    high: float
    predicted: float
    is_yes_or_no: bool
    people: int
    untested: int  # who were left at their past places
    observed: float  # the mean outcome in the past
    errors: dict[str, float]  # the mean squared error on unseen people: of "model", "rival" and "mean"
    calibration: list[Bin]
    groups: list[Group]
    steered_by: list[str]  # the traits that bore on where people were sent
    has_recorded_chances: bool

    def amount(self, value: float) -> str:
        """A difference in outcome for each person, with its sign: in points, if it is one of chances."""
        if self.is_yes_or_no:
            return f"{round(100 * value, 1) + 0.0:+.1f} points"
        return f"{round(value, self.decimals) + 0.0:+,.{self.decimals}f}"

    @property
    def decimals(self) -> int:
        """Enough to show a hundredth of the outcome's standard deviation."""
        return max(0, 2 - math.floor(math.log10(self.errors["mean"]) / 2))

    @property
    def verdict(self) -> str:
        """A plain sentence on whether the data show a gain."""
        if self.untested == self.people:
            return "These data cannot show a gain: no people alike were sent to different localities."
        estimate = (
            f"{self.amount(self.gain)} (95% interval: {self.amount(self.low)} to {self.amount(self.high)})"
        )
        if self.low > 0:
            return f"These data show a gain over the past placement, of {estimate}."
        if self.high < 0:
            return f"These data show that the scores would do worse than the past placement: {estimate}."
        return f"These data cannot show a gain over the past placement. The estimate is {estimate}."

    def __str__(self) -> str:
        claim = f"The model predicts {self.amount(self.predicted)} for itself, which is not evidence."
        return f"{self.verdict} {claim}"


def evaluation_of(
    trial: Trial, past: Past, traits: Sequence[tuple[Trait, Column]], predicted: float
) -> Evaluation:
    """`traits` include the barred ones, in the order in which the trial knew them."""
    outcomes = past.outcomes
    gain, low, high = trial.interval(np.arange(len(outcomes)))
    guesses = {"model": trial.expected, "rival": trial.expected_by_rival, "mean": outcomes.mean()}
    return Evaluation(
        gain=gain,
        low=low,
        high=high,
        predicted=predicted,
        is_yes_or_no=past.is_yes_or_no,
        people=len(outcomes),
        untested=int((~trial.is_tested).sum()),
        observed=outcomes.mean(),
        errors={name: np.square(outcomes - guess).mean() for name, guess in guesses.items()},
        calibration=_calibration(trial, outcomes),
        groups=list(_by_group(trial, outcomes, traits)),
        steered_by=[traits[index][0].name for index in trial.steering],
        has_recorded_chances=past.chances is not None,
    )


def _calibration(trial: Trial, outcomes: Array) -> list[Bin]:
    """The people in equal bins, from the lowest predictions to the highest."""
    bins = max(1, min(_BINS, len(outcomes) // FEWEST_IN_A_GROUP))
    return [
        Bin(people=len(rows), predicted=trial.expected[rows].mean(), observed=outcomes[rows].mean())
        for rows in np.array_split(np.argsort(trial.expected, kind="stable"), bins)
    ]


def _by_group(trial: Trial, outcomes: Array, traits: Sequence[tuple[Trait, Column]]) -> Iterator[Group]:
    for trait, column in traits:
        groups = trait.groups(column)
        for index, name in enumerate(trait.group_names):
            if len(rows := np.flatnonzero(groups == index)) >= FEWEST_IN_A_GROUP:
                gain, low, high = trial.interval(rows)
                figures = {"predicted": trial.expected[rows].mean(), "observed": outcomes[rows].mean()}
                yield Group(
                    trait=trait.name, name=name, people=len(rows), gain=gain, low=low, high=high, **figures
                )
