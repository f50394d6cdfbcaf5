"""The methods shared by the detectors that wrap a compiled monitor."""

from __future__ import annotations

from typing import Any

from river import base

from river_laser import _arguments
from river_laser._base import Counting
from river_laser._core.detect.monitor import Monitor
from river_laser._input import as_floats

_DIRECTIONS = {"up": 1, "down": -1, "both": 0}


def direction_of(mode: str) -> int:
    """Check a `mode` argument, and return the sign of the shifts that it watches."""
    _arguments.choice("mode", mode, _DIRECTIONS)
    return _DIRECTIONS[mode]


class Detector(Counting, base.DriftAndWarningDetector):
    """A detector of shifts in the mean. It starts afresh on the update after an alarm."""

    _core: Monitor

    def update(self, x: float) -> None:
        """Learn one value."""
        self._core.update(x)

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
