"""From pickle format 1 to format 2."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

from river_laser._state.tags import resolve

State = dict[str, Any]


def _spread(state: State, **groups: str) -> State:
    """Give the members of tuples their names."""
    state = dict(state)
    for key, names in groups.items():
        state.update(zip(names.split(), state.pop(key), strict=True))
    return state


# Format 1 saved structs as flat lists of doubles. A layout lists each field with its type, which is
# int, float, another layout, or a list of those for an array.
_PAST = dict.fromkeys(["count", "noise_count", "mean", "variance", "correlation_time"], float)
_PAST |= dict.fromkeys(["dof", "sparsity", "upper_tail", "lower_tail"], float)
_BLOCK = {
    "mean": float,
    "variance": float,
    "position": float,
    "mean_squares": [float] * 2,
    "past": _PAST,
}
_LEVEL = {
    "count": int,
    "checks": [float] * 2,
    "mean_squares": [float] * 2,
    "margin": float,
    "blocks": [_BLOCK] * 8,
}
_CORNER = {"count": float, "total": float, "position": float}
_HULL = {"size": int, "offers": int, "height": float, "lowest": _CORNER, "corners": [_CORNER] * 32}
_ENTRY = {"value": float, "total": float, "withheld": float}
_LAGS = {"known": int, "waiting": int, "values": [float] * 96}
_LAGS |= {name: [float] * 33 for name in ("products", "linear", "pairs")}


def _read(layout: Any, numbers: Iterator[float]) -> Any:
    if isinstance(layout, dict):
        return {name: _read(field, numbers) for name, field in layout.items()}
    if isinstance(layout, list):
        return [_read(item, numbers) for item in layout]
    return layout(next(numbers))


def _records(layout: State, flat: list[float]) -> list[State]:
    numbers, records = iter(flat), []
    try:
        while numbers.__length_hint__():  # type: ignore[attr-defined]
            records.append(_read(layout, numbers))
    except StopIteration:
        raise ValueError("damaged pickle: a record is cut short") from None
    return records


def rows(state: tuple[Any, ...]) -> State:
    return dict(zip(("lead", "absent", "names", "rows"), state, strict=True))


def _laser(state: State) -> State:
    adaptive = 0
    ramp = resolve("ramp fields")(state["q"], state["phi"])
    if state["rule"]["kind"] != adaptive:
        ramp["slide_limit"] = 0
    state = state | {"rule": state["rule"] | ramp}
    return _spread(state, events="event_at checkpoint_at select_at")


def _baseline(state: State) -> State:
    renamed = {
        "experience": "noise_count",
        "duration": "correlation_time",
        "rise": "upper_tail",
        "fall": "lower_tail",
    }
    past, previous = ({renamed.get(k, k): v for k, v in old.items()} for old in state["pasts"])
    return state | {"laser": _laser(state), "past": past, "previous": previous}


def _monitor(state: State) -> State:
    """Its outlier screen starts out open, and learns the range as it goes."""
    screen: State = dict.fromkeys(["count", "ready", "opening", "departures", "seen"], 0)
    screen |= {"widened": False, "least_reach": 0.0}
    empty = {"lows": [math.inf] * 2, "highs": [-math.inf] * 2}
    queue = {"values": [0.0] * 64, "positions": [0.0] * 64}
    trend = ["count", "mean_position", "mean", "position_squares", "slope", "typical"]
    return _spread(state, flags="drift warning") | {
        "opening": min(state.get("warm_up", 24), 24),
        "season": None,
        "sloping": False,
        "watches_spread": False,
        "screens": [screen | empty | queue],
        "trend": dict.fromkeys(trend, 0.0),
        "latest": [0.0] * 4,
        "n_latest": 0,
    }


def _multiscale(state: State) -> State:
    return _spread(_monitor(state), records="lowest highest") | {
        "ladder": _records(_LEVEL, state["ladder"]),
        "baseline": _baseline(state["baseline"]),
        "newer_half": _baseline(state["challenger"]),
    }


def _open_end(state: State) -> State:
    noise, laser = state["noise"], _laser(state["noise"])
    laser["rule"]["slide_limit"] = 0
    if noise["lag"]:
        cube_root = 5
        laser["rule"] = laser["rule"] | {"kind": cube_root, "size": noise["span_factor"]}
    state = _spread(
        state,
        settings="warm_up horizon online",
        thresholds="warn_above alarm_above",
        sums="age origin total variance",
    )
    return _monitor(state) | {
        "noise": noise | {"laser": laser},
        "hulls": _records(_HULL, state["hulls"]),
    }


def _departure(state: State) -> State:
    state = _spread(state, settings="shortest window rises_only", counts="start learnt n_withheld")
    return state | {
        "first_departure": 0.0,
        "ring": _records(_ENTRY, state["ring"]),
        "baseline": _baseline(state["baseline"]),
    }


_PAPER_METHOD = {"method": "paper", "max_rows": None}


def _quantile_regressor(state: State) -> State:
    fit: State = state["_fit"].__dict__
    if "discord" in fit:
        fit["n_contradicting"] = fit.pop("discord")
    return state | _PAPER_METHOD


def _band_scorer(state: State) -> State:
    return state | _PAPER_METHOD | {"adaptive": False, "_band": state["model"]}


def _descent(state: State) -> State:
    progress = tuple(state.pop(name) for name in ("_state", "_iterates", "_stepped"))
    return state | {"_progress": (*progress, None), "precondition": False}


MIGRATIONS: dict[str, Callable[[State], State]] = {
    "laser": _laser,
    "autoregression": lambda state: state | {"levels": _records(_LAGS, state["levels"])},
    "multiscale": _multiscale,
    "open end": _open_end,
    "departure": _departure,
    "Comparison": lambda state: state | {"anytime": False},
    "HalfWidthTest": lambda state: state | {"burn_in": 0},
    "AveragedLinearRegression": _descent,
    "AveragedLogisticRegression": _descent,
    "ShiftScorer": lambda state: state | {"_gaps": {}},
    "MultiQuantileRegressor": lambda state: state | _PAPER_METHOD,
    "QuantileBandScorer": _band_scorer,
    "Multiscale": lambda state: state | {"period": None, "trend": False, "watch": "mean"},
    "QuantileRegressor": _quantile_regressor,
}
