"""The command's picture: a panel for each of the series with the most events."""

from __future__ import annotations

import collections
from collections.abc import Sequence
from typing import Any

from river_laser.cli.output import label
from river_laser.monitor import Event, Monitor
from river_laser.monitor._layout import Arrival

_MOST_PANELS = 8


def draw(
    path: str, monitor: Monitor, rows: list[Arrival], events: list[Event], records: Sequence[Any]
) -> None:
    """`records` are the forecasts or the means, as they were printed."""
    from matplotlib.figure import Figure

    names = monitor._layout.names
    counts = collections.Counter(
        (e.key, names[0] if e.column is None else e.column) for e in events
    )
    every = [(key, name) for key in monitor.keys() for name in names]  # noqa: SIM118
    shown = sorted(every, key=lambda pair: -counts[pair])[:_MOST_PANELS]
    figure = Figure(figsize=(10, 0.5 + 2 * len(shown)), layout="constrained")
    axes = figure.subplots(max(len(shown), 1), sharex=True, squeeze=False)[:, 0]
    for ax, (key, name) in zip(axes, shown, strict=False):
        own, place = [row for row in rows if row[2] == key], names.index(name)
        ax.plot([monitor._time_of(*row[:2]) for row in own], [row[3][place] for row in own], lw=0.7)
        ax.set_title(f"{label(key)} {label(name)}".strip(), loc="left", parse_math=False)
        for event in events:
            if event.key == key and event.column in (name, None):
                ax.axvline(event.time, color="0.4" if event.kind == "silence" else "C3", alpha=0.6)
        found = [record for record in records if (record.key, record.column) == (key, name)]
        if found and hasattr(found[0], "forecast"):
            times, _, _, points, lower, upper = zip(*found, strict=True)
            ax.plot(times, points, color="C1")
            ax.fill_between(times, lower, upper, color="C1", alpha=0.3)
        elif found and found[0].upper - found[0].lower < float("inf"):
            ax.axhspan(found[0].lower, found[0].upper, color="C1", alpha=0.5, zorder=3)
    figure.savefig(path)
