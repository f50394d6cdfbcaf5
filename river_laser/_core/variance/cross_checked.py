"""LASER for an interval, checked by an autoregression while the stream is short.

An early window is too short to see a slow component under noise, or correlation at a long lag, so
it understates the variance. An autoregression detects both from a few hundred values. Batch means
detect still longer dependence, and the fourth moment shows when the variance comes from only a few
values.
"""

from __future__ import annotations

import struct

import cython
from cython.cimports.libc.math import INFINITY, ldexp
from cython.cimports.river_laser._core.common.memory import from_list, require, to_list
from cython.cimports.river_laser._core.variance.autoregression import Autoregression
from cython.cimports.river_laser._core.variance.block_check import MOST_MARKS, checked_by_blocks
from cython.cimports.river_laser._core.variance.laser import Laser
from cython.cimports.river_laser._core.variance.moments import Moments
from cython.cimports.river_laser._core.variance.records import Estimate, Rule

# Before the first count the fit is mostly noise. By the second the window has caught up.
_FIRST_CHECK = cython.declare(cython.longlong, 128)
_LAST_CHECK = cython.declare(cython.longlong, 32768)
# With fewer effective values LASER has seen the dependence, and the fit is near a unit root.
_LEAST_ESS = cython.declare(cython.double, 40)
# The fit's own degrees of freedom are then too few to take at face value.
_LEAST_DOF = cython.declare(cython.double, 3)
_FIRST_STRIDE = cython.declare(cython.longlong, 2)


def _even_counts(n_marks: int, stride: int) -> list:
    return [stride * (i + 1) for i in range(n_marks)]


