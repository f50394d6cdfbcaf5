"""How far a series' latest values lie beyond its usual range and its record, seen in eight ways."""

from __future__ import annotations

from typing import Any

import cython
from cython.cimports.libc.math import NAN, fabs, fmax, isnan, sqrt
from cython.cimports.libc.string import memmove
from cython.cimports.river_laser._core.anomaly.extremes import Extremes
from cython.cimports.river_laser._core.anomaly.novelty import (
    BURSTS,
    MEAN_4,
    MEAN_16,
    RESIDUAL,
    RESIDUAL_4,
    SPREAD,
    STEP,
    STEP_4,
    VALUE,
    VIEWS,
)
from cython.cimports.river_laser._core.common.memory import require
from cython.cimports.river_laser._core.season.finder import SeasonFinder

from river_laser._state.tags import blank

MIN_MEMORY, MAX_MEMORY = 100, 1_000_000
# For each view, plainest first: what it shows, and the rows it spans.
_ASPECTS = [("level", 1), ("level", 4), ("level", 16), ("season", 1), ("season", 4)]
_ASPECTS += [("step", 2), ("step", 20), ("spread", 17)]
# A stable series passes this sum of excesses less than once in 2,500 rows. It is a size of 1.
_ALERT_SIZE = cython.declare(cython.double, 0.85)
# A view is silent until it has this many values, which make this many blocks.
LEAST_VALUES = 64
_LEAST_BLOCKS = cython.declare(cython.Py_ssize_t, 4)
# A series that wanders has not yet shown its range. Its levels count half while the past is this
# many times (range / step)**2 long, with that ratio capped, since a trend makes it any size.
_WANDERING = cython.declare(cython.double, 200)
_SLOWEST = cython.declare(cython.double, 5)
# Gaps from a season are mostly 0, and come in runs, so their range is slow to show. They count
# half at this many blocks.
_YOUNG_BLOCKS = cython.declare(cython.double, 8)
# Beyond this size, a tail heavier than normal takes a root of the size, by this much more for
# each unit of its index. So a size is about as rare in any series.
_PIVOT = cython.declare(cython.double, 0.75)
_LIGHT_TAIL = cython.declare(cython.double, 0.2)
_TAIL_ROOT = cython.declare(cython.double, 12)
# A heavier index than this comes from incidents or routines, and not from noise.
_HEAVIEST = cython.declare(cython.double, 0.35)
# A record this many usual ranges out was an incident or a sentinel, and is no mark to pass.
_WILD_RECORD = cython.declare(cython.double, 4)
# High sizes this close together are one burst. Bursts are evenly spaced within this share.
_BURST_GAP = cython.declare(cython.double, 32)
_JITTER = cython.declare(cython.double, 0.01)
# They are alike if their heights are within this factor.
_ALIKE = cython.declare(cython.double, 3)
# A season that is there has been found by the end of this many rounds. Until then a value is
# compared with the last round's, and so is the one this many rows before it.
_YOUNG_ROUNDS = cython.declare(cython.Py_ssize_t, 4)
_LEAD = cython.declare(cython.Py_ssize_t, 16)
# Each must be within this share of the move, which chance in a noisy series seldom gives.
_MATCH = cython.declare(cython.double, 0.15)
# A series has stopped once it misses this many rows, and this many times its longest gap,
_LEAST_SILENCE = cython.declare(cython.longlong, 20)
_SILENCE_GAPS = cython.declare(cython.longlong, 4)
# if it had this many values. Its very name may go without a word, unless it was there from the
# start or for this many.
_ESTABLISHED = cython.declare(cython.longlong, 100)
_LONG_LIVED = cython.declare(cython.longlong, 2000)
# The size of a stop, which passes any threshold.
_SILENCE_SIZE = cython.declare(cython.double, 100)
# The cause is the plainest view with this share of the largest size.
_PLAINER = 0.4
# Sums of 16 values, or of their gaps, must not overflow.
_LARGEST = cython.declare(cython.double, 1e305)


