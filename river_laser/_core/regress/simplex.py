"""Barrodale and Roberts's simplex method for quantile regression, warm-started.

A fit passes through the rows of its `basis`. A pivot releases one of them, and follows that edge
for as long as the loss falls. Only the rows near the fit are *active*. The others cannot change
sides while the fit stays within `radius` of its start, so they count as a fixed gradient.

Row -1 - j is the penalty on coefficient j. A row's *share* is its dual variable: tau times its
weight above the fit, tau - 1 times it below, and in between in the basis.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, sqrt
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.river_laser._core.common.dense import Item, eliminate, select
from cython.cimports.river_laser._core.common.memory import doubles, require, resized
from cython.cimports.river_laser._core.common.vectors import add_rows, dot
from cython.cimports.river_laser._core.regress.programme import Programme

# A slope below this share of the total weight is rounding error,
_FLAT = cython.declare(cython.double, 1e-13)
# and so is a row's move below this share of the edge's length.
_STILL = cython.declare(cython.double, 1e-11)
# The number of active rows per coefficient. More slow each pivot, and fewer cause more refreshes.
_ACTIVE_PER_COEFFICIENT = cython.declare(cython.Py_ssize_t, 12)
# A wide model has only this many in total, because its pivots are limited by memory speed.
_CACHED = cython.declare(cython.Py_ssize_t, 768)
# Further active rows for each row that is expected to change sides.
_ACTIVE_PER_CROSSING = cython.declare(cython.double, 3)
# Room for new rows, and for a rough choice of the radius.
_SPARE = cython.declare(cython.Py_ssize_t, 64)
# The radius is a quantile of this many rows' distances.
_SAMPLE = cython.declare(cython.Py_ssize_t, 512)
# Pivots per coefficient between refreshes, which remove rounding error and break any cycle.
_PIVOTS_PER_COEFFICIENT = cython.declare(cython.Py_ssize_t, 40)
# The solver stops after this many refreshes with every row active, since only rounding is left.
_MOST_FULL_ROUNDS = cython.declare(cython.int, 5)

# A row with this many times the usual leverage is never deferred.
_HIGH_LEVERAGE = cython.declare(cython.double, 8)

_OPTIMAL = cython.declare(cython.int, 0)
_PIVOTED = cython.declare(cython.int, 1)
_UNBOUNDED = cython.declare(cython.int, 2)


@cython.final
@cython.cclass
class Simplex:
    """Row k of `inverse` is the edge that raises the fit at basis row k by 1, and at no other.

    `gradient` sums share times z over the rows outside the basis, with the linear term. The active
    rows are the columns of `active`; their `sides` are 1 above the fit, -1 below, 0 in the basis.
    """

    def __init__(self, programme: Programme, basis: list) -> None:
        """Start from `basis`. Coefficients beyond its length start at zero."""
        size: cython.Py_ssize_t = programme.size
        k: cython.Py_ssize_t
        self.programme, self.size, self.stale, self.moved = programme, size, True, True
        self.square = resized(self.square, (3 * size + 8) * size)
        self.inverse = self.square + 2 * size * size
        self.fit = self.inverse + size * size
        self.start, self.gradient = self.fit + size, self.fit + 2 * size
        self.direction, self.scratch = self.fit + 3 * size, self.fit + 4 * size
        self.basis = cython.cast(cython.pointer[cython.Py_ssize_t], self.fit + 5 * size)
        self.places = cython.cast(cython.pointer[cython.Py_ssize_t], self.fit + 6 * size)
        self.pull = self.fit + 7 * size
        for k in range(size):
            self.basis[k] = basis[k] if k < len(basis) else -1 - k
            require(-size <= self.basis[k] < programme.n_kept + programme.n_fresh)

    def __dealloc__(self) -> None:
        free(self.square)
        free(self.active)

    def __sizeof__(self) -> int:
        numbers = 3 * self.size * self.size + (self.size + 9) * self.capacity
        return type(self).__basicsize__ + 8 * numbers

    def basis_row(self, i: cython.Py_ssize_t, out: cython.p_double) -> cython.double:
        """Write a row's z, and return its target."""
        if i >= 0:
            self.programme.standardise(i, out, 1)
            return self.programme.target(i)
        memset(out, 0, 8 * self.size)
        out[-1 - i] = 1
        return 0

    def invert(self) -> cython.int:
        """Recompute `inverse` and `fit`. If the basis is singular, restart from the zero fit."""
        size: cython.Py_ssize_t = self.size
        row: cython.p_double
        j: cython.Py_ssize_t
        k: cython.Py_ssize_t
        for k in range(size):
            row = self.square + 2 * k * size
            self.scratch[k] = self.basis_row(self.basis[k], row)
            memset(row + size, 0, 8 * size)
            row[size + k] = 1
        if not eliminate(self.square, size, 2 * size):
            for k in range(size):
                self.basis[k] = -1 - k
            self.moved = True
            return self.invert()
        for j in range(size):
            row = self.square + (2 * j + 1) * size
            self.fit[j] = dot(row, self.scratch, size)
            for k in range(size):
                self.inverse[k * size + j] = row[k]
        return 0

    def price_all(self, residuals: cython.p_double, shares: cython.p_double) -> cython.int:
        """Write every loaded row's residual and share, 0 in the basis, and sum the `gradient`."""
        rows: Programme = self.programme
        n: cython.Py_ssize_t = rows.n_loaded
        size: cython.Py_ssize_t = self.size
        weights: cython.p_double = rows.columns + (size + 1) * n
        tau: cython.double = rows.tau
        i: cython.Py_ssize_t
        self.invert()
        for i in range(size):
            self.scratch[i] = -self.fit[i]
        memcpy(residuals, rows.columns + size * n, 8 * n)
        add_rows(residuals, self.scratch, rows.columns, n, size, n)
        for i in range(n):
            shares[i] = weights[i] * (tau - (1.0 if residuals[i] < 0 else 0.0))
        for i in range(size):
            self.scratch[i] = rows.penalties[i] * (-1 if self.fit[i] > 0 else 1)
        for i in range(size):
            if self.basis[i] >= 0:
                residuals[self.basis[i]] = shares[self.basis[i]] = 0
            else:
                self.scratch[-1 - self.basis[i]] = 0
        for i in range(size):
            self.gradient[i] = rows.linear[i] + self.scratch[i]
            self.gradient[i] += dot(rows.columns + i * n, shares, n)
        return 0

    def reserve(self, capacity: cython.Py_ssize_t) -> cython.int:
        self.active = resized(self.active, (self.size + 9) * capacity)
        self.capacity, self.count = capacity, 0
        self.residuals = self.active + self.size * capacity
        self.lows, self.highs = self.residuals + capacity, self.residuals + 2 * capacity
        self.sides, self.moves = self.residuals + 3 * capacity, self.residuals + 4 * capacity
        self.ids = cython.cast(cython.pointer[cython.Py_ssize_t], self.residuals + 5 * capacity)
        self.items = cython.cast(cython.pointer[Item], self.residuals + 6 * capacity)
        return 0

    def activate(
        self, i: cython.Py_ssize_t, residual: cython.double, weight: cython.double
    ) -> None:
        """Add a row to the active ones. Its share is taken to be in `gradient` already."""
        place: cython.Py_ssize_t = self.count
        j: cython.Py_ssize_t
        if i >= 0:
            self.programme.standardise(i, self.active + place, self.capacity)
            self.highs[place] = weight * self.programme.tau
            self.lows[place] = self.highs[place] - weight
        else:
            for j in range(self.size):
                self.active[j * self.capacity + place] = j == -1 - i
            self.lows[place], self.highs[place] = -weight, weight
        self.ids[place], self.residuals[place] = i, residual
        self.sides[place] = -1 if residual < 0 else 1
        self.count += 1

    def refresh(self, wanted: cython.Py_ssize_t) -> cython.int:
        """Look at every row, and make about the `wanted` nearest ones active."""
        rows: Programme = self.programme
        rows.load_columns()
        n: cython.Py_ssize_t = rows.n_loaded
        work = np.empty(3 * n + 6 * _SAMPLE)
        residuals: cython.p_double = doubles(work, 3 * n + 6 * _SAMPLE)
        distances: cython.p_double = residuals + n
        chosen = cython.cast(cython.pointer[cython.Py_ssize_t], residuals + 2 * n)
        sample = cython.cast(cython.pointer[Item], residuals + 3 * n)
        weights: cython.p_double = rows.columns + (self.size + 1) * n
        gap: cython.Py_ssize_t = max(n // _SAMPLE, 1)
        radius: cython.double = INFINITY
        count: cython.Py_ssize_t = 0
        i: cython.Py_ssize_t
        k: cython.Py_ssize_t
        self.price_all(residuals, distances)
        if 2 * wanted < n:
            rows.measure()
            for i in range(n):
                distances[i] = fabs(residuals[i]) / rows.norms[i]
            for i in range(n // gap):
                sample[i] = Item(distances[i * gap], 1, i)
            radius = sample[min(select(sample, n // gap, wanted / (1.0 * gap)), n // gap - 1)].key
        for k in range(self.size):
            if self.basis[k] >= 0:
                distances[self.basis[k]] = -INFINITY
        for i in range(n):
            chosen[count] = i
            count += not distances[i] > radius
        self.reserve(self.size + count + count // 2 + _SPARE)
        for k in range(self.size):
            self.activate(-1 - k, -self.fit[k], rows.penalties[k])
        for k in range(count):
            i = chosen[k]
            # From here on `distances` has the rows' places.
            distances[i] = self.count
            self.activate(i, residuals[i], weights[i])
        for k in range(self.size):
            i = self.basis[k]
            self.places[k] = -1 - i if i < 0 else cython.cast(cython.Py_ssize_t, distances[i])
            self.sides[self.places[k]] = self.residuals[self.places[k]] = 0
        memcpy(self.start, self.fit, 8 * self.size)
        self.radius, self.n_admitted, self.n_pivots, self.stale = radius, n, 0, False
        return 0

    def admit(self) -> None:
        """Make the rows that have come since the refresh active, while there is room."""
        rows: Programme = self.programme
        residual: cython.double
        while self.n_admitted < rows.n_kept + rows.n_fresh:
            if self.count == self.capacity:
                self.stale = True
                return
            residual = self.basis_row(self.n_admitted, self.scratch)
            residual -= dot(self.scratch, self.fit, self.size)
            self.activate(self.n_admitted, residual, rows.row_weight(self.n_admitted))
            self.sides[self.count - 1] = 0
            self.set_side(self.count - 1, -1 if residual < 0 else 1)
            self.n_admitted += 1

    def set_side(self, place: cython.Py_ssize_t, side: cython.double) -> None:
        old: cython.double = self.sides[place]
        change: cython.double = ((side > 0) - (old > 0)) * self.highs[place]
        j: cython.Py_ssize_t
        change += ((side < 0) - (old < 0)) * self.lows[place]
        for j in range(self.size):
            self.gradient[j] += change * self.active[j * self.capacity + place]
        self.sides[place] = side

    def steepest_edge(
        self, slope: cython.p_double, side: cython.p_double, length: cython.p_double
    ) -> cython.Py_ssize_t:
        """The place in the basis whose edge falls fastest, or -1 at the optimum."""
        size: cython.Py_ssize_t = self.size
        edge: cython.p_double
        leaving: cython.Py_ssize_t = -1
        steepest: cython.double = _FLAT * self.programme.weight
        share: cython.double
        excess: cython.double
        norm: cython.double
        i: cython.Py_ssize_t
        k: cython.Py_ssize_t
        for k in range(size):
            edge, i = self.inverse + k * size, self.places[k]
            share = -dot(self.gradient, edge, size)
            excess = max(share - self.highs[i], self.lows[i] - share)
            if excess > 0:
                norm = sqrt(dot(edge, edge, size))
                if excess > steepest * norm:
                    leaving, steepest, slope[0], length[0] = k, excess / norm, excess, norm
                    side[0] = 1 if share > self.highs[i] else -1
        return leaving

    def exchange(
        self, leaving: cython.Py_ssize_t, entering: cython.Py_ssize_t, pivot: cython.double
    ) -> None:
        """Put a row in the basis, and update the inverse."""
        size: cython.Py_ssize_t = self.size
        edge: cython.p_double = self.inverse + leaving * size
        share: cython.double
        k: cython.Py_ssize_t
        self.residuals[entering] = 0
        for k in range(size):
            self.scratch[k] = self.active[k * self.capacity + entering]
            edge[k] /= pivot
        for k in range(size):
            if k != leaving:
                share = -dot(self.scratch, self.inverse + k * size, size)
                add_rows(self.inverse + k * size, cython.address(share), edge, 0, 1, size)
        self.places[leaving], self.basis[leaving] = entering, self.ids[entering]
        self.n_pivots += 1
        self.moved = True

    def pivot(self) -> cython.int:
        """Follow the steepest edge downhill for as far as it falls."""
        size: cython.Py_ssize_t = self.size
        slope: cython.double = 0
        side: cython.double = 0
        length: cython.double = 0
        i: cython.Py_ssize_t
        k: cython.Py_ssize_t
        leaving: cython.Py_ssize_t = self.steepest_edge(
            cython.address(slope), cython.address(side), cython.address(length)
        )
        if leaving < 0:
            return _OPTIMAL

        edge: cython.p_double = self.inverse + leaving * size
        for k in range(size):
            self.direction[k] = -side * edge[k]
        moves: cython.p_double = self.moves
        items: cython.pointer[Item] = self.items
        memset(moves, 0, 8 * self.count)
        add_rows(moves, self.direction, self.active, self.capacity, size, self.count)
        ahead: cython.Py_ssize_t = 0
        for i in range(self.count):
            items[ahead].index = i
            ahead += moves[i] * self.sides[i] > _STILL * length
        for k in range(ahead):
            i = items[k].index
            items[k].key = self.residuals[i] / moves[i]
            items[k].weight = (self.highs[i] - self.lows[i]) * fabs(moves[i])
        stop: cython.Py_ssize_t = select(items, ahead, slope)
        if stop == ahead:
            return _UNBOUNDED

        step: cython.double = max(items[stop].key, 0.0)
        entering: cython.Py_ssize_t = items[stop].index
        add_rows(self.fit, cython.address(step), self.direction, 0, 1, size)
        step = -step
        add_rows(self.residuals, cython.address(step), moves, 0, 1, self.count)
        for k in range(stop):
            self.set_side(items[k].index, -self.sides[items[k].index])
        self.set_side(self.places[leaving], side)
        self.set_side(entering, 0)
        self.exchange(leaving, entering, -side * moves[entering])
        return _PIVOTED

    def solve(self) -> cython.int:
        rows: Programme = self.programme
        n: cython.Py_ssize_t = rows.n_kept + rows.n_fresh
        new: cython.double = n - self.n_admitted if self.n_admitted else rows.n_fresh
        wanted: cython.Py_ssize_t = _SPARE + min(_ACTIVE_PER_COEFFICIENT * self.size, _CACHED)
        wanted += cython.cast(cython.Py_ssize_t, _ACTIVE_PER_CROSSING * sqrt(new * self.size))
        most_pivots: cython.Py_ssize_t = _SPARE + _PIVOTS_PER_COEFFICIENT * self.size
        rounds: cython.int = 0
        full_rounds: cython.int = 0
        outcome: cython.int
        if not self.stale:
            self.admit()
        while full_rounds < _MOST_FULL_ROUNDS:
            if self.stale:
                self.refresh(wanted)
                rounds += 1
            outcome = _PIVOTED
            while outcome == _PIVOTED and self.n_pivots < most_pivots:
                outcome = self.pivot()
            if self.radius == INFINITY:
                # An extreme target in the basis spoils the residuals, so a long run is checked.
                if outcome != _PIVOTED and (self.n_pivots == 0 or rounds == 0):
                    break
                full_rounds += 1
            elif outcome == _OPTIMAL and (
                self.n_pivots == 0 or rows.distance(self.fit, self.start) < self.radius
            ):
                break
            elif outcome == _UNBOUNDED or rounds > 1:
                wanted *= 2
            self.stale = True
        self.n_waiting = 0
        return 0

    def advance(self, fresh: Any) -> int:
        """Take more fresh rows, and solve if all fit the coordinates. Return how many did."""
        count: cython.Py_ssize_t = self.programme.extend(fresh)
        if count == self.programme.fresh.rows:
            self.solve()
        return count

    def defer(self, fresh: Any, n: cython.double, tolerance: cython.double) -> int:
        """Defer the next fresh rows while they would barely move the fit. Return where that ends.

        Rows are deferred while their squared gradient, in units of its variance over n rows, is
        within `tolerance`. The programme must have been measured and solved.
        """
        rows: Programme = self.programme
        size: cython.Py_ssize_t = self.size
        z: cython.p_double = self.scratch
        i: cython.Py_ssize_t
        end: cython.Py_ssize_t = rows.n_fresh
        share: cython.double
        require(rows.n_normed > 0)
        rows.extend(fresh)
        if not self.n_waiting:
            memset(self.pull, 0, 8 * size)
        for i in range(end, rows.n_fresh):
            share = self.basis_row(rows.n_kept + i, z)
            share = rows.tau - (share < dot(z, self.fit, size))
            weight: cython.double = rows.row_weight(rows.n_kept + i) / rows.weight
            share *= weight
            rows.whiten(z)
            add_rows(self.pull, cython.address(share), z, 0, 1, size)
            if n * weight * dot(z, z, size) > _HIGH_LEVERAGE * size or (
                n * dot(self.pull, self.pull, size) > tolerance * size * rows.tau * (1 - rows.tau)
            ):
                rows.n_fresh = i
                break
            self.n_waiting += 1
        return rows.n_fresh

    def rest(self) -> None:
        """Free what only a long solve needs."""
        self.programme.unload_columns()
        if self.capacity > 4 * (_SPARE + _ACTIVE_PER_COEFFICIENT * self.size):
            self.reserve(0)
            self.stale = True

    def basis_rows(self) -> list:
        return sorted([self.basis[k] for k in range(self.size)])

    def coefficients(self) -> list:
        """The intercept, then the slopes: the same list until they change.

        They come from the sorted basis without jitter, so they do not depend on the path to it.
        """
        rows: Programme = self.programme
        size: cython.Py_ssize_t = self.size
        row: cython.p_double
        i: cython.Py_ssize_t
        k: cython.Py_ssize_t = 0
        if not self.moved:
            return self.line
        for k, i in enumerate(self.basis_rows()):
            row = self.square + k * (size + 1)
            self.basis_row(i, row)
            row[size] = rows.raw(i)[0] - rows.origin if i >= 0 else 0
        solved: cython.bint = eliminate(self.square, size, size + 1)
        for k in range(size):
            self.scratch[k] = self.square[k * (size + 1) + size] if solved else self.fit[k]
            self.scratch[k] *= rows.inverse_scales[k]
        self.scratch[0] += rows.origin - dot(self.scratch + 1, rows.centres + 1, size - 1)
        self.line, self.moved = [self.scratch[k] + 0.0 for k in range(size)], False
        return self.line

    def diagnose(self) -> np.ndarray:
        """Every row's residual, share and weight, as the three rows of an array."""
        rows: Programme = self.programme
        k: cython.Py_ssize_t
        rows.load_columns()
        n: cython.Py_ssize_t = rows.n_loaded
        result = np.empty((3, n))
        residuals: cython.p_double = doubles(result, 3 * n)
        self.price_all(residuals, residuals + n)
        self.stale = True
        for k in range(self.size):
            if self.basis[k] >= 0:
                residuals[n + self.basis[k]] = -dot(
                    self.gradient, self.inverse + k * self.size, self.size
                )
        memcpy(residuals + 2 * n, rows.columns + (self.size + 1) * n, 8 * n)
        return result
