"""Takes a river metric apart into a term for each row, and a function of their mean."""

from __future__ import annotations

import copy
import math
from typing import Any

from river import metrics, stats

from river_laser._core.common.reals import as_real, is_missing


def check_averaging(metric: Any) -> None:
    """Refuse a metric that is not a function of a mean over rows."""
    if not isinstance(metric, (metrics.base.MeanMetric, metrics.Accuracy)):
        name = f"the class {metric.__name__}" if isinstance(metric, type) else type(metric).__name__
        raise TypeError(
            f"{name} is not a metric that averages over rows, so it can have no error bar; "
            "use one such as MAE(), MSE(), RMSE(), Accuracy() or LogLoss()"
        )


def term(metric: Any, y_true: Any, y_pred: Any) -> float:
    """What the row adds to the metric's mean, or NaN if a value is missing."""
    if isinstance(metric, metrics.base.RegressionMetric):
        y_true, y_pred = as_real(y_true, "y_true"), as_real(y_pred, "y_pred")
    if _is_missing(y_true) or _is_missing(y_pred):
        return math.nan
    if isinstance(metric, metrics.Accuracy):
        return float(y_true == y_pred)
    try:
        return as_real(metric._eval(y_true, y_pred), f"the {type(metric).__name__} of a row")
    except OverflowError:
        raise ValueError(f"the loss of {y_pred!r} against {y_true!r} overflows") from None


def _is_missing(value: Any) -> bool:
    return any(map(is_missing, value.values())) if isinstance(value, dict) else is_missing(value)


def value_at(metric: Any, mean: float) -> float:
    """What the metric would be if its terms had this mean: the square root for RMSE, say."""
    if isinstance(metric, metrics.Accuracy):
        return mean
    if math.isinf(mean):
        return mean
    twin = copy.copy(metric)
    twin._mean = stats.Mean()
    twin._mean.update(mean)
    return float(twin.get())
