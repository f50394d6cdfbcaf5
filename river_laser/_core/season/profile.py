"""Removes a seasonal pattern of any shape from a stream, and leaves its level in."""

from __future__ import annotations

import math
from typing import Any

import cython
from cython.cimports.libc.math import INFINITY, NAN, fabs, hypot, isnan, sqrt
from cython.cimports.libc.stdlib import free
from cython.cimports.river_laser._core.common.dense import Item, select
from cython.cimports.river_laser._core.common.memory import from_list, require, resized, to_list

from river_laser._core.season.periods import COMMON_CYCLES
from river_laser._state.tags import blank

MAX_PERIOD = 1_000_000

# The profile is a mean over about this many cycles, so that it follows a pattern that evolves.
_MEMORY = cython.declare(cython.double, 32)
# A residual is clipped at this times the 90th percentile of their sizes: about 5 sigma.
_REACH = cython.declare(cython.double, 3)
# That percentile is an exponentially weighted mean over about this many values.
_REACH_MEMORY = cython.declare(cython.double, 200)
# If two cycles' residuals correlate this strongly, the pattern has changed and not the level.
_REPEAT = cython.declare(cython.double, 0.6)
# A long cycle needs less: this many standard errors, and at least this correlation.
_REPEAT_ERRORS = cython.declare(cython.double, 5)
_LEAST_REPEAT = cython.declare(cython.double, 0.25)
# A cycle fits badly if its residuals' mean square is this many times the usual one.
_MISFIT = cython.declare(cython.double, 4)
# A new shape must have repeated over this many values.
_LEAST_REPEATED = cython.declare(cython.double, 24)


