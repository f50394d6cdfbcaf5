"""Computes six statistics, or views, of one metric, and combines them into an anomaly size.

A `Yardstick` turns each view into a distance. A size above 1 is worth an alert.
`tests/anomaly/twins.py` has the same method in plain numpy.
"""

from __future__ import annotations

from typing import Any

import cython
from cython.cimports.libc.math import INFINITY, NAN, fabs, fmax, fmin, isnan, log1p, sqrt
from cython.cimports.libc.string import memcpy, memmove
from cython.cimports.river_laser._core.anomaly.parts import (
    CYCLES,
    FALL,
    HEAVY_TAIL,
    MEAN,
    RESOLUTION,
    SCHEDULE,
    SEASON,
    SPREAD,
    STEEPNESS,
    STEP,
    VALUE,
    YOUNG,
    uses,
)
from cython.cimports.river_laser._core.anomaly.views import (
    BURSTS,
    MEASURED,
    MOST_SLACK,
    SEARCH_SPAN,
    SPAN,
    VIEWS,
)
from cython.cimports.river_laser._core.anomaly.yardstick import Scale, Yardstick
from cython.cimports.river_laser._core.common.memory import require
from cython.cimports.river_laser._core.season.finder import SeasonFinder

from river_laser._state.tags import blank

MIN_MEMORY, MAX_MEMORY = 100, 1_000_000
# The aspect and the window length of each view that has a yardstick, the simplest first.
_ASPECTS = [("level", 1), ("level", 16), ("season", 1), ("step", 2), ("spread", 17)]
# The reported cause is the simplest view that would alert alone, or has this share of the largest.
_SIMPLER_SHARE = 0.4
# A spike shows in both the step and the value, so the value gets less weight.
_VALUE_WEIGHT = cython.declare(cython.double, 0.7)
# With Gaussian noise, this combined distance over all views is a size of 1.
_ALERT_DISTANCE = cython.declare(cython.double, 2.7)
# That distance grows with `heaviness`, between its values for Gaussian noise and Student's t(3).
_LIGHT = cython.declare(cython.double, 1.4)
_HEAVY = cython.declare(cython.double, 1.9)
# Beyond 1, the size grows this many times as fast as the distance, for each of those two tails. A
# given size is then about equally rare in any series, so that one threshold suits all features.
_LIGHT_STEEPNESS = cython.declare(cython.double, 9)
_HEAVY_STEEPNESS = cython.declare(cython.double, 0.45)
# A fall is measured on a log scale, after adding this share of the centre to the value.
_FLOOR = cython.declare(cython.double, 0.001)
# During a recurring event, a view's deviation is capped at this many times its excess over the
# earlier cycles. Cycles vary, so exceeding them by up to the second share is no excess.
_EXCESS_WEIGHT = cython.declare(cython.double, 3)
_VARIES = cython.declare(cython.double, 0.3)
# If a series is seasonal, its period has been detected by the end of this many cycles.
_DETECTION_CYCLES = 4
# Sizes above the first number are checked for being recurring events. A burst is a run of sizes
# above the second number, with pauses of at most the third number of rows.
_NOTABLE = cython.declare(cython.double, 0.5)
_BURST = cython.declare(cython.double, 0.7)
_BURST_PAUSE = cython.declare(cython.longlong, 32)
# A series has stopped once it is missing for this many rows, and this many times its longest gap,
_LEAST_SILENCE = cython.declare(cython.longlong, 20)
_SILENCE_GAPS = cython.declare(cython.longlong, 4)
# provided that it had this many values. If its name is absent from the rows too, that counts only
# if the name was there from the start, or had the second number of values.
_ESTABLISHED = cython.declare(cython.longlong, 100)
_LONG_LIVED = cython.declare(cython.longlong, 2000)
# The size given to a series that has stopped, which exceeds any threshold.
_SILENCE_SIZE = cython.declare(cython.double, 100)
# Sums of 16 values, or of their differences, must not overflow.
_LARGEST = cython.declare(cython.double, 1e305)


