"""Migrations of forecasters and bands."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from river_laser._state.tags import resolve

State = dict[str, Any]


def _forecaster(state: State) -> State:
    """Its finder holds the latest values, from which it makes a new core when one is needed."""
    retired = "_block", "_history", "_horizons", "_unit"
    kept = {name: value for name, value in state.items() if name not in retired}
    return kept | {"_core": None, "_effects": None, "_periods": state["_finder"].periods}


def _adaptive_band(state: State) -> State:
    finder = state.pop("_finder")
    del state["_cache"]
    finders = (finder, resolve("season finder")()) if finder else ()
    return state | {"_finders": finders, "_lines": [], "_lines_at": 0, "_issued": {}}


def band_with_screen(state: State) -> State:
    """Migrate a band's core, whose state has no version. Any run of outliers is counted again."""
    screen, calm = {"run": 0, "errors": [0, 0, 0], "offset": 0}, [state["earlier"][0], 0, 0]
    return state | {"screen": screen, "shifted_at": state["run"][2], "calm": calm}


MIGRATIONS: dict[str, Callable[[State], State]] = {
    "AdaptiveForecaster": _forecaster,
    "AdaptiveBand": _adaptive_band,
}
