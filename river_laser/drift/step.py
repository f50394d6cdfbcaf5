"""The detector for retraining a model."""

from __future__ import annotations

from river_laser._common import arguments
from river_laser._common.arguments import Period
from river_laser._core.drift import step
from river_laser.drift.base import SeasonalDetector, direction_of, prepare


class Step(SeasonalDetector):
    """Detects level shifts quickly, at a stated false alarm rate, even under autocorrelation.

    The detector tests the values since the last change for a single level shift, with a likelihood
    ratio that allows for autocorrelation, skew and bursts of noise. It keeps its model of the noise
    from one change to the next, so it finds changes that come in quick succession. In a stream that
    trends or wanders, it also detects a change of slope. Memory and the time per update are
    bounded.

    Parameters
    ----------
    false_alarm_every
        The detector aims at no more than one false alarm in this many values of a stable stream.
        Bursts, or a long season that is not given, can cause more. It must be at least 50.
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
        `"distribution"` watches for any lasting change in level, spread, skew or tails, and `mode`
        then applies to the level alone.

    Examples
    --------
    >>> import numpy as np
    >>> from river_laser import drift

    >>> x = np.random.default_rng(0).normal(size=400) + 3 * np.repeat([0, 1, 0, 1], 100)
    >>> detector = drift.Step()
    >>> [alarm // 100 for alarm in detector.update_many(x)]
    [1, 2, 3]
    >>> detector.change_point
    300

    """

    _core: step.StepChain

    def __init__(
        self,
        false_alarm_every: float = 10_000,
        mode: str = "both",
        period: Period = None,
        trend: bool = False,
        watch: str = "mean",
    ) -> None:
        self.false_alarm_every = false_alarm_every
        self.mode = mode
        self.period = period
        self.trend = trend
        self.watch = watch
        length = arguments.real("false_alarm_every", false_alarm_every, 50, closed=True)
        arguments.choice("watch", watch, ("mean", "spread", "distribution"))
        direction = direction_of(mode)
        slope = not (direction or trend or watch == "spread")
        self._core = step.StepChain(length, direction, slope, watch == "distribution")
        prepare(self._core, period, trend, watch)

    def _share_budget(self, parts: int) -> None:
        self._core.set_run_length(float(self.false_alarm_every) * parts)
