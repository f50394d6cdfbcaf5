"""Which metrics can have an error bar."""

from __future__ import annotations

from typing import Any

from river import metrics

from river_laser._river.mean_metrics import is_average
from river_laser.metrics._confusion import SCORES, Confusion
from river_laser.metrics._formulas import Formula, MeanFormula, RocArea, RSquared

_UPDATES = metrics.base.ClassificationMetric.update, metrics.base.BinaryMetric.update


def formula_for(metric: Any) -> Formula:
    """Return the metric's formula. Refuse an unknown metric, or a subclass that overrides it."""
    kind = type(metric)
    if is_average(metric):
        return MeanFormula(metric)
    methods = getattr(kind, "update", None), getattr(kind, "get", None)
    if methods == (metrics.R2.update, metrics.R2.get):
        return RSquared(metric)
    if methods == (metrics.ROCAUC.update, metrics.ROCAUC.get):
        return RocArea(metric)
    if methods[0] in _UPDATES and methods[1] in SCORES:
        return Confusion(metric)
    name = f"the class {metric.__name__}" if isinstance(metric, type) else kind.__name__
    raise TypeError(
        f"{name} can have no error bar, since what each row adds to it is not known. Use one of "
        "river's metrics such as MAE(), R2(), Accuracy(), F1() or ROCAUC(), or a subclass of "
        "MeanMetric that defines its loss and leaves update alone. For a recent window, wrap the "
        "bare metric, with variance=stats.RollingLongRunVar(window_size)"
    )
