"""Online least squares, with errors that allow for autocorrelation."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from river import base, conf

from river_laser._common import arguments
from river_laser._common.input import Floats, series_like
from river_laser._core.common.reals import as_weight
from river_laser.linear_model._least_squares_fit import LeastSquaresFit
from river_laser.linear_model.base import Line, LinearModel, named, sandwich_caveat
from river_laser.linear_model.summary import Coefficient, student_coefficients

# Rows are learnt in blocks: long enough to spread the fixed cost, and short enough for a prediction
# to go through the pending ones. Under a half-life, a block is at most this many of those.
_BLOCK, _BLOCK_HALF_LIVES = 2048, 2


class LeastSquaresRegressor(LinearModel, base.MiniBatchRegressor):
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
        super().__init__(int(min(_BLOCK, _BLOCK_HALF_LIVES * life)))
        self.half_life = half_life
        self._fit = LeastSquaresFit(life)
        self._view: tuple[int, bool, LeastSquaresFit, Line] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_view": None}

    def learn_one(self, x: Mapping[Any, Any], y: float, w: float = 1.0) -> None:
        """Learn one row, of weight `w`."""
        self._add_row(x, y, as_weight(w))

    def learn_many(self, X: Any, y: Any, w: Any = 1.0) -> None:
        """Learn the rows of a data frame or a 2-D array, in order, just as `learn_one` would."""
        self._add_many(X, y, w)

    def predict_one(self, x: Mapping[Any, Any]) -> float:
        """The conditional mean."""
        return self._apply_one(x, self._line())

    def predict_many(self, X: Any) -> Any:
        """The conditional mean of each row, as a series of X's kind."""
        return series_like(X, self._apply_many(X))

    def predict_interval_one(self, x: Mapping[Any, Any], level: float = 0.95) -> conf.Interval:
        """A confidence interval for the conditional mean; not a range for y itself."""
        return self._interval_at(x, level)

    @property
    def caveat(self) -> str | None:
        """Why the intervals cannot be trusted, in plain words, or `None` if they can."""
        fit = self._current(True)[0]
        return sandwich_caveat(self.n, fit.effective_n, *fit.error_bars(np.eye(len(fit.fit))))

    def _learn_block(self) -> dict[str, Any]:
        with np.errstate(over="ignore", invalid="ignore"):
            return {"_fit": self._fit.after(self._pending.view())}

    def _current(self, scored: bool) -> tuple[LeastSquaresFit, Line]:
        view, names = self._view, self._pending.columns
        if view is None or view[0] != self.n or scored > view[1]:
            with np.errstate(over="ignore", invalid="ignore"):
                fit = (
                    self._fit.after(self._pending.view(), scored)
                    if self._pending.count
                    else self._fit
                )
                intercept, *weights = fit.coefficients().tolist()
            line = Line(intercept, named(names, weights), named(names, fit.design.means().tolist()))
            self._view = view = self.n, scored, fit, line
        return view[2:]

    def _line(self) -> Line:
        return self._current(False)[1]

    def _infer(self, estimates: Floats, contrasts: Floats, level: float) -> list[Coefficient]:
        return student_coefficients(estimates, *self._current(True)[0].error_bars(contrasts), level)
