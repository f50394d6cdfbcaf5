# cython: boundscheck=True, wraparound=True, nonecheck=True, cdivision=False
"""Learns how often a key reports: its calendar, its missing rows, and its longest normal gap."""

import cython
from cython.cimports.libc.math import fabs, llrint
from cython.cimports.river_laser._core.common.dense import kth_largest
from cython.cimports.river_laser._core.common.fields import Fields
from cython.cimports.river_laser._core.common.memory import require
from cython.cimports.river_laser._core.table.cadence import GAPS
from cython.cimports.river_laser._core.table.calendar import (
    FIXED,
    WORKING_DAYS,
    Calendar,
    inferred,
)
from cython.cimports.river_laser._core.table.instants import DAY, FOREVER, SECOND

# The step is estimated from the last GAPS gaps: after each of this many first, then every GAPS.
_EARLY_GAPS = cython.declare(cython.longlong, 12)
# A gap within this share of the median is one step. If fewer than half are, rows are irregular.
_JITTER = cython.declare(cython.double, 0.3)
# The grid moves by this share of each row's lateness, which averages out jitter.
_PULL = cython.declare(cython.double, 0.2)
_ROUND_SECONDS = cython.declare(cython.double[21])
_ROUND_SECONDS[:14] = [1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1200, 1800]
_ROUND_SECONDS[14:] = [3600, 7200, 10_800, 14_400, 21_600, 43_200, 86_400]
# A gap is a silence once it exceeds this many steps, and this many times the longest usual gap.
_SILENT_STEPS = cython.declare(cython.longlong, 10)
_SILENT_TIMES = cython.declare(cython.double, 3)
# A gap within this factor of one of the last few silences is normal, such as a night or a weekend.
_ALIKE, _SILENCES = 1.25, 8


@cython.final
@cython.cclass
class Cadence(Fields):
    """The mean step is `span / steps`, in which jitter cancels. `gaps` is a ring buffer.

    `walls` holds the latest rows' local times, if they are days apart. `n_exact` counts the latest
    gaps that were exactly one step.
    """

    def __init__(self) -> None:
        self.silences, self.walls, self.patience = [], [], FOREVER
        self.calendar = Calendar(FIXED, 0, 0)

    def steps_in(
        self, gap: cython.longlong, previous: cython.longlong, wall: cython.longlong
    ) -> cython.longlong:
        """Learn a positive gap between two wall times, and return how many steps it is."""
        steps: cython.longlong = 1
        self.gaps[self.n & (GAPS - 1)] = gap
        self.n += 1
        self.n_exact = min(self.n_exact + 1, 2 * GAPS + 1) if gap == self.step else 0
        if self.stride():
            # Nothing more is to be learnt from a perfect grid.
            self.span, self.steps, self.grid = self.span + gap, self.steps + 1, 0
            return 1
        if self.regular:
            steps = self.steps_on_grid(gap)
        if gap >= DAY // 2:
            self.walls = [*(self.walls[1 - GAPS :] or [previous]), wall]
        if gap > self.longest:
            self.note_long(gap)
        if self.n <= _EARLY_GAPS or not self.n & (GAPS - 1) or not self.calendar.is_open(wall):
            self.review()
        if self.calendar.unit == WORKING_DAYS:
            return max(self.calendar.number_of(wall) - self.calendar.number_of(previous), 1)
        return steps if self.calendar.unit == FIXED else max(llrint(gap / self.step), 1)

    def stride(self) -> cython.longlong:
        """The step, if it is under half a day and the rows keep to it exactly. Otherwise 0."""
        perfect: cython.bint = self.n_exact > 2 * GAPS and self.step < DAY // 2
        return cython.cast(cython.longlong, self.step) if perfect else 0

    def steps_on_grid(self, gap: cython.longlong) -> cython.longlong:
        """`grid` is where the grid lies, relative to the latest row."""
        ahead: cython.double = gap - self.grid
        steps: cython.longlong = max(llrint(ahead / self.step), 1)
        self.grid = (steps * self.step - ahead) * (1 - _PULL)
        if fabs(self.grid) > self.step / 2:
            self.grid = 0
        elif steps < _SILENT_STEPS:
            self.span += gap
            self.steps += steps
        return steps

    def note_long(self, gap: cython.longlong) -> cython.int:
        alike = [silence for silence in self.silences if 1 / _ALIKE < gap / silence < _ALIKE]
        if gap <= self.patience or alike:
            self.longest = gap
            self.set_patience()
        else:
            self.silences = [*self.silences[1 - _SILENCES :], gap]
        return 0

    def set_patience(self) -> None:
        wait: cython.double = max(_SILENT_STEPS * self.step, _SILENT_TIMES * self.longest)
        if self.n >= _EARLY_GAPS:
            self.patience = llrint(wait) if wait < FOREVER else FOREVER

    def review(self) -> cython.int:
        ordered = cython.declare(cython.double[32])
        require(self.n > 0)
        count: cython.Py_ssize_t = min(self.n, GAPS)
        span: cython.longlong = 0
        singles: cython.longlong = 0
        i: cython.Py_ssize_t
        for i in range(count):
            ordered[i] = self.gaps[i]
        median: cython.double = kth_largest(ordered, count, count // 2)
        for i in range(count):
            if fabs(self.gaps[i] - median) <= _JITTER * median:
                span, singles = span + self.gaps[i], singles + 1
        if self.n <= _EARLY_GAPS or not self.regular or fabs(median / self.step - 1) > _JITTER:
            self.span, self.steps, self.grid = span, singles, 0
        self.regular = 2 * singles >= count >= 3
        mean: cython.double = self.span / self.steps
        nearest: cython.double = 0
        for i in range(21):
            if not i or fabs(_ROUND_SECONDS[i] * SECOND - mean) < fabs(nearest - mean):
                nearest = _ROUND_SECONDS[i] * SECOND
        if mean > DAY:
            nearest = llrint(mean / DAY) * DAY
        step: cython.double = (
            nearest if fabs(mean / nearest - 1) < 0.002 + 0.5 / self.steps else mean
        )
        if step >= DAY // 2 and self.walls:
            self.calendar = inferred(self.walls, step)
        elif step != self.step or self.calendar.unit != FIXED:
            self.calendar = Calendar(FIXED, llrint(step), step)
        self.step = self.calendar.step
        self.set_patience()
        return 0
