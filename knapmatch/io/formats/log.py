"""What is learnt while files are read, and the limits on their size."""

from collections.abc import Iterable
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
    files: list[Path] = field(default_factory=list)  # never to be overwritten
    aliases: dict[str, str] = field(default_factory=dict)  # by folded name
    alias_advice: str = 'add the row {name},{meant} to a table "aliases" with the columns name,means'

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
