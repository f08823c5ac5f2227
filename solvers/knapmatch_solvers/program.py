"""A mixed-integer program in arrays, what a back end is asked, and what it answers."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Arrays, by what their entries mean
Array: TypeAlias = NDArray[Any]  # where nothing narrower can be said
Choice: TypeAlias = NDArray[np.integer[Any]]  # the index of each family's pair, or NONE
Indices: TypeAlias = NDArray[np.integer[Any]]  # of families, localities, pairs, rows or columns
Mask: TypeAlias = NDArray[np.bool_]  # a flag for each of them
Sizes: TypeAlias = NDArray[np.int64]  # whole amounts, with a column for each dimension
Values: TypeAlias = NDArray[np.floating[Any]]  # values, prices or other floats

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class SolverError(RuntimeError):
    """A solver is absent or failed."""


class SolverLost(SolverError):
    """A solver died or gave up, through no fault in the input. What was found before still stands."""


@dataclass(frozen=True)
class Program:
    """Maximise ``objective @ x + offset`` with ``lower <= A @ x <= upper`` and ``0 <= x <= top``."""

    objective: Values
    top: Values
    integer: Mask
    rows: Indices  # the entries of A, sorted by row and then column
    columns: Indices
    coefficients: Values
    lower: Values
    upper: Values
    offset: float = 0.0


@dataclass(frozen=True)
class Limits:
    """How long and how hard a back end is to work on a program."""

    seconds: float = math.inf
    gap: float = 0.0  # (bound - objective) / |objective|
    nodes: int | None = None  # a limit on work that, unlike seconds, gives repeatable results
    hint: Values | None = None  # values for the first columns
    reduced: bool = False  # columns have been fixed by reduced cost already
    only_proof: bool = False  # the hint is so good that looking for better solutions would not pay


@dataclass(frozen=True)
class Outcome:
    """A back end's answer, with the best solution `x` that it found and the bound that it proved."""

    status: Status
    x: Values | None = None
    bound: float = math.inf
    failure: str | None = None  # why the solver gave no answer, unless for lack of time


@dataclass
class Builder:
    """Builds a `Program` from blocks of columns and rows."""

    _columns: list[tuple[Values, Values, Mask]] = field(default_factory=list)
    _entries: list[tuple[Indices, Indices, Array]] = field(default_factory=list)
    _bounds: list[tuple[Array, Array]] = field(default_factory=list)
    _width: int = 0
    _height: int = 0

    def columns(self, objective: Values, top: float = 1.0, integer: bool = True) -> Indices:
        """Add columns; return their indices."""
        size = len(objective)
        self._columns.append((objective, np.full(size, top), np.full(size, integer)))
        self._width += size
        return np.arange(self._width - size, self._width)

    def rows(self, size: int, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Indices:
        """Add empty rows; return their indices."""
        self._bounds.append((np.broadcast_to(lower, size), np.broadcast_to(upper, size)))
        self._height += size
        return np.arange(self._height - size, self._height)

    def put(self, rows: ArrayLike, columns: Indices, coefficients: ArrayLike = 1.0) -> None:
        """Set entries of the matrix. The arguments are broadcast together, and zeros are left out."""
        rows, columns, coefficients = np.broadcast_arrays(rows, columns, coefficients)
        used = coefficients != 0
        self._entries.append((rows[used], columns[used], coefficients[used]))

    def build(self, offset: float = 0.0) -> Program:
        """Return the program, with `offset` added to its objective."""
        objective, top, integer = map(np.concatenate, zip(*self._columns, strict=True))
        rows, columns, coefficients = map(np.concatenate, zip(*self._entries, strict=True))
        lower, upper = (np.concatenate(side).astype(float) for side in zip(*self._bounds, strict=True))
        order = np.lexsort((columns, rows))
        entries = rows[order], columns[order], coefficients[order].astype(float)
        return Program(objective.astype(float), top, integer, *entries, lower, upper, offset)
