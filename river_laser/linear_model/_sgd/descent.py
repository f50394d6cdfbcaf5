"""Averaged stochastic gradient descent, for any of its losses."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from river_laser._common import arguments
from river_laser._common.input import Floats
from river_laser._common.lazy import special
from river_laser._core.common.reals import as_weight
from river_laser._core.regress.descent import LOGISTIC_ROWS, descend
from river_laser.bandwidth import Blocks
from river_laser.linear_model._design import Design
from river_laser.linear_model._sgd.iterates import LaserPath, ScalingPath
from river_laser.linear_model.base import Line, LinearModel, named
from river_laser.linear_model.summary import Coefficient, unidentified
from river_laser.stats.long_run_var import new_interval_core

# The factor by which a plain step may overshoot its own row before the row is refused: at first,
# and once the steps should have shrunk. Smaller overshoots are simply truncated.
_EARLY_ROWS, _EARLY_OVERSHOOT, _LATE_OVERSHOOT = 1024, 1e12, 1e3
# Preconditioned steps take features of any scale, short of overflow.
_LARGEST_SQUARE = 1e290
# Intervals need this much summed curvature since the burn-in, and this much more for each weight.
# A row has 1 under the squared loss, and p (1 - p) under the logistic.
_LEAST_CURVATURE, _CURVATURE_A_WEIGHT = 30, 10
# Logits further than this from their average are diverging, as they do on separable classes.
_MOST_WANDER = 2
# Without preconditioning, intervals need the initial error to have shrunk by this many factors of
# e.
_LEAST_RELAXATIONS = 4
# A weight whose feature was active in less than this share of the averaged steps is unreliable.
_LEAST_SHARE = 0.9


class Progress(NamedTuple):
    """Where the descent stands after `stepped` of the pending rows, whose `iterates` are kept."""

    state: Floats
    iterates: Floats
    stepped: int
    curvature: Floats | None = None


class AveragedDescent(LinearModel):
    """Steps are taken on pending rows when needed. The variance learns a block at a time."""

    _logistic: bool
    # For each feature, the rows before it was first nonzero; infinite until then.
    _debuts: tuple[float, ...] = ()

    def __init__(
        self,
        learning_rate: float = 0.5,
        decay: float = 0.505,
        burn_in: int = 500,
        method: str = "random_scaling",
        batch_size: int = 1000,
        precondition: bool = True,
    ) -> None:
        super().__init__(arguments.whole("batch_size", batch_size, 1, 10**7))
        self.learning_rate = learning_rate
        self.decay = decay
        self.burn_in = burn_in
        self.method = method
        self.batch_size = batch_size
        self.precondition = precondition
        self._settings = (
            arguments.real("learning_rate", learning_rate, 0),
            arguments.real("decay", decay, 0.5, 1),
            arguments.whole("burn_in", burn_in, 0),
            self._logistic,
        )
        arguments.choice("method", method, ("random_scaling", "laser"))
        rule = None if precondition else Blocks(decay)
        self._path = LaserPath(rule) if method == "laser" else ScalingPath()
        self._design, self._residuals = Design(), new_interval_core(phi=2)
        self._origin = np.zeros(0)
        curvature = np.zeros((2, 2, 1)) if precondition else None
        self._progress = Progress(np.zeros((3, 1)), np.zeros((0, 1)), 0, curvature)

    def __getstate__(self) -> dict[str, Any]:
        state, iterates, count, curvature = self._step()
        progress = state, iterates[:count].copy(), count, curvature
        return super().__getstate__() | {"_progress": progress}

    def _square_limit(self, n: Any) -> Any:
        """The largest weight times squared length that the n-th row may have."""
        if self.precondition:
            return _LARGEST_SQUARE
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
        state, iterates, stepped, curvature = self._progress
        count, width = self._pending.count, 1 + len(self._pending.columns)
        if count > stepped:
            length, known = iterates.shape
            if length < count or known < width:
                more = (max(min(2 * count, self._block), count) - length) * (length < count)
                iterates = np.pad(iterates, [(0, more), (0, width - known)])
                state = np.pad(state, [(0, 0), (0, width - known)])
            state, rows = state.copy(), self._pending.view()
            if curvature is not None:
                curvature = _widened(curvature, width)
            n = self._n_flushed + stepped
            if len(self._debuts) < width - 1 or math.inf in self._debuts:
                self._note_debuts(rows[stepped:count, 2:], n)
            descend(rows, stepped, count, n, self._settings, state, iterates, curvature)
        self._progress = progress = Progress(state, iterates, count, curvature)
        return progress

    def _note_debuts(self, features: Floats, n: int) -> None:
        found = np.where(features.any(axis=0), n + (features != 0).argmax(axis=0), math.inf)
        pairs = itertools.zip_longest(self._debuts, found.tolist(), fillvalue=math.inf)
        self._debuts = tuple(map(min, pairs))

    def _shares_averaged(self) -> list[float]:
        """A weight is 0 until its feature first comes, and those iterates must not dilute it."""
        burn_in = self._settings[2]
        return [
            (self.n - debut) / (self.n - burn_in) if burn_in < debut < self.n else 1.0
            for debut in self._debuts
        ]

    @property
    def caveat(self) -> str | None:
        """Why the intervals cannot be trusted, in plain words, or `None` if they can."""
        if not self._has_converged():
            return "the descent has not converged"
        for name, share in zip(self._pending.columns, self._shares_averaged(), strict=False):
            if share < _LEAST_SHARE:
                return f"feature {name!r} started late"
        residuals = self._residuals_now()
        time = (
            (residuals.error_bar()[0] / residuals.spread()) ** 2 * residuals.n
            if residuals.spread()
            else 1
        )
        return self._support_caveat(self.n, time)

    def _residuals_now(self) -> Any:
        """The residuals' long-run variance, with the pending rows under the current weights."""
        rows, (intercept, *weights) = self._pending.view(), self._step().state[1].tolist()
        core = copy.copy(self._residuals)
        with np.errstate(all="ignore"):
            fitted = intercept + rows[:, 2 : 2 + len(weights)] @ weights
            residuals = rows[:, 0] - (special.expit(fitted) if self._logistic else fitted)
        core.update_many(np.nan_to_num(residuals))
        return core

    def _with_pending(self) -> tuple[Design, LaserPath | ScalingPath, Floats]:
        """The design, the path and its origin, as they would be after the pending rows."""
        _, iterates, count, _ = self._step()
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
        learnt: dict[str, Any] = dict(
            zip(("_design", "_path", "_origin"), self._with_pending(), strict=True)
        )
        state, iterates, _, curvature = self._step()
        learnt["_residuals"] = self._residuals_now()
        return learnt | {"_progress": Progress(state, iterates[:0].copy(), 0, curvature)}

    def _line(self) -> Line:
        _, (intercept, *weights), (_, *means) = self._step().state.tolist()
        names = self._pending.columns
        if self._debuts and max(self._debuts) > self._settings[2]:
            shares = self._shares_averaged()
            weights = [weight / share for weight, share in zip(weights, shares, strict=True)]
        return Line(intercept, named(names, weights), named(names, means))

    def _infer(self, estimates: Floats, contrasts: Floats, level: float) -> list[Coefficient]:
        if not self._has_converged():
            return [unidentified(estimate, level) for estimate in estimates.tolist()]
        design, path, _ = self._with_pending()
        located, told = design.locate(contrasts)
        if not self.precondition:
            told &= self._relaxations(design, located) >= _LEAST_RELAXATIONS
        elif self._logistic:
            told &= self._wander(design) <= _MOST_WANDER
        rows = zip(path.infer(estimates, contrasts, level), told, strict=True)
        return [row if told else unidentified(row.estimate, level) for row, told in rows]

    def _has_converged(self) -> bool:
        """Whether enough has been averaged for any coefficient to have settled."""
        rate, decay, burn_in, _ = self._settings
        averaged, curvature = self.n - burn_in, self._step().curvature
        if curvature is None:
            return averaged >= max(2 * math.pow(self.n, decay) / rate, 10)
        # Rare or separable classes give little curvature, and so few steps that count.
        counted = curvature[0, 1, 0] / (LOGISTIC_ROWS if self._logistic else 1)
        needed = _LEAST_CURVATURE + _CURVATURE_A_WEIGHT * curvature.shape[2]
        return averaged > 0 and bool(counted * averaged / self.n >= needed)

    def _wander(self, design: Design) -> float:
        """The root mean square by which the latest iterate's logits differ from the average's."""
        gap = np.subtract(*self._step().state[:2])
        gap = np.r_[gap[0] + gap[1:] @ design.centres, gap[1:] * design.scales]
        return math.sqrt(max(gap @ design.gram @ gap / design.weight, 0))

    def _relaxations(self, design: Design, located: Floats) -> Floats:
        """By how many factors of e plain steps have shrunk the start's error in each contrast."""
        rate, decay, _, _ = self._settings
        state = self._step().state
        chance = special.expit(state[1] @ state[2])
        bend = chance * (1 - chance) if self._logistic else 1
        # From the design's coordinates to the features' own, in which the steps are taken.
        to_raw = np.diag(np.r_[1, design.scales])
        to_raw[0, 1:] = design.centres
        inverse = design.basis @ design.basis.T
        once = located @ inverse
        twice = np.linalg.solve(to_raw, once.T).T
        slowness = (twice**2).sum(axis=1) / np.maximum((once * located).sum(axis=1), 1e-300)
        steps = rate * self.n ** (1 - decay) / (1 - decay)
        return steps * bend / np.maximum(slowness, 1e-300)


def _widened(curvature: Floats, width: int) -> Floats:
    """A copy, with room for new features."""
    more = width - curvature.shape[2]
    return np.pad(curvature, [(0, 0), (0, more), (0, more)]) if more else curvature.copy()
