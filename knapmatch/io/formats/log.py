"""What is learnt while files are read, and the limits on their size."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from knapmatch.model.errors import InputError, ProblemKind, Problems, Where, refusal

MOST_BYTES = 500_000_000
MOST_UNPACKED = 1_000_000_000
MOST_ROWS = 10_000_000
MOST_CELLS = 100_000_000
MOST_CHARACTERS = 32_767  # in a cell, as in Excel
MOST_NESTING = 20
MOST_TOML = 1_000_000
MOST_PROBLEMS = 1000


@dataclass
class ReadingLog:
    problems: Problems = field(default_factory=Problems)
    notices: list[str] = field(default_factory=list)  # all that was skipped or assumed
    doubts: list[str] = field(default_factory=list)  # the notices of what may well be wrong
    words: set[str] = field(
        default_factory=set
    )  # some beyond ASCII, as evidence for another file's code page
    files: list[Path] = field(default_factory=list)  # never to be overwritten
    aliases: dict[str, str] = field(default_factory=dict)  # by folded name
    alias_advice: str = 'add the row {name},{meant} to a table "aliases" with the columns name,means'
    toml_name: str | None = None  # of the file that holds the settings, if it is TOML

    def how_to_set(self, key: str, value: str | int | Sequence[str]) -> str:
        """The line that gives a setting, in the form that this market's settings have."""
        if self.toml_name is None:
            text = str(value) if isinstance(value, str | int) else ",".join(value)
            return f"add the row {key},{text} to a table named settings, with the columns setting,value"
        table, _, option = key.partition(".")
        line = f"{option or key} = {json.dumps(value, ensure_ascii=False)}"
        if table == "dimensions" and option:
            return f"write {key} = {json.dumps(value, ensure_ascii=False)} at the top of {self.toml_name}"
        return (
            f'write {table} = {{ file = "...", {line} }} in {self.toml_name}'
            if option
            else f"write {line} at the top of {self.toml_name}"
        )

    def how_to_alias(self, name: str, meant: str) -> str:
        return self.alias_advice.format(name=_quoted(name), meant=_quoted(meant))

    def doubt(self, notice: str) -> None:
        self.notices.append(notice)
        self.doubts.append(notice)

    def problem(
        self,
        where: Where,
        cause: str,
        kind: ProblemKind = "invalid",
        ids: Iterable[object] = (),
        cure: str | None = None,
    ) -> None:
        self.problems.add(where, cause, kind, ids, cure)
        if len(self.problems) >= MOST_PROBLEMS:
            problems, self.problems[:] = [*self.problems, "reading stopped here, as there are so many"], []
            raise InputError(problems)

    def contents(self, path: Path, most: int = MOST_BYTES) -> bytes:
        try:
            if not path.is_file():
                raise refusal(path, f"{'this is not a file' if path.exists() else 'there is no such file'}")
            if (size := path.stat().st_size) > most:
                raise refusal(path, f"the file has {size:,} bytes, and the limit is {most:,}")
            data = path.read_bytes()
        except OSError as error:
            raise refusal(path, f"cannot be read ({error.strerror})") from None
        except ValueError as error:
            if isinstance(error, InputError):
                raise
            raise InputError(f"{str(path)!r} is not a file name") from None
        self.files.append(path)
        return data


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
