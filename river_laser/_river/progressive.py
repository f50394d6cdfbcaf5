"""A model's predictions in river's own progressive pass."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator
from typing import Any

from river import evaluate, metrics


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


def predictions(
    rows: Iterable[Any], model: Any, metric: metrics.base.Metric, **timing: Any
) -> Iterator[tuple[Any, Any]]:
    """Each target with its prediction, or with `None` if the model gave none."""
    if not metric.works_with(model):
        raise ValueError(f"{type(metric).__name__} does not work with {model}")
    recorder = _Recorder(metric)
    own: Any = (tuple(map(copy.copy, row)) for row in rows)
    for _ in evaluate.iter_progressive_val_score(own, model, recorder, step=1, **timing):
        yield recorder.rows.pop() if recorder.rows else (None, None)
