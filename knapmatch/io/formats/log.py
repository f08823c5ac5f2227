"""What is said to the user while files are read, and the limits on their size."""

import csv
import io
import json
import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from knapmatch.io.output.atomic import roll_back_unfinished
from knapmatch.model.basics.types import FamilyId, Given
from knapmatch.model.errors import InputError, InputProblem, ProblemKind, Problems, Where, refusal

# Input beyond these limits is refused. Raising one lets a damaged file take more memory and time.
MOST_BYTES = 500_000_000  # in a file
MOST_UNPACKED = 1_000_000_000  # bytes in a workbook, once it is unzipped
MOST_ROWS = 10_000_000  # in a table
MOST_CELLS = 100_000_000  # in a table
MOST_CHARACTERS = 32_767  # in a cell, as in Excel
MOST_NESTING = 20  # levels in JSON or TOML
MOST_TOML = 1_000_000  # bytes in a TOML file

MOST_PROBLEMS = 1000  # reading stops at this many; raising it reports more of a hopeless file

Changes = Mapping[str, Given]  # to a reading, by the keys of the table ``settings``
Alternatives = Mapping[str, Changes]  # by the words that follow "if"


class Doubt(NamedTuple):
    """A question whose answer changes the result, and the changes to the reading that each answer makes."""

    question: InputProblem
    alternatives: Alternatives
    is_open: bool  # if not, the terminal goes on as earlier releases did, and says so
    sentence: str  # the question with its cures, as it stands among the problems or the warnings

    @property
    def aliases(self) -> set[str]:
        """Return the keys of the aliases that it offers for a misspelt name."""
        return {
            key for changes in self.alternatives.values() for key in changes if key.startswith("aliases.")
        }


@dataclass
class ReadingLog:
    """Gathers the problems, doubts and notices that arise while one market is read."""

    problems: Problems = field(default_factory=Problems)
    doubts: list[Doubt] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)  # all that was skipped or assumed
    warnings: list[str] = field(default_factory=list)  # the notices of what may well be wrong
    files: list[Path] = field(default_factory=list)  # never to be overwritten
    aliases: dict[str, str] = field(default_factory=dict)  # by folded name
    toml_name: str | None = None  # of the file that holds the settings, if it is TOML
    has_settings: bool = True  # a table that is read by itself has none
    earlier_families: Collection[FamilyId] = ()  # of a year, to which a batch's families may be linked
    within: Path | None = None  # the only folder that may be read, if there is one
    skipped_rows: set[tuple[str, int]] = field(default_factory=set)  # those that have been announced

    def how_to(self, changes: Changes, is_first: bool = True) -> str:
        """Return the lines that make some changes, in the form that this market's settings have."""
        (key, value), *others = changes.items()
        if key.startswith("aliases.") and not others:
            name, meant = (json.dumps(text, ensure_ascii=False) for text in (key.partition(".")[2], value))
            if self.toml_name:
                return f"add the line {name} = {meant} under [aliases] in {self.toml_name}"
            return f'add the row {name},{meant} to a table "aliases" with the columns name,means'
        if self.toml_name:
            lines = (
                json.dumps({key: value}, ensure_ascii=False, separators=(", ", " = "))[1:-1]
                for key, value in changes.items()
            )
            return f"add the line {' and the line '.join(lines)} at the top of {self.toml_name}"
        rows = " and the row ".join(_settings_row(key, value) for key, value in changes.items())
        where = "a table named settings, with the columns setting,value" if is_first else "that table"
        return f"add the row {rows} to {where}"

    def cures(self, alternatives: Alternatives) -> str:
        """Say what the user should write in the settings to give each of the answers."""
        cures: list[str] = []
        for case, changes in alternatives.items():
            is_first = not any("named settings" in cure for cure in cures)
            cures.append(f"if {case}, {self.how_to(changes, is_first)}")
        return "; ".join(cures)

    def ask(self, question: InputProblem, alternatives: Alternatives, is_open: bool = True) -> None:
        """Raise a doubt. An open one is a problem, and any other a warning."""
        asked_at = (each.question.place for each in self.doubts)
        if question.kind == "duplicate" and question.place in asked_at:
            return  # one file serves as two tables, and has been asked about
        if not self.has_settings:
            alternatives = {
                case: own for case, own in alternatives.items() if min(own).startswith("aliases.")
            }
        cure = self.cures(alternatives)
        if question.cause.endswith((".", "?")):
            cure = cure[:1].upper() + cure[1:]
        problem = InputProblem(question.place, question.cause, question.kind, question.ids, cure or None)
        sentence = problem if is_open else f"{problem}."
        doubt = Doubt(question, alternatives, is_open, sentence)
        repeats = (other.question == question or other.aliases & doubt.aliases for other in self.doubts)
        if alternatives and not any(repeats):
            self.doubts.append(doubt)
        if is_open:
            self._add(problem)
        else:
            self.warn(sentence)

    def warn(self, notice: str) -> None:
        """Record a notice of something that may well be wrong."""
        self.notices.append(notice)
        self.warnings.append(notice)

    def problem(
        self,
        where: Where,
        cause: str,
        kind: ProblemKind = "invalid",
        ids: Iterable[object] = (),
        cure: str | None = None,
    ) -> None:
        """Record a problem. Reading goes on, unless there are now `MOST_PROBLEMS` of them."""
        self._add(InputProblem(where, cause, kind, ids, cure))

    def _add(self, problem: InputProblem) -> None:
        self.problems.append(problem)
        if len(self.problems) >= MOST_PROBLEMS:
            problems = [*self.problems, "reading stopped here, as there are so many"]
            self.problems.clear()
            raise InputError(problems)

    def before_reading(self, folder: Path) -> None:
        """Undo any write to a folder that was killed, so that half of one is never read."""
        if notice := roll_back_unfinished(folder):
            self.warn(notice)

    def contents(self, path: Path, most: int = MOST_BYTES) -> bytes:
        """Return the bytes of a file, refusing one that is missing, too large or outside `within`."""
        if self.within and (not Path(os.path.abspath(path)).is_relative_to(self.within) or path.is_symlink()):
            raise refusal(path.name, "this is not among the files that were dropped in", "missing")
        self.before_reading(path.parent)
        try:
            if not path.is_file():
                raise refusal(path, f"{'this is not a file' if path.exists() else 'there is no such file'}")
            if (size := path.stat().st_size) > most:
                raise refusal(path, f"the file has {size:,} bytes, and the limit is {most:,}")
            data = path.read_bytes()
        except OSError as error:
            raise refusal(path, f"cannot be read ({error.strerror})") from None
        except InputError:
            raise
        except ValueError:
            raise InputError(f"{str(path)!r} is not a file name") from None
        self.files.append(path)
        return data


def _settings_row(key: str, value: object) -> str:
    if isinstance(value, bool):
        value = "yes" if value else "no"
    cells = value if isinstance(value, list) else [value]
    row = io.StringIO()
    csv.writer(row, lineterminator="").writerow([key, *cells])
    return row.getvalue()
