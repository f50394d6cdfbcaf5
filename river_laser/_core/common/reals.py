"""What counts as a number: the one place where a single input value is judged."""

import decimal
import numbers
import reprlib
from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import NAN, isinf


def _convert(value: Any, place: str) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = None if np.ma.is_masked(value) else value[()]
    if value is None or type(value).__name__ == "NAType":
        return NAN
    real = isinstance(value, (numbers.Real, decimal.Decimal, np.bool_))
    if not real or isinstance(value, np.timedelta64):
        hint = ""
        if isinstance(value, (str, bytes)) and place.startswith("feature"):
            hint = "; encode text first, for instance with river.preprocessing.OneHotEncoder"
        raise TypeError(
            f"{place} must be a real number, got {reprlib.repr(value)} "
            f"({type(value).__name__}){hint}"
        )
    if isinstance(value, decimal.Decimal) and value.is_nan():
        return NAN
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


def as_row(x: object) -> dict:
    """Return a row's features as floats, with NaN for what is missing."""
    return {name: feature_value(value, name) for name, value in items_of(x)}


def items_of(x: Any) -> Any:
    if not hasattr(x, "items"):
        raise TypeError(f"x must be a dict of features, got {type(x).__name__}")
    return x.items()
