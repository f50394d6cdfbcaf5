"""Simulated A/B tests and ratios. A design gives arms, values and units; B's true effect is 0.3."""

import numpy as np

from tests.simulation.processes import ar1

EFFECT, LEVEL = 0.3, 20


def _rows(treated, noise, units=None):
    return treated.astype(int), LEVEL + EFFECT * treated + noise, units


def shared_swings(rng, n):
    """Each row goes to a random arm, while the whole stream swings."""
    return _rows(rng.random(n) < 0.5, 3 * ar1(rng, n, 0.99) + rng.normal(size=n))


def alternating(rng, n):
    """The arms take turns row by row, so the swings cancel in the estimate itself."""
    return _rows(np.arange(n) % 2, 3 * ar1(rng, n, 0.99) + rng.normal(size=n))


def switchback(rng, n, turn=200, a=0.99):
    return _rows(np.arange(n) // turn % 2, ar1(rng, n, a) + rng.normal(size=n))


def random_turns(rng, n, turn=100):
    treated = np.repeat(rng.permutation(n // turn) % 2, turn)
    return _rows(treated, ar1(rng, n, 0.95) + rng.normal(size=n))


def before_and_after(rng, n):
    return _rows(np.arange(n) >= n // 2, ar1(rng, n, 0.8))


def repeated_users(rng, n, users=500):
    """Each user stays in one arm, has a level of their own, and is more or less active."""
    activity = rng.gamma(2, size=users)
    units = rng.choice(users, n, p=activity / activity.sum())
    return _rows(units % 2, rng.normal(size=users)[units] + rng.normal(size=n), units)


def sessions(rng, n):
    """Each user has one run of rows."""
    units = np.cumsum(rng.random(n) < 0.1)
    treated = (rng.random(units[-1] + 1) < 0.5)[units]
    return _rows(treated, rng.normal(size=len(units) + 1)[units] + rng.normal(size=n), units)


def revenue_and_clicks(rng, n, a=0.9):
    """Traffic and the worth of a click both swing. The true ratio is 2."""
    clicks = rng.poisson(10 * np.exp(0.5 * ar1(rng, n, a)))
    return clicks * (2 + 0.5 * ar1(rng, n, a)) + rng.normal(size=n), clicks


def faint_denominator(rng, n, errors=2):
    """The mean of y lies this many standard errors from zero. The true ratio is 2."""
    mean = errors * np.sqrt(3 / n)
    return 2 * mean + ar1(rng, n, 0.5), mean + ar1(rng, n, 0.5)
