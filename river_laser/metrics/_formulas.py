"""The metrics that are smooth functions of a few sums over rows: those sums, and the functions.

A formula's `value` takes the sums as the columns of an array, and gives a value for each row of it.
"""

from __future__ import annotations

import abc
import bisect
import math
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np
from river import metrics

from river_laser._core.common.reals import as_real
from river_laser._input import Floats
from river_laser.metrics import _terms

Terms = tuple[tuple[int, float], ...]
"""What a row of weight 1 adds, as pairs of column and amount. Column 0 is the weight itself."""

# R2's sums move to a new centre once the target is this many of its own steps from the old one.
_FAR_STEPS = 1e4
# A larger target or error would overflow the sums of squares.
_LARGEST = 1e150


class Formula(abc.ABC):
    least = 0.0
    width: int

    def __init__(self, metric: Any) -> None:
        self.metric = metric

    @abc.abstractmethod
    def row(self, y_true: Any, y_pred: Any) -> Any:
        """What is kept of a prediction, checked. It changes nothing."""

    def admit(self, row: Any) -> Floats | None:
        """Prepare for a row. If the earlier sums must be restated, return the matrix for that."""
        return None

    @abc.abstractmethod
    def terms(self, row: Any) -> Terms:
        """The row's part in the sums."""

    @abc.abstractmethod
    def value(self, sums: Floats) -> Floats:
        """The metric, with river's value wherever it would divide by zero."""

    def support(self, sums: Floats) -> float:
        """The share of the rows in the rarest group that the value rests on."""
        return 1.0


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.zeros(np.shape(top)), where=bottom > 0)


class Mean(Formula):
    """A metric that averages over rows. The value is the mean term, before any square root."""

    width = 2

    def row(self, y_true: Any, y_pred: Any) -> float:
        return _terms.term(self.metric, y_true, y_pred)

    def terms(self, row: float) -> Terms:
        return (0, 1.0), (1, row)

    def value(self, sums: Floats) -> Floats:
        return _ratio(sums[:, 1], sums[:, 0])


class Determination(Formula):
    """R2, from the sums of the target about `centre`, of its square, and of the squared error."""

    least, width = -math.inf, 4
    centre = previous = math.nan

    def row(self, y_true: Any, y_pred: Any) -> tuple[float, float]:
        target = as_real(y_true, "y_true")
        error = target - as_real(y_pred, "y_pred")
        if max(abs(target), abs(error)) > _LARGEST:
            raise ValueError(f"the R2 of {y_pred!r} against {y_true!r} overflows")
        return target, error

    def admit(self, row: tuple[float, float]) -> Floats | None:
        target = row[0]
        gap, step, self.previous = target - self.centre, abs(target - self.previous), target
        if math.isnan(gap):
            self.centre = target
        if not abs(gap) > _FAR_STEPS * step > 0:
            return None
        self.centre, matrix = target, np.eye(4)
        matrix[0, 1], matrix[0, 2], matrix[1, 2] = -gap, gap * gap, -2 * gap
        return matrix

    def terms(self, row: tuple[float, float]) -> Terms:
        gap = row[0] - self.centre
        return (0, 1.0), (1, gap), (2, gap * gap), (3, row[1] * row[1])

    def value(self, sums: Floats) -> Floats:
        weight, total, squares, errors = sums.T
        scatter = squares - total * _ratio(total, weight)
        return _ratio(scatter - errors, scatter * (scatter > 1e-14 * squares))


