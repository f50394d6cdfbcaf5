"""A series as a forecast should see it: gaps filled, wild values replaced, and shifts undone."""

from __future__ import annotations

import math
import statistics

from river_laser._state.tags import Tagged

# A value is wild if it misses every plain guess by this many usual misses, and by this many times
# the largest recent one. Both fade at this rate.
_USUAL_TIMES, _LARGEST_TIMES, _RATE = 10, 2, 0.01
# Nothing is wild before this many values, and this many wild ones in a row are a new level.
_LEAST_VALUES, _LASTING = 12, 3


class History(Tagged):
    """The latest `values`, cleaned, and the same `raw`. `n` counts all that there have been."""

    def __init__(self, period: int, length: int) -> None:
        self.period, self.length = period, length
        self.values: list[float] = []
        self.raw: list[float] = []
        self.n = self.n_judged = self.n_wild = 0
        self.usual = self.largest = 0.0

    def _guess(self) -> float:
        values, period = self.values, self.period
        if 1 < period < len(values):
            return values[-period] + (values[-1] - values[-period - 1])
        return values[-1]

    def add(self, y: float) -> None:
        if self.values or y == y:
            self.values.append(self._cleaned(y) if self.values else y)
            self.raw.append(y)
            self.n += 1
        if self.n_wild == _LASTING:
            self._shift()
        if len(self.values) > 2 * self.length:
            del self.values[: self.length], self.raw[: self.length]

    def _cleaned(self, y: float) -> float:
        guess = self._guess()
        if y != y:
            self.n_wild = 0
            return guess
        # What came a season ago is no surprise, even if it was wild then.
        earlier = self.raw[-self.period] if self.period <= len(self.raw) else math.nan
        miss = abs(y - guess)
        least = min(miss, abs(y - self.values[-1]), abs(y - earlier) if self.period > 1 else miss)
        reach = max(_USUAL_TIMES * self.usual, _LARGEST_TIMES * self.largest)
        young = self.n_judged < _LEAST_VALUES + self.period
        alike = self.n_wild and (y - guess) * (self.raw[-1] - self.values[-1]) > 0
        wild = not young and (miss if alike else least) > reach
        self.n_judged += 1
        # Frequent wild values raise the bar, a factor at a time.
        size = min(miss, reach) if wild and reach else miss
        self.usual += (size - self.usual) * max(1 / self.n_judged, _RATE)
        self.largest = max(
            self.largest * (1 - _RATE), 0 if wild and self.n_wild else min(size, least)
        )
        self.n_wild = self.n_wild * bool(alike) + 1 if wild else 0
        return guess if wild else y

    def _shift(self) -> None:
        """Move the whole past to the new level, so that the next seasons do not echo the old."""
        latest = self.raw[-_LASTING:]
        pairs = zip(latest, self.values[-_LASTING:], strict=True)
        shift = statistics.median(raw - guess for raw, guess in pairs)
        self.values = [value + shift for value in self.values[:-_LASTING]] + latest
        self.raw = [value + shift for value in self.raw[:-_LASTING]] + latest
        self.n_wild = 0
