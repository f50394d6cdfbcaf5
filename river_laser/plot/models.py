"""A model's scores and coefficients, with their intervals."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes

from river_laser._river.inner import last_step
from river_laser.metrics import WithInterval
from river_laser.plot._axis import Axis, prepared
from river_laser.plot._marks import FILL, edges, fill, with_legend


def score(
    steps: Iterable[Any], level: float = 0.95, anytime: bool = False, ax: Axes | None = None
) -> Axes:
    """A score over time, with its interval. The line is dotted while that is not reliable.

    Parameters
    ----------
    steps
        The iterator that river's `evaluate.iter_progressive_val_score` returns for one or more
        `WithInterval` metrics. Do not turn it into a list first, because every step refers to the
        same metric object, which keeps changing. You may also pass triples of a step, a value and
        an interval.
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
    ax, shown, shades = prepared(ax, Axis(np.arange(0))), [], []
    for name, points in curves.items():
        places, values, intervals, reliable = zip(*points, strict=True)
        (curve,) = ax.plot(places, np.where(reliable, values, np.nan), label=name or None)
        ax.plot(places, values, ":", color=curve.get_color())
        lower, upper = edges(intervals)
        later = slice(len(places) // 2, None)
        shown += [*values, np.median(lower[later]), np.median(upper[later])]
        shades.append((np.array(places), lower, upper, curve.get_color()))
    for positions, lower, upper, colour in shades:
        fill(ax, positions, lower, upper, np.array(shown), None, colour)
    return with_legend(ax)


def coefficients(
    model: Any, level: float = 0.95, intercept: bool = False, ax: Axes | None = None
) -> Axes:
    """Plot a linear model's coefficients with their intervals. Unidentified ones are hollow.

    Parameters
    ----------
    model
        One of `river_laser.linear_model`'s, a pipeline that ends in one, or a `Summary`.
    level
        The confidence level. A `Summary` has its own.
    intercept
        Whether to show the intercept, which is often far larger than the other coefficients.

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
            ax.hlines(place, row.interval.lower, row.interval.upper, color=FILL, linewidth=2)
        ax.plot(row.estimate, place, "o", color=FILL, mfc=FILL if row.identified else "white")
    names = [f"{name}{'' if row.identified else ' (not identified)'}" for name, row in rows]
    ax.set_yticks(range(len(rows)), names, parse_math=False)
    ax.set(ylim=(max(len(rows), 1) - 0.5, -0.5), xlabel="coefficient")
    return ax
