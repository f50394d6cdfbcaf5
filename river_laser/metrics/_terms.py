"""What a row adds to a metric that averages, checked."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

from river import metrics

from river_laser._core.common.reals import as_real, is_missing
from river_laser._river.mean_metrics import loss_of

# Cached, as checks against river's abstract classes would take most of a row's time.
is_regression: Callable[[type], bool] = functools.cache(
    lambda kind: issubclass(kind, metrics.base.RegressionMetric)
)


def term(metric: Any, y_true: Any, y_pred: Any) -> float:
    """What the row adds to the metric's mean, or NaN if a value is missing."""
    if is_regression(type(metric)):
        y_true, y_pred = as_real(y_true, "y_true"), as_real(y_pred, "y_pred")
        if y_true != y_true or y_pred != y_pred:
            return math.nan
    elif has_gap(y_true) or has_gap(y_pred):
        return math.nan
    elif type(metric).get is metrics.Accuracy.get:
        return float(y_true == y_pred)
    try:
        loss = loss_of(metric, y_true, y_pred)
        if type(loss) is float and math.isfinite(loss):
            return loss
        return as_real(loss, f"the {type(metric).__name__} of a row")
    except OverflowError:
        raise ValueError(f"the loss of {y_pred!r} against {y_true!r} overflows") from None


def has_gap(value: Any) -> bool:
    """Whether a label, a number or a dict of them is or holds a missing value."""
    return any(map(is_missing, value.values())) if isinstance(value, dict) else is_missing(value)
