"""Sets the width of each forecast's band. See docs/methods/forecasts.md.

A formula extrapolates the one-step error to longer horizons, which works from the first values. As
errors accumulate, it is corrected by a ratio for each knot, a factor for each seasonal phase and a
quantile tracker.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.river_laser._core.common.memory import doubles, require
from cython.cimports.river_laser._core.common.part import Part, fade
from cython.cimports.river_laser._core.forecast.calibration import Issued, Ratio
from cython.cimports.river_laser._core.forecast.knots import Knots, slot
from cython.cimports.river_laser._core.forecast.smoothers import Mixture
from cython.cimports.river_laser._core.stages.tracker import track

# The mean absolute value of a standard normal error.
_NORMAL_SIZE = cython.declare(cython.double, 0.7979)
# When a ratio or a factor is updated, an error is clipped at this many mean errors.
_LARGEST_SIZE = cython.declare(cython.double, 5)


@cython.final
@cython.cclass
class Calibration(Part):
    """`criticals` has Student's quantile for each count of errors, until the memory is full.

    The owner keeps `squared_gain` at that of the smoothers, and stores each band in `issued`.
    """

    def __init__(self, knots: Knots, period: int, tail: float, criticals: Any, tuning: Any) -> None:
        self.knots, self.period, self.tail, self.critical_store = knots, period, tail, criticals
        self.longest_memory, self.ratio_memory = tuning.memory, tuning.ratio_memory
        self.prior_rows, self.phase_rate = tuning.ratio_prior_rows, tuning.phase_rate
        self.edge_step, self.dissent, self.mean_phase = tuning.edge_step, tuning.dissent, 1
        self.ratio_store = np.tile([0.0, 1.0], (knots.count, 1))
        self.phase_store = np.ones(period)
        self.issued_store = np.full((knots.n_slots, 4), np.nan)
        self.bind()

    def bind(self) -> None:
        self.n_criticals = len(self.critical_store)
        require(self.knots is not None and self.period > 0 and self.n_criticals > 0)
        require(self.count >= 0)
        self.criticals = doubles(self.critical_store, self.n_criticals)
        store: cython.p_double = doubles(self.ratio_store, 2 * self.knots.count)
        self.ratios = cython.cast(cython.pointer[Ratio], store)
        self.phases = doubles(self.phase_store, self.period)
        store = doubles(self.issued_store, 4 * self.knots.n_slots)
        self.issued = cython.cast(cython.pointer[Issued], store)

    def memory(self) -> cython.double:
        """The errors' memory. It grows slowly, so that the large first errors are forgotten."""
        return min(max((self.count + 1) / 2, 1.0), self.longest_memory)

    def critical(self) -> cython.double:
        return self.criticals[cython.cast(cython.Py_ssize_t, min(self.count, self.n_criticals - 1))]

    def phase(self, row: cython.size_t) -> cython.double:
        return self.phases[row % self.period] / self.mean_phase

    def growth(self, step: cython.double) -> cython.double:
        """The ratio of the error variance at this step to that at step 1, from level and drift."""
        memory: cython.double = self.memory()
        return (1 + (step - 1) * self.squared_gain) * (memory + step) / (memory + 1)

    def band(self, mixture: Mixture, row: cython.size_t, step: cython.Py_ssize_t) -> Issued:
        """The band of a row that lies `step` rows after the last value seen."""
        band = cython.declare(Issued)
        share = cython.declare(cython.double)
        knot: cython.Py_ssize_t = self.knots.locate(step, cython.address(share))
        ratio: cython.double = self.ratios[knot].mean
        ratio += share * (self.ratios[knot - 1].mean - ratio) if share else 0
        variance: cython.double = (self.sd * self.phase(row)) ** 2
        variance *= self.growth(step) * (1 + 1 / self.memory())
        band.point, band.expected = mixture.mean, sqrt(variance + self.dissent * mixture.variance)
        band.edges[0] = band.point - (self.critical() + self.reaches[0]) * band.expected * ratio
        band.edges[1] = band.point + (self.critical() + self.reaches[1]) * band.expected * ratio
        return band

    def learn_size(self, error: cython.double) -> None:
        """Learn a one-step error by its absolute value, which is more robust than its square."""
        self.count += 1
        fade(cython.address(self.sd), fabs(error) / _NORMAL_SIZE, self.memory())

    def learn_misses(self, y: cython.double, row: cython.size_t) -> None:
        tails = cython.declare(cython.double[2], [self.tail, self.tail])
        step: cython.double = self.edge_step / self.knots.count
        least: cython.double = -self.criticals[self.n_criticals - 1] / 2
        knot: cython.Py_ssize_t
        for knot in range(self.knots.count):
            band: cython.pointer[Issued] = self.issued + slot(self.knots, knot, row)
            if band.expected > 0:
                track(self.reaches, tails, band.edges, y, step, least)

    def learn_ratios(self, y: cython.double, row: cython.size_t) -> None:
        total: cython.double = 0
        count: cython.double = 0
        knot: cython.Py_ssize_t
        for knot in range(self.knots.count):
            band: cython.pointer[Issued] = self.issued + slot(self.knots, knot, row)
            if band.expected > 0:
                ratio: cython.pointer[Ratio] = self.ratios + knot
                size: cython.double = fabs(y - band.point) / (_NORMAL_SIZE * band.expected)
                size = min(size / ratio.mean, _LARGEST_SIZE)
                total, count = total + size, count + 1
                ratio.count += 1
                ratio.mean *= 1 + (size - 1) / min(self.prior_rows + ratio.count, self.ratio_memory)
        if count and self.period > 1:
            self.learn_phase(total / count, row)

    def learn_phase(self, size: cython.double, row: cython.size_t) -> None:
        """Update a phase's factor. Slight shrinkage to the mean keeps its band from collapsing."""
        factor: cython.p_double = self.phases + row % self.period
        change: cython.double = self.phase_rate * ((size - 1.1) * factor[0] + 0.1 * self.mean_phase)
        i: cython.Py_ssize_t
        factor[0] += change
        self.mean_phase += change / self.period
        if not 0.5 < self.mean_phase < 2:
            for i in range(self.period):
                self.phases[i] /= self.mean_phase
            self.mean_phase = 1
