"""The original and the modified linear estimator of a quantile regression, to the letter."""

import itertools

import numpy as np

from river_laser.linear_model._quantile.check_loss import exact_fit


def contributions(Z, y, fit, h, tau):
    """The sums of U and of V over some rows, linearised at `fit`."""
    u = np.clip((y - Z @ fit) / h, -1, 1)
    step = 1 / 2 + 15 / 16 * (u - 2 * u**3 / 3 + u**5 / 5)
    slope = 15 / 16 * (1 - u**2) ** 2 / h
    return Z.T @ (step + tau - 1 + y * slope), (Z.T * slope) @ Z


def _run(Z, y, tau, m, intervals, kept):
    """The estimate, and the series whose sum's error is that of the summed coefficient."""
    fit, sums, scores = exact_fit(Z[:m], y[:m], np.ones(m), tau), [], []
    for start, stop, size in intervals:
        rows, targets = Z[start:stop], y[start:stop]
        sums.append(contributions(rows, targets, fit, np.sqrt((Z.shape[1] - 1) / size), tau))
        U, V = (sum(part) for part in zip(*sums[-kept:], strict=True))
        fit = np.linalg.solve(V, U)
        scores.append(rows * (tau - (targets <= rows @ fit))[:, None])
        if stop >= len(y):
            break
    return fit, np.concatenate(scores[-kept:]) @ np.linalg.solve(V, np.ones(len(fit)))


def original(Z, y, tau, m=500):
    """Chen, Liu and Zhang's: the last two of a few, fast growing intervals."""
    ends = [m ** (2**k + part) for k in range(4) for part in (1 / 2, 3 / 4)]
    pairs = itertools.pairwise([0, *ends])
    return _run(Z, y, tau, m, ((int(a), int(b), a or m) for a, b in pairs), kept=2)


def modified(Z, y, tau, m=500):
    """The paper's: every batch of m rows."""
    return _run(Z, y, tau, m, ((a, a + m, a + m) for a in range(0, len(y), m)), kept=len(y))
