"""The input rules for batches. A batch is checked whole before any of it is learnt."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from river_laser._core.common.reals import as_real

Floats = NDArray[np.float64]


def as_floats(values: Any, name: str = "X") -> Floats:
    """Return a contiguous 1-D float64 array with NaN for what is missing.

    Such an array comes back as it is, unread: the compiled cores look for infinities themselves.
    """
    if isinstance(values, (str, bytes, Mapping, Set)) or not isinstance(values, Iterable):
        raise TypeError(f"{name} must be a sequence of numbers, got {type(values).__name__}")
    if not hasattr(values, "__array__"):
        values = list(values)
        if not set(map(type, values)) <= {float}:
            return _one_by_one(values, name)
    array = np.asanyarray(values)
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, got shape {array.shape}")
    if array.dtype.kind not in "biuf" or array.dtype.itemsize > 8:
        return _one_by_one(array, name)
    if isinstance(array, np.ma.MaskedArray):
        array = np.ma.filled(array.astype(np.float64), np.nan)
    return np.require(array, np.float64, ["C", "A", "E"])


def _one_by_one(values: Any, name: str) -> Floats:
    try:
        return np.fromiter(map(as_real, values), np.float64, len(values))
    except (TypeError, ValueError):
        pass
    # Only a batch that fails pays for naming each place.
    return np.array([as_real(value, f"{name}[{i}]") for i, value in enumerate(values)])


def as_finite(values: Any, name: str, length: int | None = None) -> Floats:
    """`as_floats`, with infinities refused, and any length but `length`."""
    array = as_floats(values, name)
    if length is not None and len(array) != length:
        raise ValueError(f"{name} has {len(array)} values, expected {length}")
    if (infinite := np.isinf(array)).any():
        as_real(array[infinite.argmax()], f"{name}[{infinite.argmax()}]")
    return array


def as_columns(X: Any) -> tuple[list[Hashable], list[Floats], int]:
    """Return the column names, the checked columns and the length of a frame or a 2-D array."""
    names: list[Hashable]
    columns: list[Any]
    if isinstance(X, np.ndarray):
        if X.ndim != 2:
            raise ValueError(f"X must be two-dimensional, got shape {X.shape}")
        names, columns = list(range(X.shape[1])), list(X.T)
    else:
        frame = nw.from_native(X, eager_only=True, pass_through=True)
        if not isinstance(frame, nw.DataFrame):
            raise TypeError(f"X must be a data frame or a 2-D array, got {type(X).__name__}")
        names = list(frame.columns)
        columns = [frame.get_column(name).to_native() for name in frame.columns]
    pairs = zip(names, columns, strict=True)
    return names, [as_finite(column, f"feature {name!r}") for name, column in pairs], len(X)
