"""The stage that removes the seasonal component."""

import cython
from cython.cimports.river_laser._core.drift.stage import PASSED, RESHAPED, Outcome, Sample, Stage
from cython.cimports.river_laser._core.season.profile import Season


@cython.cclass
class SeasonStage(Stage):
    def take(self, sample: cython.pointer[Sample]) -> Outcome:
        sample.level = sample.value = self.state.remove(sample.value)
        cycle_ended: cython.bint = not self.state.phase or self.state.inner is not None
        return RESHAPED if cycle_ended and self.state.take_renewal() else PASSED

    def mean(self) -> cython.double:
        """The mean of the seasonal profiles, by which removing them moves the level."""
        season: Season = self.state
        total: cython.double = 0
        i: cython.Py_ssize_t
        while season is not None:
            for i in range(season.period):
                total += season.profile[i] / season.period
            season = season.inner
        return total
