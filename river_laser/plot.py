"""Pictures of streams, bands, scores and coefficients. Needs the `plot` extra.

Each function draws on the axes `ax`, or on a new figure, and returns the axes.
"""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from river_laser._common.input import Floats, as_floats
from river_laser._common.times import as_microseconds
from river_laser._river.inner import last_step
from river_laser.metrics import WithInterval

try:
    from matplotlib import dates, pyplot, ticker
    from matplotlib.axes import Axes
except ImportError as error:
    raise ImportError(
        "river_laser.plot needs matplotlib: pip install 'river_laser[plot]'"
    ) from error

__all__ = ["band", "coefficients", "forecast", "score", "stream"]

_LINE, _FILL, _ALARM, _MARK = "0.25", "tab:blue", "tab:red", "tab:green"
# The view reaches this many of the data's ranges past them, so a huge early interval hides nothing.
_MOST_MARGIN = 0.5
# A step this many times the usual one is a gap.
_GAP_STEPS = 3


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
        Each value's place on the axis, such as its time. By default, a series' own index.

    """
    heights = as_floats(values, "values")
    x = _own_index(values) if x is None else x
    places = _places(x, len(heights))
    raised = _positions("alarms", alarms, len(heights))
    changes = _positions("change_points", change_points, len(heights))
    spans = [_positions("incidents", incident[:2], len(heights)) for incident in incidents]
    ax = _axes(ax, x, values)
    _line(ax, places, heights)
    for k, position in enumerate(raised):
        ax.axvline(places[position], color=_ALARM, linewidth=1, label=_once("alarm", k))
    for k, position in enumerate(changes):
        ax.axvline(places[position], color=_MARK, linestyle="--", label=_once("change point", k))
    for k, (start, end) in enumerate(spans):
        ax.axvspan(places[start], places[end], color=_ALARM, alpha=0.25, label=_once("incident", k))
        ax.plot(places[start], heights[start], "o", color=_ALARM, label=_once("alert", k))
    return _with_legend(ax)


def band(y_true: Any, bands: Iterable[Any], x: Any = None, ax: Axes | None = None) -> Axes:
    """Targets with the band that was predicted for each, and the ones that it missed.

    Parameters
    ----------
    y_true
        The targets.
    bands
        For each, the result of `predict_one(x, with_interval=True)`, or a pair of edges.
    x
        Each target's place on the axis. By default, a series' own index.

    """
    targets, (lower, upper) = as_floats(y_true, "y_true"), _edges(bands)
    if len(lower) != len(targets):
        raise ValueError(f"there are {len(targets):,} targets but {len(lower):,} bands")
    x = _own_index(y_true) if x is None else x
    places, missed = _places(x, len(targets)), (targets < lower) | (targets > upper)
    judged = np.count_nonzero(~np.isnan(targets) & (lower <= upper))
    ax = _axes(ax, x, y_true)
    _fill(ax, places, lower, upper, targets, "band")
    _line(ax, places, targets, "target")
    label = f"missed: {missed.sum() / max(judged, 1):.1%}"
    ax.plot(places[missed], targets[missed], ".", color=_ALARM, label=label)
    return _with_legend(ax)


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
        Each past value's place on the axis. The forecast goes on at their usual spacing.

    """
    heights, coming = as_floats(past, "past"), list(bands)
    x = _own_index(past) if x is None else x
    places, (lower, upper) = _places(x, len(heights)), _edges(coming)
    if len(places) < 2:
        raise ValueError("past must have at least two values")
    ahead = places[-1] + np.sort(np.diff(places))[len(places) // 2 - 1] * np.arange(
        1, len(coming) + 1
    )
    points = np.array([getattr(band, "point", None) for band in coming], dtype=float)
    ax = _axes(ax, x, past)
    _line(ax, places, heights)
    _fill(ax, ahead, lower, upper, np.r_[heights, points], "band")
    ax.plot(ahead, points, color=_FILL, label="forecast")
    if actual is not None:
        later = as_floats(actual, "actual")[: len(ahead)]
        ax.plot(ahead[: len(later)], later, ".", color=_LINE, label="actual")
    return _with_legend(ax)


