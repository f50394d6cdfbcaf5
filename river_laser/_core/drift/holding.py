"""Groups the values of a stream that seldom moves, so that a detector sees ordinary noise.

Held readings, rounded ones and rare events have innovations that are nearly all zero, and each move
then looks wild. A stream of two values goes by cycles, a run of each, which are about independent.
Any other goes by the means of blocks as long as a run.
"""

import cython
from cython.cimports.libc.math import NAN, fabs, isnan, log1p, sqrt
from cython.cimports.river_laser._core.drift.records import IN_BLOCKS, IN_CYCLES, SINGLY, Holding

# The means are over about this many runs.
_MEMORY = cython.declare(cython.double, 128)
# A constant may step twice, there and back, before it is taken for a held stream.
_LEAST_RUNS = cython.declare(cython.double, 3)
# With shorter runs than these the detectors cope, and are quicker: for blocks, and for the cycles
# of events that come in bursts or alone.
_LEAST_BLOCK = cython.declare(cython.double, 3)
_LEAST_STICKY_RUN = cython.declare(cython.double, 14)
_LEAST_LONE_RUN = cython.declare(cython.double, 20)
# Events come in bursts if the shorter of two runs passes 1 by this on average, and this in all.
_STICKY = cython.declare(cython.double, 0.5)
_STICKY_VALUES = cython.declare(cython.double, 8)
# Runs that end at a constant rate have a mean square of twice their squared mean.
_UNEVEN = cython.declare(cython.double, 2.2)
# A stream has two values until others, such as sentinels, have made this many runs.
_MOST_OTHERS = cython.declare(cython.double, 3)
# A run this many times the usual one speaks for itself, without waiting for its cycle's end.
_OVERDUE = cython.declare(cython.double, 4)
# The longest run fades by this with each later one.
_FADE = cython.declare(cython.double, 0.995)
# A detector that is not eager minds false alarms more, so a record counts up to this many.
_RECORD_TIMES = cython.declare(cython.double, 8)
# After a rest this long, the grouping waits, since what follows may be a change.
_LEAST_REST = cython.declare(cython.double, 128)
# A block doubles as soon as runs call for that. It shrinks only after so long that it was no shift.
_PATIENCE = cython.declare(cython.double, 32)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _block(holding: cython.pointer[Holding]) -> cython.double:
    """Rounded values flicker at each edge and then rest, so that their mean run is too short."""
    length: cython.double = max(holding.mean_run, holding.mean_square / holding.mean_run / 2)
    return cython.cast(cython.longlong, length + 0.5)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _odds(high: cython.double, low: cython.double) -> cython.double:
    """Rises with the higher value's share. The fourth root of a waiting time is near normal."""
    return -sqrt(sqrt(low / high))


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _measure(holding: cython.pointer[Holding], value: cython.double) -> cython.void:
    run: cython.double = holding.run
    move: cython.double = fabs(value / 4 - holding.last / 4)
    holding.n_runs += 1
    share: cython.double = 1 / min(holding.n_runs, _MEMORY)
    if holding.n_runs == 1:
        holding.pair[0], holding.pair[1] = min(value, holding.last), max(value, holding.last)
        holding.move = move
    holding.n_others += value != holding.pair[0] and value != holding.pair[1]
    # A factor at a time, so that a sentinel sets no size.
    holding.move *= min(max(move / (holding.move or 1), 0.5), 2.0) ** max(share, 0.125)
    # A record counts as the one before it, so that one freeze does not make a stream a held one.
    run, holding.longest = (
        min(run, holding.longest * (1 if holding.eager else _RECORD_TIMES) or 1),
        max(run, holding.longest * _FADE),
    )
    share = 1 / min(max(holding.n_runs - 1, 1.0), _MEMORY)
    holding.mean_run += (run - holding.mean_run) * share
    holding.mean_square += (run * run - holding.mean_square) * share
    if holding.n_runs > 1:
        shorter: cython.double = min(run, holding.last_run)
        holding.mean_shorter += (shorter - holding.mean_shorter) / min(holding.n_runs - 1, _MEMORY)
    high: cython.int = holding.last >= holding.pair[1]
    before: cython.double = holding.side_runs[high]
    holding.side_runs[high] = before + (run - before) * max(2 * share, 0.125) if before else run
    holding.ended = _odds(holding.run, holding.last_run) if high and holding.last_run else NAN
    if not isnan(holding.ended):
        holding.cycles[holding.n_cycles & 31] = holding.ended
        holding.n_cycles += 1


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _grouping(holding: cython.pointer[Holding]) -> cython.int:
    """What the runs call for, in a stream that goes singly or in blocks."""
    extra: cython.double = holding.mean_shorter - 1
    sticky: cython.bint = extra >= _STICKY and extra * holding.n_runs >= _STICKY_VALUES
    if holding.n_others < _MOST_OTHERS and (holding.wants_cycles or not holding.grouping):
        rare: cython.bint = (
            holding.mean_run >= _LEAST_LONE_RUN and holding.n_runs >= 2 * _LEAST_RUNS
        )
        bursty: cython.bint = sticky and holding.mean_run >= _LEAST_STICKY_RUN
        if holding.eager and not (bursty or rare):
            return SINGLY
        if (bursty or holding.eager) and holding.wants_cycles and not holding.n_others:
            return IN_CYCLES
    uneven: cython.bint = holding.mean_square > _UNEVEN * holding.mean_run**2
    needed: cython.bint = holding.eager or (sticky and uneven) or holding.grouping == IN_BLOCKS
    return IN_BLOCKS if needed and _block(holding) >= _LEAST_BLOCK else SINGLY


