"""An autoregressive long-run variance."""

from __future__ import annotations

from river_laser._core.variance.autoregression import Autoregression
from river_laser.stats.base import LongRunEstimator


class ARLongRunVar(LongRunEstimator):
    """Running long-run variance from autoregressions, more accurate than LASER on most streams.

    The estimator keeps the lagged products at lags 0 to 32 for several levels of aggregation: the
    stream itself, the means of pairs of values, the means of pairs of those, and so on. That takes
    O(log n) memory and O(1) amortised time. `get` fits autoregressions at each level, averages over
    their orders, and uses the finest level that agrees with all coarser ones.

    Choose it if you read the estimate only now and then, and want the smallest error. Choose
    `LongRunVar` to read after every value, for O(1) memory, or for the paper's guarantees.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.signal import lfilter
    >>> from river_laser import stats

    An AR(1) with coefficient 0.5 has a long-run variance of 4:

    >>> x = lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=1_000_000))
    >>> variance = stats.ARLongRunVar()
    >>> variance.update_many(x)
    >>> round(variance.get(), 1)
    4.0
    >>> sem = stats.SEM(variance=stats.ARLongRunVar())

    """

    def __init__(self) -> None:
        self._core = self._new_core()

    def _new_core(self) -> Autoregression:
        return Autoregression()
