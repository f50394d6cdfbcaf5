"""Is one model better than another on this stream?"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

from river import conf, metrics

from river_laser._common import arguments
from river_laser._common.estimator import Counting
from river_laser._common.intervals import (
    Caveated,
    anytime_p_value,
    caveat_of,
    mean_interval,
    remark,
    student_p_value,
)
from river_laser._common.tables import as_data_frame, as_html
from river_laser._river.progressive import predictions
from river_laser._river.sharing import check_apart
from river_laser.evaluate._progress import reported
from river_laser.metrics._jackknife import Difference
from river_laser.metrics._scores import AveragedScore
from river_laser.metrics.with_interval import WithInterval
from river_laser.stats.base import LongRunEstimator
from river_laser.stats.long_run_var import new_interval_core

# An anytime comparison checks for a winner each time the row count has grown by 1 / this.
_LOOK_PARTS = 64
_ROWS = ["A", "B", "loss difference"]


class Comparison(Counting, Caveated):
    """A running Diebold-Mariano test of two models' predictions. `compare` returns one.

    A row's loss is its term in the metric: the absolute error for MAE, the squared error for MSE
    and RMSE, and 1 for a wrong label under Accuracy. For a metric that is not a mean, such as F1,
    the loss is 1 minus the metric's value. A negative difference therefore always favours A.

    Parameters
    ----------
    metric, variance
        As for `metrics.WithInterval`.
    anytime
        Whether `interval`, `p_value` and `better` should stay valid however often you read them.

    Attributes
    ----------
    metric_a, metric_b : metrics.WithInterval
        Each model's score, on the rows for which both made a prediction.

    """

    _reading_arguments = frozenset({"anytime"})

    def __init__(
        self,
        metric: metrics.base.Metric,
        variance: LongRunEstimator | None = None,
        anytime: bool = False,
    ) -> None:
        if isinstance(metric, WithInterval):
            metric, variance = metric.metric, metric.variance if variance is None else variance
        self.metric = metric
        self.variance = variance
        self.anytime = anytime
        self.metric_a = WithInterval(metric, variance)
        self.metric_b = WithInterval(metric, variance)
        one, four = self.metric_a._score.value_at(1), self.metric_a._score.value_at(4)
        # A metric that is a multiple of its mean, such as a percentage, keeps its unit.
        self._factor = abs(one) if four == 4 * one else 1.0
        if metric.bigger_is_better == (four > one):
            self._factor *= -1
        if isinstance(self.metric_a._score, AveragedScore):
            self._core = new_interval_core(variance)
        else:
            self._core = Difference(self.metric_a._core, self.metric_b._core, self._factor)

    def update(self, y_true: Any, y_pred_a: Any, y_pred_b: Any) -> None:
        """Learn one row. It is skipped if a value is missing."""
        a, b = self.metric_a._score, self.metric_b._score
        a.update_with(b, y_true, y_pred_a, y_pred_b, self._core, self._factor)

    @property
    def difference(self) -> float:
        """A's mean loss minus B's mean loss."""
        return float(self._core.mean())

    @property
    def standard_error(self) -> float:
        """The standard error of `difference`."""
        return float(self._core.standard_error())

    @property
    def caveat(self) -> str | None:
        """Why the interval and the p-value cannot be trusted, in plain words, or `None`."""
        lacking = self._core.lack_of_support() if type(self._core) is Difference else None
        return caveat_of(self._core) or lacking

    def interval(self, level: float = 0.95) -> conf.Interval:
        """A confidence interval for `difference`."""
        return mean_interval(self._core, level, self.anytime)

    @property
    def p_value(self) -> float:
        """The two-sided p-value for the hypothesis that the models are equally good."""
        if self.anytime:
            return anytime_p_value(self._core)
        return student_p_value(self.difference, *self._core.error_bar())

    def better(self, level: float = 0.95) -> str | None:
        """`"A"` or `"B"` if the interval shows that model to be better, or else `None`."""
        interval = self.interval(level)
        return "A" if interval.upper < 0 else "B" if interval.lower > 0 else None

    def _columns(self) -> dict[str, list[Any]]:
        a, b = self.metric_a, self.metric_b
        intervals = [*(m.interval(anytime=self.anytime) for m in (a, b)), self.interval()]
        return {
            "estimate": [a.get(), b.get(), self.difference],
            "standard_error": [part.standard_error for part in (a, b, self)],
            "lower": [interval.lower for interval in intervals],
            "upper": [interval.upper for interval in intervals],
            "p_value": [math.nan, math.nan, self.p_value],
            "reliable": [part.reliable for part in (a, b, self)],
        }

    def to_frame(self, library: str = "pandas") -> Any:
        """A `"pandas"` or `"polars"` frame of each model's score and of the difference, at 95%."""
        return as_data_frame(self.metric_a._name(), _ROWS, self._columns(), library)

    def _repr_html_(self) -> str:
        rows = [
            [name, *(f"{x:.4g}" for x in numbers), f"{p:.3f}" * (p == p), "yes" if sound else "no"]
            for name, *numbers, p, sound in zip(_ROWS, *self._columns().values(), strict=True)
        ]
        header = ["", "estimate", "std. error", "lower", "upper", "p-value", "reliable"]
        kind = "anytime " * bool(self.anytime)
        return as_html(
            header,
            rows,
            f"{self.metric_a._name()}, {self.n:,} rows, 95% {kind}intervals{remark(self.caveat)}",
        )

    def __repr__(self) -> str:
        interval, kind = self.interval(), "anytime " * bool(self.anytime)
        return (
            f"A: {self.metric_a._headline()}, B: {self.metric_b._headline()}, "
            f"loss difference: {self.difference:.4g} (95% {kind}interval: {interval.lower:.4g} to "
            f"{interval.upper:.4g}{remark(self.caveat)}), p = {self.p_value:.3f}"
        )

    __str__ = __repr__


