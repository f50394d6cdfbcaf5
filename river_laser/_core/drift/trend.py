"""The stage that removes a linear trend."""

import cython
from cython.cimports.libc.math import NAN, fabs, isnan, sqrt
from cython.cimports.libc.string import memset
from cython.cimports.river_laser._core.drift.records import Trend
from cython.cimports.river_laser._core.drift.stage import (
    HELD,
    LEVEL,
    PASSED,
    Outcome,
    Sample,
    Scope,
    Stage,
)

# When the trend is updated, a residual is clipped at this many times the mean absolute residual,
_TREND_REACH = cython.declare(cython.double, 8)
# which is averaged over about this many values,
_TREND_MEMORY = cython.declare(cython.double, 100)
# and is not used until there are this many.
_LEAST_COUNT = cython.declare(cython.double, 24)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _detrended(
    trend: cython.pointer[Trend], value: cython.double, position: cython.double
) -> cython.double:
    """The recursive residual: on a straight line in white noise, these are white noise too."""
    gap: cython.double = position - trend.mean_position
    residual: cython.double = value - trend.mean - trend.slope * gap
    result: cython.double = NAN
    reach: cython.double
    if trend.count >= 2:
        result = residual / sqrt(1 + 1 / trend.count + gap * gap / trend.position_squares)
        reach = _TREND_REACH * trend.typical
        if trend.count > _LEAST_COUNT and 0 < reach < fabs(result):
            residual *= reach / fabs(result)
        else:
            reach = fabs(result)
        trend.typical += (reach - trend.typical) / min(trend.count - 1, _TREND_MEMORY)
    trend.count += 1
    trend.mean += (residual + trend.slope * gap) / trend.count
    trend.mean_position += gap / trend.count
    gap *= 1 - 1 / trend.count
    if gap:
        trend.position_squares += gap * gap / (1 - 1 / trend.count)
        trend.slope += residual * (gap / trend.position_squares)
    return result


@cython.cclass
class TrendStage(Stage):
    def take(self, sample: cython.pointer[Sample]) -> Outcome:
        sample.value = _detrended(cython.address(self.state), sample.value, sample.position)
        return HELD if isnan(sample.value) else PASSED

    def restart(self, scope: Scope) -> None:
        if scope >= LEVEL:
            memset(cython.address(self.state), 0, cython.sizeof(Trend))
