"""A formula's sums over consecutive blocks of rows, in bounded memory."""

from __future__ import annotations

import collections
import itertools
import math
from typing import Any

import numpy as np

from river_laser._common.input import Floats
from river_laser._state.tags import Tagged
from river_laser.metrics._formulas import Formula, Terms

# Blocks are merged in pairs when there are this many: enough for some 50 degrees of freedom.
MOST_BLOCKS = 2048
# Fading blocks are kept apart for this many half-lives, and older ones are summed in the first.
_HALF_LIVES = 4
# With a half-life, a class is forgotten once its share is below this / half_life: 1/16 of a row.
_FORGOTTEN = math.log(2) / 16


class BlockSums(Tagged):
    """`blocks[:count]` are full, oldest first, and `latest` holds the `filled` rows since.

    With a half-life, each block's weights are relative to that of its own first row.
    """

    _total: tuple[int, Floats] | None = None

    def __init__(self, formula: Formula, window: int | None, half_life: float | None) -> None:
        self.formula, self.window, self.half_life = formula, window, half_life
        if half_life:
            formula.least_share = _FORGOTTEN / half_life
        self.n = self.count = self.filled = 0
        self.length = 1
        self.blocks = np.zeros((0, formula.width))
        self.latest = [0.0] * formula.width
        self.rows: collections.deque[tuple[Any, float]] = collections.deque(maxlen=window or 0)
        self._oldest: tuple[int, Floats] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_oldest": None, "_total": None}

    def _fading(self, rows: Any) -> Any:
        return 2.0 ** (-rows / (self.half_life or math.inf))

    def admit(self, row: Any) -> Terms:
        """Make room in the sums for a row, and return the terms for `MetricUpdater` to add."""
        matrix = self.formula.admit(row)
        if matrix is not None:
            self.blocks, self.latest = self.blocks @ matrix, (self.latest @ matrix).tolist()
            self._oldest = None
        if more := self.formula.width - len(self.latest):
            self.blocks, self._oldest = np.pad(self.blocks, [(0, 0), (0, more)]), None
            self.latest += [0.0] * more
        return self.formula.terms(row)

    def make_space(self) -> None:
        """Let the oldest blocks go, take more memory, or double the length."""
        reach = self.window or _HALF_LIVES * (self.half_life or math.inf)
        needed, blocks = reach / self.length + 2, self.blocks
        if needed <= 0.75 * self.count:
            old = self.count - int(needed)
            first = self._fading(self.length * np.arange(old, -1, -1)) @ blocks[: old + 1]
            kept = np.r_[[first * (not self.window)], blocks[old + 1 :]]
        elif self.count < MOST_BLOCKS:
            kept = blocks
        else:
            kept = blocks[::2] + blocks[1::2] / self._fading(self.length)
            self.length *= 2
            self._oldest = None
        size = min(max(2 * self.count, 16), MOST_BLOCKS) if kept is blocks else self.count
        self.blocks, self.count = np.zeros((size, kept.shape[1])), len(kept)
        self.blocks[: self.count] = kept

    def total(self) -> Floats:
        if self._total is None or self._total[0] != self.n:
            whole = not (self.window or self.half_life)
            blocks = self.blocks[: self.count] if whole else self.parts()
            self._total = self.n, np.ones(len(blocks)) @ blocks + np.array(self.latest) * whole
        return self._total[1]

    def times(self, vector: Floats) -> Floats:
        """`parts() @ vector`, without a copy of the blocks where they all count in full."""
        if self.window or self.half_life:
            return self.parts() @ vector
        return np.r_[self.blocks[: self.count] @ vector, [self.latest @ vector] * bool(self.filled)]

    def parts(self) -> Floats:
        """Each block's part in the sums as they stand now, oldest first."""
        parts = self.blocks[: self.count].copy()
        if self.filled:
            parts = np.concatenate([parts, [self.latest]])
        if self.half_life:
            first_ages = (
                self.length * np.arange(len(parts) - 1, -1, -1) + (self.n - 1) % self.length
            )
            return parts * self._fading(first_ages)[:, None]
        if self.window and self.n > self.window:
            block, gone = divmod(self.n - self.window, self.length)
            parts = parts[block - (self.n - 1) // self.length - 1 :]
            if gone:
                parts[0] = self._remains(block, gone)
        return parts

    def _remains(self, block: int, gone: int) -> Floats:
        """Sum the oldest block's rows that are in the window.

        Subtracting would leave rounding error.
        """
        oldest = self._oldest
        if oldest is None or oldest[0] != block:
            terms = np.zeros((self.length - gone, len(self.latest)))
            for place, (row, weight) in enumerate(itertools.islice(self.rows, len(terms))):
                for column, amount in self.formula.terms(row):
                    terms[place, column] += weight * amount
            self._oldest = oldest = block, terms[::-1].cumsum(axis=0)
        return oldest[1][self.length - gone - 1]
