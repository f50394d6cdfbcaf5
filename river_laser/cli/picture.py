"""The command's picture: a panel for each key and column, with its events, forecast or mean."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from river_laser.cli.batches import Batch, with_columns
from river_laser.monitor import Event, Monitor

# A forecast is shown after this many times its own length.
_PAST_HORIZONS = 7


def draw(
    path: str, most: int, monitor: Monitor, rows: Batch, events: list[Event], records: Sequence[Any]
) -> list[str]:
    """Save the picture, and return any remarks. `records` are the printed forecasts or means."""
    if not rows:
        return ["there are no rows to draw, so no picture is saved"]
    from matplotlib import pyplot

    from river_laser.plot import panels

    rows = with_columns(rows, monitor.columns or ())
    if records:
        axes, count = _result_panels(monitor, rows, records, most)
    else:
        axes, count = panels.column_panels(monitor, rows, events, most)
    try:
        axes[0].figure.savefig(path)
    except (OSError, ValueError) as error:
        raise ValueError(f"--plot cannot save {path}: {error}") from None
    finally:
        pyplot.close(axes[0].figure)
    return [f"the picture shows {most} of {count:,} panels: see --panels"] if count > most else []


def _result_panels(monitor: Monitor, rows: Batch, records: Sequence[Any], most: int) -> Any:
    from river_laser.plot import _marks, panels

    groups = itertools.groupby(records, lambda record: (record.key, record.column))
    shown = {pair: list(own) for pair, own in itertools.islice(groups, most)}
    traces = monitor.traces(rows, {key for key, _ in shown}.__contains__)
    # A state may hold keys whose rows are in no file any more.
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
    return axes, len({(record.key, record.column) for record in records})
