"""Takes the rows of some files to a monitor, in time order."""

from __future__ import annotations

import contextlib
import datetime
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from river_laser._common.times import Times
from river_laser.cli import settings
from river_laser.cli.batches import (
    DIGESTS,
    Batch,
    in_parts,
    instants_of,
    length_of,
    rows_of,
    with_columns,
)
from river_laser.cli.bookmarks import Bookmarks, Mark
from river_laser.cli.output import ProgressBar
from river_laser.cli.reader import Reader
from river_laser.cli.sources import reading
from river_laser.monitor import Event, Monitor

COUNTS = ("n", "n_seen", "n_late", "n_strays", "n_muted", "n_duplicates", "n_repeated", "n_waiting")
COUNTS += ("n_evicted", "n_expired", "n_unordered", "n_long_gaps")  # type: ignore[assignment]
# Slots are too short if most rows follow a gap that had to be shortened, and at least this many do.
_LEAST_GAPS = 100
# After a pipe has been quiet for this many seconds, the monitor's clock advances without it.
_LEAST_QUIET = 1.0


def refuse_mixed_series(reader: Reader, options: Any, whole: Batch | None = None) -> None:
    """Refuse a table that mixes several series, unless `--every` can combine them."""
    combines = options.every and options.how not in ("rate", "last")
    if not (combines or options.by == [""]) and (name := reader.separating_column(whole)):
        raise ValueError(
            f"times repeat, and {name!r} tells those rows apart: give "
            f"--by {' '.join([*(reader.roles.keys or ()), name])}, or --every to combine them"
            + ", or --by '' to take them as one series"
            * (not reader.roles.keys)
        )


class Feed:
    """One pass of the rows through a monitor. A pipe's events are reported as they come.

    `marks` are the bookmarks of files without times, or `None` for a state of release 0.3.
    """

    def __init__(
        self,
        reader: Reader,
        options: Any,
        monitor: Monitor,
        marks: list[Mark] | None,
        report: Callable[[list[Event]], None],
    ) -> None:
        self.reader, self.options, self.monitor, self.report = reader, options, monitor, report
        self.bookmarks, self.counts_rows = Bookmarks(marks or ()), marks is None
        self.before = {name: getattr(monitor, name) for name in COUNTS}
        if reader.shares_times():
            reader.roles.spellings["times"] = "shared"
        self.events: list[Event] = []
        self.drawn: list[Batch] = []

    def added(self, name: str) -> int:
        """How much one of the monitor's counts has grown in this run."""
        own = self.bookmarks.n_seen if name == "n_seen" else 0
        return int(getattr(self.monitor, name) - self.before[name] + own)

    def _resuming(self) -> Any:
        by_number = self.counts_rows and not self.reader.live
        return (
            self.monitor.resuming() if self.monitor.time or by_number else contextlib.nullcontext()
        )

    def stream(self) -> bool:
        """Feed the rows in their own order.

        For files, return false at the first that is out of order.
        """
        reader, progress, heard = self.reader, ProgressBar(), time.monotonic()
        with self._resuming(), contextlib.closing(progress):
            batches = self._batches()
            for batch in batches if reader.live else in_parts(filter(None, batches)):
                if batch is None:
                    self._pause(time.monotonic() - heard)
                    continue
                progress.add(length_of(batch), reader.share_read)
                self.drawn += [batch] if reader.live and self.options.plot else []
                self._take(batch)
                heard = time.monotonic()
                if self.added("n_unordered") and not reader.live:
                    return False
            if reader.live and 2 * self.added("n_late") > self.added("n"):
                raise ValueError(
                    "most rows came out of time order: give --lateness, or pass them as a file"
                )
        return True

    def sort(self, whole: Batch) -> None:
        """Sort and feed all rows.

        Local times may be ambiguous, so the monitor sorts those itself.
        """
        times = whole[str(self.monitor.time)]
        folds = self.options.timezone and isinstance(times, Times) and not times.zoned.all()
        with self._resuming():
            if folds:
                self._follow([name for name, _ in self._starts(whole)])
                self._update(whole, sort=True)
            else:
                self._take(rows_of(whole, np.argsort(instants_of(times), kind="stable")))

    def end(self) -> None:
        monitor, now = self.monitor, self.options.now
        if self.options.state and now not in (None, "clock") and monitor.is_future(now):
            raise ValueError(
                f"--now {now} is over a day past this machine's clock and the newest row, and "
                "would make the rows up to then late: correct it, or leave out --state"
            )
        if now is not None:
            self._found(monitor.advance(_clock() if now == "clock" else now))
        if not self.options.state:
            self._found(monitor.flush())
        if monitor.every and 2 * self.added("n_long_gaps") > max(self.added("n"), _LEAST_GAPS):
            raise ValueError(
                f"nearly all slots of --every {monitor.every} are empty: give longer ones"
            )

    def _batches(self) -> Iterator[Batch | None]:
        for table in self.reader.tables:
            batches: Iterable[Any] = self.reader.batches(table)
            # A pipe without times brings only new rows.
            marked = self.options.state and not (self.monitor.time or table.source.once)
            yield from self.bookmarks.new_rows(batches) if marked else batches

    def _pause(self, seconds: float) -> None:
        if seconds >= _LEAST_QUIET and self.monitor.time is not None:
            by_clock = self.options.now == "clock"
            self._found(self.monitor.advance(_clock()) if by_clock else self.monitor.wait(seconds))

    def _starts(self, batch: Batch) -> list[tuple[str, int]]:
        """The columns that are not watched yet, each with the row of its first value."""
        watched = set(self.monitor.watched)
        new = [name for name in self.reader.roles.numbers if name in batch and name not in watched]
        present = ((name, batch[name] == batch[name]) for name in new)
        return [(name, int(own.argmax())) for name, own in present if own.any()]

    def _take(self, batch: Batch) -> None:
        """Feed a batch.

        A column joins at its first value, so it does not matter where a file is cut.
        """
        starts, done = self._starts(batch), 0
        for row in sorted({row for _, row in starts}):
            names = [name for name, start in starts if start == row]
            if self.monitor.watched:
                self._update(rows_of(batch, slice(done, row)))
                done = row
            self._follow(names)
        if not self.monitor.watched:
            self._follow(self.reader.roles.numbers[:1])
        self._update(rows_of(batch, slice(done, None)))

    def _follow(self, names: list[str]) -> None:
        if names:
            settings.follow(self.monitor, self.options, [*self.monitor.watched, *names])

    def _update(self, batch: Batch, sort: bool = False) -> None:
        if not length_of(batch):
            return
        batch = with_columns(batch, self.monitor.columns or ())
        digests, shared = batch.pop(DIGESTS, None), "times" in self.reader.roles.spellings
        with reading(self.reader.name), settings.in_flags():
            events = self.monitor.update_many(batch, sort, digests, keep_repeats=shared)
        self._found(events)

    def _found(self, events: list[Event]) -> None:
        names: Any = self.monitor.watched
        events = [event for event in events if settings.is_wanted(event, self.options, names)]
        if self.reader.live:
            self.report(events)
        self.events += events if self.options.plot or not self.reader.live else []


def _clock() -> datetime.datetime:
    return datetime.datetime.now().astimezone()