@cython.cclass
class Season:
    """The seasonal profile by phase, learnt from each cycle's residuals around its own level.

    Centring each cycle means that the profile never absorbs a level shift. A cycle with an alarm in
    it is `disturbed`, and is not learnt. If the stream is `sloping`, the profile contains one
    cycle's `rise`, which is added back. `inner` is a shorter period, fitted jointly. `current` and
    `previous` hold two cycles' residuals, and `n_off` counts the latest cycles that misfit in the
    same way.
    """

    def __init__(self, period: int, sloping: bool, inner: Season | None) -> None:
        i: cython.Py_ssize_t
        self.allocate(period)
        self.sloping, self.inner, self.last_centre = sloping, inner, NAN
        for i in range(self.period):
            self.profile[i] = self.counts[i] = 0
            self.current[i] = self.previous[i] = NAN

    def __dealloc__(self) -> None:
        free(self.profile)

    def __sizeof__(self) -> int:
        return type(self).__basicsize__ + 56 * self.period

    def allocate(self, period: cython.Py_ssize_t) -> cython.int:
        require(2 <= period <= MAX_PERIOD)
        self.profile, self.period = resized(self.profile, 7 * period), period
        self.counts, self.current = self.profile + period, self.profile + 2 * period
        self.previous, self.scratch = self.profile + 3 * period, self.profile + 4 * period
        return 0

    def remove(self, value: cython.double) -> cython.double:
        """The value minus its seasonal component, or NaN if either is missing."""
        phase: cython.Py_ssize_t = self.phase
        value -= self.profile[phase]
        if self.inner is not None:
            value = self.inner.remove(value)
        result: cython.double = NAN
        if isnan(value) and phase == 0 and self.cycles == 0:
            return NAN
        self.current[phase] = value
        if self.counts[phase] and (self.rises or not self.sloping):
            result = self.current[phase] + self.rise * phase / self.period
        self.phase += 1
        if self.phase == self.period:
            self.close_cycle()
        return result

    def disturb(self) -> None:
        self.disturbed = True
        if self.inner is not None:
            self.inner.disturb()

    def quantile(
        self, centre: cython.double, sizes: cython.bint, share: cython.double
    ) -> cython.double:
        """A quantile of this cycle's residuals around `centre`, or of their sizes. NaN if none."""
        items = cython.cast(cython.pointer[Item], self.scratch)
        count: cython.Py_ssize_t = 0
        gap: cython.double
        i: cython.Py_ssize_t
        for i in range(self.period):
            gap = self.current[i] - centre
            if not isnan(gap) and (self.counts[i] or not self.cycles):
                items[count] = Item(fabs(gap) if sizes else gap, 1, i)
                count += 1
        return items[min(select(items, count, share * count), count - 1)].key if count else NAN

    def repeats(self) -> cython.bint:
        products: cython.double = 0
        now: cython.double = 0
        before: cython.double = 0
        a: cython.double
        b: cython.double
        i: cython.Py_ssize_t
        unit: cython.double = self.reach or self.misfit
        for i in range(self.period):
            a, b = self.current[i] / unit, self.previous[i] / unit
            if not isnan(a + b):
                products, now, before = products + a * b, now + a * a, before + b * b
        least: cython.double = min(max(_REPEAT_ERRORS / sqrt(self.period), _LEAST_REPEAT), _REPEAT)
        return products > least * sqrt(now * before)

    def take_renewal(self) -> cython.bint:
        """Whether a new shape has replaced a profile since this was last asked."""
        renewed: cython.bint = self.renewed
        self.renewed = False
        return (self.inner is not None and self.inner.take_renewal()) or renewed

    def centre_cycle(self) -> cython.double:
        """Take the cycle's level out of its residuals, and return that level."""
        centre: cython.double = self.quantile(0, False, 0.5)
        size: cython.double = _REACH * self.quantile(centre, True, 0.9)
        total: cython.double = 0
        count: cython.double = 0
        i: cython.Py_ssize_t
        self.misfit = size
        if self.cycles and not isnan(centre):
            share: cython.double = max(self.period / (self.period + _REACH_MEMORY), 1 / self.cycles)
            self.reach += share * (min(size, 2 * self.reach or size) - self.reach)
        reach: cython.double = self.reach or INFINITY
        # A clipped mean is steadier than the median.
        for i in range(self.period if self.cycles else 0):
            if self.counts[i] and not isnan(self.current[i]):
                total += min(max(self.current[i] - centre, -reach), reach)
                count += 1
        centre += total / count if count else 0
        for i in range(self.period):
            self.current[i] -= centre
        return centre

    def has_new_shape(self) -> cython.bint:
        """Whether consecutive cycles misfit in the same way, either badly or with alarms."""
        if not self.cycles or isnan(self.misfit):
            return False
        far: cython.bint = self.cycles > 2 and self.misfit > sqrt(_MISFIT) * self.usual_misfit
        if not (far or self.disturbed):
            self.n_off = 0
        else:
            self.n_off = self.n_off + 1 if self.n_off and self.repeats() else 1
        if self.n_off < 2:
            # A root mean square, so that weekends under a daily period count as normal misfit.
            size: cython.double = min(self.misfit, _MISFIT * self.usual_misfit or INFINITY)
            share: cython.double = 1 / min(self.cycles, _MEMORY)
            self.usual_misfit = hypot(self.usual_misfit * sqrt(1 - share), size * sqrt(share))
        return (self.n_off - 1) * self.period >= _LEAST_REPEATED

    def learn_rise(self, centre: cython.double) -> None:
        if self.disturbed and self.was_disturbed:
            self.rises = 0
        if not (self.disturbed or self.was_disturbed) or not self.rises:
            self.rises = min(self.rises + 1, _MEMORY)
            self.rise += (centre - self.last_centre - self.rise) / self.rises

    def close_cycle(self) -> None:
        centre: cython.double = self.centre_cycle()
        reach: cython.double = self.reach or INFINITY
        new_shape: cython.bint = self.has_new_shape()
        # If alarms come in every cycle, there is no better one to wait for.
        left_out: cython.bint = self.disturbed and not (self.was_disturbed or new_shape)
        gap: cython.double
        i: cython.Py_ssize_t
        if self.sloping and not isnan(centre - self.last_centre):
            self.learn_rise(centre)
        for i in range(self.period):
            gap = self.current[i]
            if isnan(gap) or left_out:
                pass
            elif not self.counts[i]:
                self.profile[i], self.counts[i], gap = gap, 1, NAN
            elif new_shape:
                # The cycle before may hold some of the old shape.
                self.profile[i], self.counts[i], gap = self.profile[i] + gap, 1, NAN
            elif fabs(gap - self.previous[i]) < fabs(gap) / 2 - reach and not self.n_off:
                # The last cycle had the same error here, so the profile is wrong.
                self.profile[i] += (gap + self.previous[i]) / 2
                self.counts[i], gap = 2, NAN
            elif self.n_off < 2:
                self.counts[i] = min(self.counts[i] + 1, _MEMORY)
                self.profile[i] += (gap if fabs(gap) <= reach else 0) / self.counts[i]
            self.previous[i] = gap
        self.phase, self.cycles, self.last_centre = 0, self.cycles + 1, centre
        self.was_disturbed, self.disturbed = self.disturbed and not new_shape, False
        if new_shape:
            self.renewed, self.n_off = True, 0

    def __reduce__(self) -> tuple[Any, ...]:
        state = {
            "inner": self.inner,
            "phase": self.phase,
            "sloping": self.sloping,
            "disturbed": self.disturbed,
            "was_disturbed": self.was_disturbed,
            "cycles": self.cycles,
            "reach": self.reach,
            "last_centre": self.last_centre,
            "n_off": self.n_off,
            "usual_misfit": self.usual_misfit,
            "rise": self.rise,
            "rises": self.rises,
            "profile": to_list(self.profile, self.period),
            "counts": to_list(self.counts, self.period),
            "current": to_list(self.current, self.period),
            "previous": to_list(self.previous, self.period),
        }
        return blank, ("season profile",), state

    def __setstate__(self, state: dict) -> None:
        self.allocate(len(state["profile"]))
        self.inner, self.phase, self.sloping = state["inner"], state["phase"], state["sloping"]
        require(0 <= self.phase < self.period)
        self.disturbed, self.was_disturbed = state["disturbed"], state["was_disturbed"]
        self.cycles, self.reach = state["cycles"], state["reach"]
        self.last_centre, self.rise, self.rises = (
            state["last_centre"],
            state["rise"],
            state["rises"],
        )
        # Format 2 had neither, and this state has no version of its own.
        self.n_off, self.usual_misfit = state.get("n_off", 0), state.get("usual_misfit", self.reach)
        from_list(self.profile, self.period, state["profile"])
        from_list(self.counts, self.period, state["counts"])
        from_list(self.current, self.period, state["current"])
        from_list(self.previous, self.period, state["previous"])


def season_for(periods: Any, sloping: bool) -> Season | None:
    """Build the profiles.

    Periods share one if their common cycle is short, as they may interact.
    """
    lengths, season = sorted(periods), None
    if lengths and math.lcm(*lengths) <= min(COMMON_CYCLES * max(lengths), MAX_PERIOD):
        lengths = [math.lcm(*lengths)]
    for length in lengths:
        if not any(other > length and other % length == 0 for other in lengths):
            season = Season(length, sloping, season)
    return season
