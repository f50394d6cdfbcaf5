"""A table's events, on a panel for each key, or for each key and column."""

from __future__ import annotations

import collections
import itertools
import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes

from river_laser._common import arguments
from river_laser._common.input import Floats, as_frame
from river_laser._common.text import label
from river_laser._common.times import LEAST_EPOCH, SECOND
from river_laser._core.common.reals import is_missing
from river_laser.monitor import Event, Monitor, Trace
from river_laser.plot._axis import Axis, prepared
from river_laser.plot._marks import ALARM, MARK, line

MOST_PANELS = 8
_COLOURS = {"alert": ALARM, "drift": MARK, "silence": "tab:purple", "resolved": "tab:green"}


def events(found: Any, frame: Any, max_panels: int = MOST_PANELS, **options: Any) -> list[Axes]:
    """Plot the events of a scan, with one panel for each key that has events.

    Keys with the most events come first. Ties go to a key with a silence, and then to the key with
    the most extreme value. Each panel shows the column that has most of its key's events.

    Parameters
    ----------
    found
        What `monitor.scan` returned, or a list of events.
    frame
        The table that was scanned.
    max_panels
        How many keys are shown. The title counts any that are not.
    options
        The options that were passed to the scan, such as `time`, `by` and `every`.

    Returns
    -------
    The panels, on a new figure. With no events, they show the first keys.

    """
    arguments.whole("max_panels", max_panels, 1, 100)
    if not isinstance(found, list | tuple):
        found = [Event(*row) for row in as_frame(found).select(Event._fields).iter_rows()]
    options.pop("details", None)
    monitor = Monitor(**options)
    # This tells the monitor what form the times have.
    monitor._read(frame)
    return event_panels(monitor, frame, found, max_panels)


def event_panels(
    monitor: Monitor, frame: Any, found: Sequence[Event], most: int = MOST_PANELS
) -> list[Axes]:
    by_key = collections.defaultdict(list)
    for event in found:
        by_key[_plain(event.key)].append(event)
    traces = monitor.traces(frame, lambda key: not by_key or _plain(key) in by_key)
    if unknown := by_key.keys() - set(map(_plain, traces)):
        raise ValueError(f"no row has the key {unknown.pop()!r}: pass the scan's `time` and `by`")
    panels = []
    for key, trace in traces.items():
        own, names = by_key.get(_plain(key), []), trace.columns
        columns = collections.Counter(event.column for event in own if event.column in names)
        name = columns.most_common(1)[0][0] if columns else names[0]
        panels.append(((len(own), _departure(own, name, trace[name])), key, name, own))
    panels.sort(key=lambda panel: panel[0], reverse=True)
    axes = draw_series(monitor, traces, [panel[1:3] for panel in panels[:most]])
    for ax, (_, _, name, own) in zip(axes, panels, strict=False):
        _mark(ax, monitor, name, own)
    if by_key and len(panels) > most:
        axes[0].figure.suptitle(f"The worst {most} of {len(panels):,} keys with events")
    return axes


def column_panels(
    monitor: Monitor, frame: Any, found: Sequence[Event], most: int
) -> tuple[list[Axes], int]:
    """Draw a panel for each key and column, and return the panels and the number of series.

    Those with the most events come first.

    A silence is drawn on all panels of its key.
    """
    by_key = collections.defaultdict(list)
    for event in found:
        by_key[event.key].append(event)
    keys = dict.fromkeys([*sorted(by_key, key=lambda key: -len(by_key[key])), *monitor.keys()])
    # A saved state may hold keys that the frame lacks, so more keys are traced than are shown.
    traces = monitor.traces(frame, set(itertools.islice(keys, 10 * most)).__contains__)
    panels = []
    for key, name in itertools.product([key for key in keys if key in traces], monitor.watched):
        own = [event for event in by_key[key] if event.column in (name, None)]
        if name in traces[key].columns and not np.isnan(values := traces[key][name]).all():
            panels.append(((len(own), _departure(own, name, values)), key, name, own))
    panels.sort(key=lambda panel: panel[0], reverse=True)
    axes = draw_series(monitor, traces, [panel[1:3] for panel in panels[:most]])
    for ax, (_, _, name, own) in zip(axes, panels, strict=False):
        _mark(ax, monitor, name, own)
    count = len(panels) + max(len(keys) - 10 * most, 0) * len(monitor.watched)
    if count > most:
        axes[0].figure.suptitle(f"{most} of {count:,} series, those with the most events first")
    return axes, count


