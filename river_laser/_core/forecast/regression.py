"""For each knot, a robust ridge regression that corrects the seasonal naive forecast."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import exp, fabs, isnan
from cython.cimports.libc.string import memcpy
from cython.cimports.river_laser._core.common.dense import solve_lower, solve_upper
from cython.cimports.river_laser._core.common.memory import doubles, require
from cython.cimports.river_laser._core.common.part import Part, fade
from cython.cimports.river_laser._core.forecast.history import History
from cython.cimports.river_laser._core.forecast.knots import Knots, slot
from cython.cimports.river_laser._core.forecast.regression import Fit
from cython.cimports.river_laser._core.forecast.ridge import add_outer, factorise
from cython.cimports.river_laser._core.forecast.terms import count_terms, fill_terms, oldest_age

# The weights are solved for once in this many rows.
_REFIT_EVERY = cython.declare(cython.int, 16)


@cython.final
@cython.cclass
class Regression(Part):
    """Its owner adds each value to `series`.

    A row of `issued` has a forecast's terms, the naive forecast and the forecast itself.
    """

    def __init__(self, knots: Knots, period: int, longest: int, tuning: Any) -> None:
        self.knots, self.period, self.longest = knots, period, longest
        self.series = History(oldest_age(period, longest, knots.horizon))
        self.memory = max(tuning.fit_rows, tuning.fit_seasons * longest)
        self.huber, self.ridge = tuning.huber, tuning.ridge
        size = count_terms(period, longest)
        self.fit_store = np.zeros((knots.count, 3))
        self.gram_store = np.zeros((knots.count, (size + 1) ** 2))
        self.weight_store = np.zeros((knots.count, size))
        self.issued_store = np.full((knots.n_slots, size + 2), np.nan)
        self.bind()

    def bind(self) -> None:
        require(self.knots is not None and self.series is not None)
        require(1 <= self.period <= self.longest < 1 << 30)
        self.size = count_terms(self.period, self.longest)
        self.fits = cython.cast(cython.pointer[Fit], doubles(self.fit_store, 3 * self.knots.count))
        self.grams = doubles(self.gram_store, self.knots.count * (self.size + 1) * (self.size + 1))
        self.weights = doubles(self.weight_store, self.knots.count * self.size)
        self.issued = doubles(self.issued_store, self.knots.n_slots * (self.size + 2))

    def issue(self, knot: cython.Py_ssize_t, row: cython.size_t) -> cython.double:
        """The knot's forecast, which is for this row."""
        terms: cython.p_double = self.issued + slot(self.knots, knot, row) * (self.size + 2)
        step: cython.Py_ssize_t = self.knots.steps[knot]
        total: cython.double = fill_terms(self.series, step, self.period, self.longest, terms)
        i: cython.Py_ssize_t
        terms[self.size] = total
        for i in range(self.size):
            total += self.weights[knot * self.size + i] * terms[i]
        terms[self.size + 1] = total
        return total

    def predict(self, step: cython.Py_ssize_t) -> cython.double:
        """The forecast of any step, with weights between those of the knots around it."""
        terms = cython.declare(cython.double[16])
        share = cython.declare(cython.double)
        knot: cython.Py_ssize_t = self.knots.locate(step, cython.address(share))
        after: cython.p_double = self.weights + knot * self.size
        before: cython.p_double = after - self.size if share else after
        total: cython.double = fill_terms(self.series, step, self.period, self.longest, terms)
        i: cython.Py_ssize_t
        for i in range(self.size):
            total += (share * before[i] + (1 - share) * after[i]) * terms[i]
        return total

    def learn(self, knot: cython.Py_ssize_t, row: cython.size_t, y: cython.double) -> None:
        """Learn the value of a row for which the knot has issued a forecast."""
        terms: cython.p_double = self.issued + slot(self.knots, knot, row) * (self.size + 2)
        fit: cython.pointer[Fit] = self.fits + knot
        width: cython.Py_ssize_t = self.size + 1
        error: cython.double = fabs(y - terms[width])
        if isnan(error):
            return
        fit.count += 1
        fade(cython.address(fit.error), error, min((fit.count + 1) / 2, self.memory / 4))
        reach: cython.double = self.huber * fit.error
        weight: cython.double = reach / error if error > reach else 1
        terms[self.size] = y - terms[self.size]
        add_outer(self.grams + knot * width * width, terms, width, weight)
        fit.weight += weight
        if cython.cast(cython.longlong, fit.count) % _REFIT_EVERY == 0:
            self.refit(knot)

    def refit(self, knot: cython.Py_ssize_t) -> None:
        factor = cython.declare(cython.double[256])
        fit: cython.pointer[Fit] = self.fits + knot
        width: cython.Py_ssize_t = self.size + 1
        gram: cython.p_double = self.grams + knot * width * width
        weights: cython.p_double = self.weights + knot * self.size
        # All terms are in the target's unit, so they share one penalty, which also damps rounding.
        factorise(gram, self.size, 1e-9, self.ridge * gram[width * width - 1] / fit.weight, factor)
        memcpy(weights, gram + self.size * width, 8 * self.size)
        solve_lower(factor, self.size, weights)
        solve_upper(factor, self.size, weights)
        fading: cython.double = exp(-_REFIT_EVERY / self.memory)
        i: cython.Py_ssize_t
        for i in range(width * width):
            gram[i] *= fading
        fit.weight *= fading
