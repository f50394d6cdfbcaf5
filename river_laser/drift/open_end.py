"""The paper's change monitor."""

from __future__ import annotations

import math

from river_laser._common import arguments
from river_laser._core.drift import open_end
from river_laser.bandwidth import default_rule
from river_laser.drift import _brownian
from river_laser.drift.base import Detector, direction_of


class OpenEnd(Detector):
    """Gösmann, Kley and Dette's monitor for a shift in the mean, in O(1) time a value.

    With running means m_j, N values seen and a long-run standard deviation sigma, its statistic is

        sqrt(warm_up) * max over warm_up <= j < N of |m_j - m_N| / sigma.

    The delay grows in proportion to the stream's age, so prefer `Multiscale` on long streams.

    Parameters
    ----------
    alpha
        The probability of ever raising a false alarm on a stable stream, in the limit of a long
        warm-up. Warnings use the square root of `alpha`.
    warm_up
        How many values are assumed to be stable, at the start and after each alarm. It must be at
        least 10, and should be at least 20 times the stream's autocorrelation time.
    horizon
        How many values to monitor after the warm-up. A finite horizon lowers the threshold. If it
        passes without an alarm, the detector is `expired` and raises no more alarms. `None`
        monitors for ever.
    scale
        `"online"` keeps updating sigma, from differences that a shift barely affects. `"fixed"`
        estimates sigma from the warm-up alone, and raises more false alarms.
    mode
        Whether to alarm on shifts `"up"`, `"down"` or `"both"`. After a shift in the other
        direction, the detector adopts the new level without an alarm.

    Examples
    --------
    >>> import numpy as np
    >>> from river_laser import drift

    >>> x = np.random.default_rng(0).normal(size=2000) + (np.arange(2000) >= 1000)
    >>> detector = drift.OpenEnd()
    >>> for value in x:
    ...     detector.update(value)
    ...     if detector.drift_detected:
    ...         print(round(detector.change_point, -1), detector.p_value < 0.05)
    1000 True

    References
    ----------
    Leung and Chan, *Principles of Statistical Inference in Online Problems*, the section on online
    change point detection.

    """

    _core: open_end.OpenEndChain

    def __init__(
        self,
        alpha: float = 0.05,
        warm_up: int = 400,
        horizon: int | None = None,
        scale: str = "online",
        mode: str = "both",
    ) -> None:
        self.alpha = alpha
        self.warm_up = warm_up
        self.horizon = horizon
        self.scale = scale
        self.mode = mode
        arguments.choice("scale", scale, ("online", "fixed"))
        level = arguments.probability("alpha", alpha)
        self._core = open_end.OpenEndChain(
            arguments.whole("warm_up", warm_up, 10),
            math.inf if horizon is None else arguments.whole("horizon", horizon, 1),
            scale == "online",
            self._thresholds(level),
            direction_of(mode),
            default_rule(),
        )

    @property
    def _horizon_factor(self) -> float:
        return 1 if self.horizon is None else (1 + self.warm_up / self.horizon) ** -0.5

    def _threshold(self, alpha: float) -> float:
        return _brownian.quantile(alpha, self.mode == "both") * self._horizon_factor

    def _thresholds(self, alpha: float) -> tuple[float, float]:
        return self._threshold(math.sqrt(alpha)), self._threshold(alpha)

    def _share_budget(self, parts: int) -> None:
        self._core.set_thresholds(self._thresholds(float(self.alpha) / parts))

    @property
    def threshold(self) -> float:
        """The value of `statistic` above which it alarms."""
        return self._threshold(float(self.alpha))

    @property
    def statistic(self) -> float:
        """The statistic at the latest value; 0 during the warm-up."""
        return self._core.statistic()

    @property
    def p_value(self) -> float:
        """The probability that a stable stream ever reaches `statistic`.

        This p-value stays valid however often you read it.
        """
        return _brownian.tail(self.statistic / self._horizon_factor, self.mode == "both")

    @property
    def long_run_variance(self) -> float:
        """The square of the sigma in `statistic`; 0 until the warm-up ends."""
        return self._core.long_run_variance()

    @property
    def expired(self) -> bool:
        """Whether the horizon has passed, which ends the monitoring."""
        return self._core.expired() and not self.drift_detected
