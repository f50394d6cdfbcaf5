"""The methods shared by the detectors that wrap a compiled chain."""

from __future__ import annotations

import abc
import math
from typing import Any

import numpy as np
from river import base

from river_laser._common import arguments
from river_laser._common.arguments import Period
from river_laser._common.estimator import Counting
from river_laser._common.input import as_floats
from river_laser._core.common.front import Front
from river_laser._core.drift.chain import Chain

_DIRECTIONS = {"up": 1, "down": -1, "both": 0}


def direction_of(mode: str) -> int:
    """Check a `mode` argument, and return the sign of the shifts that it watches."""
    arguments.choice("mode", mode, _DIRECTIONS)
    return _DIRECTIONS[mode]


def prepare(core: Chain, period: Period, trend: bool, watch: str) -> None:
    """Check the arguments that control preprocessing, and pass them to the core."""
    if not isinstance(trend, bool | np.bool_):
        raise TypeError(f"trend must be True or False, got {trend!r}")
    core.prepare(arguments.periods(period), bool(trend), watch == "spread")


class Detector(Front, Counting, base.DriftAndWarningDetector):
    """A detector of lasting shifts. It restarts on the update after an alarm."""

    _core: Chain

    @abc.abstractmethod
    def _share_budget(self, parts: int) -> None:
        """Divide the allowed rate of false alarms by `parts` from now on."""

    def update_many(self, X: Any) -> list[int]:
        """Learn a batch, in order, and return the positions in it of the alarms.

        Afterwards, `drift_detected` and `warning_detected` describe the batch's last value.
        """
        return [alarm[0] for alarm in self._core.scan(as_floats(X))]

    def _changes_in(self, X: Any) -> list[tuple[int, int, float, float]]:
        """`update_many`, with each alarm's `change_point`, `before` and `after` too."""
        return self._core.scan(as_floats(X))

    @property
    def drift_detected(self) -> bool:
        """Whether the latest value raised an alarm."""
        return self._core.drift

    @property
    def warning_detected(self) -> bool:
        """Whether the evidence is nearing an alarm. Never true together with `drift_detected`."""
        return self._core.warning

    @property
    def change_point(self) -> int | None:
        """The estimated index of the first value after the last change; `None` before any alarm.

        It counts from 0 at the stream's start, missing values included.
        """
        return None if self._core.change_point < 0 else self._core.change_point

    @property
    def before(self) -> float | None:
        """The mean of the values before the last change; `None` before any alarm.

        Outliers and any seasonal component are excluded. With `watch="spread"`, this is the
        standard deviation of the noise instead.
        """
        return None if math.isnan(self._core.before) else self._core.before

    @property
    def after(self) -> float | None:
        """Like `before`, but for the values from `change_point` up to the alarm."""
        return None if math.isnan(self._core.after) else self._core.after


class SeasonalDetector(Detector):
    """A detector that takes `period`."""

    period: Period

    @property
    def periods(self) -> tuple[int, ...]:
        """The seasonal periods, whether given or detected, in rising order. There may be none."""
        finder = self._core.finder
        return (arguments.periods(self.period) or ()) if finder is None else finder.periods

    def suggest_periods(self, *periods: int) -> None:
        """Suggest periods for `"auto"` to try first, such as the number of values in a day."""
        hints = arguments.periods(periods) or ()
        if self._core.finder is not None:
            self._core.finder.hints = hints
