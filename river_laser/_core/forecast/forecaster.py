"""Passes each value through the outlier screen to the ensemble and the calibration."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.float import DBL_MAX
from cython.cimports.libc.math import INFINITY, NAN, ceil, fabs, frexp, isnan, ldexp, sqrt
from cython.cimports.river_laser._core.common.memory import doubles, require
from cython.cimports.river_laser._core.common.part import Part, clipped, fade
from cython.cimports.river_laser._core.forecast.calibration import Calibration, Issued
from cython.cimports.river_laser._core.forecast.ensemble import Ensemble
from cython.cimports.river_laser._core.forecast.history import History, back
from cython.cimports.river_laser._core.forecast.knots import Knots, slot
from cython.cimports.river_laser._core.forecast.smoothers import Mixture
from cython.cimports.river_laser._core.stages.opening import OPENING, median_of, spread_of
from cython.cimports.river_laser._core.stages.screen import (
    NEW_LEVEL,
    OUTLIER,
    Verdict,
    clear,
    judge,
)

FIRST_VALUES = OPENING
# Values are clipped at this many units, so that their squares are far from overflow.
_LARGEST = cython.declare(cython.double, 1e100)
# Runs of outliers are counted over this many rows. Confirming a recurring event takes at most this
# many cycles.
_STRAY_ROWS = cython.declare(cython.double, 200)
_MOST_CYCLES = cython.declare(cython.double, 6)
# Two errors disagree if they lie this many usual errors apart.
_DISAGREE = cython.declare(cython.double, 3)


@cython.final
@cython.cclass
class Forecaster(Part):
    """`candidates` are periods that the smoothers try, although none has been detected.

    `gap` counts the rows since a value was last learnt. `mean_root` is the exponentially weighted
    mean of the errors' square roots, which a few large errors barely raise. It excludes rows where
    the value did not change, so that the zeros of a sparse series do not make every sale an
    outlier.

    Early in the series, `left_out` holds the error and the usual error of each outlier. If an
    outlier recurs one period later, its row joins `routines`, and `regrets` asks the owner to build
    a new core that learns those rows. `misses` holds the errors of the latest outliers.
    """

    def __init__(
        self,
        horizon: int,
        periods: tuple,
        candidates: tuple,
        tail: float,
        criticals: Any,
        tuning: Any,
    ) -> None:
        knots, period = Knots(horizon), min(periods, default=1)
        self.periods, self.candidates = periods, candidates
        self.ensemble = Ensemble(knots, periods, candidates, tuning)
        self.calibration = Calibration(knots, period, tail, criticals, tuning)
        self.raw = History(int(_MOST_CYCLES) * max(periods + candidates, default=1))
        self.hindsight_rows = min(self.raw.memory, tuning.hindsight_rows)
        self.left_out, self.routines, self.last = {}, [], NAN
        self.wild, self.gross = tuning.wild, tuning.gross
        self.young_rows, self.patience = period + OPENING, 2 * max(period, 6)
        self.misses = History(int(self.patience))
        self.bind()

    def bind(self) -> None:
        require(self.ensemble is not None and self.calibration is not None and self.raw is not None)
        require(self.misses is not None and self.left_out is not None and self.routines is not None)
        require(self.ensemble.knots is self.calibration.knots)
        require(all(0 < period < 1 << 30 for period in self.periods + self.candidates))

    def open_with(self, values: Any) -> None:
        """Note the centre and the spread of the first values, before any is learnt."""
        count: cython.Py_ssize_t = len(values)
        require(1 <= count <= OPENING)
        first: cython.p_double = doubles(values, count)
        centre: cython.double = median_of(first, count)
        spread: cython.double = spread_of(first, count, centre)
        # A frequent sentinel counts only once among the distinct values.
        distinct = np.unique(values)
        spread = min(spread, spread_of(doubles(distinct, len(distinct)), len(distinct), centre))
        spread = min(spread or fabs(centre), DBL_MAX)
        self.scaled(max(fabs(centre), spread))
        self.centre, self.spread = self.scaled(centre), self.scaled(spread) or INFINITY

    def scaled(self, value: cython.double) -> cython.double:
        """The first value that is not 0 sets the unit: a power of two, so that none is rounded."""
        exponent = cython.declare(cython.int)
        if not self.unit and fabs(value) > 0:
            frexp(value, cython.address(exponent))
            self.unit = ldexp(0.5, exponent)
        return clipped(value / self.unit, _LARGEST) if self.unit else value

    def expected(self) -> cython.double:
        """The forecast of the next row.

        In a gap, it must not depend on the values that filled it.
        """
        knots: Knots = self.ensemble.knots
        row: cython.size_t = self.ensemble.n_rows
        share = cython.declare(cython.double)
        knot: cython.Py_ssize_t = knots.locate(self.gap + 1, cython.address(share))
        point: cython.double = self.calibration.issued[slot(knots, knot, row)].point
        if self.gap >= cython.cast(cython.size_t, knots.horizon) or isnan(point):
            return self.ensemble.smoothers.predict(row, 1).mean
        return point

    def widening(self) -> cython.double:
        """The factor by which the current gap inflates the next error."""
        return sqrt(self.calibration.growth(1 + self.gap))

    def usual_size(self, point: cython.double) -> cython.double:
        """The usual size of the next error. Until a cycle has passed, it is the values' spread."""
        if self.ensemble.n_rows < self.young_rows:
            return self.spread
        size: cython.double = self.usual_error() or fabs(point) or INFINITY
        return size * self.widening() * max(self.calibration.phase(self.ensemble.n_rows), 1.0)

    def reach(self, y: cython.double, point: cython.double) -> cython.double:
        """The outlier threshold: how far this value may lie from its forecast."""
        size: cython.double = self.usual_size(point)
        period: cython.Py_ssize_t
        if self.ensemble.n_rows < self.young_rows and fabs(y - self.centre) <= self.gross * size:
            return INFINITY
        if fabs(y - point) > self.wild * size:
            if self.n_seen in self.routines:
                return INFINITY
            for period in self.periods or self.candidates:
                if self.is_recurring(y, y - point, size, period):
                    return INFINITY
        return self.wild * size

    def recurrences(
        self, y: cython.double, error: cython.double, period: cython.Py_ssize_t
    ) -> cython.int:
        """How many of the latest cycles had a similar value, before this run of outliers."""
        k: cython.int = 0
        while k < _MOST_CYCLES and fabs(y - back(self.raw, (k + 1) * period - 1)) < fabs(error) / 2:
            k += 1
        return k if period > self.screen.run else 0

    def is_recurring(
        self, y: cython.double, error: cython.double, size: cython.double, period: cython.Py_ssize_t
    ) -> cython.bint:
        """Whether an outlier is a recurring event, because it also occurred one period ago.

        More cycles are required if outliers are so frequent that this could be chance, and one more
        for each sign that the value is a sentinel.
        """
        marks: cython.int = 0
        if fabs(error) > self.gross * size:
            marks = self.looks_like_sentinel(y, y - error) + (y == back(self.raw, period - 1))
        if marks and not self.periods:
            return False
        cycles: cython.double = ceil(sqrt(max(self.n_strays - 1, 1.0))) + marks
        return self.recurrences(y, error, period) >= min(cycles, _MOST_CYCLES)

    def looks_like_sentinel(self, y: cython.double, point: cython.double) -> cython.bint:
        """A real peak is a few times the level. A sentinel is far larger, or has the other sign."""
        return fabs(y) > self.wild * fabs(point) or y * point < 0

    def look_back(self, y: cython.double) -> cython.int:
        """Record the earlier rows that this value shows to have been rejected wrongly."""
        period: cython.Py_ssize_t
        for period in self.periods or self.candidates:
            if self.n_seen - period in self.left_out:
                error, size = self.left_out[self.n_seen - period]
                recurrences: cython.int = self.recurrences(y, error, period)
                if self.is_recurring(y, error, size, period):
                    rows = [self.n_seen - k * period for k in range(1, recurrences + 1)]
                    self.routines += [row for row in rows if self.left_out.pop(row, None)]
                    self.regrets = True
                elif recurrences and self.screen.run == 0:
                    # Neither this value nor the earlier one counts as a random outlier.
                    self.n_strays = max(self.n_strays - 2, 0.0)
        return 0

    def leave_out(self, error: cython.double, size: cython.double) -> cython.int:
        if self.n_seen < self.hindsight_rows:
            self.left_out[self.n_seen] = error, size
        return 0

    def is_sentinel(self) -> cython.bint:
        """Whether the feed is stuck at a value that the series cannot take.

        A series that often holds its value may really have moved there, so it is followed in time.
        """
        moves: cython.bint = self.n_changes > self.calibration.count / 2
        alien: cython.bint = self.looks_like_sentinel(
            self.stuck_at, self.stuck_at - self.screen.offset
        )
        return self.repeats and alien and (moves or self.gap < self.patience)

    def scatter(self) -> cython.double:
        """The spread of the run's errors around its offset, excluding any sentinels."""
        total: cython.double = 0
        count: cython.double = 0
        age: cython.Py_ssize_t
        for age in range(cython.cast(cython.Py_ssize_t, min(self.screen.run, self.patience))):
            distance: cython.double = fabs(back(self.misses, age) - self.screen.offset)
            if distance < self.wild * fabs(self.screen.offset):
                total, count = total + distance**2, count + 1
        return sqrt(total / max(count - 1, 1.0))

    def has_new_shape(self, y: cython.double, point: cython.double) -> cython.bint:
        """Whether a cycle of errors varies too much to be a level shift.

        An outage's errors also vary, so values near zero are excluded.
        """
        if self.screen.run != self.patience / 2 or not self.screen.offset:
            return False
        return fabs(y) > fabs(point) / 2 and self.scatter() > _DISAGREE * self.usual_error()

    def expectation(self, value: cython.double) -> tuple[float, float, float]:
        """The next row's forecast, its usual error, and the outlier threshold for `value`."""
        if not self.ensemble.n_rows:
            return value, 0, INFINITY
        y: cython.double = self.scaled(value)
        point: cython.double = self.expected() + self.screen.offset
        size: cython.double = self.calibration.sd * self.widening()
        return point * self.unit, size * self.unit, self.reach(y, point) * (self.unit or 1)

    def learn(self, value: cython.double, effect: cython.double = 0) -> None:
        """Learn a value, minus the `effect` of its features."""
        y: cython.double = self.scaled(value - effect)
        point: cython.double = self.expected()
        # An outlier that repeats exactly is a stuck feed and never a new level, however long it
        # lasts.
        stuck: cython.bint = self.screen.offset != 0 and value == self.last
        if self.n_seen < self.hindsight_rows and self.left_out and not stuck:
            self.look_back(y)
        if not self.ensemble.n_rows:
            if fabs(y - self.centre) <= self.gross * self.spread or self.n_seen in self.routines:
                self.ensemble.learn(y, 1, 1)
            elif not isnan(y):
                self.leave_out(y - self.centre, self.spread)
        elif isnan(y) or stuck:
            self.withhold(point)
        else:
            self.screen_value(y, point)
        if not isnan(y):
            self.repeats, self.last = value == self.last, value
            self.stuck_at = self.stuck_at if stuck else y
        self.n_strays *= 1 - 1 / _STRAY_ROWS
        self.n_seen += 1
        self.raw.add(y)
        if self.ensemble.n_rows:
            self.issue()

    def screen_value(self, y: cython.double, point: cython.double) -> cython.int:
        reach: cython.double = self.reach(y, point)
        moved: cython.double = self.screen.offset or self.screen.errors[0]
        if self.screen.run > 1 and not self.repeats and 0 < (y - point) / moved < 0.5:
            # A quiet phase shifts less than others, so a run ends only well inside the threshold.
            reach *= _DISAGREE / self.wild
        verdict: Verdict = judge(cython.address(self.screen), y - point, reach, self.patience)
        if fabs(y - point) > reach:
            self.misses.add(y - point)
        if verdict == NEW_LEVEL or self.has_new_shape(y, point):
            return self.accept(y, point + self.take_offset())
        if verdict != OUTLIER:
            return self.accept(y, point)
        if self.screen.run == 1:
            self.n_strays += 1
            self.calibration.learn_misses(y, self.ensemble.n_rows)
        elif fabs(self.screen.errors[0] - self.screen.errors[1]) > reach:
            # Outliers that differ widely are not a level shift. They mean that the noise has grown.
            self.calibration.learn_size(reach / self.widening())
            self.note_change(reach / self.widening())
        self.leave_out(y - point, self.usual_size(point))
        return self.withhold(point)

    def take_offset(self) -> cython.double:
        """Move the model to the new level, and raise its error scale to that seen in the run."""
        offset: cython.double = self.screen.offset
        scatter: cython.double = self.scatter()
        if scatter > _DISAGREE * self.usual_error():
            self.calibration.sd = max(self.calibration.sd, scatter)
            self.mean_root = 0.8222 * sqrt(scatter)
            self.calibration.phase_store.fill(self.calibration.mean_phase)
        self.ensemble.shift(offset)
        self.calibration.issued_store.fill(NAN)
        self.left_out.clear()
        clear(cython.address(self.screen))
        return offset

    def usual_error(self) -> cython.double:
        """A standard deviation, if the errors are normal."""
        return (self.mean_root / 0.8222) ** 2

    def note_change(self, error: cython.double) -> None:
        self.n_changes += 1
        memory: cython.double = min(self.n_changes, self.calibration.longest_memory)
        fade(cython.address(self.mean_root), sqrt(fabs(error)), memory)

    def accept(self, y: cython.double, point: cython.double) -> cython.int:
        row: cython.size_t = self.ensemble.n_rows
        widening: cython.double = self.widening()
        # While a value is held, the errors decay to zero and say nothing about the band's shape.
        if self.calibration.sd > self.usual_error() / 100:
            self.calibration.learn_misses(y, row)
            self.calibration.learn_ratios(y, row)
        self.calibration.learn_size((y - point) / (widening * self.calibration.phase(row)))
        if y != back(self.raw, 0):
            self.note_change((y - point) / widening)
        self.gap = 0
        return self.ensemble.learn(y, self.calibration.memory(), widening)

    def withhold(self, point: cython.double) -> cython.int:
        self.gap += 1
        return self.ensemble.learn(point, self.calibration.memory(), NAN)

    def issue(self) -> None:
        knots: Knots = self.ensemble.knots
        knot: cython.Py_ssize_t
        self.calibration.squared_gain = self.ensemble.smoothers.squared_gain
        for knot in range(knots.count):
            step: cython.Py_ssize_t = knots.steps[knot]
            row: cython.size_t = self.ensemble.n_rows + step - 1
            band: Issued = self.calibration.band(self.ensemble.issue(knot), row, step + self.gap)
            self.calibration.issued[slot(knots, knot, row)] = band

    def forecast(self, count: cython.Py_ssize_t) -> Any:
        """The lower edges, the points and the upper edges of the next `count` rows."""
        result = np.empty((3, count))
        out: cython.p_double = doubles(result, 3 * count)
        offset: cython.double = 0 if self.is_sentinel() else self.screen.offset
        gap: cython.Py_ssize_t = 0 if offset else self.gap
        doubt: cython.double = 0
        if offset and not self.repeats:
            doubt = max(self.scatter() ** 2 - 2 * self.calibration.sd**2, 0.0)
        i: cython.Py_ssize_t
        for i in range(count):
            mixture: Mixture = self.ensemble.predict(i + 1)
            mixture.mean = self.stuck_at if offset and self.repeats else mixture.mean + offset
            mixture.variance += doubt / 2
            band: Issued = self.calibration.band(mixture, self.ensemble.n_rows + i, i + 1 + gap)
            known: cython.bint = self.calibration.count > 0
            out[i] = band.edges[0] * self.unit if known else -INFINITY
            out[count + i] = clipped(band.point * self.unit, DBL_MAX)
            out[2 * count + i] = band.edges[1] * self.unit if known else INFINITY
        return result
