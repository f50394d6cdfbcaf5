"""Learns how often a key reports: its step, its lost rows, and how long a silence is too long."""

from __future__ import annotations

import math

from river_laser._common.times import SECOND
from river_laser._state.tags import Tagged

# The step is judged from this many gaps: at each of the first, and then once in so many.
_GAPS, _EARLY_GAPS = 32, 12
# A gap within this share of the median is one step. If under half are, the rows have no grid.
_JITTER = 0.3
# The grid follows each row by this share of its lateness, and so averages jitter out.
_PULL = 0.2
_ROUND_SECONDS = (1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1200, 1800)
_ROUND_STEPS = [s * SECOND for s in (*_ROUND_SECONDS, *(h * 3600 for h in (1, 2, 3, 4, 6, 12, 24)))]
# A silence is too long at this many steps and this many times the longest usual gap.
_SILENT_STEPS, _SILENT_TIMES = 10, 3
# One within this factor of any of the last few is a routine, such as a night or a weekend.
_ALIKE, _SILENCES = 1.25, 8


class Cadence(Tagged):
    """`span` over `steps` is the mean step, in which jitter cancels."""

    def __init__(self) -> None:
        self.gaps: list[int] = []
        self.silences: list[int] = []
        self.n = self.longest = self.span = self.steps = 0
        self.step = self.grid = 0.0
        self.regular = False
        self.patience = math.inf

    def steps_in(self, gap: int) -> int:
        """Learn a positive gap, and return how many steps it is. `grid` is relative to the row."""
        steps = 1
        if self.regular:
            ahead = gap - self.grid
            steps = round(ahead / self.step) or 1
            self.grid = (steps * self.step - ahead) * (1 - _PULL)
            if abs(self.grid) > self.step / 2:
                self.grid = 0.0
            elif steps < _SILENT_STEPS:
                self.span += gap
                self.steps += steps
        self.gaps.append(gap)
        self.n += 1
        if gap > self.longest:
            self._note_long(gap)
        if self.n <= _EARLY_GAPS or not self.n % _GAPS:
            self._review()
        return steps

    def _note_long(self, gap: int) -> None:
        if gap <= self.patience or any(1 / _ALIKE < gap / s < _ALIKE for s in self.silences):
            self.longest = gap
            self._set_patience()
        else:
            self.silences = [*self.silences[1 - _SILENCES :], gap]

    def _set_patience(self) -> None:
        if self.n >= _EARLY_GAPS:
            self.patience = round(max(_SILENT_STEPS * self.step, _SILENT_TIMES * self.longest))

    def _review(self) -> None:
        gaps = self.gaps = self.gaps[-_GAPS:]
        median = sorted(gaps)[(len(gaps) - 1) // 2]
        single = [gap for gap in gaps if abs(gap - median) <= _JITTER * median]
        if self.n <= _EARLY_GAPS or not self.regular or abs(median / self.step - 1) > _JITTER:
            self.span, self.steps, self.grid = sum(single), len(single), 0.0
        self.regular = 2 * len(single) >= len(gaps) >= 3
        mean = self.span / self.steps
        nearest = min(_ROUND_STEPS, key=lambda step: abs(step - mean))
        self.step = nearest if abs(mean / nearest - 1) < 0.002 + 1 / (2 * self.steps) else mean
        self._set_patience()
