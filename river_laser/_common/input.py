"""The input rules for batches. A batch is checked whole before any of it is learnt."""

from __future__ import annotations

import inspect
import math
import sys
import warnings
from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray
from river import utils

from river_laser._common.lazy import nw
from river_laser._core.common.reals import MAX_WEIGHT, as_real, as_weight

Floats = NDArray[np.float64]
# Up to this many rows, copying a whole frame costs less than visiting its columns.
_SHORT_BATCH = 1000


class NamedColumns:
    """A batch that is already a list of arrays, for callers that have no data frame library."""

    def __init__(self, columns: list[Hashable], arrays: Any) -> None:
        self.columns, self.arrays = columns, arrays

    def __len__(self) -> int:
        return len(self.arrays[0])


def as_floats(values: Any, name: str = "X") -> Floats:
    """Return a contiguous 1-D float64 array with NaN for what is missing.

    Such an array is returned unchecked, because the compiled cores look for infinities themselves.
    """
    if type(values) is np.ndarray and values.dtype == np.float64 and values.ndim == 1:
        return np.ascontiguousarray(values) if values.flags.aligned else values.copy()
    if isinstance(values, (str, bytes, Mapping, Set)) or not isinstance(values, Iterable):
        raise TypeError(f"{name} must be a sequence of numbers, got {type(values).__name__}")
    if not hasattr(values, "__array__"):
        values = list(values)
        if not set(map(type, values)) <= {float}:
            return _one_by_one(values, name)
    array = np.asanyarray(values if type(values) is np.ndarray else _decoded(values))
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, got shape {array.shape}")
    if array.dtype.kind not in "biuf" or array.dtype.itemsize > 8:
        return _one_by_one(array, name)
    if isinstance(array, np.ma.MaskedArray):
        array = np.ma.filled(array.astype(np.float64), np.nan)
    return np.require(array, np.float64, ["C", "A", "E"])


def _decoded(values: Any) -> Any:
    """Arrow's dictionary columns turn their nulls into values on the way to numpy, so undo them."""
    arrow = sys.modules.get("pyarrow")
    kind = getattr(getattr(values, "dtype", None), "pyarrow_dtype", getattr(values, "type", None))
    if arrow is None or not isinstance(kind, arrow.DataType):
        return values
    if not isinstance(values, arrow.Array | arrow.ChunkedArray):
        values = arrow.array(values)
    if isinstance(kind, arrow.DictionaryType):
        values = values.cast(kind.value_type)
    return values.to_numpy(zero_copy_only=False)


def _one_by_one(values: Any, name: str) -> Floats:
    try:
        return np.fromiter(map(as_real, values), np.float64, len(values))
    except (TypeError, ValueError):
        pass
    # Convert again with each index named, so that the error says where the bad value is.
    return np.array([as_real(value, f"{name}[{i}]") for i, value in enumerate(values)])


def as_finite(values: Any, name: str, length: int | None = None) -> Floats:
    """Like `as_floats`, but refuse infinities, and any length other than `length`."""
    array = as_floats(values, name)
    if length is not None and len(array) != length:
        raise ValueError(f"{name} has {len(array)} values, expected {length}")
    if np.count_nonzero(infinite := np.isinf(array)):
        as_real(array[infinite.argmax()], f"{name}[{infinite.argmax()}]")
    return array


def warn_if_reordered(**batches: Any) -> None:
    """Batches are paired by position, which surprises a pandas user who has sorted one of them."""
    pandas = sys.modules.get("pandas")
    kinds = (pandas.Series, pandas.DataFrame) if pandas else ()
    indexed = [(name, it.index) for name, it in batches.items() if isinstance(it, kinds)]
    for name, index in indexed[1:]:
        first_name, first = indexed[0]
        if not index.equals(first) and index.isin(first).all() and first.isin(index).all():
            warnings.warn(
                f"the indexes of {first_name} and {name} have the same labels in another order, "
                f"and rows are paired by position: to pair them by label, pass "
                f"{name}.loc[{first_name}.index]",
                stacklevel=_outside_level(),
            )


