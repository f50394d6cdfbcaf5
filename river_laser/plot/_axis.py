"""Where values go on the horizontal axis: at their rows, their numbers or their times."""

from __future__ import annotations

import datetime
from typing import Any, NamedTuple

import numpy as np
from matplotlib import dates, pyplot, ticker
from matplotlib.axes import Axes

from river_laser._common import cells
from river_laser._common.times import as_microseconds

# As many as fit a figure of the usual width.
_MOST_LABELS = 6


class Axis(NamedTuple):
    """Times are held in UTC, and shown on the clock of `zone`. Rows have no `name`.

    Text that is not a time, or is an ambiguous one, goes in `labels` and is shown as it is.
    """

    places: np.ndarray
    zone: datetime.tzinfo | None = None
    name: Any = None
    labels: list[Any] | None = None


def axis_of(x: Any, values: Any, count: int) -> Axis:
    """From `x`, or else from the index of the `values`, if that has numbers or times."""
    if x is not None:
        if np.ndim(x[:1] if isinstance(x, list) else x) != 1 or len(x) != count:
            raise ValueError(f"x must have one place for each of the {count:,} values")
        return _read(x)
    index = getattr(values, "index", None)
    if index is not None and not callable(index) and count and _is_place(index[0]):
        axis = _read(index)
        if axis.places.dtype.kind == "M" or not np.array_equal(axis.places, np.arange(count)):
            return axis
    return Axis(np.arange(count))


def _is_place(label: Any) -> bool:
    if isinstance(label, str):
        return cells.is_time(label)
    kinds = (int, float, np.number, datetime.date, datetime.timedelta)
    return isinstance(label, kinds) or hasattr(label, "start_time")


def _read(x: Any) -> Axis:
    name, first = getattr(x, "name", None) or "", next(iter(x), None)
    if getattr(getattr(x, "dtype", None), "tz", None) is not None:
        return Axis(x.to_numpy("datetime64[us]"), x.dtype.tz, name)
    if hasattr(first, "start_time"):
        x = getattr(x, "dt", x).start_time
    if isinstance(first, datetime.timedelta | np.timedelta64):
        seconds = np.asarray(x, "timedelta64[us]") / np.timedelta64(1, "s")
        return Axis(seconds, None, f"{name} (seconds)" if name else "seconds")
    places = np.asarray(x, object) if isinstance(first, str) else np.asarray(x)
    if places.dtype.kind != "O":
        return Axis(places, getattr(first, "tzinfo", None), name)
    if not isinstance(first, str | datetime.date):
        return Axis(places.astype(float), None, name)
    times = _parsed(places.tolist()) if isinstance(first, str) else places.tolist()
    if not times:
        return Axis(np.arange(len(places)), None, name, places.tolist())
    instants = np.array([*map(as_microseconds, times)], np.int64).view("datetime64[us]")
    return Axis(instants, getattr(times[0], "tzinfo", None), name)


def _parsed(texts: list[Any]) -> list[Any]:
    order, doubt = None, None
    if not texts[0].strip()[:4].isdigit():
        order, doubt = cells.settled(texts, cells.as_time, cells.DATE_ORDERS)
    times = [] if doubt else [cells.as_time(text, order or "dmy") for text in texts]
    return times if all(times) else []


def prepared(ax: Axes | None, axis: Axis, values: Any = None) -> Axes:
    """The axes, new if need be, with their ticks and labels."""
    if ax is None:
        ax = pyplot.subplots(figsize=(9, 3.2), layout="constrained")[1]
    if axis.name is None:
        ax.set_xlabel(ax.get_xlabel() or "row")
        ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
    elif axis.labels:
        shown = np.unique(np.linspace(0, len(axis.labels) - 1, _MOST_LABELS).astype(int))
        ax.set_xticks(shown, [str(axis.labels[k]) for k in shown], parse_math=False)
    elif axis.places.dtype.kind == "M":
        locator = dates.AutoDateLocator(axis.zone)
        formatter = dates.ConciseDateFormatter(locator, axis.zone)
        ax.xaxis.set(major_locator=locator, major_formatter=formatter)
    below = f"{axis.name or 'time'} ({axis.zone})" if axis.zone else axis.name
    for label, name in ((ax.set_xlabel, below), (ax.set_ylabel, getattr(values, "name", None))):
        if name not in (None, ""):
            label(str(name), parse_math=False)
    ax.margins(x=0.01)
    return ax
