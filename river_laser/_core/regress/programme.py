"""The linear programme of a weighted quantile regression, in well-conditioned coordinates.

It minimises the rows' weighted check loss, minus a linear term, plus a slight L1 penalty that
determines the slopes that the rows do not. Targets and weights are jittered by their row's index,
so that ties are broken in the same way whatever path the solver takes.
"""

from __future__ import annotations

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import exp2, fabs, frexp, ldexp, sqrt
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memset
from cython.cimports.river_laser._core.common.dense import cholesky, solve_lower
from cython.cimports.river_laser._core.common.memory import Array, doubles, matrix, require, resized
from cython.cimports.river_laser._core.common.vectors import add_gaps, add_rows, dot

# The jitter, as a share of a typical target and of a row's weight: far above rounding error, and
# far below anything that matters.
_TARGET_JITTER = cython.declare(cython.double, 1e-11)
_WEIGHT_JITTER = cython.declare(cython.double, 1e-6)
# The penalty, as a share of the total weight. A direction that varies less than this is left out.
_PENALTY = cython.declare(cython.double, 1e-11)
# With up to this many rows per coefficient, a fit nearly interpolates, with huge opposing slopes,
_FEW_ROWS = cython.declare(cython.Py_ssize_t, 2)
# so the penalty is then this share of one row's gradient.
_EARLY_PENALTY = cython.declare(cython.double, 0.3)
# A few rows may outweigh all others this many times. That forces the fit through them, and more
# would only drown the others in rounding error.
_MOST_DOMINANCE = cython.declare(cython.double, 1e6)
# A new row this many scales from the centre needs new coordinates.
_RANGE = cython.declare(cython.double, 1e6)
# A difference of this share of a value is rounding, not variation.
_ROUNDING = cython.declare(cython.double, 1e-15)
# Rows are whitened this many at a time, which fit in the cache.
_TILE = cython.declare(cython.Py_ssize_t, 256)


def _owner(array: Any) -> Any:
    """What keeps an array's memory alive. river would count a view's size again."""
    while getattr(array, "base", None) is not None:
        array = array.base
    return array


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _noise(place: cython.ulonglong) -> cython.double:
    """A number in [0, 1) that looks random."""
    place = (place + 1) * cython.cast(cython.ulonglong, 0x2545F4914F6CDD1D)
    place = (place ^ (place >> 29)) * cython.cast(cython.ulonglong, 0x5851F42D4C957F2D)
    return cython.cast(cython.longlong, place >> 11) / 9007199254740992.0


@cython.cfunc
@cython.exceptval(check=False)
def _transpose(
    self: Programme, rows: Array, count: cython.Py_ssize_t, out: cython.p_double
) -> cython.void:
    """Standardise rows into columns, a tile at a time."""
    source: cython.p_double
    column: cython.p_double
    centre: cython.double
    inverse: cython.double
    start: cython.Py_ssize_t = 0
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    while start < count:
        for j in range(1, self.size):
            source, column = rows.data + j + 1, out + j * self.n_loaded
            centre, inverse = self.centres[j], self.inverse_scales[j]
            for i in range(start, min(start + _TILE, count)):
                column[i] = (source[i * rows.stride] - centre) * inverse
        start += _TILE


