"""The standard error of a mean."""

from __future__ import annotations

from river_laser._common.intervals import Caveated, caveat_of, mean_interval, remark
from river_laser._common.lazy import conf
from river_laser.stats.base import LongRunEstimator, StreamStatistic
from river_laser.stats.long_run_var import new_interval_core


class SEM(StreamStatistic, Caveated):
    """Running standard error of the mean that allows for autocorrelation.

    Parameters
    ----------
    variance
        The long-run variance estimator, whose settings are copied. `None` means `LongRunVar()`.
        With `RollingLongRunVar` or `EWLongRunVar`, the mean is that of the recent stream too.

    Examples
    --------
    >>> from river import datasets
    >>> from river_laser import stats

    >>> sem = stats.SEM()
    >>> for _, flow in datasets.WaterFlow():
    ...     sem.update(flow)
    >>> round(sem.mean, 1), round(sem.get(), 1)
    (100.0, 1.2)
    >>> 98 in sem.interval(level=0.95)
    True

    """

    def __init__(self, variance: LongRunEstimator | None = None) -> None:
        self.variance = variance
        self._core = new_interval_core(variance)

    def get(self) -> float:
        """The standard error, which is sqrt(long-run variance / n)."""
        return self._core.standard_error()

    @property
    def mean(self) -> float:
        """The mean so far."""
        return self._core.mean()

    @property
    def caveat(self) -> str | None:
        """Why `interval` cannot be trusted, in plain words, or `None` if it can."""
        return caveat_of(self._core)

    def interval(self, level: float = 0.95, anytime: bool = False) -> conf.Interval:
        """A confidence interval for the stream's mean, unbounded before the second value.

        The interval is usually somewhat wider than `get` alone suggests, because it corrects the
        variance for its downward bias and uses Student's t distribution. With `anytime` it is wider
        still, and holds at all steps simultaneously, so you may read it as often as you like and
        stop when you like.
        """
        return mean_interval(self._core, level, anytime)

    def __repr__(self) -> str:
        return super().__repr__() + remark(self.caveat)
