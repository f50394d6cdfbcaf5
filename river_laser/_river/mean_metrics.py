"""Takes a river metric apart into a term for each row, and a function of their mean."""

from __future__ import annotations

import copy
import math
import operator
from collections.abc import Callable
from typing import Any

from river import metrics, stats

from river_laser._core.score.updater import absolute_error, squared_error
from river_laser._river.protocol import Ours

# Before 0.27, river takes the logarithms in `update`, and not in `_eval`.
_LOGS_IN_UPDATE = metrics.RMSLE.update is not metrics.base.MeanMetric.update
_COMPILED = {metrics.MAE._eval: absolute_error, metrics.MSE._eval: squared_error}


class MeanLoss(metrics.base.MeanMetric):
    """A base for our own metrics that average `loss`."""

    def loss(self, y_true: Any, y_pred: Any) -> float:
        raise NotImplementedError

    def _eval(self, y_true: Any, y_pred: Any) -> float:
        return self.loss(y_true, y_pred)

    def _add_loss(self, loss: float, weight: float, sign: int) -> None:
        (self._mean.update if sign > 0 else self._mean.revert)(loss, weight)


def is_average(metric: Any) -> bool:
    """Whether the metric is a function of the mean of `loss_of`."""
    kind = type(metric)
    if isinstance(metric, metrics.Accuracy):
        return (kind.update, kind.get) == (metrics.Accuracy.update, metrics.Accuracy.get)
    if not isinstance(metric, metrics.base.MeanMetric):
        return False
    owner = next(cls for cls in kind.__mro__ if "update" in vars(cls))
    ours = issubclass(owner, Ours) and owner.__module__.startswith("river_laser.")
    return ours or owner in (metrics.base.MeanMetric, metrics.RMSLE)


def loss_of(metric: Any) -> Callable[[Any, Any], Any]:
    """A row's term, from its target and its prediction."""
    if isinstance(metric, metrics.Accuracy):
        return operator.eq
    if _LOGS_IN_UPDATE and isinstance(metric, metrics.RMSLE):
        return lambda y_true, y_pred: metric._eval(math.log(y_true + 1), math.log(y_pred + 1))
    return _COMPILED.get(type(metric)._eval, metric._eval)


def adder_of(metric: Any) -> Callable[[float, float], None] | None:
    """The function that adds a row's term and weight, if `update` does nothing else."""
    return metric._mean.update if type(metric).update is metrics.base.MeanMetric.update else None


def number_format(metric: Any) -> str:
    return str(metric._fmt or ".6f")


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
