"""Markets as JSON: the constructor's keyword arguments, with a format version."""

import inspect
from pathlib import Path

from knapmatch.institutions.housing.market import InstitutionMarket
from knapmatch.institutions.regional.market import RegionalMarket
from knapmatch.io.formats.json_text import FORMAT_VERSION, dumps, read_document
from knapmatch.io.formats.log import ReadingLog
from knapmatch.model.arguments.registry import BY_NAME
from knapmatch.model.basics.ids import ids_as_text
from knapmatch.model.basics.types import Arguments, JsonObject
from knapmatch.model.basics.wording import hint, quote
from knapmatch.model.errors import InputError, refusal
from knapmatch.model.market import Market
from knapmatch.model.protocol import AnyMarket

ReadMarket = Market | InstitutionMarket | RegionalMarket
_WITH_LATER_SETTINGS = 3
_FUNCTIONS = {"constraints", "choice"}
_LISTS_OF_OTHER_KINDS = ("rankings", "regions")  # these hold ids, and no `Market` has them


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
        name: each
        for name, each in inspect.signature(kind).parameters.items()
        if each.kind != each.VAR_KEYWORD
    }
    known = [
        name
        for name in dict.fromkeys([*parameters, *(BY_NAME if kind is Market else ())])
        if name not in _FUNCTIONS
    ]
    problems = [f"unknown key {quote(key)}{hint(key, known)}" for key in document if key not in known]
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
    version = max(BY_NAME[name].version if name in BY_NAME else FORMAT_VERSION for name in arguments)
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
    """The keys of JSON are always text, so the ids among its values must become text too."""
    for name, given in document.items():
        if name in BY_NAME:
            document[name] = BY_NAME[name].with_ids_as_text(given)
        elif name in _LISTS_OF_OTHER_KINDS:
            document[name] = ids_as_text(given)
