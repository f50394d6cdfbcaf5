"""The base of the stages that a value passes on its way to a drift detector's test."""

import cython
from cython.cimports.river_laser._core.drift.stage import PASSED, Outcome, Sample, Scope


@cython.cclass
class Stage:
    """A subclass keeps all that it has learnt in one public attribute, `state`."""

    def take(self, sample: cython.pointer[Sample]) -> Outcome:
        """Transform the sample, hold it back, or report a change."""
        return PASSED

    def release(self, sample: cython.pointer[Sample]) -> cython.bint:
        """Fill in the next value that was held back, if one is ready."""
        return False

    def restart(self, scope: Scope) -> None:
        pass