class RocArea(Formula):
    """river's ROC AUC, from the positive and the negative rows between each two thresholds."""

    def __init__(self, metric: Any) -> None:
        super().__init__(metric)
        self.width = 1 + 2 * (len(metric.thresholds) + 1)

    def row(self, y_true: Any, y_pred: Any) -> int:
        score = as_real(y_pred.get(True, 0.0) if isinstance(y_pred, dict) else y_pred, "y_pred")
        passed = bisect.bisect_left(self.metric.thresholds, score)
        return 1 + 2 * passed + bool(y_true == self.metric.pos_val)

    def terms(self, row: int) -> Terms:
        return (0, 1.0), (row, 1.0)

    def value(self, sums: Floats) -> Floats:
        counts = sums[:, 1:].reshape(len(sums), -1, 2)
        if self.metric.pos_val not in (False, True):
            return np.zeros(len(sums))
        # For pos_val=False river counts, of each class, the rows at or below each threshold.
        sign = 1 if self.metric.pos_val else -1
        running = counts[:, ::-sign, ::sign].cumsum(axis=1)
        false, true = np.moveaxis(_ratio(running[:, :-1], running[:, -1:]), 2, 0)
        return sign * (np.diff(false) * (true[:, 1:] + true[:, :-1])).sum(axis=1) / 2

    def support(self, sums: Floats) -> float:
        return float(min(sums[1::2].sum(), sums[2::2].sum()) / sums[0])


class Table(NamedTuple):
    """A confusion matrix's diagonal and margins, with a column for each class."""

    hits: Floats
    actual: Floats
    predicted: Floats


Score = Callable[[Table, Any], Floats]
"""Gives each class its score, or the whole table one."""


def _precision(table: Table, _: Any) -> Floats:
    return _ratio(table.hits, table.predicted)


def _recall(table: Table, _: Any) -> Floats:
    return _ratio(table.hits, table.actual)


def _f_beta(table: Table, metric: Any) -> Floats:
    square = metric.beta**2
    return _ratio((1 + square) * table.hits, square * table.actual + table.predicted)


def _jaccard(table: Table, _: Any) -> Floats:
    return _ratio(table.hits, table.actual + table.predicted - table.hits)


def _geometric_mean(table: Table, metric: Any) -> Floats:
    seen = table.actual + table.predicted > 0
    powers = _ratio(seen.astype(float), seen.sum(axis=1, keepdims=True))
    return (_recall(table, metric) ** powers).prod(axis=1, keepdims=True)


def _margins(table: Table) -> tuple[Floats, Floats, Floats, Floats]:
    """The share of hits, and its expectation from independent margins: both, and each twice."""
    total = table.actual.sum(axis=1, keepdims=True)
    hits, actual, predicted = (_ratio(part, total) for part in table)
    products = hits, actual * predicted, actual**2, predicted**2
    return tuple(part.sum(axis=1, keepdims=True) for part in products)


def _kappa(table: Table, _: Any) -> Floats:
    agreement, chance, *_ = _margins(table)
    return _ratio(agreement - chance, 1 - chance)


def _matthews(table: Table, _: Any) -> Floats:
    agreement, chance, actual, predicted = _margins(table)
    return _ratio(agreement - chance, np.sqrt(np.maximum((1 - actual) * (1 - predicted), 0)))


# By the class that defines river's `get`: the score, and how the classes' scores are averaged.
_CONFUSION: dict[Any, tuple[Score, str]] = {
    getattr(metrics, prefix + name).get: (score, prefix.lower() or "binary")
    for name, score in (("Precision", _precision), ("Recall", _recall), ("FBeta", _f_beta))
    for prefix in ("", "Macro", "Weighted", "Micro")
}
_CONFUSION |= {
    metrics.Jaccard.get: (_jaccard, "binary"),
    metrics.MacroJaccard.get: (_jaccard, "macro"),
    metrics.WeightedJaccard.get: (_jaccard, "weighted"),
    metrics.MicroJaccard.get: (_jaccard, "micro"),
    metrics.BalancedAccuracy.get: (_recall, "present"),
    metrics.GeometricMean.get: (_geometric_mean, "whole"),
    metrics.CohenKappa.get: (_kappa, "whole"),
    metrics.MCC.get: (_matthews, "whole"),
}


