"""Fieller's interval for a ratio of two estimates, from each block's influence on them."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from river_laser._common.input import Floats
from river_laser._common.intervals import critical_value
from river_laser._common.lazy import conf
from river_laser.stats.long_run_var import new_core, new_interval_core


class Uncertainty(NamedTuple):
    """For a ratio r = x / y: the standard errors of x - r y and of y, and their correlation.

    The first error comes from (`sd` / `error`) ** 2 independent blocks, of `n` rows in all. An
    anytime interval needs those numbers, and reads them as it would from a mean's core.
    """

    error: float
    dof: float
    denominator_error: float
    correlation: float
    sd: float
    n: int

    def size(self) -> float:
        return self.n

    def spread(self) -> float:
        return self.sd


def core_of(influences: Floats) -> Any:
    """An interval's core, whose mean has the error of the influences' total."""
    core = new_interval_core()
    with np.errstate(over="ignore"):
        core.update_many(np.nan_to_num(influences * len(influences)))
    return core


def by_laser(first: Floats, second: Floats | None, n: int) -> Uncertainty:
    """From the blocks' influences on x - r y, and on y unless that is a constant."""
    core = core_of(first)
    error, dof = core.error_bar()
    other = 0.0 if second is None else core_of(second).error_bar()[0]
    correlation = 0.0
    if second is not None and 0 < error < math.inf and 0 < other < math.inf:
        # The long-run variances of the sum and the difference give a correlation that is in range.
        both, apart = new_core(None), new_core(None)
        both.update_many(np.nan_to_num(first / error + second / other))
        apart.update_many(np.nan_to_num(first / error - second / other))
        correlation = (both.get() - apart.get()) / (both.get() + apart.get() or 1)
    return Uncertainty(error, dof, other, correlation, core.spread(), n)


def fieller_interval(
    ratio: float, denominator: float, found: Uncertainty, level: float, anytime: bool
) -> conf.Interval:
    """The ratios that the data do not reject. It is unbounded if the denominator may be 0."""
    critical = critical_value(found, found.error, found.dof, level, anytime)
    if denominator and critical < math.inf and (found.error or not anytime):
        reach = critical * found.error / abs(denominator)
        doubt = critical * found.denominator_error / abs(denominator)
        if doubt < 1 and reach < math.inf:
            lean, room = found.correlation * doubt, 1 - doubt**2
            root = math.sqrt(lean**2 + room)
            lower, upper = (ratio + reach * (side - lean) / room for side in (-root, root))
            return conf.Interval(lower=lower, upper=upper)
    return conf.Interval(lower=-math.inf, upper=math.inf)
