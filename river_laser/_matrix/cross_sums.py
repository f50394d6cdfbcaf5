"""LASER's sums for vectors: outer products of each row with its window, accumulated by BLAS."""

from __future__ import annotations

import copy

import numpy as np

from river_laser._common.input import Floats
from river_laser._core.variance.block_check import check
from river_laser._core.variance.column_windows import follow
from river_laser._core.variance.laser import Laser, corrected_sums
from river_laser._state.tags import Tagged

_MOST_MARKS = 64


class CrossSums(Tagged):
    """Uncentred sums over rows z, so that any linear map of the rows can be applied to them later.

    `guide` is a scalar LASER. It is fed one number per row, and all columns use the window that it
    chooses. `sums` holds the totals of z z', of z times its window's sum, and of that weighted by
    lag**q.
    """

    # Running counts and totals of the rows, every `stride` and at the end, for the check by blocks.
    marks: Floats | None = None
    stride = 2

    def __init__(self, guide: Laser, q: int, phi: float, width: int) -> None:
        self.guide = guide
        self.q = q
        self.buffered = phi < 2
        self.n = 0
        self.pairs = 0
        self.least_taper = 1.0
        self.earlier_kappas = 0.0
        self.sums = np.zeros((3, width, width))
        self.windows = np.zeros((2, q + 1, width))
        self.history = np.zeros((1, width))
        self.state = [0, 0, 0]

    def copy(self) -> CrossSums:
        """A copy that can learn without changing this one."""
        twin = copy.copy(self)
        twin.guide, twin.windows = copy.copy(self.guide), self.windows.copy()
        return twin

    def update(self, rows: Floats, guide_values: Floats | None) -> None:
        """Learn rows. Without guide values, the window stays as long as it is."""
        if guide_values is None:
            spans = np.tile([*self.state[:2], float(self.buffered)], (len(rows), 1))
        else:
            spans = self.guide.trace(guide_values)
        known = np.ascontiguousarray(np.concatenate([self.history, rows]))
        count, width = rows.shape
        partners = np.empty((count, 3 * width))
        pairs, self.state = follow(
            known, spans, self.windows.reshape(-1, width), self.state, partners
        )
        self.pairs += pairs
        # One wide product is faster than three narrow ones.
        products = partners.T @ rows
        self.sums = self.sums + products.reshape(3, width, width).mT
        self.buffered = bool(spans[-1, 2])
        self.history = known[-1 - self.buffered * self.span :].copy()
        if self.marks is not None:
            self._mark(self.marks, rows)
        self.n += count

    def check_by_blocks(self) -> None:
        """Turn on the batch means check.

        Call it before the first row, and only without a half-life.
        """
        self.marks = np.zeros((1, 1 + self.sums.shape[1]))

    def _mark(self, marks: Floats, rows: Floats) -> None:
        while (self.n + len(rows)) // self.stride >= _MOST_MARKS:
            self.stride *= 2
        ends = np.arange(self.stride - self.n % self.stride, len(rows) + 1, self.stride)
        starts = np.r_[0, ends[ends < len(rows)]]
        totals = np.cumsum(np.add.reduceat(rows, starts), axis=0)
        new = marks[-1] + np.c_[np.r_[starts[1:], len(rows)], totals]
        kept = np.r_[marks[:-1], new]
        self.marks = np.r_[kept[kept[:, 0] % self.stride == 0], new[-1:]]

    def transform(self, matrix: Floats) -> None:
        """Transform all sums as if each row had been multiplied by `matrix`."""
        self.sums = matrix.T @ self.sums @ matrix
        self.windows = self.windows @ matrix
        self.history = self.history @ matrix
        if self.marks is not None:
            self.marks = np.c_[self.marks[:, 0], self.marks[:, 1:] @ matrix]

    def include(self, earlier: CrossSums) -> None:
        """Add the sums of an earlier stream with these columns."""
        self.sums = self.sums + earlier.sums
        self.n += earlier.n
        self.pairs += earlier.pairs
        self.least_taper = max(self.taper, earlier.taper)
        self.earlier_kappas += earlier.kappa * earlier.n

    @property
    def kappa(self) -> float:
        """The guides' estimates of the strength of dependence, averaged over the rows."""
        return (self.earlier_kappas + self.guide.kappa() * self.guide.n) / max(self.n, 1)

    @property
    def span(self) -> int:
        return int(self.state[0])

    @property
    def taper(self) -> float:
        return max(self.guide.taper(), self.least_taper)

    @property
    def width(self) -> float:
        """How many rows each one is paired with on average, itself included."""
        return 1 + 2 * self.pairs / max(self.n, 1)

    def forms(self) -> Floats:
        """n times the plain, the tapered and the untapered estimate, before centring."""
        plain, near, far = self.sums
        untapered = plain + near + near.T
        return np.array([plain, untapered - (far + far.T) / self.taper**self.q, untapered])

    def bias_corrected(self, contrasts: Floats, n: float) -> tuple[Floats, Floats]:
        """The bias-corrected variance of the sum of each contrast @ z, and its degrees of freedom.

        `n` is the effective number of rows.
        """
        forms = (contrasts @ self.forms() * contrasts).sum(axis=2).T.tolist()
        found = [corrected_sums(a, b, c, n, self.width) for a, b, c in forms]
        if self.marks is not None and self.n >= 4 * _MOST_MARKS:
            counts, totals = self.marks[:-1, 0].copy(), contrasts @ self.marks[:-1, 1:].T
            checked = (
                check(counts, t, v / self.n, dof) for t, (v, dof) in zip(totals, found, strict=True)
            )
            found = [(variance * self.n, dof) for variance, dof in checked]
        variances, dofs = np.transpose(found)
        return variances, dofs
