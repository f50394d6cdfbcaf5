"""The paper's regression designs. All true coefficients are 1 at the median of the errors."""

import numpy as np
from scipy import linalg, signal, special, stats

from river_laser.linear_model._quantile.check_loss import anchored_fit

D = 10
CORRELATION = linalg.toeplitz(0.5 ** np.arange(D))


def independent(rng, n):
    """Uniform features with correlation .5**|j - k|, and N(0, 1) errors."""
    copula = np.linalg.cholesky(2 * np.sin(np.pi * CORRELATION / 6))
    return special.ndtr(rng.standard_normal((n, D)) @ copula.T), rng.standard_normal(n), 1.0


def dependent(rng, n):
    """Features and errors from a VAR(1) with coefficient .5. The last item is the errors' sd."""
    noise = rng.standard_normal((n + 50, D + 1))
    noise[:, :D] = noise[:, :D] @ np.linalg.cholesky(CORRELATION).T
    rows = signal.lfilter([1], [1, -0.5], noise, axis=0)[50:]
    return rows[:, :D], rows[:, D], 0.75**-0.5


def regression(rng, n, design, errors, tau):
    """Features, targets, and the true sum of the intercept and the weights at quantile tau."""
    X, noise, sd = design(rng, n)
    offset = sd * special.ndtri(tau)
    if errors == "t(3)":
        noise, offset = _to_t3(noise / sd), stats.t.ppf(tau, 3)
    if errors == "heteroscedastic":
        # The quantile stays linear because the noise is centred on it.
        noise = (noise - offset) * (0.5 + np.abs(X[:, 0])) + offset
    return X, 1 + X.sum(axis=1) + noise, D + 1 + offset


_GRID = np.linspace(-7, 7, 5001)
_T3 = stats.t.ppf(special.ndtr(_GRID), 3)


def _to_t3(normal):
    return np.interp(normal, _GRID, _T3)


def logistic(rng, n):
    """The paper's SGD design: five N(0, 1) features, and weights that sum to zero."""
    X = rng.standard_normal((n, 5))
    return X, rng.random(n) < special.expit(X @ np.linspace(-1, 1, 5))


def zipf_groups(rng, n, groups=30):
    """One-hot groups of Zipf sizes, sorted by group, and whole-number targets."""
    sizes = 1 / np.arange(1, groups + 1)
    group = np.sort(rng.choice(groups, n, p=sizes / sizes.sum()))
    y = 5 * rng.standard_normal(groups)[group] + 2 * rng.standard_normal(n)
    return np.eye(groups)[group], np.round(y)


def check_loss(residuals, tau, w=None):
    return np.average(residuals * (tau - (residuals < 0)), weights=w)


def exact_loss(X, y, tau, w=None):
    """The least check loss, by an interior-point method that the coreset does not use."""
    Z = np.ascontiguousarray(linalg.orth(np.c_[np.ones(len(y)), X]) * len(y) ** 0.5)
    weights = np.ones(len(y)) if w is None else w
    fit = anchored_fit(Z, y, weights, tau, np.zeros((Z.shape[1],) * 2))
    return check_loss(y - Z @ fit, tau, w)