@cython.final
@cython.cclass
class CrossChecked(Laser):
    """`check` is `None` once it has been dropped.

    `counts` and `totals` mark the running sum about `origin` every `stride` values, if not 0.
    `fourths` sums the fourth powers about `reference`, the mean at the last mark.
    """

    def __init__(self, q: int, phi: float, rule: Rule) -> None:
        Laser.__init__(self, q, phi, rule)
        self.check, self.stride, self.mark_at = Autoregression(), _FIRST_STRIDE, _FIRST_STRIDE

    def __sizeof__(self) -> int:
        return Laser.__sizeof__(self) + self.check.__sizeof__()

    def consume(self, values: cython.p_const_double, count: cython.Py_ssize_t) -> cython.Py_ssize_t:
        if self.stride:
            count = min(count, self.mark_at - self.n)
            if self.n == 0:
                self.origin = self.reference = values[0] * self.scale
        count = Laser.consume(self, values, count)
        if self.stride:
            self.note(values, count)
        if self.check is not None:
            if self.n <= _LAST_CHECK:
                self.check.feed(values, count)
            else:
                with cython.gil:
                    self.check = None
        return count

    def note(self, values: cython.p_const_double, count: cython.Py_ssize_t) -> None:
        fourths: cython.double = self.fourths
        i: cython.Py_ssize_t
        for i in range(count):
            gap: cython.double = values[i] * self.scale - self.reference
            fourths += (gap * gap) * (gap * gap)
        self.fourths = fourths
        if self.n >= self.mark_at:
            self.mark(self.n, self.total + self.n * (self.centre - self.origin))
            self.reference, self.mark_at = self.centre + self.offset(), self.n + self.stride

    def mark(self, count: cython.double, total: cython.double) -> None:
        i: cython.int
        self.counts[self.n_marks], self.totals[self.n_marks] = count, total
        self.n_marks += 1
        if self.n_marks == MOST_MARKS:
            self.n_marks, self.stride = MOST_MARKS // 2, 2 * self.stride
            for i in range(self.n_marks):
                self.counts[i], self.totals[i] = self.counts[2 * i + 1], self.totals[2 * i + 1]

    def shrink(self, bits: cython.int) -> None:
        i: cython.int
        Laser.shrink(self, bits)
        self.origin, self.reference = ldexp(self.origin, -bits), ldexp(self.reference, -bits)
        self.fourths = ldexp(self.fourths, -4 * bits)
        for i in range(self.n_marks):
            self.totals[i] = ldexp(self.totals[i], -bits)

    def contributors(self) -> cython.double:
        """Satterthwaite's effective number of values behind the variance: k for k rare events."""
        squares: cython.double = self.n * self.plain_variance()
        return squares / self.fourths * squares if self.fourths > 0 else INFINITY

    def doubts(self) -> tuple[float, bool]:
        """`contributors`, and whether dependence reaches beyond even the longest blocks."""
        growing: cython.bint = False
        self.widened(self.by_window(), cython.address(growing))
        return self.contributors(), bool(growing)

    def widened(self, own: Estimate, growing: cython.pointer[cython.bint]) -> Estimate:
        if self.n < 2 * _FIRST_CHECK or self.between:
            return own
        return checked_by_blocks(self.counts, self.totals, self.n_marks, own, growing)

    def bias_corrected(self) -> Estimate:
        growing: cython.bint = False
        found: Estimate = self.widened(self.by_window(), cython.address(growing))
        return Estimate(found.variance, min(found.dof, max(self.contributors() - 1, _LEAST_DOF)))

    def by_window(self) -> Estimate:
        own: Estimate = Laser.bias_corrected(self)
        if self.check is None or self.n < _FIRST_CHECK or self.between:
            return own
        if not self.n * self.plain_variance() > _LEAST_ESS * own.variance:
            return own
        other: Estimate = self.check.bias_corrected()
        variance: cython.double = ldexp(other.variance, 2 * (self.check.exponent - self.exponent))
        if not variance > own.variance:
            return own
        return Estimate(variance, min(own.dof, max(other.dof, _LEAST_DOF)))

    def append(self, later: Moments) -> cython.int:
        other = cython.cast(CrossChecked, later).check if type(later) is CrossChecked else None
        if self.check is None or other is None or self.n + later.n > _LAST_CHECK:
            self.check = None
        else:
            self.check = self.check.merged(other)
        if type(later) is CrossChecked:
            self.append_marks(cython.cast(CrossChecked, later))
        return Laser.append(self, later)

    def append_marks(self, later: CrossChecked) -> None:
        """Append the later stream's marks, keeping only those at least a stride apart."""
        total: cython.double = self.total + self.n * (self.centre - self.origin)
        i: cython.int
        self.fourths += later.fourths
        for i in range(later.n_marks if self.stride else 0):
            count: cython.double = self.n + later.counts[i]
            if not self.n_marks or count - self.counts[self.n_marks - 1] >= self.stride:
                shift: cython.double = later.counts[i] * (later.origin - self.origin)
                self.mark(count, total + later.totals[i] + shift)
        self.mark_at = self.n + later.n + self.stride

    def save(self) -> dict:
        counts: list = to_list(self.counts, self.n_marks)
        # Only a merge makes the marks uneven, and a stopping rule saves many of these.
        even: cython.bint = counts == _even_counts(self.n_marks, self.stride)
        marks = {
            "stride": self.stride,
            "mark_at": self.mark_at,
            "counts": None if even else counts,
            "totals": struct.pack(f"<{self.n_marks}d", *to_list(self.totals, self.n_marks)),
            "moments": [self.origin, self.reference, self.fourths],
        }
        check = None if self.check is None else self.check.save()
        return Laser.save(self) | {"check": check, "marks": marks}

    def restore(self, state: dict) -> cython.int:
        check = None
        if state["check"] is not None:
            check = Autoregression()
            cython.cast(Autoregression, check).restore(state["check"])
        self.check = check
        marks: dict = state["marks"]
        totals: list = [total for (total,) in struct.iter_unpack("<d", marks["totals"])]
        require(len(totals) < MOST_MARKS and 0 <= marks["stride"] < 1 << 60)
        require(not marks["stride"] or marks["mark_at"] > state["n"])
        self.n_marks, self.stride, self.mark_at = len(totals), marks["stride"], marks["mark_at"]
        counts: list = marks["counts"] or _even_counts(self.n_marks, self.stride)
        from_list(self.counts, self.n_marks, counts)
        from_list(self.totals, self.n_marks, totals)
        self.origin, self.reference, self.fourths = marks["moments"]
        return Laser.restore(self, state)
