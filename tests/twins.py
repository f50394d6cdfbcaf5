"""The stages that several estimators share, in plain Python. Each area's twins build on these."""

from typing import NamedTuple

import numpy as np

from river_laser._core.variance.laser import Laser
from river_laser.bandwidth import default_rule


def median_of(values):
    """Of two middle values, the one nearer to zero."""
    ordered = sorted(values)
    return min(ordered[len(values) // 2], ordered[(len(values) - 1) // 2], key=abs)


def spread_of(values, centre):
    """The distance from the centre that a third of the values exceed, raised while they are few."""
    distances = sorted((abs(value - centre) for value in values), reverse=True)
    return distances[len(values) // 3] * (1 + 2 / len(values))


def cut(value, bound):
    return 0.0 if value != value else min(max(value, -bound), bound)


def track(reaches, tails, edges, y, step, least):
    """Move each edge out after a miss and back in otherwise. Returns the misses not due."""
    excess = np.array([y < edges[0], y > edges[1]]) - np.asarray(tails)
    reaches[:] = np.maximum(reaches + step * excess, least)
    return excess.sum()


class Screen:
    """Three wild errors to one side suggest an offset, which is a new level if it lasts."""

    def __init__(self):
        self.run, self.offset, self.errors = 0, 0.0, [0.0] * 3

    def clear(self):
        self.run, self.offset = 0, 0.0

    def judge(self, error, reach, patience):
        if not abs(error) > reach:
            if abs(error - self.offset) < abs(error):
                return "new level"
            self.clear()
            return "tame"
        self.run, self.errors = self.run + 1, [error, *self.errors[:2]]
        if self.offset or (self.run >= 3 and len({e > 0 for e in self.errors}) == 1):
            self.offset = median_of(self.errors)
        return "new level" if self.offset and self.run >= patience else "wild"


class Past(NamedTuple):
    """`time` is the correlation time, and `tails` has the upper and then the lower one."""

    count: int = 0
    mean: float = 0
    noise_count: int = 0
    variance: float = 0
    time: float = 0
    dof: float = 0
    sparsity: float = 0
    tails: tuple = (0, 0)


class Baseline:
    """The stable past. LASER is the compiled one, which `stats/` holds to its definition."""

    def __init__(self, previous=None):
        self.laser, self.past, self.previous = Laser(1, 2, default_rule(2)), Past(), previous
        self.squares, self.cubes, self.due = [0, 0], [0, 0], 0

    def learn(self, values):
        self.laser.update_many(np.array(values, float))
        n, mean = self.laser.n, self.laser.mean()
        for value in values:
            self.squares[int(value < mean)] += (value - mean) ** 2
            self.cubes[int(value < mean)] += abs(value - mean) ** 3
        self.past = Past(n, mean, max(self.past.noise_count, n), *self.past[3:])
        if n >= self.due or not self.past.variance:
            self.review()

    def review(self):
        n, variance, (error, dof) = self.laser.n, self.laser.spread() ** 2, self.laser.error_bar()
        sizes = [c / s if s else 0 for c, s in zip(self.cubes, self.squares, strict=True)]
        self.due, time, sparsity, noise_count, old = n + n // 32, 1, 1, n, self.previous
        if variance:
            time = max(error**2 * n / variance, 1)
            dof = min(dof, 0.3 * n / time)
            sparsity = 1 / (1 + (n / time * variance / max(sizes) ** 2 / 10) ** 2)
        if old and n < min(old.noise_count, 512):
            noise_count, sparsity = old.noise_count, old.sparsity
            variance, time = max(variance, old.variance), max(time, old.time / (1 + 3 * sparsity))
            dof = max(0.3 * n / time, 1)
        tails = tuple(max(size - 1.1 * variance**0.5, 0) for size in sizes)
        time *= 1 + 3 * sparsity
        self.past = Past(n, self.past.mean, noise_count, variance, time, dof, sparsity, tails)
