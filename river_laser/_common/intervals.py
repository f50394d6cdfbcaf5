"""Student intervals and p-values, both for a single look and anytime-valid."""

from __future__ import annotations

import abc
import math
from typing import Any

from river_laser._common import arguments
from river_laser._common.lazy import conf, special

# An anytime interval is much wider below this many values, or this many effective ones, where the
# variance estimate may still be far too small. It is tightest at about ten times as many.
_ANYTIME_COUNT, _ANYTIME_ESS = 500, 80
# A rolling mean has a new error in each window, and about this many chances to miss within one.
_CHANCES_A_WINDOW = 100
# An interval is reliable from this many values, which hidden dependence needs to become visible,
RELIABLE_COUNT = 200
# and from this effective sample size, whose estimate may be twice the truth.
RELIABLE_ESS = 100
# A mean of fewer events than this is too skewed.
_RELIABLE_CONTRIBUTORS = 10
TOO_FEW = f"there are fewer than {RELIABLE_COUNT} values"
TOO_DEPENDENT = "there are too few values for how dependent they are"
UNEVEN_WEIGHTS = "a few rows carry most of the weight"


def half_width(error: float, dof: float, level: float) -> float:
    """Half the width of a two-sided Student interval."""
    level = arguments.probability("level", level)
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


def critical_value(core: Any, error: float, dof: float, level: float, anytime: bool) -> float:
    """The interval's half-width as a multiple of `error`, which comes from the core's `error_bar`.

    The anytime value is Robbins's normal mixture boundary, converted to Student's distribution. For
    a rolling mean, the k-th window also gets a share of alpha that falls like 1 / k**2.
    """
    if not anytime:
        return half_width(1, dof, level)
    alpha = 1 - arguments.probability("level", level)
    if math.isinf(error):
        return math.inf
    early, late = _mixture(core, error)
    tail = special.ndtr(-math.sqrt(early * math.log(late / alpha**2)))
    tail = min(tail, alpha / _window_chances(core))
    return abs(float(special.stdtrit(dof, tail))) if tail > 1e-100 else math.inf


def anytime_p_value(core: Any) -> float:
    """The least 1 - level at which the anytime interval leaves out zero."""
    error, dof = core.error_bar()
    if not 0 < error < math.inf:
        return 1.0
    tail, (early, late) = student_p_value(core.mean(), error, dof) / 2, _mixture(core, error)
    mixture = math.sqrt(late) * math.exp(-(special.ndtri(tail) ** 2) / (2 * early))
    return min(max(mixture, tail * _window_chances(core)), 1.0)


def _mixture(core: Any, error: float) -> tuple[float, float]:
    """The boundary's terms 1 + 1 / u and 1 + u, where u is the stream's scaled length."""
    u = core.size() / _ANYTIME_COUNT
    shortfall = _ANYTIME_ESS * (error / core.spread()) ** 2 if core.spread() else 0
    return 1 + max(1 / u, shortfall), 1 + u


def _window_chances(core: Any) -> float:
    windows: float = core.n / core.size()
    return 1 + 2 * _CHANCES_A_WINDOW * (windows - 1) * windows


def reach_of(critical: float, error: float, anytime: bool) -> float:
    """Half an interval's width. Values that have never varied give no anytime bounds."""
    return critical * error if error or not anytime else math.inf


def mean_interval(core: Any, level: float, anytime: bool) -> conf.Interval:
    """The interval for a core's mean."""
    centre, (error, dof) = core.mean(), core.error_bar()
    reach = reach_of(critical_value(core, error, dof, level, anytime), error, anytime)
    return conf.Interval(lower=centre - reach, upper=centre + reach)


def caveat_of(core: Any) -> str | None:
    """Why the core's interval may not hold its level, in plain words, or `None` if it should."""
    error, dof = core.error_bar()
    if core.size() < RELIABLE_COUNT:
        return TOO_FEW
    if error == 0:
        return "the values have not varied"
    contributors, growing = core.doubts() if hasattr(core, "doubts") else (math.inf, False)
    if growing:
        return "the dependence reaches further than can be measured"
    if not (core.spread() / error) ** 2 * (1 + 1 / dof) >= RELIABLE_ESS:
        return TOO_DEPENDENT
    return "it rests on a handful of values" if contributors < _RELIABLE_CONTRIBUTORS else None


def remark(caveat: str | None) -> str:
    """What follows a printed interval."""
    return f", not reliable yet: {caveat}" if caveat else ""


class Caveated(abc.ABC):
    """The base of everything that gives an interval."""

    @property
    @abc.abstractmethod
    def caveat(self) -> str | None:
        """Why the interval cannot be trusted, in plain words, or `None` if it can."""

    @property
    def reliable(self) -> bool:
        """Whether the interval can be trusted. If not, `caveat` says why."""
        return self.caveat is None
