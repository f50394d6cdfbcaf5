"""The sums behind a long-run covariance matrix: units, centring, and features that come and go."""

from __future__ import annotations

import copy

import numpy as np

from river_laser._common.input import Floats
from river_laser._matrix.cross_sums import CrossSums
from river_laser._state.tags import Tagged


class MatrixSums(Tagged):
    """Feeds `cross` the constant 1, each centred feature, and flags of presence where needed.

    Feature j is in column `value_at[j]`, centred on `centres[j]` in units of 2**exponents[j], and
    is 0 where absent. Column `flag_at[j]` is 1 where the feature is present. For a feature that has
    always been present, that column is the constant.
    """

    def __init__(self, cross: CrossSums) -> None:
        self.cross = cross
        self.value_at = np.zeros(0, dtype=int)
        self.flag_at = np.zeros(0, dtype=int)
        self.exponents = np.zeros(0, dtype=int)
        self.centres = np.zeros(0)
        # The guide is the sum of weight * (value - origin). NaN marks a weight not yet chosen.
        self.weights = np.zeros(0)
        self.origins = np.zeros(0)

    def copy(self) -> MatrixSums:
        twin = copy.copy(self)
        twin.cross = self.cross.copy()
        return twin

    @property
    def _width(self) -> int:
        return self.cross.sums.shape[1]

    def _add_columns(self, count: int, like_constant: bool) -> np.ndarray:
        matrix = np.eye(self._width, self._width + count)
        matrix[0, self._width :] = like_constant
        self.cross.transform(matrix)
        return np.arange(self._width - count, self._width)

    def widen(self, count: int) -> None:
        """Make room for `count` features in all."""
        if (new := count - len(self.centres)) == 0:
            return
        flags = self._add_columns(new, False) if self.cross.n else np.zeros(new, dtype=int)
        self.flag_at = np.r_[self.flag_at, flags]
        self.value_at = np.r_[self.value_at, self._add_columns(new, False)]
        self.exponents = np.r_[self.exponents, np.full(new, -1000)]
        self.centres = np.r_[self.centres, np.zeros(new)]
        self.origins = np.r_[self.origins, np.zeros(new)]
        self.weights = np.r_[self.weights, np.full(new, np.nan)]

    def _flag(self, features: np.ndarray) -> None:
        """Give these features flags of their own."""
        if (needed := features & (self.flag_at == 0)).any():
            self.flag_at = self.flag_at.copy()
            self.flag_at[needed] = self._add_columns(int(needed.sum()), True)

    def _restate(self, exponents: np.ndarray, centres: Floats) -> None:
        """Move to other units, and to centres given in those units."""
        matrix = np.eye(self._width)
        matrix[self.value_at, self.value_at] = np.ldexp(1.0, self.exponents - exponents)
        matrix[self.flag_at, self.value_at] = self._centres_in(exponents) - centres
        self.cross.transform(matrix)
        self.exponents, self.centres = exponents, centres

    def _make_room(self, sizes: Floats) -> None:
        needed = np.where(sizes > 0, np.minimum(np.frexp(sizes)[1], 1000), -1000)
        if (short := needed > self.exponents + 100).any():
            exponents = np.where(short, needed, self.exponents)
            self._restate(exponents, self._centres_in(exponents))

    def _centres_in(self, exponents: np.ndarray) -> Floats:
        return np.ldexp(self.centres, self.exponents - exponents)

    def counts_and_offsets(self) -> tuple[Floats, Floats]:
        counts = self.cross.sums[0, 0, self.flag_at]
        return counts, self.cross.sums[0, 0, self.value_at] / np.maximum(counts, 1)

    def update(self, X: Floats, weights: Floats | None) -> None:
        """Learn rows, in which NaN marks an absent feature. `weights` overrides the default."""
        self.widen(X.shape[1])
        present = ~np.isnan(X)
        if not (complete := present.all()):
            self._flag(np.asarray(~present.all(axis=0)))
            X = np.where(present, X, 0)
        self._make_room(np.abs(X).max(axis=0))
        scaled = X * np.ldexp(1.0, -self.exponents)

        # Centre on the mean so far. A new feature takes its first value, so a constant stays exact.
        counts, offsets = self.counts_and_offsets()
        first = scaled[present.argmax(axis=0), np.arange(X.shape[1])]
        self.origins = np.where(counts > 0, self.origins, np.ldexp(first, self.exponents))
        self._restate(self.exponents, np.where(counts > 0, self.centres + offsets, first))

        rows = np.ones((len(X), self._width))
        rows[:, self.value_at] = centred = (scaled - self.centres) * present
        if not complete:
            rows[:, self.flag_at] = present
        if weights is None:
            self._choose_weights(centred, present)
            weights = np.nan_to_num(self.weights)
        guide = ((X / 2 - self.origins / 2) * present) @ weights
        self.cross.update(rows, np.nan_to_num(guide))

    def _choose_weights(self, centred: Floats, present: np.ndarray) -> None:
        """Weigh a feature by 1 / sd when it first varies, with signs that keep the sum large."""
        if not np.isnan(self.weights).any():
            return
        means = centred.sum(axis=0) / np.maximum(present.sum(axis=0), 1)
        deviations = (centred - means) * present
        sds = np.sqrt((deviations**2).sum(axis=0) / np.maximum(present.sum(axis=0), 1))
        varying = sds > 0
        if not (new := np.isnan(self.weights) & varying).any():
            return
        # Moving sums also reveal features that are correlated at a lag of a few steps.
        standard = np.cumsum(deviations / np.where(varying, sds, 1), axis=0)
        standard[16:] = standard[16:] - standard[:-16]
        leading = np.linalg.eigh(standard[:, new].T @ standard[:, new])[1][:, -1]
        signs = np.where(leading * leading[np.abs(leading).argmax()] < 0, -1.0, 1.0)
        if standard @ np.sign(np.nan_to_num(self.weights)) @ standard[:, new] @ signs < 0:
            signs = -signs
        self.weights = self.weights.copy()
        self.weights[new] = signs / np.maximum(np.ldexp(sds, self.exponents)[new], 1e-300)

    def forms(self, known_means: Floats | None) -> tuple[Floats, Floats]:
        """The centred sums of `CrossSums.forms`, in each feature's unit, and the rows per pair."""
        offsets = self.counts_and_offsets()[1]
        if known_means is not None:
            self._make_room(np.abs(np.nan_to_num(known_means)))
            known = np.ldexp(known_means, -self.exponents) - self.centres
            offsets = np.where(np.isnan(known), self.counts_and_offsets()[1], known)
        centring = np.zeros((self._width, len(self.centres)))
        features = np.arange(len(self.centres))
        centring[self.value_at, features] = 1
        centring[self.flag_at, features] = -offsets
        forms = centring.T @ self.cross.forms() @ centring
        counts = self.cross.sums[0][np.ix_(self.flag_at, self.flag_at)]
        return (forms + forms.transpose(0, 2, 1)) / 2, counts

    def reorder(self, places: list[int], count: int) -> None:
        """Move feature j to `places[j]`, among `count` features."""
        self.widen(count)
        order = np.argsort(places + sorted(set(range(count)) - set(places)))
        for name in ("value_at", "flag_at", "exponents", "centres", "weights", "origins"):
            setattr(self, name, getattr(self, name)[order])

    def include(self, earlier: MatrixSums) -> None:
        """Add the sums of an earlier stream with the same features. This modifies `earlier`."""
        exponents = np.maximum(self.exponents, earlier.exponents)
        seen = self.counts_and_offsets()[0] > 0
        centres = np.where(seen, self._centres_in(exponents), earlier._centres_in(exponents))
        flagged = (self.flag_at > 0) | (earlier.flag_at > 0)
        for side in (self, earlier):
            side._flag(flagged)
            side._restate(exponents, centres)
        matrix = np.zeros((self._width, self._width))
        matrix[0, 0] = matrix[earlier.value_at, self.value_at] = 1
        matrix[earlier.flag_at, self.flag_at] = 1
        earlier.cross.transform(matrix)
        self.cross.include(earlier.cross)
        self.origins = np.where(seen, self.origins, earlier.origins)
