"""What counts as a time. Every single timestamp is validated here."""

from __future__ import annotations

import dataclasses
import datetime
import re
import zoneinfo
from typing import Any

import numpy as np

from river_laser._core.table import calendar
from river_laser._core.table.splitter import NO_ZONE
from river_laser._core.table.zone import offset_in

SECOND = 1_000_000
DAY = 86_400 * SECOND
# A number of seconds is assumed to be an epoch time only if it is later than 1973.
LEAST_EPOCH = 1e8
# An epoch time this large would be past the year 5000, so its unit is a thousandth as long.
_LARGEST_SECONDS = 1e11
EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
MICROSECOND = datetime.timedelta(microseconds=1)
_NAIVE_EPOCH = EPOCH.replace(tzinfo=None)
_UNITS = {"us": 1, "ms": 1000, "s": SECOND, "sec": SECOND, "min": 60 * SECOND, "m": 60 * SECOND}
_UNITS |= {"h": 3600 * SECOND, "d": DAY, "w": 7 * DAY}
_UNITS |= {"second": SECOND, "minute": 60 * SECOND, "hour": 3600 * SECOND, "day": DAY}
_UNITS |= {"week": 7 * DAY}
_MONTHS = {"mo": 1, "month": 1, "q": 3, "quarter": 3, "y": 12, "year": 12}
# As a plain duration, a month, a quarter or a year has its longest possible length.
_UNITS |= {unit: {1: 31, 3: 92, 12: 366}[count] * DAY for unit, count in _MONTHS.items()}


@dataclasses.dataclass
class Times:
    """A column of times, each with its own UTC offset, which numpy's datetimes cannot hold.

    Both arrays are in microseconds. Where the offset is `NO_ZONE`, the instant is a wall time.
    """

    instants: Any
    offsets: Any
    zone: datetime.tzinfo | None = None

    def __len__(self) -> int:
        return len(self.instants)

    def __getitem__(self, rows: Any) -> Times:
        return Times(self.instants[rows], self.offsets[rows], self.zone)

    @property
    def zoned(self) -> Any:
        return self.offsets != NO_ZONE

    def datetime_at(self, row: int) -> datetime.datetime:
        since, offset = int(self.instants[row]) * MICROSECOND, int(self.offsets[row])
        if offset == NO_ZONE:
            return _NAIVE_EPOCH + since
        return (EPOCH + since).astimezone(self.zone or datetime.timezone(offset * MICROSECOND))


def as_datetime(time: Any) -> datetime.datetime:
    """From a datetime, a date, numpy's datetime64 or ISO text."""
    if isinstance(time, datetime.datetime):
        return time
    if isinstance(time, str):
        text = time.strip()
        is_month = len(text) == 7 and re.fullmatch(r"\d{4}-\d\d", text)
        return datetime.datetime.fromisoformat(f"{text}-01" if is_month else text)
    if isinstance(time, np.datetime64):
        return _NAIVE_EPOCH + int(time.astype("datetime64[us]").astype(np.int64)) * MICROSECOND
    if isinstance(time, datetime.date):
        return datetime.datetime.combine(time, datetime.time())
    raise TypeError(f"a time must be a datetime, ISO text or a number of seconds, got {time!r}")


def as_microseconds(time: Any) -> int:
    """Since 1970 in UTC. A time with no zone is taken to be in UTC."""
    moment = as_datetime(time)
    return (moment - (_NAIVE_EPOCH if moment.tzinfo is None else EPOCH)) // MICROSECOND


def ticks_of(size: float) -> int:
    """How many of an epoch time's units make a second, or 0 if it is too large for any."""
    return next((k for k in (1, 10**3, 10**6, 10**9) if size < _LARGEST_SECONDS * k), 0)


def as_duration(name: str, value: Any) -> int:
    """Microseconds, from a timedelta, a number of seconds, or text such as "5min"."""
    length: float | None = None
    if isinstance(value, str):
        found = re.fullmatch(r"\s*(\d*\.?\d*)\s*([a-zA-Z]+)\s*", value)
        # A capital M might be a month.
        unit = found[2].lower() if found and found[2] != "M" and found[1] != "." else ""
        if found and (size := _UNITS.get(unit) or _UNITS.get(unit.removesuffix("s"))):
            length = float(found[1] or 1) * size
    elif isinstance(value, datetime.timedelta | np.timedelta64):
        length = float(
            value / np.timedelta64(1, "us")
            if isinstance(value, np.timedelta64)
            else value / MICROSECOND
        )
    elif isinstance(value, int | float | np.number) and not isinstance(value, bool):
        length = float(value) * SECOND
    if length is None or not 0 <= length < 1e18:
        raise ValueError(f'{name} must be a length of time such as "5min" or "1mo", got {value!r}')
    return round(length)


def as_calendar(name: str, value: Any) -> calendar.Calendar:
    """Slots, from a length of time or from text such as "1mo", "1q", "1y_end" or "1bd"."""
    text = value.lower() if isinstance(value, str) else ""
    found = re.fullmatch(r"\s*(\d*\.?\d*)\s*([a-z]+?)s?(_end)?\s*", text)
    if found and (found[2] in _MONTHS or (found[2] == "bd" and not found[3])):
        if not re.fullmatch(r"([1-9]\d{0,2})?", found[1]):
            raise ValueError(f"{name} must be a whole number from 1 to 999 of those, got {value!r}")
        count = int(found[1] or 1)
        if found[2] == "bd":
            return calendar.working_days(count)
        return calendar.months(count * _MONTHS[found[2]], calendar.MONTH_END if found[3] else 1)
    if not (length := as_duration(name, value)):
        raise ValueError(f"{name} must be longer than 0, got {value!r}")
    return calendar.fixed(length)


def inferred_calendar(walls: Any, step: float) -> calendar.Calendar:
    """The calendar that a monitor will infer from these local times, usually `step` apart."""
    if step < DAY // 2:
        return calendar.fixed(step)
    return calendar.inferred(np.unique(walls.astype(np.int64)).tolist(), step, True)


def offsets_at(instants: Any, zone: datetime.tzinfo | None) -> Any:
    """Each instant's UTC offset. It is looked up per day, except on days when the clocks change."""
    if zone is None or zone.utcoffset(None) is not None:
        return np.full(len(instants), offset_in(zone, 0), np.int64)
    days = instants // DAY
    first, last = int(days.min()), int(days.max())
    if last - first < len(days):
        distinct, places = np.arange(first, last + 1), days - first
    else:
        distinct, places = np.unique(days, return_inverse=True)
    starts, ends = ([offset_in(zone, (day + k) * DAY) for day in distinct.tolist()] for k in (0, 1))
    offsets = np.array(starts, np.int64)[places]
    changing = np.not_equal(starts, ends)[places]
    # Clocks change on a whole second.
    seconds, places = np.unique(instants[changing] // SECOND, return_inverse=True)
    exact = [offset_in(zone, second * SECOND) for second in seconds.tolist()]
    offsets[changing] = np.array(exact, np.int64)[places]
    return offsets


def as_zone(zone: Any) -> datetime.tzinfo | None:
    if zone is None or isinstance(zone, datetime.tzinfo):
        return zone
    try:
        return zoneinfo.ZoneInfo(zone)
    except (KeyError, ValueError, TypeError, OSError):
        raise ValueError(f'timezone must be a name such as "Europe/Paris", got {zone!r}') from None
