"""The effects of features that are known in advance. The other parts forecast the remainder.

The target and each feature pass through the same filter, which removes seasonality and level: it
takes the seasonal difference, and subtracts that difference's exponentially weighted mean. Least
squares on the filtered series gives the effects.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import fabs, isnan, sqrt
from cython.cimports.libc.string import memcpy
from cython.cimports.river_laser._core.common.dense import solve_lower, solve_upper
from cython.cimports.river_laser._core.common.memory import doubles, require
from cython.cimports.river_laser._core.common.part import Part, clipped, fade
from cython.cimports.river_laser._core.forecast.ridge import add_outer, factorise

# The memories, in rows, of the filter's mean and of each feature's usual value.
_TREND_ROWS = cython.declare(cython.double, 4)
_USUAL_ROWS = cython.declare(cython.double, 16)
# A tiny ridge, which only splits an effect between features that always move together.
_RIDGE = cython.declare(cython.double, 1e-6)
# The effects shrink to nothing at this F ratio, so that useless features do no harm.
_LEAST_F = cython.declare(cython.double, 2)
_LARGEST = cython.declare(cython.double, 1e100)


@cython.final
@cython.cclass
class Effects(Part):
    """`ring` has the last `lag` rows, each of `size` features and then the target.

    `level` is the effect at the features' `usual` values, which also replace missing ones. A refit
    does not change it, so the remainder of the series does not jump.
    """

    def __init__(self, size: int, lag: int, memory: float) -> None:
        self.size, self.lag, self.memory = size, lag, memory
        self.ring_store = np.zeros((lag, size + 1))
        self.gram_store = np.zeros((size + 1, size + 1))
        self.table_store = np.zeros((3, size + 1))
        self.bind()

    def bind(self) -> None:
        require(0 < self.size <= 1000 and 0 < self.lag < 1 << 30)
        width: cython.Py_ssize_t = self.size + 1
        self.ring = doubles(self.ring_store, self.lag * width)
        self.gram = doubles(self.gram_store, width * width)
        self.weights = doubles(self.table_store, 3 * width)
        self.usual, self.trend = self.weights + width, self.weights + 2 * width
        self.work_store = np.empty((width + 3, width))
        self.row = doubles(self.work_store, (width + 3) * width)
        self.filtered, self.solved = self.row + width, self.row + 2 * width
        self.factor = self.row + 3 * width

    def unusual(self, x: cython.p_const_double) -> cython.double:
        """How far the row's effect is from the usual one."""
        total: cython.double = 0
        i: cython.Py_ssize_t
        for i in range(self.size):
            if not isnan(x[i]):
                total += self.weights[i] * (clipped(x[i], _LARGEST) - self.usual[i])
        return total

    def effect(self, features: Any) -> tuple[float, float]:
        """A row's effect, and its standard deviation, since one promotion differs from the next."""
        unusual: cython.double = self.unusual(doubles(features, self.size))
        share: cython.double = sqrt(self.excess / self.exposure) if self.excess > 0 else 0
        return self.level + unusual, share * fabs(unusual)

    def learn(
        self,
        features: Any,
        y: cython.double,
        rest: cython.double,
        size: cython.double,
        reach: cython.double,
    ) -> None:
        """Learn a row.

        `rest` is the forecast of y minus the effect, `size` is that forecast's usual error, and
        `reach` is its outlier threshold.
        """
        x: cython.p_double = doubles(features, self.size)
        unusual: cython.double = self.unusual(x)
        error: cython.double = clipped(y - self.level - unusual - rest, _LARGEST)
        i: cython.Py_ssize_t
        for i in range(self.size):
            self.row[i] = clipped(x[i], _LARGEST)
            error = x[i] if isnan(x[i]) else error
        self.row[self.size] = clipped(y, _LARGEST)
        # A row with a large effect may have an error of that size without being an outlier.
        allowed: cython.double = reach + fabs(unusual)
        sound: cython.bint = fabs(error) <= allowed
        if self.n_rows >= cython.cast(cython.size_t, self.lag) and not isnan(error):
            sound = self.refit(error, allowed)
        if sound and fabs(unusual) > size:
            fade(cython.address(self.excess), error**2 - size**2, _USUAL_ROWS)
            fade(cython.address(self.exposure), clipped(unusual, _LARGEST) ** 2, _USUAL_ROWS)
        if not sound:
            memcpy(self.row, self.usual, 8 * self.size)
            self.row[self.size] = clipped(rest + self.level, _LARGEST)
        if sound or self.n_rows:
            self.remember()

    def refit(self, error: cython.double, allowed: cython.double) -> cython.bint:
        """Refit with the error clipped at `allowed`, and return whether it was within that."""
        width: cython.Py_ssize_t = self.size + 1
        before: cython.p_double = self.ring + self.n_rows % self.lag * width
        products: cython.p_double = self.gram + self.size * width
        i: cython.Py_ssize_t
        for i in range(width * width):
            self.gram[i] *= 1 - 1 / self.memory
        for i in range(width):
            self.solved[i] = self.filtered[i] = self.row[i] - before[i] - self.trend[i]
        self.filtered[self.size] = 0
        add_outer(self.gram, self.filtered, width, 1)
        factorise(self.gram, self.size, _RIDGE, 0, self.factor)
        # The leverage of a feature that has not been seen before is 1, so it may explain anything.
        allowed /= sqrt(max(1 - solve_lower(self.factor, self.size, self.solved), 0.0))
        self.filtered[self.size] = self.solved[self.size] - (error - clipped(error, allowed))
        for i in range(width):
            products[i] += self.filtered[self.size] * self.filtered[i]
        self.count += 1 - self.count / self.memory
        memcpy(self.weights, products, 8 * self.size)
        explained: cython.double = solve_lower(self.factor, self.size, self.weights)
        solve_upper(self.factor, self.size, self.weights)
        noise: cython.double = max(products[self.size] - explained, 0.0) / (self.count - self.size)
        share: cython.double = 1 - _LEAST_F * self.size * noise / explained
        for i in range(self.size):
            self.weights[i] = self.weights[i] * share if 0 < share <= 1 else 0
        return fabs(error) <= allowed

    def remember(self) -> None:
        width: cython.Py_ssize_t = self.size + 1
        before: cython.p_double = self.ring + self.n_rows % self.lag * width
        i: cython.Py_ssize_t
        for i in range(width if self.n_rows >= cython.cast(cython.size_t, self.lag) else 0):
            fade(self.trend + i, self.row[i] - before[i], _TREND_ROWS)
        memcpy(before, self.row, 8 * width)
        self.n_rows += 1
        rows: cython.double = min(self.n_rows, _USUAL_ROWS)
        self.level += self.unusual(self.row) / rows
        for i in range(self.size):
            fade(self.usual + i, self.row[i], rows)
