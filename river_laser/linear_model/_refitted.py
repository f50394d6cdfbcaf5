"""The base of the regressors that learn in blocks, and fit their pending rows only when asked."""

from __future__ import annotations

import abc
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from river_laser._common.input import Floats
from river_laser._core.common.reals import as_weight
from river_laser._core.common.rows import Rows
from river_laser.linear_model._sandwich import Sandwich
from river_laser.linear_model.base import Line, LinearRegressor, sandwich_caveat
from river_laser.linear_model.summary import Coefficient, student_coefficients


class View(Protocol):
    """A cache of the fit with the pending rows in it."""

    def line(self, pending: Rows) -> Line: ...

    def error_bars(self, pending: Rows, contrasts: Floats) -> tuple[Floats, Floats]: ...

    def effective_n(self) -> float:
        """The effective number of rows behind the latest `error_bars`."""

    def sandwich(self) -> Sandwich | None:
        """The sandwich estimator behind the latest `error_bars`."""


class RefittedRegressor(LinearRegressor):
    """A subclass's `_learn_block` sets `_view` to `None`."""

    def __init__(self, block: int, half_life: float) -> None:
        super().__init__(block, half_life)
        self._view: View | None = None

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_view": None}

    @abc.abstractmethod
    def _new_view(self) -> View: ...

    def learn_one(self, x: Mapping[Any, Any], y: float, w: float = 1.0) -> None:
        """Learn one row, of weight `w`."""
        self._add_row(x, y, as_weight(w))

    def _borrow_view(self) -> View:
        """Take the view out of the model, so that no other thread works on it at the same time."""
        return self.__dict__.pop("_view", None) or self._new_view()

    def _line(self) -> Line:
        view = self._borrow_view()
        line = view.line(self._pending)
        self._view = view
        return line

    def _infer(self, estimates: Floats, contrasts: Floats, level: float) -> list[Coefficient]:
        view = self._borrow_view()
        errors, dofs = view.error_bars(self._pending, contrasts)
        times = self._moments_now().slow_times(view.effective_n(), contrasts)
        sandwich, self._view = view.sandwich(), view
        if sandwich is not None and times.any():
            # The paper's fit may not know the newest features, whose errors are infinite anyway.
            known = contrasts[:, : len(sandwich.curvature)]
            errors = np.maximum(errors, sandwich.slow_errors(known, times))
        return student_coefficients(estimates, errors, dofs, level)

    def _information(self) -> float:
        """The information in a row, relative to least squares."""
        return 1.0

    def _own_caveat(self, effective_n: float, size: int) -> str | None:
        return None

    @property
    def caveat(self) -> str | None:
        """Why the intervals cannot be trusted, in plain words, or `None` if they can."""
        view, size = self._borrow_view(), 1 + len(self._pending.columns)
        errors, dofs = view.error_bars(self._pending, np.eye(size))
        effective_n, sandwich, self._view = view.effective_n(), view.sandwich(), view
        found = sandwich_caveat(self.n, effective_n, errors, dofs)
        if found or (found := self._own_caveat(effective_n, size)) or sandwich is None:
            return found
        return self._support_caveat(effective_n * self._information(), sandwich.residual_time())
