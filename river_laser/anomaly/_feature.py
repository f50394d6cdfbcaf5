"""One feature of a ShiftScorer: its level, and its spread."""

from __future__ import annotations

import numpy as np

from river_laser._common.input import Floats
from river_laser._core.anomaly.departure import Departure
from river_laser._core.anomaly.shift_rows import learn_value
from river_laser._state.tags import Tagged
from river_laser.bandwidth import default_rule


class Feature(Tagged):
    """The spread is followed through the steps between values, halved so that none overflows."""

    def __init__(self, window: int) -> None:
        self.level = Departure(8, window, False, default_rule(phi=2))
        self.spread = Departure(16, window, True, default_rule(phi=2))
        self.previous = 0.0
        self.named_at = 0

    def update_many(self, values: Floats) -> None:
        learn_value(self, float(values[0]))
        self.spread.update_many(np.abs(np.diff(values / 2)))
        self.level.update_many(values[1:])
        self.previous = float(values[-1])

    def withhold(self, withheld: bool) -> None:
        self.level.withhold(withheld)
        # The step back from a flagged value is as odd as the step to it.
        self.spread.withhold(withheld or self.level.follows_withheld())
