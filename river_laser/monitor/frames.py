"""A whole table's events, as a table."""

from __future__ import annotations

import datetime
import math
from collections.abc import Sequence
from typing import Any

import narwhals as nw

from river_laser._common.input import as_frame
from river_laser.monitor.event import Event
from river_laser.monitor.keyed import Monitor, in_time_order


def scan(frame: Any, estimator: Any = None, **options: Any) -> Any:
    """The events of a data frame, whose rows may be in any order.

    Parameters
    ----------
    frame
        A pandas, polars or Arrow table.
    estimator, options
        As for `Monitor`.

    Returns
    -------
    A frame of the same library, in time order, with a column for each field of `Event`. In
    polars and Arrow, a key of several columns is a list, of text if their types differ.

    """
    return as_table(events_of(frame, Monitor(estimator, **options)), frame, options)


def events_of(frame: Any, monitor: Monitor, end: float = -math.inf) -> list[Event]:
    """`end` is the latest instant of a larger table, of which this is some keys."""
    parts = monitor._layout.of_frame(frame, monitor, sort=True)
    events = [event for part in parts for event in monitor._take_all(part)]
    return in_time_order(events + monitor._settle(end, final=True))


def as_table(events: Sequence[Event], like: Any, options: dict[str, Any]) -> Any:
    """The times and the keys keep the types that they have in `like`, even with no events."""
    frame = as_frame(like)
    columns = {name: [getattr(event, name) for event in events] for name in Event._fields}
    # A category that has drifted is named in no float column, and its event says enough.
    columns["value"] = [v if isinstance(v, float) else math.nan for v in columns["value"]]
    if events and isinstance(first := events[0].time, datetime.datetime) and first.tzinfo:
        fixed = first.tzinfo.utcoffset(None) is not None
        zone = datetime.UTC if fixed else first.tzinfo
        columns["time"] = [time.astimezone(zone) for time in columns["time"]]
    keys = [key for key in columns["key"] if isinstance(key, tuple)]
    kinds = {type(part) for key in keys for part in key if part is not None}
    if len(kinds) > 1 and not frame.implementation.is_pandas_like():
        columns["key"] = [[None if part is None else str(part) for part in key] for key in keys]
    table = nw.from_dict(columns, backend=nw.get_native_namespace(frame))
    if not events:
        types = dict.fromkeys(("kind", "column", "message"), nw.String) | {"value": nw.Float64}
        for field, name in (("time", options.get("time")), ("key", options.get("by"))):
            if isinstance(name, str) and frame.schema[name] != nw.Object:
                types[field] = frame.schema[name]
        table = table.with_columns(nw.col(name).cast(dtype) for name, dtype in types.items())
    return table.to_native()
