"""Reads Parquet into sheets. A column is loaded only when it is asked for."""

from __future__ import annotations

import datetime
import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from river_laser._common.cells import Coded
from river_laser._common.times import Times, as_zone, offsets_at
from river_laser._core.table.splitter import NO_ZONE, UNREAD
from river_laser.cli.sheets import Column, Sheet

_ROWS = 1 << 16


def is_parquet(path: str) -> bool:
    with open(path, "rb") as file:
        return file.read(4) == b"PAR1"


@functools.cache
def _arrow() -> Any:
    try:
        import pyarrow.parquet
    except ImportError:
        raise ValueError("Parquet needs an extra: pip install 'river_laser[cli]'") from None
    return pyarrow


class _Array(Column):
    def __init__(self, array: Any) -> None:
        self.types = _arrow().types
        self.cells = array.dictionary_decode() if self.types.is_dictionary(array.type) else array
        self.type: Any = self.cells.type

    def distinct(self) -> Coded:
        array: Any = self.cells
        if self.types.is_nested(self.type) or self.types.is_null(self.type):
            return Coded(np.zeros(len(self), np.int64), [None])
        if self.types.is_timestamp(self.type):
            times = self.times()
            levels, firsts, codes = np.unique(times.instants, True, True)
            found = zip(levels.tolist(), firsts.tolist(), strict=True)
            return Coded(codes, [None if t == UNREAD else times.datetime_at(k) for t, k in found])
        try:
            encoded = array.dictionary_encode(null_encoding="encode")
        except NotImplementedError:
            return Column(array.to_pylist()).distinct()
        return Coded(np.array(encoded.indices, np.int64), encoded.dictionary.to_pylist())

    def numbers(self, mark: str) -> Any:
        array: Any = self.cells
        if self.types.is_integer(self.type) or self.types.is_floating(self.type):
            return array.to_numpy(zero_copy_only=False).astype(float)
        return np.full(len(self), math.inf)

    def times(self) -> Times:
        if not self.types.is_timestamp(self.type):
            return super().times()
        ticks = self.cells.to_numpy(zero_copy_only=False)
        instants = ticks.astype("datetime64[us]").view(np.int64)
        # Python's datetimes end with the year 9999.
        known = (instants > -62_135_000_000 * 10**6) & (instants < 253_402_000_000 * 10**6)
        zone, offsets = _zone(self.type.tz), np.full(len(self), NO_ZONE)
        if zone is not None and known.any():
            offsets[known] = offsets_at(instants[known], zone)
        return Times(np.where(known, instants, UNREAD), offsets, zone)


def _zone(name: str | None) -> datetime.tzinfo | None:
    if name and name[0] in "+-":
        return datetime.datetime.strptime(name, "%z").tzinfo
    return as_zone(name)


class _Group:
    """A Parquet row group. Each column is read onwards from where it was last asked for."""

    def __init__(self, file: Any, number: int) -> None:
        self.file, self.number = file, number
        self.cursors: dict[str, list[Any]] = {}

    def array(self, path: tuple[str, ...], part: int) -> Any:
        name = ".".join(path)
        if name not in self.cursors or self.cursors[name][1] > part:
            batches = self.file.iter_batches(_ROWS, [self.number], [name], use_threads=False)
            self.cursors[name] = [batches, -1, None]
        cursor = self.cursors[name]
        while cursor[1] < part:
            cursor[1:] = cursor[1] + 1, next(cursor[0], None)
        if cursor[2] is None:
            raise ValueError(f"its column {name!r} is cut short")
        array = cursor[2].column(path[0])
        for field in path[1:]:
            array = array.flatten()[array.type.get_field_index(field)]
        return array


def _leaves(fields: Any, above: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    for field in fields:
        if _arrow().types.is_struct(field.type):
            yield from _leaves(field.type, (*above, field.name))
        else:
            yield (*above, field.name), field.type


def sheets(path: str) -> Iterator[tuple[Sheet, float]]:
    """Each sheet, with the share of the file that is read with it."""
    file = _arrow().parquet.ParquetFile(path)
    leaves, first = list(_leaves(file.schema_arrow)), 1
    names = [".".join(own) for own, _ in leaves]
    floats = {k for k, (_, kind) in enumerate(leaves) if _arrow().types.is_floating(kind)}
    for number in range(file.num_row_groups):
        group, count = _Group(file, number), file.metadata.row_group(number).num_rows
        for part, start in enumerate(range(0, count, _ROWS)):

            def column(place: int, group: _Group = group, part: int = part) -> Column:
                return _Array(group.array(leaves[place][0], part))

            sheet = Sheet(names, first + np.arange(start, min(start + _ROWS, count)), column)
            sheet.unit, sheet.floats = "row", floats
            yield sheet, sheet.lines[-1] / max(file.metadata.num_rows, 1)
        first += count
