"""What counts as a number. Every single input value is validated here."""

import decimal
import numbers
import reprlib
from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import NAN, isinf

# Variances need the sum of the weights' squares, which must stay far from overflow.
_MAX_WEIGHT = cython.declare(cython.double, 1e100)
MAX_WEIGHT = _MAX_WEIGHT


def is_missing(value: Any) -> cython.bint:
    """The rule for missing values, numbers and labels alike: None, pd.NA and NaN of any type."""
    if isinstance(value, (int, str)):
        return False
    if isinstance(value, (float, np.floating)):
        return value != value
    if isinstance(value, decimal.Decimal):
        return value.is_nan()
    if isinstance(value, np.ndarray):
        return value.ndim == 0 and (np.ma.is_masked(value) or is_missing(value[()]))
    return value is None or type(value).__name__ == "NAType"


def _convert(value: Any, place: str) -> float:
    if is_missing(value):
        return NAN
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    real = isinstance(value, (numbers.Real, decimal.Decimal, np.bool_))
    if not real or isinstance(value, np.timedelta64):
        hint = ""
        if isinstance(value, (str, bytes)) and place.startswith("feature"):
            hint = "; encode text first, for instance with river.preprocessing.OneHotEncoder"
        raise TypeError(
            f"{place} must be a real number, got {reprlib.repr(value)} "
            f"({type(value).__name__}){hint}"
        )
    try:
        number = float(value)
    except OverflowError:
        raise ValueError(f"{place} must be finite, got a number too large for a float") from None
    if isinf(number):
        raise ValueError(f"{place} must be finite, got {value}")
    return number


def as_real(value: object, place: str = "x") -> cython.double:
    """Return `value` as a finite float, or NaN if it is missing. Errors name `place`."""
    if isinstance(value, float):
        if not isinf(value):
            return value
    elif isinstance(value, int) and -0x7FFFFFFF <= value <= 0x7FFFFFFF:
        return value
    return _convert(value, place)


def feature_value(value: object, name: object) -> cython.double:
    """`as_real` for a row's entry; the feature's name is only formatted if it is needed."""
    if isinstance(value, (float, int)) and -1e308 <= value <= 1e308:
        return value
    return as_real(value, f"feature {name!r}")


def as_weight(w: object) -> float:
    """Return a row's weight: 1 for None, and NaN if it is missing."""
    weight: cython.double = 1.0 if w is None else as_real(w, "w")
    if weight < 0:
        raise ValueError(f"w must not be negative, got {weight}")
    if weight > _MAX_WEIGHT:
        raise ValueError(f"w must be at most {MAX_WEIGHT:g}, got {weight}; scale all weights down")
    return weight


def as_row(x: object) -> dict:
    """Return a row's features as floats, with NaN for what is missing."""
    return {name: feature_value(value, name) for name, value in items_of(x)}


def items_of(x: Any) -> Any:
    if type(x) is dict:
        return x.items()
    if not hasattr(x, "items"):
        raise TypeError(f"x must be a dict of features, got {type(x).__name__}")
    # A pandas row, unlike a dict, can hold one name twice.
    row = {}
    for name, value in x.items():
        if name in row:
            raise ValueError(f"feature {name!r} appears more than once in the row")
        row[name] = value
    return row.items()


def is_blank(x: object) -> bool:
    """Whether a row has no values."""
    for _, value in items_of(x):  # noqa: SIM110
        if not is_missing(value):
            return False
    return True


def has_missing_value(x: object) -> bool:
    for _, value in items_of(x):  # noqa: SIM110
        if is_missing(value):
            return True
    return False
