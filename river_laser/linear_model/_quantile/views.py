"""A quantile regression's fit with its pending rows in it, worked out only when it is asked for.

A view is a cache. Its results depend on the rows alone, never on when it was last read.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping

import numpy as np

from river_laser._common.blocks import power_of_two_within
from river_laser._common.input import Floats
from river_laser._core.common.rows import Rows
from river_laser._core.regress.simplex import Simplex
from river_laser.linear_model._quantile.coreset import Coreset, tie_breaks
from river_laser.linear_model._quantile.coreset_errors import CoresetErrors
from river_laser.linear_model._quantile.paper_fit import QuantileFit
from river_laser.linear_model._sandwich import Sandwich, no_error_bars
from river_laser.linear_model.base import Line, named

# Up to these sizes, each method refits at every row.
_EAGER_ROWS, _EAGER_FEATURES = 512, {"paper": 32, "coreset": 16}
# Beyond them, it refits each time the sample has grown by 1 / this.
_LAG_PARTS = {"paper": 64, "coreset": 32}
# The coreset also refits once the deferred rows would move the fit by this many standard errors.
_MOST_MOVE = 0.35
# A refit costs the cube of the number of coefficients. So each doubling of this many coefficients
# halves the rate of refits, tolerates a larger move, and enlarges the groups in which rows are
# taken.
_NARROW, _GROUP = 32, 4
# The solver's coordinates are chosen again each time the rows have grown by 1 / this.
_FRAME_PARTS = 4


def _step(sample: float, parts: int, half_life: float) -> int:
    return max(int(min(sample, 4 * half_life)) // parts, 1)


def _last_new_category(rows: Floats) -> int:
    """The number of rows up to the last that has a new category.

    Each such row needs a new solver.
    """
    if len(rows) < 2 or rows.shape[1] <= 2 + _EAGER_FEATURES["coreset"]:
        return 0
    return int((rows[:, 2:] != 0).argmax(axis=0).max()) + 1


class PaperView:
    def __init__(self, past: QuantileFit) -> None:
        self.past = self.fit = past
        self.key = (-1, -1)
        self.cached = Line(0.0, {}, {})

    def line(self, pending: Rows) -> Line:
        count, past = pending.count, self.past
        if past.n or count > _EAGER_ROWS or len(pending.columns) > _EAGER_FEATURES["paper"]:
            count -= count % _step(
                past.n or power_of_two_within(count), _LAG_PARTS["paper"], past.half_life
            )
        if self.key != (count, len(pending.columns)):
            fit = past
            if count:
                fit = past.copy()
                fit.learn(pending.view()[:count], whole=False)
            intercept, *weights = fit.coefficients().tolist()
            means = named(pending.columns, fit.design.means().tolist())
            self.fit, self.cached = fit, Line(intercept, named(pending.columns, weights), means)
            self.key = count, len(pending.columns)
        return self.cached

    def error_bars(self, pending: Rows, contrasts: Floats) -> tuple[Floats, Floats]:
        self.line(pending)
        known = len(self.fit.fit)
        errors, dofs = self.fit.error_bars(contrasts[:, :known])
        return np.where(contrasts[:, known:].any(axis=1), math.inf, errors), dofs

    def effective_n(self) -> float:
        return self.fit.effective_n if self.fit.n else 0.0

    def sandwich(self) -> Sandwich | None:
        return self.fit.sandwich()


class _Means(Mapping[Hashable, float]):
    """The features' means, which only a missing value needs."""

    def __init__(self, past: Coreset, pending: Rows) -> None:
        self._past, self._pending = past, pending
        self._cached: tuple[int, dict[Hashable, float]] = (-1, {})

    def __getitem__(self, name: Hashable) -> float:
        if self._cached[0] != self._pending.count:
            totals = self._past.totals_with(self._pending.view())
            means = named(self._pending.columns, (totals[1:] / (totals[0] or 1)).tolist())
            self._cached = self._pending.count, means
        return self._cached[1][name]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._pending.columns)

    def __len__(self) -> int:
        return len(self._pending.columns)


