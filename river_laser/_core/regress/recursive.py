"""Recursive least squares, which carries an exact fit through the next few rows."""

from __future__ import annotations

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import fabs
from cython.cimports.river_laser._core.common.memory import doubles, matrix, require, to_list
from cython.cimports.river_laser._core.common.vectors import add_rows, dot

# A row with a higher leverage than this would cancel too many digits.
_MOST_LEVERAGE = cython.declare(cython.double, 1e3)
# A row that leaves the span of the past by more than this brings a new direction.
_NEW_DIRECTION = cython.declare(cython.double, 1e-11)
_LARGEST = cython.declare(cython.double, 1e300)


@cython.final
@cython.cclass
class Recursion:
    """Rows are z = (1, (x - centres) / scales), and the rows of `basis` whiten them.

    `inverse` is that of the whitened Gram matrix, `outside` has the directions that no row has
    taken, and `totals` sums weight times z. `fit` is of the target less `origin`.
    """

    arrays: tuple
    size: cython.Py_ssize_t
    rank: cython.Py_ssize_t
    n_outside: cython.Py_ssize_t
    origin: cython.double
    weight_unit: cython.double
    decay: cython.double
    centres: cython.p_double
    scales: cython.p_double
    fit: cython.p_double
    totals: cython.p_double
    basis: cython.p_double
    inverse: cython.p_double
    outside: cython.p_double
    scratch: cython.p_double

    def __init__(self, vectors: Any, basis: Any, inverse: Any, outside: Any, *units: float) -> None:
        """`vectors` holds the centres, scales, fit and totals. It takes ownership of the arrays."""
        self.origin, self.weight_unit, self.decay = units
        self.rank, self.size = basis.shape
        self.n_outside = len(outside)
        self.arrays = vectors, basis, inverse, outside, np.empty(3 * self.size)
        require(self.rank <= self.size)
        self.centres = doubles(vectors, 4 * self.size)
        self.scales, self.fit = self.centres + self.size, self.centres + 2 * self.size
        self.totals = self.centres + 3 * self.size
        self.basis = doubles(basis, self.rank * self.size)
        self.inverse = doubles(inverse, self.rank * self.rank)
        self.outside = doubles(outside, self.n_outside * self.size)
        self.scratch = doubles(self.arrays[4], 3 * self.size)

    def advance(self, rows: Any, start: cython.Py_ssize_t) -> bool:
        """Take rows of target, weight and features from `start` on, unless one needs a new fit."""
        found = matrix(rows)
        require(found.columns == self.size + 1 and start >= 0)
        i: cython.Py_ssize_t
        for i in range(start, found.rows):  # noqa: SIM110
            if not self.take(found.data + i * found.stride):
                return False
        return True

    @cython.cfunc
    def take(self, row: cython.p_double) -> cython.bint:
        z: cython.p_double = self.scratch
        white: cython.p_double = z + self.size
        gain: cython.p_double = z + 2 * self.size
        weight: cython.double = row[1] / self.weight_unit
        j: cython.Py_ssize_t
        z[0] = 1
        for j in range(1, self.size):
            z[j] = (row[j + 1] - self.centres[j]) / self.scales[j]
        for j in range(self.n_outside):
            if not fabs(dot(self.outside + j * self.size, z, self.size)) <= _NEW_DIRECTION:
                return False
        for j in range(self.rank):
            white[j] = dot(self.basis + j * self.size, z, self.size)
        for j in range(self.rank):
            gain[j] = dot(self.inverse + j * self.rank, white, self.rank) / self.decay
        leverage: cython.double = weight * dot(gain, white, self.rank)
        error: cython.double = row[0] - self.origin - dot(self.fit, z, self.size)
        if not (leverage <= _MOST_LEVERAGE and fabs(error) < _LARGEST):
            return False
        share: cython.double = weight / (1 + leverage)
        if self.decay < 1:
            for j in range(self.rank * self.rank):
                self.inverse[j] /= self.decay
        for j in range(self.rank):
            white[j] = -share * gain[j]
            add_rows(self.inverse + j * self.rank, white + j, gain, 0, 1, self.rank)
            white[j] *= -error
        add_rows(self.fit, white, self.basis, self.size, self.rank, self.size)
        for j in range(self.size):
            self.totals[j] = self.decay * self.totals[j] + weight * z[j]
        return True

    def line(self, names: dict) -> tuple:
        """The intercept, and the features' weights and means by name."""
        weights: cython.p_double = self.scratch
        means: cython.p_double = self.scratch + self.size
        count: cython.Py_ssize_t = self.size - 1
        j: cython.Py_ssize_t
        for j in range(1, self.size):
            weights[j - 1] = self.fit[j] / self.scales[j]
            means[j - 1] = self.centres[j] + self.scales[j] * self.totals[j] / self.totals[0]
        return (
            self.origin + self.fit[0] - dot(weights, self.centres + 1, count),
            dict(zip(names, to_list(weights, count), strict=True)),
            dict(zip(names, to_list(means, count), strict=True)),
        )
