"""The formulas of the metrics that river reads from a confusion matrix."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np
from river import metrics

from river_laser._common.input import Floats
from river_laser.metrics._formulas import Formula, Terms, ratio


class ClassCounts(NamedTuple):
    """A confusion matrix's diagonal and margins, with a column for each class."""

    hits: Floats
    actual: Floats
    predicted: Floats


Score = Callable[[ClassCounts, Any], Floats]
"""Gives each class its score, or the whole table one."""


def _precision(table: ClassCounts, _: Any) -> Floats:
    return ratio(table.hits, table.predicted)


def _recall(table: ClassCounts, _: Any) -> Floats:
    return ratio(table.hits, table.actual)


def _f_beta(table: ClassCounts, metric: Any) -> Floats:
    square = metric.beta**2
    return ratio((1 + square) * table.hits, square * table.actual + table.predicted)


def _jaccard(table: ClassCounts, _: Any) -> Floats:
    return ratio(table.hits, table.actual + table.predicted - table.hits)


def _geometric_mean(table: ClassCounts, metric: Any) -> Floats:
    seen = table.actual + table.predicted > 0
    powers = ratio(seen.astype(float), seen.sum(axis=1, keepdims=True, dtype=float))
    return (_recall(table, metric) ** powers).prod(axis=1, keepdims=True)


def _margins(table: ClassCounts) -> tuple[Floats, ...]:
    """The share of hits, and its expectation from independent margins: both, and each twice."""
    total = table.actual.sum(axis=1, keepdims=True)
    hits, actual, predicted = (ratio(part, total) for part in table)
    products = hits, actual * predicted, actual**2, predicted**2
    return tuple(part.sum(axis=1, keepdims=True) for part in products)


def _kappa(table: ClassCounts, _: Any) -> Floats:
    agreement, chance, *_ = _margins(table)
    return ratio(agreement - chance, 1 - chance)


def _matthews(table: ClassCounts, _: Any) -> Floats:
    agreement, chance, actual, predicted = _margins(table)
    return ratio(agreement - chance, np.sqrt(np.maximum((1 - actual) * (1 - predicted), 0)))


# By the class that defines river's `get`: the score, and how the classes' scores are averaged.
SCORES: dict[Any, tuple[Score, str]] = {
    getattr(metrics, prefix + name).get: (score, prefix.lower() or "binary")
    for name, score in (("Precision", _precision), ("Recall", _recall), ("FBeta", _f_beta))
    for prefix in ("", "Macro", "Weighted", "Micro")
}
SCORES |= {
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

    takes_labels = True

    def __init__(self, metric: Any) -> None:
        super().__init__(metric)
        self.binary = isinstance(metric, metrics.base.BinaryMetric)
        self.places: dict[Hashable, int] = {False: 1, True: 4} if self.binary else {}
        self.width = 1 + 3 * len(self.places)
        if SCORES[type(metric).get][0] in (_kappa, _matthews):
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

    def _table(self, sums: Floats) -> ClassCounts:
        """The classes that count."""
        table = ClassCounts(sums[:, 1::3], sums[:, 2::3], sums[:, 3::3])
        if self.least_share and not self.binary:
            # A decayed weight never reaches zero, so a retired class would count in full for ever.
            current = table.actual + table.predicted > self.least_share * sums[:, :1]
            table = ClassCounts(*(part * current for part in table))
        average = SCORES[type(self.metric).get][1]
        if average == "binary":
            chosen = [label == self.metric.pos_val for label in self.places]
            return ClassCounts(*(part[:, chosen] for part in table))
        if average == "micro":
            return ClassCounts(*(part.sum(axis=1, keepdims=True) for part in table))
        return table

    def value(self, sums: Floats) -> Floats:
        score, average = SCORES[type(self.metric).get]
        table = self._table(sums)
        scores = score(table, self.metric)
        choices: dict[str, Any] = {
            "macro": table.actual + table.predicted > 0,
            "present": table.actual > 0,
            "weighted": table.actual,
        }
        weights = choices.get(average, np.ones_like(scores))
        return ratio((weights * scores).sum(axis=1), weights.sum(axis=1))

    def support(self, sums: Floats) -> float:
        score, average = SCORES[type(self.metric).get]
        _, actual, predicted = (part[0] for part in self._table(sums[None]))
        counts = predicted if score is _precision else actual
        if average in ("weighted", "micro"):
            return 1.0
        counts = counts if self.binary else actual[actual > 0]
        return float(counts.min() / sums[0]) if len(counts) else 0.0