def draw_series(
    monitor: Monitor, traces: dict[Hashable, Trace], shown: Sequence[tuple[Hashable, Hashable]]
) -> list[Axes]:
    """A panel for each key and column."""
    count = max(len(shown), 1)
    size, layout = (9, 0.7 + 1.5 * count), "constrained"
    grid = pyplot.subplots(count, sharex=True, squeeze=False, figsize=size, layout=layout)[1]
    for ax, (key, name) in zip(grid[:, 0], shown, strict=False):
        trace = traces[key]
        places = places_of(monitor, trace.instants)
        zone = getattr(monitor._time_of(int(trace.instants[0]), trace.offset), "tzinfo", None)
        prepared(
            ax, Axis(places, monitor._clock.zone or zone, monitor.time and label(monitor.time))
        )
        line(ax, places, trace[name])
        ax.set_title(label(key), loc="left", fontsize="medium", parse_math=False)
        ax.set_ylabel(label(name), parse_math=False)
        ax.label_outer()
    return list(grid[:, 0])


def places_of(monitor: Monitor, instants: Any) -> np.ndarray:
    instants = np.asarray(instants, np.int64)
    if monitor.time is None:
        return instants
    counted = monitor._clock.form == "number" and abs(instants[0]) < LEAST_EPOCH * SECOND
    return instants / SECOND if counted else instants.view("datetime64[us]")


def place_of(monitor: Monitor, time: Any) -> Any:
    return places_of(monitor, [time if monitor.time is None else monitor._clock.read(time)[0]])[0]


def _plain(key: Any) -> Hashable:
    """Normalise a key. A table of events may hold it as a list of text, or as NaN if missing."""
    if isinstance(key, tuple | list | np.ndarray):
        return tuple(map(str, key))
    return None if is_missing(key) else key


def _departure(own: Sequence[Event], name: Hashable, values: Floats) -> float:
    present = values[values == values]
    if any(event.kind == "silence" for event in own):
        return math.inf
    marked = [e.value for e in own if e.column == name and isinstance(e.value, float)]
    if not (marked and len(present)):
        return 0.0
    low, middle, high = np.quantile(present, [0.05, 0.5, 0.95])
    return float(np.fmax.reduce(np.abs(np.r_[marked, middle] - middle))) / (high - low or 1e-300)


def _mark(ax: Axes, monitor: Monitor, name: Hashable, own: Sequence[Event]) -> None:
    counts: collections.Counter[str] = collections.Counter()
    for kind, colour in _COLOURS.items():
        alike = [event for event in own if event.kind == kind]
        places = np.array([place_of(monitor, event.time) for event in alike])
        heights = [
            e.value if e.column == name and isinstance(e.value, float) else None for e in alike
        ]
        if alike:
            ax.vlines(places, 0, 1, colour, alpha=0.4, transform=ax.get_xaxis_transform())
            ax.plot(places, np.array(heights, float), "o", color=colour, markersize=5, label=kind)
        for event in alike:
            elsewhere = event.column != name and not is_missing(event.column)
            counts[f"{kind} in {label(event.column)}" if elsewhere else kind] += 1
    told = ", ".join(f"{what}: {count:,}" for what, count in counts.most_common(4)) or "no events"
    ax.set_title(told, loc="right", fontsize="small", color="0.4", parse_math=False)
