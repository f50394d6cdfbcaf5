"""Which of a row's or a frame's columns are its time, its key and its values."""

from __future__ import annotations

import copy
import math
import re
import warnings
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from river_laser._common.input import as_finite
from river_laser._core.common.reals import as_real, is_missing
from river_laser._state.tags import Tagged
from river_laser.monitor._clock import Clock
from river_laser.monitor._columns import (
    columns_of,
    factorized,
    holds_values,
    is_numeric,
    is_value,
    listed,
)

_NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*")


class CheckedRows(NamedTuple):
    """Checked columns. A row's key is `keys[code]`, and `values` has a row of values for each."""

    instants: Any
    offsets: Any
    codes: Any
    keys: list[Hashable]
    values: Any
    names: list[Hashable]
    digests: Any = None

    def rows(self, chosen: Any) -> CheckedRows:
        instants, offsets, codes, values = (self[k][chosen] for k in (0, 1, 2, 4))
        digests = None if self.digests is None else self.digests[chosen]
        return CheckedRows(instants, offsets, codes, self.keys, values, self.names, digests)

    def in_time_order(self) -> CheckedRows:
        if (self.instants[1:] >= self.instants[:-1]).all():
            return self
        return self.rows(np.argsort(self.instants, kind="stable"))


def _listed(names: Any) -> list[Hashable]:
    return [] if names is None else list(names) if isinstance(names, list | tuple) else [names]


class Layout(Tagged):
    """`names` are the watched columns. Unless they were given, a new column of numbers joins them.

    Rows that are counted have one column, named "rows", unless others were given. `ignored` are
    the names that are no longer watched, and `met` those that have been in a frame or a warning.
    """

    def __init__(self, columns: Any, time: Hashable, by: Any, text: bool, counts: bool) -> None:
        self.names, self.fixed = _listed(columns), columns is not None
        self.counts_rows = counts and not self.fixed
        self.ignored: set[Hashable] = set()
        self.met: set[Hashable] = set()
        self.time, self.by, self.text, self.counts = time, _listed(by), text, counts
        self.tuples = len(self.by) > 1
        self.reserved = self.by if time is None else [time, *self.by]
        named = [*self.names, *self.reserved]
        self.known = set(named)
        if len(set(named)) < len(named) or (self.fixed and not self.names):
            raise ValueError(f"columns, time and by must name different columns, got {named}")

    def adopt(self, names: list[Hashable]) -> None:
        self.names, self.known = names, {*names, *self.reserved}

    def watch(self, columns: Any) -> None:
        """Watch these columns from now on, or with `None` all. No column changes its place."""
        given = Layout(columns, self.time, self.by, self.text, self.counts)
        self.fixed, self.counts_rows = given.fixed, given.counts_rows
        wanted = ["rows"] if self.counts_rows else given.names
        self.ignored = set(self.names) - set(wanted) if wanted else set()
        self.adopt([*self.names, *(name for name in wanted if name not in self.names)])

    def _require(self, present: Any, needed: list[Hashable]) -> None:
        for name in needed:
            if name not in present:
                raise ValueError(f"there is no column {name!r}, only {list(present)}")

    def _with(self, new: list[Hashable]) -> list[Hashable]:
        if self.counts_rows:
            return self.names or ["rows"]
        if not (self.names or new or self.counts):
            raise ValueError("there is no column of numbers to watch")
        return [*self.names, *new] or ["rows"]

    def _note_text(self, name: Hashable, cells: list[Any]) -> None:
        """Warn once of a column that is not watched only because its numbers are text."""
        texts = [cell for cell in cells if isinstance(cell, str) and cell]
        if name not in self.met and texts and all(map(_NUMBER.fullmatch, texts)):
            self.met.add(name)
            message = f"column {name!r} is not watched, since it is text: convert it to numbers"
            warnings.warn(f"{message}, or name the ones to watch in `columns`", stacklevel=2)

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
            if row.keys().isdisjoint(names) and not (self.counts and "rows" in names):
                self._require(row, names)
        elif not (names and self.known.issuperset(row)):
            new = [name for name in row if name not in names and name not in self.reserved]
            watched = [name for name in new if is_value(row[name], self.text)]
            for name in new:
                if name not in watched:
                    self._note_text(name, [row[name]])
            names = self._with(watched)
        if self.counts or self.ignored:
            values = tuple([self._stand_in(name, row) or self._cell(row, name) for name in names])
        else:
            values = tuple([self._value(row.get(name, math.nan), name) for name in names])
        key = tuple(keys) if self.tuples else keys[0] if keys else None
        hash(key)
        return time, key, values, names

    def _stand_in(self, name: Hashable, present: Any) -> float | None:
        """What takes the place of a column's own values, if anything does."""
        if name in self.ignored:
            return math.nan
        counted = self.counts and name == "rows" and (self.counts_rows or name not in present)
        return 1.0 if counted else None

    def _cell(self, row: Mapping[Any, Any], name: Hashable) -> Any:
        return self._value(row.get(name, math.nan), name)

    def _value(self, value: Any, name: Hashable) -> Any:
        if type(value) is float and abs(value) < math.inf:
            return value
        if self.text and isinstance(value, str | bool | np.bool_):
            return value
        return as_real(value, f"column {name!r}")

    def of_frame(self, frame: Any, clock: Clock, first: int) -> CheckedRows | None:
        """`None` if it has no rows. Without times, rows are numbered from `first`."""
        columns, length = columns_of(frame)
        self._require(columns, self.reserved)
        if self.fixed:
            self._require(
                columns,
                [n for n in self.names if n not in self.met and not self._stand_in(n, columns)],
            )
        if not length:
            return None
        names = self.names
        if not self.fixed:
            others = [] if self.counts_rows else [n for n in columns if n not in self.known]
            watched = [name for name in others if holds_values(columns[name], self.text)]
            for name in others:
                if name not in watched and name not in self.met:
                    self._note_text(name, listed(columns[name][:100]))
            names = self._with(watched)
        arrays = [self._column(columns, name, length) for name in names]
        if self.text:
            values = np.fromiter(zip(*(a.tolist() for a in arrays), strict=True), object, length)
        else:
            values = arrays[0][:, None] if len(arrays) == 1 else np.stack(arrays, axis=1)
        codes, keys = factorized([columns[name] for name in self.by], length)
        if self.time is None:
            times = first + np.arange(length, dtype=np.int64), np.zeros(length, np.int64)
        else:
            # A bad time must leave the clock as it was.
            trial = copy.copy(clock)
            trial.folds = dict(clock.folds)
            times = trial.read_column(columns[self.time], codes, keys)
            vars(clock).update(vars(trial))
        self.met.update(name for name in names if name in columns)
        instants, offsets = map(np.ascontiguousarray, times)
        return CheckedRows(instants, offsets, codes, keys, values, names)

    def _column(self, columns: Mapping[Any, Any], name: Hashable, length: int) -> np.ndarray:
        if (stand_in := self._stand_in(name, columns)) or name not in columns:
            return np.full(length, stand_in or math.nan)
        column = columns[name]
        if self.text and not is_numeric(column):
            return np.array([self._value(value, name) for value in listed(column)], object)
        native = column.to_native() if hasattr(column, "to_native") else column
        return as_finite(native, f"column {name!r}")
