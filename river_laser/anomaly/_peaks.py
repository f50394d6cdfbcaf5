"""The highest peaks of a detector's scores, and the threshold that they imply."""

from __future__ import annotations

import bisect
import math

from river_laser._state.tags import Tagged

# Peaks are remembered for this many mean gaps between false alerts, up to this many peaks.
HORIZON, MOST_PEAKS = 20, 200
# The tail is fitted to at least this many peaks if possible, and never to fewer than the second.
FITTED_PEAKS, LEAST_PEAKS = 10, 4
# This share of the highest fitted peaks is winsorised, since they may be true incidents.
TRUE_SHARE = 0.25


class Peaks(Tagged):
    """A peak is a block's highest score, if the blocks on each side stay below it.

    A cluster of high scores thus counts once, which allows for autocorrelation.
    """

    # The number of blocks whose highest score equalled that of the block before.
    n_flat = 0

    def __init__(self, block: int, every: float) -> None:
        self.block, self.every = block, every
        self.n = self.filled = 0
        self.before = self.last = self.current = -math.inf
        self.highest: list[tuple[float, int]] = []
        self.in_unit_interval = True
        self.top, self.top_at, self.saturated = -math.inf, 0, False

    def update(self, score: float, prolong: bool) -> bool:
        """Take a score, and say whether it ends a block. `prolong` keeps the block open."""
        self.n += 1
        self.filled += 1
        self.current = max(self.current, score)
        if score >= self.top:
            self.top, self.top_at, self.saturated = score, self.n, score == self.top
        if not 0 <= score <= 1:
            self.in_unit_interval = False
        if self.filled < self.block or prolong:
            return False
        if self.before <= self.last > self.current:
            since = self.n - HORIZON * self.every
            self.highest = [peak for peak in self.highest[-MOST_PEAKS:] if peak[1] > since]
            bisect.insort(self.highest, (self.last, self.n))
        self.n_flat += self.current == self.last
        self.before, self.last, self.current, self.filled = self.last, self.current, -math.inf, 0
        return True

    @property
    def due(self) -> float:
        """The expected number of false alerts in the remembered rows."""
        return min(self.n / self.every, HORIZON)

    def fitted(self) -> float:
        """The threshold for the wanted rate.

        Some detectors hit their maximum score too often for any threshold to give that rate. Their
        maximum is then flagged only after a gap of `every / e` rows. However often it occurs, such
        gaps are no more frequent than the wanted rate.
        """
        level = self._tail_quantile()
        if level == math.inf and self.n_flat >= max(FITTED_PEAKS, self.n / self.block / 2):
            # Constant scores have no peaks, so any score above them is flagged.
            return self.top
        if self.saturated and self.top <= level < math.inf:
            rested = self.n - self.top_at > self.every / math.e
            return math.nextafter(self.top, -math.inf) if rested else level
        return level

    def _tail_quantile(self) -> float:
        """The score that the next peak passes at the wanted rate, if the tail is exponential."""
        count = min(max(FITTED_PEAKS, int(2 * self.due)), len(self.highest) - 1)
        if count < LEAST_PEAKS - 1:
            return math.inf
        foot, *tail = (self._unbounded(score) for score, _ in self.highest[-count - 1 :])
        kept = count - int(TRUE_SHARE * count)
        excess = sum(min(level, tail[kept - 1]) - foot for level in tail)
        # The predictive quantile, which allows for the error in the tail's scale.
        level = foot + excess * (((count + 1) / self.due) ** (1 / kept) - 1)
        if self.in_unit_interval:
            # A score that has rounded to 1 is flagged, unless such scores are the usual peak.
            top = 1.0 if self.highest[-count - 1][0] == 1 else math.nextafter(1, 0)
            return min(1 / (1 + math.exp(-level)), top)
        return level

    def _unbounded(self, score: float) -> float:
        """Scores in [0, 1] crowd at the top, so their tail is fitted in log odds."""
        if not self.in_unit_interval:
            return min(max(score, -1e300), 1e300)
        return math.log(max(score, 1e-16) / max(1 - score, 1e-16))
