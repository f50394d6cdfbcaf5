"""What is read from the sums of a long-run covariance matrix."""

from __future__ import annotations

import functools
import math

import numpy as np

from river_laser._common.input import Floats


class MatrixEstimate:
    """Works in each feature's own unit, and converts last, so that ratios never overflow."""

    def __init__(self, forms: Floats, counts: Floats, exponents: np.ndarray, n: int) -> None:
        self._plain, self._tapered, _ = forms
        self._counts = counts
        self._exponents = np.add.outer(exponents, exponents)
        self._varying = np.diag(self._plain) > 0
        self.n = n

    def _in_true_units(self, matrix: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(np.ldexp(matrix, self._exponents))

    @property
    def _unadjusted(self) -> Floats:
        return np.where(self._counts > 0, self._tapered / np.maximum(self._counts, 1), 0)

    @functools.cached_property
    def _adjusted(self) -> Floats:
        """Jentsch and Politis's adjustment: a floor under the correlation matrix's eigenvalues."""
        result = np.zeros_like(self._plain)
        inner = np.ix_(self._varying, self._varying)
        if not self._varying.any():
            return result
        matrix = self._unadjusted[inner]
        least = np.diag(self._plain[inner]) / np.diag(self._counts[inner]) ** 2
        np.fill_diagonal(matrix, np.maximum(np.diag(matrix), least))
        scales = np.outer(np.diag(matrix) ** 0.5, np.diag(matrix) ** 0.5)
        values, vectors = np.linalg.eigh(matrix / scales)
        floor = math.sqrt(math.log(self.n) / len(matrix)) * self.n**-0.9
        if values[0] < floor:
            root = vectors * np.sqrt(np.maximum(values, floor))
            matrix = root @ root.T * scales
        result[inner] = matrix
        return result

    def raw(self) -> Floats:
        return self._in_true_units(self._unadjusted)

    def covariance(self) -> Floats:
        return self._in_true_units(self._adjusted)

    def correlation(self) -> Floats:
        sds = np.where(self._varying, np.diag(self._adjusted) ** 0.5, 1)
        return self._adjusted / np.outer(sds, sds)

    def effective_size(self) -> float:
        """n divided by the geometric mean of the correlation times, in the directions that vary."""
        if not self._varying.any():
            return float(self.n)
        inner = np.ix_(self._varying, self._varying)
        sds = np.diag(self._plain[inner]) ** 0.5
        values, vectors = np.linalg.eigh(self._plain[inner] / np.outer(sds, sds))
        whitening = vectors[:, values > 1e-10] / np.outer(sds, values[values > 1e-10] ** 0.5)
        times = np.linalg.eigvalsh(whitening.T @ self._tapered[inner] @ whitening)
        return self.n / math.exp(np.log(np.maximum(times, (self.n + 1) ** -0.5)).mean())
