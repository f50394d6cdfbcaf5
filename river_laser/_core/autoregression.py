"""An autoregressive long-run variance: of the stream, its pair means, their pair means, ..."""

from __future__ import annotations

import cython
from cython.cimports.libc.math import fabs, ldexp, log
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memset
from cython.cimports.river_laser._core.lags import restate, settle
from cython.cimports.river_laser._core.levinson import fit
from cython.cimports.river_laser._core.moments import Moments
from cython.cimports.river_laser._core.records import MAX_LAG, RUN, Lags, Spread
from cython.cimports.river_laser._core.stream import from_list, resized, to_list

_LEVEL_SIZE = cython.declare(cython.Py_ssize_t, cython.sizeof(Lags) // 8)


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
        waiting: cython.int = cython.cast(cython.int, self.levels.waiting)
        queue: cython.p_double = self.levels.values + MAX_LAG + waiting
        total: cython.double = self.total
        squares: cython.double = self.squares
        scale: cython.double = self.scale
        centre: cython.double = self.centre
        limit: cython.double = self.limit
        value: cython.double
        i: cython.Py_ssize_t = 0
        count = min(count, RUN - waiting)
        while i < count and fabs(values[i]) <= limit:
            queue[i] = value = values[i] * scale - centre
            total += value
            squares += value * value
            i += 1
        self.total, self.squares = total, squares
        self.n += i
        self.levels.waiting += i
        level: cython.int = 0
        while self.levels[level].waiting == RUN:
            self.grow(level + 2)
            settle(self.levels + level, self.levels + level + 1)
            level += 1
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

    def estimate(self) -> Spread:
        """The fit of the finest level that agrees with all coarser ones."""
        fits = cython.declare(Spread[64])
        counts = cython.declare(cython.double[64])
        copies = cython.declare(Lags[2])
        lags: cython.pointer[Lags]
        above: cython.pointer[Lags]
        count: cython.int = 0
        copies[0] = self.levels[0]
        while True:
            lags, above = copies + count % 2, copies + 1 - count % 2
            if count + 1 < self.height:
                above[0] = self.levels[count + 1]
            else:
                memset(above, 0, 8 * _LEVEL_SIZE)
            settle(lags, above)
            if count and lags.pairs[0] < 128:
                break
            fits[count], counts[count] = fit(lags), lags.pairs[0]
            fits[count].variance = ldexp(fits[count].variance, count)
            count += 1

        fine: cython.int = 0
        coarse: cython.int = 1
        gap: cython.double
        while coarse < count:
            gap = log(fits[coarse].variance / fits[fine].variance)
            # 3.5 standard errors, widened because too low an order looks surer than it is.
            if gap * gap <= 12 * (2 / fits[coarse].dof + 10 / counts[coarse]):
                coarse += 1
            else:
                fine, coarse = fine + 1, fine + 2
        return fits[fine]

    def quadratic_form(self) -> cython.double:
        return self.estimate().variance if self.n > 1 else 0

    def cautious(self) -> Spread:
        spread: Spread = self.estimate()
        variance: cython.double = max(spread.variance, self.plain_variance() / self.n)
        # Choosing an order and a level adds error that the fit does not see.
        dof: cython.double = max(spread.dof / 2, 1.0)
        return Spread(variance * (dof + 1) / dof, dof)

    def append(self, later: Moments) -> cython.int:
        """Add the sums, and carry on with the later stream's latest values."""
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
        levels = to_list(cython.cast(cython.p_double, self.levels), self.height * _LEVEL_SIZE)
        return Moments.save(self) | {"levels": levels, "recentre_at": self.recentre_at}

    def restore(self, state: dict) -> cython.int:
        self.height, self.recentre_at = 0, state["recentre_at"]
        self.grow(max(len(state["levels"]) // _LEVEL_SIZE, 1))
        numbers: cython.p_double = cython.cast(cython.p_double, self.levels)
        from_list(numbers, self.height * _LEVEL_SIZE, state["levels"])
        return Moments.restore(self, state)
