"""A long-run variance that a shift in the mean barely moves.

After a warm-up on the raw values, LASER is fed (x[i] - x[i - lag]) / sqrt(2), which has the same
autocovariances at short lags. The automatic selector would let the window grow past `lag`, and the
estimate would collapse. So the span from the warm-up instead grows with the cube root of the count,
and `lag` stays four spans long.
"""

import cython
from cython.cimports.libc.float import DBL_MAX
from cython.cimports.libc.math import cbrt, sqrt
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memmove
from cython.cimports.river_laser._core.common.memory import from_list, require, resized, to_list
from cython.cimports.river_laser._core.variance.laser import Laser
from cython.cimports.river_laser._core.variance.records import ADAPTIVE, CUBE_ROOT, MAIN, Rule

# The lag is this many spans, so that no window holds both ends of a difference.
_LAG_IN_SPANS = cython.declare(cython.longlong, 4)
# The span after the warm-up is at least this many of its correlation times.
_SPAN_IN_TIMES = cython.declare(cython.double, 2)
# Each step of the lag's growth uses an old value twice, so the steps are this far apart.
_GROWTH_GAP = cython.declare(cython.longlong, 8)


@cython.cclass
class Differences:
    """`lag` is 0 during the warm-up."""

    def __init__(self, rule: Rule) -> None:
        rule.slide_limit = 0
        self.laser = Laser(1, 1, rule)

    def __dealloc__(self) -> None:
        free(self.history)

    def __sizeof__(self) -> int:
        return type(self).__basicsize__ + self.laser.__sizeof__() + 8 * self.room

    def clear(self) -> None:
        self.laser.clear()
        self.laser.rule.kind, self.laser.rule.size = ADAPTIVE, 0
        self.laser.set_exponent(-1000)
        self.laser.known_mean = False
        self.lag = self.stored = 0

    def learn(self, value: cython.double) -> cython.int:
        if self.stored == self.room:
            self.trim()
        self.history[self.stored] = value
        self.stored += 1
        if self.lag:
            value = value * sqrt(0.5) - self.history[self.stored - 1 - self.lag] * sqrt(0.5)
            value = min(max(value, -DBL_MAX), DBL_MAX)
            self.lag += (
                self.laser.n % _GROWTH_GAP == 0
                and self.lag < _LAG_IN_SPANS * self.laser.plans[MAIN].target
            )
        self.laser.feed(cython.address(value), 1)
        return 0

    def trim(self) -> cython.int:
        """Drop the values beyond `lag`, and leave as much room as is in use."""
        if self.lag:
            memmove(self.history, self.history + self.stored - self.lag, 8 * self.lag)
            self.stored = self.lag
        self.history = resized(self.history, 2 * self.stored + 64)
        self.room = 2 * self.stored + 64
        return 0

    def end_warm_up(self) -> None:
        variance: cython.double = self.laser.plain_variance()
        span: cython.double = self.laser.plans[MAIN].target
        if variance > 0:
            span = max(span, _SPAN_IN_TIMES * self.laser.bias_corrected().variance / variance)
        span = min(span, self.laser.n / (1.0 * _LAG_IN_SPANS))
        self.laser.rule.kind, self.laser.rule.size = CUBE_ROOT, span / cbrt(self.laser.n)
        self.lag = cython.cast(cython.Py_ssize_t, _LAG_IN_SPANS * span)
        # The centred warm-up and the differences form one stream, of mean zero.
        self.laser.move_centre(self.laser.offset())
        self.laser.centre, self.laser.known_mean = 0, True
        self.laser.event_at = self.laser.select_at = 0

    def save(self) -> dict:
        kept: cython.Py_ssize_t = self.lag or self.stored
        history = to_list(self.history + self.stored - kept, kept)
        return {"laser": self.laser.save(), "lag": self.lag, "history": history}

    def restore(self, state: dict) -> cython.int:
        self.laser = Laser.__new__(Laser)
        self.laser.restore(state["laser"])
        self.history = resized(self.history, len(state["history"]))
        self.stored = self.room = len(state["history"])
        self.lag = state["lag"]
        require(0 <= self.lag <= self.stored)
        return from_list(self.history, self.stored, state["history"])
