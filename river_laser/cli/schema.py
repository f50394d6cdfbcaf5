"""Guesses what a sheet's columns are for: the time, the measurements, and the names of series."""

from __future__ import annotations

import collections
import functools
import itertools
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from river_laser._common import cells
from river_laser._common.cells import Coded
from river_laser._common.times import LEAST_EPOCH
from river_laser.cli.sheets import MAX_COLUMNS, Flags, Sheet, quoted
from river_laser.cli.spelling import FLAGS, ORDERS, by_pattern, from_digits

_TIME_NAME = re.compile(r"(.*[_ @.])?(time|timestamp|ts|date|datetime|epoch)([_ ].*)?|t", re.I)
_STAMP_NAME = re.compile(r"(.*[_ @.])?(timestamp|ts|epoch|unix.*)([_ ].*)?", re.I)
_DATE_NAME = re.compile(r"(.*[_ .])?(date|datum|day|dt|ds|month|yyyymm(dd)?)([_ ].*)?", re.I)
_CLOCK_NAME = re.compile(r"time|clock|hour|(uhr)?zeit|heure|h?ora|tijd", re.I)
_COUNTER_NAME = re.compile(r"|#|id|index|row|unnamed: 0|__index_level_0__", re.I)
_TIME_OF_DAY = re.compile(r"\s*\d\d?:\d\d(:\d\d([.,]\d+)?)?\s*([AP]M)?\s*", re.I)
# A column's type is decided from this many first cells, of which this share must agree. That allows
# for a footer.
SAMPLE, _MOST = 500, 0.6
# Numbers are in order if this share of their steps go one way. The rest may be changes of key.
_IN_ORDER = 0.8
# As a spreadsheet's counts of days, these are the years 1982 to 2064.
_SERIALS = 30_000, 60_000


@functools.lru_cache(4096)
def _folded(name: str) -> str:
    return re.sub(r"[\W_]+", "", name).casefold() or name


def place_of(names: Sequence[str], name: str) -> int | None:
    """A name need not match in its case, spaces or punctuation, if it matches only one column."""
    if names.count(name) == 1:
        return names.index(name)
    for form in (str, _folded):
        wanted = form(name)
        places = [place for place, own in enumerate(names) if form(own) == wanted]
        if len(places) > 1:
            raise ValueError(f"{len(places)} of its columns are named {quoted(name)}: rename one")
        if places:
            return places[0]
    return None


def mostly(test: Callable[[Any], Any], sample: Sequence[Any]) -> bool:
    counts = collections.Counter(cell for cell in sample if not cells.is_blank(cell))
    passed = sum(count for cell, count in counts.items() if test(cell))
    return passed > max(_MOST * counts.total() - 0.5, 0)


def is_counter(name: str) -> bool:
    return bool(_COUNTER_NAME.fullmatch(name))


def is_flag(cell: Any) -> bool:
    return str(cell).lower() in FLAGS


def _numbers(sample: Sequence[Any]) -> Any:
    found = (cells.as_number(cell, ".") or cells.as_number(cell, ",") for cell in sample)
    return np.array([number for number in found if number is not None and number == number])


def _is_in_order(values: Any, slack: int = 0) -> bool:
    steps = np.diff(values)
    steps = steps[steps != 0]
    return bool(max((steps > 0).sum(), (steps < 0).sum()) >= _IN_ORDER * len(steps) - slack)


def _is_grid(values: Any) -> bool:
    """Whether the values fill a grid evenly, as shuffled timestamps do and durations do not."""
    levels, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    steps = np.diff(levels)
    even = len(steps) > 0 and np.isclose(steps, np.median(steps)).mean() > _IN_ORDER
    return bool(even and (counts == np.median(counts)).mean() > _IN_ORDER)


def find_time(sheet: Sheet, flags: Flags, taken: Sequence[int | None]) -> int | None:
    """Find the time column.

    A folder name like date=2025-06-02 is used only if the rows have none.
    """
    free = [k for k in range(len(sheet.names)) if k not in taken][:MAX_COLUMNS]
    own = [k for k in free if k < sheet.n_own and sheet.names[k] not in sheet.labels]
    own = [k for k in own if sheet.names[k] not in sheet.objects]
    found = _time_among(sheet, flags, own)
    if found is None:
        return _time_among(sheet, flags, [k for k in free if k >= sheet.n_own])
    return found


def _time_among(sheet: Sheet, flags: Flags, places: list[int]) -> int | None:
    """Dates come before numbers, and columns that are named like a time before the others."""
    named = [k for k in places if _TIME_NAME.fullmatch(sheet.names[k])]
    others, pattern = [k for k in places if k not in named], flags.time_format
    test = (lambda cell: by_pattern(cell, pattern)) if pattern else cells.is_time
    for place in (k for k in (*named, *others) if k not in sheet.floats):
        sample = [cell for cell in sheet.sample(place, SAMPLE) if cell not in ("", None)]
        if any(map(test, {*sample[:5], *sample[::50]})) and mostly(test, sample):
            return place
    for place in (*named, *(k for k in others if _DATE_NAME.fullmatch(sheet.names[k]))):
        if _holds_numeric_times(sheet, place, place in named):
            return place
    for place in named:
        plain = sheet.names[place].lower() in ("t", "time", "timestamp")
        if plain and not mostly(cells.is_number, sheet.sample(place, SAMPLE)):
            return place
    return None


