"""How many independent rows each coefficient rests on. A rare or persistent feature leaves few."""

from __future__ import annotations

import copy
import math

import numpy as np

from river_laser._common.input import Floats
from river_laser._core.summary.features import add_moments
from river_laser._state.tags import Tagged

# A feature is slow if its correlation time is above this, and its rows span fewer than this many.
_SLOW, _FEW_EPISODES = 5, 50


class FeatureMoments(Tagged):
    """`table` is laid out as in `add_moments`. Learning returns new moments and changes nothing."""

    def __init__(self, half_life: float = math.inf) -> None:
        self.decay = 0.5 ** (1 / half_life)
        self.weight = 0.0
        self.table = np.zeros((8, 0))

    def after(self, X: Floats) -> FeatureMoments:
        if not len(X):
            return self
        twin, new = copy.copy(self), X.shape[1] - self.table.shape[1]
        twin.table = table = np.c_[self.table, np.zeros((8, new))]
        if not self.weight:
            table[0] = X[0]
        # A feature gets its unit when it first varies. One that appears late was 0 until then.
        for j in np.flatnonzero(table[1] == 0):
            size = np.abs(X[:, j] / 2 - table[0, j] / 2).max()
            table[1, j] = 1 / size if size > 1e-300 else 0
        add_moments(X, table, self.decay)
        fade = self.decay ** len(X)
        twin.weight = self.weight * fade + ((1 - fade) / (1 - self.decay) if fade < 1 else len(X))
        return twin

    def rows_and_times(self, n: float) -> tuple[Floats, Floats]:
        """Each feature's n / kurtosis (k for a flag on k rows), and its correlation time."""
        with np.errstate(all="ignore"):
            mean, square, cube, fourth, steps = self.table[3:] / self.weight
            variance = square - mean**2
            central = fourth - mean * (4 * cube - mean * (6 * square - 3 * mean**2))
            rows = n * np.minimum(variance / np.abs(central) * variance, 1)
            # That of an AR(1) with the same squared steps.
            times = np.clip(4 * variance / steps - 1, 1, 1e100)
        varies = (variance > 1e-12 * square) & (rows > 0.5)
        return np.where(varies, rows, math.inf), np.where(varies, times, 1)

    def slow_times(self, n: float, contrasts: Floats) -> Floats:
        """For a contrast whose features all had few episodes, their least correlation time; or 0.

        The fit absorbs the residuals within each episode, so the sandwich underestimates their
        size.
        """
        rows, times = self.rows_and_times(n)
        slow = np.where((times > _SLOW) & (rows < _FEW_EPISODES * times), times, 0)
        least = np.where(contrasts[:, 1:] != 0, slow, math.inf).min(axis=1, initial=math.inf)
        return np.where(least < math.inf, least, 0)
