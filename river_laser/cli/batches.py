"""Rows that have been read, as the dict of columns that `Monitor.update_many` takes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from river_laser._common.cells import Coded
from river_laser._common.times import Times

# Times are `Times` or epoch numbers, keys are `Coded`, and values are arrays.
Batch = dict[str, Any]
# The name of the column of row hashes. No column of a file can have this name.
DIGESTS = "\0digests"
# With many keys, learning is fast only on parts this large. Wide tables get fewer rows per part.
_PART_ROWS, _PART_CELLS = 200_000, 4_000_000


def length_of(batch: Batch) -> int:
    return len(next(iter(batch.values()), ()))


def rows_of(batch: Batch, chosen: Any) -> Batch:
    return {name: column[chosen] for name, column in batch.items()}


def with_columns(batch: Batch, names: Iterable[Any]) -> Batch:
    """Add any of the named columns that the batch lacks, filled with missing values."""
    lacking = [name for name in names if name not in batch]
    return batch | dict.fromkeys(lacking, np.full(length_of(batch), math.nan))


def instants_of(times: Any) -> Any:
    """Numbers that sort as the times do."""
    return times.instants if isinstance(times, Times) else times


def joined(batches: Sequence[Batch]) -> Batch:
    """Concatenate batches. A column that some of them lack is missing in their rows."""
    if len(batches) < 2:
        return batches[0] if batches else {}
    names = dict.fromkeys(name for batch in batches for name in batch)
    gaps = [np.full(length_of(batch), math.nan) for batch in batches]
    return {
        name: _joined([batch.get(name, gap) for batch, gap in zip(batches, gaps, strict=True)])
        for name in names
    }


def _joined(parts: list[Any]) -> Any:
    if len({type(part) for part in parts}) > 1:
        raise ValueError("some files have dates for times, and others numbers: run them apart")
    if isinstance(parts[0], Times):
        instants, offsets = ([getattr(p, name) for p in parts] for name in ("instants", "offsets"))
        return Times(np.concatenate(instants), np.concatenate(offsets), parts[0].zone)
    if not isinstance(parts[0], Coded):
        return np.concatenate(parts)
    places: dict[Any, int] = {}
    codes = [
        np.array([places.setdefault(own, len(places)) for own in part.levels], np.int64)[part.codes]
        for part in parts
    ]
    return Coded(np.concatenate(codes), list(places))


def in_parts(batches: Iterable[Batch]) -> Iterator[Batch]:
    waiting, rows = [], 0
    for batch in batches:
        waiting.append(batch)
        if (rows := rows + length_of(batch)) >= min(_PART_ROWS, _PART_CELLS / len(batch)):
            yield joined(waiting)
            waiting, rows = [], 0
    if waiting:
        yield joined(waiting)
