"""Which of a row's or a frame's columns are its time, its key and its values."""

from __future__ import annotations

import datetime
import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import narwhals as nw
import numpy as np

from river_laser._common.input import as_finite, as_frame
from river_laser._core.common.reals import as_real, is_missing
from river_laser._state.tags import Tagged

# An instant, an offset, a key and the values.
Arrival = tuple[int, int, Hashable, tuple]

# Rows go in parts, since each is held as Python objects: few enough to stay in the cache, yet
# enough for each key to get a batch.
_LEAST_PART, _MOST_PART, _ROWS_A_KEY = 20_000, 400_000, 200


def part_size(n_keys: int) -> int:
    return min(max(_ROWS_A_KEY * n_keys, _LEAST_PART), _MOST_PART)


def _listed(names: Any) -> list[Hashable]:
    return [] if names is None else list(names) if isinstance(names, list | tuple) else [names]


class Layout(Tagged):
    """`names` are the watched columns. Unless they were given, a new column of numbers joins them.

    If rows are only counted and have no such column, there is one, named "rows".
    """

    def __init__(self, columns: Any, time: Hashable, by: Any, text: bool, counts: bool) -> None:
        self.names, self.fixed = _listed(columns), columns is not None
        self.time, self.by, self.text, self.counts = time, _listed(by), text, counts
        self.tuples = len(self.by) > 1
        self.reserved = self.by if time is None else [time, *self.by]
        named = [*self.names, *self.reserved]
        self.known = set(named)
        if len(set(named)) < len(named) or (self.fixed and not self.names):
            raise ValueError(f"columns, time and by must name different columns, got {named}")

    def adopt(self, names: list[Hashable]) -> None:
        self.names, self.known = names, {*names, *self.reserved}

    def _require(self, present: Any, needed: list[Hashable]) -> None:
        for name in needed:
            if name not in present:
                raise ValueError(f"there is no column {name!r}, only {list(present)}")

    def _with(self, new: list[Hashable]) -> list[Hashable]:
        if not (self.names or new or self.counts):
            raise ValueError("there is no column of numbers to watch")
        return [*self.names, *new] or ["rows"]

    def of_row(self, row: Mapping[Any, Any]) -> tuple[Any, Hashable, tuple, list[Hashable]]:
        """Its time, its key, its values and their names. Nothing is changed."""
        try:
            time = None if self.time is None else row[self.time]
            keys = [None if is_missing(row[name]) else row[name] for name in self.by]
        except KeyError:
            self._require(row, self.reserved)
            raise
        names = self.names
        if self.fixed:
            if row.keys().isdisjoint(names):
                self._require(row, names)
        elif not (names and self.known.issuperset(row)):
            new = [name for name in row if name not in names and name not in self.reserved]
            names = self._with([name for name in new if self._watches(row[name])])
        absent = 1.0 if self.counts and names == ["rows"] else math.nan
        values = tuple([self._value(row.get(name, absent), name) for name in names])
        key = tuple(keys) if self.tuples else keys[0] if keys else None
        hash(key)
        return time, key, values, names

    def _watches(self, value: Any) -> bool:
        if isinstance(value, str | bytes):
            return self.text
        return not isinstance(value, datetime.date | np.datetime64)

    def _value(self, value: Any, name: Hashable) -> Any:
        if type(value) is float and abs(value) < math.inf:
            return value
        if self.text and isinstance(value, str | bool | np.bool_):
            return value
        return as_real(value, f"column {name!r}")

    def of_frame(self, native: Any, monitor: Any, sort: bool) -> Iterator[Iterable[Arrival]]:
        """The rows, in parts. The whole frame is checked before the first."""
        frame = as_frame(native)
        self._require(frame.columns, [*self.reserved, *(self.names if self.fixed else ())])
        if not len(frame):
            return
        names = self.names
        if not self.fixed:
            others = [(n, t) for n, t in frame.schema.items() if n not in (*names, *self.reserved)]
            names = self._with([n for n, dtype in others if self._holds_values(frame[n], dtype)])
        columns = [self._column(frame, name) for name in names]
        keys = self._keys(frame)
        if self.time is None:
            times = monitor.n + np.arange(len(frame)), np.zeros(len(frame), int)
        else:
            times = monitor._clock.read_column(frame.get_column(self.time), keys)
        instants, offsets = map(np.asarray, times)
        self.adopt(names)
        in_order = not sort or bool((instants[1:] >= instants[:-1]).all())
        order = np.arange(len(frame)) if in_order else np.argsort(instants, kind="stable")
        stop = 0
        while (start := stop) < len(frame):
            stop += part_size(len(monitor.keys()))
            part = order[start:stop]
            values = zip(*(column[part].tolist() for column in columns), strict=True)
            own_keys = keys[start:stop] if in_order else [keys[k] for k in part.tolist()]
            yield zip(
                instants[part].tolist(), offsets[part].tolist(), own_keys, values, strict=True
            )

    def _holds_values(self, column: Any, dtype: Any) -> bool:
        if dtype.is_numeric() or dtype == nw.Boolean:
            return True
        present = column.drop_nulls().head(1).to_list()
        return not present or self._watches(present[0])

    def _column(self, frame: Any, name: Hashable) -> np.ndarray:
        if name not in frame.columns:
            return np.full(len(frame), 1.0 if self.counts and name == "rows" else math.nan)
        column = frame.get_column(name)
        if self.text and not column.dtype.is_numeric():
            return np.array([self._value(value, name) for value in column.to_list()], object)
        return as_finite(column.to_native(), f"column {name!r}")

    def _keys(self, frame: Any) -> list[Hashable]:
        lists = []
        for column in map(frame.get_column, self.by):
            keys = column.to_list()
            if column.null_count() or column.dtype.is_float():
                keys = [None if is_missing(key) else key for key in keys]
            lists.append(keys)
        if self.tuples:
            return list(zip(*lists, strict=True))
        return lists[0] if lists else [None] * len(frame)
