"""Scores for new families, and which of their traits raise or lower them."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from knapmatch.learning.chances import in_gaps
from knapmatch.learning.learnt import LITTLE_HISTORY, Learnt
from knapmatch.learning.people import Column, People, sums_by
from knapmatch.learning.traits import Trait
from knapmatch.model.basics.ids import id_key
from knapmatch.model.basics.types import Array, FamilyId, LocalityId
from knapmatch.model.basics.wording import count, hint, number, quote, some
from knapmatch.model.errors import refusal

COMBINING = ("sum", "any", "mean")
_UNKNOWN = -1  # the column of `Predictor.expected` for a locality with no history
_TRAITS_NAMED = 3  # in each direction
_DECIMALS = 6  # of a score, which are far more than the data can tell
_ANY = (
    '"any" is the chance that at least one member succeeds, if they do so independently. It favours the '
    "places that suit the most employable member, whatever they do for the others."
)


class Effect(NamedTuple):
    """A family's score, less the score that it would have if one trait were average for all its members."""

    trait: str
    change: float


class Scoring:
    """One model, applied to some people."""

    def __init__(self, learnt: Learnt, people: People, combine: str) -> None:
        if combine not in COMBINING:
            raise refusal("combine", f"expected sum, any or mean, not {quote(combine)}")
        if combine == "any" and not learnt.predictor.is_yes_or_no:
            raise refusal("combine", f'"any" needs an outcome of yes or no, but {learnt.outcome} is a number')
        self.learnt = learnt
        self._people = people
        self._combine = combine
        self._columns = [people.columns[trait.name] for trait in learnt.traits]
        self._blocks = [
            trait.blocks(column) for trait, column in zip(learnt.traits, self._columns, strict=True)
        ]
        self._known = {id_key(locality): index for index, locality in enumerate(learnt.localities)}
        self._family_at = {str(family): index for index, family in enumerate(people.families)}

    def _positions(self, localities: Sequence[LocalityId]) -> list[int]:
        return [self._known.get(id_key(locality), _UNKNOWN) for locality in localities]

    def _combined(self, blocks: Sequence[Sequence[Array]], family_of: Array, families: int) -> Array:
        expected = self.learnt.predictor.expected([block for own in blocks for block in own], len(family_of))
        if self._combine == "any":
            return -np.expm1(sums_by(family_of, np.log1p(-np.minimum(expected, 1 - 1e-15)), families))
        members = np.bincount(family_of, minlength=families)
        totals = sums_by(family_of, expected, families)
        return totals if self._combine == "sum" else totals / np.maximum(members, 1)[:, None]

    def scores(self, localities: Sequence[LocalityId]) -> dict[FamilyId, dict[LocalityId, float]]:
        """For each family, its score at each of these localities."""
        families = self._people.families
        table = self._combined(self._blocks, self._people.family_of, len(families))
        rows = table[:, self._positions(localities)].round(_DECIMALS).tolist()
        return {f: dict(zip(localities, row, strict=True)) for f, row in zip(families, rows, strict=True)}

    def notes(self, localities: Sequence[LocalityId]) -> Iterator[str]:
        """Where the scores at these localities go beyond what the model has seen."""
        positions = dict(zip(localities, self._positions(localities), strict=True))
        yield from self._on_localities(positions)
        for trait, column in zip(self.learnt.traits, self._columns, strict=True):
            yield from _on_values(trait, column)
        yield from self._on_gaps(set(positions.values()))
        if self._combine == "any":
            yield _ANY

    def _on_localities(self, positions: Mapping[LocalityId, int]) -> Iterator[str]:
        learnt = self.learnt
        if new := [locality for locality, at in positions.items() if at == _UNKNOWN]:
            unused = [
                locality for at, locality in enumerate(learnt.localities) if at not in positions.values()
            ]
            named = some(f"{locality}{hint(locality, unused)}" for locality in new)
            yield f"The model has no history of {named}, so the scores there are those of an average one."
        counts = {locality: learnt.counts[at] for locality, at in positions.items() if at != _UNKNOWN}
        if small := [locality for locality, people in counts.items() if people < LITTLE_HISTORY]:
            yield f"The model has little history of {some(small)}, so the scores there are uncertain."

    def _on_gaps(self, wanted: Collection[int]) -> Iterator[str]:
        learnt = self.learnt
        family_of = self._people.family_of
        groups = [trait.groups(column) for trait, column in zip(learnt.traits, self._columns, strict=True)]
        gaps = [gap for gap in learnt.gaps if gap.locality in wanted and gap.group in groups[gap.trait]]
        if not gaps:
            return
        is_in_one = in_gaps(gaps, groups, len(family_of), len(learnt.localities)).any(axis=1)
        families = count(len(np.unique(family_of[is_in_one])), "family")
        gaps.sort(key=lambda gap: not gap.is_telling)
        named = some(map(learnt.gap_in_words, gaps), _TRAITS_NAMED)
        yield f"Some scores of {families} are extrapolated, for pairs that never occurred: {named}."

    def has(self, family: FamilyId) -> bool:
        """Is this family among the people?"""
        return str(family) in self._family_at

    def effects(self, family: FamilyId, localities: Sequence[LocalityId]) -> list[list[Effect]]:
        """For each locality, the effect of each trait on this family's score, the largest first."""
        if not self.has(family):
            cause = f"there is no family {quote(family)}{hint(family, self._people.families)}"
            raise refusal(self._people.label, cause, "unknown_id", [family])
        rows = np.flatnonzero(self._people.family_of == self._family_at[str(family)])
        blocks = [[block[rows] for block in own] for own in self._blocks]

        def scores_without(trait: int | None) -> Array:
            changed = [[block * (index != trait) for block in own] for index, own in enumerate(blocks)]
            return self._combined(changed, np.zeros(len(rows), int), 1)[0, self._positions(localities)]

        whole = scores_without(None)
        changes = {
            trait.name: whole - scores_without(index) for index, trait in enumerate(self.learnt.traits)
        }
        return [
            sorted(
                (Effect(name, float(row[at])) for name, row in changes.items()), key=lambda e: -abs(e.change)
            )
            for at in range(len(localities))
        ]

    def sentences(self, family: FamilyId, localities: Sequence[LocalityId]) -> list[str]:
        """For each locality, the traits that most raise and lower this family's score there."""
        return list(map(_in_words, self.effects(family, localities)))


