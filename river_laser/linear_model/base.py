"""What the linear models share: taking rows, applying weights and reporting intervals."""

from __future__ import annotations

import abc
import itertools
import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from river import conf

from river_laser._common import arguments
from river_laser._common.blocks import BlockLearner
from river_laser._common.estimator import Versioned
from river_laser._common.input import (
    Floats,
    as_columns,
    as_finite,
    as_weights,
    is_unnamed,
    series_like,
    warn_if_reordered,
)
from river_laser._common.intervals import (
    RELIABLE_COUNT,
    RELIABLE_ESS,
    TOO_FEW,
    UNEVEN_WEIGHTS,
    Caveated,
)
from river_laser._core.common.reals import as_row
from river_laser._core.common.rows import Rows, dot
from river_laser.linear_model._support import FeatureMoments
from river_laser.linear_model.summary import Coefficient, Summary, unidentified

# Fewer degrees of freedom than this mean that the window is too long for the number of rows.
_RELIABLE_DOF = 5
# Each coefficient needs at least this many effectively independent rows.
_RELIABLE_SUPPORT = 25


class Line(NamedTuple):
    """All that a prediction needs."""

    intercept: float
    weights: dict[Hashable, float]
    means: Mapping[Hashable, float]


def named(names: Iterable[Hashable], values: list[float]) -> dict[Hashable, float]:
    """Pair the features' names with a fit's values. Features newer than the fit get 0."""
    return dict(itertools.zip_longest(names, values, fillvalue=0.0))


class LinearModel(Versioned, Caveated, BlockLearner):
    """A linear model with intervals. Each pending row starts with its target and its weight."""

    def __init__(self, block: int, half_life: float = math.inf) -> None:
        BlockLearner.__init__(self, Rows(2, 0.0), block)
        self._n_flushed = 0
        self._moments = FeatureMoments(half_life)

    @abc.abstractmethod
    def _learn_block(self) -> dict[str, Any]:
        """Return the attributes that change when the full block of pending rows is learnt."""

    @abc.abstractmethod
    def _line(self) -> Line:
        """The current fit."""

    @abc.abstractmethod
    def _infer(self, estimates: Floats, contrasts: Floats, level: float) -> list[Coefficient]:
        """The errors of `estimates`, which are contrasts @ (intercept, *weights)."""

    @property
    def n(self) -> int:
        """The number of rows learnt."""
        return self._n_flushed + self._pending.count

    def _after_block(self) -> dict[str, Any]:
        return self._learn_block() | {"_n_flushed": self.n, "_moments": self._moments_now()}

    def _moments_now(self) -> FeatureMoments:
        return self._moments.after(self._pending.view()[:, 2:])

    def _support_caveat(self, n: float, residual_time: float) -> str | None:
        """Name a feature with too little data, if any.

        `n` is the rows' effective number by weight.
        """
        rows, times = self._moments_now().rows_and_times(n)
        support = rows / np.minimum(times, max(residual_time, 1))
        if not support.min(initial=math.inf) < _RELIABLE_SUPPORT:
            return None
        name = list(self._pending.columns)[int(support.argmin())]
        return f"feature {name!r} is too rare, or changes too slowly, for this many rows"

    def _add_many(self, X: Any, y: Any, w: Any) -> None:
        self._add_columns(*labelled_columns(X, y, w))

    def _apply_one(self, x: Mapping[Any, Any], line: Line) -> float:
        intercept, weights, means = line
        total = dot(x, weights, means)
        if not total:
            self._check_names(weights, list(x.keys()))
        return intercept + total

    def _apply_many(self, X: Any) -> Floats:
        names, columns, length = as_columns(X)
        intercept, weights, means = self._line()
        self._check_names(weights, names, is_unnamed(X))
        total = np.zeros(length)
        for name, column in zip(names, columns, strict=True):
            if name in weights:
                gaps = np.isnan(column)
                total += weights[name] * (
                    np.where(gaps, means[name], column) if gaps.any() else column
                )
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
        return self._infer(np.array([estimate]), vector[None], level)[0]

    def interval(self, contrast: Any, level: float = 0.95, intercept: float = 0.0) -> conf.Interval:
        """A confidence interval for a coefficient, or for a linear combination of them.

        The interval is unbounded if the data do not identify the quantity, as for the coefficient
        of one of two equal columns.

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
            If the model has learnt rows, but none of them had one of the named features.

        """
        pairs = contrast.items() if isinstance(contrast, Mapping) else [(contrast, 1.0)]
        multipliers = {name: arguments.real(f"contrast[{name!r}]", value) for name, value in pairs}
        for name in multipliers:
            if self._pending.columns and name not in self._pending.columns:
                raise KeyError(f"the model has not seen a feature {name!r}")
        one = arguments.real("intercept", intercept)
        return self._coefficient(multipliers, one, level).interval

    def _interval_at(self, x: Mapping[Any, Any], level: float) -> conf.Interval:
        _, weights, means = self._line()
        row = as_row(x)
        self._check_names(weights, row)
        row = {k: (means[k] if k in weights else 0.0) if v != v else v for k, v in row.items()}
        return self._coefficient(row, 1.0, level).interval

    def summary(self, level: float = 0.95) -> Summary:
        """The estimate, standard error, interval and p-value of the intercept and each weight."""
        intercept, weights, _ = self._line()
        label = "(intercept)" if "intercept" in weights else "intercept"
        estimates = np.array([intercept, *weights.values()])
        rows = self._infer(estimates, np.eye(len(estimates)), level)
        summary = Summary(zip([label, *weights], rows, strict=True))
        summary.caveat = self.caveat
        return summary


class LinearRegressor(LinearModel):
    """A linear model whose line is its prediction."""

    def learn_many(self, X: Any, y: Any, w: Any = 1.0) -> None:
        """Learn the rows of a data frame or a 2-D array, in order, just as `learn_one` would."""
        self._add_many(X, y, w)

    def predict_one(self, x: Mapping[Any, Any]) -> float:
        """The fitted mean or quantile."""
        return self._apply_one(x, self._line())

    def predict_many(self, X: Any) -> Any:
        """The fitted value of each row, as a series from the same library as X."""
        return series_like(X, self._apply_many(X))

    def predict_interval_one(self, x: Mapping[Any, Any], level: float = 0.95) -> conf.Interval:
        """A confidence interval for the fitted value. It is not a prediction interval for y."""
        return self._interval_at(x, level)


def sandwich_caveat(n: int, effective_n: float, errors: Floats, dofs: Floats) -> str | None:
    """The caveat for a whole fit. It ignores unidentified coefficients, which are marked anyway."""
    if n < RELIABLE_COUNT:
        return TOO_FEW
    if effective_n < RELIABLE_ESS:
        return UNEVEN_WEIGHTS
    if not np.isfinite(errors).any():
        return "no coefficient is identified"
    if dofs[np.isfinite(errors)].min() < _RELIABLE_DOF:
        return "a coefficient has too few rows, for how dependent they are"
    return None


def labelled_columns(X: Any, y: Any, w: Any) -> tuple[list[Hashable], list[Floats], Any, bool]:
    """A checked batch, as `_add_columns` takes it."""
    names, columns, length = as_columns(X)
    weights = as_weights(w, length)
    columns = [as_finite(y, "y", length), weights, *columns]
    warn_if_reordered(X=X, y=y, w=w)
    return names, columns, weights > 0, is_unnamed(X)
