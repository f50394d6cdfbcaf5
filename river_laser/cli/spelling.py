"""Parses a column as numbers or as times, and works out its decimal mark or date order."""

from __future__ import annotations

import datetime
import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from river_laser._common import cells
from river_laser._common.cells import Coded
from river_laser._common.times import SECOND, Times, as_microseconds
from river_laser._core.table.splitter import NO_ZONE, UNREAD
from river_laser.cli.sheets import Column, Flags, quoted, times_of

ORDERS = (*cells.DATE_ORDERS, "ymd")
FLAGS = {"true": 1.0, "false": 0.0}
# Spreadsheets count days from this one.
_DAY_0 = as_microseconds(datetime.datetime(1899, 12, 30))
_DIGITS = re.compile(r"(\d{4})(\d\d)(\d\d)?(\d\d)?(\d\d)?(\d\d)?")
_OPEN_ORDER = re.compile(r"\s*\[?(?:[A-Za-z]{3,9},? )?\d\d?[-/. ]+\d")
Cells = Callable[[], Iterator[Any]]


def _left_over(column: Column, unread: Any) -> tuple[Any, list[Any]]:
    """Factorise some rows: return each row's code, and their distinct cells."""
    coded = column.distinct()
    present, places = np.unique(coded.codes[unread], return_inverse=True)
    return places, [coded.levels[code] for code in present.tolist()]


class NumberParser:
    """Reads one column.

    `whole` gives all its cells, and `hint` a decimal mark if they are ambiguous.
    """

    def __init__(
        self, mark: str | None, hint: Callable[[], str | None], wary: bool, whole: Cells
    ) -> None:
        """With `wary`, a point is ambiguous too.

        In a file with semicolons, it may mark thousands.
        """
        self.mark, self.hint, self.wary, self.whole = mark, hint, wary, whole

    def read(self, column: Column, where: Callable[[Any], str]) -> Any:
        """Parse the cells. A missing value is NaN, and a cell that is not a number is infinity."""
        values = column.numbers(self.mark or ".")
        if self.mark is None and (self.wary or np.isinf(values).any()):
            self._settle(column.distinct().levels, where)
            values = column.numbers(",") if self.mark == "," else values
        elif self.mark is None and (values % 1 > 0).any():
            self.mark = "."
        if (unread := np.isinf(values)).any():
            places, levels = _left_over(column, unread)
            values[unread] = np.array([self._number(cell) for cell in levels])[places]
        return values

    def _number(self, cell: Any) -> float:
        value = cells.as_number(cell, self.mark or ".")
        return FLAGS.get(str(cell).lower(), math.inf) if value is None else value

    def _settle(self, levels: list[Any], where: Callable[[Any], str]) -> None:
        marked = [c for c in _marked(levels) if cells.is_number(c)]
        if not (self.wary and marked) and not any("," in cell for cell in marked):
            self.mark = "." if marked else None
            return
        every = itertools.chain(marked, _marked(self.whole()))
        mark, doubt = cells.settled(every, cells.as_number, ".,")
        self.mark = mark or (self.hint() if doubt else None)
        if self.mark is None and doubt:
            raise ValueError(
                f"{where(doubt)}{quoted(doubt)} has two readings: give --decimal . or --decimal ,"
            )


def _marked(found: Iterable[Any]) -> Iterator[str]:
    return (cell for cell in found if isinstance(cell, str) and ("," in cell or "." in cell))


def from_digits(cell: Any) -> datetime.datetime | None:
    """A time such as 20250602 or 202506021430."""
    text = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell).strip()
    if not (found := _DIGITS.fullmatch(text)) or not 1900 <= int(found[1]) < 2100:
        return None
    year, month, day, *clock = (int(part or 0) for part in found.groups())
    try:
        return datetime.datetime(year, month, day if found[3] else 1, *clock)  # type: ignore[arg-type]
    except ValueError:
        return None


def by_pattern(cell: Any, pattern: str) -> datetime.datetime | None:
    if isinstance(cell, datetime.datetime):
        return cell
    try:
        return datetime.datetime.strptime(str(cell).strip(), pattern)
    except ValueError:
        return None


