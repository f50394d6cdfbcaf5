"""Takes the rows of some files to a monitor, in time order."""

from __future__ import annotations

import collections
import contextlib
import csv
import heapq
import itertools
import math
import operator
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from river_laser.cli.sources import Source
from river_laser.cli.table import Table
from river_laser.monitor import Event, Monitor
from river_laser.monitor._layout import Arrival, part_size

# Repeated times are looked for in this many of the earliest rows, so up to half as many keys show.
EARLIEST = 30_000
_INSTANT = operator.itemgetter(0)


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


def open_tables(options: Any) -> list[Table]:
    """The first file settles the columns for all."""
    tables, columns, time = [], options.columns, options.time
    for path in options.files:
        with reading(path):
            source = Source(path, options.encoding, bool(options.state), columns or ())
            table = Table(source, columns, options.by, time, options.decimal, options.dates)
            if not table.numbers and options.how != "count":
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


def _arrivals(
    tables: Sequence[Table], monitor: Monitor, read: Callable[[Table], Any] = Table.batches
) -> Iterator[list[Arrival]]:
    monitor._clock.folds.clear()
    # A pipe brings only new rows, and a file all of them again.
    done = monitor.n
    count = done if any(table.source.once for table in tables) else 0
    for table in tables:
        with reading(table.source.path):
            for times, texts, numbers, _ in read(table):
                keys = _keys(texts, len(times))
                if table.time is None:
                    instants, offsets = [*range(count, count + len(times))], [0] * len(times)
                else:
                    instants, offsets = monitor._clock.read_all(times, keys)
                count += len(times)
                values = zip(*(numbers or [[1.0] * len(times)]), strict=True)
                yield list(zip(instants, offsets, keys, values, strict=True))
    if monitor.time is None and count < done:
        raise ValueError(
            f"the state has had {done:,} rows, and there are now {count:,} with no times"
        )


def _keys(texts: list[list[Any]], length: int) -> list[Any]:
    if len(texts) > 1:
        return list(zip(*texts, strict=True))
    return texts[0] if texts else [None] * length


def _unseen(parts: Iterator[list[Arrival]], monitor: Monitor) -> Iterator[list[Arrival]]:
    """Without the rows that a restored monitor has had."""
    done = monitor.n
    # Of each key's rows, all up to the last one taken are seen. Later ones are told by count.
    taken = {key: s.last for key, s in monitor._router.series.items()}
    known = collections.Counter((row[2], row[0]) for *_, row in monitor._router.waiting)
    for key, series in monitor._router.series.items():
        known[key, series.seen_at] = series.n_seen

    def is_new(row: Arrival) -> bool:
        if monitor.time is None:
            return row[0] >= done
        if (mark := (row[2], row[0])) not in known:
            return row[0] > taken.get(row[2], -math.inf)
        known[mark] -= 1
        return known[mark] < 0

    for part in parts:
        yield [*filter(is_new, part)] if done else part


def _gathered(parts: Iterable[list[Arrival]], monitor: Monitor) -> Iterator[list[Arrival]]:
    """The same rows, in parts of the size that suits the monitor."""
    rows = itertools.chain.from_iterable(parts)
    while part := list(itertools.islice(rows, part_size(len(monitor.keys())))):
        yield part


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
    watch: Callable[[list[Arrival]], None],
    end: Callable[[Monitor], list[Event]],
) -> Monitor:
    """Standard input is reported as it comes. Files are read again, and sorted, if need be."""
    for table in tables:
        refuse_mixed_series(table, whole=False)
    live = any(table.source.once for table in tables)
    monitor, latest = build(), None
    events: list[Event] = []
    parts = _unseen(_arrivals(tables, monitor), monitor)
    for part in parts if live else _gathered(parts, monitor):
        if part and not live:
            instants = list(map(_INSTANT, part))
            if instants != sorted(instants) or (latest is not None and instants[0] < latest):
                monitor, events = _run_sorted(tables, build())
                break
            latest = instants[-1]
        watch(part)
        (report if live else events.extend)(monitor._take_all(part))
    if 2 * monitor.n_late > monitor.n:
        raise ValueError("most rows came out of time order: sort them, or pass them as a file")
    report(events + end(monitor))
    return monitor


def in_order(tables: Sequence[Table], monitor: Monitor) -> list[Arrival]:
    rows = itertools.chain.from_iterable(
        _unseen(_arrivals(tables, monitor, _oldest_first), monitor)
    )
    return sorted(rows, key=_INSTANT)


def _run_sorted(tables: Sequence[Table], monitor: Monitor) -> tuple[Monitor, list[Event]]:
    for table in tables:
        refuse_mixed_series(table, whole=True)
    parts = _gathered([in_order(tables, monitor)], monitor)
    return monitor, [event for part in parts for event in monitor._take_all(part)]