def score(
    steps: Iterable[Any], level: float = 0.95, anytime: bool = False, ax: Axes | None = None
) -> Axes:
    """A score over time, with its interval. The line is dotted while that is not reliable.

    Parameters
    ----------
    steps
        What river's `evaluate.iter_progressive_val_score` returns for one or more `WithInterval`
        metrics. Pass it as it is, not as a list: every step holds the same, changing, metric.
        Or else triples of a step, a value and an interval.
    level, anytime
        As for `WithInterval.interval`.

    """
    curves: dict[str, list[tuple[Any, float, Any, bool]]] = {}
    for step in steps:
        if not isinstance(step, Mapping):
            place, value, interval = step
            curves.setdefault("", []).append((place, value, interval, True))
            continue
        wrapped = {m._name(): m for m in step.values() if isinstance(m, WithInterval)}
        if not wrapped:
            raise TypeError("no metric has an interval: wrap one in metrics.WithInterval")
        if isinstance(steps, list | tuple) and len(steps) > 1:
            raise ValueError("a list of steps has only the final score: pass the iterator itself")
        for name, metric in wrapped.items():
            point = step["Step"], metric.get(), metric.interval(level, anytime), metric.reliable
            curves.setdefault(name, []).append(point)
    ax, shown, shades = _axes(ax, None), [], []
    for name, points in curves.items():
        places, values, intervals, reliable = zip(*points, strict=True)
        (line,) = ax.plot(places, np.where(reliable, values, np.nan), label=name or None)
        ax.plot(places, values, ":", color=line.get_color())
        lower, upper = _edges(intervals)
        later = slice(len(places) // 2, None)
        shown += [*values, np.median(lower[later]), np.median(upper[later])]
        shades.append((np.array(places), lower, upper, line.get_color()))
    for positions, lower, upper, colour in shades:
        _fill(ax, positions, lower, upper, np.array(shown), None, colour)
    return _with_legend(ax)


def coefficients(
    model: Any, level: float = 0.95, intercept: bool = False, ax: Axes | None = None
) -> Axes:
    """A linear model's coefficients with their intervals. Those not identified are hollow.

    Parameters
    ----------
    model
        One of `river_laser.linear_model`'s, a pipeline that ends in one, or a `Summary`.
    level
        The confidence level. A `Summary` has its own.
    intercept
        Whether to show it. It is often far larger than the rest.

    """
    model = last_step(model)
    if not isinstance(model, Mapping) and not hasattr(model, "summary"):
        raise TypeError(f"{type(model).__name__} has no summary of its coefficients")
    summary = model if isinstance(model, Mapping) else model.summary(level)
    rows = list(summary.items())[not intercept :]
    if ax is None:
        ax = pyplot.subplots(figsize=(6, 1 + 0.3 * len(rows)), layout="constrained")[1]
    ax.axvline(0, color="0.7", linewidth=0.8)
    for place, (_, row) in enumerate(rows):
        if row.identified:
            ax.hlines(place, row.interval.lower, row.interval.upper, color=_FILL, linewidth=2)
        ax.plot(row.estimate, place, "o", color=_FILL, mfc=_FILL if row.identified else "white")
    names = [f"{name}{'' if row.identified else ' (not identified)'}" for name, row in rows]
    ax.set_yticks(range(len(rows)), names, parse_math=False)
    ax.set(ylim=(max(len(rows), 1) - 0.5, -0.5), xlabel="coefficient")
    return ax


def _own_index(values: Any) -> Any:
    """A pandas series' index, unless that only counts its rows."""
    index = getattr(values, "index", None)
    if index is None or callable(index) or np.array_equal(index, np.arange(len(index))):
        return None
    return index


def _axes(ax: Axes | None, x: Any, values: Any = None) -> Axes:
    if ax is None:
        ax = pyplot.subplots(figsize=(9, 3.2), layout="constrained")[1]
    if x is None:
        ax.set_xlabel(ax.get_xlabel() or "row")
        ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
    elif _places(x, len(x)).dtype.kind == "M":
        zone = _zone_of(x)
        locator = dates.AutoDateLocator(zone)
        ax.xaxis.set(
            major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator, zone)
        )
    for label, source in ((ax.set_xlabel, x), (ax.set_ylabel, values)):
        if (name := getattr(source, "name", None)) not in (None, ""):
            label(str(name), parse_math=False)
    ax.margins(x=0.01)
    return ax


