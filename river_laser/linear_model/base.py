"""What the linear models share: taking rows, applying weights and reporting intervals."""

from __future__ import annotations

import abc
import math
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
from river import conf, utils

from river_laser import _arguments
from river_laser._base import Versioned
from river_laser._blocks import BlockLearner
from river_laser._core.common.reals import as_real, as_row
from river_laser._core.common.rows import Rows, dot
from river_laser._input import Floats, as_columns, as_finite
from river_laser.linear_model.summary import Coefficient, Summary, unidentified


class Line(NamedTuple):
    """All that a prediction needs."""

    intercept: float
    weights: dict[Hashable, float]
    means: dict[Hashable, float]


class LinearModel(Versioned, BlockLearner):
    """A linear model with intervals. Its pending rows are led by their target and weight."""

    def __init__(self, block: int) -> None:
        BlockLearner.__init__(self, Rows(2, 0.0), block)
        self._n_flushed = 0

    @abc.abstractmethod
    def _learn_block(self) -> None:
        """Learn the full block of pending rows."""

    @abc.abstractmethod
    def _line(self) -> Line:
        """The current fit."""

    @abc.abstractmethod
    def _infer(self, estimate: float, contrast: Floats, level: float) -> Coefficient:
        """The error of `estimate`, which is contrast @ (intercept, *weights)."""

    @property
    def n(self) -> int:
        """The number of rows learnt."""
        return self._n_flushed + self._pending.count

    def _flush(self) -> None:
        self._learn_block()
        self._n_flushed += self._block
        self._pending.clear()

    def _name(self, intercept: float, weights: list[float], means: list[float]) -> Line:
        """Put the features' names to a fit. Those newer than the fit get zeros."""
        names = self._pending.columns
        padding = [0.0] * (len(names) - len(weights))
        named_weights = dict(zip(names, weights + padding, strict=True))
        return Line(intercept, named_weights, dict(zip(names, means + padding, strict=True)))

    def _add_one(self, x: Mapping[Any, Any], y: Any, w: Any, limit: float = math.inf) -> None:
        if type(w) is not float or not 0 <= w < math.inf:
            w = as_real(w, "w")
            if w < 0:
                raise ValueError(f"w must not be negative, got {w}")
        if not self._pending.add(x, y, w, limit):
            self.n_missing += 1
        elif self._pending.count == self._block:
            self._flush()

    def _add_many(self, X: Any, y: Any, w: Any) -> None:
        names, columns, length = as_columns(X)
        weights = as_finite(w if np.ndim(w) else np.full(length, as_real(w, "w")), "w", length)
        if (negative := weights < 0).any():
            place = negative.argmax()
            raise ValueError(f"w[{place}] must not be negative, got {weights[place]}")
        self._add_columns(names, [as_finite(y, "y", length), weights, *columns], weights > 0)

    def _apply_one(self, x: Mapping[Any, Any]) -> float:
        intercept, weights, means = self._line()
        return intercept + dot(x, weights, means)

    def _apply_many(self, X: Any) -> Floats:
        names, columns, length = as_columns(X)
        intercept, weights, means = self._line()
        if isinstance(X, np.ndarray) and names and weights and weights.keys().isdisjoint(names):
            raise ValueError(
                "X is an array, whose columns are named 0, 1, ..., but the model's features have "
                f"names such as {next(iter(weights))!r}: pass a data frame"
            )
        total = np.zeros(length)
        for name, column in zip(names, columns, strict=True):
            if name in weights:
                total += weights[name] * np.where(np.isnan(column), means[name], column)
        return intercept + total

    @property
    def weights(self) -> dict[Hashable, float]:
        """The coefficient of each feature."""
        return dict(self._line().weights)

    @property
    def intercept(self) -> float:
        """The constant term."""
        return self._line().intercept

    def _coefficient(
        self, contrast: dict[Hashable, float], one: float, level: float
    ) -> Coefficient:
        line = self._line()
        estimate = one * line.intercept + dot(contrast, line.weights, {})
        if any(value and name not in line.weights for name, value in contrast.items()):
            return unidentified(estimate, level)
        vector = np.array([one, *(contrast.get(name, 0.0) for name in line.weights)])
        return self._infer(estimate, vector, level)

    def interval(self, contrast: Any, level: float = 0.95, intercept: float = 0.0) -> conf.Interval:
        """A confidence interval for a coefficient, or for a linear combination of them.

        It is unbounded for what the rows cannot identify, such as one of two equal columns.

        Parameters
        ----------
        contrast
            A feature's name, or a dict of feature to multiplier.
        level
            The confidence level.
        intercept
            The intercept's multiplier.

        Raises
        ------
        KeyError
            If the model has learnt rows, but none with a feature that is named.

        """
        pairs = contrast.items() if isinstance(contrast, Mapping) else [(contrast, 1.0)]
        multipliers = {name: _arguments.real(f"contrast[{name!r}]", value) for name, value in pairs}
        for name in multipliers:
            if self._pending.columns and name not in self._pending.columns:
                raise KeyError(f"the model has not seen a feature {name!r}")
        one = _arguments.real("intercept", intercept)
        return self._coefficient(multipliers, one, level).interval

    def _interval_at(self, x: Mapping[Any, Any], level: float) -> conf.Interval:
        means = self._line().means
        row = {k: means.get(k, 0.0) if math.isnan(v) else v for k, v in as_row(x).items()}
        return self._coefficient(row, 1.0, level).interval

    def summary(self, level: float = 0.95) -> Summary:
        """The estimate, standard error, interval and p-value of the intercept and each weight."""
        names = self._line().weights
        label = "(intercept)" if "intercept" in names else "intercept"
        result = Summary({label: self._coefficient({}, 1.0, level)})
        result.update({name: self._coefficient({name: 1.0}, 0.0, level) for name in names})
        return result


def series_like(X: Any, values: np.ndarray) -> Any:
    """The values as a series of X's library, with its index; an array if X is one."""
    if isinstance(X, np.ndarray):
        return values
    return utils.dataframe.to_native_series(values, name=None, like=utils.dataframe.into_frame(X))


def frame_like(X: Any, columns: dict[Any, Floats]) -> Any:
    """The columns as a frame of X's library, with its index; an array if X is one."""
    if isinstance(X, np.ndarray):
        return np.column_stack(list(columns.values()))
    return utils.dataframe.to_native_frame(columns, like=utils.dataframe.into_frame(X))
