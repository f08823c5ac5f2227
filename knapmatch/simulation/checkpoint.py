"""A study's finished rounds, a JSON line each, so that it can be resumed."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from knapmatch.model.errors import in_line, refusal

_FORMAT_VERSION = 1


class Checkpoint:
    """The first line says which study it is, and holds its endowments. With no path, nothing is kept."""

    def __init__(self, path: Path | None, study: str) -> None:
        self._path, self._study = path, study
        self.endowments: dict[str, list[int]] | None = None
        self.rounds: dict[tuple[str, int], dict[str, Any]] = {}
        if path is not None and path.exists():
            try:
                self._load(path)
            except OSError as error:
                raise refusal(path, f"cannot be read ({error.strerror})") from None

    def _load(self, path: Path) -> None:
        *lines, torn = path.read_bytes().split(b"\n")
        if not lines and not b'{"format_version": 1, "study"'.startswith(torn[:29]):
            lines = [torn]
        for number, line in enumerate(lines, 1):
            try:
                record = json.loads(line)
                if number > 1:
                    self.rounds[record["preferences"], record["round"]] = {
                        "pipelines": dict(record["pipelines"])
                    } | record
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
        self.endowments = dict(endowments)
        self._append({"format_version": _FORMAT_VERSION, "study": self._study, "endowments": self.endowments})

    def add(self, record: dict[str, Any]) -> None:
        self.rounds[record["preferences"], record["round"]] = record
        self._append(record)

    def _append(self, record: Mapping[str, Any]) -> None:
        if self._path is not None:
            try:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                with self._path.open("ab") as file:
                    file.write(json.dumps(record).encode() + b"\n")
            except OSError as error:
                raise refusal(self._path, f"cannot be written ({error.strerror})") from None
