"""The long-run covariance and correlation of two streams."""

from __future__ import annotations

from typing import Any

from river import stats

from river_laser._common import arguments
from river_laser._common.input import as_finite, warn_if_reordered
from river_laser._core.common.reals import as_real
from river_laser._matrix.named import Matrix
from river_laser.bandwidth import Bandwidth
from river_laser.stats.base import Mergeable
from river_laser.stats.long_run_var import new_laser


class PairStatistic(Mergeable, stats.base.Bivariate):
    """A statistic of a 2 x 2 long-run covariance matrix."""

    _core: Matrix

    def __init__(
        self,
        q: int = 1,
        phi: float = 1,
        bandwidth: Bandwidth | None = None,
        mean: tuple[float, float] | None = None,
    ) -> None:
        self.q = q
        self.phi = phi
        self.bandwidth = bandwidth
        self.mean = mean
        means = None
        if mean is not None:
            if not isinstance(mean, (tuple, list)) or len(mean) != 2:
                raise TypeError(f"mean must be the pair of true means, got {mean!r}")
            means = {"x": arguments.real("mean", mean[0]), "y": arguments.real("mean", mean[1])}
        self._core = Matrix(new_laser(q, phi, bandwidth), int(q), float(phi), means=means)

    def update(self, x: float, y: float) -> None:
        """Learn one pair. It is skipped if either value is missing."""
        self._core.update({"x": as_real(x), "y": as_real(y, "y")})

    def update_many(self, X: Any, Y: Any) -> None:
        """Learn a batch of pairs, in order."""
        first = as_finite(X, "X")
        warn_if_reordered(X=X, Y=Y)
        self._core.update_many(["x", "y"], [first, as_finite(Y, "Y", len(first))])


class LongRunCov(PairStatistic):
    """Running long-run covariance: the sum of the cross-covariances at all lags.

    Parameters
    ----------
    q, phi, bandwidth
        As for `LongRunVar`.
    mean
        The pair of true means, if they are known.

    Examples
    --------
    >>> import numpy as np
    >>> from river_laser import stats

    >>> noise = np.random.default_rng(0).normal(size=500_001)
    >>> cov = stats.LongRunCov()
    >>> cov.update_many(noise[1:], 2 * noise[:-1])
    >>> round(cov.get())
    2

    """

    def get(self) -> float:
        """The long-run covariance, from the positive definite matrix."""
        return float(self._core.estimate().covariance()[0, 1]) if self.n else 0.0

    @property
    def raw(self) -> float:
        """The estimate before any adjustment."""
        return float(self._core.estimate().raw()[0, 1]) if self.n else 0.0


class LongRunCorr(PairStatistic):
    """Running long-run correlation: the correlation of two streams' means.

    Parameters
    ----------
    q, phi, bandwidth
        As for `LongRunVar`.
    mean
        The pair of true means, if they are known.

    Examples
    --------
    >>> import numpy as np
    >>> from river_laser import stats

    A stream is uncorrelated with its own past, yet their means agree:

    >>> noise = np.random.default_rng(0).normal(size=500_001)
    >>> corr = stats.LongRunCorr()
    >>> corr.update_many(noise[1:], noise[:-1])
    >>> round(corr.get(), 1)
    1.0

    """

    def get(self) -> float:
        """The long-run correlation, in [-1, 1]; 0 if either stream is constant."""
        return float(self._core.estimate().correlation()[0, 1]) if self.n else 0.0
