"""A hash of all cells of each row, which distinguishes rows with the same timestamp."""

from __future__ import annotations

import math
import zlib
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from river_laser.cli import schema
from river_laser.cli.sheets import MAX_COLUMNS, Column, Sheet


def digests_of(
    sheet: Sheet, read: Mapping[int | None, Any], skipped: Collection[int | None], marks: list[Any]
) -> Any:
    """Hash each row.

    `read` has the columns already parsed, by index, and `marks` the times and keys.

    A digest is never 0. It does not depend on the order of the columns, or on empty cells.
    """
    places = [k for k, name in enumerate(sheet.names) if name not in sheet.objects]
    places = [k for k in places if k not in skipped and k not in read][:MAX_COLUMNS]
    unloaded = len(sheet) and any(k in sheet.floats for k in places)
    if unloaded and schema.combined(marks).max() + 1 == len(sheet):
        places = [k for k in places if k not in sheet.floats]
    total = np.zeros(len(sheet), np.uint64)
    for place in (*places, *(k for k in read if k is not None)):
        values = read[place] if place in read else _as_numbers(sheet.column(place))
        bits = (values + 0.0).view(np.uint64) ^ np.uint64(_checksum(sheet.names[place]))
        # These are the steps of SplitMix64, after which a sum of cells cannot cancel.
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            bits ^= bits >> np.uint64(shift)
            bits *= np.uint64(factor)
        bits[np.isnan(values)] = 0
        total += bits
    return (total | np.uint64(1)).view(np.int64)


def _as_numbers(column: Column) -> Any:
    """Convert cells for hashing. A number stays as it is, and text becomes its checksum."""
    values = column.numbers(".")
    if not (text := np.isinf(values)).any():
        return values
    coded = column.distinct()
    levels = np.array([_as_number(cell) for cell in coded.levels], float)
    return np.where(text, levels[coded.codes], values)


def _as_number(cell: Any) -> float:
    if cell is None or cell == "":
        return math.nan
    return cell if isinstance(cell, float) else _checksum(str(cell))


def _checksum(text: str) -> int:
    return zlib.crc32(text.encode(errors="backslashreplace"))
