"""Takes the rows of some files to a monitor, in time order."""

from __future__ import annotations

import contextlib
import csv
import heapq
import itertools
import math
import operator
import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from river_laser.cli.sources import Source
from river_laser.cli.table import Table
from river_laser.monitor import Event, Monitor

# Repeated times are looked for in this many of the earliest rows, so up to half as many keys show.
EARLIEST = 30_000
# Files reach the monitor in parts of this many rows.
_PART = 200_000
# Slots are too short if most rows follow a gap that had to be shortened, in at least this many.
_LEAST_GAPS = 100
Columns = dict[str, list[Any]]


@contextlib.contextmanager
def reading(path: str) -> Iterator[None]:
    """Whatever goes wrong with a file becomes a ValueError that names it."""
    try:
        yield
    except BrokenPipeError:
        raise
    except (OSError, ValueError, TypeError, LookupError, EOFError, RecursionError) as error:
        raise ValueError(f"cannot read {path}: {getattr(error, 'strerror', 0) or error}") from None
    except (csv.Error, zlib.error, OverflowError) as error:
        raise ValueError(f"cannot read {path}: {error}") from None


def open_tables(options: Any, columns: Sequence[str] | None) -> list[Table]:
    """Unless they are given, the first file settles the columns for all."""
    tables, time = [], options.time
    for path in options.files:
        with reading(path):
            source = Source(path, options.encoding, bool(options.state), columns or ())
            table = Table(source, columns, options.by, time, options.decimal, options.dates)
            if not table.numbers and (options.how != "count" or table.time is None):
                raise ValueError(f"none of its columns holds numbers: {table.header}")
        tables.append(table)
        columns, time = table.numbers, table.time or ""
    return tables


def _oldest_first(table: Table) -> list[tuple[Any, ...]]:
    """Only the rows' order tells the two rounds of a repeated hour apart, or rows at one time."""
    batches = [(*batch[:3], ()) for batch in table.batches()]
    times = [time for batch in batches for time in batch[0]] if table.time else []
    if sum(map(operator.gt, times, times[1:])) <= sum(map(operator.lt, times, times[1:])):
        return batches
    return [
        (times[::-1], [text[::-1] for text in texts], [column[::-1] for column in numbers], ())
        for times, texts, numbers, _ in reversed(batches)
    ]


def _parts(
    tables: Sequence[Table], size: float, read: Callable[[Table], Any] = Table.batches
) -> Iterator[Columns]:
    """The rows as columns, in parts of at least `size` rows but for the last."""
    first = tables[0]
    names = [*([] if first.time is None else [first.time]), *first.texts, *first.numbers]
    part: Columns = {name: [] for name in names}
    for table in tables:
        with reading(table.source.path):
            for times, texts, numbers, _ in read(table):
                columns = [*([] if first.time is None else [times]), *texts, *numbers]
                for name, column in zip(names, columns, strict=True):
                    part[name] += column
                if len(part[names[0]]) >= size:
                    yield part
                    part = {name: [] for name in names}
    yield part


def whole(tables: Sequence[Table]) -> Columns:
    return next(_parts(tables, math.inf, _oldest_first))


def refuse_mixed_series(table: Table, whole: bool) -> None:
    """`whole` looks beyond the file's start, for one that is sorted by its keys."""
    rows = [row for row in table.source.head[:EARLIEST] if len(row) >= len(table.header)]
    with reading(table.source.path):
        if whole and table.time:
            timed = (zip(times, own, strict=True) for times, _, _, own in table.batches())
            pairs = itertools.chain.from_iterable(timed)
            rows = [row for _, row in heapq.nsmallest(EARLIEST, pairs, operator.itemgetter(0))]
    if (name := table.teller(rows)) is not None:
        option = " ".join([*table.texts, name])
        raise ValueError(f"times repeat, and {name!r} tells those rows apart: give --by {option}")


def run(
    tables: Sequence[Table],
    build: Callable[[], Monitor],
    report: Callable[[list[Event]], None],
    watch: Callable[[Columns], None],
    end: Callable[[Monitor], list[Event]],
) -> Monitor:
    """Standard input is reported as it comes. Files are read again, and sorted, if need be."""
    for table in tables:
        refuse_mixed_series(table, whole=False)
    live = any(table.source.once for table in tables)
    monitor = build()
    events: list[Event] = []
    had, late, unordered = monitor.n, monitor.n_late, monitor.n_unordered
    # A pipe without times brings only new rows.
    with contextlib.nullcontext() if live and monitor.time is None else monitor.resuming():
        for part in _parts(tables, 1 if live else _PART):
            watch(part)
            (report if live else events.extend)(_taken(tables, monitor, part))
            if monitor.n_unordered > unordered and not live:
                break
        if live and 2 * (monitor.n_late - late) > monitor.n - had:
            raise ValueError("most rows came out of time order: sort them, or pass them as a file")
    if monitor.n_unordered > unordered and not live:
        for table in tables:
            refuse_mixed_series(table, whole=True)
        monitor = build()
        with monitor.resuming():
            events = _taken(tables, monitor, whole(tables), sort=True)
    events += end(monitor)
    if monitor.every and 2 * monitor.n_long_gaps > max(monitor.n, _LEAST_GAPS):
        raise ValueError(f"nearly all slots of --every {monitor.every} are empty: give longer ones")
    report(events)
    return monitor


def _taken(
    tables: Sequence[Table], monitor: Monitor, part: Columns, sort: bool = False
) -> list[Event]:
    with reading(", ".join(table.source.path for table in tables)):
        return monitor.update_many(part, sort)
