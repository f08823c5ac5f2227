"""A study's finished rounds, a JSON line each, so that it can be resumed."""

import json
import sys
import types
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np

from knapmatch.model.basics.types import JsonObject
from knapmatch.model.errors import in_line, refusal
from knapmatch.model.protocol import AnyMarket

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


def content_of(value: object, seen: frozenset[int] = frozenset()) -> object:
    """Describe a value in terms that are the same in every process.

    A function is described by its code and all that it refers to.
    An object that shows nothing but its address differs from run to run, so a study with it is not resumed.
    """
    if id(value) in seen:
        return "itself"
    inner = partial(content_of, seen=seen | {id(value)})
    if isinstance(value, types.FunctionType | type) and _is_library(value):
        return value.__module__, value.__qualname__
    if (parts := _parts_of_code(value)) is not None:
        return list(map(inner, parts))
    if isinstance(value, Mapping):
        return [(inner(key), inner(item)) for key, item in value.items()]
    if isinstance(value, set | frozenset):
        return sorted(ascii(inner(item)) for item in value)
    if isinstance(value, list | tuple):
        return list(map(inner, value))
    if isinstance(value, AnyMarket):
        return inner(value.to_dict())
    if hasattr(value, "to_csv"):  # the repr of a frame or an array leaves rows out
        return value.to_csv()
    if isinstance(value, np.ndarray):
        return inner(value.tolist())
    has_attributes = hasattr(value, "__dict__") and not isinstance(value, types.ModuleType)
    if has_attributes and not _is_library(type(value)):
        return inner([type(value), vars(value)])
    return repr(value)


def _is_library(definition: types.FunctionType | type) -> bool:
    """Tell whether it is installed code, which counts by its name."""
    package = str(definition.__module__).partition(".")[0]
    file = getattr(sys.modules.get(definition.__module__), "__file__", None) or ""
    is_installed = "site-packages" in Path(file).parts
    known = package in sys.stdlib_module_names or package == "knapmatch" or is_installed
    return known and "<locals>" not in definition.__qualname__


def _parts_of_code(value: object) -> list[object] | None:
    """Return what determines the behaviour of a function, a class or the like, or None for other values."""
    if isinstance(value, types.FunctionType):
        scope = value.__globals__
        named = {name: scope[name] for name in _names_in(value.__code__) if name in scope}
        closure = [cell.cell_contents for cell in value.__closure__ or () if cell != types.CellType()]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, closure, named]
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, types.BuiltinMethodType):
        return [value.__qualname__, value.__self__]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, type):
        own = {name: part for name, part in vars(value).items() if callable(part) or not name.startswith("_")}
        return [value.__qualname__, value.__bases__, own]
    if isinstance(value, property):
        return [value.fget]
    if callable(value) and hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    return None


def _names_in(code: types.CodeType) -> list[str]:
    nested = (name for part in code.co_consts if isinstance(part, types.CodeType) for name in _names_in(part))
    return [*code.co_names, *nested]
