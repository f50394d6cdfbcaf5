"""The z-scores of a series' latest values against its past, in windows of doubling length."""

import cython
from cython.cimports.libc.float import DBL_MAX
from cython.cimports.libc.math import copysign, fabs, ldexp, sqrt
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memset
from cython.cimports.river_laser._core.anomaly.shift_windows import Entry
from cython.cimports.river_laser._core.common.dense import kth_largest
from cython.cimports.river_laser._core.common.memory import require, resized
from cython.cimports.river_laser._core.common.part import clipped
from cython.cimports.river_laser._core.common.stream import Stream
from cython.cimports.river_laser._core.drift.baseline import Baseline
from cython.cimports.river_laser._core.drift.records import Past
from cython.cimports.river_laser._core.variance.records import Rule

MAX_WINDOW = 1_000_000

# Values are clipped at these numbers of standard deviations: in a window, in a window if a filter
# has flagged them, and in the baseline.
_WINDOW_CLIP = cython.declare(cython.double, 30)
_WITHHELD_CLIP = cython.declare(cython.double, 3)
_BASELINE_CLIP = cython.declare(cython.double, 100)
# A short baseline clips harder, so that one value adds at most this many times its variance.
_MOST_INFLATION = cython.declare(cython.double, 9)
# The first values have no baseline to be compared with, so this many are screened together.
_OPENING = cython.declare(cython.int, 32)
# Their trimmed range omits an eighth at each end. An outlier lies this many such ranges outside it.
_OPENING_REACH = cython.declare(cython.double, 8)
# The variance of a baseline shorter than about this is uncertain, and is inflated.
_UNSURE_COUNT = cython.declare(cython.double, 100)
# If a filter withholds more than this share of the values, they are no longer anomalies.
_COMMON = cython.declare(cython.double, 0.25)
# A level shift is accepted once the longest window has this z-score,
_NEW_LEVEL = cython.declare(cython.double, 5)
# and each quarter of the window contributes at least this share of the deviation.
_LEAST_QUARTER = cython.declare(cython.double, 0.125)


