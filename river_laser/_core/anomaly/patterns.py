"""How unusual a series' latest values are, by nearest neighbours and by an autoregression.

`tests/anomaly/twins.py` has the same method in plain numpy.
"""

from __future__ import annotations

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import NAN, copysign, fabs, isnan, sqrt
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memcpy, memmove, memset
from cython.cimports.river_laser._core.anomaly.parts import DEPENDENCE, ROW, SHAPE_4, uses
from cython.cimports.river_laser._core.anomaly.patterns import (
    OPENING,
    ORDER,
    SHAPES,
    SQUARE,
    VIEWS,
    WIDTH,
)
from cython.cimports.river_laser._core.common.dense import (
    cholesky,
    kth_largest,
    solve_lower,
    solve_upper,
)
from cython.cimports.river_laser._core.common.memory import doubles, require, resized
from cython.cimports.river_laser._core.common.stretches import nearest_stretches
from cython.cimports.river_laser._core.common.vectors import add_rows

from river_laser._state.tags import blank

MIN_MEMORY, MAX_MEMORY = 256, 1_000_000
# Values are clipped at this many standard deviations from the mean.
_CLIP = cython.declare(cython.double, 30)
# A window is compared only with those at least this many rows older, which do not overlap it.
_LEAST_LAG = cython.declare(cython.Py_ssize_t, 64)
# The autoregression clips residuals at this many standard deviations, unless more than this many
# consecutive residuals are that large.
_RESIDUAL_CLIP = cython.declare(cython.double, 4)
_PATIENCE = cython.declare(cython.Py_ssize_t, 8)
# One row adds at most this many times a view's mean square to it.
_MOST_SQUARE = cython.declare(cython.double, 1000)
# A view below this many standard deviations is single-precision rounding error.
_LEAST_VIEW = cython.declare(cython.double, 1e-5)
# After this many rows, the values are moved back in their buffer and standardised again.
_SLACK = cython.declare(cython.Py_ssize_t, 256)
# Features count fully as time series once their mean lag-1 autocorrelation reaches this.
_DEPENDENT = cython.declare(cython.double, 0.25)
# The weight of each shape, relative to the residual and the row's distance, which are noisier.
_SHAPE_WEIGHT = cython.declare(cython.double, 2)
_LARGEST = cython.declare(cython.double, 1e305)


