"""A river metric with an error bar."""

from __future__ import annotations

from typing import Any

from river import conf, metrics

from river_laser._common.estimator import Counting
from river_laser._common.intervals import Caveated, remark
from river_laser._core.score import updater
from river_laser._river.mean_metrics import number_format
from river_laser._river.metric_proxy import MetricProxy
from river_laser.metrics._scores import FormulaScore, new_score
from river_laser.stats.base import LongRunEstimator
from river_laser.stats.recent_long_run_var import is_recent


class WithInterval(Counting, Caveated, MetricProxy):
    """Adds a confidence interval to a metric. Its value is unchanged.

    You can use it wherever river takes a metric. It combines with other metrics by `+`, and is
    reported under the wrapped metric's name. While a model is still learning, the interval is for
    its average score over the rows so far, not for its final score. A falling loss looks like
    autocorrelation, and widens the interval.

    Parameters
    ----------
    metric
        The metric to wrap, which is cloned. For regression: MAE, MSE, RMSE, RMSLE, MAPE, SMAPE, R2
        or `Pinball`. For classification: Accuracy, BalancedAccuracy, GeometricMean, CohenKappa,
        MCC, ROCAUC, LogLoss, CrossEntropy, ExactMatch, and F1, FBeta, Precision, Recall and Jaccard
        in their binary, macro, micro and weighted forms. Your own subclass of
        `river.metrics.base.MeanMetric` works too.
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
        self._score = new_score(metric, variance)
        self._metric, self._core = self._score.metric, self._score.core
        self.variance = variance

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

    # Compiled, since a Python frame would cost a third of the bare metric's time.
    update = updater.update
    """`update(y_true, y_pred, w=1.0)` learns one prediction, unless a value is missing."""

    def revert(self, y_true: Any, y_pred: Any, w: float = 1.0) -> None:
        """Not supported: for a rolling metric, pass `variance=stats.RollingLongRunVar(size)`."""
        raise NotImplementedError(
            "WithInterval cannot revert a row. In place of utils.Rolling, write "
            "WithInterval(metric, variance=stats.RollingLongRunVar(window_size))"
        )

    def __add__(self, other: metrics.base.Metric) -> metrics.base.Metrics:
        """Track both metrics."""
        # river raises its own error here if the two metrics are incompatible.
        _ = self._metric + getattr(other, "metric", other)
        return metrics.base.Metrics([self, other])

    def get(self) -> float:
        """The metric's value."""
        if is_recent(self.variance):
            return self._score.value_at(self._score.centre())
        return self._metric.get()

    @property
    def standard_error(self) -> float:
        """The standard error of the metric's value."""
        return self._score.standard_error()

    @property
    def caveat(self) -> str | None:
        """Why `interval` cannot be trusted, in plain words, or `None` if it can."""
        return self._score.caveat()

    def interval(self, level: float = 0.95, anytime: bool = False) -> conf.Interval:
        """A confidence interval for the metric, within the values that it can take.

        With `anytime`, the interval holds at all steps simultaneously, so you may read it as often
        as you like.
        """
        lower, upper = self._score.interval(level, anytime)
        if isinstance(self._score, FormulaScore):
            value = self.get()
            lower, upper = min(lower, value), max(upper, value)
        return conf.Interval(lower=lower, upper=upper)

    def _headline(self) -> str:
        if is_recent(self.variance):
            return f"{self._name()}: {self.get():{number_format(self)}}"
        return str(self._metric)

    def __repr__(self) -> str:
        interval, style = self.interval(), number_format(self)
        ends = f"{interval.lower:{style}} to {interval.upper:{style}}"
        return f"{self._headline()} (95% interval: {ends}{remark(self.caveat)})"

    __str__ = __repr__
