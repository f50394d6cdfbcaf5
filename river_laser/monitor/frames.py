"""A whole table's events, as a table."""

from __future__ import annotations

import datetime
import math
import warnings
from collections.abc import Sequence
from typing import Any

import narwhals as nw

from river_laser._common.input import as_frame
from river_laser.monitor._adapters import is_ours
from river_laser.monitor._layout import CheckedRows
from river_laser.monitor.event import DETAILS, Event
from river_laser.monitor.keyed import Monitor

# Events with their sort keys. Local times would sort wrongly in the hour when clocks go back.
Ranked = list[tuple[tuple[int, str], Event]]
_NUMBERS = ("value", "severity", "before", "after")


def scan(frame: Any, estimator: Any = None, details: bool = False, **options: Any) -> Any:
    """The events of a data frame, whose rows may be in any order.

    Parameters
    ----------
    frame
        A pandas, polars or Arrow table.
    estimator, options
        As for `Monitor`.
    details
        Whether to add the other attributes of `Event` as columns.

    Returns
    -------
    A frame from the same library, in time order, with a column for each field of `Event`. In polars
    and Arrow, `usual` and a key of several columns are lists. If the parts of such a key have
    different types, they are converted to text.

    """
    monitor = Monitor(estimator, **options)
    events = in_time_order(events_of(monitor._read(as_frame(frame).to_native()), monitor))
    warm_up = getattr(monitor.estimator, "warm_up", 0)
    if is_ours(monitor.estimator, "anomaly", "AlertFilter") and len(monitor.keys()):
        longest = max(monitor[key].n for key in monitor.keys())  # noqa: SIM118
        if longest <= warm_up:
            warnings.warn(
                f"no alert was possible: the longest series has {longest:,} values, and the filter "
                f"needs more than its warm_up of {warm_up:,}",
                stacklevel=2,
            )
    return as_table(events, frame, options, details)


def events_of(table: CheckedRows | None, monitor: Monitor, end: float = -math.inf) -> Ranked:
    """Scan a table. If it holds some keys of a larger table, `end` is where that table ends."""
    found = monitor._take(table, sort=True) + monitor._router.settle(end, True)
    ranks = [(finding.instant, repr(key)) for finding, key in found]
    return list(zip(ranks, monitor._events(found), strict=True))


def in_time_order(events: Ranked) -> list[Event]:
    return [event for _, event in sorted(events, key=lambda item: item[0])]


def as_table(
    events: Sequence[Event],
    like: Any,
    options: dict[str, Any],
    details: bool,
    time: Any = None,
) -> Any:
    """Build a frame like `like`, whose column types do not depend on whether there are events.

    `time` is a sample timestamp from the scanned table.
    """
    frame = as_frame(like)
    pandas = frame.implementation.is_pandas_like()
    names = (*Event._fields, *(DETAILS if details else ()))
    columns = {name: [getattr(event, name) for event in events] for name in names}
    for name in columns.keys() & _NUMBERS:
        # The value of a categorical feature does not fit a float column, so it becomes NaN.
        columns[name] = [v if isinstance(v, float) else math.nan for v in columns[name]]
    keys = [key for key in columns["key"] if isinstance(key, tuple)]
    if len({type(part) for key in keys for part in key if part is not None}) > 1 and not pandas:
        columns["key"] = [[None if part is None else str(part) for part in key] for key in keys]
    time = events[0].time if events else first_time(frame, options) if time is None else time
    time_type = _time_type(frame, options.get("time"), time)
    times = [name for name in ("time", "since") if name in columns]
    for name in times if getattr(time, "tzinfo", None) else ():
        columns[name] = [moment.astimezone(datetime.UTC) for moment in columns[name]]
    if any(isinstance(moment, float) for name in times for moment in columns[name]):
        time_type = nw.Float64
        columns |= {name: list(map(float, columns[name])) for name in times}
    types: dict[str, Any] = dict.fromkeys(times, time_type)
    types |= dict.fromkeys(columns.keys() & _NUMBERS, nw.Float64)
    types |= dict.fromkeys(columns.keys() & {"kind", "message", "incident"}, nw.String)
    if all(isinstance(name, str | None) for name in columns["column"]):
        types["column"] = nw.String
    if details and not pandas:
        types["usual"] = nw.List(nw.Float64)
    if isinstance(by := options.get("by"), str) and frame.schema[by] != nw.Object and not events:
        types["key"] = frame.schema[by]
    backend = nw.get_native_namespace(frame)
    # `from_dict` would lose the zone of a pandas series.
    parts = [_series(n, cells, types.get(n), backend).to_frame() for n, cells in columns.items()]
    return nw.concat(parts, how="horizontal").to_native()


def _series(name: str, cells: list[Any], dtype: Any, backend: Any) -> Any:
    if backend.__name__ == "pandas" and ((dtype is None and not any(cells)) or name == "usual"):
        return nw.from_native(backend.Series(cells, name=name, dtype=object), series_only=True)
    if dtype == nw.Datetime and dtype.time_zone:
        utc = nw.new_series(name, cells, nw.Datetime("us", "UTC"), backend=backend)
        return utc.dt.convert_time_zone(dtype.time_zone)
    return nw.new_series(name, cells, dtype, backend=backend)


def first_time(frame: Any, options: dict[str, Any]) -> Any:
    """The first row's time as an event would have it, or `None`."""
    if options.get("time") is None or not len(frame):
        return None
    clock = Monitor(timezone=options.get("timezone"))._clock
    return clock.write(*clock.read(frame[options["time"]].head(1).to_list()[0]))


def _time_type(frame: Any, name: Any, time: Any) -> Any:
    own = nw.Int64 if name is None else frame.schema[name]
    if own.is_numeric() or isinstance(time, int | float):
        return nw.Float64 if own.is_float() else nw.Int64
    if time is None:
        return nw.Datetime("us", getattr(own, "time_zone", None))
    named = getattr(time.tzinfo, "key", None) or getattr(time.tzinfo, "zone", None)
    return nw.Datetime("us", named or (time.tzinfo and "UTC"))
