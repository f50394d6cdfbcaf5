"""Reads all files of a run as one table, and says what it guessed."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from river_laser._common.cells import Coded
from river_laser._common.times import SECOND, Times
from river_laser.cli import schema
from river_laser.cli.batches import DIGESTS, Batch, instants_of, joined, length_of, rows_of
from river_laser.cli.sheets import Flags, LeftOut, Sheet, quoted
from river_laser.cli.sources import reading, sources_of
from river_laser.cli.table import Roles, Table

# This many of the earliest rows are searched for repeated times, which reveals up to half as many
# keys.
_EARLIEST = 30_000
# Files keep their given order, unless one begins this much before another. That allows for the hour
# when clocks go back.
_OVERLAP = 3600 * SECOND
_MOST_NAMES = 12
# Up to this share of timestamps may have two different rows by accident, such as a correction.
_SHARED = 0.05
Reading = tuple[Batch, Sheet, Any]


def listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMES
    shown = ", ".join(name if len(name) < 80 else f"{name[:77]}..." for name in names[:_MOST_NAMES])
    return shown + f" and {more:,} more" * (more > 0)


class Reader:
    """`open()` decides the columns' roles, and puts the first rows in `first`, if there are any.

    `live` says that some source is a pipe, which can be read only once.
    """

    def __init__(self, paths: Sequence[str], flags: Flags, roles: Roles) -> None:
        self.roles, self.name = roles, listed(paths)
        self.tables = [Table(source, roles) for source in sources_of(paths, flags)]
        if len(self.tables) > 1:
            roles.excused.update(roles.numbers)
        self.live = any(table.source.once for table in self.tables)
        self.first: Reading | None = None
        self._begun: dict[Table, Iterator[Reading | None]] = {}

    def open(self) -> None:
        """Read the start of each file, and sort files such as rotated logs into time order."""
        starts = {}
        for table in self.tables:
            if self.first and (self.live or not self.roles.time):
                break
            with reading(table.source.path):
                found = next(filter(None, rest := table.read()), None)
            if table.source.once or not self.first:
                self._begun[table] = itertools.chain([found] if found else [], rest)
            self.first = self.first or found
            if found and self.roles.time:
                times = found[0][self.roles.time]
                scale = 1 if isinstance(times, Times) else SECOND
                starts[table] = np.median(instants_of(times)[:5]) * scale
        if any(a > b + _OVERLAP for a, b in itertools.pairwise(starts.values())):
            self.tables.sort(key=lambda table: starts.get(table, 0))

    def readings(self, table: Table) -> Iterator[Reading | None]:
        with reading(table.source.path):
            yield from self._begun.pop(table, None) or table.read()

    def batches(self, table: Table) -> Iterator[Batch | None]:
        """`None` stands for a pause in a pipe."""
        return (found and found[0] for found in self.readings(table))

    def whole(self) -> Batch:
        """All rows in memory. A file that runs from the newest row to the oldest is reversed.

        Reversing matters, because only their order distinguishes rows with the same local time.
        """
        files = []
        for table in self.tables:
            if batches := list(filter(None, self.batches(table))):
                files.append(own := joined(batches))
                steps = np.diff(instants_of(own[self.roles.time])) if self.roles.time else [0]
                if np.sign(steps).sum() < 0:
                    files[-1] = rows_of(own, np.arange(length_of(own))[::-1])
        return joined(files)

    def separating_column(self, whole: Batch | None = None) -> str | None:
        """Find a column that distinguishes the earliest rows, if they repeat their timestamps.

        Without `whole`, only the first rows are looked at.
        """
        time, keys = self.roles.time, self.roles.keys or []
        if not (time and self.first):
            return None
        rows = self.first[0] if whole is None else whole
        chosen = np.argsort(instants_of(rows[time]), kind="stable")[:_EARLIEST]
        if not schema.repeat_often(self._marks(rows_of(rows, chosen))):
            return None
        parts, until = [], instants_of(rows[time])[chosen[-1]]
        every = (found for table in self.tables for found in self.readings(table) if found)
        names = self.first[1].names
        taken = {schema.place_of(names, own) for own in (time, self.roles.clock or time, *keys)}
        names = [name for place, name in enumerate(names) if place not in taken]
        names = sorted((name for name in names if name), key=self.roles.numbers.__contains__)
        for batch, sheet, kept in [self.first] if whole is None else every:
            early = np.flatnonzero(instants_of(batch[time]) <= until)[:_EARLIEST]
            part = {name: batch[name][early] for name in (time, *keys)}
            for name in names if len(early) else ():
                blank = Coded(np.zeros(len(sheet), np.int64), [None])
                own = sheet.column(sheet.names.index(name)) if name in sheet.names else None
                part[name] = (blank if own is None else own.distinct())[kept][early]
            parts += [part] if len(early) else []
        rows = joined(parts)
        # A column that was asked for, or the only measurement, cannot become a key.
        numbers = self.roles.numbers if len(self.roles.numbers) < 2 or not self.roles.open else []
        barred = {schema.place_of(self.first[1].names, name) for name in numbers}
        free = [name for name in names if self.first[1].names.index(name) not in barred]
        if self.roles.open and not self.roles.numbers:
            free = [name for name in free if not schema.mostly(schema.is_flag, rows[name].levels)]
        others = {name: rows[name] for name in names}
        return schema.separating_column(self._marks(rows), others, free)

    def shares_times(self) -> bool:
        """Whether different rows often share a timestamp, as requests do.

        If so, duplicates are real.
        """
        if not self.first or DIGESTS not in self.first[0]:
            return False
        rows = rows_of(self.first[0], slice(_EARLIEST))
        marks = self._marks(rows)
        distinct = np.unique(schema.combined([marks, rows[DIGESTS]]), return_index=True)[1]
        return bool((np.bincount(marks[distinct]) > 1).mean() > _SHARED)

    def _marks(self, rows: Batch) -> Any:
        keys = (rows[name].codes for name in self.roles.keys or ())
        return schema.combined([instants_of(rows[str(self.roles.time)]), *keys])

    @property
    def share_read(self) -> float:
        return sum(table.source.share_read for table in self.tables) / len(self.tables)

    @property
    def n_read(self) -> int:
        return sum(table.n_read for table in self.tables)

    @property
    def left_out(self) -> LeftOut:
        tally = LeftOut()
        for table in self.tables:
            for cause, count in table.tally.items():
                where = table.tally.first.get(cause, "")
                file = f" of {table.source.path}" if where and len(self.tables) > 1 else ""
                tally.note(cause, where + file, count)
        return tally

    def without_values(self) -> list[str]:
        """The columns that are asked for, and that have had no value."""
        met = {name for table in self.tables for name in table.met}
        named = (self.roles.time, *(self.roles.keys or ()), *self.roles.numbers)
        return [name for name in named if name and name not in met]

    def guesses(self, keys: str = "by") -> list[str]:
        """Describe the layout of each file, and then the roles of the columns."""
        roles, layouts = self.roles, collections.defaultdict(list)
        for table in self.tables:
            if table.source.layout:
                commas = any(reader.mark == "," for reader in table.readers.values())
                layouts[table.source.layout + ", decimal commas" * commas].append(table.source.path)
        lines = [
            f"{paths[0]}{f' and {len(paths) - 1:,} more' * (len(paths) > 1)}: {layout}"
            for layout, paths in layouts.items()
        ]
        moments = next((table.moments for table in self.tables if table.moments), None)
        time = f"{roles.time}{'+' * bool(roles.clock)}{roles.clock or ''}"
        told = {
            "time": f"{time} ({moments or 'empty'})" if roles.time else "the row number",
            keys: listed(roles.keys or []),
            "columns": listed(roles.numbers) or "rows",
            "not used": listed(list(self._unused())),
        }
        return [*lines, "; ".join(f"{what}: {names}" for what, names in told.items() if names)]

    def _unused(self) -> dict[str, bool]:
        found = {name: likely for table in self.tables for name, likely in table.unused.items()}
        return {name: likely for name, likely in found.items() if name not in self.roles.numbers}

    def likely_keys(self) -> list[str]:
        return [name for name, likely in self._unused().items() if likely]

    def remarks(self) -> list[str]:
        counts: collections.Counter[str] = collections.Counter()
        for table in self.tables:
            counts.update(table.n_unreadable)
        return [
            f"{count:,} cells of {quoted(name)} are no numbers, and count as missing"
            for name, count in counts.items()
        ]
