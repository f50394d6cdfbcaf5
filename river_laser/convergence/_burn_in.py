"""Drops the start of a chain: a fixed count, or the transient that the chain itself shows."""

from __future__ import annotations

import copy
import math

import numpy as np

from river_laser._common.input import Floats
from river_laser._core.variance.moments import Moments
from river_laser._state.tags import Tagged
from river_laser.convergence._quantity import Quantity

# Starts are tried at 0, at this count, and at its doublings.
_FIRST_START = 16
# The start is chosen again each time the count has grown by an eighth, or by this many values.
_LONGEST_WAIT, _WAIT_PARTS = 256, 8
# The earliest start whose score is within this factor of the best is chosen, so that a chain
# without a transient loses no values by chance.
_TOLERANCE = 1.1
# Once there is a transient, a segment whose mean is this many standard errors off is part of it.
_LINGERING = 2


class FixedBurnIn(Quantity):
    def __init__(self, core: Moments, count: int) -> None:
        super().__init__(core)
        self.count, self.dropped = count, 0

    def update(self, value: float) -> None:
        if self.dropped < self.count and not math.isnan(value):
            self.dropped += 1
        else:
            super().update(value)

    def update_many(self, values: Floats) -> None:
        early = np.flatnonzero(~np.isnan(values))[: self.count - self.dropped]
        self.dropped += len(early)
        super().update_many(np.delete(values, early))


class AutoBurnIn(Tagged):
    """Tracks the chain from O(log n) starts, and acts as the `Quantity` of the chosen start.

    The score is White's marginal standard error: the plain variance divided by the count. Unlike
    the effective sample size, it reacts to a single outlier as well as to a slow transient. Only
    the chosen start learns each value at once. The others learn the `waiting` values at each
    choice.
    """

    def __init__(self, core: Moments) -> None:
        self.blank = core
        self.starts = {0: Quantity(copy.copy(core))}
        self.dropped = self.n = self.n_missing = 0
        self.waiting: list[float] = []
        self.choose_at = self.next_start = _FIRST_START

    @property
    def core(self) -> Moments:
        return self.starts[self.dropped].core

    @property
    def stuck(self) -> bool:
        return self.starts[self.dropped].stuck

    def update(self, value: float) -> None:
        if math.isnan(value):
            self.n_missing += 1
            return
        self.starts[self.dropped].update(value)
        self.waiting.append(value)
        self.n += 1
        if self.n == self.choose_at:
            self._choose()

    def update_many(self, values: Floats) -> None:
        present = values[~np.isnan(values)]
        self.n_missing += len(values) - len(present)
        while len(present):
            part, present = np.split(present, [self.choose_at - self.n])
            self.starts[self.dropped].update_many(part)
            self.waiting += part.tolist()
            self.n += len(part)
            if self.n == self.choose_at:
                self._choose()

    def _lingers(self, start: int) -> bool:
        """Whether the values from this start to the next still stand apart from the rest."""
        early, late = self.starts[start].core, self.starts[2 * start].core
        usual = late.standard_error() * math.sqrt(start / early.n)
        return abs(early.mean() - late.mean()) > _LINGERING * usual

    def _choose(self) -> None:
        values, self.waiting = np.array(self.waiting), []
        scores = {}
        for start, quantity in self.starts.items():
            if start != self.dropped:
                quantity.update_many(values)
            # A short final segment may have a low variance by chance.
            if 2 * start <= self.n:
                scores[start] = quantity.core.spread() / math.sqrt(quantity.core.n)
        allowed = math.sqrt(_TOLERANCE) * min(scores.values())
        self.dropped = next(start for start, score in scores.items() if score <= allowed)
        while self.dropped and 2 * self.dropped in scores and self._lingers(self.dropped):
            self.dropped *= 2
        if self.n == self.next_start:
            self.starts[self.n] = Quantity(copy.copy(self.blank))
            self.next_start *= 2
        wait = min(self.n // _WAIT_PARTS, _LONGEST_WAIT)
        self.choose_at = min(self.n + wait, self.next_start)
