"""A sheet is what every format is read into: rows under column names, not yet interpreted."""

from __future__ import annotations

import collections
import dataclasses
import datetime
import math
import reprlib
from collections.abc import Callable, Container, Sequence
from typing import Any

import numpy as np

from river_laser._common.cells import Coded
from river_laser._common.times import MICROSECOND, Times, as_microseconds
from river_laser._core.table.splitter import NO_ZONE, UNREAD

MAX_LINE, MAX_COLUMNS = 1 << 20, 2000


@dataclasses.dataclass
class Flags:
    """The flags that describe the files. `None` means that the reader guesses.

    A `growing` file may end in a row that is still being written.
    """

    input: str | None = None
    encoding: str | None = None
    separator: str | None = None
    quote: str = '"'
    header: int | None = None
    time: str | None = None
    time_format: str | None = None
    dates: str | None = None
    decimal: str | None = None
    timezone: str | None = None
    skip_bad_rows: bool = False
    growing: bool = False


class LeftOut(collections.Counter[str]):
    """The rows that were left out, by cause. `first` has the line of each cause's first row."""

    def __init__(self) -> None:
        super().__init__()
        self.first: dict[str, str] = {}

    def note(self, cause: str, where: str, count: int = 1) -> None:
        if count:
            self[cause] += count
            self.first.setdefault(cause, where)


def bad_row(flags: Flags, tally: LeftOut, where: str, fault: str, remedy: str = "") -> None:
    """Raise an error for a row that cannot be read, or count it under `--skip-bad-rows`."""
    if not flags.skip_bad_rows:
        raise ValueError(f"{where}{fault}: {remedy}{remedy and ', or '}give --skip-bad-rows")
    tally.note("unreadable", where)


def too_long(line: int) -> ValueError:
    return ValueError(f"line {line:,} is longer than {MAX_LINE:,} characters")


def check_width(count: int) -> None:
    if count > MAX_COLUMNS:
        raise ValueError(f"it has {count:,} columns; the most is {MAX_COLUMNS:,}")


def quoted(value: Any) -> str:
    """A cell or a list of names, short enough for a message."""
    short = reprlib.Repr()
    short.maxstring, short.maxlist = 60, 20
    return short.repr(value)


def times_of(moments: Sequence[datetime.datetime | None]) -> Times:
    instants = [UNREAD if time is None else as_microseconds(time) for time in moments]
    shifts = (None if time is None else time.utcoffset() for time in moments)
    offsets = [NO_ZONE if shift is None else shift // MICROSECOND for shift in shifts]
    return Times(np.array(instants, np.int64), np.array(offsets, np.int64))


class Column:
    """A list of cells: text, numbers or `None`. Other kinds of column read plain cells faster."""

    def __init__(self, cells: Any) -> None:
        self.cells = cells

    def __len__(self) -> int:
        return len(self.cells)

    def distinct(self) -> Coded:
        # A dict treats 1, 1.0 and True as equal, but they are different keys here.
        typed = list(zip(map(type, self.cells), self.cells, strict=True))
        places = {cell: place for place, cell in enumerate(dict.fromkeys(typed))}
        codes = np.fromiter(map(places.__getitem__, typed), np.int64, len(typed))
        return Coded(codes, [cell for _, cell in places])

    def numbers(self, mark: str) -> Any:
        """Parse the cells.

        An empty one is NaN, and any other that is not a plain number is infinity.
        """
        try:
            plain = [math.inf if type(cell) is str else cell for cell in self.cells]
            return np.array(plain, float)
        except (TypeError, ValueError, OverflowError):
            return np.full(len(self), math.inf)

    def times(self) -> Times:
        """Parse the cells. The instant is `UNREAD` for a cell that is not a plain time."""
        return Times(np.full(len(self), UNREAD), np.full(len(self), NO_ZONE))


class Sheet:
    """`column(place)` gives the cells under `names[place]`, and `lines` has each row's line.

    In a `sparse` format, a column that one sheet lacks may appear in a later one. `keys` are
    columns that the format itself marks as keys, and `labels` are never measurements, even if they
    hold numbers. `floats` has the indices of the columns known to hold only floats. `objects` are
    columns with nested fields, which are columns too.
    """

    unit, sparse, final = "line", False, False
    keys: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    floats: Container[int] = ()
    objects: Container[str] = ()

    def __init__(self, names: list[str], lines: Any, column: Callable[[int], Column]) -> None:
        self.names, self.lines, self.column = names, lines, column
        self.n_own = len(names)

    def add(self, labels: dict[str, Column]) -> None:
        """Add columns that are not in the rows themselves. They follow the `n_own` that are."""
        own, count, more = self.column, self.n_own, list(labels.values())
        self.column = lambda place: own(place) if place < count else more[place - count]
        self.names, self.labels = [*self.names, *labels], (*self.labels, *labels)

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]:,}"

    def sample(self, place: int, count: int) -> list[Any]:
        """The first cells of a column."""
        return self.column(place).distinct()[:count].tolist()

    def misshapen(self) -> Any:
        """Which rows are empty, or have too many or too few cells."""
        return np.zeros(len(self), bool)

    def cells(self, row: int) -> list[str] | None:
        """A row as it was typed, in a format that may have comments and totals among its rows."""
        return None


def sheet_of(columns: dict[str, Sequence[Any]], lines: Sequence[int]) -> Sheet:
    cells = list(columns.values())
    return Sheet(list(columns), np.array(lines, np.int64), lambda place: Column(cells[place]))
