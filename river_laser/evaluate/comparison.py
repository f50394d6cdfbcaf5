"""Is one model better than another on this stream?"""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

from river import conf, evaluate, metrics

from river_laser._base import Counting
from river_laser._intervals import student_interval, student_p_value
from river_laser.evaluate._progress import reported
from river_laser.evaluate._sharing import check_apart
from river_laser.metrics import _terms
from river_laser.metrics.with_interval import WithInterval
from river_laser.stats.base import LongRunEstimator
from river_laser.stats.long_run_var import new_core


class Comparison(Counting):
    """A running Diebold-Mariano test of two models' predictions. `compare` returns one.

    A row's loss is its term in the metric: the absolute error for MAE, the squared error for MSE
    and RMSE, 1 for a wrong label under Accuracy. So a negative difference always favours A.

    Parameters
    ----------
    metric, variance
        As for `metrics.WithInterval`.

    Attributes
    ----------
    metric_a, metric_b : metrics.WithInterval
        Each model's score, on the rows for which both made a prediction.

    """

    def __init__(
        self, metric: metrics.base.Metric, variance: LongRunEstimator | None = None
    ) -> None:
        self.metric = metric.metric if isinstance(metric, WithInterval) else metric
        self.variance = variance
        self.metric_a = WithInterval(self.metric, variance)
        self.metric_b = WithInterval(self.metric, variance)
        self._core = new_core(variance)
        one, four = _terms.value_at(self.metric, 1), _terms.value_at(self.metric, 4)
        # A metric that is a multiple of its mean, such as a percentage, keeps its unit.
        self._factor = abs(one) if four == 4 * one else 1.0
        if self.metric.bigger_is_better == (four > one):
            self._factor *= -1

    def update(self, y_true: Any, y_pred_a: Any, y_pred_b: Any) -> None:
        """Learn one row. It is skipped if a value is missing."""
        a, b = (_terms.term(self.metric, y_true, y_pred) for y_pred in (y_pred_a, y_pred_b))
        self._core.update(self._factor * (a - b))
        if not math.isnan(a - b):
            self.metric_a.update(y_true, y_pred_a)
            self.metric_b.update(y_true, y_pred_b)

    @property
    def difference(self) -> float:
        """A's mean loss less B's."""
        return float(self._core.mean())

    @property
    def standard_error(self) -> float:
        """The standard error of `difference`."""
        return float(self._core.standard_error())

    def interval(self, level: float = 0.95) -> conf.Interval:
        """A confidence interval for `difference`."""
        error, dof = self._core.error_bar()
        return student_interval(self.difference, error, dof, level)

    @property
    def p_value(self) -> float:
        """The two-sided p-value for equally good models."""
        return student_p_value(self.difference, *self._core.error_bar())

    def __repr__(self) -> str:
        interval = self.interval()
        return (
            f"A: {self.metric_a.metric}, B: {self.metric_b.metric}, "
            f"loss difference: {self.difference:.4g} "
            f"(95% interval: {interval.lower:.4g} to {interval.upper:.4g}), p = {self.p_value:.3f}"
        )

    __str__ = __repr__


class _Recorder(metrics.base.WrapperMetric):
    """Stands in for the metric in river's loop, and keeps what it is given."""

    def __init__(self, metric: metrics.base.Metric) -> None:
        self._metric = metric
        self.rows: list[tuple[Any, Any]] = []

    @property
    def metric(self) -> metrics.base.Metric:
        return self._metric

    def update(self, y_true: Any, y_pred: Any) -> None:
        self.rows.append((y_true, y_pred))

    def revert(self, y_true: Any, y_pred: Any) -> None:
        self.rows.pop()


def _predictions(
    rows: Iterable[Any], model: Any, metric: metrics.base.Metric, **timing: Any
) -> Iterator[tuple[Any, Any]]:
    """Each target with its prediction, or with `None` if the model gave none."""
    if not metric.works_with(model):
        raise ValueError(f"{type(metric).__name__} does not work with {model}")
    recorder = _Recorder(metric)
    own: Any = (tuple(map(copy.copy, row)) for row in rows)
    for _ in evaluate.iter_progressive_val_score(own, model, recorder, step=1, **timing):
        yield recorder.rows.pop() if recorder.rows else (None, None)


def compare(
    dataset: Iterable[Any],
    model_a: Any,
    model_b: Any,
    metric: metrics.base.Metric,
    moment: Any = None,
    delay: Any = None,
    print_every: int = 0,
    variance: LongRunEstimator | None = None,
    progress: bool = False,
    **print_kwargs: Any,
) -> Comparison:
    """Train and test two models in one progressive pass, and test whether their losses differ.

    The verdict is on the whole pass, learning included: a model that starts slowly and ends better
    may lose. Read the p-value once, at a length fixed beforehand.

    Parameters
    ----------
    dataset, moment, delay, print_every, print_kwargs
        As for `river.evaluate.progressive_val_score`.
    model_a, model_b
        Two distinct models. Both are trained in place.
    metric, variance
        As for `metrics.WithInterval`.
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
    result = Comparison(metric, variance)
    passes = (
        _predictions(rows, model, result.metric, moment=moment, delay=delay)
        for rows, model in zip(itertools.tee(dataset), (model_a, model_b), strict=True)
    )
    rows = zip(*passes, strict=True)
    for (y_true, a), (_, b) in reported(rows, result, dataset, print_every, progress, print_kwargs):
        result.update(y_true, a, b)
    return result
