"""Student intervals and p-values."""

from __future__ import annotations

from river_laser import _arguments
from river_laser._lazy import conf, special


def half_width(error: float, dof: float, level: float) -> float:
    """Half the width of a two-sided Student interval."""
    level = _arguments.probability("level", level)
    return -float(special.stdtrit(dof, (1 - level) / 2)) * error


def student_interval(centre: float, error: float, dof: float, level: float) -> conf.Interval:
    """The two-sided Student interval about `centre`."""
    reach = half_width(error, dof, level)
    return conf.Interval(lower=centre - reach, upper=centre + reach)


def student_p_value(estimate: float, error: float, dof: float) -> float:
    """The two-sided p-value for a true value of zero."""
    if error == 0:
        return float(estimate == 0)
    return 2 * float(special.stdtr(dof, -abs(estimate) / error))
