"""The loss of a predicted quantile."""

from __future__ import annotations

import math

from river import metrics

from river_laser._common import arguments
from river_laser._common.estimator import Versioned
from river_laser._core.common.reals import as_real, as_weight
from river_laser._river.mean_metrics import MeanLoss


class Pinball(Versioned, MeanLoss, metrics.base.RegressionMetric):
    """The mean pinball loss, or check loss, which the true quantile minimises.

    The loss is `quantile` for each unit by which y exceeds the prediction, and 1 - `quantile` for
    each unit by which y falls short of it.

    Parameters
    ----------
    quantile
        The quantile that was predicted, strictly between 0 and 1.

    Examples
    --------
    >>> from river_laser import metrics

    >>> loss = metrics.Pinball(0.9)
    >>> loss.update(y_true=12, y_pred=10)
    >>> loss.update(y_true=8, y_pred=10)
    >>> round(loss.get(), 6)
    1.0

    """

    def __init__(self, quantile: float = 0.5) -> None:
        super().__init__()
        self._tau = arguments.probability("quantile", quantile)
        self.quantile = quantile
        self.n = 0
        self.n_missing = 0

    def loss(self, y_true: float, y_pred: float) -> float:
        """The loss of one prediction."""
        residual = as_real(y_true, "y_true") - as_real(y_pred, "y_pred")
        return residual * (self._tau - (residual < 0))

    def update(self, y_true: float, y_pred: float, w: float = 1.0) -> None:
        """Learn one prediction, of weight `w`. It is skipped if a value is missing."""
        self._count(y_true, y_pred, w, 1)

    def revert(self, y_true: float, y_pred: float, w: float = 1.0) -> None:
        """Forget one prediction, as `river.utils.Rolling` needs."""
        self._count(y_true, y_pred, w, -1)

    def _count(self, y_true: float, y_pred: float, w: float, sign: int) -> None:
        loss, weight = self.loss(y_true, y_pred), as_weight(w)
        if math.isnan(loss + weight):
            self.n_missing += sign
        elif weight:
            self._add_loss(loss, weight, sign)
            self.n += sign
