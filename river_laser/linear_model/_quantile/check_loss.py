"""Exact minimisers of the check loss on one batch. Designs have full column rank."""

from __future__ import annotations

import numpy as np

from river_laser._common.input import Floats
from river_laser._common.lazy import optimize
from river_laser._core.regress.quantile_rows import scaled, typical_size
from river_laser.linear_model._sandwich import solve_positive


def _unit(y: Floats) -> float:
    """The scale for the solvers' tolerances, which one outlier must not determine."""
    sizes = np.sort(np.abs(y[y != 0]))
    return max(float(sizes[len(sizes) // 2]), 1e-9 * typical_size(y)) if len(sizes) else 1.0


def untied(weights: Floats) -> Floats:
    """Weights nudged by their position, so that ties between fits are not left to rounding."""
    return weights * (1 + 1e-4 * (np.sqrt(np.arange(len(weights)) + 0.3) * 1000 % 1))


def exact_fit(X: Floats, y: Floats, weights: Floats, tau: float) -> Floats:
    """The classical estimator, from the dual linear programme."""
    unit = _unit(y)
    bounds = np.outer(untied(weights / weights.mean()), [tau - 1, tau])
    result = optimize.linprog(
        -y / unit, A_eq=X.T, b_eq=np.zeros(X.shape[1]), bounds=bounds, options={"presolve": False}
    )
    if not result.success:
        return anchored_fit(X, y, weights, tau, np.zeros((X.shape[1], X.shape[1])))
    return np.asarray(-result.eqlin.marginals * unit)


def anchored_fit(X: Floats, y: Floats, weights: Floats, tau: float, anchor: Floats) -> Floats:
    """Minimise the check loss plus b' anchor b / 2, which no linear programme can state.

    This is Mehrotra's interior point method. `room` is each row's dual variable's distance from its
    lower and upper bound, and `parts` the negative and positive part of its residual.
    """
    unit, mean_weight = _unit(y), weights.mean()
    y, anchor = y / unit, anchor * (unit / mean_weight)
    room = np.outer([1 - tau, tau], np.maximum(untied(weights / mean_weight), 1e-12))
    lower = room[0].copy()
    parts = np.maximum([-y, y], 0) + 1
    signs = np.array([[1.0], [-1.0]])
    fit = np.zeros(X.shape[1])
    for _ in range(100):
        gap = np.vdot(room, parts) / room.size
        if gap < 1e-13:
            break
        ratios = parts / room
        softness = 1 / (ratios[0] + ratios[1])
        system = anchor + scaled(X, softness).T @ X
        residuals, slack = y - X @ fit, X.T @ (room[0] - lower) - anchor @ fit
        aim = np.zeros_like(room)
        for predicting in (True, False):
            pull = softness * (residuals + aim[0] - aim[1])
            move = solve_positive(system, X.T @ pull + slack)
            room_move = signs * (pull - softness * (X @ move))
            parts_move = aim - parts - ratios * room_move
            length = 1 / max(-(room_move / room).min(), -(parts_move / parts).min(), 0.9995)
            length *= 0.9995
            if predicting:
                reached = np.vdot(room + length * room_move, parts + length * parts_move)
                aim = (gap * (reached / room.size / gap) ** 3 - room_move * parts_move) / room
        fit += length * move
        room += length * room_move
        parts += length * parts_move
    return fit * unit
