"""A long-run variance that a shift in the mean barely moves.

After a warm-up on the raw values, LASER is fed (x[i] - x[i - lag]) / sqrt(2), which has the same
autocovariances at short lags. Left to the automatic selector, the window would grow past `lag` and
the estimate would collapse. So the warm-up's span is scaled by the cube root of the count, and
`lag` stays four spans long.
"""

import cython
from cython.cimports.libc.float import DBL_MAX
from cython.cimports.libc.math import cbrt, sqrt
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memmove
from cython.cimports.river_laser._core.laser import Laser
from cython.cimports.river_laser._core.records import MAIN
from cython.cimports.river_laser._core.stream import from_list, resized, to_list


@cython.cclass
class Differences(Laser):
    """`lag` is 0 during the warm-up."""

    def __dealloc__(self) -> None:
        free(self.history)

    def __sizeof__(self) -> int:
        return Laser.__sizeof__(self) + 8 * self.room

    def clear(self) -> None:
        Laser.clear(self)
        self.set_exponent(-1000)
        self.known_mean = False
        self.lag = self.stored = 0

    def learn(self, value: cython.double) -> cython.int:
        if self.stored == self.room:
            self.trim()
        self.history[self.stored] = value
        self.stored += 1
        if self.lag:
            value = value * sqrt(0.5) - self.history[self.stored - 1 - self.lag] * sqrt(0.5)
            value = min(max(value, -DBL_MAX), DBL_MAX)
            # Each step of growth uses an old value twice, so the steps are spaced out.
            self.lag += self.n & 7 == 0 and self.lag < 4 * self.plans[MAIN].target
        self.feed(cython.address(value), 1)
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
        variance: cython.double = self.plain_variance()
        span: cython.double = self.plans[MAIN].target
        if variance > 0:
            span = max(span, 2 * self.cautious().variance / variance)
        span = min(span, self.n / 4.0)
        self.span_factor = span / cbrt(self.n)
        self.lag = cython.cast(cython.Py_ssize_t, 4 * span)
        # The centred warm-up and the differences form one stream, of mean zero.
        self.move_centre(self.offset())
        self.centre, self.known_mean = 0, True
        self.event_at = self.select_at = 0

    def select(self) -> None:
        if not self.lag:
            Laser.select(self)
            return
        span: cython.double = self.span_factor * cbrt(self.n)
        self.widen(MAIN, span * (1 + 1e-9), span * self.rule.taper_factor / self.rule.span_factor)
        self.select_at = self.checkpoint_at

    def save(self) -> dict:
        kept: cython.Py_ssize_t = self.lag or self.stored
        return Laser.save(self) | {
            "lag": self.lag,
            "span_factor": self.span_factor,
            "history": to_list(self.history + self.stored - kept, kept),
        }

    def restore(self, state: dict) -> cython.int:
        self.lag, self.span_factor = state["lag"], state["span_factor"]
        self.history = resized(self.history, len(state["history"]))
        self.stored = self.room = len(state["history"])
        from_list(self.history, self.stored, state["history"])
        return Laser.restore(self, state)
