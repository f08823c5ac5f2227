"""Telling whether a user's function is the one that a checkpoint was made with."""

import sys
import types
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np

from knapmatch.model.protocol import AnyMarket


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
