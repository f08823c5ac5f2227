"""Looking up what a year has proposed."""

from pathlib import Path

from knapmatch.model.basics.types import Places
from knapmatch.model.basics.wording import some
from knapmatch.model.errors import refusal
from knapmatch.model.market import Market
from knapmatch.model.matching import Matching
from knapmatch.year.record import Batches, Snapshot


def proposed_for(key: str, snapshot: Snapshot) -> Places:
    """The places that were last proposed for the batch with this key, unless it was confirmed since.

    A family that was locked is left out, since its place was not the proposal's choice.
    """
    for entry in reversed(snapshot.entries):
        if entry.body.get("batch") == key and entry.number not in snapshot.undone:
            places = entry.body["matching"] if entry.kind == "propose" else ()
            return {family: place for family, place in places if family not in entry.body.get("locked", ())}
    return {}


def open_proposal(snapshot: Snapshot, batches: Batches, path: Path) -> tuple[Market, Matching]:
    """The batch and the matching of the proposal that no confirmation has followed."""
    last = next((each for each in reversed(snapshot.entries) if each.kind in ("propose", "confirm")), None)
    if last is None or last.kind != "propose":
        raise refusal(path, "no proposal is open", "missing", cure="propose a batch first")
    batch = batches(last.body["batch"])
    later = (entry for entry in snapshot.entries[last.number :] if entry.number not in snapshot.undone)
    cancelled = (family for entry in later if entry.kind == "cancel" for family in entry.body["families"])
    if gone := [family for family in cancelled if family in batch.families]:
        cure = "take them out of the batch, and propose it again"
        raise refusal(path, f"cancelled since the proposal: {some(gone)}", cure=cure)
    return batch, Matching(dict(last.body["matching"]))
