"""The effective sample size."""

from __future__ import annotations

from river_laser.stats.base import LongRunEstimator, StreamStatistic
from river_laser.stats.long_run_var import new_core


class ESS(StreamStatistic):
    """Running effective sample size: how many independent values would give as good a mean.

    It exceeds n under negative correlation, up to n**1.5, and is n for a constant stream.

    Parameters
    ----------
    variance
        The long-run variance estimator, whose settings are copied. `None` means `LongRunVar()`.
        With `RollingLongRunVar` or `EWLongRunVar`, the result describes the recent values only.

    Examples
    --------
    >>> import numpy as np
    >>> from river_laser import stats

    Repeating each of 10,000 values ten times adds no information:

    >>> ess = stats.ESS()
    >>> ess.update_many(np.repeat(np.random.default_rng(0).normal(size=10_000), 10))
    >>> ess.n, round(ess.get(), -4)
    (100000, 10000.0)

    """

    def __init__(self, variance: LongRunEstimator | None = None) -> None:
        self.variance = variance
        self._core = new_core(variance)

    def get(self) -> float:
        """n times the ratio of the variance to the long-run variance."""
        return self._core.effective_size()
