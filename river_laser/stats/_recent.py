"""The cores of the rolling and exponentially weighted estimators. They imitate `Moments`."""

from __future__ import annotations

import dataclasses
import math
from typing import Any, NoReturn

import numpy as np

from river_laser._common.input import Floats
from river_laser._core.variance.moments import Moments
from river_laser._core.variance.recent import HALF_LIVES, FadingBlocks, Ring
from river_laser.stats.long_run_var import new_interval_core

# A rolling estimate restarts each time the window has moved by 1 / this of its length.
ROLLING_PARTS = 1024


@dataclasses.dataclass
class Reading:
    """A mean, as precise as a plain one of `size` values.

    Its error is `factor` times that of the mean in `core`, plus an independent one of size `rest`.
    Unequal weights leave it only `dof_share` of the core's degrees of freedom.
    """

    mean: float
    spread: float
    size: float
    core: Moments
    factor: float = 1.0
    rest: float = 0.0
    dof_share: float = 1.0


class Readable:
    """Gives the readings of a `Moments` from a `Reading`."""

    n: int
    _cache: tuple[int, Reading] | None = None

    def _read(self) -> Reading:
        raise NotImplementedError

    def reading(self) -> Reading:
        """Worked out when it is asked for, and kept until the next value."""
        cache = self._cache
        if not (cache and cache[0] == self.n):
            self._cache = cache = self.n, self._read()
        return cache[1]

    def mean(self) -> float:
        return self.reading().mean

    def spread(self) -> float:
        return self.reading().spread

    def size(self) -> float:
        return self.reading().size

    def _long_run(self, own: float) -> float:
        found = self.reading()
        share = found.size / max(found.core.n, 1)
        return own * found.factor**2 * share + found.size * found.rest * found.rest

    def get(self) -> float:
        return self._long_run(self.reading().core.get())

    def raw(self) -> float:
        return self._long_run(self.reading().core.raw())

    def standard_error(self) -> float:
        found = self.reading()
        return math.hypot(found.core.standard_error() * found.factor, found.rest)

    def effective_size(self) -> float:
        error = self.standard_error()
        return (self.spread() / error) ** 2 if error else self.size()

    def error_bar(self) -> tuple[float, float]:
        found = self.reading()
        error, dof = found.core.error_bar()
        fewer = max((dof + 1) * found.dof_share - 1, 1.0)
        error *= math.sqrt((1 + 1 / fewer) / (1 + 1 / dof))
        return math.hypot(error * found.factor, found.rest), fewer

    def doubts(self) -> tuple[float, bool]:
        core: Any = self.reading().core
        return core.doubts() if hasattr(core, "doubts") else (math.inf, False)

    def merged(self, other: Any) -> NoReturn:
        raise TypeError("estimators of the recent stream cannot be merged: read each on its own")


class Rolling(Readable, Ring):
    """LASER runs from the first multiple of `step` in the window, and catches up when read."""

    def _read(self) -> Reading:
        n, step = self.n, -(-self.window // ROLLING_PARTS)
        size = min(n, self.window)
        start = -((size - n) // step) * step
        # Taken out, so that no other thread feeds the same core.
        cache = self.__dict__.pop("_cache", None)
        resumable = cache and cache[0] - cache[1].core.n == start and cache[0] < n
        core = cache[1].core if resumable else new_interval_core()
        core.update_many(self.between(start + core.n, n))
        found = Reading(core.mean(), core.spread(), size, core)
        if core.n < size:
            gaps = (self.between(n - size, start) - found.mean) / size
            shift, found.factor = float(gaps.sum()), core.n / size
            found.mean += shift
            found.rest = abs(shift) * found.factor
            own = math.hypot(found.spread, shift) * math.sqrt(found.factor)
            found.spread = math.hypot(own, math.hypot(*gaps - shift / size) * math.sqrt(size))
        return found


class Fading(Readable, FadingBlocks):
    """Each reading is worked out from the blocks."""

    def _read(self) -> Reading:
        if not self.n:
            return Reading(0.0, 0.0, 0, new_interval_core())
        means, unit = self.blocks()[::-1], math.ldexp(1, self.exponent)
        ages = block_ages(len(means), self.length, self.filled, self.n)
        weights, squares = (faded_counts(ages, self.half_life / k) for k in (1, 2))
        total = weights.sum()
        gaps = means - means[0]
        shift = weights @ gaps / total
        gaps -= shift
        found = faded_reading(weights * gaps * (unit / total), ages, self.half_life)
        found.mean = float(means[0] + shift) * unit
        found.spread = math.sqrt((squares @ gaps**2 + self.within_blocks()) / squares.sum()) * unit
        return found


def block_ages(count: int, length: int, filled: int, n: int) -> Floats:
    """The ages at which blocks begin, newest first, and at which the oldest ends."""
    ages = np.arange(count + 1.0) * length - (-filled % length)
    ages[0], ages[-1] = 0, n
    return ages


def faded_counts(ages: Floats, half_life: float) -> Floats:
    """The total weight between each two ages, that of age 0 being 1."""
    rate = -math.log(2) / half_life
    counts = np.exp(rate * ages[:-1])
    # Only the blocks at the ends differ in length.
    for part, first in ((counts[:1], 0), (counts[1:-1], 1), (counts[1:][-1:], len(counts) - 1)):
        if len(part):
            part *= math.expm1(rate * (ages[first + 1] - ages[first])) / math.expm1(rate)
    return counts


def faded_reading(errors: Floats, ages: Floats, half_life: float) -> Reading:
    """The error of an exponentially weighted mean, from each block's contribution to it.

    The caller sets the mean and the spread. LASER takes the newest block first, so that its window
    grows where the weight lies.
    """
    count = min(int(ages.searchsorted(HALF_LIVES * half_life)), len(errors))
    core = new_interval_core()
    core.update_many(np.ascontiguousarray(errors[:count]))
    total, squares = (faded_counts(ages[:: len(ages) - 1], half_life / k)[0] for k in (1, 2))
    size = float(total**2 / squares)
    share = min(size / ages[count], 1)
    return Reading(0.0, 0.0, size, core, count, abs(float(errors[count:].sum())), share)
