"""The long-run covariance matrix."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from river import utils

from river_laser._common import arguments
from river_laser._common.input import Floats, as_columns, is_unnamed
from river_laser._matrix.named import Matrix
from river_laser.bandwidth import Bandwidth
from river_laser.stats.base import Mergeable
from river_laser.stats.long_run_var import new_laser


class LongRunCovariance(Mergeable):
    """Running long-run covariance matrix: the limit of n times the covariance of the means.

    All entries share one window, which LASER chooses on a weighted sum of the features. A row with
    a missing value is skipped. A feature may be absent from a row, or first appear late. Each entry
    is then estimated from the rows that have both of its features. There can be up to 1,000
    features.

    Parameters
    ----------
    q, phi, bandwidth
        As for `stats.LongRunVar`.
    mean
        The true means that are known, by feature.
    weights
        The weight of each feature in the sum from which the window is chosen. A feature that is not
        listed gets 0. `None` weights each feature by the inverse of its early standard deviation,
        with signs chosen so that features do not cancel. Reading the estimate raises a `ValueError`
        if a listed feature has not yet appeared in any row.

    Examples
    --------
    >>> import numpy as np
    >>> from river_laser import covariance

    `b` repeats `a` three steps later. They are uncorrelated, but their means move together:

    >>> noise = np.random.default_rng(0).normal(size=200_003)
    >>> cov = covariance.LongRunCovariance()
    >>> for a, b in zip(noise[3:], noise):
    ...     cov.update({"a": a, "b": b})
    >>> round(cov["a", "b"], 1)
    1.0

    """

    _core: Matrix

    def __init__(
        self,
        q: int = 1,
        phi: float = 1,
        bandwidth: Bandwidth | None = None,
        mean: Mapping[Any, float] | None = None,
        weights: Mapping[Any, float] | None = None,
    ) -> None:
        self.q = q
        self.phi = phi
        self.bandwidth = bandwidth
        self.mean = mean
        self.weights = weights
        guide = new_laser(q, phi, bandwidth)
        checked = _by_feature("weights", weights)
        if checked is not None and not any(checked.values()):
            raise ValueError(f"weights must not all be zero, got {weights!r}")
        self._core = Matrix(guide, int(q), float(phi), checked, _by_feature("mean", mean))

    def update(self, x: Mapping[Any, Any]) -> None:
        """Learn one row."""
        self._core.update(x)

    def update_many(self, X: Any) -> None:
        """Learn the rows of a data frame or a 2-D array, in order."""
        names, columns, _ = as_columns(X)
        self._core.update_many(names, columns, is_unnamed(X))

    @property
    def features(self) -> list[Hashable]:
        """The features in the order they appeared, which is the order of the arrays."""
        return self._core.names

    def to_numpy(self, features: Iterable[Hashable] | None = None) -> Floats:
        """The matrix, adjusted if necessary to be positive definite on the features that vary."""
        places = self._core.places(self.features if features is None else features)
        return self._core.estimate().covariance()[np.ix_(places, places)]

    @property
    def raw(self) -> Floats:
        """The matrix before any adjustment."""
        return self._core.estimate().raw()

    @property
    def matrix(self) -> dict[tuple[Hashable, Hashable], float]:
        """The entries by pair of features, as river's covariances give them."""
        names, values = self.features, self.to_numpy().tolist()
        return {(a, b): values[i][j] for i, a in enumerate(names) for j, b in enumerate(names)}

    @property
    def ess(self) -> float:
        """The multivariate effective sample size, over the directions in which the rows vary."""
        return self._core.estimate().effective_size()

    def __getitem__(self, pair: tuple[Hashable, Hashable]) -> float:
        first, second = pair
        return float(self.to_numpy([first, second])[0, 1])

    def __str__(self) -> str:
        names = [str(name) for name in self.features]
        if not names:
            return f"{type(self).__name__} (empty)"
        columns = [[f"{value:.4g}" for value in column] for column in self.to_numpy()]
        return utils.pretty.print_table(["", *names], [names, *columns])


def _by_feature(name: str, values: Mapping[Any, float] | None) -> dict[Hashable, float] | None:
    if values is None:
        return None
    if not isinstance(values, Mapping):
        raise TypeError(f"{name} must be a dict of feature to number, got {values!r}")
    return {key: arguments.real(f"{name}[{key!r}]", value) for key, value in values.items()}