@cython.final
@cython.cclass
class Patterns:
    """Values are stored as (value - origin) / unit, so that single precision is enough.

    `past` holds the values newest first, from index `newest`. For each window length and each lag,
    `gaps` holds the exponentially weighted mean squared difference between values that far apart.
    `cleaned` holds the autoregression's inputs newest first, after a spare element for the next
    value. The unit is `provisional` while it comes from a single deviation from a constant.
    """

    def __init__(self, memory: int) -> None:
        self.memory = memory

    def __dealloc__(self) -> None:
        free(self.past)
        free(self.gaps)

    def __sizeof__(self) -> int:
        return type(self).__basicsize__ + 4 * (4 * self.capacity + _SLACK)

    def reserve(self, capacity: cython.Py_ssize_t) -> cython.int:
        """Grow to hold this many lags, with free space in front of the newest value."""
        floats: cython.Py_ssize_t = SHAPES * capacity
        old: cython.Py_ssize_t = self.capacity
        shape: cython.int
        block: cython.p_double = resized(cython.cast(cython.p_double, self.gaps), floats // 2 + 1)
        self.gaps = cython.cast(cython.p_float, block)
        block = resized(cython.cast(cython.p_double, self.past), (capacity + _SLACK) // 2 + 1)
        self.past = cython.cast(cython.p_float, block)
        for shape in range(SHAPES - 1, -1, -1):
            memmove(self.gaps + shape * capacity, self.gaps + shape * old, 4 * old)
            memset(self.gaps + shape * capacity + old, 0, 4 * (capacity - old))
        memmove(self.past + _SLACK, self.past + self.newest, 4 * old)
        memset(self.past + _SLACK + old, 0, 4 * (capacity - old))
        self.capacity, self.newest = capacity, _SLACK
        return 0

    def scaled(self, value: cython.double) -> cython.double:
        gap: cython.double = min(max(value, -_LARGEST), _LARGEST) - self.origin
        if not self.variance:
            return copysign(1, gap) if gap else 0
        reach: cython.double = _CLIP * sqrt(self.variance)
        return min(max(gap / self.unit, self.mean - reach), self.mean + reach)

    def predicted(self) -> cython.double:
        total: cython.double = self.mean
        i: cython.int
        for i in range(ORDER):
            total += self.weights[i] * (self.cleaned[i + 1] - self.mean)
        return total

    def see(
        self, z: cython.double, n: cython.longlong, keep: cython.bint, views: cython.p_double
    ) -> None:
        """Compute the four views of the value that follows n others."""
        least = cython.declare(cython.float[SHAPES])
        lags: cython.Py_ssize_t = min(n, self.capacity)
        near: cython.Py_ssize_t = min(_LEAST_LAG - 1, n // 4, lags)
        past: cython.p_float = self.past + self.newest
        shape: cython.int
        if keep:
            nearest_stretches(self.gaps, self.capacity, past, near, z, True, least)
        nearest_stretches(self.gaps + near, self.capacity, past + near, lags - near, z, keep, least)
        for shape in range(SHAPES):
            views[shape] = max(sqrt(least[shape]) - _LEAST_VIEW, 0.0) if lags > near else 0
        views[SHAPES] = max(fabs(z - self.predicted()) - _LEAST_VIEW, 0.0)

    def look(self, value: cython.double, views: cython.p_double) -> None:
        """Compute each view, divided by its own root mean square."""
        view: cython.int
        z: cython.double = self.scaled(value)
        if self.provisional and 0 < _CLIP * fabs(value - self.origin) < self.unit:
            z = copysign(_CLIP, value - self.origin)
        self.see(z, self.n, False, views)
        for view in range(VIEWS):
            views[view] = relative(views[view], self.squares[view]) * uses(SHAPE_4 + view)

    def learn(self, value: cython.double) -> cython.int:
        value = min(max(value, -_LARGEST), _LARGEST)
        if self.n < OPENING:
            self.opening[self.n] = value
            self.n += 1
            return self.open() if self.n == OPENING else 0
        gap: cython.double = fabs(value - self.origin)
        if gap and not self.variance:
            self.unit, self.provisional = gap, True
        elif gap and self.provisional and gap != self.unit:
            # If the second deviation is far smaller, the first was an outlier and is replaced.
            self.unit, self.provisional = gap if _CLIP * gap < self.unit else self.unit, False
        self.advance(self.scaled(value), self.n)
        self.n += 1
        return 0

    def open(self) -> cython.int:
        """Set the origin and the unit robustly from the first values, and then learn those."""
        work = cython.declare(cython.double[OPENING])
        i: cython.int
        memcpy(work, self.opening, 8 * OPENING)
        self.origin = kth_largest(work, OPENING, OPENING // 2)
        for i in range(OPENING):
            work[i] = fabs(work[i] - self.origin)
        for i in range(OPENING // 8, -1, -1):
            self.unit = self.unit or kth_largest(work, OPENING, i)
            self.provisional = self.unit > 0 and kth_largest(work, OPENING, 1) == 0
        for i in range(OPENING):
            z: cython.double = (self.opening[i] - self.origin) / self.unit if self.unit else 0
            self.advance(min(max(z, -_RESIDUAL_CLIP), _RESIDUAL_CLIP), i)
        return 0

    def advance(self, z: cython.double, n: cython.longlong) -> cython.int:
        views = cython.declare(cython.double[VIEWS])
        rate: cython.double = 1.0 / min(n + 1, self.memory)
        view: cython.int
        if self.newest == 0:
            self.reserve(min(self.capacity + _SLACK, self.memory))
        self.see(z, n, True, views)
        for view in range(VIEWS):
            self.squares[view] = faded_square(self.squares[view], views[view], rate)
        self.regress(z, rate)
        gap: cython.double = z - self.mean
        previous: cython.double = self.past[self.newest] - self.mean
        self.lagged += rate * ((1 - rate) * gap * previous - self.lagged)
        self.variance += rate * ((1 - rate) * gap * gap - self.variance)
        self.mean += rate * gap
        self.newest -= 1
        self.past[self.newest] = z
        # A new lag starts at the expected squared difference of two independent values.
        for view in range(SHAPES if n < self.capacity else 0):
            self.gaps[view * self.capacity + n] = 2 * self.variance
        if (n + 1) % ORDER == 0:
            self.refit()
        if self.newest == 0 and self.variance and not self.provisional:
            self.rescale()
        return 0

    def regress(self, z: cython.double, rate: cython.double) -> None:
        """Add the value to the autoregression's sums, after clipping its residual."""
        centred = cython.declare(cython.double[WIDTH])
        residual: cython.double = z - self.predicted()
        reach: cython.double = _RESIDUAL_CLIP * sqrt(self.noise)
        i: cython.int
        self.clips = self.clips + 1 if fabs(residual) > reach > 0 else 0
        if 0 < self.clips <= _PATIENCE:
            z, residual = z - residual + copysign(reach, residual), reach
        self.noise += rate * (residual * residual - self.noise)
        self.cleaned[0] = z
        for i in range(WIDTH):
            centred[i] = self.cleaned[i] - self.mean
        for i in range(WIDTH):
            add_rows(self.sums + i * WIDTH, centred + i, centred, 0, 1, i + 1)
        memmove(self.cleaned + 1, self.cleaned, 8 * ORDER)

    def refit(self) -> None:
        """Solve the normal equations, whose lower triangle is in `sums`, then discount the sums."""
        factor = cython.declare(cython.double[SQUARE])
        weights: cython.p_double = self.weights
        # The ridge equals ORDER rows of pure noise. The other terms guard against rounding.
        ridge: cython.double = ORDER * self.noise + 1e-10 * self.sums[WIDTH + 1] + 1e-100
        i: cython.int
        for i in range(ORDER):
            memcpy(factor + i * ORDER, self.sums + (i + 1) * WIDTH + 1, 8 * (i + 1))
            factor[i * ORDER + i] += ridge
            weights[i] = self.sums[(i + 1) * WIDTH]
        cholesky(factor, ORDER, ORDER, ridge)
        solve_lower(factor, ORDER, weights)
        solve_upper(factor, ORDER, weights)
        for i in range(WIDTH * WIDTH):
            self.sums[i] *= 1 - ORDER / cython.cast(cython.double, self.memory)

    def rescale(self) -> None:
        """Standardise the stored values again, so that a trend cannot exhaust single precision."""
        sd: cython.double = sqrt(self.variance)
        variance: cython.double = self.variance
        i: cython.Py_ssize_t
        # A series that has become constant would otherwise shrink its unit for ever.
        if not (1e-290 < self.unit * sd < _LARGEST and self.unit * sd > 1e-15 * fabs(self.origin)):
            return
        for i in range(self.capacity):
            self.past[i] = (self.past[i] - self.mean) / sd
        for i in range(SHAPES * self.capacity):
            self.gaps[i] /= variance
        for i in range(WIDTH):
            self.cleaned[i] = (self.cleaned[i] - self.mean) / sd
        for i in range(WIDTH * WIDTH):
            self.sums[i] /= variance
        for i in range(VIEWS):
            self.squares[i] /= variance
        self.origin, self.unit = self.origin + self.unit * self.mean, self.unit * sd
        self.noise, self.lagged = self.noise / variance, self.lagged / variance
        self.mean, self.variance = 0, 1

    def autocorrelation(self) -> cython.double:
        return self.lagged / self.variance if self.variance else NAN

    def moments(self) -> tuple:
        """The mean and the standard deviation, in the values' own unit."""
        return self.origin + self.unit * self.mean, self.unit * sqrt(self.variance)

    def views(self, value: cython.double) -> list:
        found = cython.declare(cython.double[VIEWS])
        if self.n < OPENING or isnan(value):
            return [0.0] * VIEWS
        self.look(value, found)
        return found

    def __reduce__(self) -> tuple[Any, ...]:
        size: cython.Py_ssize_t = 4 * self.capacity
        sums = np.empty(WIDTH * WIDTH)
        memcpy(doubles(sums, len(sums)), self.sums, 8 * len(sums))
        past = cython.cast(cython.p_char, self.past + self.newest)[:size] if size else b""
        gaps = cython.cast(cython.p_char, self.gaps)[: SHAPES * size] if size else b""
        state = {
            "counts": [self.memory, self.newest, self.clips, self.n, self.named_at],
            "moments": [self.origin, self.unit, self.mean, self.variance, self.lagged, self.noise],
            "provisional": self.provisional,
            "past": np.frombuffer(past, np.float32),
            "gaps": np.frombuffer(gaps, np.float32),
            "sums": sums,
            "opening": self.opening,
            "cleaned": self.cleaned,
            "weights": self.weights,
            "squares": self.squares,
        }
        return blank, ("patterns",), state

    def __setstate__(self, state: dict) -> None:
        past: bytes = np.asarray(state["past"], np.float32).tobytes()
        gaps: bytes = np.asarray(state["gaps"], np.float32).tobytes()
        sums = np.ascontiguousarray(state["sums"], dtype=float)
        memory, newest, clips, n, named_at = state["counts"]
        capacity: cython.Py_ssize_t = len(past) // 4
        require(MIN_MEMORY <= memory <= MAX_MEMORY and 0 <= newest <= _SLACK and 0 <= n < 1 << 58)
        require(capacity <= memory and len(gaps) == SHAPES * len(past))
        require(capacity > 0 if n >= OPENING else capacity == newest == 0)
        memcpy(self.sums, doubles(sums, WIDTH * WIDTH), 8 * len(sums))
        self.capacity = self.newest = 0
        if capacity:
            self.reserve(capacity)
            memcpy(
                self.past + cython.cast(cython.Py_ssize_t, newest),
                cython.cast(cython.p_char, past),
                len(past),
            )
            memcpy(self.gaps, cython.cast(cython.p_char, gaps), len(gaps))
        self.memory, self.newest, self.clips = memory, newest, clips
        self.n, self.named_at, self.provisional = n, named_at, state["provisional"]
        self.origin, self.unit, self.mean, self.variance, self.lagged, self.noise = state["moments"]
        self.opening, self.cleaned = state["opening"], state["cleaned"]
        self.weights, self.squares = state["weights"], state["squares"]


@cython.ccall
@cython.exceptval(check=False)
def relative(view: cython.double, square: cython.double) -> cython.double:
    """A view divided by its root mean square. After a constant past, any deviation is large."""
    return min(view / sqrt(square), 1e100) if square else _CLIP if view else 0


@cython.ccall
@cython.exceptval(check=False)
def faded_square(square: cython.double, view: cython.double, rate: cython.double) -> cython.double:
    return square + rate * (min(view * view, _MOST_SQUARE * square or 1e100) - square)


def dependence(features: dict) -> float:
    """The weight of the time series views: 1 for one feature, and 0 for independent rows."""
    total: cython.double = 0
    count: cython.Py_ssize_t = 0
    series: Patterns
    for series in features.values():
        if not isnan(series.autocorrelation()):
            total, count = total + series.autocorrelation(), count + 1
    if count < 2 or not uses(DEPENDENCE):
        return 1.0
    return min(max(total / count / _DEPENDENT, 0.0), 1.0)


def size_of_row(features: Any, row: dict, distance: cython.double) -> float:
    """The weighted mean of the row's relative distance and of the four time series views.

    Each view is first combined over the features by its root mean square.
    """
    views = cython.declare(cython.double[VIEWS])
    squares = cython.declare(cython.double[VIEWS])
    weight: cython.double = dependence(features)
    total: cython.double = 0
    count: cython.Py_ssize_t = 0
    value: cython.double
    view: cython.int
    series: Patterns
    memset(squares, 0, 8 * VIEWS)
    for name, value in row.items():
        series = features.get(name)
        if weight and series is not None and series.n >= OPENING and not isnan(value):
            series.look(value, views)
            count += series.variance > 0
            for view in range(VIEWS):
                squares[view] += views[view] * views[view]
    for view in range(VIEWS):
        total += sqrt(squares[view] / max(count, 1)) * (_SHAPE_WEIGHT if view < SHAPES else 1)
    return (uses(ROW) * distance + weight * total) / (1 + (SHAPES * _SHAPE_WEIGHT + 1) * weight)


def learn_row(features: Any, row: dict, index: cython.longlong) -> int:
    """Return how many values were missing. Each name with a value must have its `Patterns`."""
    missing: cython.Py_ssize_t = 0
    series: Patterns
    value: cython.double
    for name, value in row.items():
        series = features.get(name)
        missing += isnan(value)
        if series is not None:
            series.named_at = index
            if not isnan(value):
                series.learn(value)
    return missing
