"""LASER for an interval, checked by an autoregression while the stream is short.

A young window cannot see a slow component under noise, or an echo at a long lag, and then takes
the values for more independent than they are. An autoregression sees both from a few hundred.
"""

from __future__ import annotations

import cython
from cython.cimports.libc.math import ldexp
from cython.cimports.river_laser._core.variance.autoregression import Autoregression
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


@cython.final
@cython.cclass
class CrossChecked(Laser):
    """`check` is `None` once it has been dropped."""

    def __init__(self, q: int, phi: float, rule: Rule) -> None:
        Laser.__init__(self, q, phi, rule)
        self.check = Autoregression()

    def __sizeof__(self) -> int:
        return Laser.__sizeof__(self) + self.check.__sizeof__()

    def consume(self, values: cython.p_const_double, count: cython.Py_ssize_t) -> cython.Py_ssize_t:
        count = Laser.consume(self, values, count)
        if self.check is not None:
            if self.n <= _LAST_CHECK:
                self.check.feed(values, count)
            else:
                with cython.gil:
                    self.check = None
        return count

    def bias_corrected(self) -> Estimate:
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
        return Laser.append(self, later)

    def save(self) -> dict:
        return Laser.save(self) | {"check": None if self.check is None else self.check.save()}

    def restore(self, state: dict) -> cython.int:
        check = None
        if state["check"] is not None:
            check = Autoregression()
            cython.cast(Autoregression, check).restore(state["check"])
        self.check = check
        return Laser.restore(self, state)
