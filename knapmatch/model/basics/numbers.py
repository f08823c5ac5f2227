"""Exact numbers: sizes and capacities are fractions, scaled to integers for every sum."""

import contextlib
import math
import re
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

import numpy as np

from knapmatch.model.basics.wording import quote
from knapmatch.model.errors import InputError, Place

LARGEST = 10**15  # of a user's numbers; not far above, floats stop holding every whole number
SAFE_TOTAL = 2**60  # sizes that may sum to this are kept as Python ints, since 64 bits could overflow
_LARGEST_WHOLE = 10**18  # of whole-number options, so that they fit in 64 bits
# A float is recognised as a fraction up to this denominator. If raised, more decimals become fractions.
_LARGEST_DENOMINATOR = 10_000
_SHORT_DENOMINATORS = (7, 360)  # the fractions that a small float32 is recognised as, such as 1/3 or 1/30
_TEXT = re.compile(
    r"[-+]?((\d{1,30}(\.\d{0,30})?|\.\d{1,30})([eE][-+]?\d{1,2})?|\d{1,30}/\d{1,30})", re.ASCII
)


def exact(value: object) -> Fraction:
    """The number that a user meant. Raises ValueError with the cause.

    A float is read as the simple fraction that rounds to it, if there is one (``1 / 3``), or else
    as the decimal that it prints as.
    """
    if isinstance(value, np.floating):
        value = float(widened(value))
    if isinstance(value, Decimal):
        value = str(value)
    if isinstance(value, str) and _TEXT.fullmatch(value.strip()):
        try:
            number = Fraction(value.strip())
        except ZeroDivisionError:
            raise ValueError(f"{quote(value)} divides by zero") from None
    elif isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"{quote(value)} is not a number")
    elif isinstance(value, Integral):
        number = Fraction(int(value))
    elif isinstance(value, Fraction):
        number = value
    elif not math.isfinite(value):
        raise ValueError(f"{value} is not a finite number")
    else:
        number = Fraction(str(value))
        simple = number.limit_denominator(_LARGEST_DENOMINATOR)
        if float(simple) == float(value):
            number = simple
    if abs(number) > LARGEST:
        raise ValueError(f"{quote(value)} is above the limit of 1e15")
    return number


def amount(value: object) -> Fraction:
    """Return the exact value of a number. Raises ValueError if it is negative or is no number."""
    number = exact(value)
    if number < 0:
        raise ValueError(f"{quote(value)} is negative")
    return number


def plain(number: Fraction) -> int | float:
    """Return a fraction as people read it: an int if it is whole, and otherwise a float."""
    return number.numerator if number.denominator == 1 else float(number)


def stored(number: Fraction) -> int | str:
    """Return a fraction as JSON keeps it without loss: an int, or text such as "1/3"."""
    return number.numerator if number.denominator == 1 else str(number)


def whole_number(option: str | Place, value: object, least: int = 0) -> int:
    """Return an option that is a whole number of at least `least`, and refuse any other."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{option} must be a whole number, {least} or more, not {quote(value)}")
    if int(value) > _LARGEST_WHOLE:
        raise InputError(f"{option} is {quote(value)}, above the limit of 1e18")
    return int(value)


def real_number(option: str, value: object, least: float = -math.inf) -> float:
    """Return an option that is a number of at least `least`, and refuse any other."""
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value):
        floor = f", {least:g} or more" if least > -math.inf else ""
        raise InputError(f"{option} must be a number{floor}, not {quote(value)}")
    return float(value)


def share(option: str, value: object) -> float:
    """An option from 0 to 1. A settings table gives it as text, perhaps a percentage."""
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            divisor = 100 if value.endswith("%") else 1
            value = float(exact(value.replace(",", ".").removesuffix("%")) / divisor)
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise InputError(f"{option} must be a share from 0 to 1, such as 0.98, not {quote(value)}")
    return float(value)


def flag(option: str, value: object) -> bool:
    """Return an option that is true or false, and refuse any other."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{option} must be true or false, not {quote(value)}")
    return bool(value)


def seconds(time_limit: object) -> float:
    """Check a time limit, and return it in seconds. None becomes infinity."""
    return math.inf if time_limit is None else real_number("time_limit", time_limit, 0)


def widened(numbers: Any) -> Any:
    """An array, series or frame with its short floats as the decimals that they stand for.

    A plain conversion would turn a float32 of 0.1 into 0.10000000149. Anything else is given back as it is.
    """
    if hasattr(numbers, "columns"):
        frame = numbers.copy(deep=False)
        for position in range(frame.shape[1]):
            frame.isetitem(position, widened(frame.iloc[:, position]))
        return frame
    dtype = getattr(numbers, "dtype", None)
    dtype = getattr(dtype, "numpy_dtype", dtype)  # for pandas' columns that allow blanks
    if not isinstance(dtype, np.dtype) or dtype.kind != "f" or dtype.itemsize >= 8:
        return numbers
    short = numbers.to_numpy(dtype, na_value=np.nan) if hasattr(numbers, "to_numpy") else np.asarray(numbers)
    plainly = short.astype(float)
    result = plainly
    with np.errstate(all="ignore"):
        magnitude = np.floor(np.log10(np.abs(plainly)))
        for digits in (np.finfo(dtype).precision + 1, np.finfo(dtype).precision):  # the shorter wins
            decimals = digits - 1 - magnitude
            scale = 10.0 ** np.maximum(decimals, 0)
            rounded = np.round(plainly * scale) / scale
            result = np.where(rounded.astype(dtype) == short, rounded, result)
        for denominator in _SHORT_DENOMINATORS:
            fraction = np.round(plainly * denominator) / denominator
            is_that_fraction = (fraction.astype(dtype) == short) & (magnitude < 1) & (dtype.itemsize == 4)
            result = np.where(is_that_fraction, fraction, result)
    return result
