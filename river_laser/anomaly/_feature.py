"""One feature of a ShiftScorer: its level, and its spread."""

from __future__ import annotations

import numpy as np

from river_laser._common.input import Floats
from river_laser._core.anomaly.shift_rows import learn_value
from river_laser._core.anomaly.shift_windows import ShiftWindows
from river_laser._state.old_paths import former_names
from river_laser._state.tags import Tagged
from river_laser.bandwidth import default_rule


class ShiftFeature(Tagged):
    """The spread is tracked through the absolute changes, which are halved to prevent overflow."""

    def __init__(self, window: int) -> None:
        self.level = ShiftWindows(8, window, False, default_rule(phi=2))
        self.spread = ShiftWindows(16, window, True, default_rule(phi=2))
        self.previous = 0.0
        self.named_at = 0

    def update_many(self, values: Floats) -> None:
        learn_value(self, float(values[0]))
        self.spread.update_many(np.abs(np.diff(values / 2)))
        self.level.update_many(values[1:])
        self.previous = float(values[-1])

    def withhold(self, withheld: bool) -> None:
        self.level.withhold(withheld)
        # The step back from a flagged value is as unusual as the step to it.
        self.spread.withhold(withheld or self.level.follows_withheld())


# Pickles of formats 1 and 2 know the class by this name.
__getattr__ = former_names(Feature="shift feature")
