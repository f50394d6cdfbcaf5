"""Mixes the smoothers and the regression by their recent errors. See docs/methods/forecasts.md."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import NAN, fabs, isnan, pow
from cython.cimports.river_laser._core.common.memory import doubles, require
from cython.cimports.river_laser._core.common.part import Part, fade
from cython.cimports.river_laser._core.forecast.history import History
from cython.cimports.river_laser._core.forecast.knots import Knots, slot
from cython.cimports.river_laser._core.forecast.regression import Regression
from cython.cimports.river_laser._core.forecast.smoothers import Mixture, Smoothers


@cython.final
@cython.cclass
class Ensemble(Part):
    """After each `learn`, its owner calls `issue` for every knot.

    `errors` and each row of `issued` hold the smoothers' value and then the regression's.
    """

    def __init__(self, knots: Knots, periods: tuple, candidates: tuple, tuning: Any) -> None:
        period, longest = min(periods, default=1), max(periods, default=1)
        seasons = tuple(sorted(set(periods[:1] + candidates)))
        self.knots, self.smoothers = knots, Smoothers(seasons, period, tuning)
        self.regression = Regression(knots, period, longest if tuning.weekly else period, tuning)
        series: History = self.regression.series
        series.memory = max(series.memory, max(seasons, default=1) + 2)
        self.sharpness, self.least_rows = tuning.member_sharpness, tuning.least_regression_rows
        self.issued_store = np.full((knots.n_slots, 2), np.nan)
        self.bind()

    def bind(self) -> None:
        require(self.smoothers is not None and self.regression is not None)
        require(self.knots is self.regression.knots)
        self.issued = doubles(self.issued_store, 2 * self.knots.n_slots)

    def learn(self, y: cython.double, memory: cython.double, scale: cython.double) -> cython.int:
        """Learn a value, dividing its errors by `scale`, which is NaN if `y` only fills a gap."""
        if not isnan(scale):
            self.score(y, scale)
        self.regression.series.add(y)
        self.smoothers.learn(self.regression.series, self.n_rows, memory, scale)
        self.n_rows += 1
        return 0

    def score(self, y: cython.double, scale: cython.double) -> None:
        """Sum each member's errors over all steps.

        A knot counts for the steps since the last knot.
        """
        totals = cython.declare(cython.double[2], [0, 0])
        knot: cython.Py_ssize_t
        i: cython.Py_ssize_t
        for knot in range(self.knots.count):
            points: cython.p_double = self.issued + 2 * slot(self.knots, knot, self.n_rows)
            if not isnan(points[0]):
                steps: cython.double = self.knots.steps[knot]
                steps -= self.knots.steps[knot - 1] if knot else 0
                for i in range(2):
                    totals[i] += steps * fabs(y - points[i]) / scale
                self.regression.learn(knot, self.n_rows, y)
        self.count += 1
        for i in range(2):
            fade(self.errors + i, totals[i], min((self.count + 1) / 2, self.regression.memory / 4))
        if self.errors[1]:
            self.odds = pow(min(self.errors[0] / self.errors[1], 1e6), self.sharpness)

    def mixed(
        self, smoothed: Mixture, regressed: cython.double, step: cython.Py_ssize_t
    ) -> Mixture:
        """Mix the two forecasts.

        The regression could win early by luck, so it starts discounted.
        """
        rows: cython.double = max(self.count - step, 1.0)
        odds: cython.double = self.odds / (1 + (self.least_rows / rows) ** 4)
        share: cython.double = odds / (1 + odds)
        gap: cython.double = regressed - smoothed.mean
        variance: cython.double = (1 - share) * (smoothed.variance + share * gap**2)
        return Mixture(smoothed.mean + share * gap, variance)

    def issue(self, knot: cython.Py_ssize_t) -> Mixture:
        """The knot's forecast, which is scored when its row comes."""
        step: cython.Py_ssize_t = self.knots.steps[knot]
        row: cython.size_t = self.n_rows + step - 1
        points: cython.p_double = self.issued + 2 * slot(self.knots, knot, row)
        smoothed: Mixture = self.smoothers.predict(row, step)
        points[0], points[1] = smoothed.mean, self.regression.issue(knot, row)
        return self.mixed(smoothed, points[1], step)

    def predict(self, step: cython.Py_ssize_t) -> Mixture:
        smoothed: Mixture = self.smoothers.predict(self.n_rows + step - 1, step)
        return self.mixed(smoothed, self.regression.predict(step), step)

    def shift(self, offset: cython.double) -> cython.int:
        """Shift the stored past to a new level, so that later cycles do not repeat the old one."""
        self.smoothers.shift(offset)
        self.regression.series.shift(offset)
        self.issued_store.fill(NAN)
        return 0
