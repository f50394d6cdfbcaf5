"""A regression for each step ahead, on the values and on their logarithms, and the bands."""

from __future__ import annotations

import math

import numpy as np

from river_laser._common.input import Floats
from river_laser._common.lazy import special
from river_laser._state.tags import Tagged

# The regressions remember about this many rows, or this many of the longest season,
_MEMORY, _MEMORY_SEASONS = 1000, 6
# and the sizes of the errors this many times fewer.
_ERROR_PARTS = 4
# Each weight is held back as by this many rows, and this many more for each step ahead, since
# errors far ahead overlap.
_RIDGE, _RIDGE_A_STEP = 2.0, 0.1
# The most that an error counts, in mean errors: in a fit, and in a size.
_HUBER, _WILD = 1.5, 10
# The models are mixed by their mean errors to minus this power.
_SHARPNESS = 6
# The bands' quantiles come from this many errors, of which each row gives at most this many.
_POOL, _POOLED_A_ROW = 4096, 6
# The step of the log widening at each row, and the rates of volatility and of a phase's size.
_STEP, _VOLATILITY_RATE, _PHASE_RATE = 0.02, 0.04, 0.1


class Horizons(Tagged):
    """Arrays have an axis for the series (values, logarithms), then for the steps ahead.

    `past` has the weights, mixes and band reaches after each recent block, newest first, so that a
    forecast is judged as it was issued.
    """

    def __init__(self, horizon: int, period: int, longest: int, level: float) -> None:
        self.horizon, self.period, self.level = horizon, period, level
        self.memory = max(_MEMORY, _MEMORY_SEASONS * longest)
        self.gram: Floats | None = None
        self.weight, self.count = np.zeros((2, horizon)), np.zeros(horizon)
        # Of the two regressions, the naive forecast and their mix, and of the logarithms.
        self.errors = np.zeros((5, horizon))
        self.phases = np.ones(period)
        self.pool = np.zeros(0)
        self.volatility, self.widening = 1.0, 0.0
        self.past: list[tuple[Floats, Floats, Floats]] = []

    def _models(self, naive: Floats, terms: Floats, weights: Floats, unit: float) -> Floats:
        fitted = naive + (terms * weights).sum(axis=-1)
        # The exponential of a far extrapolation would swamp the others.
        logs = naive[1] + np.clip(fitted[1] - naive[1], -3, 3)
        from_logs = np.exp(np.minimum(logs, 600)) / unit
        return np.array([fitted[0], np.where(logs == logs, from_logs, fitted[0]), naive[0]])

    def forecast(self, naive: Floats, terms: Floats, phases: np.ndarray, unit: float) -> Floats:
        """The lower edges, the points and the upper edges, for the first steps."""
        weights, mix, reaches = (part[:, : len(phases)] for part in self.past[0])
        points = (mix * self._models(naive, terms, weights, unit)).sum(axis=0)
        below, above = reaches[1:] * reaches[0] * self.phases[phases]
        return np.array([points + below, points, points + above])

    def learn(
        self,
        y: Floats,
        raw: Floats,
        naive: Floats,
        terms: Floats,
        ages: np.ndarray,
        phases: np.ndarray,
        unit: float,
    ) -> None:
        """Learn a block of targets, each from every origin. `ages` says which `past` each had."""
        counted = ~np.isnan(naive[0] + raw[:, None])
        models = np.array([naive[0]] * 3)
        fitted, points = naive, naive[0]
        if self.past:
            ages, steps = np.minimum(ages, len(self.past) - 1), np.arange(self.horizon)
            weights, mix, reaches = (
                np.moveaxis(np.array(part)[ages, :, steps], 2, 0)
                for part in zip(*self.past, strict=True)
            )
            models = self._models(naive, terms, weights, unit)
            fitted, points = naive + (terms * weights).sum(axis=-1), (mix * models).sum(axis=0)
            self._calibrate(raw[:, None] - points, reaches, phases, counted)
        targets = y[:, :, None]
        errors = np.abs([*(targets[0] - models), targets[0] - points, targets[1] - fitted[1]])
        self._learn_sizes(errors, counted)
        self._fit(targets - naive, terms, errors[[0, 4]], counted)

    def _learn_sizes(self, errors: Floats, counted: np.ndarray) -> None:
        usual = self.errors[:, None]
        errors = np.where(errors == errors, errors, usual)
        errors = np.where(usual > 0, np.minimum(errors, _WILD * usual), errors) * counted
        # The first errors are the largest, and fade faster than a plain mean would let them.
        memory = min(self.memory / _ERROR_PARTS, max(self.count[0] / 2, len(counted)))
        self.count += counted.sum(axis=0)
        total = np.minimum(self.count, memory + counted.sum(axis=0))
        self.errors += (errors.sum(axis=1) - counted.sum(axis=0) * self.errors) / np.maximum(
            total, 1
        )

    def _fit(self, gaps: Floats, terms: Floats, errors: Floats, counted: np.ndarray) -> None:
        reach = _HUBER * self.errors[[0, 4], None]
        sound = counted & (gaps == gaps)
        huber = np.nan_to_num(np.where(errors > reach, reach / errors, 1)) * sound
        rows = np.concatenate([terms, np.nan_to_num(gaps)[..., None]], axis=-1).swapaxes(1, 2)
        fading = math.exp(-len(counted) / self.memory)
        added = (rows * huber.swapaxes(1, 2)[..., None]).swapaxes(2, 3) @ rows
        self.gram = added if self.gram is None else self.gram * fading + added
        self.weight = self.weight * fading + huber.sum(axis=1)
        self._issue(self.gram)

    def _issue(self, gram: Floats) -> None:
        squares = np.diagonal(gram, axis1=2, axis2=3)[..., :-1]
        scales = np.sqrt(np.where(squares > 0, squares, 1))
        ridge = (_RIDGE + _RIDGE_A_STEP * np.arange(self.horizon)) / np.maximum(self.weight, 1)
        system = gram[..., :-1, :-1] / scales[..., None] / scales[..., None, :]
        system = np.nan_to_num(system) + ridge[..., None, None] * np.eye(scales.shape[-1])
        right = np.nan_to_num(gram[..., :-1, -1] / scales)
        weights = np.linalg.solve(system, right[..., None])[..., 0] / scales
        errors = self.errors[:3] + 1e-300
        mix = (errors.min(axis=0) / errors) ** _SHARPNESS
        # A step that has not been reached yet errs as a random walk would from the last that has.
        known = max(int(np.count_nonzero(self.count)), 1)
        sizes = self.errors[3].copy()
        sizes[known:] = sizes[known - 1] * np.sqrt(np.arange(known + 1, self.horizon + 1) / known)
        sizes *= math.sqrt(self.volatility)
        edges = self._quantiles() * math.exp(self.widening)
        reaches = np.array([sizes, *np.outer(edges, np.ones(self.horizon))])
        self.past = [(weights, mix / mix.sum(axis=0), reaches), *self.past[:6]]

    def _quantiles(self) -> Floats:
        """Of the pooled errors, leaning on Student's while they are few."""
        tail, count = (1 - self.level) / 2, float(self.count[0])
        prior = (
            -special.stdtrit(max(count / 2, 2), tail) * math.sqrt(math.pi / 2) * np.array([-1, 1])
        )
        if not len(self.pool):
            return np.asarray(prior)
        places = [int(tail * len(self.pool)), int((1 - tail) * len(self.pool))]
        found = np.partition(self.pool, places)[places]
        share = count * tail / (count * tail + 3)
        edges = share * found + (1 - share) * prior
        return np.array([min(edges[0], 0), max(edges[1], 0)])

    def _calibrate(
        self, errors: Floats, reaches: Floats, phases: np.ndarray, counted: np.ndarray
    ) -> None:
        factors = self.phases[phases, None]
        z = errors / (reaches[0] * factors)
        counted = counted & np.isfinite(z)
        z = np.where(counted, np.clip(z, -1e6, 1e6), 0)
        missed = ((z < reaches[1]) | (z > reaches[2])) - (1 - self.level)
        rows = np.maximum(counted.sum(axis=1), 1)
        # Misses far ahead are reported late, and go on after the band has moved.
        step = _STEP / math.sqrt(1 + self.horizon / 8)
        self.widening += step * float(((missed * counted).sum(axis=1) / rows).sum())
        self.widening = min(max(self.widening, -2), 3)
        sample = z[counted]
        self.pool = np.r_[self.pool, sample[:: max(len(sample) // (_POOLED_A_ROW * len(z)), 1) | 1]]
        self.pool = self.pool[-_POOL:]
        sizes = np.nan_to_num(np.minimum(np.abs(errors) / self.errors[3], _WILD / 2)) * counted
        near = max(self.horizon // 8, 1)
        for row in np.flatnonzero(counted[:, 0]).tolist():
            phase = phases[row]
            size = sizes[row, :near].sum() / counted[row, :near].sum() / self.phases[phase]
            self.volatility += (size - self.volatility) * _VOLATILITY_RATE
            size = sizes[row].sum() / rows[row]
            self.phases[phase] += (size + 0.1 - 1.1 * self.phases[phase]) * _PHASE_RATE
        self.phases /= self.phases.mean()
        self.volatility = max(self.volatility, 1e-3)
