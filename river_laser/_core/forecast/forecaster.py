"""Passes each value through the screen to the ensemble and the calibration."""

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
from cython.cimports.river_laser._core.stages.screen import NEW_LEVEL, WILD, Verdict, clear, judge

FIRST_VALUES = OPENING
# Values are cut to this many units, so that their squares are far from overflow.
_LARGEST = cython.declare(cython.double, 1e100)
# Runs of wild values are counted over this many rows. A routine needs at most this many rounds.
_STRAY_ROWS = cython.declare(cython.double, 200)
_MOST_ROUNDS = cython.declare(cython.double, 6)


@cython.final
@cython.cclass
class Forecaster(Part):
    """`candidates` are periods that the smoothers try, though no season has been shown.

    `gap` counts the rows since a value was last learnt. `mean_root` is the fading mean of the
    errors' square roots, which a few large ones barely raise. It leaves out rows where the value
    did not change, so that a sparse series' zeros do not make each sale look wild.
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
        self.raw = History(int(_MOST_ROUNDS) * max(periods + candidates, default=1))
        self.wild, self.gross = tuning.wild, tuning.gross
        self.young_rows, self.patience = period + OPENING, 2 * max(period, 6)
        self.bind()

    def bind(self) -> None:
        require(self.ensemble is not None and self.calibration is not None and self.raw is not None)
        require(self.ensemble.knots is self.calibration.knots)
        require(all(0 < period < 1 << 30 for period in self.periods + self.candidates))

    def open_with(self, values: Any) -> None:
        """Note the centre and the spread of the first values, before any is learnt."""
        count: cython.Py_ssize_t = len(values)
        require(1 <= count <= OPENING)
        first: cython.p_double = doubles(values, count)
        centre: cython.double = median_of(first, count)
        spread: cython.double = min(spread_of(first, count, centre) or fabs(centre), DBL_MAX)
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
        """The forecast of the next row. In a gap it must not rest on the values that filled it."""
        knots: Knots = self.ensemble.knots
        row: cython.size_t = self.ensemble.n_rows
        share = cython.declare(cython.double)
        knot: cython.Py_ssize_t = knots.locate(self.gap + 1, cython.address(share))
        point: cython.double = self.calibration.issued[slot(knots, knot, row)].point
        if self.gap >= cython.cast(cython.size_t, knots.horizon) or isnan(point):
            return self.ensemble.smoothers.predict(row, 1).mean
        return point

    def widening(self) -> cython.double:
        """How many times larger than usual the gap makes the next error."""
        return sqrt(self.calibration.growth(1 + self.gap))

    def reach(self, y: cython.double, point: cython.double) -> cython.double:
        """How far from its forecast this value may lie before it is wild."""
        error: cython.double = fabs(y - point)
        size: cython.double = self.usual_error() or fabs(point) or INFINITY
        size *= self.widening() * max(self.calibration.phase(self.ensemble.n_rows), 1.0)
        reach: cython.double = self.wild * size
        if self.ensemble.n_rows < self.young_rows:
            # The errors still lack the season, so only what is far from the first values is wild.
            size = self.spread
            reach = self.wild * size if fabs(y - self.centre) > self.gross * size else INFINITY
        if error > reach:
            # What came a season ago is a routine. It takes more rounds where that may be chance,
            # because wild values are frequent, and where a mistake would cost much.
            gross: cython.bint = error > self.gross * size
            rounds: cython.double = min(ceil(sqrt(self.n_strays or 1)) + gross, _MOST_ROUNDS)
            if self.recurs(
                y, error / 2, self.periods or (() if gross else self.candidates), rounds
            ):
                return INFINITY
        return reach

    def recurs(
        self, y: cython.double, within: cython.double, periods: tuple, rounds: cython.double
    ) -> cython.bint:
        """Whether the value came in each of the last rounds too, before this run of wild ones."""
        period: cython.Py_ssize_t
        for period in periods:
            k: cython.Py_ssize_t = 0
            while k < rounds and fabs(y - back(self.raw, (k + 1) * period - 1)) < within:
                k += 1
            if k == rounds and period > self.screen.run:
                return True
        return False

    def is_stuck(self, y: cython.double) -> cython.bint:
        """A wild value that repeats exactly is a dead feed, and no level, however long it lasts."""
        return self.screen.offset != 0 and y == back(self.raw, 0)

    def expectation(self, value: cython.double) -> tuple[float, float, float]:
        """The next row's forecast, its usual error, and the error at which `value` is wild."""
        if not self.ensemble.n_rows:
            return value, 0, INFINITY
        y: cython.double = self.scaled(value)
        point: cython.double = self.expected() + self.screen.offset
        size: cython.double = self.calibration.sd * self.widening()
        return point * self.unit, size * self.unit, self.reach(y, point) * (self.unit or 1)

    def learn(self, value: cython.double) -> None:
        y: cython.double = self.scaled(value)
        row: cython.size_t = self.ensemble.n_rows
        point: cython.double = self.expected()
        if not row:
            if not fabs(y - self.centre) <= self.gross * self.spread:
                return
            self.ensemble.learn(y, 1, 1)
        elif isnan(y) or self.is_stuck(y):
            self.withhold(point)
        else:
            reach: cython.double = self.reach(y, point)
            verdict: Verdict = judge(cython.address(self.screen), y - point, reach, self.patience)
            if verdict == NEW_LEVEL:
                point += self.screen.offset
                self.ensemble.shift(self.screen.offset)
                self.calibration.issued_store.fill(NAN)
                clear(cython.address(self.screen))
            if verdict != WILD:
                self.accept(y, point)
            else:
                if self.screen.run == 1:
                    self.n_strays += 1
                    self.calibration.learn_misses(y, row)
                elif fabs(self.screen.errors[0] - self.screen.errors[1]) > reach:
                    # Wild values that differ wildly are no level: the noise has grown.
                    self.calibration.learn_size(reach / self.widening())
                    self.note_change(reach / self.widening())
                self.withhold(point)
        self.n_strays *= 1 - 1 / _STRAY_ROWS
        self.raw.add(y)
        self.issue()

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
        # While a value is held, the errors die away, and say nothing of the band's shape.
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
        gap: cython.Py_ssize_t = 0 if self.screen.offset else self.gap
        i: cython.Py_ssize_t
        for i in range(count):
            mixture: Mixture = self.ensemble.predict(i + 1)
            mixture.mean += self.screen.offset
            if self.is_stuck(back(self.raw, 1)):
                mixture.mean = back(self.raw, 0)
            band: Issued = self.calibration.band(mixture, self.ensemble.n_rows + i, i + 1 + gap)
            known: cython.bint = self.calibration.count > 0
            out[i] = band.edges[0] * self.unit if known else -INFINITY
            out[count + i] = clipped(band.point * self.unit, DBL_MAX)
            out[2 * count + i] = band.edges[1] * self.unit if known else INFINITY
        return result
