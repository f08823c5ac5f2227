"""A run as files: result.json, matching.csv, matching.xlsx and report.html."""

from collections.abc import Iterable

from knapmatch._version import __version__
from knapmatch.io.formats.json_text import FORMAT_VERSION, dumps
from knapmatch.io.output.encoding import csv_bytes, workbook_bytes
from knapmatch.model.admissions.terms import terms_only
from knapmatch.model.basics.ids import one_or_several
from knapmatch.model.basics.rows import Rows
from knapmatch.model.basics.types import AnyId, JsonObject, Places
from knapmatch.model.changes import Change
from knapmatch.model.errors import InputError
from knapmatch.model.market import nouns_of
from knapmatch.model.matching import Matching
from knapmatch.model.protocol import AnyMarket, kind_of
from knapmatch.model.results.solution import Solution
from knapmatch.pipeline.results import Run, Step
from knapmatch.report.admissions import round_tables
from knapmatch.report.names import plain_name
from knapmatch.report.placements import change_rows, placement_rows, trade_rows
from knapmatch.report.run_page import run_page
from knapmatch.report.summary import caveats, method_sentences, verdict_sentences

RUN_FILES = ("matching.csv", "matching.xlsx", "report.html", "result.json")
_WITH_REMARKS = 2  # the format version that brought remarks, changes, costs and the later objectives
WITH_TERMS = 3  # the one that brought lifts, the order of reserves, withdrawals and several places
_LONG_SHEET = 50_000  # rows, beyond which a published table is a CSV file; more slows the workbook
_PRICES = "An estimate of what one more place in each locality would add to the objective."


def provenance(market: AnyMarket) -> JsonObject:
    """Return the keys that start every JSON result, and say what made it from which input."""
    return {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "input_hash": kind_of(market).fingerprint(),
        "seed": kind_of(market).seed,
        "simulated_preferences": kind_of(market).simulated,
    }


def places(matching: Places | None) -> JsonObject | None:
    """Return a matching as JSON holds it, with every id as text."""
    if matching is None:
        return None
    return {str(family): None if place is None else _as_text(place) for family, place in matching.items()}


def _as_text(place: AnyId) -> str | list[str]:
    return list(map(str, place)) if isinstance(place, tuple | list | set | frozenset) else str(place)


def has_several_places(matching: Places) -> bool:
    """Say whether some family has a list of localities."""
    is_pair = isinstance(matching, Matching) and matching.details.get("through_institutions")
    return not is_pair and any(
        isinstance(place, tuple | list | set | frozenset) for place in matching.values()
    )


def solution_document(solution: Solution) -> JsonObject:
    """Return what an optimiser proved as a JSON object, leaving out the parts that are empty."""
    document = {key: getattr(solution, key) for key in ("objective", "bound", "gap", "status")}
    optional = {key: getattr(solution, key) for key in ("stages", "reason", "conflict", "prices")}
    optional["prices_note"] = _PRICES if solution.prices else None
    return document | {key: value for key, value in optional.items() if value}


def run_document(run: Run) -> JsonObject:
    """Return the contents of result.json, under the oldest format version that can hold them."""
    matching = run.matching
    later: JsonObject = {"remarks": run.remarks} if run.remarks else {}
    if (changes := run.changes) is not None:
        later["changes"] = change_records(changes)
    version = _WITH_REMARKS if later or _uses_later_features(run) else FORMAT_VERSION
    has_terms = any(step.matching and terms_only(step.matching.details) for step in run.steps)
    has_terms = has_terms or kind_of(run.market).takes_several
    return {
        **provenance(run.market),
        **later,
        "format_version": WITH_TERMS if has_terms else version,
        "status": run.status,
        "options": run.options,
        "start": places(run.start),
        "matching": places(matching),
        "houses": {} if matching is None else matching.houses,
        "unplaced": {} if matching is None else kind_of(run.market).why_unplaced(matching),
        "steps": [_step_document(step) for step in run.steps],
        "certificates": run.certificates.to_dict(),
    }


