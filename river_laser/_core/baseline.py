"""A detector's picture of the stable past: mean, long-run variance and the weight of each tail."""

import cython
from cython.cimports.libc.math import ldexp, sqrt
from cython.cimports.libc.string import memset
from cython.cimports.river_laser._core.laser import Laser
from cython.cimports.river_laser._core.records import Past, Spread


def shrink_past(past: cython.pointer[Past], bits: cython.int) -> None:
    past.mean = ldexp(past.mean, -bits)
    past.rise = ldexp(past.rise, -bits)
    past.fall = ldexp(past.fall, -bits)
    past.variance = ldexp(past.variance, -2 * bits)


@cython.cclass
class Baseline(Laser):
    """`tails` holds the sums of squares and of cubes of deviations above, then below, the mean.

    `heritage` is the regime before a large jump. Its noise stands in until there are enough new
    values, so that a quick return is seen too.
    """

    def clear(self) -> None:
        Laser.clear(self)
        memset(self.tails, 0, cython.sizeof(self.tails))
        memset(cython.address(self.past), 0, cython.sizeof(Past))
        self.review_at = 0
        self.centre = 0
        if not self.heritage.experience:
            self.set_exponent(-1000)

    def shrink(self, bits: cython.int) -> None:
        i: cython.int
        Laser.shrink(self, bits)
        shrink_past(cython.address(self.past), bits)
        shrink_past(cython.address(self.heritage), bits)
        for i in range(4):
            self.tails[i] = ldexp(self.tails[i], -(2 + i % 2) * bits)

    def learn(self, values: cython.p_const_double, count: cython.Py_ssize_t) -> cython.int:
        i: cython.Py_ssize_t
        deviation: cython.double
        side: cython.p_double
        self.feed(values, count)
        self.past.count = self.n
        self.past.experience = max(self.past.experience, self.past.count)
        self.past.mean = self.centre + self.offset()
        for i in range(count):
            deviation = values[i] * self.scale - self.past.mean
            side = self.tails + 2 * (deviation < 0)
            side[0] += deviation * deviation
            side[1] += deviation * deviation * abs(deviation)
        if self.n >= self.review_at or self.past.variance == 0:
            self.review()
        return 0

    def review(self) -> None:
        """Refresh the parts of `past` that change slowly."""
        past: cython.pointer[Past] = cython.address(self.past)
        spread: Spread = self.cautious()
        self.review_at = self.n + self.n // 32
        past.variance, past.dof = self.plain_variance(), spread.dof
        duration: cython.double = 1
        excursions: cython.double = 0
        if past.variance > 0:
            duration = max(spread.variance / past.variance, 1.0)
            past.dof = min(spread.dof, 0.3 * self.n / duration)
            excursions = self.n / duration * past.variance
            excursions /= max(self.tail_size(0), self.tail_size(2)) ** 2
        past.sparsity = 1 / (1 + excursions * excursions / 100)
        past.experience = self.n
        if self.n < min(self.heritage.experience, 512):
            past.experience, past.sparsity = self.heritage.experience, self.heritage.sparsity
            past.variance = max(past.variance, self.heritage.variance)
            duration = max(duration, self.heritage.duration / (1 + 3 * past.sparsity))
            past.dof = max(0.3 * self.n / duration, 1.0)
        # A handful of excursions says little about how long the next may last.
        past.duration = duration * (1 + 3 * past.sparsity)
        past.rise = max(self.tail_size(0) - 1.1 * sqrt(past.variance), 0.0)
        past.fall = max(self.tail_size(2) - 1.1 * sqrt(past.variance), 0.0)

    def tail_size(self, side: cython.int) -> cython.double:
        """The typical size of the deviations that make up the variance: 1.6 sd if Gaussian."""
        return self.tails[side + 1] / self.tails[side] if self.tails[side] else 0

    def save(self) -> dict:
        return Laser.save(self) | {
            "tails": self.tails,
            "pasts": (self.past, self.heritage),
            "review_at": self.review_at,
        }

    def restore(self, state: dict) -> cython.int:
        Laser.restore(self, state)
        self.tails, self.review_at = state["tails"], state["review_at"]
        self.past, self.heritage = state["pasts"]
        return 0
