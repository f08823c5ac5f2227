"""Carrying an officer's work over to a corrected market, by the names of the families and localities."""

import hashlib
from collections.abc import Iterator
from typing import NamedTuple

from knapmatch.board.cohort import Cohort
from knapmatch.board.draft import Draft
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import JsonObject
from knapmatch.model.basics.wording import count, some
from knapmatch.model.indexed.faults import why_barred
from knapmatch.model.market import Market, core_of

_SAME_COHORT = 0.5  # the share of families that two markets must have in common, to be one that was corrected
_ABOUT_A_FAMILY = {
    "sizes": "The size",
    "scores": "The scores",
    "costs": "The costs",
    "preferences": "The wishes",
    "incompatible": "The places ruled out",
}


class Outline(NamedTuple):
    """Enough of a market to tell later what has changed in it. Names are in the order of their indices."""

    key: str  # of its saved drafts
    families: list[str]
    localities: list[str]
    dimensions: list[str]
    capacities: list[str]
    digests: JsonObject  # for each argument, a short hash of what it says of each family

    def is_corrected_by(self, other: "Outline") -> bool:
        """Are these the same cohort, more or less?"""
        common = len(set(self.families) & set(other.families))
        return common > 0 and common >= _SAME_COHORT * max(len(self.families), len(other.families))


def outline_of(market: Market, key: str) -> Outline:
    """The outline of a market whose drafts are saved under this key."""
    spec = core_of(market).spec
    arguments = market.to_dict()
    barred: JsonObject = {}
    for family, locality in arguments.get("incompatible", ()):
        barred.setdefault(family, []).append(locality)
    arguments["incompatible"] = barred
    digests = {
        name: [_digest(arguments.get(name, {}).get(family)) for family in spec.families.names]
        for name in _ABOUT_A_FAMILY
    }
    families, localities = (list(map(str, ids.names)) for ids in (spec.families, spec.localities))
    return Outline(key, families, localities, list(spec.dimensions), list(map(str, spec.capacities)), digests)


def _digest(value: object) -> str:
    return hashlib.blake2b(ascii(value).encode(), digest_size=6).hexdigest()


def differences(old: Outline, new: Outline) -> Iterator[str]:
    """Sentences on what the corrected market says otherwise."""
    for noun, before, after in (
        ("family", old.families, new.families),
        ("locality", old.localities, new.localities),
    ):
        for verb, own, others in ("added", after, set(before)), ("gone", before, set(after)):
            if names := [name for name in own if name not in others]:
                yield f"{count(len(names), noun)} {verb}: {some(names)}."
    was = {name: index for index, name in enumerate(old.families)}
    for argument, what in _ABOUT_A_FAMILY.items():
        pairs = zip(new.families, new.digests[argument], strict=True)
        if names := [name for name, now in pairs if name in was and now != old.digests[argument][was[name]]]:
            yield f"{what} changed for {some(names)}."
    if names := _with_other_capacities(old, new):
        yield f"The room changed at {some(names)}."


def _with_other_capacities(old: Outline, new: Outline) -> list[str]:
    was = dict(zip(old.localities, old.capacities, strict=True))
    return [
        name for name, now in zip(new.localities, new.capacities, strict=True) if was.get(name, now) != now
    ]


def carried(draft: Draft, old: Outline, new: Outline, cohort: Cohort) -> tuple[Draft, list[str]]:
    """A draft of the old market as one of the new, and sentences on what was kept and what could not be."""
    core = core_of(cohort.base)
    family_at = {name: index for index, name in enumerate(new.families)}
    locality_at = {name: index for index, name in enumerate(new.localities)}
    localities = [*(locality_at.get(name) for name in old.localities), UNPLACED]  # None for one that has gone
    blank = cohort.blank()
    places = list(blank.places)
    kept: dict[int, int] = {}  # from each family's old index to its new one, if its place still applies
    for index, name in enumerate(old.families):
        family, place = family_at.get(name), localities[draft.places[index]]
        if family is None or place is None or not core.space.unpinned[family]:
            continue
        if index not in draft.locked or place == UNPLACED or why_barred(core.spec, family, place) is None:
            places[family] = place
            kept[index] = family
    proposed = {
        str(kept[int(family)]): place
        for family, was in draft.proposed.items()
        if int(family) in kept and (place := localities[was]) is not None
    }
    outdated = _with_other_capacities(old, new) if old.dimensions == new.dimensions else old.localities
    edited = {old.localities[int(index)]: amounts for index, amounts in draft.capacities.items()}
    capacities = {name: row for name, row in edited.items() if name in locality_at and name not in outdated}
    sentences = {
        "Still locked": [old.families[family] for family in draft.locked if family in kept],
        "No longer locked, as that no longer applies": [
            old.families[f] for f in draft.locked if f not in kept
        ],
        "Your capacities are kept at": list(capacities),
        "Your capacities give way to the files at": [name for name in edited if name not in capacities],
    }
    result = Draft(
        places,
        sorted(kept[family] for family in draft.locked if family in kept),
        {str(locality_at[name]): row for name, row in capacities.items()},
        goal=draft.goal if draft.goal in cohort.goals else blank.goal,
        proposed=proposed,
        terms=draft.terms,
    )
    return result, [f"{what}: {some(names)}." for what, names in sentences.items() if names]
