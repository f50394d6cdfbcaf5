"""Reads whole columns alike from a data frame and from a dict of arrays or lists."""

from __future__ import annotations

import datetime
from collections.abc import Hashable, Mapping
from typing import Any

import narwhals as nw
import numpy as np

from river_laser._common.cells import Coded
from river_laser._common.input import as_frame
from river_laser._core.common.reals import is_missing

_NO_VALUES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)
_NO_VALUES += (list, tuple, set, dict, np.ndarray)  # type: ignore[assignment]


def columns_of(frame: Any) -> tuple[dict[Hashable, Any], int]:
    """Each column as a narwhals series, an array or a list, and their length."""
    if not isinstance(frame, Mapping):
        frame = as_frame(frame)
        return {name: frame.get_column(name) for name in frame.columns}, len(frame)
    columns = {}
    for name, column in frame.items():
        if isinstance(column, str | bytes) or not hasattr(column, "__len__"):
            raise TypeError(f"column {name!r} must be a sequence: pass one row to `update`")
        columns[name] = nw.from_native(column, pass_through=True, allow_series=True)
    lengths = {name: len(column) for name, column in columns.items()}
    if len(set(lengths.values())) > 1:
        raise ValueError(f"the columns must be of one length, got {lengths}")
    return columns, max(lengths.values(), default=0)


def listed(column: Any) -> list[Any]:
    if isinstance(column, nw.Series):
        return column.to_list()
    is_plain = isinstance(column, np.ndarray) and column.dtype.kind not in "Mm"
    return column.tolist() if is_plain else list(column)


def is_numeric(column: Any) -> bool:
    if isinstance(column, nw.Series):
        return bool(column.dtype.is_numeric())
    return isinstance(column, np.ndarray) and column.dtype.kind in "iuf"


def is_value(cell: Any, text: bool) -> bool:
    """Whether a column with this cell is watched by default. Text is, only if `text` is set."""
    return text if isinstance(cell, str | bytes) else not isinstance(cell, _NO_VALUES)


def holds_values(column: Any, text: bool) -> bool:
    if is_numeric(column):
        return True
    if isinstance(column, nw.Series):
        if column.dtype.is_temporal() or column.dtype.is_nested():
            return False
        column = (column.drop_nulls() if column.null_count() else column).head(1).to_list()
    return next((is_value(cell, text) for cell in column if not _is_blank(cell)), True)


def _is_blank(cell: Any) -> bool:
    return not isinstance(cell, _NO_VALUES) and is_missing(cell)


def factorized(columns: list[Any], length: int) -> tuple[Any, list[Hashable]]:
    """Each row's key as its place in a list. Several columns give tuples, and none gives `None`."""
    if not columns:
        return np.zeros(length, np.int64), [None]
    factors = [_distinct(*_factor(column)) for column in columns]
    if len(factors) == 1:
        return factors[0]
    codes = factors[0][0]
    for own, levels in factors[1:]:
        combined = codes * len(levels) + own
        _, firsts, codes = np.unique(combined, return_index=True, return_inverse=True)
    parts = [[levels[code] for code in own[firsts].tolist()] for own, levels in factors]
    return codes.astype(np.int64, copy=False), list(zip(*parts, strict=True))


def _factor(column: Any) -> tuple[Any, list[Hashable]]:
    """Each library's own hashing is many times quicker than a dict."""
    if isinstance(column, Coded):
        return np.ascontiguousarray(column.codes), column.levels
    if isinstance(column, nw.Series) and not column.dtype.is_nested():
        native, library = column.to_native(), column.implementation
        if library.is_pandas():
            codes, levels = native.factorize()
            if codes.min() < 0:
                return (codes + 1).astype(np.int64), _keys([None, *levels.tolist()])
            return codes.astype(np.int64, copy=False), _keys(levels.tolist())
        if library.is_pyarrow() and column.dtype != nw.Categorical:
            encoded = native.combine_chunks().dictionary_encode(null_encoding="encode")
            codes = encoded.indices.to_numpy().astype(np.int64)
            return codes, _keys(encoded.dictionary.to_pylist())
        if library.is_polars() and column.dtype != nw.Object and not column.null_count():
            levels = native.unique()
            codes = native.replace_strict(levels, np.arange(len(levels))).to_numpy()
            return codes.astype(np.int64, copy=False), _keys(levels.to_list())
    cells = listed(column)
    places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
    return np.fromiter(map(places.__getitem__, cells), np.int64, len(cells)), _keys(list(places))


def _distinct(codes: Any, levels: list[Hashable]) -> tuple[Any, list[Hashable]]:
    """A column may spell a missing key in several ways, which are all one key."""
    places = {level: place for place, level in enumerate(dict.fromkeys(levels))}
    if len(places) == len(levels):
        return codes, levels
    return np.array([places[level] for level in levels], np.int64)[codes], list(places)


def _keys(levels: list[Any]) -> list[Hashable]:
    return [None if is_missing(level) or level != level else level for level in levels]
