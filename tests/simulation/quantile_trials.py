"""A trial of QuantileRegressor's summed coefficient, beside the exact fit."""

import numpy as np

from river_laser import linear_model
from river_laser.linear_model._quantile.check_loss import anchored_fit
from tests.simulation import designs

ONES = dict.fromkeys(range(designs.D), 1)


def offline_fit(X, y, tau, start):
    """The exact fit. Rows far from `start` are lumped by side, which is checked afterwards."""
    Z = np.c_[np.ones(len(y)), X]
    residuals, kept = y - Z @ start, 2000
    while True:
        near = np.abs(residuals) <= np.sort(np.abs(residuals))[min(kept, len(y) - 1)]
        sides = [~near & (residuals > 0), ~near & (residuals < 0)]
        lumps = np.array([side @ Z for side in sides]), [side @ residuals for side in sides]
        rows, targets = np.r_[Z[near], lumps[0]], np.r_[residuals[near], lumps[1]]
        step = anchored_fit(
            np.ascontiguousarray(rows),
            targets,
            np.ones(len(rows)),
            tau,
            np.zeros((len(start),) * 2),
        )
        if np.all((residuals * (residuals - Z @ step))[~near] > 0):
            return start + step
        kept *= 2


def trial(n, design, errors, tau, rng):
    X, y, truth = designs.regression(rng, n, design, errors, tau)
    model = linear_model.QuantileRegressor(tau)
    model.learn_many(X, y)
    interval = model.interval(ONES, intercept=1)
    exact = offline_fit(X, y, tau, np.array([model.intercept, *model.weights.values()]))
    return interval.center - truth, exact.sum() - truth, truth in interval
