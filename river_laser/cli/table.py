"""Reads one source's sheets as times, keys and numbers, and accounts for each row."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from river_laser._common import cells
from river_laser._common.cells import Coded
from river_laser._common.times import Times, as_microseconds
from river_laser._core.table.splitter import UNREAD
from river_laser.cli import margins, schema
from river_laser.cli.batches import DIGESTS, Batch, instants_of, length_of, rows_of
from river_laser.cli.delimited import named_width
from river_laser.cli.digests import digests_of
from river_laser.cli.sheets import Column, LeftOut, Sheet, bad_row, check_width, quoted
from river_laser.cli.sources import Source
from river_laser.cli.spelling import NumberParser, TimeParser

# Systems write a date outside this range to mean "none" or "never".
_REAL_DATES = as_microseconds("0002-01-01"), as_microseconds("9999-01-01")
# A column is known to hold text once it has shown this many cells.
_ENOUGH_CELLS = 20


@dataclasses.dataclass
class Roles:
    """What the columns are for, which all files of a run share. Names are the user's, if given.

    `time` is "" if there is no time column. `time` and `keys` are `None` until they are found. With
    `open`, every numeric column joins `numbers`. The columns in `late` joined after a file's start,
    and those in `excused` may be absent from a file. `spellings` holds the formats that earlier
    files have established. With `takes_flags`, a column of true and false counts as numeric. With
    `digested`, rows that have timestamps also get a column of hashes.
    """

    time: str | None = None
    clock: str | None = None
    keys: list[str] | None = None
    numbers: list[str] = dataclasses.field(default_factory=list)
    open: bool = True
    takes_flags: bool = False
    digested: bool = False
    bounds: tuple[float | None, float | None] = None, None
    late: set[str] = dataclasses.field(default_factory=set)
    excused: set[str] = dataclasses.field(default_factory=set)
    spellings: dict[str, str] = dataclasses.field(default_factory=dict)


class Table:
    """After a reading, `n_read` rows have been passed on, and `tally` counts all the others.

    `met` has the names of the columns that had a value. `n_unreadable` counts the cells of text in
    columns that joined late.
    """

    def __init__(self, source: Source, roles: Roles) -> None:
        self.source, self.roles, self.flags = source, roles, source.flags
        self.moments: TimeParser | None = None
        self.readers: dict[str, NumberParser] = {}
        self.unused: dict[str, bool] = {}
        self.texts: set[str] = set()
        self.met: set[str] = set()
        self.names: list[str] = []
        self._indexed: list[str] = []
        self._places: dict[str, int | None] = {}
        self._begin()

    def _begin(self) -> None:
        self.tally, self.totals = LeftOut(), margins.TotalsFinder()
        self.n_read = self.n_blank = 0
        self.n_unreadable: dict[str, int] = {}
        self.zoned: bool | None = None

    def read(self) -> Iterator[tuple[Batch, Sheet, Any] | None]:
        """Each batch, its sheet, and a mask of the sheet's rows kept. `None` is a pipe's pause."""
        self._begin()
        for sheet in self.source.sheets(self.tally):
            if sheet is None:
                yield None
                continue
            self._assign(sheet)
            batch, kept = self._convert(sheet)
            if len(sheet.names) == 1 == len(self.roles.numbers) and self.source.dialect:
                batch, kept = self._with_blank_lines(sheet, batch, kept)
            else:
                batch = batch if kept.all() else rows_of(batch, kept)
            if not batch:
                self.tally.note("before the first number", sheet.where(0), int(kept.sum()))
            elif count := length_of(batch):
                self.n_read += count
                yield batch, sheet, kept
        self.tally.note("blank", "", self.n_blank)

    def _assign(self, sheet: Sheet) -> None:
        """The first sheet of the first file settles the time and the keys."""
        roles = self.roles
        if roles.open or not sheet.sparse:
            check_width(len(sheet.names))
        self.names = self.names or sheet.names
        if roles.keys is None:
            roles.keys = list(sheet.keys)
        if roles.clock is None and "+" in (roles.time or "") and roles.time not in sheet.names:
            roles.time, _, roles.clock = str(roles.time).rpartition("+")
        taken = [self.place_of(sheet, name) for name in (*roles.keys, *roles.numbers)]
        if roles.time is None:
            place = schema.find_time(sheet, self.flags, taken)
            roles.time = "" if place is None else sheet.names[place]
            if place is None and self.flags.time_format:
                raise ValueError(f"no column has times like --time-format {self.flags.time_format}")
        if roles.clock is None and roles.time:
            time = self.place_of(sheet, roles.time)
            place = None if time is None else schema.find_clock(sheet, time, taken)
            roles.clock = "" if place is None else sheet.names[place]

    def place_of(self, sheet: Sheet, name: str) -> int | None:
        """The index of a column, or `None` if the sheet lacks it and is allowed to."""
        if sheet.names is not self._indexed:
            self._places = self._places if sheet.names == self._indexed else {}
            self._indexed = sheet.names
        if name not in self._places:
            self._places[name] = schema.place_of(sheet.names, name)
            if self._places[name] is None and name.isdecimal() and self.flags.header == 0:
                self._places[name] = schema.place_of(sheet.names, f"column{name}")
        place = self._places[name]
        if place is None and not sheet.sparse and name not in self.roles.excused:
            roles = self.roles
            flag = "--columns" if name in roles.numbers else "--time"
            if name in (roles.keys or ()):
                flag = "--arm, --unit" if roles.takes_flags else "--by"
            raise ValueError(
                f"it needs one column named {quoted(name)} ({flag}), and its header has "
                f"{quoted(sheet.names)}"
            )
        return place

    def column(self, sheet: Sheet, name: str) -> Column:
        place = self.place_of(sheet, name)
        return Column([None] * len(sheet)) if place is None else sheet.column(place)

    def _whole(self, name: str) -> Iterator[Any]:
        """All of a column's cells, if the source can be read again."""
        twin = Source(self.source.path, self.flags, self.source.parts)
        twin.dialect = self.source.dialect
        for sheet in filter(None, () if twin.once else twin.sheets(LeftOut())):
            yield from self.column(sheet, name).distinct().levels

    def _convert(self, sheet: Sheet) -> tuple[Batch, Any]:
        """All rows' columns, and which rows are data."""
        roles, batch = self.roles, {}
        doubtful, untimed = sheet.misshapen(), np.zeros(len(sheet), bool)
        if roles.time:
            batch[roles.time], untimed = self._times(sheet)
        self._find_numbers(sheet, ~(doubtful | untimed))
        for name in roles.keys or ():
            coded = self.column(sheet, name).distinct()
            levels = [None if cell is None else str(cell).strip() or None for cell in coded.levels]
            batch[name] = Coded(coded.codes, levels)
            self.met.update([] if self.place_of(sheet, name) is None else [name])
        values = {name: self._numbers(sheet, name, doubtful | untimed) for name in roles.numbers}
        kept = np.ones(len(sheet), bool)
        unfit = functools.reduce(np.logical_or, map(np.isinf, values.values()), doubtful | untimed)
        cell_at = functools.cache(lambda name: self.column(sheet, name).distinct())
        for row in np.flatnonzero(unfit).tolist():
            kept[row] = False
            self._leave_out(sheet, row, doubtful[row], untimed[row], values, cell_at)
        if not roles.time and self.source.dialect:
            self._leave_out_totals(sheet, values, kept)
        self._check_bounds(sheet, values, kept)
        if roles.time and isinstance(times := batch[roles.time], Times):
            self._check_dates(sheet, times, kept)
        self.met.update(name for name, own in values.items() if not np.isnan(own[kept]).all())
        if roles.time and roles.digested:
            batch[DIGESTS] = self._digests(sheet, batch, values)
        return batch | values, kept

    def _digests(self, sheet: Sheet, batch: Batch, values: Batch) -> Any:
        time, keys = str(self.roles.time), self.roles.keys or ()
        read = {self.place_of(sheet, name): own for name, own in values.items()}
        skipped = {self.place_of(sheet, name) for name in (time, self.roles.clock or time, *keys)}
        marks = [instants_of(batch[time]), *(batch[name].codes for name in keys)]
        return digests_of(sheet, read, skipped, marks)

    def _times(self, sheet: Sheet) -> tuple[Any, Any]:
        """The times, and which rows have none."""
        roles, name = self.roles, str(self.roles.time)
        column = self.column(sheet, name)
        if self.moments is None:
            place = self.place_of(sheet, name)
            sample = [] if place is None else sheet.sample(place, schema.SAMPLE)
            if all(map(cells.is_blank, sample)):
                sample = schema.first_present(column.distinct())
            if not sample:
                return np.full(len(sheet), math.nan), np.ones(len(sheet), bool)
            style = schema.style_of(name, sample, self.flags, roles.spellings.get("style"))
            whole = functools.partial(self._whole, name)
            self.moments = TimeParser(style, self.flags, roles.spellings.get("order"), whole)
            self.met.add(name)
        clock = self.column(sheet, roles.clock) if roles.clock else None
        times = self.moments.read(column, clock, functools.partial(_found_at, sheet, column))
        roles.spellings["style"] = self.moments.style
        if len(self.moments.orders) == 1:
            roles.spellings["order"] = self.moments.orders[0]
        return times, times.instants == UNREAD if isinstance(times, Times) else np.isnan(times)

    def _check_bounds(self, sheet: Sheet, values: Batch, kept: Any) -> None:
        for flag, sign, bound in zip(
            ("--least", "--most"), (-1, 1), self.roles.bounds, strict=True
        ):
            for name, column in () if bound is None else values.items():
                for row in np.flatnonzero(kept & (sign * column > sign * (bound or 0))).tolist():
                    fault = f": {name} is {column[row]:g}, beyond {flag} {bound:g}"
                    bad_row(self.flags, self.tally, sheet.where(row), fault, f"change {flag}")
                    kept[row] = False

    def _check_dates(self, sheet: Sheet, times: Times, kept: Any) -> None:
        absurd = kept & ((times.instants < _REAL_DATES[0]) | (times.instants >= _REAL_DATES[1]))
        self.tally.note("with a placeholder date", sheet.where(absurd.argmax()), int(absurd.sum()))
        kept &= ~absurd
        if self.flags.timezone or not kept.any():
            return
        if self.zoned is None:
            self.zoned = bool(times.zoned[kept.argmax()])
        for row in np.flatnonzero(kept & (times.zoned != self.zoned)).tolist():
            fault = f" has a time {'without' if self.zoned else 'with'} a zone, unlike those above"
            bad_row(self.flags, self.tally, sheet.where(row), fault, "give --timezone")
            kept[row] = False

    def _find_numbers(self, sheet: Sheet, sound: Any) -> None:
        """Find the numeric columns.

        Each is classified by its first values, however late they come.
        """
        roles = self.roles
        named = (roles.time, roles.clock, *(roles.keys or ()), *roles.numbers)
        taken = {self.place_of(sheet, name) for name in named if name}
        for place, name in enumerate(sheet.names):
            if place in taken or name in self.texts or schema.is_counter(name):
                continue
            if name in sheet.objects or (sheet.keys and name in (*sheet.keys, *sheet.labels)):
                continue
            if not roles.open and (place in sheet.floats or len(self.unused) > _ENOUGH_CELLS):
                continue
            first = list(itertools.compress(sheet.sample(place, schema.SAMPLE), sound))
            sample = [cell for cell in first if not cells.is_blank(cell)]
            late = not sample or self.n_read > 0
            if roles.open and len(sample) < _ENOUGH_CELLS and len(sheet) > schema.SAMPLE:
                sample = schema.first_present(sheet.column(place).distinct()[sound])
            numeric = schema.mostly(cells.is_number, sample) and name not in sheet.labels
            numeric = numeric or (roles.takes_flags and schema.mostly(schema.is_flag, sample))
            if numeric and roles.open:
                # This refuses a name that two columns have.
                self.place_of(sheet, name)
                roles.numbers.append(name)
                roles.excused.add(name)
                roles.late.update([name] if late else [])
                self.unused.pop(name, None)
                check_width(len(roles.numbers))
            elif not numeric:
                stated = name in sheet.labels and place < sheet.n_own
                self.unused[name] = schema.is_likely_key(first) and not stated
            if len(sample) >= _ENOUGH_CELLS or not roles.open:
                self.texts.add(name)

    def _numbers(self, sheet: Sheet, name: str, ignored: Any) -> Any:
        if (place := self.place_of(sheet, name)) is None:
            return np.full(len(sheet), math.nan)
        column, spellings, dialect = sheet.column(place), self.roles.spellings, self.source.dialect
        if name not in self.readers:
            wary, whole = bool(dialect and dialect.separator == ";"), self._whole
            hint = functools.partial(self._likely_mark, sheet, name)
            self.readers[name] = NumberParser(self.flags.decimal, hint, wary, lambda: whole(name))
        values = self.readers[name].read(column, functools.partial(_found_at, sheet, column))
        if mark := self.readers[name].mark:
            spellings[f"mark of {name}"] = mark
        # Text in a field that turns up late in a log must not stop the other fields being watched.
        if name in self.roles.late and (unread := np.isinf(values) & ~ignored).any():
            self.n_unreadable[name] = self.n_unreadable.get(name, 0) + int(unread.sum())
            values[unread] = math.nan
        return values

    def _likely_mark(self, sheet: Sheet, name: str) -> str | None:
        """The decimal mark for an ambiguous column: its own earlier one, or that of the others."""
        if mark := self.roles.spellings.get(f"mark of {name}"):
            return mark
        others = (self.column(sheet, own).distinct().levels for own in self.roles.numbers)
        marks = {cells.settled(levels[:200], cells.as_number, ".,")[0] for levels in others}
        return marks.pop() if len(marks := marks - {None}) == 1 else None

    def _leave_out(
        self, sheet: Sheet, row: int, misshapen: bool, untimed: bool, values: Batch, coded: Any
    ) -> None:
        """Count a row that does not fit its columns under its cause, or stop at it."""
        typed, where, name = sheet.cells(row), sheet.where(row), self.roles.time
        if typed is not None and (misshapen or untimed or not name):
            at_end = sheet.final and len(sheet) - row <= margins.FOOTER
            lone = sum(map(bool, typed)) == 1 and len(sheet.names) > 1 and (misshapen or at_end)
            if cause := margins.cause_of(typed, bool(name) or lone):
                return self.tally.note(cause, where)
        if typed is not None and misshapen:
            fault = (
                f" has {len(typed)} cells, for {named_width(sheet.names[: sheet.n_own])} columns"
            )
            return bad_row(self.flags, self.tally, where, fault, "check --separator and --header")
        if not untimed:
            name = next(name for name, column in values.items() if math.isinf(column[row]))
        cell = coded(name).levels[coded(name).codes[row]]
        if untimed and self.roles.clock and not cells.is_blank(cell):
            clock = coded(self.roles.clock).levels[coded(self.roles.clock).codes[row]]
            cell = None if cells.is_blank(clock) else f"{cell} {clock}"
        if untimed and cells.is_blank(cell):
            return self.tally.note("without a time", where)
        if untimed and str(cell).startswith("0000-00-00"):
            return self.tally.note("with a placeholder date", where)
        remedy = "give --time-format or --time" if untimed else "choose other --columns"
        if not untimed and cells.is_number(cell):
            remedy = "write the column with one --decimal mark"
        fault = f": {name} is {quoted(cell)}, not a {'time' if untimed else 'number'}"
        return bad_row(self.flags, self.tally, where, fault, remedy)

    def _leave_out_totals(self, sheet: Sheet, values: Batch, kept: Any) -> None:
        """Drop the rows of totals.

        If the first column is numeric, their labels were caught already.
        """
        if any(self.place_of(sheet, name) == 0 for name in values):
            return
        keyed = any(self.place_of(sheet, name) == 0 for name in self.roles.keys or ())
        for row in self.totals.among(sheet, values, kept, keyed):
            kept[row] = False
            self.tally.note("of totals", sheet.where(row))

    def _with_blank_lines(self, sheet: Sheet, batch: Batch, kept: Any) -> tuple[Batch, Any]:
        """In a file of one column, a blank line is a missing value, once a row follows it."""
        blank = sheet.misshapen() & np.isnan(values := next(iter(batch.values())))
        blank &= np.array([not any(sheet.cells(k) or ()) if b else b for k, b in enumerate(blank)])
        self.tally["blank"] -= int(blank.sum())
        self.tally.first.pop("blank", None)
        end = len(kept) - int(kept[::-1].argmax()) if kept.any() else 0
        earlier = np.full(self.n_blank if end else 0, math.nan)
        self.n_blank += int(blank[end:].sum()) - len(earlier)
        kept[:end] |= blank[:end]
        return dict.fromkeys(batch, np.r_[earlier, values[kept]]), kept


def _found_at(sheet: Sheet, column: Column, start: str) -> str:
    """Where the first cell that begins like this is, for a message."""
    coded = column.distinct()
    codes = [code for code, cell in enumerate(coded.levels) if str(cell).startswith(start)]
    rows = np.flatnonzero(np.isin(coded.codes, codes))
    return f"{sheet.where(rows[0])}: " if len(rows) else ""