@cython.final
@cython.cclass
class Novelty:
    """`latest` and `residuals` run from the newest. `lag` is the season in use, or 0.

    `bursts` has the first and last rows, and the height, of the latest bursts, newest first.
    """

    def __init__(self, memory: int, periods: tuple | None, row: int) -> None:
        self.bind([Extremes(memory) for _ in range(VIEWS)])
        # The values are kept only for the seasons.
        kept = memory if periods is None else 3 * max(*periods, 16) if periods else 2
        self.finder = SeasonFinder(kept, periods)
        self.first_row = self.named_at = row
        self.seen_at = row - 1

    def bind(self, extremes: list) -> cython.int:
        self.extremes, self.looked_at = extremes, NAN
        for view in range(VIEWS):
            self.views[view] = cython.cast(cython.p_void, extremes[view])
        return 0

    def residual(self, value: cython.double, age: cython.Py_ssize_t) -> cython.double:
        """The distance from the span of two earlier seasons. With one, each anomaly would echo."""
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
        """The rows since the last value. A series that most rows lack keeps its own time."""
        regular: cython.bint = 2 * self.n > self.seen_at - self.first_row
        return min(max(row - self.seen_at - 1, 0), 4_000_000) if regular else 0

    def extend(self, value: cython.double, row: cython.longlong) -> None:
        """Work out each view. Sums are of gaps, so that the mean of equal values is theirs."""
        past: cython.p_double = self.latest
        now: cython.p_double = self.now
        sums = cython.declare(cython.double[20])
        total: cython.double = 0
        steps: cython.double = fabs(value - past[0])
        i: cython.int
        for i in range(19):
            total += past[i] - value
            sums[i] = total
        for i in range(15):
            steps += fabs(past[i] - past[i + 1])
        now[VALUE], now[MEAN_4], now[MEAN_16] = value, value + sums[2] / 4, value + sums[14] / 16
        now[STEP], now[STEP_4] = -sums[3] / 4, sums[2] / 4 - (sums[18] - sums[2]) / 16
        # In roots, a frozen series is as far below the usual as a noisy one is above it.
        now[SPREAD] = sqrt(steps / 16)
        now[RESIDUAL] = self.residual(value, -self.skipped(row)) if self.lag else NAN
        now[RESIDUAL_4] = (now[RESIDUAL] + _sum_of_three(self.residuals)) / 4

    def weigh(self, routine: cython.bint) -> cython.double:
        """The sum of each view's excesses, in its usual ranges. A routine must break a record."""
        total: cython.double = 0
        view: cython.int
        for view in range(VIEWS):
            past: Extremes = cython.cast(Extremes, self.views[view])
            side: cython.int = self.now[view] < past.centre
            level: cython.double = -self.now[view] if side else self.now[view]
            self.sizes[view] = 0
            if past.count < _LEAST_BLOCKS or not level > past.usual[side]:
                continue
            unit: cython.double = past.usual[0] + past.usual[1]
            excess: cython.double = max(level - past.record[side], 0.0)
            if routine:
                unit = past.record[0] + past.record[1]
            elif past.record[side] - past.usual[side] > _WILD_RECORD * unit > 0:
                excess = 2 * (level - past.usual[side])
            else:
                excess += level - past.usual[side]
            # A constant past has no unit but the departure itself.
            self.sizes[view] = min(excess / (unit or level - past.usual[side]), 1e300)
            if view <= MEAN_16:
                self.sizes[view] /= 1 + _wandering(self)
            elif view <= RESIDUAL_4:
                self.sizes[view] /= 1 + (_YOUNG_BLOCKS / past.count) ** 2
            total += self.sizes[view]
        return total

    def is_routine(self, row: cython.longlong) -> cython.bint:
        """Whether two like bursts and this row are evenly spaced, as a scheduled job's are."""
        later: cython.int
        earlier: cython.int
        for later in range(BURSTS):
            for earlier in range(later + 1, BURSTS):
                last: cython.p_double = self.bursts[later]
                first: cython.p_double = self.bursts[earlier]
                gap: cython.double = last[0] - first[0]
                slack: cython.double = 2 + _JITTER * gap
                longer: cython.double = max(last[1] - last[0], first[1] - first[0]) + _BURST_GAP
                alike: cython.bint = fabs(last[1] - first[1] - gap) < longer / 2
                alike &= 1 / _ALIKE < last[2] / first[2] < _ALIKE
                alike &= _departure(self) / last[2] > -1 / _ALIKE
                if first[0] and alike and -slack <= row - last[0] - gap <= longer - 16 + slack:
                    return True
        return False

    def is_like_last_round(self, row: cython.longlong) -> cython.bint:
        """Whether a suggested season, too young to be found, went the same way a round ago."""
        if not self.finder.hints:
            return False
        value: cython.double = self.now[VALUE]
        move: cython.double = fmax(fabs(self.now[RESIDUAL]), fabs(self.now[RESIDUAL_4]))
        move = fmax(move, fabs(_departure(self)))
        period: cython.Py_ssize_t
        i: cython.Py_ssize_t
        for i in range(20):
            move = max(move, fabs(value - self.latest[i]))
        for period in self.finder.hints:
            age: cython.Py_ssize_t = period - self.skipped(row)
            young: cython.bint = self.lag < period and self.finder.length < _YOUNG_ROUNDS * period
            # The lead-up must match too, or a long outage would excuse any other within its hours.
            if (
                young
                and _was_near(self.finder, age, value, move * _MATCH)
                and _was_near(self.finder, age + _LEAD, self.latest[_LEAD - 1], move * _MATCH)
            ):
                return True
        return False

    def look(self, value: cython.double, row: cython.longlong) -> cython.double:
        """The size that the value would have in this row."""
        value = min(max(value, -_LARGEST), _LARGEST)
        if value == self.looked_at and row == self.seen_at + 1:
            return self.size
        self.looked_at = value if row == self.seen_at + 1 else NAN
        self.extend(value, row)
        self.size = self.raw_size = self.weigh(False)
        if self.size and (self.is_routine(row) or self.is_like_last_round(row)):
            self.size = self.weigh(True)
        if self.size > _PIVOT:
            root: cython.double = 1 + _TAIL_ROOT * max(_heaviness(self) - _LIGHT_TAIL, 0.0)
            self.size = _PIVOT * (self.size / _PIVOT) ** (1 / root)
        self.size /= _ALERT_SIZE
        return self.size

    def silence(self, row: cython.longlong, named: cython.bint) -> cython.double:
        """The size of a row with no value: 0, but for the one that shows the series has stopped."""
        if row - self.seen_at != max(_LEAST_SILENCE, _SILENCE_GAPS * self.longest_gap):
            return 0
        expected: cython.bint = named or self.first_row < _ESTABLISHED or self.n >= _LONG_LIVED
        return _SILENCE_SIZE if expected and self.n >= _ESTABLISHED else 0

    def keep(self, value: cython.double) -> cython.int:
        """The longest season that has come three times is used, or failing that the shortest."""
        finder: SeasonFinder = self.finder
        if not (finder.push(value) or (finder.count & 15 == 0 and finder.periods)):
            return 0
        seen = [period for period in finder.periods if 3 * period <= finder.length]
        period: cython.Py_ssize_t = max(seen) if seen else min(finder.periods, default=0)
        # A short season's span must reach past the stretch that is judged.
        lag: cython.Py_ssize_t = period * ((15 + period) // period) if period else 0
        if lag != self.lag:
            self.lag = lag
            self.restate()
        return 0

    def restate(self) -> cython.int:
        """Work out the residuals of the values kept anew."""
        age: cython.Py_ssize_t
        cython.cast(Extremes, self.views[RESIDUAL]).clear()
        cython.cast(Extremes, self.views[RESIDUAL_4]).clear()
        self.residuals[0] = self.residuals[1] = self.residuals[2] = 0
        for age in range(self.finder.length - 2 * self.lag if self.lag else 0, 0, -1):
            _add_residual(self, self.residual(self.finder.back(age), age))
        return 0

    def learn(self, value: cython.double, row: cython.longlong) -> cython.int:
        view: cython.int
        i: cython.Py_ssize_t
        if not self.n:
            for i in range(20):
                self.latest[i] = min(max(value, -_LARGEST), _LARGEST)
        self.look(value, row)
        value, self.looked_at = self.now[VALUE], NAN
        if self.raw_size > _ALERT_SIZE:
            if row - self.bursts[0][1] > _BURST_GAP:
                memmove(self.bursts[1], self.bursts[0], 24 * (BURSTS - 1))
                self.bursts[0][0], self.bursts[0][2] = row, 0
            if fabs(_departure(self)) > fabs(self.bursts[0][2]):
                self.bursts[0][2] = _departure(self)
            self.bursts[0][1] = row
        for view in range(VIEWS):
            if view != RESIDUAL and view != RESIDUAL_4:
                cython.cast(Extremes, self.views[view]).add(self.now[view])
        _add_residual(self, self.now[RESIDUAL])
        memmove(self.latest + 1, self.latest, 8 * 19)
        self.latest[0] = value
        for _ in range(min(self.skipped(row), self.finder.memory)):
            self.keep(NAN)
        self.keep(value)
        # One outage must not make the next take four times as long to show.
        gap: cython.longlong = min(
            row - self.seen_at - 1, max(2 * self.longest_gap, _LEAST_SILENCE)
        )
        self.longest_gap = max(self.longest_gap, gap if self.n < _ESTABLISHED else gap * 3 // 4)
        self.n, self.seen_at, self.named_at = self.n + 1, row, row
        return 0

    def usual(self) -> tuple:
        """The usual range of single values, and their median."""
        past: Extremes = self.extremes[VALUE]
        return -past.usual[1], past.usual[0], past.centre

    def size_of(self, value: cython.double) -> float:
        """As the next of a series with no gaps."""
        return self.look(value, self.seen_at + 1)

    def take(self, value: cython.double, row: cython.longlong) -> None:
        self.learn(value, row)

    def explain(self, value: cython.double, row: cython.longlong) -> tuple:
        """The aspect and window of the plainest view that stands out, its value, its usual range,
        and its change from the usual middle.
        """
        self.look(value, row)
        sizes: list = self.sizes
        view: cython.int = [size >= _PLAINER * max(sizes) for size in sizes].index(True)
        past: Extremes = self.extremes[view]
        figures = [self.now[view], -past.usual[1], past.usual[0], past.centre]
        if view == SPREAD:
            figures = [figure * figure for figure in figures]
        elif view > MEAN_16:
            shown = self.now[VALUE if view in (RESIDUAL, STEP) else MEAN_4]
            figures = [figure + (shown - self.now[view]) for figure in figures]
        found, low, high, middle = figures
        away = found - cython.cast(Extremes, self.views[VALUE]).centre
        # A step back to the usual level is a recovery, and no move away from it.
        recovers = view in (STEP, STEP_4) and away / (found - middle or 1) < 0.5
        return *_ASPECTS[view], found, (low, high), 0.0 if recovers else found - middle

    def __reduce__(self) -> tuple[Any, ...]:
        state = {
            "extremes": [cython.cast(Extremes, past).save() for past in self.extremes],
            "finder": self.finder,
            "rows": [self.n, self.first_row, self.named_at, self.seen_at, self.longest_gap],
            "lag": self.lag,
            "latest": self.latest,
            "residuals": self.residuals,
            "bursts": self.bursts,
        }
        return blank, ("novelty views",), state

    def __setstate__(self, state: dict) -> None:
        require(len(state["extremes"]) == VIEWS and state["finder"] is not None)
        require(0 <= state["lag"] <= 2 * MAX_MEMORY and max(map(abs, state["rows"])) < 1 << 58)
        self.bind([Extremes(1) for _ in range(VIEWS)])
        for past, saved in zip(self.extremes, state["extremes"], strict=True):
            cython.cast(Extremes, past).restore(saved)
        self.n, self.first_row, self.named_at, self.seen_at, self.longest_gap = state["rows"]
        self.finder, self.lag, self.latest = state["finder"], state["lag"], state["latest"]
        self.residuals, self.bursts = state["residuals"], state["bursts"]


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _sum_of_three(values: cython.p_double) -> cython.double:
    return values[0] + values[1] + values[2]


@cython.cfunc
@cython.exceptval(check=False)
def _was_near(
    finder: SeasonFinder, age: cython.Py_ssize_t, value: cython.double, reach: cython.double
) -> cython.bint:
    """Give or take the rows that jitter and gaps may shift it by."""
    i: cython.Py_ssize_t
    for i in range(max(age - 2, 1), min(age + 2, finder.length) + 1):
        if fabs(value - finder.back(i)) < reach:
            return True
    return False


@cython.cfunc
def _add_residual(series: Novelty, residual: cython.double) -> cython.int:
    earlier: cython.p_double = series.residuals
    if not isnan(residual):
        cython.cast(Extremes, series.views[RESIDUAL]).add(residual)
        cython.cast(Extremes, series.views[RESIDUAL_4]).add((residual + _sum_of_three(earlier)) / 4)
        earlier[2], earlier[1], earlier[0] = earlier[1], earlier[0], residual
    return 0


@cython.cfunc
@cython.exceptval(check=False)
def _wandering(series: Novelty) -> cython.double:
    values: Extremes = cython.cast(Extremes, series.views[VALUE])
    steps: Extremes = cython.cast(Extremes, series.views[STEP])
    step: cython.double = steps.usual[0] + steps.usual[1]
    slowness: cython.double = (values.usual[0] + values.usual[1]) / step if step > 0 else 0
    return _WANDERING * min(slowness, _SLOWEST) ** 2 / (16 * values.count)


@cython.cfunc
@cython.exceptval(check=False)
def _heaviness(series: Novelty) -> cython.double:
    """Heavy noise shows in the values and in the steps alike. A season's edges show in one."""
    values: cython.double = cython.cast(Extremes, series.views[VALUE]).heaviness
    return min(values, cython.cast(Extremes, series.views[STEP]).heaviness, _HEAVIEST)


@cython.cfunc
@cython.exceptval(check=False)
def _departure(series: Novelty) -> cython.double:
    return series.now[VALUE] - cython.cast(Extremes, series.views[VALUE]).centre
