"""Averaged stochastic gradient descent, for any of its losses."""

from __future__ import annotations

import copy
import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from river_laser import _arguments
from river_laser._core.common.reals import as_weight
from river_laser._core.regress.descent import descend
from river_laser._input import Floats
from river_laser.bandwidth import Blocks
from river_laser.linear_model._design import Design
from river_laser.linear_model._iterates import LaserPath, ScalingPath
from river_laser.linear_model.base import Line, LinearModel, named
from river_laser.linear_model.summary import Coefficient, unidentified

# How many times over a plain step may overshoot its own row: at first, and once it should have
# shrunk. Smaller overshoots are just cut short.
_EARLY_ROWS, _EARLY_OVERSHOOT, _LATE_OVERSHOOT = 1024, 1e12, 1e3


class Progress(NamedTuple):
    """Where the descent stands after `stepped` of the pending rows, whose `iterates` are kept."""

    state: Floats
    iterates: Floats
    stepped: int


class AveragedDescent(LinearModel):
    """Steps are taken on pending rows when needed. The variance learns a block at a time."""

    _logistic: bool

    def __init__(
        self,
        learning_rate: float = 0.5,
        decay: float = 0.505,
        burn_in: int = 500,
        method: str = "random_scaling",
        batch_size: int = 1000,
    ) -> None:
        super().__init__(_arguments.whole("batch_size", batch_size, 1, 10**7))
        self.learning_rate = learning_rate
        self.decay = decay
        self.burn_in = burn_in
        self.method = method
        self.batch_size = batch_size
        self._settings = (
            _arguments.real("learning_rate", learning_rate, 0),
            _arguments.real("decay", decay, 0.5, 1),
            _arguments.whole("burn_in", burn_in, 0),
            self._logistic,
        )
        _arguments.choice("method", method, ("random_scaling", "laser"))
        self._path = LaserPath(Blocks(decay)) if method == "laser" else ScalingPath()
        self._design = Design()
        self._origin = np.zeros(0)
        self._progress = Progress(np.zeros((3, 1)), np.zeros((0, 1)), 0)

    def __getstate__(self) -> dict[str, Any]:
        state, iterates, count = self._step()
        return super().__getstate__() | {"_progress": (state, iterates[:count].copy(), count)}

    def _square_limit(self, n: Any) -> Any:
        """The largest weight times squared length that the n-th row may have."""
        overshoot = _LATE_OVERSHOOT + _EARLY_OVERSHOOT * (n <= _EARLY_ROWS)
        return overshoot * n ** self._settings[1] / self._settings[0]

    def _diverges(self, where: str) -> ValueError:
        return ValueError(
            f"SGD would diverge on {where}: its features are too large for "
            f"learning_rate={self.learning_rate}. Scale them, for instance with "
            "river.preprocessing.StandardScaler, or lower learning_rate"
        )

    def _add_if_safe(self, x: Any, y: Any, w: Any) -> None:
        try:
            self._add_row(x, y, as_weight(w), self._square_limit(self.n + 1))
        except OverflowError:
            raise self._diverges("this row") from None

    def _add_columns(
        self,
        names: list[Hashable],
        columns: list[Floats],
        wanted: np.ndarray | bool = True,
        array: bool = False,
    ) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            squares = columns[1] * sum((column**2 for column in columns[2:]), 1.0)
        useful = (squares > 0) & ~np.isnan(columns[0])
        large = useful & (squares > self._square_limit(self.n + np.cumsum(useful)))
        if large.any():
            raise self._diverges(f"row {large.argmax()} of X")
        super()._add_columns(names, columns, wanted, array)

    def _step(self) -> Progress:
        """Catch up with the pending rows. Threads that do so at once all write the same values."""
        state, iterates, stepped = self._progress
        count, width = self._pending.count, 1 + len(self._pending.columns)
        if count > stepped:
            length, known = iterates.shape
            if length < count or known < width:
                more = (max(min(2 * count, self._block), count) - length) * (length < count)
                iterates = np.pad(iterates, [(0, more), (0, width - known)])
                state = np.pad(state, [(0, 0), (0, width - known)])
            state, rows = state.copy(), self._pending.view()
            descend(
                rows, stepped, count, self._n_flushed + stepped, self._settings, state, iterates
            )
        self._progress = progress = Progress(state, iterates, count)
        return progress

    def _with_pending(self) -> tuple[Design, LaserPath | ScalingPath, Floats]:
        """The design, the path and its origin, as they would be after the pending rows."""
        _, iterates, count = self._step()
        design, path, origin = copy.copy(self._design), self._path, self._origin
        if count:
            rows = design.admit(self._pending.view()[:, 2:])[0]
            design.learn(rows.T @ rows, 1)
        iterates = iterates[max(self._settings[2] - self._n_flushed, 0) : count]
        if len(iterates):
            if len(origin) < iterates.shape[1]:
                padding = 0, iterates.shape[1] - len(origin)
                origin = np.pad(origin, padding) if len(origin) else iterates[0].copy()
            path = path.extended(np.c_[np.ones(len(iterates)), iterates - origin])
        return design, path, origin

    def _learn_block(self) -> dict[str, Any]:
        learnt = dict(zip(("_design", "_path", "_origin"), self._with_pending(), strict=True))
        state, iterates, _ = self._step()
        return learnt | {"_progress": Progress(state, iterates[:0].copy(), 0)}

    def _line(self) -> Line:
        _, (intercept, *weights), (_, *means) = self._step().state.tolist()
        names = self._pending.columns
        return Line(intercept, named(names, weights), named(names, means))

    def _infer(self, estimates: Floats, contrasts: Floats, level: float) -> list[Coefficient]:
        # The path must span several of its own correlation times, which are about 1 / step size.
        rate, decay, burn_in, _ = self._settings
        if self.n - burn_in < max(2 * math.pow(self.n, decay) / rate, 10):
            return [unidentified(estimate, level) for estimate in estimates.tolist()]
        design, path, _ = self._with_pending()
        rows = zip(
            path.infer(estimates, contrasts, level), design.locate(contrasts)[1], strict=True
        )
        return [row if told else unidentified(row.estimate, level) for row, told in rows]
