"""The stage that turns values into absolute deviations, so a change of spread is a level shift."""

import cython
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.river_laser._core.drift.stage import (
    HELD,
    PASSED,
    QUEUES,
    Outcome,
    Sample,
    Scope,
    Stage,
)


@cython.cclass
class SpreadStage(Stage):
    def take(self, sample: cython.pointer[Sample]) -> Outcome:
        """A mean of four values soon follows a shift.

        The square root makes the result near Gaussian.
        """
        latest: cython.p_double = self.state.values
        mean: cython.double = ((latest[0] + latest[1]) + (latest[2] + latest[3])) / 4
        latest[self.state.count & 3] = sample.value
        self.state.count += 1
        sample.value = sqrt(fabs(sample.value - mean))
        return PASSED if self.state.count > 4 else HELD

    def restart(self, scope: Scope) -> None:
        if scope >= QUEUES:
            self.state.count = 0
