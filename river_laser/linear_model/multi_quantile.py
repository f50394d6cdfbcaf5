"""Several conditional quantiles at once."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from river import base, conf

from river_laser._common import arguments
from river_laser._common.batches import row_slices
from river_laser._common.estimator import Versioned
from river_laser._common.features import expect_gaps
from river_laser._common.input import Floats, frame_like, series_like
from river_laser._common.intervals import Caveated
from river_laser.linear_model.base import labelled_columns
from river_laser.linear_model.quantile import QuantileRegressor
from river_laser.linear_model.summary import Summary


class MultiQuantileRegressor(Versioned, Caveated, base.MiniBatchRegressor):
    """Fits a `QuantileRegressor` for each quantile, and sorts predictions so they never cross.

    `predict_one`, `weights`, `intercept`, `interval` and `summary` refer to the quantile nearest
    the median. The other models are in `models`.

    Parameters
    ----------
    quantiles
        Distinct quantiles, each strictly between 0 and 1.
    batch_size, half_life, method, max_rows
        As for `QuantileRegressor`.

    Attributes
    ----------
    models : dict
        The `QuantileRegressor` of each quantile, in rising order.

    Examples
    --------
    >>> import numpy as np
    >>> from river_laser import linear_model

    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(0, 10, size=(50_000, 1))
    >>> model = linear_model.MultiQuantileRegressor(quantiles=(0.1, 0.5, 0.9))
    >>> model.learn_many(X, X[:, 0] * rng.uniform(0, 2, size=50_000))
    >>> {q: round(y) for q, y in model.predict_quantiles_one({0: 5}).items()}
    {0.1: 1, 0.5: 5, 0.9: 9}
    >>> 8 in model.predict_one({0: 5}, with_interval=True)
    True

    """

    def __init__(
        self,
        quantiles: Sequence[float] = (0.05, 0.5, 0.95),
        batch_size: int = 500,
        half_life: float | None = None,
        method: str = "coreset",
        max_rows: int | None = None,
    ) -> None:
        if isinstance(quantiles, str) or not isinstance(quantiles, Iterable):
            raise TypeError(f"quantiles must be a sequence of numbers, got {quantiles!r}")
        self.quantiles = tuple(quantiles)
        self.batch_size = batch_size
        self.half_life = half_life
        self.method = method
        self.max_rows = max_rows
        levels = sorted(arguments.probability("quantiles", q) for q in self.quantiles)
        if not levels or len(set(levels)) < len(levels):
            raise ValueError(f"quantiles must be one or more distinct numbers, got {quantiles!r}")
        self.models = {
            q: QuantileRegressor(q, batch_size, half_life, method, max_rows) for q in levels
        }
        self._middle = min(levels, key=lambda q: round(abs(q - 0.5), 12))
        # The models skip the same rows, so one warning is enough.
        for q in levels[1:]:
            expect_gaps(self.models[q])

    def learn_one(self, x: Mapping[Any, Any], y: float, w: float = 1.0) -> None:
        """Learn one row, of weight `w`."""
        for model in self.models.values():
            model.learn_one(x, y, w)

    def learn_many(self, X: Any, y: Any, w: Any = 1.0) -> None:
        """Learn the rows of a data frame or a 2-D array, in order."""
        names, columns, wanted, unnamed = labelled_columns(X, y, w)
        with row_slices(len(wanted), len(columns)) as slices:
            for rows in slices:
                part = [column[rows] for column in columns]
                for model in self.models.values():
                    model._add_columns(names, part, wanted[rows], unnamed)

    def predict_quantiles_one(self, x: Mapping[Any, Any]) -> dict[float, float]:
        """The prediction of each quantile."""
        predictions = sorted(model.predict_one(x) for model in self.models.values())
        return dict(zip(self.models, predictions, strict=True))

    def predict_one(self, x: Mapping[Any, Any], with_interval: bool = False) -> Any:
        """Predict the middle quantile, or with `with_interval` the range of all the quantiles."""
        predictions = self.predict_quantiles_one(x)
        if with_interval:
            return conf.Interval(lower=min(predictions.values()), upper=max(predictions.values()))
        return predictions[self._middle]

    def _lines(self) -> list[Any]:
        """A snapshot of each quantile's fit, which later rows do not change."""
        lines = [model._line() for model in self.models.values()]
        means = dict(lines[0].means)
        return [(line.intercept, line.weights, means) for line in lines]

    def _outer_and_middle(
        self, x: Mapping[Any, Any], lines: list[Any]
    ) -> tuple[float, float, float]:
        """Predict three quantiles from `lines`, or from the current fits if that is empty."""
        apply = self.models[self._middle]._apply_one
        found = [apply(x, line) for line in lines or (m._line() for m in self.models.values())]
        found.sort()
        return found[0], found[list(self.models).index(self._middle)], found[-1]

    def _sorted_columns(self, X: Any) -> dict[float, Floats]:
        columns = np.sort([model._apply_many(X) for model in self.models.values()], axis=0)
        return dict(zip(self.models, columns, strict=True))

    def predict_many(self, X: Any) -> Any:
        """The middle quantile of each row, as a series from the same library as X."""
        return series_like(X, self._sorted_columns(X)[self._middle])

    def predict_quantiles_many(self, X: Any) -> Any:
        """A frame from the same library as X, with a column for each quantile."""
        return frame_like(X, self._sorted_columns(X))

    @property
    def n(self) -> int:
        """The number of rows learnt."""
        return self.models[self._middle].n

    @property
    def n_missing(self) -> int:
        """The number of rows skipped for a missing value."""
        return self.models[self._middle].n_missing

    @property
    def weights(self) -> dict[Hashable, float]:
        """The middle quantile's coefficients."""
        return self.models[self._middle].weights

    @property
    def intercept(self) -> float:
        """The middle quantile's constant term."""
        return self.models[self._middle].intercept

    def interval(self, contrast: Any, level: float = 0.95, intercept: float = 0.0) -> conf.Interval:
        """`QuantileRegressor.interval` for the middle quantile."""
        return self.models[self._middle].interval(contrast, level, intercept)

    def summary(self, level: float = 0.95) -> Summary:
        """`QuantileRegressor.summary` for the middle quantile."""
        return self.models[self._middle].summary(level)

    @property
    def caveat(self) -> str | None:
        """`QuantileRegressor.caveat` for the middle quantile."""
        return self.models[self._middle].caveat
