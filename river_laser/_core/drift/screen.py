"""The stage that keeps outliers, such as sentinels, from the test, but lets a jump through.

A value far outside the recent range is held back. If the stream soon returns, the held values are
replaced by a single value at the edge of the range. If enough consecutive values are that far out,
they are all passed on unchanged. The screen in `_core/stages` does not fit here, because it needs a
model's forecast and holds no values back.
"""

import cython
from cython.cimports.libc.math import INFINITY, fabs, isfinite, log
from cython.cimports.libc.string import memmove
from cython.cimports.river_laser._core.drift.records import QUEUE_SIZE, Queue
from cython.cimports.river_laser._core.drift.stage import (
    HELD,
    JUMPED,
    LEVEL,
    PASSED,
    SHAPE,
    WIDENED,
    Outcome,
    Sample,
    Scope,
    Stage,
)
from cython.cimports.river_laser._core.stages.opening import OPENING, median_of, spread_of

# The range is that of the last one or two generations of this many values.
_GENERATION = cython.declare(cython.longlong, 256)
# Among the first values, those this many robust spreads from the median are dropped.
_OPENING_REACH = cython.declare(cython.double, 12)
# Later, an outlier lies this many whole ranges outside the range: about 12 standard deviations.
_REACH = cython.declare(cython.double, 1.5)
# A range of fewer values says too little.
_LEAST_SEEN = cython.declare(cython.longlong, 10)
# This many consecutive outliers are a jump.
_JUMP = cython.declare(cython.int, 8)
# After this many runs of outliers in a new or constant stream, such values count as normal. Later
# the rule is fixed, because changing it would look like a shift.
_MOST_OUTLIER_RUNS = cython.declare(cython.int, 4)
# The test for more frequent outliers looks for a rise in their rate by this factor.
_RATE_TIMES = cython.declare(cython.double, 8)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _make_ready(queue: cython.pointer[Queue]) -> cython.void:
    while queue.ready < queue.count:
        value: cython.double = queue.values[queue.ready]
        queue.ready, queue.seen = queue.ready + 1, queue.seen + 1
        if queue.seen % _GENERATION == 0:
            queue.lows[1], queue.highs[1] = queue.lows[0], queue.highs[0]
            queue.lows[0] = queue.highs[0] = value
        queue.lows[0], queue.highs[0] = min(queue.lows[0], value), max(queue.highs[0], value)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _screen_opening(queue: cython.pointer[Queue]) -> cython.void:
    centre: cython.double = median_of(queue.values, min(queue.count, OPENING))
    spread: cython.double = spread_of(queue.values, min(queue.count, OPENING), centre)
    reach: cython.double = _OPENING_REACH * spread or INFINITY
    kept: cython.int = 0
    i: cython.int
    # Outliers at the end may be the start of a jump, so they are held back.
    end: cython.int = queue.count
    while fabs(queue.values[end - 1] - centre) > reach and end > 1:
        end -= 1
    for i in range(queue.count):
        if i >= end or fabs(queue.values[i] - centre) <= reach:
            queue.values[kept], queue.positions[kept] = queue.values[i], queue.positions[i]
            kept += 1
    queue.count, queue.opening = kept - (queue.count - end), 0
    _make_ready(queue)
    queue.count = kept


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _pop(queue: cython.pointer[Queue]) -> cython.void:
    queue.count, queue.ready = queue.count - 1, max(queue.ready - 1, 0)
    memmove(queue.values, queue.values + 1, 8 * queue.count)
    memmove(queue.positions, queue.positions + 1, 8 * queue.count)


