"""Windows of 16, 24, 32, 48, 64, ... recent values, in O(log n) memory and O(1) amortised time.

Level k holds the latest blocks of 4 * 2**k values. Each block stores the summary of the past that
preceded it, so a change cannot inflate the variance that it is tested against.
"""

from __future__ import annotations

import cython
from cython.cimports.libc.math import fabs, ldexp
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memset
from cython.cimports.river_laser._core.common.memory import resized
from cython.cimports.river_laser._core.drift.baseline import shrink_past
from cython.cimports.river_laser._core.drift.evidence import evidence, multiplicity_penalty
from cython.cimports.river_laser._core.drift.records import Block, Level, Past, Window

_LEVEL_SIZE = cython.declare(cython.Py_ssize_t, cython.sizeof(Level) // 8)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _back(level: cython.pointer[Level], steps: cython.int) -> cython.pointer[Block]:
    """The level's latest block for 1 step, the one before it for 2, and so on."""
    return level.blocks + ((level.count - steps) & 7)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _check(windows: DyadicWindows, height: cython.int, which: cython.int) -> cython.double:
    """The margin of a level's window of four blocks, or of six."""
    level: cython.pointer[Level] = windows.levels + height
    count: cython.int = 4 + 2 * which
    past: cython.pointer[Past] = cython.address(_back(level, count).past)
    window = cython.declare(Window)
    window.length = cython.cast(cython.longlong, 4 * count) << height
    if level.count < count or 2 * past.count < window.length:
        return 0
    i: cython.int
    total: cython.double = 0
    for i in range(1, count + 1):
        total += _back(level, i).mean - past.mean
    window.shift = total * (1.0 / 6 if which else 0.25)
    square: cython.double = window.shift * window.shift
    level.checks[which] += 1
    share: cython.double = 1 / level.checks[which]
    level.mean_squares[which] += (square - level.mean_squares[which]) * share

    # Most windows are too close to the mean even for a warning.
    least: cython.double = past.variance * min(past.correlation_time, window.length)
    if square * window.length <= (2 - windows.log_alpha) * least:
        return 0
    return windows.margin_of(level, which, cython.address(window))


@cython.final
@cython.cclass
class DyadicWindows:
    """A window's margin is its evidence divided by the threshold, with the sign of its shift.

    If `has_margins` is false, every margin is 0.
    """

    def __init__(self, log_alpha: float) -> None:
        self.log_alpha = log_alpha

    def __dealloc__(self) -> None:
        free(self.levels)

    def __sizeof__(self) -> int:
        return type(self).__basicsize__ + 8 * _LEVEL_SIZE * self.height

    def add_level(self) -> cython.int:
        numbers: cython.p_double = cython.cast(cython.p_double, self.levels)
        numbers = resized(numbers, (self.height + 1) * _LEVEL_SIZE)
        self.levels = cython.cast(cython.pointer[Level], numbers)
        memset(self.levels + self.height, 0, cython.sizeof(Level))
        self.height += 1
        return 0

    def add_block(
        self,
        mean: cython.double,
        variance: cython.double,
        position: cython.double,
        past: cython.pointer[cython.const[Past]],
        found: cython.pointer[Past],
    ) -> cython.double:
        """Add a block, and each completed pair to the level above. Return an alarm's margin or 0.

        On an alarm, `found` gets the past of the window that raised it.
        """
        height: cython.int
        which: cython.int
        level: cython.pointer[Level]
        block: cython.pointer[Block]
        margin: cython.double
        gap: cython.double
        for height in range(60):
            if height == self.height:
                self.add_level()
            level = self.levels + height
            if height:
                # The pointer is taken only now, because adding a level moves the others in memory.
                past = cython.address(_back(level - 1, 2).past)
            # Field by field: copying a record just written would stall on its stores.
            block = _back(level, 0)
            block.mean, block.variance, block.position = mean, variance, position
            block.past = past[0]
            level.count += 1
            level.margin = 0
            for which in range(2):
                margin = _check(self, height, 1) if which else _check(self, height, 0)
                _back(level, 1).mean_squares[which] = level.mean_squares[which]
                if fabs(margin) > fabs(level.margin):
                    level.margin = margin
                if fabs(margin) >= 1:
                    found[0] = _back(level, 4 + 2 * which).past
                    return margin
            if level.count & 1:
                break
            block = _back(level, 2)
            gap = (mean - block.mean) / 2
            mean, variance = mean - gap, (variance + block.variance) / 2 + gap * gap
            position = block.position
        return 0

    def margin_of(
        self, level: cython.pointer[Level], which: cython.int, window: cython.pointer[Window]
    ) -> cython.double:
        """The margin of a window that stands out."""
        count: cython.int = 4 + 2 * which
        past: cython.pointer[Past] = cython.address(_back(level, count).past)
        square: cython.double
        i: cython.int
        total: cython.double = 0
        for i in range(1, count + 1):
            square = (_back(level, i).mean - past.mean - window.shift) ** 2
            total += _back(level, i).variance + square
        window.variance, self.has_margins = total / count, True
        window.mean_square = _back(level, count + 1).mean_squares[which]
        margin: cython.double = evidence(past, window)
        margin /= multiplicity_penalty(past, window) - self.log_alpha
        return margin if window.shift > 0 else -margin

    def top_margin(self, direction: cython.int) -> cython.double:
        """The largest current margin in the watched direction."""
        result: cython.double = 0
        margin: cython.double
        height: cython.int
        if not self.has_margins:
            return 0
        has_margins: cython.bint = False
        for height in range(self.height):
            margin = self.levels[height].margin
            has_margins |= margin != 0
            result = max(result, margin * direction if direction else fabs(margin))
        self.has_margins = has_margins
        return result

    def shrink(self, bits: cython.int) -> None:
        height: cython.int
        i: cython.int
        j: cython.int
        level: cython.pointer[Level]
        block: cython.pointer[Block]
        for height in range(self.height):
            level = self.levels + height
            for j in range(2):
                level.mean_squares[j] = ldexp(level.mean_squares[j], -2 * bits)
            for i in range(8):
                block = level.blocks + i
                block.mean = ldexp(block.mean, -bits)
                block.variance = ldexp(block.variance, -2 * bits)
                shrink_past(cython.address(block.past), bits)
                for j in range(2):
                    block.mean_squares[j] = ldexp(block.mean_squares[j], -2 * bits)

    def save(self) -> list:
        return [self.levels[height] for height in range(self.height)]

    def restore(self, levels: list) -> cython.int:
        self.height, self.has_margins = 0, True
        for level in levels:
            self.add_level()
            self.levels[self.height - 1] = level
        return 0
