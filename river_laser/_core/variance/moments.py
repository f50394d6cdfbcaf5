"""What all long-run variance estimators share: centring, reading out and merging."""

from __future__ import annotations

import copy

import cython
from cython.cimports.libc.math import INFINITY, ldexp, sqrt
from cython.cimports.river_laser._core.common.stream import Stream
from cython.cimports.river_laser._core.variance.correction import resolved
from cython.cimports.river_laser._core.variance.records import Estimate

# The centre follows once the squared gap to the mean is this share of the variance.
_WANDER = cython.declare(cython.double, 0.01)


@cython.cclass
class Moments(Stream):
    """Keeps the sum and the sum of squares about `centre`, which follows the running mean.

    If pooled chains disagree, `between` is the variance of their total that this implies.
    """

    def fix_mean(self, mean: cython.double) -> None:
        self.known_mean = True
        self.make_room(mean)
        self.centre = mean * self.scale

    def shrink(self, bits: cython.int) -> None:
        self.centre = ldexp(self.centre, -bits)
        self.total = ldexp(self.total, -bits)
        self.squares = ldexp(self.squares, -2 * bits)
        self.between = ldexp(self.between, -2 * bits)

    def move_centre(self, step: cython.double) -> None:
        """Convert all sums to be centred on `centre + step`."""
        self.centre += step
        self.squares += step * (step * self.n - 2 * self.total)
        self.total -= step * self.n

    def recentre(self) -> None:
        """Move to the mean if it has wandered far enough for the sums to start cancelling."""
        offset: cython.double = self.offset()
        if offset * offset > _WANDER * self.plain_variance():
            self.move_centre((self.centre + offset) - self.centre)

    def offset(self) -> cython.double:
        """The mean that deviations are taken from, minus the centre."""
        return 0 if self.known_mean or self.n == 0 else self.total / self.n

    def plain_variance(self) -> cython.double:
        offset: cython.double = self.offset()
        return max(self.squares / self.n - offset * offset, 0.0) if self.n else 0

    def quadratic_form(self) -> cython.double:
        """The estimate before any adjustment."""
        return self.plain_variance()

    def long_run_variance(self) -> cython.double:
        variance: cython.double = self.plain_variance()
        return max(self.quadratic_form(), max(variance, self.between) / self.n) if variance else 0

    def resolved_variance(self) -> cython.double:
        """The estimate with a floor, for use as a divisor.

        Negative correlation can make it tiny.
        """
        return resolved(self.plain_variance(), self.long_run_variance(), self.n)

    def bias_corrected(self) -> Estimate:
        """The estimate corrected for its downward bias, and its degrees of freedom."""
        return Estimate(self.long_run_variance(), max(self.n - 1, 1))

    def get(self) -> float:
        return ldexp(self.long_run_variance(), 2 * self.exponent)

    def raw(self) -> float:
        return ldexp(self.quadratic_form(), 2 * self.exponent)

    def mean(self) -> float:
        return ldexp(self.centre + self.total / self.n, self.exponent) if self.n else 0.0

    def size(self) -> float:
        """How many values the mean is taken over."""
        return self.n

    def spread(self) -> float:
        """The plain standard deviation."""
        return ldexp(sqrt(self.plain_variance()), self.exponent)

    def standard_error(self) -> float:
        return ldexp(sqrt(self.resolved_variance() / self.n), self.exponent) if self.n else 0.0

    def effective_size(self) -> float:
        variance: cython.double = self.resolved_variance()
        return self.n * (self.plain_variance() / variance) if variance > 0 else float(self.n)

    def error_bar(self) -> tuple[float, float]:
        """The bias-corrected standard error and its degrees of freedom."""
        if self.n < 2:
            return INFINITY, 1.0
        estimate: Estimate = self.bias_corrected()
        if self.between > estimate.variance * self.n:
            estimate = Estimate(self.between / self.n, self.between_dof)
        return ldexp(sqrt(estimate.variance / self.n), self.exponent), estimate.dof

    def disagree(self, error: float, dof: float) -> None:
        """Raise the mean's standard error to `error`, which comes from pooled chains' means."""
        between: cython.double = (error * self.scale * self.n) ** 2
        if between > self.between:
            self.between, self.between_dof = between, dof

    def append(self, later: Moments) -> cython.int:
        """Add the sums of `later`, which has this unit and this centre."""
        self.n += later.n
        self.total += later.total
        self.squares += later.squares
        self.between += later.between
        self.between_dof += later.between_dof
        return 0

    def merged(self, other: Moments) -> Moments:
        """The state after this stream and then `other`, without the pairs across the cut."""
        first: Moments = copy.copy(self if self.n else other)
        later: Moments = copy.copy(other)
        if self.n and other.n:
            first.make_room(ldexp(0.5, later.exponent))
            later.make_room(ldexp(0.5, first.exponent))
            centre: cython.double = first.centre + (later.centre - first.centre) * (
                later.n / cython.cast(cython.double, first.n + later.n)
            )
            first.move_centre(centre - first.centre)
            later.move_centre(centre - later.centre)
            first.append(later)
        first.n_missing = self.n_missing + other.n_missing
        return first

    def save(self) -> dict:
        pooled = {"between": self.between, "between_dof": self.between_dof} if self.between else {}
        return (
            Stream.save(self)
            | pooled
            | {
                "centre": self.centre,
                "total": self.total,
                "squares": self.squares,
                "known_mean": self.known_mean,
            }
        )

    def restore(self, state: dict) -> cython.int:
        self.centre, self.total, self.squares = state["centre"], state["total"], state["squares"]
        self.known_mean = state["known_mean"]
        self.between, self.between_dof = state.get("between", 0), state.get("between_dof", 0)
        return Stream.restore(self, state)