class CoresetView:
    """The exact optimum of the coreset and the pending rows, except a few that barely matter.

    The pending rows are cut into frames, each with its own solver, and frames into cells. The fit
    is exact at the start of a cell, and again at each row that cannot be deferred.
    """

    def __init__(self, past: Coreset, pending: Rows) -> None:
        self.past = past
        self.breaks = np.zeros(0)
        self.solver: Simplex | None = None
        self.count = self.frame = self.start = self.cell = -1
        self.n_equal = 0
        self.coefficients: list[float] = []
        self.cached = Line(0.0, {}, _Means(past, pending))
        self.errors: tuple[tuple[int, int], CoresetErrors] | None = None

    def line(self, pending: Rows) -> Line:
        if len(self.breaks) != 1 + len(pending.columns):
            self.breaks, self.count, self.frame = tie_breaks(pending.columns), -1, -1
            self.start = -1
        if pending.count != self.count and self.past.n + pending.count:
            fresh = pending.view()
            coefficients = self._level(fresh) or self._solved(fresh).coefficients()
            if coefficients is not self.coefficients:
                weights = dict(zip(pending.columns, coefficients[1:], strict=True))
                self.cached = Line(coefficients[0], weights, self.cached.means)
            self.coefficients, self.count = coefficients, pending.count
        return self.cached

    def _level(self, fresh: Floats) -> list[float] | None:
        """The fit while all targets are equal. Every row then ties, which slows the solver."""
        if self.n_equal < 0:
            return None
        targets = fresh[max(self.n_equal - 1, 0) :, 0]
        if not self.n_equal:
            targets = np.r_[self.past.kept(len(self.breaks))[:, 0], targets]
        level, *others = targets.tolist()
        if any(target != level for target in others):
            self.n_equal = -1
            return None
        self.n_equal, flat = len(fresh), [level] + [0.0] * (len(self.breaks) - 1)
        return self.coefficients if flat == self.coefficients and self.count >= 0 else flat

    def _solved(self, fresh: Floats) -> Simplex:
        past, solver, width = self.past, self.solver, len(self.breaks) // _NARROW
        if (coarseness := power_of_two_within(width)) > 1:
            group = min(_GROUP * coarseness, power_of_two_within(len(fresh) // 2))
            fresh = fresh[: len(fresh) - len(fresh) % group]
        count = len(fresh)
        sample = int(min(past.n + count, 4 * past.half_life))
        frame_step = power_of_two_within(min(len(past.repeats) + count, sample) // _FRAME_PARTS)
        step = min(power_of_two_within(sample * coarseness // _LAG_PARTS["coreset"]), frame_step)
        if past.n + count <= _EAGER_ROWS and len(self.breaks) <= 1 + _EAGER_FEATURES["coreset"]:
            step = 1
        frame, cell = count - count % frame_step, count - count % step
        if solver is None or (frame, cell) != (self.frame, self.cell):
            start = max(frame, _last_new_category(fresh[:cell]))
            if solver is None or start != self.start or solver.programme.n_fresh > cell:
                solver = self._new_solver(fresh[:start], solver)
            self.start = start
            solver = self._exact(solver, fresh[:cell])
        if count > cell:
            n = int(min(past.n + cell, 4 * past.half_life))
            tolerance = _MOST_MOVE**2 * math.sqrt(coarseness)
            while (waiting := solver.defer(fresh, n, tolerance)) < count:
                solver = self._exact(solver, fresh[: waiting + 1])
        solver.rest()
        self.solver, self.frame, self.cell = solver, frame, cell
        return solver

    def _new_solver(self, fresh: Floats, earlier: Simplex | None) -> Simplex:
        solver = self.past.solver(fresh, self.breaks, earlier.basis_rows() if earlier else None)
        solver.programme.measure()
        return solver

    def _exact(self, solver: Simplex, fresh: Floats) -> Simplex:
        while (taken := solver.advance(fresh)) < len(fresh):
            solver = self._new_solver(fresh[: taken + 1], solver)
        return solver

    def error_bars(self, pending: Rows, contrasts: Floats) -> tuple[Floats, Floats]:
        if not self.past.n + pending.count:
            return no_error_bars(len(contrasts))
        key = pending.count, len(pending.columns)
        if self.errors is None or self.errors[0] != key:
            breaks = tie_breaks(pending.columns)
            self.line(pending)
            start = self.solver.basis_rows() if self.solver else None
            self.errors = key, CoresetErrors(self.past, pending.view(), breaks, start)
        return self.errors[1].error_bars(pending.view(), contrasts)

    def effective_n(self) -> float:
        return float(self.errors[1].effective_n) if self.errors else 0.0

    def sandwich(self) -> Sandwich | None:
        return self.errors[1].sandwich if self.errors else None
