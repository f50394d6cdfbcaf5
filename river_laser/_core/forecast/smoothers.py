"""A bank of exponential smoothers, weighted by their recent errors. See docs/methods/forecasts.md.

`row` is the number of the value that is being learnt, or of the one that is forecast.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, isnan, pow
from cython.cimports.river_laser._core.common.memory import doubles, require
from cython.cimports.river_laser._core.common.part import Part, fade
from cython.cimports.river_laser._core.forecast.history import History, back, mean
from cython.cimports.river_laser._core.forecast.smoothers import Mixture, Phase, Smoother


@cython.final
@cython.cclass
class Family(Part):
    """The smoothers that share a seasonal pattern and a drift. Period 1 means no seasonality.

    The drift is the mean change per row, measured over `lag` rows so that seasonality cancels.
    """

    def __init__(self, period: int, multiplies: bool, lag: int, tuning: Any) -> None:
        self.period, self.multiplies, self.lag = period, multiplies, lag
        self.least_season_gain = tuning.least_season_gain
        self.seeds = tuning.seeds
        members = [(gain, drifts, 0, 0, 1) for gain in tuning.gains for drifts in tuning.drifts]
        self.smoother_store = np.array(members, float)
        self.phase_store = np.zeros((period, 2))
        self.bind()

    def bind(self) -> None:
        require(self.period > 0 and self.lag > 0)
        self.size = len(self.smoother_store)
        require(self.size > 0)
        store: cython.p_double = doubles(self.smoother_store, 5 * self.size)
        self.smoothers = cython.cast(cython.pointer[Smoother], store)
        self.phases = cython.cast(cython.pointer[Phase], doubles(self.phase_store, 2 * self.period))

    def learn(
        self, y: cython.double, row: cython.size_t, memory: cython.double, scale: cython.double
    ) -> cython.double:
        """Learn a value, and return the lowest mean error. If it is NaN, the levels only drift."""
        index: cython.double = self.phases[row % self.period].index
        factor: cython.double = 1 + index if self.multiplies else 1
        least: cython.double = INFINITY
        it: cython.pointer[Smoother]
        i: cython.Py_ssize_t
        for i in range(self.size):
            it = self.smoothers + i
            it.level = it.level + it.drifts * self.drift if row else y
            if not isnan(y):
                error: cython.double = y - (it.level * factor + (0 if self.multiplies else index))
                # Dividing by a small factor would amplify the noise of a quiet phase.
                it.level += it.gain * error / max(factor, 1.0)
                fade(cython.address(it.error), fabs(error) / scale, memory)
            least = min(least, it.error)
        return least

    def learn_season(self, series: History, row: cython.size_t, memory: cython.double) -> None:
        """Update the drift, and the index of the value half a period ago, whose centre is known."""
        m: cython.Py_ssize_t = self.period
        age: cython.Py_ssize_t
        phase: cython.pointer[Phase]
        # Until a period has passed, the non-seasonal family uses the changes from row to row.
        lag: cython.Py_ssize_t = self.lag if series.length > self.lag or m > 1 else 1
        if series.length > lag:
            change: cython.double = (back(series, 0) - back(series, lag)) / lag
            fade(cython.address(self.drift), change, min(memory, (row - lag + 2) / 2.0))
        if m == 1 or series.length <= m:
            return
        centre: cython.double = (mean(series, m, 0) + mean(series, m, 1 - m % 2)) / 2
        if row == cython.cast(cython.size_t, m) and self.seeds:
            # The first cycle gives every phase a rough index, which later cycles soon replace.
            for age in range(m):
                phase = self.phases + (row - age) % m
                trend: cython.double = centre + self.drift * (m // 2 - age)
                phase.index = self.index_of(back(series, age), trend)
            for age in range(self.size):
                self.smoothers[age].level = centre + self.drift * (m // 2)
        phase = self.phases + (row - m // 2) % m
        phase.visits += 1
        index: cython.double = self.index_of(back(series, m // 2), centre)
        phase.index += (index - phase.index) * max(self.least_season_gain, 1 / phase.visits)

    def index_of(self, value: cython.double, centre: cython.double) -> cython.double:
        if not self.multiplies:
            return value - centre
        return min(value / centre, self.period) - 1 if centre > 0 and value >= 0 else 0

    def summarise(self, total: cython.double) -> None:
        """The moments of the levels and drifts, from which a forecast takes constant time."""
        it: cython.pointer[Smoother]
        i: cython.Py_ssize_t
        origin: cython.double = self.smoothers[0].level
        self.weight = self.level = self.drifts = self.level_variance = self.covariance = 0
        for i in range(self.size):
            self.weight += self.smoothers[i].weight
        for i in range(self.size if self.weight else 0):
            it = self.smoothers + i
            share: cython.double = it.weight / self.weight
            self.level += share * (it.level - origin)
            self.drifts += share * it.drifts
            self.level_variance += share * (it.level - origin) ** 2
            self.covariance += share * (it.level - origin) * it.drifts
        self.level_variance -= self.level**2
        self.covariance -= self.level * self.drifts
        self.level += origin
        self.weight /= total

    def predict(self, row: cython.size_t, step: cython.double) -> Mixture:
        index: cython.double = self.phases[row % self.period].index
        travel: cython.double = self.drift * step
        found = cython.declare(Mixture)
        found.mean = self.level + self.drifts * travel
        found.variance = self.level_variance + 2 * self.covariance * travel
        found.variance = max(found.variance + self.drifts * (1 - self.drifts) * travel**2, 0.0)
        if self.multiplies:
            found.mean *= 1 + index
            found.variance *= (1 + index) ** 2
        else:
            found.mean += index
        return found


@cython.final
@cython.cclass
class Smoothers(Part):
    """One non-seasonal family, and an additive and a multiplicative family for each period."""

    def __init__(self, periods: tuple, lag: int, tuning: Any) -> None:
        self.families = [Family(1, False, lag, tuning)]
        self.families += [Family(m, kind, m, tuning) for m in periods for kind in tuning.multiplies]
        self.sharpness, self.multiplies = tuning.smoother_sharpness, True
        self.total = len(self.families) * len(tuning.gains) * len(tuning.drifts)
        self.bind()

    def bind(self) -> None:
        require(set(map(type, self.families)) == {Family})
        self.summarise()

    def learn(
        self, series: History, row: cython.size_t, memory: cython.double, scale: cython.double
    ) -> cython.int:
        """Learn the latest value, dividing its error by `scale`, which is NaN for a filled gap."""
        y: cython.double = scale if isnan(scale) else back(series, 0)
        least: cython.double = INFINITY
        family: Family
        it: cython.pointer[Smoother]
        i: cython.Py_ssize_t
        if y <= 0 and self.multiplies:
            # Multiplicative seasonality is unstable if the level can be 0.
            self.families = [family for family in self.families if not family.multiplies]
            self.multiplies = False
        for family in self.families:
            least = min(least, family.learn(y, row, memory, scale))
            family.learn_season(series, row, memory)
        self.total = 0
        for family in self.families:
            for i in range(family.size):
                it = family.smoothers + i
                it.weight = pow(least / it.error, self.sharpness * memory) if it.error else 1
                self.total += it.weight
        self.summarise()
        return 0

    def summarise(self) -> None:
        family: Family
        i: cython.Py_ssize_t
        self.squared_gain = 0.0
        for family in self.families:
            family.summarise(self.total)
            for i in range(family.size):
                self.squared_gain += family.smoothers[i].weight * family.smoothers[i].gain ** 2
        self.squared_gain /= self.total

    def shift(self, offset: cython.double) -> None:
        family: Family
        i: cython.Py_ssize_t
        for family in self.families:
            for i in range(family.size):
                family.smoothers[i].level += offset
        self.summarise()

    def predict(self, row: cython.size_t, step: cython.double) -> Mixture:
        found = cython.declare(Mixture, Mixture(0, 0))
        weight: cython.double = 0
        family: Family
        for family in self.families:
            if family.weight > 1e-9:
                own: Mixture = family.predict(row, step)
                weight += family.weight
                gap: cython.double = own.mean - found.mean
                found.mean += gap * (family.weight / weight)
                found.variance += family.weight * (own.variance + gap * (own.mean - found.mean))
        return found
