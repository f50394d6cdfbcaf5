"""The stages that several estimators share, in plain Python. Each area's twins build on these."""

import numpy as np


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
