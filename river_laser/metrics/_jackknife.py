"""The error of a function of sums, from the long-run variance of its block jackknife influences."""

from __future__ import annotations

import numpy as np

from river_laser._common.input import Floats
from river_laser._state.tags import Tagged
from river_laser.metrics._block_sums import BlockSums
from river_laser.metrics._formulas import Formula
from river_laser.stats._recent import Readable, Reading, block_ages, faded_reading
from river_laser.stats.base import LongRunEstimator
from river_laser.stats.long_run_var import new_interval_core
from river_laser.stats.recent_long_run_var import is_recent

# A value that rests on fewer rows of some class is too skewed for its interval.
_LEAST_SUPPORT = 20
# So is one whose error comes from fewer blocks than this, such as from one outlier.
_LEAST_BLOCKS = 5
# With more sums than this, and more blocks still, each block's effect is taken to first order.
_WIDE = 64


class Jackknife(Tagged, Readable):
    """Reads a formula's value as a mean, with the methods of a compiled `Moments`."""

    def __init__(self, formula: Formula, variance: LongRunEstimator | None) -> None:
        new_interval_core(variance)
        if getattr(variance, "mean", None) is not None:
            raise ValueError(f"{type(formula.metric).__name__} cannot use a variance with a mean")
        window, half_life = (getattr(variance, name, None) for name in ("window_size", "half_life"))
        self.sums = BlockSums(formula, window and int(window), half_life and float(half_life))
        self.variance = None if is_recent(variance) else variance
        self.n_missing = 0

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"_cache": None}

    @property
    def n(self) -> int:  # type: ignore[override]
        return self.sums.n

    def update(self, missing: None) -> None:
        """Count a skipped row. The others go to `sums`."""
        self.n_missing += 1

    def mean(self) -> float:
        return float(self.sums.formula.value(self.sums.total()[None])[0])

    def support(self) -> float:
        """How many rows there are in the rarest group that the value rests on."""
        return self.sums.formula.support(self.sums.total()) * self.size() if self.n else 0.0

    def lack_of_support(self) -> str | None:
        """Why too few rows lie behind the value or its error, if they do."""
        if self.support() < _LEAST_SUPPORT:
            return f"a class has fewer than {_LEAST_SUPPORT} rows"
        errors = self.errors()
        squares = (errors / (np.abs(errors).max() or 1)) ** 2
        enough = squares.sum() ** 2 >= _LEAST_BLOCKS * squares @ squares
        return None if enough else "it rests on a handful of rows"

    def errors(self) -> Floats:
        """By how much each block raises the value, oldest first."""
        sums, total = self.sums, self.sums.total()
        if sums.formula.width > _WIDE and sums.count > sums.formula.width:
            return sums.times(sums.formula.gradient(total))
        parts = sums.parts()
        values = sums.formula.value(np.concatenate([[total], total - parts]))
        return (values[0] - values[1:]) * (1 - parts[:, 0] / total[0])

    def _read(self) -> Reading:
        sums, core = self.sums, new_interval_core(self.variance)
        if not self.n:
            return Reading(0.0, 0.0, 0, core)
        value, errors = self.mean(), self.errors()
        # Rounding must not pass for variation.
        errors[np.abs(errors) < 1e-15 * abs(value)] = 0
        if sums.half_life:
            ages = block_ages(len(errors), sums.length, sums.filled, self.n)
            found = faded_reading(errors[::-1], ages, sums.half_life)
        else:
            core.update_many(errors)
            found = Reading(0.0, 0.0, min(self.n, sums.window or self.n), core, len(errors))
        found.mean = value
        # Blocks hide the dependence within them, so this understates the effective sample size.
        blocks = found.size / sums.length
        found.spread = found.core.spread() * (found.core.n * blocks) ** 0.5
        return found


class Difference(Jackknife):
    """One jackknife's value minus another's on the same rows, times `factor`."""

    def __init__(self, first: Jackknife, second: Jackknife, factor: float) -> None:
        self.first, self.second, self.factor = first, second, factor
        self.sums, self.variance = first.sums, first.variance
        self.n_missing = 0

    def mean(self) -> float:
        return self.factor * (self.first.mean() - self.second.mean())

    def support(self) -> float:
        return min(self.first.support(), self.second.support())

    def errors(self) -> Floats:
        return self.factor * (self.first.errors() - self.second.errors())
