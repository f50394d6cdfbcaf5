"""One feature of a ShiftScorer: its level, and its spread."""

from __future__ import annotations

import numpy as np

from river_laser._common.input import Floats
from river_laser._core.anomaly.departure import Departure
from river_laser._state.tags import Tagged
from river_laser.bandwidth import default_rule


class Feature(Tagged):
    """The spread is followed through the steps between values, halved so that none overflows."""

    def __init__(self, window: int) -> None:
        self.level = Departure(8, window, False, default_rule(phi=2))
        self.spread = Departure(16, window, True, default_rule(phi=2))
        self.previous = 0.0
        self.named_at = 0

    def _step(self, value: float) -> float:
        return abs(value / 2 - self.previous / 2) if self.level.n else 0.0

    def update(self, value: float) -> None:
        self.spread.update(self._step(value))
        self.level.update(value)
        self.previous = value

    def update_many(self, values: Floats) -> None:
        self.update(float(values[0]))
        self.spread.update_many(np.abs(np.diff(values / 2)))
        self.level.update_many(values[1:])
        self.previous = float(values[-1])

    def withhold(self, withheld: bool) -> None:
        self.level.withhold(withheld)
        # The step back from a flagged value is as odd as the step to it.
        self.spread.withhold(withheld or self.level.follows_withheld())

    def score(self, value: float) -> tuple[float, int, str, float]:
        """The z, length and aspect of the most surprising stretch, and the value's own |z|."""
        alone, z, window = self.level.score(value)
        if abs(alone) >= abs(z):
            z, window = alone, 1
        _, spread_z, spread_window = self.spread.score(self._step(value))
        if spread_z > abs(z):
            return spread_z, spread_window, "spread", abs(alone)
        return z, window, "level", abs(alone)
