"""Single trials of whether an interval covers, or else says that it is not reliable."""

import numpy as np
from scipy import special

from river_laser import linear_model, stats
from tests.simulation.feeding import fed
from tests.simulation.processes import ar1


def interleaved(rng, n, sensors=100, a=0.95):
    return np.array([ar1(rng, n // sensors, a) for _ in range(sensors)]).T.ravel()


def of_a_mean(x, truth=0):
    """Whether it is reliable, and whether it is reliable and misses."""
    sem = fed(stats.SEM(), x)
    return sem.reliable, sem.reliable and truth not in sem.interval()


def of_a_quantile(q, a, n, rng):
    found = fed(stats.Quantile(q), ar1(rng, n, a))
    return found.reliable, found.reliable and special.ndtri(q) not in found.interval()


def unequal_noise(rng, n, a):
    """Two AR(a) features, a slope of 1 on the first, and AR(a) noise that grows with it."""
    X = np.c_[ar1(rng, n, a), ar1(rng, n, a)]
    return X, X[:, 0] + ar1(rng, n, a) * (0.5 + np.abs(X[:, 0]))


def least_squares_covers(X, y):
    model = linear_model.LeastSquaresRegressor()
    model.learn_many(X, y)
    return 1 in model.interval(0)


def rank_error(values, found, q):
    """How far q lies from the ranks of the value found, over min(q, 1 - q)."""
    return max(np.mean(values < found) - q, q - np.mean(values <= found), 0) / min(q, 1 - q)
