"""Coordinates in which a timestamp, a flag and a duplicate column can share one linear system."""

from __future__ import annotations

import numpy as np

from river_laser._common.input import Floats
from river_laser._core.regress.quantile_rows import standardise
from river_laser._state.tags import Tagged

# A direction with less than this share of the variance loses too many digits in sums of squares.
_FAINT = 1e-7


class Design(Tagged):
    """Rows are z = (1, (x - centres) / scales), and `gram` is the weighted sum of z z'.

    `basis` spans the directions in which rows have varied, and whitens them. Arrays are replaced,
    never changed, so a shallow copy is independent.
    """

    # The combinations of the standardised features that have hardly varied, as columns.
    faint = np.zeros((0, 0))

    def __init__(self) -> None:
        self.centres = np.zeros(0)
        self.reaches = np.zeros(0)
        self.gram = np.zeros((1, 1))
        self.basis = np.ones((1, 1))
        self.fresh_until = 0.0

    @classmethod
    def of(cls, centres: Floats, reaches: Floats, gram: Floats) -> Design:
        """The design of rows whose coordinates were chosen elsewhere."""
        design = cls()
        design.centres, design.reaches, design.gram = centres, reaches, gram
        design._find_basis()
        return design

    @property
    def scales(self) -> Floats:
        return np.where(self.reaches > 0, self.reaches, 1)

    @property
    def weight(self) -> float:
        return float(self.gram[0, 0])

    @property
    def rank(self) -> int:
        return self.basis.shape[1]

    def means(self) -> Floats:
        return self.centres + self.scales * self.gram[0, 1:] / (self.weight or 1)

    def admit(self, X: Floats) -> tuple[Floats, tuple[Floats, Floats] | None]:
        """Return the rows as z.

        If the coordinates had to change, also maps for old rows and fits.
        """
        known, count = len(self.centres), X.shape[1]
        maps = None
        if count > known or self._off_centre():
            maps = self._recentre(X)
        rows = np.empty((len(X), count + 1))
        if not standardise(X, self.centres, self.reaches, rows):
            maps = self._rescale(np.abs(X - self.centres).max(axis=0), maps)
            standardise(X, self.centres, self.reaches, rows)
        if maps is not None:
            self.gram, self.fresh_until = maps[0].T @ self.gram @ maps[0], 0.0
        return rows, maps

    def _off_centre(self) -> bool:
        sums, squares = self.gram[0, 1:], self.gram.diagonal()[1:]
        return bool(np.count_nonzero(sums * sums > 0.99 * self.weight * squares))

    def _recentre(self, X: Floats) -> tuple[Floats, Floats]:
        known, count = len(self.centres), X.shape[1]
        # Features that appear late were 0 until now.
        fresh = np.zeros(count - known) if self.weight else np.sort(X, axis=0)[len(X) // 2]
        means = self.means()
        shifts = (means - self.centres) / self.scales
        rows_map, fit_map = np.eye(known + 1, count + 1), np.eye(count + 1, known + 1)
        rows_map[0, 1 : known + 1], fit_map[0, 1:] = -shifts, shifts
        self.centres = np.r_[means, fresh]
        self.reaches = np.r_[self.reaches, np.zeros(count - known)]
        return rows_map, fit_map

    def _rescale(self, sizes: Floats, maps: tuple[Floats, Floats] | None) -> tuple[Floats, Floats]:
        before = self.reaches
        outgrown = sizes > np.maximum(before, 1e-15 * np.abs(self.centres))
        self.reaches = np.where(outgrown, np.minimum(sizes, 1e307) * 4, before)
        ratios = np.r_[1, np.where(before > 0, before / self.scales, 1)]
        rows_map, fit_map = maps or (np.eye(len(ratios)), np.eye(len(ratios)))
        return rows_map * ratios, fit_map / ratios[:, None]

    def recombine(self, step: Floats, X: Floats) -> tuple[Floats, tuple[Floats, Floats]]:
        """Change coordinates to x @ step, in which `X` is given. Return what `admit` does."""
        changed, before = (step != np.eye(len(step))).any(axis=0), self.scales
        self.centres = self.centres @ step
        # A new column gets the reach that its own values need.
        mixes = step * before[:, None]
        squares = np.abs((mixes * (self.gram[1:, 1:] @ mixes)).sum(axis=0)) / (self.weight or 1)
        sizes = np.maximum(4 * np.sqrt(squares), np.abs(X - self.centres).max(axis=0))
        self.reaches = np.where(changed, 4 * sizes, self.reaches)
        rows_map = np.eye(1 + len(step))
        rows_map[1:, 1:] = mixes / self.scales
        self.gram, self.fresh_until = rows_map.T @ self.gram @ rows_map, 0.0
        rows = np.empty((len(X), len(rows_map)))
        standardise(X, self.centres, self.reaches, rows)
        return rows, (rows_map, np.asarray(np.linalg.inv(rows_map), float))

    def learn(self, gram: Floats, decay: float, still: np.ndarray | None = None) -> None:
        """Add a batch's Gram matrix. The features that are `still` stay out of the basis."""
        stale = self._stale or decay < 1 or self.rank < len(gram)
        self.gram = decay * self.gram + gram
        if stale:
            self._find_basis(still)

    @property
    def _stale(self) -> bool:
        """A full-rank basis is kept until the batches before this one add an eighth more weight."""
        return self.weight >= self.fresh_until

    def _find_basis(self, still: np.ndarray | None = None) -> None:
        self.fresh_until = 1.1249 * self.weight
        moments = self.gram / self.weight
        means = moments[0, 1:]
        covariance = moments[1:, 1:] - means[:, None] * means
        variances = covariance.diagonal()
        varying = variances > 1e-13 * moments.diagonal()[1:] + 1e-200
        if still is not None:
            varying &= ~still
        inverse_sds = varying / np.sqrt(np.where(varying, variances, 1))
        values, vectors = np.linalg.eigh(covariance * inverse_sds * inverse_sds[:, None])
        first = int(np.searchsorted(values, 1e-10))
        self.faint = vectors[:, : np.searchsorted(values, _FAINT)] * inverse_sds[:, None]
        self.basis = np.zeros((len(means) + 1, len(means) + 1 - first))
        self.basis[1:, 1:] = vectors[:, first:] * inverse_sds[:, None] / np.sqrt(values[first:])
        self.basis[0] = -means @ self.basis[1:]
        self.basis[0, 0] = 1

    def equal_mix(self) -> Floats:
        """The direction that sums 1 and the standardised features, whatever their units."""
        means = self.gram[0, 1:] / self.weight
        variances = self.gram.diagonal()[1:] / self.weight - means**2
        varying = self.basis[1:].any(axis=1) & (variances > 0)
        slopes = varying / np.sqrt(np.where(varying, variances, 1))
        return np.r_[1 - means @ slopes, slopes]

    def ridge(self) -> Floats:
        """In the basis, the quadratic form that sums the squares of the standardised weights."""
        spreads = np.maximum(self.gram.diagonal() - self.gram[0] ** 2 / self.weight, 0)
        return (self.basis.T * spreads) @ self.basis / self.rank

    def locate(self, contrasts: Floats) -> tuple[Floats, np.ndarray]:
        """Convert raw contrasts to these coordinates, and say which are identified."""
        ones, slopes = contrasts[:, :1], contrasts[:, 1:]
        gaps = slopes - ones * self.centres
        told = ~(np.abs(gaps) > 1e-12 * np.abs(slopes))[:, self.reaches == 0].any(axis=1)
        located = np.c_[ones, gaps / self.scales * (self.reaches > 0)]
        if self.rank < located.shape[1]:
            unexplained = located - located @ self.basis @ (self.basis.T @ self.gram) / self.weight
            sizes = np.sqrt(self.gram.diagonal()) + 1e-100
            told &= np.abs(unexplained / sizes).max(1) <= 1e-7 * np.abs(located / sizes).max(1)
        return located, np.asarray(told)
