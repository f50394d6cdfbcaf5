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

# Rows are learnt in blocks, which are long enough to amortise the fixed cost, and short enough that
# a prediction can process the pending rows quickly. With a half-life, a block spans at most this
# many half-lives.
_BLOCK, _BLOCK_HALF_LIVES = 2048, 2


class LeastSquaresRegressor(RefittedRegressor, base.MiniBatchRegressor):
    """The exact least-squares fit of all rows so far, with intervals that allow for dependence.

    The model needs no scaling or tuning, and the order of the rows does not change the fit. Its
    intervals use the long-run covariance of the scores, so they allow for autocorrelation and
    heteroskedasticity.

    A feature that is absent from a row counts as 0. When learning, the model skips and counts a row
    with a missing value. When predicting, it replaces a missing value with the feature's mean.
    There can be up to 1,000 features.

    Parameters
    ----------
    half_life
        The number of rows after which a row's weight has halved. Set it to at least 10 to follow a
        relation that drifts. `None` never forgets.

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
