"""The metrics that are smooth functions of a few sums over rows: those sums, and the functions.

A formula's `value` takes the sums as the columns of an array, and gives a value for each row of it.
"""

from __future__ import annotations

import abc
import bisect
import math
from typing import Any

import numpy as np

from river_laser._common.input import Floats
from river_laser._core.common.reals import as_real
from river_laser._state.old_paths import former_names
from river_laser._state.tags import Tagged

Terms = tuple[tuple[int, float], ...]
"""What a row of weight 1 adds, as pairs of column and amount. Column 0 is the weight itself."""

# R2's sums move to a new centre once the target is this many of its own steps from the old one.
_FAR_STEPS = 1e4
# A larger target or error would overflow the sums of squares.
_LARGEST = 1e150
# The relative step of a numerical derivative, which balances rounding against curvature.
_STEP = 1e-7


class Formula(Tagged, abc.ABC):
    least = least_share = 0.0
    width: int
    # Whether rows and terms depend on the labels alone, and so can be remembered.
    takes_labels = False

    def __init__(self, metric: Any) -> None:
        self.metric = metric

    def row(self, y_true: Any, y_pred: Any) -> Any:
        """What is kept of a prediction, checked. It changes nothing. A mean's row is its loss."""
        raise NotImplementedError

    def admit(self, row: Any) -> Floats | None:
        """Prepare for a row.

        If the earlier sums must be transformed, return the matrix for that.
        """
        return None

    @abc.abstractmethod
    def terms(self, row: Any) -> Terms:
        """The row's part in the sums."""

    @abc.abstractmethod
    def value(self, sums: Floats) -> Floats:
        """The metric, with river's value wherever it would divide by zero."""

    def gradient(self, sums: Floats) -> Floats:
        steps = _STEP * np.abs(sums)
        values = self.value(np.concatenate([[sums], sums + np.diag(steps)]))
        return ratio(values[1:] - values[0], steps)

    def support(self, sums: Floats) -> float:
        """The share of the rows in the rarest group that the value rests on."""
        return 1.0


def ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.zeros(np.shape(top)), where=bottom > 0)


class MeanFormula(Formula):
    """A metric that averages over rows. The value is the mean term, before any square root."""

    width = 2

    def terms(self, row: float) -> Terms:
        return (0, 1.0), (1, row)

    def value(self, sums: Floats) -> Floats:
        return ratio(sums[:, 1], sums[:, 0])


class RSquared(Formula):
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
        scatter = squares - total * ratio(total, weight)
        return ratio(scatter - errors, scatter * (scatter > 1e-14 * squares))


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
        false, true = np.moveaxis(ratio(running[:, :-1], running[:, -1:]), 2, 0)
        return sign * (np.diff(false) * (true[:, 1:] + true[:, :-1])).sum(axis=1) / 2

    def support(self, sums: Floats) -> float:
        return float(min(sums[1::2].sum(), sums[2::2].sum()) / sums[0])


__getattr__ = former_names(Determination="r2 formula", Mean="mean formula")
