"""A batch as the ledger stores it, and what entries of version 1 left to be looked up there."""

import dataclasses
import json
from collections.abc import Iterable, Mapping
from typing import cast

from knapmatch.io.json_market import market_from_document, market_text
from knapmatch.model.basics.ids import Ids
from knapmatch.model.basics.types import FamilyId, Given, LocalityId
from knapmatch.model.market import Market, core_of, market_of
from knapmatch.year.ledger import Entry, Transaction
from knapmatch.year.state import storable

_NEEDED_IN_VERSION_1 = {
    "start": {"shared_capacities", "one_group_only"},
    "propose": {"batch", "steps", "matching"},
    "confirm": {"batch", "families", "shared_capacities", "one_group_only"},
    "cancel": {"families"},
    "revise": {"capacities", "expected"},
    "undo": {"entry"},
}
_LEFT_IN_THE_BATCH = ("together", "apart", "houses", "family_columns")


def stored_text(market: Market) -> str:
    """A market's JSON, with its ids beside it, since the keys of JSON are always text."""
    core_of(market)
    ids = [list(map(storable, names)) for names in (market.families, market.localities)]
    return json.dumps({"ids": ids, "market": json.loads(market_text(market))})


def stored_market(text: str) -> Market:
    """The market that `stored_text` was given."""
    document = json.loads(text)
    market = cast(Market, market_from_document(document["market"], "a stored batch"))
    return renamed(market, *document["ids"])


def renamed(
    market: Market, families: Iterable[FamilyId], localities: Iterable[LocalityId], **changes: Given
) -> Market:
    """The market with ids that are the same as text, and so have the same indices."""
    spec = dataclasses.replace(
        core_of(market).spec,
        families=Ids("family", families),
        localities=Ids("locality", localities),
        **changes,
    )
    return market_of(spec)


def with_what_version_1_left_out(
    entry: Entry, ledger: Transaction, localities: Mapping[str, LocalityId]
) -> Entry:
    """A confirmation of version 1, with the links, houses and carried columns that only its batch held.

    `localities` are those of the year, by their text. An entry that is not whole raises a LookupError.
    """
    if not entry.body.keys() >= _NEEDED_IN_VERSION_1[entry.kind]:
        raise LookupError
    if entry.kind != "confirm":
        return entry
    texts = {
        key: ledger.stored(key)
        for key in {entry.body["batch"], *(r["batch"] for r in entry.body["families"])}
    }
    if None in texts.values():
        raise LookupError
    documents = {
        key: json.loads(text)
        for key, text in texts.items()
        if text and any(f'"{name}"' in text for name in _LEFT_IN_THE_BATCH)
    }
    body = dict(entry.body)
    body["families"] = [dict(row) for row in body["families"]]
    for row in (row for row in body["families"] if row["batch"] in documents):
        name = str(row["family"])
        columns = documents[row["batch"]]["market"].get("family_columns", {})
        row["columns"] = {title: cells[name] for title, cells in columns.items() if name in cells}
    if own := documents.get(body["batch"]):
        market = own["market"]
        families = {str(name): name for name in own["ids"][0]}
        for kind in "together", "apart":
            body[kind] = [[families[str(name)] for name in link] for link in market.get(kind, ())]
        body["houses"] = [[localities[k], list(stock)] for k, stock in market.get("houses", {}).items()]
    return entry._replace(body=body)