@cython.final
@cython.cclass
class Programme:
    """Rows are a target, a weight and the features: the `kept` ones, then the `fresh` ones.

    The coordinates are z = (1, (x - centres) * inverse_scales), chosen on the rows given at first;
    `n_base` of those are fresh, and weights fade with their age at the last. `table` has a row each
    for centres, inverse scales, the linear term and the penalties. While loaded, `columns` has z,
    one column after another, then the targets and the weights.
    """

    def __init__(
        self, kept: Any, fresh: Any, tilt: Any, tie_breaks: Any, tau: float, half_life: float
    ) -> None:
        """`tilt` has the centres that the linear term refers to, and then that term."""
        self.kept_rows, self.fresh_rows = _owner(kept), _owner(fresh)
        self.tau, self.half_life = tau, half_life
        self.kept, self.fresh = matrix(kept), matrix(fresh)
        self.n_kept, self.size = self.kept.rows, self.fresh.columns - 1
        self.n_base = self.n_fresh = self.fresh.rows
        size: cython.Py_ssize_t = self.size
        n: cython.Py_ssize_t = self.n_kept + self.n_fresh
        require(size >= 1 and self.kept.columns == size + 1 and n >= 1)
        self.table = np.zeros((4, size))
        self.centres = doubles(self.table, 4 * size)
        self.inverse_scales, self.linear = self.centres + size, self.centres + 2 * size
        self.penalties = self.centres + 3 * size
        self.choose_centres()
        self.choose_scales()
        self.weigh()

        old_centres: cython.p_double = doubles(tilt, 2 * size)
        term: cython.p_double = old_centres + size
        breaks: cython.p_double = doubles(tie_breaks, size)
        fade: cython.double = exp2(-self.n_base / self.half_life)
        penalty: cython.double = _PENALTY * self.weight
        j: cython.Py_ssize_t
        if n <= _FEW_ROWS * size and not self.n_kept:
            penalty = _EARLY_PENALTY * min(self.tau, 1 - self.tau) * self.weight / n
        self.linear[0] = term[0] * fade
        for j in range(1, size):
            self.linear[j] = term[j] * self.inverse_scales[j] * fade
            self.linear[j] += (
                (old_centres[j] - self.centres[j]) * self.inverse_scales[j] * self.linear[0]
            )
            self.penalties[j] = penalty * breaks[j]

    def __dealloc__(self) -> None:
        free(self.root)
        free(self.norms)
        free(self.columns)

    def __sizeof__(self) -> int:
        held: cython.Py_ssize_t = self.n_normed + (self.size + 2) * self.n_loaded
        return type(self).__basicsize__ + 8 * (held + self.size * self.size * (self.n_normed > 0))

    def raw(self, i: cython.Py_ssize_t) -> cython.p_const_double:
        if i < self.n_kept:
            return self.kept.data + i * self.kept.stride
        return self.fresh.data + (i - self.n_kept) * self.fresh.stride

    def faded_weight(self, i: cython.Py_ssize_t) -> cython.double:
        if self.half_life > 1e300:
            return self.raw(i)[1]
        return self.raw(i)[1] * exp2((max(i + 1 - self.n_kept, 0) - self.n_base) / self.half_life)

    def row_weight(self, i: cython.Py_ssize_t) -> cython.double:
        weight: cython.double = self.faded_weight(i)
        if weight > self.heavy:
            weight *= self.heavy_factor
        return weight * (1 + _WEIGHT_JITTER * _noise(2 * i))

    def target(self, i: cython.Py_ssize_t) -> cython.double:
        return (self.raw(i)[0] - self.origin) + self.jitter * (_noise(2 * i + 1) - 0.5)

    def standardise(
        self, i: cython.Py_ssize_t, out: cython.p_double, stride: cython.Py_ssize_t
    ) -> None:
        row: cython.p_const_double = self.raw(i) + 1
        j: cython.Py_ssize_t
        out[0] = 1
        for j in range(1, self.size):
            out[j * stride] = (row[j] - self.centres[j]) * self.inverse_scales[j]

    def choose_centres(self) -> None:
        """Centre on the medians of a few evenly spaced rows. Column 0 stands for the target."""
        sample = cython.declare(cython.double[15])
        n: cython.Py_ssize_t = self.n_kept + self.n_fresh
        count: cython.Py_ssize_t = min(n - 1 + n % 2, 15)
        value: cython.double
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        k: cython.Py_ssize_t
        for j in range(self.size):
            for i in range(count):
                value, k = self.raw(n - 1 - i * (n // count))[j + (j > 0)], i
                while k and sample[k - 1] > value:
                    sample[k], k = sample[k - 1], k - 1
                sample[k] = value
            self.centres[j] = sample[count // 2]
        self.origin, self.centres[0] = self.centres[0], 0

    def choose_scales(self) -> None:
        """Mean absolute deviations for features; for targets a geometric mean, which is robust."""
        n: cython.Py_ssize_t = self.n_kept + self.n_fresh
        size: cython.Py_ssize_t = self.size
        centres: cython.p_double = self.centres
        sums: cython.p_double = self.inverse_scales
        row: cython.p_const_double
        exponent: cython.int = 0
        exponents: cython.longlong = 0
        n_nonzero: cython.longlong = 0
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        for i in range(n):
            row = self.raw(i)
            add_gaps(sums + 1, row + 2, centres + 1, size - 1)
            if (n_nonzero < 16 or i % 64 == 0) and row[0] != self.origin:
                frexp(row[0] - self.origin, cython.address(exponent))
                exponents, n_nonzero = exponents + exponent, n_nonzero + 1
        for j in range(1, size):
            varies: cython.bint = sums[j] > n * max(_ROUNDING * fabs(centres[j]), 1e-300)
            sums[j] = n / sums[j] if varies else 0
        sums[0] = 1
        self.jitter = ldexp(_TARGET_JITTER, exponents // n_nonzero) if n_nonzero else 0

    def weigh(self) -> None:
        """Set the total `weight`, and the factor for the rows above `heavy`."""
        n: cython.Py_ssize_t = self.n_kept + self.n_fresh
        light: cython.double = 0
        weight: cython.double
        i: cython.Py_ssize_t
        total: cython.double = 0
        largest: cython.double = 0
        for i in range(n):
            weight = self.faded_weight(i)
            total, largest = total + weight, max(largest, weight)
        self.weight, self.heavy, self.heavy_factor = total, total / (4 * self.size), 1
        if largest <= self.heavy:
            return
        for i in range(n):
            weight = self.faded_weight(i)
            light += weight if weight <= self.heavy else 0
        if 0 < _MOST_DOMINANCE * light < self.weight:
            self.weight, self.heavy_factor = light, _MOST_DOMINANCE * light / self.weight

    def extend(self, fresh_rows: Any) -> cython.Py_ssize_t:
        """Take more fresh rows, up to any that need new coordinates. Return the total count."""
        row: cython.p_const_double
        gap: cython.double
        j: cython.Py_ssize_t
        fresh = matrix(fresh_rows)
        require(fresh.rows >= self.n_fresh and fresh.columns == self.size + 1)
        self.fresh_rows, self.fresh = _owner(fresh_rows), fresh
        while self.n_fresh < self.fresh.rows:
            row = self.raw(self.n_kept + self.n_fresh)
            if row[1] > _RANGE * self.weight or (row[0] != self.origin and not self.jitter):
                break
            for j in range(1, self.size):
                gap = fabs(row[j + 1] - self.centres[j])
                if gap * self.inverse_scales[j] > _RANGE or (
                    not self.inverse_scales[j] and gap > _ROUNDING * fabs(self.centres[j])
                ):
                    return self.n_fresh
            self.n_fresh += 1
        return self.n_fresh

    def load_columns(self) -> cython.int:
        n: cython.Py_ssize_t = self.n_kept + self.n_fresh
        i: cython.Py_ssize_t
        if self.n_loaded != n:
            self.columns = resized(self.columns, (self.size + 2) * n)
            self.n_loaded = n
            for i in range(n):
                self.columns[self.size * n + i] = self.target(i)
                self.columns[(self.size + 1) * n + i] = self.row_weight(i)
                self.columns[i] = 1
            _transpose(self, self.kept, self.n_kept, self.columns)
            _transpose(self, self.fresh, self.n_fresh, self.columns + self.n_kept)
        return 0

    def unload_columns(self) -> None:
        free(self.columns)
        self.columns, self.n_loaded = cython.NULL, 0

    def measure(self) -> cython.int:
        """Give each row its whitened length: the root of its leverage, up to a factor."""
        self.load_columns()
        n: cython.Py_ssize_t = self.n_loaded
        size: cython.Py_ssize_t = self.size
        if self.n_normed == n:
            return 0
        scratch = np.empty((size + 1) * _TILE)
        white: cython.p_double = doubles(scratch, (size + 1) * _TILE)
        weighted: cython.p_double = white + size * _TILE
        weights: cython.p_double = self.columns + (size + 1) * n
        column: cython.p_double
        factor: cython.double
        start: cython.Py_ssize_t = 0
        count: cython.Py_ssize_t
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        if not self.n_normed:
            self.root = resized(self.root, size * size)
            memset(self.root, 0, 8 * size * size)
            while start < n:
                count = min(_TILE, n - start)
                for j in range(size):
                    for i in range(count):
                        weighted[i] = weights[start + i] * self.columns[j * n + start + i]
                    for i in range(j + 1):
                        column = self.columns + i * n + start
                        self.root[j * size + i] += dot(weighted, column, count) / self.weight
                start += count
            cholesky(self.root, size, size, _PENALTY)
        self.norms = resized(self.norms, n)
        while self.n_normed < n:
            start, count = self.n_normed, min(_TILE, n - self.n_normed)
            memset(weighted, 0, 8 * count)
            for j in range(size):
                column, factor = white + j * _TILE, -1 / self.root[j * size + j]
                for i in range(count):
                    column[i] = -self.columns[j * n + start + i]
                add_rows(column, self.root + j * size, white, _TILE, j, count)
                for i in range(count):
                    column[i] *= factor
                    weighted[i] += column[i] * column[i]
            for i in range(count):
                self.norms[start + i] = sqrt(weighted[i])
            self.n_normed += count
        return 0

    def whiten(self, z: cython.p_double) -> None:
        """Transform a row to coordinates in which the Gram matrix is the identity."""
        solve_lower(self.root, self.size, z)

    def distance(self, a: cython.p_const_double, b: cython.p_const_double) -> cython.double:
        """The distance between two fits.

        A row's fitted values differ by at most this times its norm.
        """
        total: cython.double = 0
        largest: cython.double = 1e-300
        part: cython.double
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        for j in range(self.size):
            largest = max(largest, fabs(a[j] - b[j]))
        for j in range(self.size):
            part = 0
            for i in range(j, self.size):
                part += self.root[i * self.size + j] * (a[i] - b[i])
            total += (part / largest) ** 2
        return sqrt(total) * largest