def _on_values(trait: Trait, column: Column) -> Iterator[str]:
    is_odd = (trait.groups(column) < 0) & (column.is_filled | ("" not in trait.levels))
    if odd := [quote(column.texts[code]) for code in np.unique(column.codes[is_odd])]:
        who = count(int(is_odd.sum()), "person", "people")
        how = "a blank" if trait.knots and trait.levels else "the average"
        yield f"The model does not know the {trait.name} of {who} ({some(odd)}), and takes it as {how}."
    if far := int(trait.is_far_outside(column).sum()):
        who = count(far, "person", "people")
        span = f"{number(trait.knots[0])} to {number(trait.knots[-1])}"
        yield (
            f"The {trait.name} of {who} is well outside the past's usual {span}, and is taken as the nearer "
            'end. To leave someone out, give them a no in a column "scored".'
        )


def _in_words(effects: Sequence[Effect]) -> str:
    clauses = []
    for verb, sign in ("raised", 1), ("lowered", -1):
        shown = [f"{each.trait} ({each.change:+.2f})" for each in effects if round(sign * each.change, 2) > 0]
        if shown:
            clauses.append(f"{verb} most by {', '.join(shown[:_TRAITS_NAMED])}")
    if not clauses:
        return "No trait moves its score from that of average people."
    return f"Beside people of average traits, its score is {', and '.join(clauses)}."
