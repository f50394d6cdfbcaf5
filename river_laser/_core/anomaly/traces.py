"""A series' recent past in seven forms: values, means, steps and departures from its season."""

import cython
from cython.cimports.libc.math import INFINITY, exp, expm1, fabs, sqrt
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memcpy
from cython.cimports.river_laser._core.anomaly.nearest import add_mismatch
from cython.cimports.river_laser._core.anomaly.traces import (
    MEAN_4,
    MEAN_16,
    RESIDUAL,
    RESIDUAL_4,
    STEP,
    STEP_SIZE,
    TRACES,
    VALUE,
    Spread,
)
from cython.cimports.river_laser._core.common.dense import kth_largest
from cython.cimports.river_laser._core.common.memory import from_list, require, resized, to_list

MIN_MEMORY, MAX_MEMORY = 100, 1_000_000

# Sums of 16 values, or of their gaps, must not overflow.
_LARGEST = cython.declare(cython.double, 1e305)
# Shorter lags match on any smooth series, and the steps already show what they would.
_SHORTEST_PERIOD = cython.declare(cython.Py_ssize_t, 16)
# A lag can be the period once the memory holds this many of it.
_SEASONS = cython.declare(cython.Py_ssize_t, 3)
# A gap of more than this many ranges says no more against a lag.
_WIDEST_GAP = cython.declare(cython.double, 2)
# The costs fade by a factor e this many times in a memory.
_FADINGS = cython.declare(cython.double, 2)
# A trace is cut into this many parts, and bounded by the extremes of the third most extreme, so
# that a wild value or burst does not set its scale.
_PARTS = cython.declare(cython.Py_ssize_t, 32)
_WILD_PARTS = cython.declare(cython.Py_ssize_t, 2)
# The noise is read from this many entries, this far apart: a prime, so as to meet every phase.
_NOISE_SAMPLE = cython.declare(cython.Py_ssize_t, 128)
_NOISE_STRIDE = cython.declare(cython.Py_ssize_t, 7)


