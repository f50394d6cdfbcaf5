"""One quantity of a chain: its mean's error, and whether it moves."""

from __future__ import annotations

import math

import numpy as np

from river_laser._common.input import Floats
from river_laser._core.variance.moments import Moments
from river_laser._state.tags import Tagged

# With fewer effective values than this, the chain has not shown how far it can wander.
LEAST_ESS = 50


class Quantity(Tagged):
    """`run` counts the latest values that are all equal."""

    dropped = 0

    def __init__(self, core: Moments) -> None:
        self.core = core
        self.last = math.nan
        self.run = self.longest_run = 0

    def update(self, value: float) -> None:
        self.core.update(value)
        if not math.isnan(value):
            self.run = self.run + 1 if value == self.last else 1
            self.last = value
            if self.run > self.longest_run:
                self.longest_run = self.run

    def update_many(self, values: Floats) -> None:
        self.core.update_many(values)
        values = values[~np.isnan(values)]
        if len(values):
            starts = np.flatnonzero(values != np.concatenate(([self.last], values[:-1])))
            runs = np.diff(np.concatenate(([-self.run], starts, [len(values)])))
            self.last, self.run = float(values[-1]), int(runs[-1])
            self.longest_run = max(self.longest_run, int(runs.max()))

    @property
    def n(self) -> int:
        return self.dropped + self.core.n

    @property
    def n_missing(self) -> int:
        return self.core.n_missing

    @property
    def stuck(self) -> bool:
        return 10 * self.longest_run >= self.core.n or self.core.effective_size() < LEAST_ESS
