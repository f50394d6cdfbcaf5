"""Online quantile regression."""

from __future__ import annotations

import math
import warnings
from collections.abc import Hashable
from typing import Any

from river import base

from river_laser._common import arguments
from river_laser._core.common.rows import check_feature_count
from river_laser.linear_model._quantile.coreset import Coreset, tie_breaks
from river_laser.linear_model._quantile.paper_fit import FEW_ROWS, QuantileFit
from river_laser.linear_model._quantile.views import CoresetView, PaperView
from river_laser.linear_model._refitted import RefittedRegressor

BATCH_SIZE = 500
# Intervals need this many rows in the smaller tail, plus this many for each coefficient.
_TAIL_ROWS, _TAIL_ROWS_A_COEFFICIENT = 10, 3


class QuantileRegressor(RefittedRegressor, base.MiniBatchRegressor):
    """Linear quantile regression that needs no scaling or tuning, with confidence intervals.

    The model keeps a bounded, weighted sample of the past rows (a coreset), and solves the
    regression exactly on that sample and the rows that came after it. The result is very close to
    the exact fit of all rows, whatever their order. Its intervals use the long-run covariance of
    the scores, so they allow for autocorrelation and heteroskedasticity.

    A feature that is absent from a row counts as 0. When learning, the model skips and counts a row
    with a missing value. When predicting, it replaces a missing value with the feature's mean.
    There can be up to 1,000 features.

    Parameters
    ----------
    quantile
        The quantile to predict, strictly between 0 and 1.
    batch_size
        For `method="paper"`, the largest number of rows held in memory. A value below 64 acts as
        64. Allow at least ten rows per feature. Predictions do not wait for a batch to fill.
    half_life
        The number of rows after which a row's weight has halved. Set it to at least 10 to follow a
        relation that drifts. `None` never forgets.
    method
        `"coreset"` is described above. `"paper"` is Leung and Chan's recursion, which keeps no past
        rows. That recursion is safe only if each batch is representative of the whole stream.
        Seasonality, trends and sorted rows break it, and the model warns when it notices that.
    max_rows
        For `method="coreset"`, the largest number of rows held in memory. The limit is never below
        200, or below 25 per coefficient. `None` means 400 per coefficient, but between 6,000 and
        50,000, or 20 half-lives if that is fewer.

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

    _warned_of_order = False

    def __init__(
        self,
        quantile: float = 0.5,
        batch_size: int = BATCH_SIZE,
        half_life: float | None = None,
        method: str = "coreset",
        max_rows: int | None = None,
    ) -> None:
        block = max(arguments.whole("batch_size", batch_size, 1, 10**7), FEW_ROWS)
        self.quantile = quantile
        self.batch_size = batch_size
        self.half_life = half_life
        self.method = method
        self.max_rows = max_rows
        tau, life = arguments.probability("quantile", quantile), math.inf
        if half_life is not None:
            life = arguments.real("half_life", half_life, 10, closed=True)
        super().__init__(block, life)
        arguments.choice("method", method, ("coreset", "paper"))
        held = None if max_rows is None else arguments.whole("max_rows", max_rows, 1, 10**8)
        coreset, when = method == "coreset", f'with method="{method}"'
        arguments.warn_if_idle("batch_size", coreset and batch_size != BATCH_SIZE, when)
        arguments.warn_if_idle("max_rows", not coreset and held is not None, when)
        self._fit: Coreset | QuantileFit = QuantileFit(tau, life)
        if method == "coreset":
            self._fit = Coreset(tau, life, held)
            self._block = self._fit.block(1)

    def _admit_names(self, names: list[Hashable], array: bool = False) -> None:
        super()._admit_names(names, array)
        if isinstance(self._fit, Coreset):
            known = self._pending.columns
            self._block = self._fit.block(1 + len(known) + len(check_feature_count(known, names)))

    def _learn_block(self) -> dict[str, Any]:
        rows = self._pending.view()
        if isinstance(self._fit, Coreset):
            return {"_fit": self._fit.after(rows, tie_breaks(self._pending.columns)), "_view": None}
        fit = self._fit.copy()
        fit.learn(rows, whole=True)
        return {"_fit": fit, "_view": None}

    def _flush(self) -> None:
        super()._flush()
        fit = self._fit
        unsafe = isinstance(fit, QuantileFit) and (fit.n_dropped or fit.n_contradicting)
        if unsafe and not self._warned_of_order:
            self._warned_of_order = True
            warnings.warn(
                'a batch contradicts the fit so far, so method="paper" may be far from the exact '
                'fit of this stream: use method="coreset"',
                stacklevel=4,
            )

    def _new_view(self) -> CoresetView | PaperView:
        if isinstance(self._fit, Coreset):
            return CoresetView(self._fit, self._pending)
        return PaperView(self._fit)

    def _information(self) -> float:
        return 4 * self._fit.tau * (1 - self._fit.tau)

    def _own_caveat(self, effective_n: float, size: int) -> str | None:
        tail = effective_n * min(self._fit.tau, 1 - self._fit.tau)
        thin = tail < _TAIL_ROWS + _TAIL_ROWS_A_COEFFICIENT * size
        return "too few rows lie beyond this quantile" if thin else None
