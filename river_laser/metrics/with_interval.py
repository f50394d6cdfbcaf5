"""A river metric with an error bar."""

from __future__ import annotations

import math
from typing import Any

from river import conf, metrics

from river_laser._base import Counting
from river_laser._core.common.reals import as_real, as_weight
from river_laser._intervals import half_width, student_interval
from river_laser.metrics import _terms
from river_laser.stats.base import LongRunEstimator
from river_laser.stats.long_run_var import new_core


class WithInterval(Counting, metrics.base.WrapperMetric):
    """Adds a confidence interval to a metric that averages over rows. Its value is unchanged.

    While a model is still learning, the interval is for its average score over this stretch of
    the stream, not for its final score. A falling loss counts as dependence, and widens it.

    Parameters
    ----------
    metric
        MAE, MSE, RMSE, RMSLE, MAPE, SMAPE, Accuracy, LogLoss, CrossEntropy, ExactMatch, or your own
        subclass of `river.metrics.base.MeanMetric`. It is cloned.
    variance
        The long-run variance estimator, whose settings are copied. `None` means `LongRunVar()`.

    Raises
    ------
    TypeError
        For a metric that is not a mean, such as ROCAUC or F1.

    Examples
    --------
    >>> from river import datasets, evaluate, linear_model, preprocessing
    >>> from river.metrics import Accuracy
    >>> from river_laser.metrics import WithInterval

    >>> model = preprocessing.StandardScaler() | linear_model.LogisticRegression()
    >>> evaluate.progressive_val_score(datasets.Phishing(), model, WithInterval(Accuracy()))
    Accuracy: 89.28% (95% interval: 8...% to 9...%)

    """

    def __init__(
        self, metric: metrics.base.Metric, variance: LongRunEstimator | None = None
    ) -> None:
        _terms.check_averaging(metric)
        self._metric: Any = metric.clone()
        self.variance = variance
        self._core = new_core(variance)
        self._weight = self._mean = 0.0
        self._least = 0.0

    @property
    def metric(self) -> Any:
        """The metric inside."""
        return self._metric

    def update(self, y_true: Any, y_pred: Any, w: float = 1.0) -> None:
        """Learn one prediction, of weight `w`. It is skipped if a value is missing."""
        term, weight = _terms.term(self._metric, y_true, y_pred), as_weight(w)
        if math.isnan(term + weight):
            self._core.update(None)
        elif weight:
            if isinstance(self._metric, metrics.base.RegressionMetric):
                y_true, y_pred = as_real(y_true), as_real(y_pred)
            self._metric.update(y_true, y_pred, weight)
            self._weight += weight
            self._mean += weight / self._weight * (term - self._mean)
            if term < 0:
                self._least = -math.inf
            # A weighted mean errs as the plain mean of these linearised terms does.
            excess = weight * (self._core.n + 1) / self._weight - 1
            self._core.update(term + excess * (term - self._mean))

    def revert(self, y_true: Any, y_pred: Any, w: float = 1.0) -> None:
        """Not supported: a long-run variance cannot forget a row."""
        raise NotImplementedError("WithInterval cannot revert a row, so it cannot be made rolling")

    def __add__(self, other: metrics.base.Metric) -> metrics.base.Metrics:
        """Track both metrics. river's own `+` refuses a wrapped one, so this goes on the left."""
        # For river's error if they cannot go together.
        _ = self._metric + getattr(other, "metric", other)
        return metrics.base.Metrics([self, other])

    @property
    def standard_error(self) -> float:
        """The standard error of the metric's value."""
        error = self._core.standard_error()
        ends = max(self._mean - error, self._least), self._mean + error
        low, high = (_terms.value_at(self._metric, end) for end in ends)
        return abs(high - low) * error / (ends[1] - ends[0]) if ends[1] > ends[0] else 0.0

    def interval(self, level: float = 0.95) -> conf.Interval:
        """A confidence interval for the metric, within the values that it can take."""
        error, dof = self._core.error_bar()
        if isinstance(self._metric, (metrics.Accuracy, metrics.multioutput.ExactMatch)):
            return _wilson(self._mean, error, self.n, half_width(1, dof, level))
        mean = student_interval(self._mean, error, dof, level)
        ends = max(mean.lower, self._least), mean.upper
        lower, upper = sorted(_terms.value_at(self._metric, end) for end in ends)
        return conf.Interval(lower=lower, upper=upper)

    def __repr__(self) -> str:
        interval, style = self.interval(), self._fmt or ".6f"
        ends = f"{interval.lower:{style}} to {interval.upper:{style}}"
        return f"{self._metric} (95% interval: {ends})"

    __str__ = __repr__


def _wilson(share: float, error: float, n: int, quantile: float) -> conf.Interval:
    """Wilson's interval at the effective sample size. It keeps a width when no row has erred."""
    if math.isinf(error):
        return conf.Interval(lower=0.0, upper=1.0)
    spread = max(share * (1 - share), 0)
    pull = quantile**2 * (error**2 / spread if error and spread else 1 / n)
    centre, reach = share + pull / 2, math.sqrt(pull * spread + pull**2 / 4)
    lower, upper = (centre - reach) / (1 + pull), (centre + reach) / (1 + pull)
    return conf.Interval(lower=max(min(lower, share), 0.0), upper=min(max(upper, share), 1.0))
