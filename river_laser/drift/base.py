"""The methods shared by the detectors that wrap a compiled monitor."""

from __future__ import annotations

import abc
import math
from typing import Any

import numpy as np
from river import base

from river_laser._common import arguments
from river_laser._common.estimator import Counting
from river_laser._common.input import as_floats
from river_laser._core.common.front import Front
from river_laser._core.drift.monitor import Monitor
from river_laser._core.season.profile import MAX_PERIOD

_DIRECTIONS = {"up": 1, "down": -1, "both": 0}
# In lengths of the longest season. A longer one would take too long to learn.
_LONGEST_COMMON_CYCLE = 8

Period = int | tuple[int, ...] | None


def direction_of(mode: str) -> int:
    """Check a `mode` argument, and return the sign of the shifts that it watches."""
    arguments.choice("mode", mode, _DIRECTIONS)
    return _DIRECTIONS[mode]


def prepare(core: Monitor, period: Period, trend: bool, watch: str) -> None:
    """Check the arguments that say what to take out of the stream, and hand them to the core."""
    arguments.choice("watch", watch, ("mean", "spread"))
    if not isinstance(trend, bool | np.bool_):
        raise TypeError(f"trend must be True or False, got {trend!r}")
    given = () if period is None else period if isinstance(period, tuple | list) else (period,)
    periods = sorted({arguments.whole("period", length, 2, MAX_PERIOD) for length in given})
    # One profile over the common cycle is exact, and lets the seasons interact.
    if periods and math.lcm(*periods) <= min(_LONGEST_COMMON_CYCLE * periods[-1], MAX_PERIOD):
        periods = [math.lcm(*periods)]
    periods = [a for a in periods if not any(b > a and b % a == 0 for b in periods)]
    core.prepare(periods, bool(trend), watch == "spread")


class Detector(Front, Counting, base.DriftAndWarningDetector):
    """A detector of lasting shifts. It starts afresh on the update after an alarm."""

    _core: Monitor

    @abc.abstractmethod
    def _share_budget(self, parts: int) -> None:
        """From now on, raise only one part in `parts` of the false alarms that are allowed."""

    def update_many(self, X: Any) -> list[int]:
        """Learn a batch, in order, and return the positions in it of the alarms.

        Afterwards the flags describe the batch's last value.
        """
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
