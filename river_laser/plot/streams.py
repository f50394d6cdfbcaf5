"""One series, with its alarms, its bands or its forecast."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from river_laser._common.input import as_floats
from river_laser.plot._axis import axis_of, prepared
from river_laser.plot._marks import ALARM, FILL, LINE, MARK, edges, fill, line, with_legend


def stream(
    values: Any,
    alarms: Iterable[int] = (),
    change_points: Iterable[int | None] = (),
    incidents: Iterable[Any] = (),
    x: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """A stream, with a detector's alarms and change points, or an `AlertFilter`'s incidents.

    Parameters
    ----------
    values
        The stream. A missing value leaves a gap.
    alarms, change_points
        Positions in it, from 0, as `update_many` and `change_point` give them.
    incidents
        An `AlertFilter`'s `incidents`.
    x
        Each value's position on the x axis, such as its time. The default is the series' index.

    """
    heights = as_floats(values, "values")
    axis = axis_of(x, values, len(heights))
    places = axis.places
    raised = _positions("alarms", alarms, len(heights))
    changes = _positions("change_points", change_points, len(heights))
    spans = [_positions("incidents", incident[:2], len(heights)) for incident in incidents]
    ax = prepared(ax, axis, values)
    line(ax, places, heights)
    for k, position in enumerate(raised):
        ax.axvline(places[position], color=ALARM, linewidth=1, label=_once("alarm", k))
    for k, position in enumerate(changes):
        ax.axvline(places[position], color=MARK, linestyle="--", label=_once("change point", k))
    for k, (start, end) in enumerate(spans):
        ax.axvspan(places[start], places[end], color=ALARM, alpha=0.25, label=_once("incident", k))
        ax.plot(places[start], heights[start], "o", color=ALARM, label=_once("alert", k))
    return with_legend(ax)


def band(y_true: Any, bands: Iterable[Any], x: Any = None, ax: Axes | None = None) -> Axes:
    """Targets with the band that was predicted for each, and the ones that it missed.

    Parameters
    ----------
    y_true
        The targets.
    bands
        For each, the result of `predict_one(x, with_interval=True)`, or a pair of edges.
    x
        Each target's position on the x axis. The default is the series' index.

    """
    targets, (lower, upper) = as_floats(y_true, "y_true"), edges(bands)
    if len(lower) != len(targets):
        raise ValueError(f"there are {len(targets):,} targets but {len(lower):,} bands")
    axis = axis_of(x, y_true, len(targets))
    places, missed = axis.places, (targets < lower) | (targets > upper)
    judged = np.count_nonzero(~np.isnan(targets) & (lower <= upper))
    ax = prepared(ax, axis, y_true)
    fill(ax, places, lower, upper, targets, "band")
    line(ax, places, targets, "target")
    label = f"missed: {missed.sum() / max(judged, 1):.1%}"
    ax.plot(places[missed], targets[missed], ".", color=ALARM, label=label)
    return with_legend(ax)


def forecast(
    past: Any, bands: Iterable[Any], actual: Any = None, x: Any = None, ax: Axes | None = None
) -> Axes:
    """A series, with the points and the bands that were forecast from its end.

    Parameters
    ----------
    past
        The values so far, or the latest of them.
    bands
        The result of `forecast(with_interval=True)`.
    actual
        The values that then came, if they are known.
    x
        Each past value's position on the x axis. The forecast continues at their usual spacing.

    """
    heights, coming = as_floats(past, "past"), list(bands)
    axis = axis_of(x, past, len(heights))
    places, (lower, upper) = axis.places, edges(coming)
    if len(places) < 2:
        raise ValueError("past must have at least two values")
    step = np.sort(np.diff(places))[len(places) // 2 - 1]
    ahead = places[-1] + step * np.arange(1, len(coming) + 1)
    points = np.array([getattr(band, "point", None) for band in coming], dtype=float)
    ax = prepared(ax, axis, past)
    line(ax, places, heights)
    fill(ax, ahead, lower, upper, np.r_[heights, points], "band")
    ax.plot(ahead, points, color=FILL, label="forecast")
    if actual is not None:
        later = as_floats(actual, "actual")[: len(ahead)]
        ax.plot(ahead[: len(later)], later, ".", color=LINE, label="actual")
    return with_legend(ax)


def _positions(name: str, positions: Iterable[Any], count: int) -> list[int]:
    found = [position for position in positions if position is not None]
    for position in found:
        if isinstance(position, bool | np.bool_) or position not in range(count):
            raise ValueError(f"{name} must be positions among {count:,} values, got {position!r}")
    return [int(position) for position in found]


def _once(label: str, count: int) -> str | None:
    return None if count else label
