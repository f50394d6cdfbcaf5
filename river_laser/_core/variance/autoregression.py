"""An autoregressive long-run variance: of the stream, its pair means, their pair means, ..."""

from __future__ import annotations

import cython
from cython.cimports.libc.math import ldexp, log
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memset
from cython.cimports.river_laser._core.common.fused import prefetch
from cython.cimports.river_laser._core.common.memory import require, resized
from cython.cimports.river_laser._core.common.vectors import centred
from cython.cimports.river_laser._core.variance.correction import inflated
from cython.cimports.river_laser._core.variance.lags import restate, settle
from cython.cimports.river_laser._core.variance.levinson import fit
from cython.cimports.river_laser._core.variance.moments import Moments
from cython.cimports.river_laser._core.variance.records import MAX_LAG, RUN, Estimate, Lags

_LEVEL_SIZE = cython.declare(cython.Py_ssize_t, cython.sizeof(Lags) // 8)

# A level with fewer values is too noisy to consult.
_LEAST_LEVEL = cython.declare(cython.double, 128)
# Two levels agree within this squared z-score, about 3.5 standard errors.
_AGREEMENT = cython.declare(cython.double, 12)
# This divided by the count is added to a log estimate's variance, which a low order understates.
_SLACK = cython.declare(cython.double, 10)
# Choosing an order and a level adds error that the fit does not see.
_DOF_SHARE = cython.declare(cython.double, 0.5)


@cython.cclass
class Autoregression(Moments):
    """Level k holds the means of 2**k values. The top level has summed nothing yet."""

    def __init__(self) -> None:
        self.grow(1)

    def __dealloc__(self) -> None:
        free(self.levels)

    def __sizeof__(self) -> int:
        return type(self).__basicsize__ + 8 * _LEVEL_SIZE * self.height

    def grow(self, height: cython.int) -> cython.int:
        numbers: cython.p_double = cython.cast(cython.p_double, self.levels)
        if height > self.height:
            self.levels = cython.cast(cython.pointer[Lags], resized(numbers, height * _LEVEL_SIZE))
            memset(self.levels + self.height, 0, 8 * _LEVEL_SIZE * (height - self.height))
            self.height = height
        return 0

    def consume(self, values: cython.p_const_double, count: cython.Py_ssize_t) -> cython.Py_ssize_t:
        if self.n == 0:
            self.centre = values[0] * self.scale
        waiting: cython.int = self.levels.waiting
        queue: cython.p_double = self.levels.values + MAX_LAG + waiting
        i: cython.Py_ssize_t = 1
        j: cython.Py_ssize_t
        if count == 1:
            queue[0] = values[0] * self.scale - self.centre
        else:
            count = min(count, RUN - waiting)
            i = centred(queue, values, count, self.scale, self.centre, self.limit)
            for j in range(i // 8):
                prefetch(values + 8 * j + 2 * RUN)
        # A full run takes these from its level's sums instead.
        for j in range(i if waiting + i < RUN else 0):
            self.total += queue[j]
            self.squares += queue[j] * queue[j]
        self.n += i
        self.levels.waiting += i
        level: cython.int = 0
        while self.levels[level].waiting == RUN:
            self.grow(level + 2)
            settle(self.levels + level, self.levels + level + 1)
            level += 1
        if level:
            self.total, self.squares = self.levels.linear[0] / 2, self.levels.products[0]
        if level and self.n >= self.recentre_at:
            self.recentre_at = self.n + self.n // 8
            self.recentre()
        return i

    def shrink(self, bits: cython.int) -> None:
        level: cython.int
        Moments.shrink(self, bits)
        for level in range(self.height):
            restate(self.levels + level, 0, bits)

    def move_centre(self, step: cython.double) -> None:
        level: cython.int
        Moments.move_centre(self, step)
        for level in range(self.height):
            restate(self.levels + level, step, 0)

    def estimate(self) -> Estimate:
        """The fit of the finest level that agrees with all coarser ones."""
        fits = cython.declare(Estimate[64])
        counts = cython.declare(cython.double[64])
        copies = cython.declare(Lags[2])
        lags: cython.pointer[Lags]
        above: cython.pointer[Lags]
        count: cython.int = 0
        copies[0] = self.levels[0]
        while count < 64:
            lags, above = copies + count % 2, copies + 1 - count % 2
            if count + 1 < self.height:
                above[0] = self.levels[count + 1]
            else:
                memset(above, 0, 8 * _LEVEL_SIZE)
            settle(lags, above)
            if count and lags.pairs[0] < _LEAST_LEVEL:
                break
            fits[count], counts[count] = fit(lags), lags.pairs[0]
            fits[count].variance = ldexp(fits[count].variance, count)
            count += 1

        fine: cython.int = 0
        coarse: cython.int = 1
        gap: cython.double
        while coarse < count:
            gap = log(fits[coarse].variance / fits[fine].variance)
            if gap * gap <= _AGREEMENT * (2 / fits[coarse].dof + _SLACK / counts[coarse]):
                coarse += 1
            else:
                fine, coarse = fine + 1, fine + 2
        return fits[fine]

    def quadratic_form(self) -> cython.double:
        return self.estimate().variance if self.n > 1 else 0

    def bias_corrected(self) -> Estimate:
        estimate: Estimate = self.estimate()
        variance: cython.double = max(estimate.variance, self.plain_variance() / self.n)
        return inflated(variance, max(estimate.dof * _DOF_SHARE, 1.0))

    def append(self, later: Moments) -> cython.int:
        """Add the sums, and continue from the later stream's latest values."""
        other: Autoregression = cython.cast(Autoregression, later, typecheck=True)
        earlier = cython.declare(Lags)
        level: cython.int = 0
        i: cython.int
        while level < self.height:
            if self.levels[level].waiting > 1:
                self.grow(level + 2)
            settle(
                self.levels + level,
                self.levels + level + 1 if level + 1 < self.height else cython.NULL,
            )
            level += 1
        self.grow(other.height)
        for level in range(other.height):
            earlier, self.levels[level] = self.levels[level], other.levels[level]
            for i in range(MAX_LAG + 1):
                self.levels[level].products[i] += earlier.products[i]
                self.levels[level].linear[i] += earlier.linear[i]
                self.levels[level].pairs[i] += earlier.pairs[i]
        return Moments.append(self, later)

    def save(self) -> dict:
        levels = [self.levels[level] for level in range(self.height)]
        return Moments.save(self) | {"levels": levels, "recentre_at": self.recentre_at}

    def restore(self, state: dict) -> cython.int:
        level: cython.int
        lags: cython.pointer[Lags]
        require(1 <= len(state["levels"]) < 64)
        self.height, self.recentre_at = 0, state["recentre_at"]
        self.grow(len(state["levels"]))
        for level in range(self.height):
            lags = self.levels + level
            lags[0] = state["levels"][level]
            require(0 <= lags.known <= MAX_LAG and 0 <= lags.waiting < RUN and lags.pairs[0] >= 0)
            # The levels above the first are filled half a run at a time.
            require(level == 0 or lags.waiting % (RUN // 2) == 0)
        return Moments.restore(self, state)
