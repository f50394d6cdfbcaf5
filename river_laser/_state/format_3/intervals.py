"""Migrations of linear models."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from river_laser._state.tags import resolve

State = dict[str, Any]


def _linear_model(state: State) -> State:
    """How rare and how persistent its features are is measured from the pending rows on."""
    return state | {"_moments": resolve("feature moments")(state.get("half_life") or math.inf)}


def _least_squares(state: State) -> State:
    fit = state["_fit"]
    fit.shear, fit.latest, fit.still_for = resolve("shear")(), np.zeros(0), np.zeros(0)
    return state


MIGRATIONS: dict[str, Callable[[State], State]] = {
    "LinearModel": _linear_model,
    "LeastSquaresRegressor": _least_squares,
    "AveragedDescent": lambda state: state | {"_residuals": resolve("interval core")(phi=2)},
}
