"""Online quantile regression."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from river import base, conf

from river_laser import _arguments
from river_laser._core.common.reals import as_weight
from river_laser._input import Floats
from river_laser.linear_model._quantile_fit import FEW_ROWS, QuantileFit
from river_laser.linear_model.base import Line, LinearModel, series_like
from river_laser.linear_model.summary import Coefficient, student_coefficients


class QuantileRegressor(LinearModel, base.MiniBatchRegressor):
    """Linear quantile regression that needs no scaling or tuning, with honest intervals.

    The first batch is fitted exactly. Each later one takes a Newton step on a smoothed check loss,
    which is about as accurate as an exact fit of all rows. Intervals use the long-run covariance of
    the scores, so they allow for autocorrelation and for unequal noise.

    A feature absent from a row is 0. A row with a missing value is skipped and counted; in a
    prediction the feature's mean stands in. At most 1,000 features.

    Parameters
    ----------
    quantile
        The quantile to predict, strictly between 0 and 1.
    batch_size
        How many rows are held at most; below 64 it acts as 64. Take at least ten a feature.
        Predictions do not wait for a batch to fill.
    half_life
        The number of rows after which a row's weight has halved, for a relation that drifts.
        At least 10. `None` never forgets.

    Attributes
    ----------
    n_missing : int
        The number of rows skipped for a missing value.

    Examples
    --------
    >>> from river import datasets, evaluate, metrics
    >>> from river_laser import linear_model

    >>> model = linear_model.QuantileRegressor(quantile=0.5)
    >>> mae = evaluate.progressive_val_score(datasets.TrumpApproval(), model, metrics.MAE())
    >>> round(mae.get(), 1)
    0.5
    >>> model.interval("ipsos").lower > 0
    True

    References
    ----------
    Leung and Chan, *Principles of Statistical Inference in Online Problems*, the section on online
    quantile regression.

    """

    def __init__(
        self, quantile: float = 0.5, batch_size: int = 500, half_life: float | None = None
    ) -> None:
        super().__init__(max(_arguments.whole("batch_size", batch_size, 1, 10**7), FEW_ROWS))
        self.quantile = quantile
        self.batch_size = batch_size
        self.half_life = half_life
        life = math.inf
        if half_life is not None:
            life = _arguments.real("half_life", half_life, 10, closed=True)
        self._fit = QuantileFit(_arguments.probability("quantile", quantile), life)
        self._view: tuple[tuple[int, int], QuantileFit, Line] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_view": None}

    def learn_one(self, x: Mapping[Any, Any], y: float, w: float = 1.0) -> None:
        """Learn one row, of weight `w`."""
        self._add_row(x, y, as_weight(w))

    def learn_many(self, X: Any, y: Any, w: Any = 1.0) -> None:
        """Learn the rows of a data frame or a 2-D array, in order, just as `learn_one` would."""
        self._add_many(X, y, w)

    def predict_one(self, x: Mapping[Any, Any]) -> float:
        """The conditional quantile."""
        return self._apply_one(x)

    def predict_many(self, X: Any) -> Any:
        """The conditional quantile of each row, as a series of X's kind."""
        return series_like(X, self._apply_many(X))

    def predict_interval_one(self, x: Mapping[Any, Any], level: float = 0.95) -> conf.Interval:
        """A confidence interval for the conditional quantile; not a range for y itself."""
        return self._interval_at(x, level)

    def _learn_block(self) -> dict[str, Any]:
        fit = self._fit.copy()
        fit.learn(self._pending.view(), whole=True)
        return {"_fit": fit, "_view": None}

    def _rows_in_view(self) -> int:
        """How many pending rows the predictions use: all but at most a 64th of the sample."""
        count = self._pending.count
        if not self._n_flushed and count <= 512 and len(self._pending.columns) <= 32:
            return count
        sample = self._fit.n or 1 << max(count.bit_length() - 1, 0)
        return count - count % max(int(min(sample, 4 * self._fit.half_life)) // 64, 1)

    def _current(self) -> tuple[QuantileFit, Line]:
        """The fit with the pending rows in it. It is worked out only when asked for."""
        count, names = self._rows_in_view(), self._pending.columns
        key = self._n_flushed + count, len(names)
        if self._view is None or self._view[0] != key:
            fit = self._fit
            if count:
                fit = fit.copy()
                fit.learn(self._pending.view()[:count], whole=False)
            intercept, *weights = fit.coefficients().tolist()
            self._view = key, fit, self._name(intercept, weights, fit.design.means().tolist())
        return self._view[1:]

    def _line(self) -> Line:
        return self._current()[1]

    def _infer(self, estimates: Floats, contrasts: Floats, level: float) -> list[Coefficient]:
        fit = self._current()[0]
        known = len(fit.fit)
        errors, dofs = fit.error_bars(contrasts[:, :known])
        errors = np.where(contrasts[:, known:].any(axis=1), math.inf, errors)
        return student_coefficients(estimates, errors, dofs, level)
