"""The stage that aggregates a stream whose values seldom change, to give ordinary noise.

Held readings, rounded values and rare events have innovations that are nearly all zero, so every
change looks like an outlier. A stream of two values is grouped into cycles, each a run of one value
and a run of the other, which are nearly independent. Any other stream is averaged in blocks that
are as long as a typical run.
"""

import cython
from cython.cimports.libc.math import NAN, fabs, isfinite, isnan, log1p, sqrt
from cython.cimports.river_laser._core.drift.records import IN_BLOCKS, IN_CYCLES, SINGLY, Runs
from cython.cimports.river_laser._core.drift.stage import (
    HELD,
    JUMPED,
    PASSED,
    QUEUES,
    REGROUPED,
    Outcome,
    Sample,
    Scope,
    Stage,
)

# The means are over about this many runs.
_MEMORY = cython.declare(cython.double, 128)
# A constant stream may step twice, away and back, before it counts as a stream of held readings.
_LEAST_RUNS = cython.declare(cython.double, 3)
# The shortest mean runs that need grouping: for blocks, for cycles of bursty events, and for cycles
# of isolated events. The detectors handle shorter runs well, and react sooner without it.
_LEAST_BLOCK = cython.declare(cython.double, 3)
_LEAST_BURSTY_RUN = cython.declare(cython.double, 14)
_LEAST_LONE_RUN = cython.declare(cython.double, 20)
# Events are bursty if the shorter of two consecutive runs exceeds 1 by this on average.
_BURSTY = cython.declare(cython.double, 0.5)
# Runs that end at a constant rate have a mean square of twice their squared mean.
_UNEVEN = cython.declare(cython.double, 2.2)
# A stream counts as two-valued until other values, such as sentinels, have made this many runs.
_MOST_OTHERS = cython.declare(cython.double, 3)
# A run of this many times the usual length is passed on without waiting for its cycle to end.
_OVERDUE = cython.declare(cython.double, 4)
# After a constant run this long, regrouping is postponed, because what follows may be a change.
_LEAST_REST = cython.declare(cython.double, 128)
# A block doubles as soon as the runs require it. It shrinks only after this many blocks, by when a
# shift would have been detected.
_SHRINKS_AFTER = cython.declare(cython.double, 32)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _block(runs: cython.pointer[Runs]) -> cython.double:
    """The block length. Rounded values flicker at each boundary, so the mean run is too short."""
    length: cython.double = max(runs.mean_run, runs.mean_square / runs.mean_run / 2)
    return cython.cast(cython.longlong, length + 0.5)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _odds(high: cython.double, low: cython.double) -> cython.double:
    """A statistic that rises with the higher value's share of the cycle.

    The fourth root makes a waiting time nearly Gaussian.
    """
    return -sqrt(sqrt(low / high))


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _measure(runs: cython.pointer[Runs], value: cython.double) -> cython.void:
    run: cython.double = runs.run
    move: cython.double = fabs(value / 4 - runs.last / 4)
    runs.n_runs += 1
    share: cython.double = 1 / min(runs.n_runs, _MEMORY)
    if runs.n_runs == 1:
        runs.pair[0], runs.pair[1] = min(value, runs.last), max(value, runs.last)
        runs.move = move
    runs.n_others += value != runs.pair[0] and value != runs.pair[1]
    # The step is limited to a factor of 2, so that a sentinel value cannot set the scale.
    runs.move *= min(max(move / (runs.move or 1), 0.5), 2.0) ** max(share, 0.125)
    # A new longest run is capped at the previous longest, so that one freeze has little effect.
    run, runs.longest = min(run, runs.longest or 1), max(run, runs.longest)
    share = 1 / min(max(runs.n_runs - 1, 1.0), _MEMORY)
    runs.mean_run += (run - runs.mean_run) * share
    runs.mean_square += (run * run - runs.mean_square) * share
    if runs.n_runs > 1:
        shorter: cython.double = min(run, runs.last_run)
        runs.mean_shorter += (shorter - runs.mean_shorter) / min(runs.n_runs - 1, _MEMORY)
    high: cython.int = runs.last >= runs.pair[1]
    before: cython.double = runs.side_runs[high]
    runs.side_runs[high] = before + (run - before) * max(2 * share, 0.125) if before else run
    runs.ended = _odds(runs.run, runs.last_run) if high and runs.last_run else NAN
    if not isnan(runs.ended):
        runs.cycles[runs.n_cycles & 31] = runs.ended
        runs.n_cycles += 1


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _grouping(runs: cython.pointer[Runs]) -> cython.int:
    """Choose the grouping for a stream that is now ungrouped or in blocks."""
    sticky: cython.bint = runs.mean_shorter - 1 >= _BURSTY
    if runs.n_others < _MOST_OTHERS and (runs.wants_cycles or not runs.grouping):
        rare: cython.bint = runs.mean_run >= _LEAST_LONE_RUN and runs.n_runs >= 2 * _LEAST_RUNS
        bursty: cython.bint = sticky and runs.mean_run >= _LEAST_BURSTY_RUN
        if runs.eager and not (bursty or rare):
            return SINGLY
        if (bursty or runs.eager) and runs.wants_cycles and not runs.n_others:
            return IN_CYCLES
    uneven: cython.bint = runs.mean_square > _UNEVEN * runs.mean_run**2
    needed: cython.bint = runs.eager or (sticky and uneven) or runs.grouping == IN_BLOCKS
    return IN_BLOCKS if needed and _block(runs) >= _LEAST_BLOCK else SINGLY


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _end_run(runs: cython.pointer[Runs], value: cython.double) -> cython.bint:
    """Return whether the grouping has changed."""
    before: cython.int = runs.grouping
    if runs.run:
        runs.since, runs.n_since = runs.since + runs.run, runs.n_since + 1
        unusual: cython.bint = runs.run > runs.longest or runs.n_runs < 2 * _LEAST_RUNS
        if runs.run > _LEAST_REST and unusual and runs.eager and not before:
            runs.rest, runs.since, runs.n_since = runs.run, 1, 1
            runs.rest_sign = 1 if value > runs.last else -1
        runs.rest *= runs.since < runs.rest
        _measure(runs, value)
    runs.last, runs.last_run, runs.run = value, runs.run, 1
    if runs.rest:
        return False
    if before == IN_CYCLES and runs.n_others < _MOST_OTHERS:
        runs.block = runs.side_runs[0] + runs.side_runs[1]
        return False
    if runs.n_runs < _LEAST_RUNS or (before == IN_BLOCKS and _block(runs) < 2 * runs.block):
        return False
    runs.grouping, runs.block, runs.ended = _grouping(runs), _block(runs), NAN
    runs.filled = runs.misfits = runs.start = 0
    runs.n_unsent = min(runs.n_cycles, 32) if runs.grouping == IN_CYCLES else 0
    return runs.grouping != SINGLY or before != SINGLY


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _fill_cycle(
    runs: cython.pointer[Runs], value: cython.p_double, position: cython.p_double
) -> cython.bint:
    """Add a value to the cycle. If the cycle ends, replace the value with its `_odds`."""
    high: cython.int = runs.last >= runs.pair[1]
    now: cython.double = position[0]
    if not runs.start:
        runs.start = now
    runs.filled = runs.filled + 1 if runs.run > 1 else 1
    if not isnan(runs.ended):
        value[0], runs.ended = runs.ended, NAN
    elif runs.filled > _OVERDUE * runs.side_runs[high]:
        value[0], runs.filled = _odds(runs.run if high else 1, 1 if high else runs.run), 0
        runs.start = max(runs.start, now + 1 - runs.run)
    else:
        return False
    position[0], runs.start = runs.start, now
    return True


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _fill_block(
    runs: cython.pointer[Runs], value: cython.p_double, position: cython.p_double
) -> cython.bint:
    if not runs.filled:
        runs.mean, runs.start = value[0], position[0]
    runs.filled += 1
    # Updating by half the difference prevents overflow, and keeps the mean of equal values exact.
    runs.mean += (value[0] / 2 - runs.mean / 2) * (2 / runs.filled)
    if runs.filled < runs.block:
        return False
    value[0], position[0], runs.filled = runs.mean, runs.start, 0
    return True


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _has_rate_risen(runs: cython.pointer[Runs]) -> cython.bint:
    """Whether events since a long pause are too frequent for one constant rate to explain both."""
    if runs.run > 1 or runs.n_others or not (runs.eager and runs.wants_cycles):
        return False
    return (runs.n_since - 1) / 2 * log1p(runs.rest / runs.since) > runs.threshold


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _have_runs_shrunk(runs: cython.pointer[Runs]) -> cython.bint:
    """After a block or a cycle: whether runs have become so short that the grouping has changed."""
    cycles: cython.bint = runs.grouping == IN_CYCLES
    brief: cython.bint = 2 * _block(runs) < runs.block
    if cycles:
        brief = runs.block < _LEAST_BURSTY_RUN
    runs.misfits = runs.misfits + max(runs.block / _block(runs) / 2, 1.0) if brief else 0
    if runs.misfits < _SHRINKS_AFTER:
        return False
    if cycles:
        runs.mean_run = runs.block / 2
    runs.block, runs.misfits = _block(runs), 0
    runs.grouping = IN_BLOCKS if runs.block >= _LEAST_BLOCK and not cycles else SINGLY
    return True