@cython.cclass
class ShiftWindows(Stream):
    """A ring of recent values, and a baseline that learns them only after a delay.

    The delay keeps the windows out of the baseline that they are compared with. `start` is the
    count at which the current level began, and `learnt` the count that the baseline has reached.
    """

    def __cinit__(self) -> None:
        self.set_exponent(1000)

    def __init__(self, shortest: int, window: int, rises_only: bool, rule: Rule) -> None:
        self.shortest, self.rises_only = shortest, rises_only
        self.allocate(window)
        self.baseline = Baseline(rule)

    def __dealloc__(self) -> None:
        free(self.ring)

    def __sizeof__(self) -> int:
        return type(self).__basicsize__ + 24 * (self.window + 1) + self.baseline.__sizeof__()

    def allocate(self, window: cython.Py_ssize_t) -> cython.int:
        numbers: cython.p_double = resized(cython.cast(cython.p_double, self.ring), 3 * window + 3)
        self.ring, self.window = cython.cast(cython.pointer[Entry], numbers), window
        memset(self.ring, 0, 24 * (window + 1))
        return 0

    def entry(self, count: cython.longlong) -> cython.pointer[Entry]:
        """The entry of the count-th value."""
        return self.ring + max(count, 0) % (self.window + 1)

    def deviation(self, value: cython.double) -> cython.double:
        """The value's z-score. If the past was constant, the score depends on its length."""
        past: cython.pointer[Past] = cython.address(self.baseline.past)
        gap: cython.double = value * self.baseline.laser.scale - past.mean
        if past.count == 0 or gap == 0:
            return 0
        if past.variance == 0:
            return copysign(sqrt(past.count - 1), gap)
        gap /= sqrt(past.variance * (1 + (_UNSURE_COUNT / past.count) ** 2))
        return min(max(gap, -DBL_MAX), DBL_MAX)

    def z(self, total: cython.double, length: cython.double) -> cython.double:
        """The z-score of `length` deviations that add up to `total`."""
        past: cython.pointer[Past] = cython.address(self.baseline.past)
        share: cython.double = (
            min(past.correlation_time / length, 1.0) + past.correlation_time / past.count
        )
        return total / length / sqrt(share)

    def score(self, value: cython.double) -> tuple[float, float, int]:
        """Return the z-score of `value`, then the z-score and length of the most extreme window."""
        if self.baseline.laser.n == 0:
            return 0.0, 0.0, 0
        deviation: cython.double = self.deviation(value)
        bound: cython.double = _WITHHELD_CLIP if self.entry(self.n).withheld else _WINDOW_CLIP
        total: cython.double = self.entry(self.n).total + clipped(deviation, bound)
        best: cython.double = 0
        best_length: cython.longlong = 0
        z: cython.double
        length: cython.longlong = self.shortest
        while length <= min(self.window, self.n + 1 - self.learnt):
            z = self.z(total - self.entry(self.n + 1 - length).total, length)
            if (z if self.rises_only else fabs(z)) > fabs(best):
                best, best_length = z, length
            length *= 2
        return self.z(deviation, 1), best, best_length

    def withhold(self, withheld: cython.bint) -> None:
        """Record whether a filter withheld the latest value."""
        entry: cython.pointer[Entry] = self.entry(self.n)
        self.n_withheld += withheld - entry.withheld
        entry.withheld = withheld
        entry.total = self.entry(self.n - 1).total
        entry.total += clipped(self.latest, _WITHHELD_CLIP if withheld else _WINDOW_CLIP)

    def follows_withheld(self) -> bool:
        return self.entry(self.n - 1).withheld != 0

    def consume(self, values: cython.p_const_double, count: cython.Py_ssize_t) -> cython.Py_ssize_t:
        self.latest = self.deviation(values[0])
        total: cython.double = self.entry(self.n).total + clipped(self.latest, _WINDOW_CLIP)
        self.n += 1
        self.n_withheld -= self.entry(self.n).withheld
        self.entry(self.n)[0] = Entry(values[0], total, 0)
        if self.n == _OPENING:
            self.clip_first_outliers()
        if self.n & 15 == 0 and self.has_moved():
            self.start_level(self.n - 3 * (self.window // 4))
        while self.n - self.learnt > min(self.window, (self.n - self.start) // 2):
            self.learn_next(False)
        return 1

    def learn_next(self, even_if_withheld: cython.bint) -> cython.int:
        self.learnt += 1
        past: cython.pointer[Past] = cython.address(self.baseline.past)
        value: cython.double = self.entry(self.learnt).value
        common: cython.bint = self.n_withheld > _COMMON * min(self.n, self.window)
        if self.entry(self.learnt).withheld and not (even_if_withheld or common):
            return 0
        bound: cython.double = min(sqrt(_MOST_INFLATION * (past.count + 1)), _BASELINE_CLIP)
        gap: cython.double = value * self.baseline.laser.scale - past.mean
        reach: cython.double = bound * sqrt(past.variance)
        if past.variance == 0 and past.count >= _OPENING // 2 and gap:
            # A constant past has no scale, so it uses the smaller of its first two deviations.
            reach, self.first_departure = self.first_departure, fabs(gap)
        elif past.variance == 0:
            reach = fabs(gap)
        if fabs(gap) > reach:
            value = ldexp(past.mean + copysign(reach, gap), self.baseline.laser.exponent)
        return self.baseline.learn(cython.address(value), 1)

    def clip_first_outliers(self) -> None:
        """If any of the first values is an outlier, clip it and learn them all again."""
        values = cython.declare(cython.double[32])
        i: cython.int
        for i in range(_OPENING):
            values[i] = self.entry(i + 1).value
        high: cython.double = kth_largest(values, _OPENING, _OPENING // 8)
        low: cython.double = kth_largest(values, _OPENING, _OPENING - 1 - _OPENING // 8)
        reach: cython.double = _OPENING_REACH * (high - low)
        clipped_any: cython.bint = False
        for i in range(1, _OPENING + 1):
            if not low - reach <= self.entry(i).value <= high + reach:
                self.entry(i).value, clipped_any = min(max(self.entry(i).value, low), high), True
        if clipped_any:
            self.baseline.clear()
            self.learnt = 0
            self.latest = self.first_departure = 0
            for i in range(_OPENING + 1):
                self.entry(i).total = 0

    def has_moved(self) -> cython.bint:
        """Whether the longest window is far from the baseline, in all four of its quarters."""
        quarter: cython.longlong = self.window // 4
        if self.n - self.learnt < 4 * quarter or self.baseline.laser.n == 0:
            return False
        whole: cython.double = self.entry(self.n).total - self.entry(self.n - 4 * quarter).total
        if fabs(self.z(whole, 4 * quarter)) < _NEW_LEVEL:
            return False
        i: cython.int
        part: cython.double
        for i in range(4):
            part = self.entry(self.n - i * quarter).total
            part -= self.entry(self.n - (i + 1) * quarter).total
            if part / whole < _LEAST_QUARTER:
                return False
        return True

    def start_level(self, start: cython.longlong) -> cython.int:
        """Restart the baseline from the values after the start-th."""
        self.baseline.clear()
        self.start = self.learnt = start
        self.first_departure = 0
        while self.learnt < self.n - 1:
            self.learn_next(True)
        self.entry(self.n - 1).total, self.latest = self.entry(self.n).total, 0
        return 0

    def save(self) -> dict:
        used: cython.Py_ssize_t = min(self.n, self.window) + 1
        return Stream.save(self) | {
            "shortest": self.shortest,
            "window": self.window,
            "rises_only": self.rises_only,
            "latest": self.latest,
            "first_departure": self.first_departure,
            "ring": [self.ring[i] for i in range(used)],
            "start": self.start,
            "learnt": self.learnt,
            "n_withheld": self.n_withheld,
            "baseline": self.baseline.save(),
        }

    def restore(self, state: dict) -> cython.int:
        self.shortest = state["shortest"]
        self.window = state["window"]
        self.rises_only = state["rises_only"]
        require(1 <= self.shortest <= self.window <= MAX_WINDOW and self.window >= _OPENING)
        self.allocate(self.window)
        self.latest, self.first_departure = state["latest"], state["first_departure"]
        require(len(state["ring"]) == min(state["n"], self.window) + 1)
        for i, entry in enumerate(state["ring"]):
            self.ring[i] = entry
        self.start = state["start"]
        self.learnt = state["learnt"]
        self.n_withheld = state["n_withheld"]
        require(0 <= self.start <= self.learnt <= state["n"] <= self.learnt + self.window)
        self.baseline = Baseline.__new__(Baseline)
        self.baseline.restore(state["baseline"])
        return Stream.restore(self, state)
