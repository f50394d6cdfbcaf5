"""Finds a move far larger than any that the stream has made lately, over up to 64 values.

It needs no model of the noise. A likelihood takes such a move for a random walk, and a test against
the whole past is blind to it if the stream wanders.
"""

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.river_laser._core.drift.records import N_GAPS, Jumps

# The latest blocks' medians are set against three earlier ones, this many blocks before.
_GAPS = cython.declare(cython.longlong[3], [1, 4, 16])
# Records are learnt in batches of this many blocks, one batch late, so as not to chase a ramp.
_BATCH = cython.declare(cython.longlong, 16)
# A young record is low, so it counts double after this many batches.
_YOUNG = cython.declare(cython.double, 12)
# The new level's medians must lie within this share of the move: a burst's top is not flat.
_FLAT = cython.declare(cython.double, 0.25)
# The move began after the last value within this share of it.
_FOOT = cython.declare(cython.double, 0.125)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _span(
    jumps: cython.pointer[Jumps], last: cython.longlong, count: cython.int, ends: cython.p_double
) -> cython.void:
    i: cython.int
    ends[0] = ends[1] = jumps.medians[last & 31]
    for i in range(1, count):
        median: cython.double = jumps.medians[(last - i) & 31]
        ends[0], ends[1] = min(ends[0], median), max(ends[1], median)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _locate(
    jumps: cython.pointer[Jumps], oldest: cython.longlong, foot: cython.double, sign: cython.double
) -> cython.double:
    first: cython.longlong = jumps.count - 4 * jumps.width + 2
    while first > oldest and (jumps.values[(first - 1) & 127] - foot) * sign > 0:
        first -= 1
    return jumps.positions[first & 127]


def find_jump(
    jumps: cython.pointer[Jumps], move: cython.double, change_point: cython.p_double
) -> cython.double:
    """After a block: the size of a jump that ends at it, or 0. It must be well over one `move`."""
    now: cython.longlong = jumps.count // 4 - 1
    v: cython.p_double = jumps.values + ((4 * now) & 127)
    new = cython.declare(cython.double[2])
    latest = cython.declare(cython.double[2])
    old = cython.declare(cython.double[2])
    k: cython.int
    jumps.medians[now & 31] = (
        max(min(v[0], v[1]), min(v[2], v[3])) + min(max(v[0], v[1]), max(v[2], v[3]))
    ) / 2
    _span(jumps, now, jumps.width, new)
    _span(jumps, now, 3, latest)
    for k in range(N_GAPS):
        before: cython.longlong = now - jumps.width - _GAPS[k]
        if before < 2:
            break
        _span(jumps, before, 3, old)
        apart: cython.double = max(new[0] - old[1], old[0] - new[1])
        # The narrower span stands for the noise: a few wild values widen only one.
        noise: cython.double = min(latest[1] - latest[0], old[1] - old[0])
        moved: cython.double = max(latest[0] - old[1], old[0] - latest[1], 0.0) + noise / 2
        jumps.fresh[k] = max(jumps.fresh[k], moved)
        least: cython.double = jumps.factor * max(jumps.records[k], move)
        if apart <= least or jumps.n_batches < 2:
            continue
        least *= 1 + (_YOUNG / jumps.n_batches) ** 2
        if apart > least > 0 and new[1] - new[0] <= _FLAT * apart:
            shift: cython.double = apart if new[0] > old[1] else -apart
            foot: cython.double = (old[1] if shift > 0 else old[0]) + _FOOT * shift
            change_point[0] = _locate(jumps, 4 * before, foot, shift / fabs(shift))
            return shift
    if now % _BATCH == _BATCH - 1:
        jumps.n_batches += 1
        for k in range(N_GAPS):
            # A longer gap allows at least the moves of a shorter one, even before it is tried.
            shorter: cython.double = jumps.records[k - 1] if k else 0
            jumps.records[k] = max(jumps.records[k] * jumps.fade, jumps.waiting[k], shorter)
            jumps.waiting[k], jumps.fresh[k] = jumps.fresh[k], 0
    return 0


def cut_jumps(jumps: cython.pointer[Jumps], learn: cython.bint) -> None:
    """After a change. Its own size counts towards the records only if asked to `learn` it."""
    k: cython.int
    jumps.count = 0
    for k in range(N_GAPS):
        if learn:
            jumps.records[k] = max(jumps.records[k], jumps.waiting[k], jumps.fresh[k])
        jumps.waiting[k] = jumps.fresh[k] = 0
