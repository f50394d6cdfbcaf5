"""The command's picture: its events, or each series with its forecast or its mean."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from river_laser.monitor import Event, Monitor

# A forecast is shown after this many times its own length.
_PAST_HORIZONS = 7


def draw(
    path: str, monitor: Monitor, rows: Any, events: list[Event], records: Sequence[Any]
) -> None:
    """`records` are the forecasts or the means, as they were printed."""
    from matplotlib import pyplot

    from river_laser.plot import _marks, panels

    if not records:
        # A state may hold events of keys whose rows are in no file any more.
        keys = monitor.traces(rows, {event.key for event in events}.__contains__)
        axes = panels.event_panels(monitor, rows, [e for e in events if e.key in keys])
    else:
        groups = itertools.groupby(records, lambda record: (record.key, record.column))
        shown = {pair: list(own) for pair, own in itertools.islice(groups, panels.MOST_PANELS)}
        traces = monitor.traces(rows, {key for key, _ in shown}.__contains__)
        shown = {pair: own for pair, own in shown.items() if pair[0] in traces}
        for (key, _), own in shown.items():
            if hasattr(own[0], "forecast"):
                traces[key].keep_last(_PAST_HORIZONS * len(own))
        axes = panels.draw_series(monitor, traces, list(shown))
        for ax, own in zip(axes, shown.values(), strict=False):
            if hasattr(own[0], "forecast"):
                times, _, _, points, lower, upper = zip(*own, strict=True)
                places = np.array([panels.place_of(monitor, time) for time in times])
                ax.plot(places, points, color=_marks.FILL)
                ax.fill_between(places, lower, upper, color=_marks.FILL, alpha=0.25, linewidth=0)
            elif own[0].upper - own[0].lower < math.inf:
                ax.axhspan(own[0].lower, own[0].upper, color=_marks.FILL, alpha=0.5, zorder=3)
    axes[0].figure.savefig(path)
    pyplot.close(axes[0].figure)