def _outside_level() -> int:
    """The `stacklevel` at which the caller's warning points at the user's own line."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").startswith("river_laser."):
        frame, level = frame.f_back, level + 1
    return level


def as_weights(w: Any, length: int) -> Floats:
    """A weight for each row, from a single weight, a sequence, or `None` for equal weights."""
    if not isinstance(w, Iterable) or getattr(w, "ndim", 1) == 0:
        return np.full(length, as_weight(w))
    weights = as_finite(w, "w", length)
    if (wrong := (weights < 0) | (weights > MAX_WEIGHT)).any():
        try:
            as_weight(weights[wrong.argmax()])
        except ValueError as error:
            raise ValueError(f"w[{wrong.argmax()}]{str(error)[1:]}") from None
    return weights


def as_frame(X: Any) -> Any:
    """X as a data frame that is in memory, in narwhals' wrapper."""
    arrow = sys.modules.get("pyarrow")
    if arrow is not None and isinstance(X, arrow.RecordBatch):
        X = arrow.Table.from_batches([X])
    if hasattr(X, "__dask_graph__"):
        raise TypeError(
            "X is a Dask collection: call .compute() on it, pass its partitions one by one, or "
            "use river_laser.distributed.fit"
        )
    frame = nw.from_native(X, pass_through=True, allow_series=True)
    if isinstance(frame, nw.Series):
        return _one_column(frame)
    if isinstance(frame, nw.LazyFrame):
        raise TypeError(f"X is a lazy frame ({type(X).__name__}): call .collect() on it first")
    if not isinstance(frame, nw.DataFrame):
        raise TypeError(f"X must be a data frame, a series or a 2-D array, got {type(X).__name__}")
    return frame


def _one_column(series: Any) -> Any:
    native = series.to_native()
    if not hasattr(native, "index"):
        return series.to_frame()
    if native.index.inferred_type == "string" and not isinstance(native.name, str):
        raise ValueError(
            "X is a Series indexed by names, which may be a row or a column: pass a data frame"
        )
    return nw.from_native(native.to_frame(), eager_only=True)


def is_unnamed(X: Any) -> bool:
    """Whether the batch's columns go by position, as an array's do."""
    return isinstance(X, np.ndarray) or (not hasattr(X, "columns") and _has_no_name(X))


def _has_no_name(series: Any) -> bool:
    return getattr(series, "name", None) in (None, "")


def raw_columns(X: Any) -> tuple[list[Hashable], list[Any]]:
    """The names and the unchecked columns of a frame, a series or a 2-D array."""
    if isinstance(X, NamedColumns):
        return list(X.columns), list(X.arrays)
    if isinstance(X, np.ndarray):
        if X.ndim != 2:
            raise ValueError(f"X must be two-dimensional, got shape {X.shape}")
        return list(range(X.shape[1])), list(np.asarray(X).T if isinstance(X, np.matrix) else X.T)
    if (short := _short_pandas_columns(X)) is not None:
        return short
    frame = as_frame(X)
    names = [0] if is_unnamed(X) else list(frame.columns)
    return names, [frame.get_column(name).to_native() for name in frame.columns]


def _short_pandas_columns(X: Any) -> tuple[list[Hashable], list[Any]] | None:
    """Taking a pandas frame apart by column costs more than learning a few rows."""
    pandas = sys.modules.get("pandas")
    if pandas is None or type(X) is not pandas.DataFrame or len(X) > _SHORT_BATCH:
        return None
    values, names = X.values, X.columns.tolist()
    if values.dtype != np.float64 or len(set(names)) < len(names):
        return None
    return names, list(values.T)


def as_columns(X: Any) -> tuple[list[Hashable], list[Floats], int]:
    """Return the column names, the checked columns and the length of a batch."""
    names, columns = raw_columns(X)
    pairs = zip(names, columns, strict=True)
    return names, [as_finite(column, f"feature {name!r}") for name, column in pairs], len(X)


def as_mixed_columns(X: Any) -> tuple[list[Hashable], list[list[Any]], int]:
    """`as_columns` for a model that may want text. Each value stays what it is in its column."""
    if not isinstance(X, np.ndarray | NamedColumns):
        frame = as_frame(X)
        names = [0] if is_unnamed(X) else list(frame.columns)
        columns = [frame.get_column(name).to_list() for name in frame.columns]
    else:
        names, arrays = raw_columns(X)
        columns = [array.tolist() for array in arrays]
    for name, column in zip(names, columns, strict=True):
        for place, value in enumerate(column):
            if type(value) is float and math.isinf(value):
                as_real(value, f"feature {name!r}[{place}]")
    return names, columns, len(X)


def series_like(X: Any, values: np.ndarray) -> Any:
    """The values as a series of X's library, with its index; an array if X is one."""
    if isinstance(X, np.ndarray):
        return values
    return utils.dataframe.to_native_series(values, name=None, like=as_frame(X))


def frame_like(X: Any, columns: dict[Any, Floats]) -> Any:
    """The columns as a frame of X's library, with its index; an array if X is one."""
    if isinstance(X, np.ndarray):
        return np.column_stack(list(columns.values()))
    return utils.dataframe.to_native_frame(columns, like=as_frame(X))
