"""Lines and shades that show gaps, and stay quick to draw at any length."""

from __future__ import annotations

from collections.abc import Iterable, Sized
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from river_laser._common.input import Floats

LINE, FILL, ALARM, MARK = "0.25", "tab:blue", "tab:red", "tab:green"
# The view extends this many data ranges beyond the data, so a huge early interval hides nothing.
_MOST_MARGIN = 0.5
# A step this many times the usual one is a gap.
_GAP_STEPS = 3
# Beyond this many points, the axis is cut into this many bins, each drawn by its extremes.
_MOST_POINTS, _STRETCHES = 50_000, 5000


def _with_gaps(places: np.ndarray, *columns: Floats) -> list[np.ndarray]:
    """In the order of the places, and with NaN where rows are absent."""
    order = np.argsort(places, kind="stable")
    places, steps = places[order], np.diff(places[order])
    moves = np.sort(steps[steps.astype(bool)])
    gaps = np.flatnonzero(steps > _GAP_STEPS * moves[len(moves) // 2] if len(moves) else []) + 1
    gapped = (np.insert(column[order], gaps, np.nan) for column in columns)
    return [np.insert(places, gaps, places[gaps]), *gapped]


def _extremes(places: np.ndarray, lower: Floats, upper: Floats) -> list[np.ndarray]:
    """Each bin's first position and its range. A bin with no values stays a gap."""
    shares = (places - places[0]) / ((places[-1] - places[0]) or 1)
    starts = np.flatnonzero(np.diff(np.floor(shares * _STRETCHES), prepend=-1))
    return _with_gaps(
        places[starts], np.fmin.reduceat(lower, starts), np.fmax.reduceat(upper, starts)
    )


def line(ax: Axes, places: np.ndarray, heights: Floats, label: str | None = None) -> None:
    places, heights = _with_gaps(places, heights)
    if len(places) > _MOST_POINTS:
        places, *ends = _extremes(places, heights, heights)
        places, heights = np.repeat(places, 2), np.column_stack(ends).ravel()
    # A value between two gaps has no line to show it.
    present = np.pad(heights == heights, 1)
    alone = present[1:-1] & ~present[:-2] & ~present[2:]
    dots = {"marker": ".", "markersize": 3, "markevery": alone} if alone.any() else {}
    ax.plot(places, heights, color=LINE, linewidth=0.8, label=label, **dots)


def edges(intervals: Iterable[Any]) -> Floats:
    pairs = [(i.lower, i.upper) if hasattr(i, "lower") else i for i in intervals]
    if wrong := [pair for pair in pairs if not isinstance(pair, Sized) or len(pair) != 2]:
        raise TypeError(
            f"each band must be an interval or a pair of edges, got {wrong[0]!r}: ask the model "
            "for them with with_interval=True"
        )
    return np.array(pairs, dtype=float).reshape(-1, 2).T


def fill(
    ax: Axes,
    places: np.ndarray,
    lower: Floats,
    upper: Floats,
    shown: Floats,
    label: str | None,
    colour: Any = FILL,
) -> None:
    """Shade between the edges, cut off where they lie far beyond the values `shown`."""
    shown = shown[np.isfinite(shown)]
    low, high = (shown.min(), shown.max()) if len(shown) else (0, 0)
    margin = _MOST_MARGIN * ((high - low) or abs(high) or 1)
    places, lower, upper = _with_gaps(places, lower, upper)
    if len(places) > _MOST_POINTS:
        places, lower, upper = _extremes(places, lower, upper)
    ends = np.clip([lower, upper], low - margin, high + margin)
    shade = ax.fill_between(places, *ends, color=colour, alpha=0.25, linewidth=0, label=label)
    # An edge that was cut must leave the picture, and not look like the interval's end.
    shade.sticky_edges.y.extend([low - margin, high + margin])


def with_legend(ax: Axes) -> Axes:
    if ax.get_legend_handles_labels()[1]:
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderpad=0)
    return ax
