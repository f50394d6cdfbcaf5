"""The least-squares fit with its pending rows in it, worked out only when it is asked for."""

from __future__ import annotations

import numpy as np

from river_laser._common.blocks import power_of_two_within
from river_laser._common.input import Floats
from river_laser._core.common.rows import Rows
from river_laser._core.regress.recursive import Recursion
from river_laser.linear_model._least_squares_fit import LeastSquaresFit
from river_laser.linear_model._sandwich import Sandwich
from river_laser.linear_model.base import Line, named

# The pending rows are cut into cells of at most this many, too few to accumulate rounding error.
_CELL = 128


class LeastSquaresView:
    """A cache, whose results depend on the rows alone and never on when it was last read.

    The fit is solved at the start of each cell, and then updated recursively row by row. If the
    recursion refuses a row, the fit is solved in full for the rest of that cell.
    """

    def __init__(self, past: LeastSquaresFit) -> None:
        self.past = past
        self.recursion: Recursion | None = None
        self.shear = past.shear
        self.cell = self.key = (-1, -1)
        self.cached = Line(0.0, {}, {})
        self.scored: tuple[int, LeastSquaresFit] | None = None

    def _after(self, rows: Floats, scored: bool) -> LeastSquaresFit:
        with np.errstate(over="ignore", invalid="ignore"):
            return self.past.after(rows, scored) if len(rows) else self.past

    def error_bars(self, pending: Rows, contrasts: Floats) -> tuple[Floats, Floats]:
        if self.scored is None or self.scored[0] != pending.count:
            self.scored = pending.count, self._after(pending.view(), True)
        return self.scored[1].error_bars(contrasts)

    def effective_n(self) -> float:
        return self.scored[1].effective_n if self.scored else 0.0

    def sandwich(self) -> Sandwich | None:
        return self.scored[1].sandwich() if self.scored else None

    def line(self, pending: Rows) -> Line:
        count, width = key = pending.count, len(pending.columns)
        if key == self.key:
            return self.cached
        rows, done = pending.view(), self.key[0]
        # A young fit's cells are short, since its rows often bring new directions.
        start = count - count % min(power_of_two_within((self.past.n + count) // 2), _CELL)
        if (start, width) != self.cell:
            self.cell, done = (start, width), start
            fit = self._after(rows[:start], False)
            self.recursion, self.shear = _recursion(fit, width), fit.shear
        if self.recursion is not None and (line := self._advanced(self.recursion, pending, done)):
            self.cached = line
        else:
            self.recursion, self.cached = None, self._solved(rows, pending)
        self.key = key
        return self.cached

    def _advanced(self, recursion: Recursion, pending: Rows, done: int) -> Line | None:
        rows, names, shear = pending.view(), pending.columns, self.shear
        if not len(shear.columns):
            return Line(*recursion.line(names)) if recursion.advance(rows, done) else None
        rows = rows[done:].copy()
        rows[:, 2:] = shear.applied(rows[:, 2:])
        if not recursion.advance(rows, 0):
            return None
        intercept, *parts = recursion.line(names)
        weights, means = (np.array(list(part.values())) for part in parts)
        weights, means = shear.raw_weights(weights), shear.raw_means(means)
        return Line(intercept, named(names, weights.tolist()), named(names, means.tolist()))

    def _solved(self, rows: Floats, pending: Rows) -> Line:
        fit, names = self._after(rows, False), pending.columns
        with np.errstate(over="ignore", invalid="ignore"):
            intercept, *weights = fit.coefficients().tolist()
            means = fit.shear.raw_means(fit.design.means()).tolist()
        return Line(intercept, named(names, weights), named(names, means))


def _recursion(fit: LeastSquaresFit, width: int) -> Recursion | None:
    design = fit.design
    if not fit.n or len(design.centres) != width or not np.isfinite(design.gram).all():
        return None
    basis = design.basis
    inverse = np.linalg.pinv(basis.T @ design.gram @ basis, hermitian=True)
    # A feature that has never varied has no scale, and any move of it is a new direction.
    scales = np.where(design.reaches > 0, design.reaches, 1e-100)
    outside = np.eye(width + 1) - design.gram @ basis @ inverse @ basis.T
    with np.errstate(over="ignore", invalid="ignore"):
        vectors = [np.r_[0, design.centres], np.r_[1, scales], fit.fit * fit.unit, design.gram[0]]
    return Recursion(
        np.array(vectors),
        basis.T.copy(),
        inverse,
        outside if design.rank <= width else outside[:0],
        fit.origin,
        fit.weight_unit,
        0.5 ** (1 / fit.half_life),
    )