def _until_decided(rows: Iterable[Any], result: Comparison, level: float) -> Iterator[Any]:
    next_look = 0
    for row in rows:
        yield row
        if result.n >= next_look:
            if result.better(level):
                return
            next_look = result.n + 1 + result.n // _LOOK_PARTS


def compare(
    dataset: Iterable[Any],
    model_a: Any,
    model_b: Any,
    metric: metrics.base.Metric,
    moment: Any = None,
    delay: Any = None,
    print_every: int = 0,
    variance: LongRunEstimator | None = None,
    anytime: bool = False,
    level: float = 0.95,
    progress: bool = False,
    **print_kwargs: Any,
) -> Comparison:
    """Train and test two models in one progressive pass, and test whether their losses differ.

    The test covers the whole pass, including the time that the models take to learn, so a model
    that starts slowly and ends better may lose. Without `anytime`, read the p-value only once,
    after a number of rows that you fixed beforehand.

    Parameters
    ----------
    dataset, moment, delay, print_every, print_kwargs
        As for `river.evaluate.progressive_val_score`.
    model_a, model_b
        Two distinct models. Both are trained in place.
    metric, variance
        As for `metrics.WithInterval`.
    anytime, level
        With `anytime`, the pass stops as soon as one model is better at this confidence level.
        The result's `better()` names it, and its `n` says how many rows that took.
    progress
        Whether to show a line of progress on the standard error stream.

    Examples
    --------
    >>> from river import datasets, dummy, metrics, stats
    >>> from river_laser import evaluate, linear_model

    >>> result = evaluate.compare(
    ...     datasets.TrumpApproval(),
    ...     linear_model.QuantileRegressor(),
    ...     dummy.StatisticRegressor(stats.Mean()),
    ...     metrics.MAE(),
    ... )
    >>> round(result.difference, 1), result.p_value < 0.05
    (-1.1, True)

    """
    check_apart(model_a, model_b)
    arguments.probability("level", level)
    arguments.warn_if_idle("level", level != 0.95 and not anytime, "without anytime=True")
    result = Comparison(metric, variance, anytime)
    passes = (
        predictions(rows, model, result.metric, moment=moment, delay=delay)
        for rows, model in zip(itertools.tee(dataset), (model_a, model_b), strict=True)
    )
    rows: Iterable[Any] = zip(*passes, strict=True)
    if anytime:
        rows = _until_decided(rows, result, level)
    for (y_true, a), (_, b) in reported(rows, result, dataset, print_every, progress, print_kwargs):
        result.update(y_true, a, b)
    return result
