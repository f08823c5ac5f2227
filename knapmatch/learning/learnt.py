"""All that is learnt from past placements, in the form in which it is stored."""

import hashlib
from collections.abc import Sequence
from functools import cached_property
from itertools import count as counting
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from knapmatch.learning.chances import Gap, estimated_chances, gaps_in, in_gaps
from knapmatch.learning.evaluation import Evaluation, evaluation_of
from knapmatch.learning.fitting import Sample, fit
from knapmatch.learning.people import Column, Past
from knapmatch.learning.predictor import Predictor
from knapmatch.learning.screening import screened
from knapmatch.learning.traits import FEWEST_WITH_A_VALUE, Stored, Trait, trait_of
from knapmatch.learning.trial import FOLDS, predicted_gain, trial, units_of
from knapmatch.model.basics.types import Array
from knapmatch.model.basics.wording import count, some
from knapmatch_solvers.control import Control, Counted

# People at a locality, below which it is not tested, and its scores rest mostly on the other localities.
LITTLE_HISTORY = 20
_TICKETS = 1 << 30
_GAPS_NAMED = 5
_STEPS = 2 * FOLDS + 4  # the traits; each fold's chances and model; placing them; the last model; its gain


class Learnt(Stored):
    """It holds coefficients and totals, and no person's row."""

    format_version: Literal[1] = 1
    kind: Literal["model"] = "model"
    outcome: str
    family_column: str | None
    localities: list[int | str]
    counts: list[int]  # of the people at each
    traits: list[Trait]
    barred: list[str]
    predictor: Predictor
    gaps: list[Gap]
    evaluation: Evaluation
    notes: list[str]

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        widths = [width for trait in self.traits for width in trait.widths]
        localities = len(self.localities)
        is_whole = len(self.counts) == len(self.predictor.intercepts) == localities
        is_whole &= all(trait.widths for trait in self.traits)
        is_whole &= all(0 <= g.trait < len(self.traits) and 0 <= g.locality < localities for g in self.gaps)
        is_whole &= (
            self.evaluation.errors.keys() == {"model", "rival", "mean"} and self.evaluation.errors["mean"] > 0
        )
        for terms, rows in (self.predictor.shared, 1), (self.predictor.matching, localities):
            for term in terms:
                own = [widths[block] for block in term.factors if 0 <= block < len(widths)]
                is_whole &= len(own) == len(term.factors) and len(own) in (1, 2)
                is_whole &= list(map(len, term.coefficients)) == [np.prod(own)] * rows
        if not is_whole:
            raise ValueError("its parts do not fit together")
        return self

    @cached_property
    def name(self) -> str:
        """The outcome, and a fingerprint of all that the scores depend on."""
        text = self.model_dump_json(include={"localities", "traits", "predictor"})
        return f"{self.outcome} {hashlib.sha256(text.encode()).hexdigest()[:8]}"

    @property
    def matched_traits(self) -> list[str]:
        """The traits that were found to matter differently at different localities."""
        owners = [trait.name for trait in self.traits for _ in trait.widths]
        return list(
            dict.fromkeys(owners[block] for term in self.predictor.matching for block in term.factors)
        )

    def gap_in_words(self, gap: Gap) -> str:
        """Such as "origin Syria at Kent"."""
        trait = self.traits[gap.trait]
        return f"{trait.name} {trait.group_names[gap.group]} at {self.localities[gap.locality]}"


def learnt_from(past: Past, seed: int) -> Learnt:
    """Fit a model to all the people, and test the same method on folds of them."""
    control = Control()
    done = counting()

    def step() -> None:
        control.report(Counted(next(done), _STEPS))

    step()
    random = np.random.default_rng(seed)
    traits, columns, screening_notes = screened(past)
    used = list(zip(traits, columns, strict=True))
    barred = [(trait, column) for column in past.barred if (trait := trait_of(column))]
    sample = Sample(
        blocks=_blocks(used),
        trait_of=_owners(used),
        places=past.places,
        localities=len(past.localities),
        outcomes=past.outcomes,
        is_yes_or_no=past.is_yes_or_no,
        tickets=random.integers(_TICKETS, size=past.family_of.max() + 1)[past.family_of],
    )
    units = units_of(past.family_of, past.places, random)

    counts = np.bincount(past.places)
    groups = [trait.groups(column) for trait, column in used]
    gaps = gaps_in(groups, past.places, counts >= LITTLE_HISTORY, units.sizes.mean())
    telling = [gap for gap in gaps if gap.is_telling]
    is_unseen = in_gaps(telling, groups, len(past.places), len(counts)) | (counts < LITTLE_HISTORY)
    known = [*used, *barred]  # a barred trait may have borne on where people were sent, too
    of_units = list(map(units.means, _blocks(known)))
    step()
    chances = estimated_chances(of_units, _owners(known), units.places, len(counts), units.folds, step)
    tested = trial(sample, units, chances, is_unseen, past.chances, step)
    step()
    predictor = fit(sample).predictor.with_average_at(counts < FEWEST_WITH_A_VALUE)
    step()
    evaluation = evaluation_of(tested, past, known, predicted_gain(predictor, sample, units))
    step()
    learnt = Learnt(
        outcome=past.outcome,
        family_column=past.family_column,
        localities=list(past.localities),
        counts=counts.tolist(),
        traits=traits,
        barred=[column.name for column in past.barred],
        predictor=predictor,
        gaps=gaps,
        evaluation=evaluation,
        notes=[],
    )
    return learnt.model_copy(update={"notes": [*past.notes, *screening_notes, *_on_thin_history(learnt)]})


def _owners(traits: Sequence[tuple[Trait, Column]]) -> list[int]:
    return [index for index, (trait, _) in enumerate(traits) for _ in trait.widths]


def _blocks(traits: Sequence[tuple[Trait, Column]]) -> list[Array]:
    return [block for trait, column in traits for block in trait.blocks(column)]


def _on_thin_history(learnt: Learnt) -> list[str]:
    notes = []
    if small := [k for k, n in zip(learnt.localities, learnt.counts, strict=True) if n < LITTLE_HISTORY]:
        notes.append(
            f"Fewer than {LITTLE_HISTORY} people were at {some(small)}. The scores there rest mostly on the "
            "other localities, and were not tested."
        )
    if telling := [learnt.gap_in_words(gap) for gap in learnt.gaps if gap.is_telling]:
        notes.append(
            f"{count(len(telling), 'pair')} never occurred, though a lottery would have given many: "
            f"{some(telling, _GAPS_NAMED)}. The test sent nobody to them."
        )
    return notes