@cython.cclass
class ScreenStage(Stage):
    """The first `opening` values are screened together. A restart of `dropped_by` drops all.

    If `threshold` is set, a rise in the rate of outliers is reported as a change of distribution.
    """

    def __init__(self, dropped_by: int) -> None:
        self.opening, self.dropped_by = OPENING, dropped_by
        self.restart(LEVEL)

    def restart(self, scope: Scope) -> None:
        """Forget the range. Values that stay in the queue are screened again."""
        queue: cython.pointer[Queue] = cython.address(self.state)
        if scope < LEVEL:
            return
        queue.opening, queue.count = self.opening, 0 if scope >= self.dropped_by else queue.count
        queue.ready = queue.seen = queue.departures = 0
        queue.least_reach = queue.n_wild = queue.wild_at = queue.evidence = 0
        queue.lows[0] = queue.lows[1] = INFINITY
        queue.highs[0] = queue.highs[1] = -INFINITY

    def take(self, sample: cython.pointer[Sample]) -> Outcome:
        queue: cython.pointer[Queue] = cython.address(self.state)
        usual: cython.bint = queue.lows[0] <= sample.value <= queue.highs[0]
        if usual and not (queue.count or queue.opening) and (queue.seen + 1) & (_GENERATION - 1):
            queue.seen += 1
            return PASSED
        if not isfinite(sample.value):
            return HELD
        if queue.count == QUEUE_SIZE:
            _pop(queue)
        queue.values[queue.count], queue.positions[queue.count] = sample.value, sample.position
        queue.count += 1
        if not queue.opening:
            return self.judge(sample)
        if queue.count >= queue.opening:
            _screen_opening(queue)
        return HELD

    def judge(self, sample: cython.pointer[Sample]) -> Outcome:
        queue: cython.pointer[Queue] = cython.address(self.state)
        low: cython.double = min(queue.lows[0], queue.lows[1])
        high: cython.double = max(queue.highs[0], queue.highs[1])
        reach: cython.double = max(_REACH * (high - low), queue.least_reach)
        first: cython.int = queue.ready
        outlier: cython.double = queue.values[first]
        outcome: Outcome = HELD
        if queue.seen >= _LEAST_SEEN and not low - reach <= sample.value <= high + reach:
            if queue.count - first < _JUMP:
                return HELD
        elif queue.count - first > 1:
            queue.departures += 1
            young: cython.bint = queue.seen < 2 * _GENERATION
            if queue.departures >= _MOST_OUTLIER_RUNS and (young or high == low):
                queue.least_reach, queue.departures = _REACH * max(outlier - high, low - outlier), 0
                outcome = WIDENED if young and self.reports_widening else HELD
            else:
                queue.values[first], queue.count = min(max(outlier, low), high), first + 2
                queue.values[first + 1], queue.positions[first + 1] = sample.value, sample.position
                if self.threshold and self.are_outliers_frequent(sample):
                    outcome = JUMPED
        _make_ready(queue)
        return outcome

    def are_outliers_frequent(self, sample: cython.pointer[Sample]) -> cython.bint:
        """After a run of outliers, update Page's CUSUM for a rise in a Poisson process's rate."""
        queue: cython.pointer[Queue] = cython.address(self.state)
        queue.n_wild += 1
        expected: cython.double = (queue.seen - queue.wild_at) * queue.n_wild / queue.seen
        queue.evidence, queue.wild_at = queue.evidence - (_RATE_TIMES - 1) * expected, queue.seen
        if queue.evidence <= 0:
            queue.evidence, queue.since = 0, queue.positions[queue.ready]
        queue.evidence += log(_RATE_TIMES)
        sample.shift, sample.change_point = 1, queue.since
        sample.cause = SHAPE if queue.evidence > self.threshold else sample.cause
        return queue.evidence > self.threshold

    def release(self, sample: cython.pointer[Sample]) -> cython.bint:
        if not self.state.ready:
            return False
        sample.value, sample.position = self.state.values[0], self.state.positions[0]
        _pop(cython.address(self.state))
        return True

    def is_sound(self) -> cython.bint:
        queue: cython.pointer[Queue] = cython.address(self.state)
        counted: cython.bint = 0 <= queue.ready <= queue.count <= QUEUE_SIZE and queue.seen >= 0
        return counted and 0 <= queue.opening <= QUEUE_SIZE and 0 <= self.opening <= QUEUE_SIZE
