"""A market from full family x locality matrices."""

import dataclasses

import numpy as np

from knapmatch.model.basics.ids import is_list
from knapmatch.model.basics.lists import Lists, dense_ranks, starts
from knapmatch.model.basics.numbers import LARGEST, widened
from knapmatch.model.basics.types import Array, Given, Mask, Values
from knapmatch.model.building.quantities import bare_spec
from knapmatch.model.errors import InputError, Problems, refusal
from knapmatch.model.spec import Spec, SpecChanges


def spec_from_arrays(
    sizes: Given, capacities: Given, scores: Given, compatible: Given, utilities: Given
) -> Spec:
    """Check the arguments of `Market.from_arrays`, and index them."""
    problems = Problems()
    spec = bare_spec(_numbered("sizes", sizes), _numbered("capacities", capacities), None, problems)
    problems.check()
    shape = len(spec.families), len(spec.localities)
    usable = np.ones(shape, bool)
    changes: SpecChanges = {}
    if compatible is not None:
        flags = _matrix("compatible", compatible, shape)
        _refuse("compatible", (flags != 0) & (flags != 1), "is neither true nor false")
        usable &= flags == 1
        changes["incompatible"] = _by_locality(~usable, usable)
    if scores is not None:
        scores = _matrix("scores", scores, shape)
        _refuse("scores", np.abs(scores) > LARGEST, "is above the limit of 1e15")
        usable &= ~np.isnan(scores)
        changes["scores"] = _by_locality(~np.isnan(scores), scores)
    if utilities is not None:
        changes["preferences"] = preferences_by_utility(_matrix("utilities", utilities, shape), usable)
    return dataclasses.replace(spec, **changes)


def preferences_by_utility(utilities: Values, usable: Mask) -> Lists:
    """Each family lists its usable localities, highest utility first. NaN and -inf are unlisted."""
    cost = np.where(usable & (utilities > -np.inf), -utilities, np.nan)
    order = np.argsort(cost, axis=1).astype(np.int32)
    cost = np.take_along_axis(cost, order, axis=1)
    listed = ~np.isnan(cost)
    return Lists(starts(listed.sum(axis=1)), order[listed], dense_ranks(cost)[listed])


def _numbered(name: str, rows: Given) -> dict[int, Given]:
    if not is_list(rows):
        raise refusal(name, "expected an array with a row each")
    return dict(enumerate(np.asarray(widened(rows)).tolist() if hasattr(rows, "shape") else rows))


def _matrix(name: str, given: Given, shape: tuple[int, int]) -> Values:
    try:
        matrix = np.asarray(widened(given), float)
    except (TypeError, ValueError, OverflowError):
        raise refusal(name, "expected a matrix of numbers") from None
    if matrix.size == 0 and 0 in shape:
        return matrix.reshape(shape)
    if matrix.shape != shape:
        raise refusal(name, f"has shape {matrix.shape}, but families x localities is {shape}")
    return matrix


def _refuse(name: str, wrong: Mask, cause: str) -> None:
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise InputError(f"{name}[{row}, {column}] {cause}")


def _by_locality(present: Mask, values: Array) -> Lists:
    families = np.broadcast_to(np.arange(len(present), dtype=np.int32), present.T.shape)
    return Lists(starts(present.sum(axis=0)), families[present.T], values.T[present.T])
