"""The detector for retraining a model."""

from __future__ import annotations

from river_laser._common import arguments
from river_laser._common.arguments import Period
from river_laser._core.drift import step
from river_laser.drift.base import SeasonalDetector, direction_of, prepare


class Step(SeasonalDetector):
    """Detects a step in the mean soon, at a stated rate of false alarms, on correlated streams too.

    It tests the values since the last change for one step, by a likelihood ratio that allows for
    autocorrelation, skew and bursts of noise. What it has learnt of the noise carries over from one
    change to the next, so it finds changes that come in quick succession. In a stream that trends
    or wanders, a change of slope counts too. Memory and the time of an update are bounded.

    Parameters
    ----------
    false_alarm_every
        The mean number of values between false alarms on a stable stream is about this, or more.
        At least 50.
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
        `"mean"`; `"spread"` for the size of the noise, whatever its level does; or
        `"distribution"` for any lasting change: level, spread, skew or tails. Then `mode` applies
        to the level alone.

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
