"""The knots: the steps ahead at which the forecaster fits and scores, four per doubling.

Other steps are interpolated, so the time that a row takes grows as the log of the horizon.
"""

import cython
from cython.cimports.river_laser._core.common.memory import require
from cython.cimports.river_laser._core.common.part import Part


@cython.final
@cython.cclass
class Knots(Part):
    def __init__(self, horizon: int) -> None:
        self.horizon = horizon
        self.bind()

    def bind(self) -> None:
        require(1 <= self.horizon <= 1 << 12)
        self.count = self.n_slots = 0
        for step in sorted({min(round(2 ** (k / 4.0)), self.horizon) for k in range(49)}):
            self.steps[self.count], self.starts[self.count] = step, self.n_slots
            self.count += 1
            self.n_slots += step

    def locate(self, step: cython.Py_ssize_t, share: cython.p_double) -> cython.Py_ssize_t:
        """The first knot at or past `step`, or the last.

        `share` gets the previous knot's weight.
        """
        k: cython.Py_ssize_t = 0
        while k < self.count - 1 and self.steps[k] < step:
            k += 1
        share[0] = 0
        if k and step < self.steps[k]:
            share[0] = cython.cast(cython.double, self.steps[k] - step)
            share[0] /= self.steps[k] - self.steps[k - 1]
        return k