def _first_time(x: Any) -> Any:
    first = next(iter(x), None)
    return datetime.datetime.fromisoformat(first) if isinstance(first, str) else first


def _zone_of(x: Any) -> Any:
    return getattr(_first_time(x), "tzinfo", None)


def _line(ax: Axes, places: np.ndarray, heights: Floats, label: str | None = None) -> None:
    """Rows that are absent leave a gap, as missing values do."""
    steps = np.diff(places)
    if len(steps) and (usual := np.sort(steps)[len(steps) // 2]):
        gaps = np.flatnonzero(steps > _GAP_STEPS * usual) + 1
        places, heights = np.insert(places, gaps, places[gaps]), np.insert(heights, gaps, np.nan)
    ax.plot(places, heights, color=_LINE, linewidth=0.8, label=label)


def _as_array(x: Any) -> np.ndarray:
    zoned = getattr(getattr(x, "dtype", None), "tz", None) is not None
    return np.asarray(x.to_numpy("datetime64[us]") if zoned else x)


def _places(x: Any, count: int) -> np.ndarray:
    """Times are in UTC, and `_axes` shows them on their own clock."""
    places = np.arange(count) if x is None else _as_array(x)
    if places.shape != (count,):
        raise ValueError(f"x must have one place for each of the {count:,} values")
    if places.dtype.kind in "OUT" and count:
        try:
            if isinstance(_first_time(places), datetime.date):
                return np.array([as_microseconds(time) for time in places], "datetime64[us]")
        except ValueError as error:
            raise ValueError(f"x must hold numbers, times or ISO text: {error}") from None
        return places.astype(float)
    return places


def _positions(name: str, positions: Iterable[Any], count: int) -> list[int]:
    found = [position for position in positions if position is not None]
    for position in found:
        if isinstance(position, bool | np.bool_) or position not in range(count):
            raise ValueError(f"{name} must be positions among {count:,} values, got {position!r}")
    return [int(position) for position in found]


def _edges(intervals: Iterable[Any]) -> Floats:
    pairs = [(i.lower, i.upper) if hasattr(i, "lower") else i for i in intervals]
    return np.array(pairs, dtype=float).reshape(-1, 2).T


def _fill(
    ax: Axes,
    places: np.ndarray,
    lower: Floats,
    upper: Floats,
    shown: Floats,
    label: str | None,
    colour: Any = _FILL,
) -> None:
    """Shade between the edges, cut off where they lie far beyond the values `shown`."""
    shown = shown[np.isfinite(shown)]
    low, high = (shown.min(), shown.max()) if len(shown) else (0, 0)
    margin = _MOST_MARGIN * ((high - low) or abs(high) or 1)
    edges = np.clip([lower, upper], low - margin, high + margin)
    shade = ax.fill_between(places, *edges, color=colour, alpha=0.25, linewidth=0, label=label)
    # An edge that was cut must leave the picture, and not look like the interval's end.
    shade.sticky_edges.y.extend([low - margin, high + margin])


def _once(label: str, count: int) -> str | None:
    return None if count else label


def _with_legend(ax: Axes) -> Axes:
    if ax.get_legend_handles_labels()[1]:
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderpad=0)
    return ax
