"""A reading as a TOML file, with the doubts that are still to be answered."""

import contextlib
import json
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from knapmatch.io.formats.decoding import read_text
from knapmatch.io.formats.log import MOST_NESTING, MOST_TOML, Doubt, ReadingLog
from knapmatch.io.tables.changing import changed
from knapmatch.io.tables.reading import SETTINGS, Document, Reading
from knapmatch.io.tables.sources import Sources
from knapmatch.model.basics.wording import quote
from knapmatch.model.errors import InputProblem, Where, refusal

_LINE_LENGTH = 100  # a longer list gets a line for each entry
_INTRODUCTION = "# How knapmatch reads this market. Correct whatever is wrong; docs/files.md has the options."
_ON_DOUBTS = "# Each doubt must be settled first: as its answer, write the number of the right alternative."


def read_toml(path: Path, log: ReadingLog) -> Document:
    """Read and parse a TOML file, refusing one that is too large."""
    return parsed(read_text(path, log, most=MOST_TOML), path)


def parsed(text: str, where: Where) -> Document:
    """Parse TOML text, refusing it if it is invalid or nested too deeply."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    keys = (re.sub(r'"(?:[^"\\]|\\.)*+"', "", line).partition("=")[0] for line in text.split("\n"))
    if any(key.partition("#")[0].count(".") > MOST_NESTING for key in keys):
        raise refusal(where, f"keys are nested more than {MOST_NESTING} deep")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise refusal(where, f"values are nested more than {MOST_NESTING} deep") from None
    except ValueError as error:
        cure = "write a Windows path with / in place of \\" if "\\" in text else None
        raise refusal(where, f"this is not valid TOML: {str(error)[:200]}", cure=cure) from None


def answered(document: Document, where: Where, log: ReadingLog) -> tuple[Document, set[str]]:
    """Make the changes that a file's answers and its dotted keys give, as `changed` does.

    A doubt with no answer is raised again.
    """
    changes = [{key: value} for key, value in document.items() if "." in key]
    rest = {key: value for key, value in document.items() if "." not in key and key != "doubts"}
    try:
        for doubt in document.get("doubts", []):
            alternatives = {each["if"]: dict(each["set"]) for each in doubt["alternatives"]}
            numbered = {each["number"]: each["if"] for each in doubt["alternatives"]}
            if (answer := doubt.get("answer", 0)) in numbered:
                changes.append(alternatives[numbered[answer]])
                continue
            options = "; ".join(f"{number} if {case}" for number, case in numbered.items())
            cause = f"the answer {quote(answer)} is not offered" if answer else "a doubt is not settled"
            cure = f"as its answer, write {options}"
            problem = InputProblem(where, f"{cause} ({doubt['question']})", "ambiguous", cure=cure)
            log.problems.append(problem)
            log.doubts.append(Doubt(InputProblem(None, doubt["question"]), alternatives, True, problem))
    except (KeyError, TypeError, ValueError, AttributeError):
        raise refusal(where, "a doubt is not as it was saved", cure="change only its answer") from None
    stale: set[str] = set()
    for _ in range(2):  # the first time takes out what is outdated, which may be another answer
        for each in changes:
            rest, parts = changed(rest, each)
            stale |= parts
    return rest, stale


def saved_reading(reading: Reading, sources: Sources, folder: Path) -> str:
    """Return a whole reading and its doubts as TOML, for a file in `folder`. Frames have no place in it."""

    def path_to(file: str) -> str:
        with contextlib.suppress(ValueError):  # on Windows there is no way from one drive to another
            return Path(os.path.relpath(sources.path(file), folder)).as_posix()
        return sources.path(file).absolute().as_posix()

    def moved(doubt: Doubt) -> Doubt:
        alternatives = {
            case: {key: path_to(value) if key.endswith(".file") else value for key, value in changes.items()}
            for case, changes in doubt.alternatives.items()
        }
        return doubt._replace(alternatives=alternatives)

    files = {name: how.file for name, how in reading.tables.items() if how.file and sources.is_file(how.file)}
    tables = {name: reading.tables[name].model_copy(update={"file": path_to(files[name])}) for name in files}
    whole = reading.model_copy(update={"guess": False, "tables": tables})
    return toml_text(whole, map(moved, sources.log.doubts))


def toml_text(reading: Reading, doubts: Iterable[Doubt] = ()) -> str:
    """Write a reading as TOML, with each doubt and its possible answers for the user to choose from."""
    document = reading.document()
    sections = {name: document.pop(name, {}) for name in ("tables", "dimensions", "daycare", "aliases")}
    lines = [_INTRODUCTION, *_lines(document)]
    for position, doubt in enumerate(doubts):
        lines += ["", *([] if position else [_ON_DOUBTS]), "[[doubts]]"]
        alternatives = [
            {"number": number, "if": case, "set": changes}
            for number, (case, changes) in enumerate(doubt.alternatives.items(), 1)
        ]
        lines += _lines({"question": doubt.question, "alternatives": alternatives, "answer": 0})
    for group in "tables", "dimensions":
        for name, section in sections.pop(group).items():
            lines += ["", f"[{group}.{_key(name)}]", *_lines(section)]
    for name, section in sections.items():
        if section:
            lines += ["", f"[{name}]", *_lines(section)]
    return "\n".join(lines) + "\n"


def _lines(section: Document) -> Iterator[str]:
    for key, value in section.items():
        is_list = isinstance(value, list) and key not in ("alternatives", "titles", *SETTINGS)
        line = f"{_key(key)} = {_value(value[0] if is_list and len(value) == 1 else value)}"
        if isinstance(value, list) and len(line) > _LINE_LENGTH:
            yield from (f"{_key(key)} = [", *(f"  {_value(entry)}," for entry in value), "]")
        else:
            yield line


def _key(key: str) -> str:
    return key if re.fullmatch("[A-Za-z_]+", key) else _value(key)


def _value(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(key)} = {_value(entry)}" for key, entry in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False, default=str).replace("\x7f", "\\u007f")
