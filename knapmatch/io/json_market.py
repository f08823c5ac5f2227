"""Markets as JSON: the constructor's keyword arguments, with a format version."""

import inspect
from pathlib import Path

from knapmatch.institutions.housing.market import InstitutionMarket
from knapmatch.institutions.regional.market import RegionalMarket
from knapmatch.io.formats.json_text import FORMAT_VERSION, dumps, ids_as_text, read_document
from knapmatch.io.formats.log import ReadingLog
from knapmatch.model.basics.types import Arguments, JsonObject
from knapmatch.model.basics.wording import hint, quote
from knapmatch.model.building.admissions import ADMISSION_ARGUMENTS
from knapmatch.model.building.conditions import CONDITION_PARSERS
from knapmatch.model.building.places import PLACES_ARGUMENTS
from knapmatch.model.errors import InputError, refusal
from knapmatch.model.market import Market
from knapmatch.model.protocol import AnyMarket

ReadMarket = Market | InstitutionMarket | RegionalMarket
# The format version of each argument that is newer than the first.
_INTRODUCED_IN = dict.fromkeys(("settings", "people", "costs", "grounds", *CONDITION_PARSERS), 2)
_INTRODUCED_IN |= dict.fromkeys((*ADMISSION_ARGUMENTS, *PLACES_ARGUMENTS), 3)
_WITH_LATER_SETTINGS = 3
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
    "sites",
    "siblings",
    "guaranteed",
    "one_of",
)
# The keys that hold ids inside a rule or a condition.
_KEYS_OF_IDS = {"locality", "family", "down_to", "by", "localities", "families"}


def read_market(path: Path, log: ReadingLog) -> ReadMarket:
    """Read a market of any kind from a JSON file."""
    return market_from_document(read_document(path, log), path)


def market_from_document(document: JsonObject, path: Path | str) -> ReadMarket:
    """Build a market from parsed JSON, which is changed on the way. Its problems are reported at `path`."""
    document.pop("format_version", None)
    if "matching" in document and "steps" in document:
        raise refusal(path, "this is a result, not a market; it can be given as a matching or a start")
    kind = _market_class(document)
    parameters = {
        name: each for name, each in inspect.signature(kind).parameters.items() if name not in _FUNCTIONS
    }
    problems = [
        f"unknown key {quote(key)}{hint(key, parameters)}" for key in document if key not in parameters
    ]
    problems += [
        f"the key {quote(name)} is missing"
        for name, parameter in parameters.items()
        if parameter.default is parameter.empty and name not in document
    ]
    _make_ids_text(document)
    try:
        if problems:
            raise InputError(problems)
        return kind(**document)
    except InputError as error:
        raise InputError([problem.within(path) for problem in error.problems]) from None


def _market_class(document: JsonObject) -> type[ReadMarket]:
    if "quotas" in document:
        return InstitutionMarket
    return RegionalMarket if "regions" in document else Market


def market_text(market: AnyMarket) -> str:
    """Return a market as JSON, under the oldest format version that can hold it."""
    arguments = writable_arguments(market)
    version = max(_INTRODUCED_IN.get(name, FORMAT_VERSION) for name in arguments)
    if {"nouns", "scored_by"} & set(arguments.get("settings", ())):
        version = _WITH_LATER_SETTINGS
    return dumps({"format_version": version, **arguments})


def writable_arguments(market: AnyMarket) -> Arguments:
    """Return the arguments that would build the market again, refusing one that holds a function."""
    arguments = market.to_dict()
    for name in arguments.keys() & _FUNCTIONS:
        raise InputError(f"this market cannot be written: a file cannot hold the Python function in {name}")
    return arguments


def _make_ids_text(document: JsonObject) -> None:
    for key in document.keys() & set(_HOLDING_IDS):
        document[key] = ids_as_text(document[key])
    rules = document.get("overrides")
    entries = list(rules) if isinstance(rules, list) else []
    for name in "shared_capacities", "group_floors":
        if isinstance(conditions := document.get(name), dict):
            entries += conditions.values()
    if isinstance(reserves := document.get("reserves"), dict):
        entries += [reserve for own in reserves.values() if isinstance(own, list) for reserve in own]
    for entry in entries:
        if isinstance(entry, dict):
            for key in entry.keys() & _KEYS_OF_IDS:
                entry[key] = ids_as_text(entry[key])
