"""How far the stretch that ends at a value lies from every earlier one, seen in nine ways."""

import cython
from cython.cimports.libc.math import expm1, fabs, hypot, log1p, sqrt
from cython.cimports.libc.string import memcpy
from cython.cimports.river_laser._core.anomaly.nearest import gap_at, nearest
from cython.cimports.river_laser._core.anomaly.novelty import BLOCKS, VIEWS
from cython.cimports.river_laser._core.anomaly.traces import (
    MEAN_4,
    MEAN_16,
    RESIDUAL,
    RESIDUAL_4,
    STEP,
    STEP_SIZE,
    VALUE,
    Spread,
    Traces,
)
from cython.cimports.river_laser._core.common.dense import kth_largest
from cython.cimports.river_laser._core.common.memory import from_list, require, to_list
from cython.cimports.river_laser._core.common.stream import Stream

# For each view: what it shows, its trace, the rows it spans, and the gap between its four points
# if it is a shape.
VIEW_TABLE = (
    ("level", VALUE, 1, 0),
    ("level", MEAN_4, 4, 0),
    ("level", MEAN_16, 16, 0),
    ("step", STEP, 2, 0),
    ("spread", STEP_SIZE, 17, 0),
    ("shape", VALUE, 4, 1),
    ("shape", MEAN_4, 16, 4),
    ("season", RESIDUAL, 1, 0),
    ("season", RESIDUAL_4, 4, 0),
)
_TRACE = cython.declare(cython.int[9], [view[1] for view in VIEW_TABLE])
_SPAN = cython.declare(cython.int[9], [view[2] for view in VIEW_TABLE])
_STRIDE = cython.declare(cython.int[9], [view[3] for view in VIEW_TABLE])

# A view is silent until it has this many earlier stretches to choose from.
_LEAST_PAST = cython.declare(cython.Py_ssize_t, 8)
# A match within this many sd counts as exact, which ends most scans early.
_EXACT = cython.declare(cython.double, 0.01)
# A stretch counts only by how far it is beyond this many noise sd from the last two seasons.
_NOISE_ALLOWED = cython.declare(cython.double, 2)
# So does one whose match lies this many sd out; the allowance comes in with this slope.
_OUTLIER = cython.declare(cython.double, 5)
_OUTLIER_SLOPE = cython.declare(cython.double, 3)
# With few matches to choose from, it is allowed this much more.
_OUTLIER_NOISE = cython.declare(cython.double, 1.5)
# A view's unit is its usual distance plus this share of its sd.
_SD_SHARE = cython.declare(cython.double, 0.05)
# The unit of the spread view shrinks to this share when the steps vanish.
_FROZEN = cython.declare(cython.double, 0.02)
# The units of levels and shapes double while the past is this many times (sd / step sd)**2 long,
_WANDERING = cython.declare(cython.double, 40)
# with that ratio capped, since a trend or a past shift makes it any size.
_SLOWEST = cython.declare(cython.double, 5)
# The views' geometric mean sets the size, unless this share of a single view's is more.
_ALONE = cython.declare(cython.double, 0.03)
# The cause is the first, and so the plainest, view with this share of the largest size.
_PLAINER = cython.declare(cython.double, 0.4)
# Much is new to a short past, so sizes are halved while it is this long.
_YOUNG = cython.declare(cython.double, 100)
# The usual distance is taken over blocks of this many values, the largest few capped.
_BLOCK = cython.declare(cython.longlong, 32)
_WILD_BLOCKS = cython.declare(cython.Py_ssize_t, 2)
# The traces' spreads are measured anew after one part in this many of them has changed.
_MEASURE_PARTS = cython.declare(cython.Py_ssize_t, 16)


