"""The stage that finds a move far larger than any before it, over up to 64 values.

It needs no model of the noise. A likelihood ratio would mistake such a move for a random walk, and
a test against the whole past misses it if the stream wanders.
"""

import cython
from cython.cimports.libc.math import fabs, isfinite
from cython.cimports.river_laser._core.drift.grouping import GroupingStage
from cython.cimports.river_laser._core.drift.records import N_GAPS, Jumps
from cython.cimports.river_laser._core.drift.stage import JUMPED, PASSED, Outcome, Sample, Stage

# The medians of this many blocks of four values are compared with as many earlier ones,
_WIDTH = cython.declare(cython.int, 3)
# at each of these distances in blocks.
_GAPS = cython.declare(cython.longlong[3], [1, 4, 16])
# The largest past moves, or records, are updated in batches of this many blocks. They lag by one
# batch, so that a ramp does not raise its own threshold.
_BATCH = cython.declare(cython.longlong, 16)
# Early records are too low, so they are inflated, by a factor that is 2 after this many batches.
_YOUNG = cython.declare(cython.double, 12)
# A move across a gap of more than this many rows is not a jump.
_LONG_GAP = cython.declare(cython.double, 32)
# Where values are held or rounded, a jump is more than this many of their usual moves.
_LEAST_MOVES = cython.declare(cython.double, 2.5)
# The jump is dated from the last value that had covered less than this share of it.
_FOOT = cython.declare(cython.double, 0.125)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _span(
    jumps: cython.pointer[Jumps], last: cython.longlong, ends: cython.p_double
) -> cython.void:
    i: cython.int
    ends[0] = ends[1] = jumps.medians[last & 31]
    for i in range(1, _WIDTH):
        median: cython.double = jumps.medians[(last - i) & 31]
        ends[0], ends[1] = min(ends[0], median), max(ends[1], median)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _locate(
    jumps: cython.pointer[Jumps], oldest: cython.longlong, foot: cython.double, sign: cython.double
) -> cython.double:
    first: cython.longlong = jumps.count - 4 * _WIDTH + 2
    while first > oldest and (jumps.values[(first - 1) & 127] - foot) * sign > 0:
        first -= 1
    return jumps.positions[first & 127]


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _find_jump(
    jumps: cython.pointer[Jumps], move: cython.double, change_point: cython.p_double
) -> cython.double:
    """After a block: the size of a jump that ends at it, or 0."""
    now: cython.longlong = jumps.count // 4 - 1
    v: cython.p_double = jumps.values + ((4 * now) & 127)
    new = cython.declare(cython.double[2])
    old = cython.declare(cython.double[2])
    k: cython.int
    jumps.medians[now & 31] = (
        max(min(v[0], v[1]), min(v[2], v[3])) + min(max(v[0], v[1]), max(v[2], v[3]))
    ) / 2
    _span(jumps, now, new)
    for k in range(N_GAPS):
        before: cython.longlong = now - _WIDTH - _GAPS[k]
        if before < 2:
            break
        _span(jumps, before, old)
        apart: cython.double = max(new[0] - old[1], old[0] - new[1])
        # The narrower range estimates the noise, because a few outliers widen only one of the two.
        noise: cython.double = min(new[1] - new[0], old[1] - old[0])
        moved: cython.double = max(apart, 0.0) + noise / 2
        jumps.fresh[k] = max(jumps.fresh[k], moved)
        least: cython.double = max(jumps.factor * jumps.records[k], _LEAST_MOVES * move)
        if apart <= least or jumps.n_batches < 2:
            continue
        least *= 1 + (_YOUNG / jumps.n_batches) ** 2
        if apart > least > 0:
            shift: cython.double = apart if new[0] > old[1] else -apart
            foot: cython.double = (old[1] if shift > 0 else old[0]) + _FOOT * shift
            change_point[0] = _locate(jumps, 4 * before, foot, shift / fabs(shift))
            return shift
    if now % _BATCH == _BATCH - 1:
        jumps.n_batches += 1
        for k in range(N_GAPS):
            # The record for a longer distance is at least that for a shorter one, even before it is
            # used.
            shorter: cython.double = jumps.records[k - 1] if k else 0
            jumps.records[k] = max(jumps.records[k], jumps.waiting[k], shorter)
            jumps.waiting[k], jumps.fresh[k] = jumps.fresh[k], 0
    return 0


@cython.cclass
class JumpStage(Stage):
    """It passes every value on. If it is `silent`, it reports nothing."""

    def __init__(self, grouping: GroupingStage) -> None:
        self.grouping = grouping

    def take(self, sample: cython.pointer[Sample]) -> Outcome:
        jumps: cython.pointer[Jumps] = cython.address(self.state)
        if self.silent or not isfinite(sample.value):
            return PASSED
        if sample.position - jumps.positions[(jumps.count - 1) & 127] > _LONG_GAP:
            jumps.count = 0
        jumps.values[jumps.count & 127] = sample.value / 4
        jumps.positions[jumps.count & 127] = sample.position
        jumps.count += 1
        if jumps.count & 3:
            return PASSED
        move: cython.double = self.grouping.usual_move() * self.headroom
        sample.shift = _find_jump(jumps, move, cython.address(sample.change_point))
        return JUMPED if sample.shift else PASSED

    def cut(self, learn: cython.bint) -> None:
        """Restart after a change, whose size counts towards the records only if `learn` is set."""
        jumps: cython.pointer[Jumps] = cython.address(self.state)
        k: cython.int
        jumps.count = 0
        for k in range(N_GAPS):
            if learn:
                jumps.records[k] = max(jumps.records[k], jumps.waiting[k], jumps.fresh[k])
            jumps.waiting[k] = jumps.fresh[k] = 0
