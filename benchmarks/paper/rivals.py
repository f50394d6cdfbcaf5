"""The long-run variance estimators that the paper compares LASER with, on a whole sample."""

import numpy as np

# With a bandwidth of c * n**(1/3) at the n-th value, n**(2/3) times the relative squared error
# tends to variance * c + (bias * kappa / c)**2. These are each window's (variance, bias).
ERROR_CONSTANTS = {
    "Bartlett": (4 / 3, 1),
    "Wu": (32 / 27, 8 / 3),
    "TSR": (160 / 81, 8 / 9),
    "PSR": (32 / 27, 4 / 3),
    "L": (1, 3 / 2),
}


def optimal_factor(name, kappa):
    variance, bias = ERROR_CONSTANTS[name]
    return (2 * (bias * kappa) ** 2 / variance) ** (1 / 3)


def optimal_bandwidth(kappa, n):
    """For Bartlett's estimator and for overlapping batch means."""
    return int(np.clip(round(optimal_factor("Bartlett", kappa) * n ** (1 / 3)), 1, max(n // 2, 1)))


def optimal_parzen_bandwidth(kappa, n):
    return (7 / 3 * kappa**2 * n) ** (1 / 7)


def plug_in_kappa(x):
    """Andrews's rule: the kappa of a fitted AR(1)."""
    centred = x - x.mean()
    a = centred[1:] @ centred[:-1] / (centred @ centred)
    return 2 * abs(a) / (1 - a * a)


def _partial_sums(x):
    return np.r_[0, np.cumsum(x - x.mean())]


def bartlett(x, bandwidth):
    sums = np.pad(_partial_sums(x), bandwidth - 1, mode="edge")
    moving = sums[bandwidth:] - sums[:-bandwidth]
    return moving @ moving / (len(x) * bandwidth)


def parzen(x, bandwidth):
    """The window 1 - (k / bandwidth)**3."""
    centred, lags = x - x.mean(), range(1, min(int(bandwidth) + 1, len(x)))
    terms = ((1 - (k / bandwidth) ** 3) * (centred[k:] @ centred[:-k]) for k in lags)
    return (centred @ centred + 2 * sum(terms)) / len(x)


def overlapping_batch_means(x, bandwidth):
    sums = _partial_sums(x)
    moving = sums[bandwidth:] - sums[:-bandwidth]
    return moving @ moving / (len(moving) * bandwidth)


def dynamic_batch_means(x, capacity=40):
    """Yeh and Schmeiser's: whenever `capacity` batches are full, they are merged in pairs."""
    size = 1 << ((len(x) - 1) // capacity).bit_length()
    means = x[: len(x) // size * size].reshape(-1, size).mean(axis=1)
    return size * means.var(ddof=1)


def subsample(x, lengths):
    """The estimator of a selection rule, whose i-th subsample is the last lengths[i] values."""
    sums = _partial_sums(x)
    moving = sums[1:] - sums[np.arange(1, len(x) + 1) - lengths]
    return moving @ moving / lengths.sum()


def block_lengths(n, scale, power, back):
    """Subsamples from the start of the block `back` before. Block k starts at scale * k**power."""
    blocks = np.arange(1, (n / scale) ** (1 / power) + 2)
    starts = np.unique(np.r_[1, np.floor(scale * blocks**power).clip(1, n + 1), n + 1]).astype(int)
    origins = starts[np.maximum(np.arange(len(starts) - 1) - back, 0)]
    return np.arange(1, n + 1) - np.repeat(origins, np.diff(starts)) + 1


def rule_lengths(name, kappa, n):
    """The optimal subsample lengths of Wu, TSR or PSR, or the bandwidths of L."""
    factor = optimal_factor(name, kappa)
    if name in ("Wu", "TSR"):
        return block_lengths(n, (factor / 1.5) ** 1.5, 1.5, back=int(name == "TSR"))
    counts = np.arange(1, n + 1)
    return np.clip(np.round(factor * np.cbrt(counts)), 1, counts).astype(int)


def local_bartlett(x, bandwidths):
    """The simple modification L: the pair (i, j) has weight 1 - |i - j| / bandwidths[max(i, j)]."""
    centred, sums = x - x.mean(), _partial_sums(x)
    twice = np.r_[0, np.cumsum(sums)]
    ends = np.arange(1, len(x) + 1)
    windows = sums[1:] - (twice[ends] - twice[ends - bandwidths]) / bandwidths
    return centred @ (2 * windows - centred) / len(x)
