"""Migrations of scorers and filters."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import Any

from river_laser._state.tags import blank, resolve

State = dict[str, Any]
# Of the eight old views, these are today's: value, mean of 16, season, step and spread.
_VIEWS_KEPT = (0, 2, 3, 5, 7)


def _restored(tag: str, state: State) -> Any:
    part = blank(tag)
    part.__setstate__(state)
    return part


def _yardstick(old: State) -> Any:
    """The blocks' extremes carry over. A block's last value stands in for its mean."""
    high, low = old["current"]
    current = [high, low, min(max(old["centre"], -low), high)] if old["filled"] else [0.0] * 3
    return _restored("yardstick", old | {"current": current, "scales": None})


def _views(old: Any) -> Any:
    """A migration from an earlier format has made today's class already."""
    if isinstance(old, resolve("metric views")):
        return old
    values, means = old.extremes[0], old.extremes[2]
    # The mean of 16 at the end of a block is the mean of that block's values.
    values["blocks"] = values["blocks"].copy()
    values["blocks"][:, 2] = means["blocks"][:, 2]
    sticks = [_yardstick(old.extremes[view]) for view in _VIEWS_KEPT]
    # With a given period, or none, few values were kept. Finding recurring events now needs them.
    finder = old.finder.__reduce__()[2]
    finder["memory"] = max(finder["memory"], 16 * values["most"])
    known = [value for value in finder["values"].tolist() if value == value]
    pairs = itertools.chain(itertools.pairwise(known), itertools.pairwise(old.latest))
    # Bursts were timed by the scorer's rows, and are now timed by the values kept.
    shift = finder["count"] - old.rows[3] - 1
    bursts = [max(int(first) + shift, 0) if first else 0 for first, _, _ in old.bursts]
    state = {
        "yardsticks": sticks,
        "finder": _restored("season finder", finder),
        "rows": old.rows,
        "lag": old.lag,
        "latest": old.latest[:16],
        "resolution": min((abs(a - b) for a, b in pairs if a != b), default=math.inf),
        "bursts": [*bursts, 0, 0],
        "burst_end": int(old.bursts[0][1]) + shift if bursts[0] else 0,
    }
    return _restored("metric views", state)


def _novelty_scorer(state: State) -> State:
    return state | {"_features": {name: _views(old) for name, old in state["_features"].items()}}


def _joint_scorer(state: State) -> State:
    """The past means of four distances stand in for the smoothed distance."""
    metric, smoothed = state["_metric"], state["_distances"].extremes[1]
    metric.memory, metric.ridge, metric.weights = 20_000, 0.01, [1.0] * len(metric.pending)
    return _novelty_scorer(state) | {"_distances": _yardstick(smoothed)}


def _alert_filter(state: State) -> State:
    """An open incident stays open, and escalates from its peak. Past alerts were not recorded."""
    incidents, spans = {incident.start: incident for incident in state["incidents"]}, []
    for start, end, features in state["_open"].spans:
        incident = incidents.get(start) or resolve("incident")(start, end, math.inf, None)
        span = resolve("open incident")(incident)
        # The peak's size, which is no less than its severity for our scorers.
        size = math.sqrt(incident.peak / (1 - incident.peak)) if 0 < incident.peak < 1 else math.inf
        span.alerted_severity = span.reference = max(size, 1.0)
        span.features, span.wait = features, 1
        spans.append(span)
    state["_open"].spans = spans
    return state | {"alerts": [], "escalate": 4}


MIGRATIONS: dict[str, Callable[[State], State]] = {
    "AlertFilter": _alert_filter,
    "JointScorer": _joint_scorer,
    "NoveltyScorer": _novelty_scorer,
}
