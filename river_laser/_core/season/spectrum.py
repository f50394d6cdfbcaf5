"""The loops of the season finder: a comb over the periodogram, an F test, and a folded fit."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import log, log1p
from cython.cimports.river_laser._core.common.dense import kth_largest
from cython.cimports.river_laser._core.common.memory import doubles, require

# A period is tested on at most this many harmonics, which resolve a 256th of its cycle.
_HARMONICS = cython.declare(cython.Py_ssize_t, 128)
# A harmonic is compared with at most this many other frequencies on each side.
_NEIGHBOURS = cython.declare(cython.Py_ssize_t, 8)
# The comb's background is the median of this many frequencies, spread over a band.
_BAND_SAMPLE = cython.declare(cython.Py_ssize_t, 48)


@cython.cfunc
@cython.exceptval(check=False)
def _evidence(total: cython.double, count: cython.double) -> cython.double:
    """Minus the log of Chernoff's bound on P(a sum of `count` unit exponentials >= `total`)."""
    return total - count - count * log(total / count) if total > count else 0


@cython.cfunc
@cython.exceptval(check=False)
def _level(power: cython.p_double, size: cython.Py_ssize_t) -> cython.void:
    """Turn a periodogram into about unit exponentials, in bands that widen with the frequency."""
    sample = cython.declare(cython.double[48])
    start: cython.Py_ssize_t = 0
    i: cython.Py_ssize_t
    while start < size:
        width: cython.Py_ssize_t = max(_BAND_SAMPLE, start // 4)
        if start + 2 * width > size:
            width = size - start
        for i in range(_BAND_SAMPLE):
            sample[i] = power[start + i * width // _BAND_SAMPLE]
        median: cython.double = kth_largest(sample, _BAND_SAMPLE, _BAND_SAMPLE // 2)
        scale: cython.double = log(2) / max(median, 1e-20) / (2 * _NEIGHBOURS)
        for i in range(start, start + width):
            # Small ratios use an approximation, which saves a logarithm.
            ratio: cython.double = power[i] * scale
            power[i] = 2 * _NEIGHBOURS * (log1p(ratio) if ratio > 0.2 else ratio / (1 + ratio / 2))
        start += width


def comb(periodogram: Any, longest: cython.Py_ssize_t) -> Any:
    """A rough evidence for each period up to `longest`. The periodogram is overwritten."""
    size: cython.Py_ssize_t = len(periodogram)
    power: cython.p_double = doubles(periodogram, size)
    result = np.zeros(longest + 1)
    scores: cython.p_double = doubles(result, longest + 1)
    period: cython.Py_ssize_t
    k: cython.Py_ssize_t
    _level(power, size)
    for period in range(2, longest + 1):
        spacing: cython.double = 2.0 * (size - 1) / period
        count: cython.Py_ssize_t = min(period // 2, _HARMONICS)
        total: cython.double = 0
        for k in range(1, count + 1):
            total += power[cython.cast(cython.Py_ssize_t, k * spacing + 0.499)]
            if (k & (k - 1) == 0 or k == count) and total > k + scores[period] + 3:
                scores[period] = max(scores[period], _evidence(total, k))
    return result


def harmonic_test(periodogram: Any, cycles: cython.Py_ssize_t) -> tuple[float, int, Any]:
    """For whole cycles: the evidence, the harmonics that give it, and the excess power of each."""
    size: cython.Py_ssize_t = len(periodogram)
    power: cython.p_double = doubles(periodogram, size)
    require(cycles >= 2)
    count: cython.Py_ssize_t = min((size - 1) // cycles, _HARMONICS)
    result = np.zeros(count + 1)
    excess: cython.p_double = doubles(result, count + 1)
    total: cython.double = 0
    best: cython.double = 0
    best_count: cython.Py_ssize_t = 1
    k: cython.Py_ssize_t
    step: cython.Py_ssize_t
    for k in range(1, count + 1):
        place: cython.Py_ssize_t = k * cycles
        noise: cython.double = 0
        taken: cython.double = 0
        for step in range(1, min(place, 2 * _NEIGHBOURS)):
            if step % cycles and taken < 2 * _NEIGHBOURS:
                noise += power[place - step] + (power[place + step] if place + step < size else 0)
                taken += 1 + (place + step < size)
        # Minus the log p-value of the F ratio.
        total += taken * log1p(power[place] / max(noise, 1e-20))
        excess[k] = power[place] - noise / taken
        if _evidence(total, k) > best:
            best, best_count = _evidence(total, k), k
    return best, best_count, result


def explained(values: Any, period: cython.Py_ssize_t, harmonics: cython.Py_ssize_t) -> float:
    """The sum of squares explained by a profile that is smoothed to this many harmonics."""
    n: cython.Py_ssize_t = len(values)
    require(2 <= period <= n and harmonics >= 1)
    x: cython.p_double = doubles(values, n)
    work = np.zeros(2 * period)
    sums: cython.p_double = doubles(work, 2 * period)
    means: cython.p_double = sums + period
    reach: cython.Py_ssize_t = period // (16 * harmonics)
    i: cython.Py_ssize_t
    start: cython.Py_ssize_t = 0
    while start < n:
        for i in range(min(period, n - start)):
            sums[i] += x[start + i]
        start += period
    cycles: cython.double = n // period
    longer: cython.Py_ssize_t = n % period
    for i in range(period):
        means[i] = sums[i] / (cycles + (i < longer))
    window: cython.double = 0
    total: cython.double = 0
    for i in range(-reach, reach + 1):
        window += means[(i + period) % period]
    for i in range(period):
        smooth: cython.double = window / (2 * reach + 1)
        total += smooth * (2 * sums[i] - (cycles + (i < longer)) * smooth)
        window += means[(i + reach + 1) % period] - means[(i - reach + period) % period]
    return total
