"""A river metric with an error bar."""

from __future__ import annotations

import math
from typing import Any

from river import conf, metrics

from river_laser._base import Counting
from river_laser._core.common.reals import as_real, as_weight
from river_laser._intervals import caveat, critical_value, is_reliable, reach_of
from river_laser.metrics import _formulas, _terms
from river_laser.metrics._disguise import Disguised
from river_laser.metrics._jackknife import Jackknife
from river_laser.metrics._supported import formula_for
from river_laser.stats.base import LongRunEstimator
from river_laser.stats.long_run_var import new_interval_core
from river_laser.stats.recent_long_run_var import is_recent


class WithInterval(Counting, Disguised):
    """Adds a confidence interval to a metric. Its value is unchanged.

    It goes wherever the bare metric does, adds up with `+`, and is reported under the metric's
    name. While a model is still learning, the interval is for its average score over this stretch
    of the stream, not for its final score. A falling loss counts as dependence, and widens it.

    Parameters
    ----------
    metric
        It is cloned. For regression: MAE, MSE, RMSE, RMSLE, MAPE, SMAPE, R2 or `Pinball`. For
        classification: Accuracy, BalancedAccuracy, GeometricMean, CohenKappa, MCC, ROCAUC, LogLoss,
        CrossEntropy, ExactMatch, and F1, FBeta, Precision, Recall and Jaccard in their binary,
        macro, micro and weighted forms. Or your own subclass of `river.metrics.base.MeanMetric`.
    variance
        The long-run variance estimator, whose settings are copied. `None` means `LongRunVar()`.
        With `RollingLongRunVar` or `EWLongRunVar`, the value is that of the recent rows too, and
        its name begins with `Rolling` or `EW`.

    Raises
    ------
    TypeError
        For any other metric, or a subclass that overrides `update`.

    Examples
    --------
    >>> from river import datasets, evaluate, linear_model, preprocessing
    >>> from river.metrics import F1
    >>> from river_laser.metrics import WithInterval

    >>> model = preprocessing.StandardScaler() | linear_model.LogisticRegression()
    >>> evaluate.progressive_val_score(datasets.Phishing(), model, WithInterval(F1()))
    F1: 87.97% (95% interval: 85.71% to 89.91%)

    """

    def __init__(
        self, metric: metrics.base.Metric, variance: LongRunEstimator | None = None
    ) -> None:
        formula = formula_for(metric)
        self._metric: Any = metric.clone()
        self.variance = variance
        formula.metric = self._metric
        plain = isinstance(formula, _formulas.Mean) and not is_recent(variance)
        self._core = new_interval_core(variance) if plain else Jackknife(formula, variance)
        self._weight = self._mean = 0.0
        self._least = formula.least

    def _name(self) -> str:
        prefix = type(self.variance).__name__.removesuffix("LongRunVar") * is_recent(self.variance)
        return prefix + type(self._metric).__name__

    @property
    def metric(self) -> Any:
        """The metric inside, which has learnt the whole stream."""
        return self._metric

    @property
    def cm(self) -> Any:
        """The confusion matrix of the metric inside."""
        return self._metric.cm

    def _checked(self, y_true: Any, y_pred: Any) -> Any:
        """What the core takes of a prediction, or `None` if a value is missing."""
        if type(self._core) is not Jackknife or type(self._core.sums.formula) is _formulas.Mean:
            term = _terms.term(self._metric, y_true, y_pred)
            return term if term == term else None
        if _terms.has_gap(y_true) or _terms.has_gap(y_pred):
            return None
        return self._core.sums.formula.row(y_true, y_pred)

    def update(self, y_true: Any, y_pred: Any, w: float = 1.0) -> None:
        """Learn one prediction, of weight `w`. It is skipped if a value is missing."""
        row, weight = self._checked(y_true, y_pred), as_weight(w)
        if row is None or weight != weight:
            self._core.update(None)
        elif weight:
            self._learn(y_true, y_pred, row, weight)

    def _learn(self, y_true: Any, y_pred: Any, row: Any, weight: float) -> None:
        metric, core = self._metric, self._core
        if not (type(y_true) is type(y_pred) is float) and _terms.is_regression(type(metric)):
            y_true, y_pred = as_real(y_true), as_real(y_pred)
        metric.update(y_true, y_pred, weight)
        if type(row) is float and row < 0:
            self._least = -math.inf
        if type(core) is Jackknife:
            core.sums.add(row, weight)
            return
        self._weight = total = self._weight + weight
        self._mean = mean = self._mean + weight / total * (row - self._mean)
        # A weighted mean errs as the plain mean of these linearised terms does.
        core.update(row + (weight * (core.n + 1) / total - 1) * (row - mean))

    def revert(self, y_true: Any, y_pred: Any, w: float = 1.0) -> None:
        """Not supported: for a rolling metric, pass `variance=stats.RollingLongRunVar(size)`."""
        raise NotImplementedError(
            "WithInterval cannot revert a row. In place of utils.Rolling, write "
            "WithInterval(metric, variance=stats.RollingLongRunVar(window_size))"
        )

    def __add__(self, other: metrics.base.Metric) -> metrics.base.Metrics:
        """Track both metrics."""
        # For river's error if they cannot go together.
        _ = self._metric + getattr(other, "metric", other)
        return metrics.base.Metrics([self, other])

    @property
    def _averages(self) -> bool:
        core = self._core
        return type(core) is not Jackknife or type(core.sums.formula) is _formulas.Mean

    @property
    def _centre(self) -> float:
        """The mean term of a metric that averages, and the value of any other."""
        return self._core.mean() if type(self._core) is Jackknife else self._mean

    def _value_at(self, centre: float) -> float:
        return _terms.value_at(self._metric, centre) if self._averages else centre

    def get(self) -> float:
        """The metric's value."""
        recent = is_recent(self.variance)
        return self._value_at(self._centre) if recent else self._metric.get()

    @property
    def standard_error(self) -> float:
        """The standard error of the metric's value."""
        centre, error = self._centre, self._core.standard_error()
        ends = max(centre - error, self._least), centre + error
        low, high = map(self._value_at, ends)
        return abs(high - low) * error / (ends[1] - ends[0]) if ends[1] > ends[0] else 0.0

    @property
    def reliable(self) -> bool:
        """Whether `interval` can be trusted: as for `SEM`, and with 20 rows of each class."""
        return is_reliable(self._core) and (self._averages or self._core.is_supported())

    def interval(self, level: float = 0.95, anytime: bool = False) -> conf.Interval:
        """A confidence interval for the metric, within the values that it can take.

        With `anytime`, it holds at every step at once, so it may be read as often as you like.
        """
        core, centre, least = self._core, self._centre, self._least
        error, dof = core.error_bar()
        critical = critical_value(core, error, dof, level, anytime)
        reach = reach_of(critical, error, anytime)
        if isinstance(self._metric, (metrics.Accuracy, metrics.multioutput.ExactMatch)):
            ends = _wilson(centre, error, core.size(), critical)
        elif self._averages:
            ends = max(centre - reach, least), centre + reach
        elif isinstance(self._metric, metrics.R2):
            # The unexplained share is a ratio of variances, so it errs by factors.
            factor = math.exp(min(reach / (1 - centre), 700)) if centre < 1 else 1
            ends = (
                (1 - (1 - centre) * factor if reach < math.inf else least),
                1 - (1 - centre) / factor,
            )
        else:
            span = 1 - least
            shares = _wilson((centre - least) / span, error / span, core.support(), critical)
            ends = least + span * shares[0], least + span * shares[1]
        lower, upper = sorted(map(self._value_at, ends))
        if not self._averages:
            lower, upper = min(lower, self.get()), max(upper, self.get())
        return conf.Interval(lower=lower, upper=upper)

    def _headline(self) -> str:
        if is_recent(self.variance):
            return f"{self._name()}: {self.get():{self._fmt or '.6f'}}"
        return str(self._metric)

    def __repr__(self) -> str:
        interval, style = self.interval(), self._fmt or ".6f"
        ends = f"{interval.lower:{style}} to {interval.upper:{style}}"
        return f"{self._headline()} (95% interval: {ends}{caveat(self.reliable)})"

    __str__ = __repr__


def _wilson(share: float, error: float, n: float, critical: float) -> tuple[float, float]:
    """Wilson's interval at the effective sample size. It keeps a width when no row has erred."""
    if math.isinf(error + critical) or not n:
        return 0.0, 1.0
    spread = max(share * (1 - share), 0)
    pull = critical * critical * (error**2 / spread if error and spread else 1 / n)
    centre, reach = share + pull / 2, math.sqrt(pull * spread + pull * pull / 4)
    lower, upper = (centre - reach) / (1 + pull), (centre + reach) / (1 + pull)
    return max(min(lower, share), 0.0), min(max(upper, share), 1.0)