def end_run(holding: cython.pointer[Holding], value: cython.double) -> cython.bint:
    before: cython.int = holding.grouping
    if holding.run:
        holding.since, holding.n_since = holding.since + holding.run, holding.n_since + 1
        if holding.run > max(holding.longest, _LEAST_REST) and holding.eager and not before:
            holding.rest, holding.since, holding.n_since = holding.run, 1, 1
            holding.rest_sign = 1 if value > holding.last else -1
        holding.rest *= holding.since < holding.rest
        _measure(holding, value)
    holding.last, holding.last_run, holding.run = value, holding.run, 1
    if holding.rest:
        return False
    if before == IN_CYCLES and holding.n_others < _MOST_OTHERS:
        holding.block = holding.side_runs[0] + holding.side_runs[1]
        return False
    if holding.n_runs < _LEAST_RUNS or (
        before == IN_BLOCKS and _block(holding) < 2 * holding.block
    ):
        return False
    holding.grouping, holding.block, holding.ended = _grouping(holding), _block(holding), NAN
    holding.filled = holding.misfits = holding.start = 0
    return holding.grouping != SINGLY or before != SINGLY


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _fill_cycle(
    holding: cython.pointer[Holding], value: cython.p_double, position: cython.p_double
) -> cython.bint:
    """A cycle gives the odds of its higher value."""
    high: cython.int = holding.last >= holding.pair[1]
    now: cython.double = position[0]
    if not holding.start:
        holding.start = now
    holding.filled = holding.filled + 1 if holding.run > 1 else 1
    if not isnan(holding.ended):
        value[0], holding.ended = holding.ended, NAN
    elif holding.filled > _OVERDUE * holding.side_runs[high]:
        value[0], holding.filled = _odds(holding.run if high else 1, 1 if high else holding.run), 0
        holding.start = max(holding.start, now + 1 - holding.run)
    else:
        return False
    position[0], holding.start = holding.start, now
    return True


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _fill_block(
    holding: cython.pointer[Holding], value: cython.p_double, position: cython.p_double
) -> cython.bint:
    if not holding.filled:
        holding.mean, holding.start = value[0], position[0]
    holding.filled += 1
    # By halves and gaps, so that nothing overflows and equal values give exactly their own mean.
    holding.mean += (value[0] / 2 - holding.mean / 2) * (2 / holding.filled)
    if holding.filled < holding.block:
        return False
    value[0], position[0], holding.filled = holding.mean, holding.start, 0
    return True


def fill_group(
    holding: cython.pointer[Holding], value: cython.p_double, position: cython.p_double
) -> cython.bint:
    """Add a value. If that ends a group, replace it and its position with the group's."""
    if holding.grouping == IN_CYCLES:
        return _fill_cycle(holding, value, position)
    return _fill_block(holding, value, position)


def awakening(holding: cython.pointer[Holding]) -> cython.bint:
    """Whether events have come so much faster since a rest that no steady rate explains both."""
    if holding.run > 1 or holding.n_others or not (holding.eager and holding.wants_cycles):
        return False
    return (holding.n_since - 1) / 2 * log1p(holding.rest / holding.since) > holding.threshold


def regroup(holding: cython.pointer[Holding]) -> cython.bint:
    """After a block or a cycle: whether runs have become so short that the grouping has changed."""
    cycles: cython.bint = holding.grouping == IN_CYCLES
    brief: cython.bint = 2 * _block(holding) < holding.block
    if cycles:
        brief = holding.block < _LEAST_STICKY_RUN
    holding.misfits = (
        holding.misfits + max(holding.block / _block(holding) / 2, 1.0) if brief else 0
    )
    if holding.misfits < _PATIENCE:
        return False
    if cycles:
        holding.mean_run = holding.block / 2
    holding.block, holding.misfits = _block(holding), 0
    holding.grouping = IN_BLOCKS if holding.block >= _LEAST_BLOCK and not cycles else SINGLY
    return True
