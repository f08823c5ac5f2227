"""Markets as JSON: the constructor's keyword arguments, with a format version."""

import inspect
from pathlib import Path
from typing import Any

from knapmatch.institutions.housing.market import InstitutionMarket
from knapmatch.institutions.regional.market import RegionalMarket
from knapmatch.io.formats.json_text import FORMAT_VERSION, dumps, ids_as_text, read_document
from knapmatch.io.formats.log import ReadingLog
from knapmatch.model.basics.wording import hint, quote
from knapmatch.model.building.conditions import CONDITION_PARSERS
from knapmatch.model.errors import InputError, refusal
from knapmatch.model.market import Market
from knapmatch.model.protocol import AnyMarket

ReadMarket = Market | InstitutionMarket | RegionalMarket
# The format version of each argument that is newer than the first.
_INTRODUCED_IN = dict.fromkeys(("settings", "people", "costs", "grounds", *CONDITION_PARSERS), 2)
_FUNCTIONS = {"constraints", "choice"}
# The arguments whose values are ids. JSON keys are always text, so these become text too.
_HOLDING_IDS = (
    "preferences",
    "priorities",
    "incompatible",
    "houses",
    "one_group_only",
    "pinned",
    "consent",
    "rankings",
    "regions",
    "together",
    "apart",
)
_KEYS_OF_IDS = {
    "locality",
    "family",
    "down_to",
    "by",
    "localities",
    "families",
}  # inside a rule or a condition


def read_market(path: Path, log: ReadingLog) -> ReadMarket:
    return market_from_document(read_document(path, log), path)


def market_from_document(document: dict[str, Any], path: Path | str) -> ReadMarket:
    document.pop("format_version", None)
    if "matching" in document and "steps" in document:
        raise refusal(path, "this is a result, not a market; it can be given as a matching or a start")
    kind: Any = (
        InstitutionMarket if "quotas" in document else RegionalMarket if "regions" in document else Market
    )
    parameters = {n: p for n, p in inspect.signature(kind).parameters.items() if n not in _FUNCTIONS}
    problems = [
        f"unknown key {quote(key)}{hint(key, parameters)}" for key in document if key not in parameters
    ]
    problems += [
        f"the key {quote(n)} is missing"
        for n, p in parameters.items()
        if p.default is p.empty and n not in document
    ]
    _make_ids_text(document)
    try:
        if problems:
            raise InputError(problems)
        return kind(**document)  # type: ignore[no-any-return]
    except InputError as error:
        raise InputError([problem.within(path) for problem in error.problems]) from None


def market_text(market: AnyMarket) -> str:
    arguments = writable_arguments(market)
    version = max(_INTRODUCED_IN.get(name, FORMAT_VERSION) for name in arguments)
    return dumps({"format_version": version, **arguments})


def writable_arguments(market: AnyMarket) -> dict[str, Any]:
    arguments = market.to_dict()
    for name in arguments.keys() & _FUNCTIONS:
        raise InputError(f"this market cannot be written: a file cannot hold the Python function in {name}")
    return arguments


def _make_ids_text(document: dict[str, Any]) -> None:
    for key in document.keys() & set(_HOLDING_IDS):
        document[key] = ids_as_text(document[key])
    rules, named = document.get("overrides"), map(document.get, ("shared_capacities", "group_floors"))
    entries = [
        *(rules if isinstance(rules, list) else ()),
        *(entry for each in named if isinstance(each, dict) for entry in each.values()),
    ]
    for entry in entries:
        for key in entry.keys() & _KEYS_OF_IDS if isinstance(entry, dict) else ():
            entry[key] = ids_as_text(entry[key])