@cython.cclass
class GroupingStage(Stage):
    """Runs are measured on the raw values, since seasonal adjustment makes equal values differ."""

    def take(self, sample: cython.pointer[Sample]) -> Outcome:
        runs: cython.pointer[Runs] = cython.address(self.state)
        if sample.raw == runs.last:
            runs.run += 1
        elif runs.run == 1 and runs.mean_run == 1 and runs.n_runs >= 32 and not runs.rest:
            # Most streams never repeat a value, and need no more than this.
            runs.last = runs.last if isnan(sample.raw) else sample.raw
        elif not isnan(sample.raw) and _end_run(runs, sample.raw):
            return REGROUPED
        if not isfinite(sample.value):
            return PASSED
        if runs.rest and _has_rate_risen(runs):
            sample.shift, sample.change_point = runs.rest_sign, sample.position + 1 - runs.since
            return JUMPED
        if runs.grouping == SINGLY:
            return PASSED
        value: cython.p_double = cython.address(sample.value)
        position: cython.p_double = cython.address(sample.position)
        cycles: cython.bint = runs.grouping == IN_CYCLES
        if not (
            _fill_cycle(runs, value, position) if cycles else _fill_block(runs, value, position)
        ):
            return HELD
        return REGROUPED if _have_runs_shrunk(runs) else PASSED

    def release(self, sample: cython.pointer[Sample]) -> cython.bint:
        """Cycles are scarce, so those from before the grouping began are passed on too."""
        if self.state.n_unsent <= 0:
            return False
        sample.value = self.state.cycles[(self.state.n_cycles - self.state.n_unsent) & 31]
        self.state.n_unsent -= 1
        return True

    def restart(self, scope: Scope) -> None:
        if scope >= QUEUES:
            self.state.filled = 0

    def usual_move(self) -> cython.double:
        """Where values repeat, the size of a change of value; otherwise 0."""
        return self.state.move if self.state.mean_run > 1 else 0
