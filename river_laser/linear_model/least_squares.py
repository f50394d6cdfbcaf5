"""Online least squares, with errors that allow for autocorrelation."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from river import base

from river_laser._common import arguments
from river_laser.linear_model._least_squares_fit import LeastSquaresFit
from river_laser.linear_model._least_squares_view import LeastSquaresView
from river_laser.linear_model._refitted import RefittedRegressor

# Rows are learnt in blocks: long enough to spread the fixed cost, and short enough for a prediction
# to go through the pending ones. Under a half-life, a block is at most this many of those.
_BLOCK, _BLOCK_HALF_LIVES = 2048, 2


class LeastSquaresRegressor(RefittedRegressor, base.MiniBatchRegressor):
    """The exact least-squares fit of all rows so far, with intervals that allow for dependence.

    It needs no scaling or tuning, and the order of the rows does not change the fit. Intervals use
    the scores' long-run covariance, so they allow for autocorrelation and for unequal noise.

    A feature absent from a row is 0. A row with a missing value is skipped and counted; in a
    prediction the feature's mean stands in. At most 1,000 features.

    Parameters
    ----------
    half_life
        The number of rows after which a row's weight has halved, for a relation that drifts.
        At least 10. `None` never forgets.

    Examples
    --------
    >>> import numpy as np
    >>> from river_laser import linear_model
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(5000, 2))
    >>> model = linear_model.LeastSquaresRegressor()
    >>> model.learn_many(X, 3 * X[:, 0] + rng.normal(size=5000))
    >>> round(model.weights[0], 1), 0 in model.interval(1), model.reliable
    (3.0, True, True)

    """

    def __init__(self, half_life: float | None = None) -> None:
        life = math.inf
        if half_life is not None:
            life = arguments.real("half_life", half_life, 10, closed=True)
        super().__init__(int(min(_BLOCK, _BLOCK_HALF_LIVES * life)), life)
        self.half_life = half_life
        self._fit = LeastSquaresFit(life)

    def _learn_block(self) -> dict[str, Any]:
        with np.errstate(over="ignore", invalid="ignore"):
            return {"_fit": self._fit.after(self._pending.view()), "_view": None}

    def _new_view(self) -> LeastSquaresView:
        return LeastSquaresView(self._fit)
