"""The detector for when a false alarm is costly."""

from __future__ import annotations

from river_laser._common import arguments
from river_laser._common.arguments import Period
from river_laser._core.drift import multiscale
from river_laser.bandwidth import default_rule
from river_laser.drift.base import SeasonalDetector, direction_of, prepare


class Multiscale(SeasonalDetector):
    """Detects a shift in the mean by comparing recent windows of many lengths with the past.

    Each window is judged by the long-run variance as it stood before that window. Memory is
    O(log n), an update takes O(1) amortised time, and the delay barely grows with the stream's
    age. There is no warm-up to set: the less it has seen, the more evidence it asks for.

    Parameters
    ----------
    alpha
        The chance of any false alarm on a stable stream, however long.
    mode
        Alarm on shifts `"up"`, `"down"` or `"both"`. A shift the other way sets a new level
        silently. Use `"up"` on a model's errors, which fall while it learns.
    period
        The length of a season in values, a tuple of lengths, or `"auto"` to find them, which takes
        three to five cycles. Its shape is learnt, so nothing is detected in the first cycle, or
        with `trend` the first two. A missing value keeps the phase.
    trend
        Whether to take out a straight line, which is fitted anew after each alarm.
    watch
        `"mean"`, or `"spread"` for the size of the noise, whatever its level does.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.signal import lfilter
    >>> from river_laser import drift

    >>> x = lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=10_000))
    >>> x[6000:] += 2
    >>> detector = drift.Multiscale()
    >>> [round(alarm, -2) for alarm in detector.update_many(x)]
    [6000]
    >>> round(detector.change_point, -1)
    6000

    """

    _core: multiscale.MultiscaleChain

    def __init__(
        self,
        alpha: float = 0.05,
        mode: str = "both",
        period: Period = None,
        trend: bool = False,
        watch: str = "mean",
    ) -> None:
        self.alpha = alpha
        self.mode = mode
        self.period = period
        self.trend = trend
        self.watch = watch
        arguments.choice("watch", watch, ("mean", "spread"))
        self._core = multiscale.MultiscaleChain(
            arguments.probability("alpha", alpha), direction_of(mode), default_rule(phi=2)
        )
        prepare(self._core, period, trend, watch)

    def _share_budget(self, parts: int) -> None:
        self._core.set_alpha(float(self.alpha) / parts)