@cython.final
@cython.cclass
class Traces:
    """Each trace runs from the newest entry, at `front`, to the oldest, without wrapping.

    `costs[k]` is the fading mismatch between the series and itself k + 1 values earlier. The lag
    with the least is the `period`.
    """

    def __init__(self, memory: int) -> None:
        self.memory = memory
        self.reserve(8)

    def __dealloc__(self) -> None:
        free(self.numbers)
        free(self.costs)

    def __sizeof__(self) -> int:
        return type(self).__basicsize__ + 8 * (TRACES * self.capacity + self.lags())

    def past(self, trace: cython.int) -> cython.p_double:
        return self.numbers + trace * self.capacity + self.front

    def lags(self) -> cython.Py_ssize_t:
        return min(self.length, self.memory // _SEASONS)

    def reserve(self, capacity: cython.Py_ssize_t) -> cython.int:
        """Move the traces to the far end of new blocks."""
        i: cython.Py_ssize_t
        self.costs = resized(self.costs, min(capacity, self.memory // _SEASONS))
        block: cython.p_double = resized(cython.NULL, TRACES * capacity)
        for i in range(TRACES if self.length else 0):
            memcpy(block + (i + 1) * capacity - self.length, self.past(i), 8 * self.length)
        free(self.numbers)
        self.numbers, self.capacity, self.front = block, capacity, capacity - self.length
        return 0

    def extend(self, value: cython.double, latest: cython.p_double) -> None:
        """Write the entry that each trace would gain from `value`."""
        values: cython.p_double = self.past(VALUE)
        value = min(max(value, -_LARGEST), _LARGEST)
        latest[VALUE] = value
        latest[MEAN_4] = _mean(value, values, min(self.length, 3))
        latest[MEAN_16] = _mean(value, values, min(self.length, 15))
        latest[STEP] = value - values[0] if self.length else 0
        i: cython.Py_ssize_t
        steps: cython.Py_ssize_t = min(max(self.length - 1, 0), 15)
        total: cython.double = fabs(latest[STEP])
        for i in range(steps):
            total += fabs(self.past(STEP)[i])
        latest[STEP_SIZE] = total / (steps + 1)
        latest[RESIDUAL] = 0
        if self.period:
            latest[RESIDUAL] = _residual(
                value, values[self.period - 1], values[2 * self.period - 1]
            )
        latest[RESIDUAL_4] = _mean(latest[RESIDUAL], self.past(RESIDUAL), min(self.length, 3))

    def push(self, latest: cython.p_const_double) -> cython.int:
        i: cython.int
        if self.front == 0:
            self.reserve(min(2 * self.capacity, self.memory + self.memory // 8))
        per_unit: cython.double = 1 / max(_WIDEST_GAP * self.spreads[VALUE].range, 1e-300)
        lags: cython.Py_ssize_t = self.lags()
        add_mismatch(self.costs, self.past(VALUE), lags, latest[VALUE], per_unit)
        self.front -= 1
        self.length = min(self.length + 1, self.memory)
        for i in range(TRACES):
            self.past(i)[0] = latest[i]
        if self.lags() > lags:
            self.costs[lags] = 0
        return 0

    def find_period(self, n: cython.longlong, elapsed: cython.longlong) -> None:
        """Take the lag that has matched best in n values, and fade the costs for the latest few."""
        rate: cython.double = _FADINGS / self.memory
        fading: cython.double = exp(-rate * elapsed)
        lags: cython.Py_ssize_t = self.length // _SEASONS
        period: cython.Py_ssize_t = _SHORTEST_PERIOD
        least: cython.double = INFINITY
        i: cython.Py_ssize_t
        for i in range(_SHORTEST_PERIOD, lags + 1):
            # Longer lags have been tried on fewer values.
            cost: cython.double = self.costs[i - 1] / -expm1(-rate * (n - i))
            if cost < least:
                period, least = i, cost
        for i in range(self.lags()):
            self.costs[i] *= fading
        if period <= lags and period != self.period:
            self.period = period
            self.restate_residuals()

    def restate_residuals(self) -> None:
        """Under a new period. The oldest values are compared with the seasons after them."""
        values: cython.p_double = self.past(VALUE)
        residuals: cython.p_double = self.past(RESIDUAL)
        means: cython.p_double = self.past(RESIDUAL_4)
        period: cython.Py_ssize_t = self.period
        i: cython.Py_ssize_t
        for i in range(self.length - 1, -1, -1):
            first: cython.Py_ssize_t = i + period if i + period < self.length else i - 2 * period
            second: cython.Py_ssize_t = (
                i + 2 * period if i + 2 * period < self.length else i - period
            )
            residuals[i] = _residual(values[i], values[first], values[second])
            means[i] = _mean(residuals[i], residuals + i + 1, min(self.length - 1 - i, 3))

    def measure(self) -> None:
        i: cython.int
        for i in range(TRACES):
            self.spreads[i] = _winsorised(self.past(i), self.length)
            self.spreads[i].noise = self.noise(i)

    def noise(self, trace: cython.int) -> cython.double:
        """The median gap between recent entries a period apart: about an sd of normal noise."""
        gaps = cython.declare(cython.double[128])
        past: cython.p_double = self.past(trace)
        lag: cython.Py_ssize_t = self.period or self.length // 2
        count: cython.Py_ssize_t = min(self.length - lag, _NOISE_SAMPLE)
        stride: cython.Py_ssize_t = min((self.length - lag) // count, _NOISE_STRIDE)
        i: cython.Py_ssize_t
        for i in range(count):
            gaps[i] = fabs(past[i * stride] - past[i * stride + lag])
        return kth_largest(gaps, count, count // 2)

    def save(self) -> dict:
        return {
            "memory": self.memory,
            "period": self.period,
            "traces": [to_list(self.past(i), self.length) for i in range(TRACES)],
            "costs": to_list(self.costs, self.lags()),
            "spreads": [self.spreads[i] for i in range(TRACES)],
        }

    def restore(self, state: dict) -> cython.int:
        self.memory, self.period = state["memory"], state["period"]
        length: cython.Py_ssize_t = len(state["traces"][0])
        require(max(MIN_MEMORY, length) <= self.memory <= MAX_MEMORY)
        require(0 <= self.period <= length // _SEASONS)
        self.reserve(min(max(2 * length, 8), self.memory + self.memory // 8))
        self.front, self.length = self.capacity - length, length
        from_list(self.costs, self.lags(), state["costs"])
        require(len(state["traces"]) == len(state["spreads"]) == TRACES)
        for i in range(TRACES):
            from_list(self.past(i), length, state["traces"][i])
            self.spreads[i] = state["spreads"][i]
        return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _mean(
    value: cython.double, others: cython.p_const_double, count: cython.Py_ssize_t
) -> cython.double:
    """Summed as gaps, so that the mean of equal values is exactly theirs."""
    i: cython.Py_ssize_t
    total: cython.double = 0
    for i in range(count):
        total += others[i] - value
    return value + total / (count + 1)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _residual(value: cython.double, first: cython.double, second: cython.double) -> cython.double:
    """The distance from the span of two other seasons. With one, each anomaly would echo."""
    return value - min(max(value, min(first, second)), max(first, second))


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _winsorised(values: cython.p_const_double, count: cython.Py_ssize_t) -> Spread:
    highs = cython.declare(cython.double[32])
    lows = cython.declare(cython.double[32])
    parts: cython.Py_ssize_t = min(count, _PARTS)
    i: cython.Py_ssize_t
    k: cython.Py_ssize_t
    high: cython.double
    low: cython.double
    for k in range(parts):
        high = low = values[k * count // parts]
        for i in range(k * count // parts, (k + 1) * count // parts):
            high, low = max(high, values[i]), min(low, values[i])
        highs[k], lows[k] = high, -low
    wild: cython.Py_ssize_t = min(_WILD_PARTS, parts // 4)
    high, low = kth_largest(highs, parts, wild), -kth_largest(lows, parts, wild)
    if not high - low > 1e-300:
        return Spread(low, 0, 0, 0)
    per_range: cython.double = 1 / (high - low)
    share: cython.double
    total: cython.double = 0
    squares: cython.double = 0
    for i in range(count):
        share = (min(max(values[i], low), high) - low) * per_range
        total, squares = total + share, squares + share * share
    total /= count
    sd: cython.double = sqrt(max(squares / count - total * total, 0.0))
    return Spread(low + total * (high - low), sd * (high - low), high - low, 0)
