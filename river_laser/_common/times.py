"""What counts as a time: the one place where a single one is judged."""

from __future__ import annotations

import datetime
import re
import zoneinfo
from typing import Any

import numpy as np

SECOND = 1_000_000
DAY = 86_400 * SECOND
# A number of seconds is taken for an epoch time unasked only if it is past 1973.
LEAST_EPOCH = 1e8
EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
MICROSECOND = datetime.timedelta(microseconds=1)
_NAIVE_EPOCH = EPOCH.replace(tzinfo=None)
_UNITS = {"us": 1, "ms": 1000, "s": SECOND, "sec": SECOND, "min": 60 * SECOND, "m": 60 * SECOND}
_UNITS |= {"h": 3600 * SECOND, "d": DAY, "w": 7 * DAY}
_UNITS |= {"second": SECOND, "minute": 60 * SECOND, "hour": 3600 * SECOND, "day": DAY}


def as_datetime(time: Any) -> datetime.datetime:
    """From a datetime, a date, numpy's datetime64 or ISO text."""
    if isinstance(time, datetime.datetime):
        return time
    if isinstance(time, str):
        return datetime.datetime.fromisoformat(time.strip())
    if isinstance(time, np.datetime64):
        return _NAIVE_EPOCH + int(time.astype("datetime64[us]").astype(np.int64)) * MICROSECOND
    if isinstance(time, datetime.date):
        return datetime.datetime.combine(time, datetime.time())
    raise TypeError(f"a time must be a datetime, ISO text or a number of seconds, got {time!r}")


def as_microseconds(time: Any) -> int:
    """Since 1970 in UTC. A time with no zone is taken to be in UTC."""
    moment = as_datetime(time)
    return (moment - (_NAIVE_EPOCH if moment.tzinfo is None else EPOCH)) // MICROSECOND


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
        raise ValueError(f'{name} must be a length of time such as "5min" or "2h", got {value!r}')
    return round(length)


def as_zone(zone: Any) -> datetime.tzinfo | None:
    if zone is None or isinstance(zone, datetime.tzinfo):
        return zone
    try:
        return zoneinfo.ZoneInfo(zone)
    except (KeyError, ValueError, TypeError, OSError):
        raise ValueError(f'timezone must be a name such as "Europe/Paris", got {zone!r}') from None
