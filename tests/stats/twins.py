"""The automatic window and the default error bar, from the whole stream at once."""

import itertools
import math

import numpy as np
from scipy import linalg, special

from river_laser.bandwidth import optimal_coefficients


def lag_sums(x, spans):
    """Each lag, and twice the mean product of the pairs that far apart which the window held."""
    centred, spans = x - x.mean(), np.asarray(spans[: len(x)])
    lags = np.arange(1, spans.max() + 1)
    starts = np.searchsorted(spans, lags)
    sums = [centred[i:] @ centred[i - k : -k] for k, i in zip(lags, starts, strict=True)]
    return lags, 2 * np.array(sums) / len(x)


def adaptive_windows(x, q):
    """The spans and the last taper of the main window, and of the wider one, for phi = 1."""
    Psi, Theta = optimal_coefficients(q)
    spans, targets, tapers, due = ([], []), [0, 0], [1, 1], 1
    for n in range(len(x)):
        if n + 1 >= due:
            due = n + 2 + (n + 1) // 32
            wide = (n + 1) ** 0.5 if n < 1000 else max(1000**0.5, (1 + q) * (n + 1) ** (1 / 3))
            span, reach = 5, min(wide, n / 2)
            if n > 1:
                plain, (lags, sums), (far, far_sums) = (
                    x[:n].var(),
                    *(lag_sums(x[:n], s) for s in spans),
                )
                estimate = plain + (1 - (lags / tapers[0]) ** q) @ sums
                moment = (far**q * (1 - far / tapers[1])) @ far_sums
                kappa = abs(moment) / max(estimate, plain / (n + 1) ** 0.5)
                span = Psi * (kappa**2 * (n + 1)) ** (1 / (2 * q + 1))
                noise = (4 * special.beta(2 * q + 1, 3) * tapers[1] ** (2 * q + 1) / n) ** 0.5
                clear = (20 * max(kappa - 2 * noise, 0) * (moment > 0)) ** (1 / q)
                reach = max(reach, min(max(6 * estimate / plain, clear), n / 8))
            span = min(max(span, 5), n / 4)
            targets = np.maximum(targets, np.floor([span + 1e-9, reach + 1e-9])).astype(int)
            tapers = np.maximum(tapers, [Theta / Psi * span, reach])
        for own, target in zip(spans, targets, strict=True):
            own.append(min(own[-1] + 1, target) if own else 0)
    return spans, tapers


def autoregression(x):
    """Yule and Walker's fit of every order, averaged. Returns the variance and its dof."""
    n, centred = len(x), x - x.mean()
    top = min(n // 8, 32)
    covariances = np.array([centred[k:] @ centred[: n - k] / n for k in range(top + 1)])
    costs, logs, errors = [], [], []
    for p in range(top + 1):
        inverse = np.linalg.inv(linalg.toeplitz(covariances[:p]))
        fit = inverse @ covariances[1 : p + 1]
        noise, gain = covariances[0] - fit @ covariances[1 : p + 1], 1 - fit.sum()
        costs.append(n * np.log(noise) + 2.5 * p + 2 * (p > 0))
        logs.append(np.log(noise / gain**2 * n / (n - 1)))
        errors.append((2 + 4 * inverse.sum() * noise / gain**2) / n)
    weights = special.softmax(-np.array(costs) / 2)
    return np.exp(weights @ logs), 2 / (weights @ errors)


def finest_agreeing_level(x):
    """Of the fits to the values, their pair means, ..., the first that all later ones match."""
    fits = [(*autoregression(x), len(x))]
    while len(x) >= 256:
        x = x[: len(x) // 2 * 2].reshape(-1, 2).mean(axis=1)
        variance, dof = autoregression(x)
        fits.append((variance * 2 ** len(fits), dof, len(x)))
    return next(
        (variance, dof)
        for k, (variance, dof, _) in enumerate(fits)
        if all(math.log(v / variance) ** 2 <= 12 * (2 / d + 10 / n) for v, d, n in fits[k + 1 :])
    )


def corrected_autoregression(x):
    variance, dof = finest_agreeing_level(x)
    dof = max(dof / 2, 1)
    return max(variance, x.var() / len(x)) * (dof + 1) / dof, dof


def by_window(x):
    """LASER's corrected variance and dof, unless an autoregression finds more dependence."""
    n, ((spans, _), (taper, _)) = len(x), adaptive_windows(x, 1)
    lags, sums = lag_sums(x, spans)
    variance = x.var() + max(sums.sum(), (1 - lags / taper) @ sums)
    dof = max(n / (1 + 2 * np.mean(spans)) - 1, 1)
    variance = max(variance, x.var() / (n + 1) ** 0.5) * (dof + 1) / dof
    if n >= 128 and n * x.var() > 40 * variance:
        other, other_dof = corrected_autoregression(x)
        if other > variance:
            return other, min(dof, max(other_dof, 3))
    return variance, dof


def error_bar(x):
    """The default error and dof; how many values it rests on; and whether blocks show more yet."""
    (variance, dof), n, growing = by_window(x), len(x), False
    if n >= 256:
        blocks = [
            x[: n // m * m].reshape(-1, m) for m in np.array([2, 4, 8]) << (n // 128).bit_length()
        ]
        found = [(b.shape[1] * b.mean(axis=1).var(ddof=1), len(b) - 1) for b in blocks]
        errors = [(2 / (9 * d) + 1 / (9 * dof)) ** 0.5 for _, d in found]
        if any(
            (v / variance) ** (1 / 3) > 1 + 2.5 * e for (v, _), e in zip(found, errors, strict=True)
        ):
            variance, dof = max(variance, *(v for v, _ in found)), min(dof, found[-1][1])
            growing = variance > 2 * found[0][0]
    # The fourth powers are about the mean as it was at the start of each block.
    ends, fourths = [0], 0
    while ends[-1] < n:
        ends.append(ends[-1] + (2 << (ends[-1] // 128).bit_length()))
    for start, end in itertools.pairwise(ends):
        fourths += np.sum((x[start:end] - x[: max(start, 1)].mean()) ** 4)
    contributors = (n * x.var()) ** 2 / fourths
    return (variance / n) ** 0.5, min(dof, max(contributors - 1, 3)), contributors, growing
