"""A study's finished rounds, a JSON line each, so that it can be resumed."""

import json
from collections.abc import Mapping
from pathlib import Path

from knapmatch.model.basics.types import JsonObject
from knapmatch.model.errors import in_line, refusal

_FORMAT_VERSION = 1
_OPENING = b'{"format_version": 1, "study"'  # how every checkpoint begins


class Checkpoint:
    """Keeps a study's finished rounds, in a file if there is a path, and otherwise only in memory.

    The file's first line says which study it is, and holds its endowments.
    """

    def __init__(self, path: Path | None, study: str) -> None:
        self._path = path
        self._study = study
        self.endowments: dict[str, list[int]] | None = None
        self.rounds: dict[tuple[str, int], JsonObject] = {}
        if path is not None and path.exists():
            try:
                self._load(path)
            except OSError as error:
                raise refusal(path, f"cannot be read ({error.strerror})") from None

    def _load(self, path: Path) -> None:
        *lines, torn = path.read_bytes().split(b"\n")
        if not lines and not _OPENING.startswith(torn[: len(_OPENING)]):
            lines = [torn]  # some other file, which must be refused and not cut
        for number, line in enumerate(lines, 1):
            try:
                record = json.loads(line)
                if number > 1:
                    pipelines = dict(record["pipelines"])  # raises if the line is no round
                    self.rounds[record["preferences"], record["round"]] = {"pipelines": pipelines} | record
                elif (record["format_version"], record["study"]) == (_FORMAT_VERSION, self._study):
                    self.endowments = dict(record["endowments"])
            except (ValueError, KeyError, TypeError, RecursionError):
                raise refusal(in_line(path, number), "this is not part of a study's checkpoint") from None
            if self.endowments is None:
                raise refusal(
                    path,
                    "it holds a study with another market, pipelines, seed or limits",
                    cure="delete it, or write elsewhere",
                )
        if torn:  # the last write was cut short
            with path.open("r+b") as file:
                file.truncate(path.stat().st_size - len(torn))

    def begin(self, endowments: Mapping[str, list[int]]) -> None:
        """Write the first line, with each pipeline's endowment as an assignment."""
        self.endowments = dict(endowments)
        self._append({"format_version": _FORMAT_VERSION, "study": self._study, "endowments": self.endowments})

    def add(self, record: JsonObject) -> None:
        """Keep the record of a finished round."""
        self.rounds[record["preferences"], record["round"]] = record
        self._append(record)

    def _append(self, record: JsonObject) -> None:
        if self._path is not None:
            try:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                with self._path.open("ab") as file:
                    file.write(json.dumps(record).encode() + b"\n")
            except OSError as error:
                raise refusal(self._path, f"cannot be written ({error.strerror})") from None