def _holds_numeric_times(sheet: Sheet, place: int, named: bool) -> bool:
    """A column named `time` or `response_time` may hold durations, which are in no order."""
    name, sample = sheet.names[place], sheet.sample(place, SAMPLE)
    if not mostly(cells.is_number, sample):
        return False
    values = _numbers(sample)
    low, middle, high = np.quantile(values, [0.1, 0.5, 0.9])
    if _are_digits(sample) or (name.lower() == "date" and _SERIALS[0] < middle < _SERIALS[1]):
        return True
    if named and middle > LEAST_EPOCH:
        stamp = _STAMP_NAME.fullmatch(name) or name.lower() in ("date", "datetime")
        return bool(stamp or _is_in_order(values) or high < 1.2 * low)
    if name.lower() not in ("t", "time"):
        return name.lower() == "timestamp"
    if _is_in_order(values, slack=1) or _is_grid(sheet.column(place).numbers(".")):
        return True
    raise ValueError(
        f"the numbers in {name!r} are in no order: give --time '' if they are measurements, such "
        f"as durations, or --time {name} if they are times"
    )


def _are_digits(sample: Sequence[Any]) -> bool:
    numbers = {cell for cell in sample if cells.is_number(cell)}
    return bool(numbers) and sum(map(bool, map(from_digits, numbers))) >= 0.95 * len(numbers)


def style_of(name: str, sample: Sequence[Any], flags: Flags, hint: str | None) -> str:
    """The format of a time column with these first cells. `hint` is its format in earlier files."""
    if flags.time_format:
        return "pattern"
    if not mostly(cells.is_number, sample):
        return "text"
    if flags.dates in ("epoch", "serial"):
        return flags.dates
    if hint in ("epoch", "serial", "digits") and flags.dates not in ORDERS:
        return hint
    first = _numbers(sample)[0]
    # Six digits could just as well be a number of seconds.
    if _are_digits(sample) and (first > 1e7 or _DATE_NAME.fullmatch(name) or flags.dates):
        return "digits"
    if _SERIALS[0] < first < _SERIALS[1]:
        raise ValueError(
            f"the time {first:g} may be a spreadsheet's count of days: "
            "give --dates serial or --dates epoch"
        )
    return "epoch"


def find_clock(sheet: Sheet, time: int, taken: Sequence[int | None]) -> int | None:
    """Find the time of day for a column of dates.

    A column named `hr` may instead be a heart rate.
    """
    days = sheet.sample(time, SAMPLE)
    recur = len(set(days)) < len(days)
    # pandas and Parquet keep a date as its midnight.
    days = [str(day).removesuffix(" 00:00:00") for day in days] if recur else days
    if not mostly(lambda cell: ":" not in str(cell) and _is_date(cell), days):
        return None
    recur = recur or len(days) < 3
    for place, name in enumerate(sheet.names[:MAX_COLUMNS]):
        if place in (*taken, time):
            continue
        if name.lower() in ("hr", "hour") and (recur or name.lower() == "hour"):
            hours = _numbers(sheet.sample(place, SAMPLE))
            if len(hours) and np.isin(hours, np.arange(25)).all():
                return place
        if place not in sheet.floats and (recur or _CLOCK_NAME.search(name)):  # noqa: SIM102
            if mostly(lambda cell: _TIME_OF_DAY.fullmatch(str(cell)), sheet.sample(place, SAMPLE)):
                return place
    return None


def _is_date(cell: Any) -> bool:
    return cells.is_time(cell) or (len(str(cell)) == 8 and from_digits(cell) is not None)


def is_likely_key(sample: Sequence[Any]) -> bool:
    """Whether a column holds a few recurring names, such as those of hosts."""
    names = {cell for cell in sample if not cells.is_blank(cell)}
    return 1 < len(names) <= len(sample) / 2 and not cells.looks_like_data(list(names))


def combined(columns: Sequence[Any]) -> Any:
    """A code for each row, which rows share if they agree in all these arrays."""
    codes = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        levels, own = np.unique(column, return_inverse=True)
        codes = np.unique(codes * len(levels) + own, return_inverse=True)[1]
    return codes


def repeat_often(marks: Any) -> bool:
    """Whether many rows have the same timestamp and key as another."""
    return bool(len(marks)) and 2 * (len(marks) - len(np.unique(marks))) >= len(marks) * _MOST


def separating_column(marks: Any, others: dict[str, Coded], free: Sequence[str]) -> str | None:
    """A `free` column of few values that distinguishes rows with the same timestamp and key."""
    whole = combined([marks, *(column.codes for column in others.values())])
    rows = np.unique(whole, return_index=True)[1]
    for name in free if repeat_often(marks[rows]) else ():
        codes = others[name].codes[rows]
        apart = combined([marks[rows], codes]).max() + 1 > 0.9 * len(rows)
        if apart and 2 * len(np.unique(codes)) <= len(rows):
            return name
    return None


def first_present(coded: Coded) -> list[Any]:
    """A column's first cells that are not missing, however far down those are."""
    codes = coded.codes.tolist()
    if len(coded.levels) < SAMPLE:
        blank = np.array([cells.is_blank(cell) for cell in coded.levels], bool)
        codes = coded.codes[~blank[coded.codes]][:SAMPLE].tolist()
    found = (cell for cell in map(coded.levels.__getitem__, codes) if not cells.is_blank(cell))
    return list(itertools.islice(found, SAMPLE))