@cython.final
@cython.cclass
class Novelty(Stream):
    """`block_distances` is a ring of each view's root sum of squared distances, by block."""

    def __cinit__(self) -> None:
        self.set_exponent(1000)

    def __init__(self, memory: int) -> None:
        self.traces = Traces(memory)

    def __sizeof__(self) -> int:
        return type(self).__basicsize__ + self.traces.__sizeof__()

    def look(self, value: cython.double) -> None:
        view: cython.int
        if not (self.looked and value == self.looked_at):
            self.looked, self.looked_at = True, value
            self.traces.extend(value, self.latest)
            for view in range(VIEWS):
                self.look_through(view)

    def look_through(self, view: cython.int) -> None:
        """Find the distance to the nearest earlier stretch that does not overlap the latest."""
        past: cython.p_double = self.traces.past(_TRACE[view])
        spread: Spread = self.traces.spreads[_TRACE[view]]
        stride: cython.int = _STRIDE[view]
        points: cython.int = 4 if stride else 1
        count: cython.Py_ssize_t = self.traces.length - 2 * (_SPAN[view] - 1)
        self.distances[view] = self.sizes[view] = 0
        if count < _LEAST_PAST:
            return
        query = cython.declare(cython.double[4])
        deviation: cython.double = 0
        k: cython.int
        for k in range(points):
            query[k] = past[k * stride - 1] if k else self.latest[_TRACE[view]]
            deviation = max(deviation, fabs(query[k] - spread.centre))
        exact: cython.double = _EXACT * spread.sd * points
        distance = nearest(past + _SPAN[view] - 1, count, query, points, stride, exact)
        self.distances[view] = distance = (distance - exact) / points

        # An outlier that recurs does so give or take the noise, however few came before.
        allowance: cython.double = _NOISE_ALLOWED * spread.noise
        isolation: cython.double = deviation - distance - _OUTLIER * spread.sd
        excess: cython.double = distance
        period: cython.Py_ssize_t = self.traces.period
        calm: cython.bint = _TRACE[view] == STEP_SIZE and query[0] < spread.centre
        if period and _TRACE[view] < RESIDUAL and not calm:
            for k in range(1, 3):
                seasonal = gap_at(past + k * period - 1, query, points, stride) / points
                excess = min(excess, seasonal - allowance)
        if _TRACE[view] >= RESIDUAL:
            # An outlier's residual holds its own noise and that of the other seasons.
            source: cython.int = VALUE if _TRACE[view] == RESIDUAL else MEAN_4
            allowance = _NOISE_ALLOWED * sqrt(2) * self.traces.spreads[source].noise
        excess -= min(max(_OUTLIER_SLOPE * isolation, 0.0), _OUTLIER_NOISE * allowance) / points
        if excess > 0:
            self.sizes[view] = min(excess / self.unit(view, deviation), 1e300)

    def unit(self, view: cython.int, deviation: cython.double) -> cython.double:
        """The distance that counts as 1 in this view."""
        spread: Spread = self.traces.spreads[_TRACE[view]]
        unit: cython.double = self.usual[view] + _SD_SHARE * spread.sd
        if unit == 0:
            # The past is constant, and the longer it has been, the more a departure counts.
            return max(deviation, self.distances[view]) / sqrt(self.traces.length)
        if _TRACE[view] == STEP_SIZE and spread.centre > 0:
            # Steps shrink by factors, so that a frozen series is far from a merely calm one.
            unit *= min(self.latest[STEP_SIZE] / spread.centre + _FROZEN, 1.0)
        elif _TRACE[view] <= MEAN_16 and self.traces.spreads[STEP].sd > 0:
            # A series that wanders slowly has not yet shown its whole range.
            slowness: cython.double = self.traces.spreads[VALUE].sd / self.traces.spreads[STEP].sd
            unit *= 1 + _WANDERING * min(slowness, _SLOWEST) ** 2 / self.traces.length
        return unit

    def score(self, value: cython.double) -> tuple[float, int]:
        """The size of the novelty, and the view that best explains it."""
        self.check_idle()
        self.look(value)
        total: cython.double = 0
        top: cython.int = 0
        view: cython.int
        for view in range(VIEWS):
            if self.sizes[view]:
                total += log1p(self.sizes[view])
                top = view if self.sizes[view] > self.sizes[top] else top
        size: cython.double = max(expm1(total / VIEWS), _ALONE * self.sizes[top])
        view = 0
        while self.sizes[view] < _PLAINER * self.sizes[top]:
            view += 1
        return size * self.n / (self.n + _YOUNG), view

    def consume(self, values: cython.p_const_double, count: cython.Py_ssize_t) -> cython.Py_ssize_t:
        view: cython.int
        self.look(values[0])
        self.traces.push(self.latest)
        self.looked = False
        block: cython.longlong = self.n // _BLOCK % BLOCKS
        for view in range(VIEWS):
            if self.n % _BLOCK == 0:
                self.block_distances[view][block] = 0
            if self.distances[view]:
                before: cython.double = self.block_distances[view][block]
                self.block_distances[view][block] = hypot(before, self.distances[view])
        self.n += 1
        if self.n - self.measured >= self.traces.length // _MEASURE_PARTS:
            self.traces.find_period(self.n, self.n - self.measured)
            self.measured = self.n
            self.traces.measure()
        if self.n % _BLOCK == 0:
            self.review()
        return 1

    def review(self) -> None:
        """Refresh each view's usual distance: a winsorised root mean square."""
        blocks = cython.declare(cython.double[32])
        count: cython.Py_ssize_t = min(self.n // _BLOCK, BLOCKS)
        view: cython.int
        i: cython.Py_ssize_t
        for view in range(VIEWS):
            memcpy(blocks, self.block_distances[view], 8 * count)
            cap: cython.double = kth_largest(blocks, count, min(_WILD_BLOCKS, count // 3))
            total: cython.double = 0
            for i in range(count if cap else 0):
                total += min(blocks[i] / cap, 1.0) ** 2
            self.usual[view] = cap * sqrt(total / (count * _BLOCK))

    def save(self) -> dict:
        return Stream.save(self) | {
            "traces": self.traces.save(),
            "block_distances": [to_list(self.block_distances[i], BLOCKS) for i in range(VIEWS)],
            "usual": to_list(self.usual, VIEWS),
            "measured": self.measured,
        }

    def restore(self, state: dict) -> cython.int:
        traces: Traces = Traces.__new__(Traces)
        traces.restore(state["traces"])
        self.traces, self.measured, self.looked = traces, state["measured"], False
        require(len(state["block_distances"]) == VIEWS)
        for i in range(VIEWS):
            from_list(self.block_distances[i], BLOCKS, state["block_distances"][i])
        from_list(self.usual, VIEWS, state["usual"])
        return Stream.restore(self, state)