class TimeParser:
    """Reads the time column. `style` is "text", "pattern", "digits", "epoch" or "serial".

    `orders` are those of day, month and year that every date so far allows.
    """

    def __init__(self, style: str, flags: Flags, hint: str | None, whole: Cells) -> None:
        self.style, self.pattern, self.hint, self.whole = style, flags.time_format, hint, whole
        self.orders = [flags.dates] if flags.dates in ORDERS else list(ORDERS)
        self.numbers = NumberParser(flags.decimal, lambda: None, False, whole)
        self.order_matters = False

    def __str__(self) -> str:
        if self.style == "text":
            return f"dates as {self.orders[0]}" if self.order_matters else "dates"
        told = {"digits": "dates as digits", "serial": "a spreadsheet's days", "epoch": "numbers"}
        return told.get(self.style, str(self.pattern))

    def read(self, column: Column, clock: Column | None, where: Callable[[Any], str]) -> Any:
        """Return `Times`, or an array for epoch numbers. A missing time is `UNREAD` or NaN."""
        if self.style in ("epoch", "serial"):
            values = self.numbers.read(column, where)
            values[~(np.abs(values) < (1e20 if self.style == "epoch" else 2.9e6))] = math.nan
            if self.style == "epoch":
                return values
            instants = np.round(np.nan_to_num(values) * 86_400).astype(np.int64) * SECOND + _DAY_0
            return Times(np.where(values > 0, instants, UNREAD), np.full(len(values), NO_ZONE))
        if clock is not None:
            column = _joined(column.distinct(), clock.distinct())
        times = column.times() if self.style == "text" else Column.times(column)
        if (unread := times.instants == UNREAD).any():
            places, levels = _left_over(column, unread)
            found = times_of(self._parsed(levels, where))
            times.instants[unread] = found.instants[places]
            times.offsets[unread] = found.offsets[places]
        return times

    def _parsed(self, levels: list[Any], where: Callable[[Any], str]) -> list[Any]:
        if self.pattern:
            return [by_pattern(cell, self.pattern) for cell in levels]
        if self.style == "digits":
            return list(map(_digits_and_clock, levels))
        if dates := _dates_among(levels):
            self.order_matters = True
            if len(self.orders) > 1 and self._doubt(dates):
                self._settle(dates, where)
        return [cells.as_time(cell, self.orders[0]) for cell in levels]

    def _doubt(self, dates: Iterable[str]) -> str | None:
        """Drop the orders that these dates rule out. Return a date that still has two readings."""
        readings: dict[str, dict[str, Any]] = {}
        for date in dates:
            own = {order: cells.as_time(date, order) for order in self.orders}
            if possible := [order for order in self.orders if own[order]]:
                self.orders, readings[date] = possible, own
            if len(self.orders) == 1:
                return None
        doubts = (d for d, own in readings.items() if len({own[k] for k in self.orders}) > 1)
        return next(doubts, None)

    def _settle(self, dates: list[str], where: Callable[[Any], str]) -> None:
        dates = _dates_among(itertools.chain(dates, self.whole()))
        if self._doubt(dates) and self.hint in self.orders:
            self.orders = [self.hint]
        # Few files put a two-digit year first, so that order stays only if its dates lie closer
        # together.
        if len(self.orders) > 1 and "ymd" in self.orders:
            own, other = (_span(dates, order) for order in ("ymd", self.orders[0]))
            yearly = all(re.match(r"\s*0?1\D0?1\D", date) for date in dates)
            if own > other or yearly or (own == other and "-" not in dates[0]):
                self.orders.remove("ymd")
        if doubt := self._doubt(dates):
            raise ValueError(
                f"{where(doubt)}the date {quoted(doubt)} has more than one reading: give --dates "
                + " or ".join(self.orders)
            )


def _dates_among(found: Iterable[Any]) -> list[str]:
    """The distinct dates, without their times, whose parts could be in several orders."""
    texts = (cell for cell in found if isinstance(cell, str) and _OPEN_ORDER.match(cell))
    return list(dict.fromkeys(re.sub(r"(,?[ T]+|:)\d\d?:\d\d.*", "", text) for text in texts))


def _span(dates: Sequence[str], order: str) -> datetime.timedelta:
    days = [day.date() for date in dates if (day := cells.as_time(date, order))]
    return max(days) - min(days) if days else datetime.timedelta()


def _digits_and_clock(cell: Any) -> datetime.datetime | None:
    day, _, clock = cell.partition(" ") if isinstance(cell, str) else (cell, "", "")
    found = from_digits(day)
    return cells.as_time(f"{found:%Y-%m-%d} {clock}", "ymd") if found and clock else found


def _joined(days: Coded, clocks: Coded) -> Column:
    """Join dates to their times of day, which may be whole numbers of hours."""
    hours = [re.sub(r"^(\d+)(\.0)?$", r"\1:00", str(cell).strip()) for cell in clocks.levels]
    dates = [str(day).removesuffix(" 00:00:00") for day in days.levels]
    blank = [cells.is_blank(day) for day in days.levels], [*map(cells.is_blank, clocks.levels)]
    pairs = zip(days.codes.tolist(), clocks.codes.tolist(), strict=True)
    return Column(
        [None if blank[0][d] or blank[1][c] else f"{dates[d]} {hours[c]}" for d, c in pairs]
    )