def change_records(changes: Iterable[Change]) -> list[JsonObject]:
    """Return the changes from an earlier matching as JSON objects."""
    header, *rows = change_rows(changes)
    return [dict(zip(header, row, strict=True)) for row in rows]


def _uses_later_features(run: Run) -> bool:
    """Are there keys or stages that a reader of the first format has not met?"""
    stages = {stage["name"] for step in run.steps if step.solution for stage in step.solution.stages}
    return bool(stages - {"score", "people", "families"}) or any("cost" in step.figures for step in run.steps)


def _step_document(step: Step) -> JsonObject:
    details = {} if step.matching is None else dict(step.matching.details)
    details.pop("through_institutions", None)
    return {
        "name": step.name,
        **(solution_document(step.solution) if step.solution else {}),
        "options": step.options,
        "seconds": round(step.seconds, 3),
        "figures": step.figures,
        "notes": step.notes,
        "certificates": step.certificates.to_dict(),
        "details": details,
        "trades": [trade._asdict() for trade in step.trades],
        "matching": places(step.matching),
    }


def run_files(run: Run, document: JsonObject) -> dict[str, bytes]:
    """Return the contents of each of `RUN_FILES`. `document` is what `run_document` gave for the run."""
    if run.matching is None:
        raise InputError(f"there is no matching to write: the run's status is {run.status}")
    placements = placement_rows(run, document["unplaced"])
    seed = "" if document["seed"] is None else f" Lottery seed {document['seed']}."
    footer = f"Input fingerprint {document['input_hash']}.{seed}"
    sentences = [
        *caveats(run),
        *method_sentences(run),
        *verdict_sentences(run.certificates, plain_name),
        footer,
    ]
    kind = kind_of(run.market)
    sheets = {"matching": placements, **kind.listings(run.matching), **kind.room_left(run.matching)}
    if len(trades := trade_rows(run)) > 1:
        sheets["trades"] = trades
    if (changes := run.changes) is not None:
        sheets["changes"] = change_rows(changes)
    published = round_tables(run)
    long_tables = {f"{name}.csv": rows for name, rows in published.items() if len(rows) > _LONG_SHEET}
    sheets |= {name: rows for name, rows in published.items() if len(rows) <= _LONG_SHEET}
    sentences += [
        f"The file {name} beside this one holds a table that is too long for it." for name in long_tables
    ]
    sheets["summary"] = [["summary"], *([sentence] for sentence in sentences)]
    nouns = nouns_of(run.market)
    worded = {name: nouns.with_header(rows) for name, rows in sheets.items()}
    page = run_page(run, placements, document["unplaced"], footer)
    contents = csv_bytes(placements), workbook_bytes(worded), page, dumps(document).encode()
    files = dict(zip(RUN_FILES, contents, strict=True))
    return files | {name: csv_bytes(nouns.with_header(rows)) for name, rows in long_tables.items()}


def matching_rows(matching: Places) -> Rows:
    """Return a matching alone as a table, with no figures."""
    named = places(matching) or {}
    if isinstance(matching, Matching) and matching.details.get("through_institutions"):
        return [
            ["household", "apartment", "institution"],
            *([h, *(pair or (None, None))] for h, pair in named.items()),
        ]
    held = ([family, k] for family, own in named.items() for k in one_or_several(own) or [None])
    rows: Rows = [["family", "locality"], *held]
    if isinstance(matching, Matching) and matching.houses:
        houses = [None if house is None else str(house) for house in map(matching.houses.get, matching)]
        rows = [[*row, house] for row, house in zip(rows, ["house", *houses], strict=True)]
    if isinstance(matching, Matching) and matching.details.get("simulated_preferences"):
        rows = [[*row, "simulated" if i else "preferences"] for i, row in enumerate(rows)]
    return rows
