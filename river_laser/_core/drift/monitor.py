"""What the change detectors share: the way from the stream to them, and what follows an alarm."""

from __future__ import annotations

import copy

import cython
from cython.cimports.libc.math import NAN, fabs, isfinite, isnan, sqrt
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memset
from cython.cimports.river_laser._core.common.memory import require, resized
from cython.cimports.river_laser._core.common.stream import Stream
from cython.cimports.river_laser._core.drift.records import Screen, Trend
from cython.cimports.river_laser._core.drift.screen import (
    is_sound,
    offer_value,
    open_screen,
    passes,
    pop_value,
)
from cython.cimports.river_laser._core.season.profile import Season

from river_laser._core.drift.screen import OPENING

# A residual moves the trend as if it were at most this many typical ones,
_TREND_REACH = cython.declare(cython.double, 8)
# which is a mean over about this many.
_TREND_MEMORY = cython.declare(cython.double, 100)
# Before differences are taken, values are shrunk by this, so that none overflows.
_HEADROOM = cython.declare(cython.double, 1.0 / 64)


@cython.cclass
class Monitor(Stream):
    """Watches for shifts up (`direction` 1), down (-1) or both (0). Subclasses choose the unit.

    A value loses its season and passes a screen. With a trend, or to watch the spread, it is then
    turned into a residual, which passes a second screen. `observe` gets what comes out, maybe a few
    values late, with its index in the stream in `position`.
    """

    def __cinit__(self) -> None:
        self.set_exponent(1000)
        self.change_point, self.plain, self.opening = -1, True, OPENING
        open_screen(self.screens, self.opening)
        open_screen(self.screens + 1, self.opening)

    def __dealloc__(self) -> None:
        free(self.alarms)

    def prepare(self, periods: list, sloping: bool, watches_spread: bool) -> None:
        """Set what is taken out of the stream. `periods` rise in length."""
        self.sloping, self.watches_spread = sloping, watches_spread
        self.plain = not (periods or sloping or watches_spread)
        for period in periods:
            self.season = Season(period, sloping, self.season)

    def restart(self) -> cython.int:
        """Forget the past."""
        raise NotImplementedError

    def keeps_new_level(self) -> cython.bint:
        """Whether `restart` keeps the values since the change, so that the screens must go on."""
        return False

    def restarts_freely(self) -> cython.bint:
        """Whether `restart` may be called without a change having been found."""
        return True

    def observe(self, value: cython.double) -> cython.int:
        raise NotImplementedError

    def start_afresh(self) -> cython.int:
        self.drift = False
        if self.sloping:
            # The slope may be what changed, and residuals from the old line are void.
            memset(cython.address(self.trend), 0, cython.sizeof(Trend))
            self.screens[1].count = self.n_latest = 0
        if not self.keeps_new_level():
            open_screen(self.screens, self.opening)
            open_screen(self.screens + 1, self.opening)
        return self.restart()

    def detrended(self, value: cython.double, position: cython.double) -> cython.double:
        """The recursive residual: on a straight line in white noise, these are white noise too."""
        trend: cython.pointer[Trend] = cython.address(self.trend)
        gap: cython.double = position - trend.mean_position
        residual: cython.double = value - trend.mean - trend.slope * gap
        result: cython.double = NAN
        reach: cython.double
        if trend.count >= 2:
            result = residual / sqrt(1 + 1 / trend.count + gap * gap / trend.position_squares)
            reach = _TREND_REACH * trend.typical
            if trend.count > self.opening and 0 < reach < fabs(result):
                residual *= reach / fabs(result)
            else:
                reach = fabs(result)
            trend.typical += (reach - trend.typical) / min(trend.count - 1, _TREND_MEMORY)
        trend.count += 1
        trend.mean += (residual + trend.slope * gap) / trend.count
        trend.mean_position += gap / trend.count
        gap *= 1 - 1 / trend.count
        if gap:
            trend.position_squares += gap * gap / (1 - 1 / trend.count)
            trend.slope += residual * (gap / trend.position_squares)
        return result

    def deviation(self, value: cython.double) -> cython.double:
        """From the last four values' mean, which soon follows a shift. Its root is near normal."""
        latest: cython.p_double = self.latest
        mean: cython.double = ((latest[0] + latest[1]) + (latest[2] + latest[3])) / 4
        latest[self.n_latest & 3] = value
        self.n_latest += 1
        return sqrt(fabs(value - mean)) if self.n_latest > 4 else NAN

    def pass_on(self, value: cython.double) -> cython.int:
        """Take a value, or NaN, and observe all that is ready, up to any alarm."""
        first: cython.pointer[Screen] = self.screens
        last: cython.pointer[Screen] = self.screens + (self.sloping or self.watches_spread)
        position: cython.double = self.n + self.n_missing
        if not self.plain:
            value *= _HEADROOM
        if self.season is not None:
            value = self.season.remove(value)
        if isfinite(value):
            offer_value(first, value, position)
        while not self.drift and (first.ready or last.ready):
            if last.widened and self.restarts_freely():
                # What was learnt without those values is not comparable.
                last.widened = False
                self.restart()
            if last.ready:
                value, self.position = last.values[0], last.positions[0]
                pop_value(last)
                self.observe(value)
                continue
            value, position = first.values[0], first.positions[0]
            pop_value(first)
            if self.sloping:
                value = self.detrended(value, position)
            if self.watches_spread and not isnan(value):
                value = self.deviation(value)
            if isfinite(value):
                offer_value(last, value, position)
        return 0

    def conclude(self, shift: cython.double, change_point: cython.double) -> cython.int:
        """Act on a shift. One in the unwatched direction sets a new level without an alarm."""
        self.warning = False
        if self.season is not None:
            self.season.disturb()
        if shift * self.direction < 0:
            return self.start_afresh()
        self.drift = True
        self.change_point = cython.cast(cython.longlong, change_point)
        if self.recording:
            self.alarms = resized(self.alarms, self.n_alarms + 1)
            self.alarms[self.n_alarms] = self.n + self.n_missing
            self.n_alarms += 1
        return 0

    def consume(self, values: cython.p_const_double, count: cython.Py_ssize_t) -> cython.Py_ssize_t:
        if self.drift:
            self.start_afresh()
        if self.plain and passes(self.screens, values[0]):
            self.position = self.n + self.n_missing
            self.observe(values[0])
        else:
            self.pass_on(values[0])
        self.n += 1
        return 1

    def skip(self) -> cython.int:
        if self.drift:
            self.start_afresh()
        self.pass_on(NAN)
        return Stream.skip(self)

    def scan(self, values: object) -> list[int]:
        """Take a batch, and return the positions in it of the alarms."""
        self.check_idle()
        start: cython.longlong = self.n + self.n_missing
        self.n_alarms, self.recording = 0, True
        try:
            self.update_many(values)
        finally:
            self.recording = False
        return [int(self.alarms[i] - start) for i in range(self.n_alarms)]

    def save(self) -> dict:
        return Stream.save(self) | {
            "drift": self.drift,
            "warning": self.warning,
            "change_point": self.change_point,
            "direction": self.direction,
            "opening": self.opening,
            "season": copy.deepcopy(self.season),
            "sloping": self.sloping,
            "watches_spread": self.watches_spread,
            "screens": [self.screens[i] for i in range(1 + (self.sloping or self.watches_spread))],
            "trend": self.trend,
            "latest": self.latest,
            "n_latest": self.n_latest,
        }

    def restore(self, state: dict) -> cython.int:
        self.drift, self.warning = state["drift"], state["warning"]
        self.change_point, self.direction = state["change_point"], state["direction"]
        self.opening, self.season = state["opening"], state["season"]
        self.sloping, self.watches_spread = state["sloping"], state["watches_spread"]
        self.plain = self.season is None and not (self.sloping or self.watches_spread)
        self.trend, self.latest, self.n_latest = state["trend"], state["latest"], state["n_latest"]
        require(len(state["screens"]) <= 2 and 0 <= self.opening <= OPENING)
        for i, screen in enumerate(state["screens"]):
            self.screens[i] = screen
        require(is_sound(self.screens) and is_sound(self.screens + 1))
        return Stream.restore(self, state)