class Confusion(Formula):
    """A function of each class's hits, actual rows and predicted rows, in three columns."""

    def __init__(self, metric: Any) -> None:
        super().__init__(metric)
        self.binary = isinstance(metric, metrics.base.BinaryMetric)
        self.places: dict[Hashable, int] = {False: 1, True: 4} if self.binary else {}
        self.width = 1 + 3 * len(self.places)
        if _CONFUSION[type(metric).get][0] in (_kappa, _matthews):
            self.least = -1.0

    def row(self, y_true: Any, y_pred: Any) -> tuple[Hashable, Hashable]:
        if type(y_true).__hash__ is None or type(y_pred).__hash__ is None:
            raise TypeError(
                f"{type(self.metric).__name__} takes labels, got {y_true!r} and {y_pred!r}"
            )
        if self.binary:
            return bool(y_true == self.metric.pos_val), bool(y_pred == self.metric.pos_val)
        return y_true, y_pred

    def admit(self, row: tuple[Hashable, Hashable]) -> Floats | None:
        for label in row:
            if label not in self.places:
                self.places[label] = self.width
                self.width += 3
        return None

    def terms(self, row: tuple[Hashable, Hashable]) -> Terms:
        actual, predicted = self.places[row[0]], self.places[row[1]]
        return (
            (0, 1.0),
            (actual, 1.0 * (actual == predicted)),
            (actual + 1, 1.0),
            (predicted + 2, 1.0),
        )

    def _table(self, sums: Floats) -> Table:
        """The classes that count."""
        table = Table(sums[:, 1::3], sums[:, 2::3], sums[:, 3::3])
        average = _CONFUSION[type(self.metric).get][1]
        if average == "binary":
            chosen = [label == self.metric.pos_val for label in self.places]
            return Table(*(part[:, chosen] for part in table))
        if average == "micro":
            return Table(*(part.sum(axis=1, keepdims=True) for part in table))
        return table

    def value(self, sums: Floats) -> Floats:
        score, average = _CONFUSION[type(self.metric).get]
        table = self._table(sums)
        scores = score(table, self.metric)
        choices: dict[str, Any] = {
            "macro": table.actual + table.predicted > 0,
            "present": table.actual > 0,
            "weighted": table.actual,
        }
        weights = choices.get(average, np.ones_like(scores))
        return _ratio((weights * scores).sum(axis=1), weights.sum(axis=1))

    def support(self, sums: Floats) -> float:
        score, average = _CONFUSION[type(self.metric).get]
        _, actual, predicted = (part[0] for part in self._table(sums[None]))
        counts = predicted if score is _precision else actual
        if average in ("weighted", "micro"):
            return 1.0
        counts = counts if self.binary else actual[actual > 0]
        return float(counts.min() / sums[0]) if len(counts) else 0.0


_UPDATES = metrics.base.ClassificationMetric.update, metrics.base.BinaryMetric.update


def formula_for(metric: Any) -> Formula:
    """Refuses a metric whose rows cannot be followed, a subclass that reads them anew included."""
    kind = type(metric)
    if _terms.is_average(metric):
        return Mean(metric)
    methods = getattr(kind, "update", None), getattr(kind, "get", None)
    if methods == (metrics.R2.update, metrics.R2.get):
        return Determination(metric)
    if methods == (metrics.ROCAUC.update, metrics.ROCAUC.get):
        return RocArea(metric)
    if methods[0] in _UPDATES and methods[1] in _CONFUSION:
        return Confusion(metric)
    name = f"the class {metric.__name__}" if isinstance(metric, type) else kind.__name__
    raise TypeError(
        f"{name} can have no error bar, since what each row adds to it is not known. Use one of "
        "river's metrics such as MAE(), R2(), Accuracy(), F1() or ROCAUC(), or a subclass of "
        "MeanMetric that defines _eval and leaves update alone. For a recent window, wrap the "
        "bare metric, with variance=stats.RollingLongRunVar(window_size)"
    )
