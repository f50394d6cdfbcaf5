"""Replaces a nearly collinear feature by a difference, such as an end time by a duration.

This linear map is a shear. Sums of squares would lose the difference to rounding, but taking it row
by row keeps its digits.
"""

from __future__ import annotations

import numpy as np

from river_laser._common.input import Floats
from river_laser._state.tags import Tagged
from river_laser.linear_model._design import Design

# A difference counts if it is this many times the values' size, or some hundreds of roundings.
_ROUNDING = 1e-13


class Shear(Tagged):
    """A row x becomes x @ `matrix`. Features that are newer than the matrix stay as they are."""

    def __init__(self, matrix: Floats | None = None) -> None:
        self.matrix = np.eye(0) if matrix is None else matrix
        self.columns = np.flatnonzero((self.matrix != np.eye(len(self.matrix))).any(axis=0))

    def applied(self, X: Floats) -> Floats:
        if not len(self.columns):
            return X
        result = X.copy()
        # A matrix product's last digits would depend on how many rows it has.
        for j in self.columns:
            result[:, j] = (X[:, : len(self.matrix)] * self.matrix[:, j]).sum(axis=1)
        return result

    def contrasts(self, raw: Floats) -> Floats:
        """Contrasts of the intercept and the raw weights, as contrasts of the new ones."""
        return np.c_[raw[:, :1], self.applied(raw[:, 1:])] if len(self.columns) else raw

    def _widened(self, size: int) -> Floats:
        matrix = np.eye(size)
        matrix[: len(self.matrix), : len(self.matrix)] = self.matrix
        return matrix

    def sizes(self, X: Floats) -> Floats:
        """For each new feature, the size of the terms that it is rounded with."""
        return np.asarray(np.abs(X).max(axis=0) @ np.abs(self._widened(X.shape[1])))

    def then(self, step: Floats) -> Shear:
        return Shear(self._widened(len(step)) @ step)

    def raw_weights(self, weights: Floats) -> Floats:
        return self._widened(len(weights)) @ weights if len(self.columns) else weights

    def raw_means(self, means: Floats) -> Floats:
        if not len(self.columns):
            return means
        return np.asarray(np.linalg.solve(self._widened(len(means)).T, means))


def faint_directions(design: Design, rows: Floats, shear: Shear, X: Floats) -> Floats | None:
    """A further shear, if these rows vary in directions that the design's sums cannot resolve."""
    faint = design.faint[:, design.faint.any(axis=0)]
    if not faint.size or not np.isfinite(faint).all():
        return None
    sizes, means = shear.sizes(X), design.gram[0, 1:] / design.weight
    _, spreads, turns = np.linalg.svd((rows[:, 1:] - means) @ faint, full_matrices=False)
    directions = faint @ turns.T / design.scales[:, None]
    noise = _ROUNDING * (sizes + np.abs(design.centres)) @ np.abs(directions)
    # An eigenvector's own error leaks a little of the other directions in.
    directions = directions[:, spreads / np.sqrt(len(rows)) > noise + 1e-11]
    if not directions.size:
        return None
    step, sds = np.eye(len(sizes)), np.sqrt(np.abs(design.gram.diagonal()[1:])) * design.scales
    for k, direction in enumerate(directions.T):
        # Gauss-Jordan elimination gives each direction a feature of its own to replace.
        j = int(np.abs(direction * sds).argmax())
        step[:, j] = direction / direction[j]
        directions[:, k + 1 :] -= np.outer(step[:, j], directions[j, k + 1 :])
    return step
