"""The detector for when a false alarm is costly."""

from __future__ import annotations

from river_laser._common import arguments
from river_laser._common.arguments import Period
from river_laser._core.drift import multiscale
from river_laser.bandwidth import default_rule
from river_laser.drift.base import SeasonalDetector, direction_of, prepare


class Multiscale(SeasonalDetector):
    """Detects a shift in the mean by comparing recent windows of many lengths with the past.

    Each window is standardised by the long-run variance of the values before that window. Memory is
    O(log n), an update takes O(1) amortised time, and the detection delay barely grows with the
    length of the stream. There is no warm-up to set, because the detector demands more evidence
    while it has seen few values.

    Parameters
    ----------
    alpha
        The target probability of ever raising a false alarm on a stable stream, however long it
        runs. A long season that is not given, or a slow wander under noise, can exceed it.
    mode
        Whether to alarm on shifts `"up"`, `"down"` or `"both"`. After a shift in the other
        direction, the detector adopts the new level without an alarm. Use `"up"` on a model's
        errors, which fall while it learns.
    period
        The seasonal period in values, a tuple of periods, or `"auto"` to detect them, which takes
        three to five cycles. The detector must learn the seasonal pattern, so it detects nothing in
        the first cycle, or with `trend` in the first two. A missing value still advances the
        seasonal phase.
    trend
        Whether to remove a linear trend, which is fitted again after each alarm.
    watch
        `"mean"` watches the level. `"spread"` watches the size of the noise, and ignores the level.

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
