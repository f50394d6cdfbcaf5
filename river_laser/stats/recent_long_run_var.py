"""Long-run variances of the recent stream."""

from __future__ import annotations

from typing import Any

from river_laser._common import arguments
from river_laser._core.variance.recent import MAX_HALF_LIFE, MAX_WINDOW
from river_laser.stats._recent import Fading, Rolling
from river_laser.stats.base import LongRunEstimator


class RollingLongRunVar(LongRunEstimator):
    """The long-run variance of the latest `window_size` values.

    Pass it as `variance=` to make `SEM`, `ESS` or `WithInterval` describe only that window. Their
    mean is then the window's mean too.

    The estimate is `LongRunVar` applied to the window. To keep reading at O(1) amortised time, a
    window of over 1,024 values leaves out its oldest few, at most one in 1,024, and counts their
    summed deviation from the mean as one more independent term. Each value takes 8 bytes.

    Parameters
    ----------
    window_size
        The number of values in the window, not counting missing ones. Intervals reach their nominal
        coverage once the window is about 100 times the stream's autocorrelation time.

    Examples
    --------
    >>> import numpy as np
    >>> from river_laser import stats

    >>> x = np.random.default_rng(0).normal(size=5000)
    >>> x[:3000] = 50 + 10 * x[:3000]
    >>> recent = stats.SEM(variance=stats.RollingLongRunVar(1000))
    >>> recent.update_many(x)
    >>> 0 in recent.interval(), round(recent.get(), 2)
    (True, 0.03)

    """

    def __init__(self, window_size: int) -> None:
        arguments.whole("window_size", window_size, 2, MAX_WINDOW)
        self.window_size = window_size
        self._core = self._new_core()

    def _new_core(self) -> Any:
        return Rolling(int(self.window_size))


class EWLongRunVar(LongRunEstimator):
    """The long-run variance of an exponentially weighted stream.

    Pass it as `variance=` to make `SEM`, `ESS` or `WithInterval` describe the exponentially
    weighted mean. That mean is as precise as an unweighted mean over 2.9 half-lives.

    A value of age k has the weight w = 2**(-k / half_life). LASER runs on the weighted deviations
    from the mean over the last four half-lives, newest first, and the sum of all older ones counts
    as one more independent term. The result is scaled by the sum of w**2. A long half-life runs on
    sums of blocks, so memory stays under 33 kB, and a reading takes bounded time.

    Parameters
    ----------
    half_life
        The number of values after which a weight has halved, at least 1. Missing values do not
        count.

    Examples
    --------
    >>> import numpy as np
    >>> from river_laser import stats

    >>> x = np.random.default_rng(0).normal(size=10_000)
    >>> x[:3000] = 50 + 10 * x[:3000]
    >>> recent = stats.SEM(variance=stats.EWLongRunVar(half_life=350))
    >>> recent.update_many(x)
    >>> 0 in recent.interval(), round(recent.get(), 2)
    (True, 0.03)

    """

    def __init__(self, half_life: float) -> None:
        arguments.real("half_life", half_life, 1, MAX_HALF_LIFE, closed=True)
        self.half_life = half_life
        self._core = self._new_core()

    def _new_core(self) -> Any:
        return Fading(float(self.half_life))


def is_recent(variance: object) -> bool:
    return isinstance(variance, (RollingLongRunVar, EWLongRunVar))
