"""Regressions whose feature is rare or persistent. Each design gives x and a y that ignores it."""

import numpy as np

from river_laser import linear_model
from tests.simulation.processes import ar1

N = 3000


def launch(rows, a):
    return lambda rng: (1.0 * (np.arange(N) >= N - rows), ar1(rng, N, a))


def scattered(share, a):
    return lambda rng: (1.0 * (rng.random(N) < share), ar1(rng, N, a))


def persistent(a, b):
    return lambda rng: (ar1(rng, N, a), ar1(rng, N, b))


HARD = {
    "a launch in the last 50 rows": launch(50, 0.8),
    "a launch in the last 300 rows": launch(300, 0.8),
    "a launch in the last 50 independent rows": launch(50, 0),
    "a launch half-way, AR(.97)": launch(N // 2, 0.97),
    "an early campaign of 100 rows": lambda rng: (
        1.0 * (abs(np.arange(N) - 650) < 50),
        ar1(rng, N, 0.8),
    ),
    "a flag on 1 row in 300": scattered(1 / 300, 0.5),
    "a flag on 1 row in 100": scattered(1 / 100, 0.5),
    "AR(.99) on AR(.99)": persistent(0.99, 0.99),
    "AR(.97) on AR(.97)": persistent(0.97, 0.97),
    "a random walk on another": lambda rng: rng.normal(size=(2, N)).cumsum(axis=1),
}
ORDINARY = {
    "independent rows": persistent(0, 0),
    "AR(.8) on AR(.8)": persistent(0.8, 0.8),
    "a flag on 1 row in 10": scattered(0.1, 0.8),
    "a trend, AR(.5)": lambda rng: (np.arange(N) / N, ar1(rng, N, 0.5)),
    "a log-normal feature": lambda rng: (rng.lognormal(sigma=0.7, size=N), ar1(rng, N, 0.5)),
}
MODELS = {
    "least squares": linear_model.LeastSquaresRegressor,
    "median": linear_model.QuantileRegressor,
    "90% quantile": lambda: linear_model.QuantileRegressor(0.9),
    "the paper's median": lambda: linear_model.QuantileRegressor(method="paper"),
    "SGD": linear_model.AveragedLinearRegression,
    "SGD, LASER": lambda: linear_model.AveragedLinearRegression(method="laser"),
    "logistic": linear_model.AveragedLogisticRegression,
}


def trial(name, x, y):
    """Whether the model is reliable, and whether it is reliable and misses."""
    model = MODELS[name]()
    model.learn_many(x[:, None], y > 0 if name == "logistic" else y)
    reliable = model.reliable
    return reliable, reliable and 0 not in model.interval(0)
