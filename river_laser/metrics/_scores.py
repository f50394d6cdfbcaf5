"""The two kinds of score behind an interval: a mean over rows, and a function of a few sums."""

from __future__ import annotations

import abc
import math
from typing import Any

from river import metrics

from river_laser._common.intervals import (
    RELIABLE_ESS,
    UNEVEN_WEIGHTS,
    caveat_of,
    critical_value,
    reach_of,
)
from river_laser._core.score.updater import MetricUpdater
from river_laser._river.mean_metrics import adder_of, loss_of, value_at
from river_laser.metrics import _formulas
from river_laser.metrics._jackknife import Jackknife
from river_laser.metrics._supported import formula_for
from river_laser.stats.base import LongRunEstimator
from river_laser.stats.long_run_var import new_interval_core
from river_laser.stats.recent_long_run_var import is_recent


class Score(MetricUpdater, abc.ABC):
    """Feeds `metric`, and gives `core` what the error of `centre` needs."""

    def __init__(self, metric: Any, core: Any, least: float) -> None:
        self.metric, self.core, self.least = metric, core, least
        self._bind()

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._bind()

    def _bind(self) -> None:
        loss = loss_of(self.metric) if isinstance(self, AveragedScore) else None
        takes_numbers = isinstance(self.metric, metrics.base.RegressionMetric)
        self.bind(loss, adder_of(self.metric), getattr(self.core, "sums", None), takes_numbers)

    @abc.abstractmethod
    def _ends(self, error: float, critical: float, reach: float) -> tuple[float, float]:
        """The interval for `centre`."""

    def centre(self) -> float:
        return float(self.core.mean())

    def value_at(self, centre: float) -> float:
        return centre

    def caveat(self) -> str | None:
        effective = self.core.size()
        if self.square_weights:
            effective *= self.weights / self.square_weights * self.weights / self.n_weights
        uneven = self.core.size() >= 2 * RELIABLE_ESS > 2 * effective
        return UNEVEN_WEIGHTS if uneven else caveat_of(self.core)

    def standard_error(self) -> float:
        centre, error = self.centre(), self.core.standard_error()
        ends = max(centre - error, self.least), centre + error
        low, high = map(self.value_at, ends)
        return abs(high - low) * error / (ends[1] - ends[0]) if ends[1] > ends[0] else 0.0

    def interval(self, level: float, anytime: bool) -> list[float]:
        error, dof = self.core.error_bar()
        critical = critical_value(self.core, error, dof, level, anytime)
        ends = self._ends(error, critical, reach_of(critical, error, anytime))
        return sorted(map(self.value_at, ends))


class AveragedScore(Score):
    """A metric that is a function of its rows' mean term, which is the centre."""

    def value_at(self, centre: float) -> float:
        return value_at(self.metric, centre)

    def _ends(self, error: float, critical: float, reach: float) -> tuple[float, float]:
        centre = self.centre()
        if isinstance(self.metric, (metrics.Accuracy, metrics.multioutput.ExactMatch)):
            return _wilson(centre, error, self.core.size(), critical)
        return max(centre - reach, self.least), centre + reach


class MeanScore(AveragedScore):
    """The mean over the whole stream, in O(1) memory."""

    def centre(self) -> float:
        return self.mean


class RecentMeanScore(AveragedScore):
    """The mean over the recent rows, from their sums by block."""


class FormulaScore(Score):
    """A smooth function of sums, such as F1, whose value is the centre."""

    def caveat(self) -> str | None:
        return super().caveat() or self.core.lack_of_support()

    def _ends(self, error: float, critical: float, reach: float) -> tuple[float, float]:
        centre, least = self.centre(), self.least
        if isinstance(self.metric, metrics.R2):
            # The unexplained share is a ratio of variances, so its error is multiplicative.
            factor = math.exp(min(reach / (1 - centre), 700)) if centre < 1 else 1
            lower = 1 - (1 - centre) * factor if reach < math.inf else least
            return lower, 1 - (1 - centre) / factor
        span = 1 - least
        shares = _wilson((centre - least) / span, error / span, self.core.support(), critical)
        return least + span * shares[0], least + span * shares[1]


def new_score(metric: Any, variance: LongRunEstimator | None) -> Score:
    """The score of a clone of the metric."""
    formula = formula_for(metric)
    formula.metric = own = metric.clone()
    if not isinstance(formula, _formulas.MeanFormula):
        return FormulaScore(own, Jackknife(formula, variance), formula.least)
    if is_recent(variance):
        return RecentMeanScore(own, Jackknife(formula, variance), formula.least)
    return MeanScore(own, new_interval_core(variance), formula.least)


def _wilson(share: float, error: float, n: float, critical: float) -> tuple[float, float]:
    """Wilson's interval at the effective sample size. It keeps a width when no row has erred."""
    if math.isinf(error + critical) or not n:
        return 0.0, 1.0
    spread = max(share * (1 - share), 0)
    pull = critical * critical * (error**2 / spread if error and spread else 1 / n)
    centre, reach = share + pull / 2, math.sqrt(pull * spread + pull * pull / 4)
    lower, upper = (centre - reach) / (1 + pull), (centre + reach) / (1 + pull)
    return max(min(lower, share), 0.0), min(max(upper, share), 1.0)
