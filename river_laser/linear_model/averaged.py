"""Linear and logistic regression by averaged SGD, with intervals."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from river import base

from river_laser._common.input import as_finite, frame_like, series_like, warn_if_reordered
from river_laser._common.lazy import special
from river_laser._core.common.reals import as_real
from river_laser.linear_model._sgd.descent import AveragedDescent
from river_laser.linear_model.base import LinearRegressor


class AveragedLinearRegression(AveragedDescent, LinearRegressor, base.MiniBatchRegressor):
    """Least squares by averaged SGD, with intervals for the coefficients.

    The n-th step has size learning_rate * n**-decay, and the weights are the average of the
    iterates after the burn-in. A coefficient is not identified until the descent has converged.
    Absent and missing values are treated as in `QuantileRegressor`.

    Parameters
    ----------
    learning_rate
        The size of the first step.
    decay
        How fast the steps shrink, strictly between 0.5 and 1.
    burn_in
        How many of the first iterates are left out of the average. During the burn-in, the model
        predicts with the latest iterate.
    method
        `"random_scaling"` gives intervals whose coverage is close to their level. `"laser"`
        estimates the long-run covariance of the steps, which gives narrower intervals but takes
        longer. Without `precondition`, `"laser"` applies `bandwidth.Blocks` to the iterates, and
        its intervals are the wider of the two.
    batch_size
        How many iterates update the variance at a time. It affects speed and memory alone.
    precondition
        Whether to multiply each step by the inverse of the loss's average Hessian so far, and add 3
        / n to the step size. Features may then be correlated and of any scale, and classes may be
        rare, but a step takes O(d**2) time. Plain steps take O(d) time, but need features with a
        scale near 1. A row that is large enough to make them diverge raises a `ValueError`.

    Examples
    --------
    >>> import numpy as np
    >>> from river_laser import linear_model

    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(50_000, 2))
    >>> model = linear_model.AveragedLinearRegression()
    >>> model.learn_many(X, 3 * X[:, 0] + rng.normal(size=50_000))
    >>> round(model.weights[0], 1), 0 in model.interval(1)
    (3.0, True)

    """

    _logistic = False

    def learn_one(self, x: Mapping[Any, Any], y: float, w: float = 1.0) -> None:
        """Learn one row, of weight `w`."""
        self._add_if_safe(x, y, w)


class AveragedLogisticRegression(AveragedDescent, base.MiniBatchClassifier):
    """Binary logistic regression by averaged SGD, with intervals for the coefficients.

    Labels are booleans, or 0 and 1. Everything else is as in `AveragedLinearRegression`.

    Parameters
    ----------
    learning_rate, decay, burn_in, method, batch_size, precondition
        As for `AveragedLinearRegression`.

    Examples
    --------
    >>> from river import datasets, evaluate, metrics, preprocessing
    >>> from river_laser import linear_model

    >>> model = preprocessing.StandardScaler() | linear_model.AveragedLogisticRegression()
    >>> accuracy = evaluate.progressive_val_score(datasets.Phishing(), model, metrics.Accuracy())
    >>> round(accuracy.get(), 1)
    0.9

    """

    _logistic = True

    def learn_one(self, x: Mapping[Any, Any], y: Any, w: float = 1.0) -> None:
        """Learn one row, of weight `w`."""
        label = as_real(y, "y")
        if label not in (0, 1) and not math.isnan(label):
            raise ValueError(f"y must be a boolean, 0 or 1, got {y!r}")
        self._add_if_safe(x, label, w)

    def learn_many(self, X: Any, y: Any, w: Any = 1.0) -> None:
        """Learn the rows of a data frame or a 2-D array, one step each."""
        labels = as_finite(y, "y")
        if (wrong := (labels != 0) & (labels != 1) & ~np.isnan(labels)).any():
            place = wrong.argmax()
            raise ValueError(f"y[{place}] must be a boolean, 0 or 1, got {labels[place]}")
        warn_if_reordered(X=X, y=y)
        self._add_many(X, labels, w)

    def predict_proba_one(self, x: Mapping[Any, Any], **_: Any) -> dict[Any, float]:
        """The probability of each label."""
        chance = float(special.expit(self._apply_one(x, self._line())))
        return {False: 1 - chance, True: chance}

    def predict_proba_many(self, X: Any) -> Any:
        """The probability of each label, as a frame from the same library as X."""
        chances = special.expit(self._apply_many(X))
        return frame_like(X, {False: 1 - chances, True: chances})

    def predict_many(self, X: Any) -> Any:
        """The more likely label of each row, as a series from the same library as X."""
        return series_like(X, self._apply_many(X) > 0)
