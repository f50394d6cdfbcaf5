"""A detector's summary of the stable past: mean, long-run variance and the weight of each tail."""

import cython
from cython.cimports.libc.math import fabs, ldexp, sqrt
from cython.cimports.libc.string import memset
from cython.cimports.river_laser._core.common.pair import (
    both,
    half,
    pair,
    plus,
    positive_part,
    times,
)
from cython.cimports.river_laser._core.drift.records import Past
from cython.cimports.river_laser._core.variance.laser import Laser
from cython.cimports.river_laser._core.variance.records import Estimate, Rule

# The slowly changing statistics are refreshed each time the count has grown by 1 / this.
_REVIEW_PARTS = cython.declare(cython.longlong, 32)
# Each correlation time of data adds at most this many degrees of freedom.
_DOF_PER_TIME = cython.declare(cython.double, 0.3)
# When the variance comes from this many independent excursions, `sparsity` is a half.
_FEW_EXCURSIONS = cython.declare(cython.double, 10)
# How many correlation times longer the next excursion may last, when few have been seen.
_SPARSE_TIMES = cython.declare(cython.double, 3)
# The previous regime's noise estimate is used until the new regime has this many values.
_INHERIT_UNTIL = cython.declare(cython.double, 512)
# Deviations of up to this many standard deviations do not count as part of a tail.
_BULK = cython.declare(cython.double, 1.1)


def shrink_past(past: cython.pointer[Past], bits: cython.int) -> None:
    past.mean = ldexp(past.mean, -bits)
    past.upper_tail = ldexp(past.upper_tail, -bits)
    past.lower_tail = ldexp(past.lower_tail, -bits)
    past.variance = ldexp(past.variance, -2 * bits)


@cython.final
@cython.cclass
class Baseline:
    """`tails` holds the sums of squares and of cubes of deviations above, then below, the mean.

    `previous` is the regime before a large jump. Its noise estimate is used until there are enough
    new values, so that a quick return to the old level is detected too.
    """

    def __init__(self, rule: Rule) -> None:
        self.laser = Laser(1, 2, rule)

    def __sizeof__(self) -> int:
        return type(self).__basicsize__ + self.laser.__sizeof__()

    def clear(self) -> None:
        self.laser.clear()
        memset(self.tails, 0, cython.sizeof(self.tails))
        memset(cython.address(self.past), 0, cython.sizeof(Past))
        self.review_at = 0
        self.laser.centre = 0
        if not self.previous.noise_count:
            self.laser.set_exponent(-1000)

    def make_room(self, values: cython.p_const_double, count: cython.Py_ssize_t) -> cython.int:
        """Grow the unit to hold these values, and return by how many bits."""
        bits: cython.int = -self.laser.exponent
        i: cython.Py_ssize_t
        for i in range(count):
            if fabs(values[i]) > self.laser.limit:
                self.laser.make_room(values[i])
        bits += self.laser.exponent
        if bits:
            shrink_past(cython.address(self.past), bits)
            shrink_past(cython.address(self.previous), bits)
            for i in range(4):
                self.tails[i] = ldexp(self.tails[i], -(2 + i % 2) * bits)
        return bits

    def learn(self, values: cython.p_const_double, count: cython.Py_ssize_t) -> cython.int:
        i: cython.Py_ssize_t
        deviation: cython.double
        sides: pair
        self.make_room(values, count)
        self.laser.feed(values, count)
        self.past.count = self.laser.n
        self.past.noise_count = max(self.past.noise_count, self.past.count)
        self.past.mean = self.laser.centre + self.laser.offset()
        squares: pair = both(self.tails[0], self.tails[2])
        cubes: pair = both(self.tails[1], self.tails[3])
        for i in range(count):
            deviation = values[i] * self.laser.scale - self.past.mean
            sides = positive_part(both(deviation, -deviation))
            squares = plus(squares, times(sides, sides))
            cubes = plus(cubes, times(times(sides, sides), sides))
        for i in range(2):
            self.tails[2 * i], self.tails[2 * i + 1] = half(squares, i), half(cubes, i)
        if self.laser.n >= self.review_at or self.past.variance == 0:
            self.review()
        return 0

    def review(self) -> None:
        """Refresh the parts of `past` that change slowly."""
        past: cython.pointer[Past] = cython.address(self.past)
        estimate: Estimate = self.laser.bias_corrected()
        self.review_at = self.laser.n + self.laser.n // _REVIEW_PARTS
        past.variance, past.dof = self.laser.plain_variance(), estimate.dof
        correlation_time: cython.double = 1
        excursions: cython.double = 0
        inherited: cython.double
        if past.variance > 0:
            correlation_time = max(estimate.variance / past.variance, 1.0)
            past.dof = min(estimate.dof, _DOF_PER_TIME * self.laser.n / correlation_time)
            excursions = self.laser.n / correlation_time * past.variance
            excursions /= max(self.tail_size(0), self.tail_size(2)) ** 2
        past.sparsity = 1 / (1 + excursions * excursions / _FEW_EXCURSIONS**2)
        past.noise_count = self.laser.n
        if self.laser.n < min(self.previous.noise_count, _INHERIT_UNTIL):
            past.noise_count, past.sparsity = self.previous.noise_count, self.previous.sparsity
            past.variance = max(past.variance, self.previous.variance)
            inherited = self.previous.correlation_time / (1 + _SPARSE_TIMES * past.sparsity)
            correlation_time = max(correlation_time, inherited)
            past.dof = max(_DOF_PER_TIME * self.laser.n / correlation_time, 1.0)
        # A handful of excursions says little about how long the next may last.
        past.correlation_time = correlation_time * (1 + _SPARSE_TIMES * past.sparsity)
        past.upper_tail = max(self.tail_size(0) - _BULK * sqrt(past.variance), 0.0)
        past.lower_tail = max(self.tail_size(2) - _BULK * sqrt(past.variance), 0.0)

    def tail_size(self, side: cython.int) -> cython.double:
        """The typical size of the deviations behind the variance: 1.6 sigma for Gaussian noise."""
        return self.tails[side + 1] / self.tails[side] if self.tails[side] else 0

    def save(self) -> dict:
        return {
            "laser": self.laser.save(),
            "tails": self.tails,
            "past": self.past,
            "previous": self.previous,
            "review_at": self.review_at,
        }

    def restore(self, state: dict) -> cython.int:
        self.laser = Laser.__new__(Laser)
        self.laser.restore(state["laser"])
        self.tails, self.review_at = state["tails"], state["review_at"]
        self.past, self.previous = state["past"], state["previous"]
        return 0
