"""Stability where seats are reserved: no family would rather be at a locality whose rule would take it."""

from knapmatch.model.admissions.reserves import ReservedRoom, queue_with
from knapmatch.model.basics.types import Assignment
from knapmatch.model.check import Check, Witness
from knapmatch.model.indexed.core import Core
from knapmatch.model.results.blocking import blocking_entries, contests


def stable_with_reserves(core: Core, assignment: Assignment) -> Check:
    """Check each claim by its locality's own rule. A claimant stands behind those of equal priority."""
    order = "first" if core.spec.terms.reserves_first else "last"
    if not (entries := _claims(core, assignment)):
        return Check(
            True, f"No family has a better claim to a place, with reserved seats filled {order}.", count=0
        )
    family = core.spec.families[core.choices.family[entries[0]]]
    locality = core.spec.localities[core.choices.locality[entries[0]]]
    witness: Witness = {"family": family, "locality": locality}
    message = (
        f"{family} would rather be at {locality}, which would take it, with reserved seats filled {order}."
    )
    other = core.spec.terms._replace(reserves_first=not core.spec.terms.reserves_first)
    if not _claims(core.under(other), assignment):
        message += f" It is stable if they are filled {'first' if other.reserves_first else 'last'}."
    return Check(False, message, witness, len(entries))


def _claims(core: Core, assignment: Assignment) -> list[int]:
    reserves = core.spec.reserves
    locality_of = core.choices.locality
    entries = [
        entry for entry in blocking_entries(core, assignment).tolist() if locality_of[entry] not in reserves
    ]
    for contest in contests(core, assignment):
        if contest.locality not in reserves:
            continue
        room = ReservedRoom(core.space, contest.locality)
        refused = set()  # whoever is in the same groups as one of these, and stands lower, is refused too
        for entry, family, tier in zip(
            contest.entries, contest.wanting.tolist(), contest.wanting_tiers, strict=True
        ):
            if (groups := room.groups_of(family)) in refused:
                continue
            if family in room.chosen(queue_with(family, tier, contest.placed, contest.placed_tiers)):
                entries.append(int(entry))
            else:
                refused.add(groups)
    return entries
