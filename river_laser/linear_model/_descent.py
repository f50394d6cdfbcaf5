"""Averaged stochastic gradient descent, for any of its losses."""

from __future__ import annotations

import copy
import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from river_laser import _arguments
from river_laser._core.regress.descent import descend
from river_laser._input import Floats
from river_laser.bandwidth import Blocks
from river_laser.linear_model._design import Design
from river_laser.linear_model._iterates import LaserPath, ScalingPath
from river_laser.linear_model.base import Line, LinearModel
from river_laser.linear_model.summary import Coefficient, unidentified

# How many times over a plain step may overshoot its own row: at first, and once it should have
# shrunk. Smaller overshoots are just cut short.
_EARLY_ROWS, _EARLY_OVERSHOOT, _LATE_OVERSHOOT = 1024, 1e12, 1e3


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
        self._state = np.zeros((3, 1))
        self._iterates = np.zeros((0, 1))
        self._stepped = 0

    def __getstate__(self) -> dict[str, Any]:
        self._step()
        return super().__getstate__() | {"_iterates": self._iterates[: self._stepped].copy()}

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
            self._add_one(x, y, w, self._square_limit(self.n + 1))
        except OverflowError:
            raise self._diverges("this row") from None

    def _add_columns(
        self, names: list[Hashable], columns: list[Floats], wanted: np.ndarray | bool = True
    ) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            squares = columns[1] * sum((column**2 for column in columns[2:]), 1.0)
        useful = (squares > 0) & ~np.isnan(columns[0])
        large = useful & (squares > self._square_limit(self.n + np.cumsum(useful)))
        if large.any():
            raise self._diverges(f"row {large.argmax()} of X")
        super()._add_columns(names, columns, wanted)

    def _step(self) -> None:
        count, width = self._pending.count, 1 + len(self._pending.columns)
        if count == self._stepped:
            return
        length, known = self._iterates.shape
        if length < count or known < width:
            more = (min(2 * count, self._block) - length) * (length < count)
            self._iterates = np.pad(self._iterates, [(0, more), (0, width - known)])
            self._state = np.pad(self._state, [(0, 0), (0, width - known)])
        rows, n = self._pending.view(), self._n_flushed + self._stepped
        descend(rows, self._stepped, count, n, self._settings, self._state, self._iterates)
        self._stepped = count

    def _with_pending(self) -> tuple[Design, LaserPath | ScalingPath, Floats]:
        """The design, the path and its origin, as they would be after the pending rows."""
        self._step()
        design, path, origin = copy.copy(self._design), self._path, self._origin
        if self._stepped:
            rows = design.admit(self._pending.view()[:, 2:])[0]
            design.learn(rows.T @ rows, 1)
        iterates = self._iterates[max(self._settings[2] - self._n_flushed, 0) : self._stepped]
        if len(iterates):
            if len(origin) < iterates.shape[1]:
                padding = 0, iterates.shape[1] - len(origin)
                origin = np.pad(origin, padding) if len(origin) else iterates[0].copy()
            path = path.extended(np.c_[np.ones(len(iterates)), iterates - origin])
        return design, path, origin

    def _learn_block(self) -> None:
        self._design, self._path, self._origin = self._with_pending()
        self._stepped = 0

    def _line(self) -> Line:
        self._step()
        _, (intercept, *weights), (_, *means) = self._state.tolist()
        return self._name(intercept, weights, means)

    def _infer(self, estimate: float, contrast: Floats, level: float) -> Coefficient:
        design, path, _ = self._with_pending()
        # The path must span several of its own correlation times, which are about 1 / step size.
        rate, decay, burn_in, _ = self._settings
        short = self.n - burn_in < max(2 * math.pow(self.n, decay) / rate, 10)
        if short or design.locate(contrast) is None:
            return unidentified(estimate, level)
        return path.infer(estimate, contrast, level)