@cython.final
@cython.cclass
class Views:
    """The state of one metric.

    `latest` holds the values newest first, after a spare element for the next value. `lag` is the
    seasonal period in use. `bursts` holds the starts of the latest bursts, newest first, as values
    of `finder.count`. `resolution` is the smallest change so far, which is 1 for counts.
    """

    def __init__(self, memory: int, periods: tuple | None, row: int) -> None:
        self.bind([Yardstick(memory) for _ in range(MEASURED)])
        self.finder = SeasonFinder(max(memory, 3 * max(periods or [0])), periods)
        self.first_row = self.named_at = row
        self.seen_at, self.resolution = row - 1, INFINITY

    def bind(self, yardsticks: list) -> cython.int:
        require(len(yardsticks) == MEASURED)
        require([type(stick) for stick in yardsticks] == [Yardstick] * MEASURED)
        self.yardsticks, self.looked_at = list(yardsticks), NAN
        for view in range(MEASURED):
            self.sticks[view] = cython.cast(cython.p_void, yardsticks[view])
        return 0

    def seasonal_residual(self, value: cython.double, age: cython.Py_ssize_t) -> cython.double:
        """The seasonal residual: how far the value lies outside the range of two earlier cycles.

        With a single cycle, each anomaly would be reported again one period later.
        """
        ends = cython.declare(cython.double[2])
        found: cython.int = 0
        age += self.lag
        while self.lag and found < 2 and age <= self.finder.length:
            if age > 0 and not isnan(self.finder.back(age)):
                ends[found] = self.finder.back(age)
                found += 1
            age += self.lag
        if found < 2:
            return NAN
        return value - min(max(value, min(ends[0], ends[1])), max(ends[0], ends[1]))

    def skipped(self, row: cython.longlong) -> cython.Py_ssize_t:
        """The rows missed since the last value, or 0 if most rows lack this series."""
        regular: cython.bint = 2 * self.n > self.seen_at - self.first_row
        return min(max(row - self.seen_at - 1, 0), self.finder.memory) if regular else 0

    def heaviness(self) -> cython.double:
        """Heavy tails show in both the values and the steps, but seasonality in only one."""
        values: cython.double = cython.cast(Yardstick, self.sticks[VALUE]).heaviness()
        steps: cython.double = cython.cast(Yardstick, self.sticks[STEP]).heaviness()
        return min(max(min(values, steps), _LIGHT), _HEAVY)

    def steepness(self) -> cython.double:
        share: cython.double = (self.heaviness() - _LIGHT) / (_HEAVY - _LIGHT)
        ratio: cython.double = _HEAVY_STEEPNESS / _LIGHT_STEEPNESS
        return _LIGHT_STEEPNESS * ratio**share if uses(STEEPNESS) else 1

    def least_unit(self, view: cython.int) -> cython.double:
        """The unit of a discrete view, such as that of a count, is at least its resolution."""
        is_whole: cython.bint = view != MEAN and view != SPREAD and uses(RESOLUTION)
        return self.resolution if is_whole and self.resolution < INFINITY else 0

    def fall(self, value: cython.double) -> cython.double:
        """The distance of a fall towards zero, in a metric that is not usually negative.

        It is weighted by the share of the level that is lost, so it adds nothing far from zero.
        """
        values: Yardstick = cython.cast(Yardstick, self.sticks[VALUE])
        scale: cython.pointer[Scale] = cython.address(values.whole)
        if not (value < scale.centre and 0 < scale.rare[1] <= scale.centre):
            return 0
        # A count of 0 is only one step below a count of 1.
        top: cython.double = scale.centre + max(_FLOOR * scale.centre, self.resolution)
        lost: cython.double = min(scale.centre - value, scale.centre)
        unit: cython.double = sqrt(log1p(-scale.common[1] / top) * log1p(-scale.rare[1] / top))
        if not (unit > 0 and values.distance(value, INFINITY, 0)):
            return 0
        return -log1p(-lost / top) / unit * (lost / scale.centre)

    def combine(self, reached: cython.p_double, distances: cython.p_double) -> cython.double:
        """Write each view's distance, and return their Euclidean norm relative to the threshold.

        `reached` is null, or has each view's extreme in earlier cycles of a recurring event.
        """
        total: cython.double = 0
        view: cython.int
        for view in range(MEASURED):
            stick: Yardstick = cython.cast(Yardstick, self.sticks[view])
            most: cython.double = INFINITY
            if reached != cython.NULL and not isnan(reached[view]):
                centre: cython.double = _side(self, view) * stick.whole.centre
                excused: cython.double = reached[view] + _VARIES * max(reached[view] - centre, 0.0)
                most = _EXCESS_WEIGHT * (_side(self, view) * self.now[view] - excused)
            distances[view] = 0
            if not isnan(self.now[view]):
                distances[view] = stick.distance(self.now[view], most, self.least_unit(view))
        distances[VALUE] *= _VALUE_WEIGHT
        distances[FALL] = self.fall(self.now[VALUE])
        if reached != cython.NULL and distances[FALL] and not isnan(reached[VALUE]):
            excess: cython.double = max(distances[FALL] - self.fall(-reached[VALUE]), 0.0)
            distances[FALL] = min(distances[FALL], _EXCESS_WEIGHT * excess)
        for view in range(VIEWS):
            distances[view] *= uses(view)
            total += distances[view] * distances[view]
        tail: cython.double = self.heaviness() / _LIGHT if uses(HEAVY_TAIL) else 1
        return sqrt(total) / (_ALERT_DISTANCE * tail)

    def reach(
        self, age: cython.Py_ssize_t, slack: cython.Py_ssize_t, reached: cython.p_double
    ) -> None:
        """Lower `reached` to each view's extreme about `age` rows ago, in its current direction."""
        values = cython.declare(cython.double[SEARCH_SPAN])
        farthest = cython.declare(cython.double[MEASURED])
        then = cython.declare(cython.double[MEASURED])
        newest: cython.Py_ssize_t = max(age - slack, 1)
        count: cython.Py_ssize_t = min(age + slack, self.finder.length) - newest + 1
        held: cython.double = NAN
        view: cython.int
        i: cython.Py_ssize_t
        if count <= 0:
            return
        for i in range(count + SPAN - 1, -1, -1):
            value: cython.double = self.finder.back(min(newest + i, self.finder.length))
            values[i] = held = held if isnan(value) else value
        for view in range(MEASURED):
            farthest[view] = NAN
        for i in range(count):
            _see(values + i, then)
            then[SEASON] = self.seasonal_residual(values[i], newest + i)
            for view in range(MEASURED):
                farthest[view] = fmax(farthest[view], _side(self, view) * then[view])
        for view in range(MEASURED):
            reached[view] = fmin(reached[view], farthest[view])

    def discount(
        self, total: cython.double, period: cython.Py_ssize_t, skipped: cython.Py_ssize_t
    ) -> cython.double:
        """Discount what occurred in both of the last two cycles, or in the only one so far."""
        reached = cython.declare(cython.double[MEASURED])
        distances = cython.declare(cython.double[VIEWS])
        view: cython.int
        for view in range(MEASURED):
            reached[view] = NAN
        self.reach(period - skipped, _slack(period), reached)
        self.reach(2 * period - skipped, _slack(period), reached)
        if period == self.lag:
            # The seasonal residual already has these cycles subtracted.
            reached[SEASON] = NAN
        discounted: cython.double = self.combine(reached, distances)
        if discounted < total:
            memcpy(self.distances, distances, 8 * VIEWS)
        return min(discounted, total)

    def discount_recurring(self, total: cython.double, skipped: cython.Py_ssize_t) -> cython.double:
        """Discount events that recur at a seasonal or suggested period, or in regular bursts.

        Three evenly spaced bursts count as regular.
        """
        period: cython.Py_ssize_t
        later: cython.int
        earlier: cython.int
        if uses(CYCLES):
            if self.lag:
                total = self.discount(total, self.lag, skipped)
            for period in self.finder.hints:
                # The earlier cycle must not overlap the window that is being scored.
                if period != self.lag and period > SPAN:
                    total = self.discount(total, period, skipped)
        start: cython.longlong = self.finder.count + skipped
        if start - self.burst_end <= _BURST_PAUSE:
            start = self.bursts[0]
        for later in range(BURSTS if uses(SCHEDULE) else 0):
            period = start - self.bursts[later]
            for earlier in range(later + 1, BURSTS if 0 < 2 * period <= self.finder.length else 0):
                gap: cython.longlong = self.bursts[later] - self.bursts[earlier]
                if self.bursts[earlier] and abs(gap - period) <= _slack(period):
                    total = self.discount(total, period, skipped)
        return total

    def look(self, value: cython.double, row: cython.longlong) -> cython.double:
        """The size that the value would have in this row. A size above 1 is worth an alert."""
        value = min(max(value, -_LARGEST), _LARGEST)
        if value == self.looked_at and row == self.seen_at + 1:
            return self.size
        self.looked_at, self.latest[0] = value if row == self.seen_at + 1 else NAN, value
        _see(self.latest, self.now)
        self.now[SEASON] = self.seasonal_residual(value, -self.skipped(row))
        self.size = self.raw = self.combine(cython.NULL, self.distances)
        if self.size > _NOTABLE:
            self.size = self.discount_recurring(self.size, self.skipped(row))
        if self.size > 1:
            self.size = 1 + (self.size - 1) * self.steepness()
        return self.size

    def linear(self, size: cython.double) -> float:
        """Undo the steepening of a size, which makes it proportional to the distance."""
        return 1 + (size - 1) / self.steepness() if size > 1 else size

    def silence(self, row: cython.longlong, named: cython.bint) -> cython.double:
        """The size of a missing value: 0, except in the row where the series counts as stopped."""
        if row - self.seen_at != max(_LEAST_SILENCE, _SILENCE_GAPS * self.longest_gap):
            return 0
        expected: cython.bint = named or self.first_row < _ESTABLISHED or self.n >= _LONG_LIVED
        return _SILENCE_SIZE if expected and self.n >= _ESTABLISHED else 0

    def season(self) -> cython.Py_ssize_t:
        """Choose the seasonal period.

        It is the longest that has had three cycles, or else the shortest, or else a suggested
        period that it is too early to confirm.
        """
        length, periods = self.finder.length, self.finder.periods
        seen = [period for period in periods if 3 * period <= length]
        young = [
            hint for hint in self.finder.hints if 2 * hint <= length < _DETECTION_CYCLES * hint
        ]
        # A period that does not fit the memory four times could never be ruled out.
        is_young = self.finder.searches and self.finder.count <= length and uses(YOUNG)
        choices = periods or (young if is_young else ())
        period: cython.Py_ssize_t = max(seen) if seen else min(choices, default=0)
        # A short period is replaced by a multiple that reaches past the window being scored.
        return period * ((SPAN - 1 + period) // period) if period else 0

    def keep(self, value: cython.double) -> cython.int:
        """Pass a value to the period finder, and refit the seasonal view if the period changes."""
        finder: SeasonFinder = self.finder
        unconfirmed: cython.bint = not finder.periods
        changed: cython.bint = finder.push(value)
        age: cython.Py_ssize_t
        if not (changed or (finder.count & 15 == 0 and (finder.periods or finder.hints))):
            return 0
        lag: cython.Py_ssize_t = self.season()
        if lag == self.lag and not (changed and unconfirmed):
            return 0
        self.lag = lag
        stick: Yardstick = cython.cast(Yardstick, self.sticks[SEASON])
        stick.clear()
        for age in range(finder.length - lag if lag else 0, 0, -1):
            gap: cython.double = self.seasonal_residual(finder.back(age), age)
            if isnan(gap) and not finder.periods:
                # With an unconfirmed period, there may be only one earlier cycle to compare with.
                gap = finder.back(age) - finder.back(age + lag)
            if not isnan(gap):
                stick.add(gap)
        return 0

    def learn(self, value: cython.double, row: cython.longlong) -> cython.int:
        view: cython.int
        i: cython.Py_ssize_t
        if not self.n:
            for i in range(SPAN + 1):
                self.latest[i] = min(max(value, -_LARGEST), _LARGEST)
            self.looked_at = NAN
        self.look(value, row)
        value, self.looked_at = self.now[VALUE], NAN
        for view in range(MEASURED):
            if not isnan(self.now[view]):
                cython.cast(Yardstick, self.sticks[view]).add(self.now[view])
        if value != self.latest[1]:
            self.resolution = min(self.resolution, fabs(value - self.latest[1]))
        self.latest[0] = value
        memmove(self.latest + 1, self.latest, 8 * SPAN)
        for _ in range(self.skipped(row)):
            self.keep(NAN)
        if self.raw > _BURST:
            if self.finder.count - self.burst_end > _BURST_PAUSE:
                memmove(self.bursts + 1, self.bursts, 8 * (BURSTS - 1))
                self.bursts[0] = self.finder.count
            self.burst_end = self.finder.count
        self.keep(value)
        # One outage must not make the next take four times as long to detect.
        pause: cython.longlong = min(
            row - self.seen_at - 1, max(2 * self.longest_gap, _LEAST_SILENCE)
        )
        pause = pause if self.n < _ESTABLISHED else pause * 3 // 4
        self.longest_gap = max(self.longest_gap, pause)
        self.n, self.seen_at, self.named_at = self.n + 1, row, row
        return 0

    def take(self, value: cython.double, row: cython.longlong) -> None:
        self.learn(value, row)

    def usual(self) -> tuple:
        """The normal range of single values, and their centre."""
        return self.yardsticks[VALUE].usual()

    def explain(self, value: cython.double, row: cython.longlong) -> tuple:
        """Describe the simplest view that stands out.

        Return its aspect, window length, value, normal range, and change from the range's centre.
        """
        self.look(value, row)
        distances: list = self.distances
        distances[VALUE] = max(distances[VALUE] / _VALUE_WEIGHT, distances.pop())
        # A view within one unit is in its normal range, so it cannot be the cause.
        least = min(max(_SIMPLER_SHARE * max(distances), 1), max(distances), _ALERT_DISTANCE)
        view: cython.int = [distance >= least for distance in distances].index(True)
        figures = [self.now[view], *self.yardsticks[view].usual(self.now[view])]
        if view == SPREAD:
            figures = [figure * figure for figure in figures]
        elif view in (SEASON, STEP):
            figures = [figure + (self.now[VALUE] - self.now[view]) for figure in figures]
        found, low, high, middle = figures
        # A step back to the normal level is a recovery, so its change is 0.
        recovers = view == STEP and (found - self.usual()[2]) / (found - middle or 1) < 0.5
        return *_ASPECTS[view], found, (low, high), 0.0 if recovers else found - middle

    def __reduce__(self) -> tuple[Any, ...]:
        latest: list = self.latest
        state = {
            "yardsticks": self.yardsticks,
            "finder": self.finder,
            "rows": [self.n, self.first_row, self.named_at, self.seen_at, self.longest_gap],
            "lag": self.lag,
            "latest": latest[1:],
            "resolution": self.resolution,
            "bursts": self.bursts,
            "burst_end": self.burst_end,
        }
        return blank, ("metric views",), state

    def __setstate__(self, state: dict) -> None:
        counts = [*state["rows"], *state["bursts"], state["burst_end"]]
        require(state["finder"] is not None and 0 <= state["lag"] <= 2 * MAX_MEMORY)
        require(max(map(abs, counts)) < 1 << 58)
        self.bind(state["yardsticks"])
        self.n, self.first_row, self.named_at, self.seen_at, self.longest_gap = state["rows"]
        self.finder, self.lag, self.resolution = state["finder"], state["lag"], state["resolution"]
        self.latest = [0.0, *state["latest"]]
        self.bursts, self.burst_end = state["bursts"], state["burst_end"]


@cython.cfunc
@cython.exceptval(check=False)
def _see(values: cython.p_double, views: cython.p_double) -> cython.void:
    """Compute the views that need no seasonal period, from values ordered newest first."""
    gaps: cython.double = 0
    steps: cython.double = 0
    i: cython.int
    for i in range(SPAN):
        # Summing differences makes the mean of equal values exact.
        gaps += values[i] - values[0]
        steps += fabs(values[i] - values[i + 1])
    views[VALUE], views[MEAN] = values[0], values[0] + gaps / SPAN
    views[STEP] = values[0] - _median_of_five(values + 1)
    # On the square root scale, a frozen series is as far below normal as a noisy one is above it.
    views[SPREAD] = sqrt(steps / SPAN)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _median_of_five(x: cython.p_double) -> cython.double:
    # Neither the least nor the greatest of four values can be the median of five.
    a: cython.double = max(min(x[0], x[1]), min(x[2], x[3]))
    b: cython.double = min(max(x[0], x[1]), max(x[2], x[3]))
    return max(min(a, b), min(max(a, b), x[4]))


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _side(views: Views, view: cython.int) -> cython.double:
    return -1 if views.now[view] < cython.cast(Yardstick, views.sticks[view]).whole.centre else 1


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _slack(period: cython.Py_ssize_t) -> cython.Py_ssize_t:
    """How many rows early or late a recurring event may be."""
    return min(2 + period // 200, MOST_SLACK)
