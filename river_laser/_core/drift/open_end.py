"""The open-end monitor, from the least and the greatest running mean."""

import cython
from cython.cimports.libc.math import INFINITY, fabs, ldexp, sqrt
from cython.cimports.libc.string import memset
from cython.cimports.river_laser._core.common.memory import require
from cython.cimports.river_laser._core.drift.chain import Chain
from cython.cimports.river_laser._core.drift.differences import Differences
from cython.cimports.river_laser._core.drift.hull import likeliest_rise, offer, shrink_hull
from cython.cimports.river_laser._core.drift.records import MAX_CORNERS, Corner, Hull
from cython.cimports.river_laser._core.drift.stage import HELD, SHIFTED, Outcome, Sample, Scope
from cython.cimports.river_laser._core.variance.records import Estimate, Rule

# While the squared statistic is below this share of the squared threshold, a slightly stale
_NEAR_ALARM = cython.declare(cython.double, 0.8)
# variance is good enough, so it is computed only once in this many values.
_VARIANCE_GAP = cython.declare(cython.longlong, 16)


@cython.cclass
class OpenEndChain(Chain):
    """Values are in the unit of `noise`, centred on the first. Side 0 is rises, side 1 falls."""

    def __init__(
        self,
        warm_up: int,
        horizon: float,
        online: bool,
        thresholds: tuple,
        direction: int,
        rule: Rule,
    ) -> None:
        self.warm_up, self.horizon, self.online = warm_up, horizon, online
        self.set_thresholds(thresholds)
        self.screen.opening = self.screen.state.opening = min(self.screen.opening, warm_up)
        self.direction = direction
        self.noise = Differences(rule)

    def __sizeof__(self) -> int:
        return type(self).__basicsize__ + self.noise.__sizeof__()

    def set_thresholds(self, thresholds: tuple) -> None:
        self.warn_above, self.alarm_above = thresholds

    def statistic(self) -> float:
        if self.watched() <= 0:
            return 0.0
        variance: cython.double = self.current_variance()
        return self.watched() * sqrt(self.warm_up / variance) if variance > 0 else INFINITY

    def long_run_variance(self) -> float:
        return ldexp(self.current_variance(), 2 * self.noise.laser.exponent)

    def expired(self) -> bool:
        return self.age >= self.warm_up + self.horizon

    def watched(self) -> cython.double:
        if self.direction:
            return self.gaps[self.direction < 0]
        return max(self.gaps[0], self.gaps[1])

    def restart_test(self, scope: Scope) -> cython.int:
        self.noise.clear()
        memset(self.hulls, 0, 2 * cython.sizeof(Hull))
        self.age = 0
        self.total = self.variance = self.gaps[0] = self.gaps[1] = 0
        return 0

    def test(self, sample: cython.pointer[Sample]) -> Outcome:
        value: cython.double = sample.value
        if self.age >= self.warm_up + self.horizon:
            self.warning = False
            return HELD
        exponent: cython.int = self.noise.laser.exponent
        if fabs(value) > self.noise.laser.limit:
            self.noise.laser.make_room(value)
        if self.online or self.age < self.warm_up:
            self.noise.learn(value)
        if self.noise.laser.exponent != exponent:
            self.restate(self.noise.laser.exponent - exponent)
        if self.age == 0:
            self.origin = value
        step: cython.double = value * self.noise.laser.scale - self.origin * self.noise.laser.scale
        self.total += step
        self.age += 1
        if self.age < self.warm_up:
            return HELD
        if self.age == self.warm_up:
            self.least[0] = self.least[1] = INFINITY
            self.variance = self.noise.laser.bias_corrected().variance
            self.noise.end_warm_up()
        return self.judge(step, sample)

    def current_variance(self) -> cython.double:
        if not self.online or self.age <= self.warm_up:
            return self.variance
        estimate: Estimate = self.noise.laser.bias_corrected()
        # A noisy scale raises false alarms, as in Student's t. This offsets it to first order.
        return estimate.variance * (1 + (1 + self.alarm_above**2) / (2 * estimate.dof))

    def judge(self, step: cython.double, sample: cython.pointer[Sample]) -> Outcome:
        side: cython.int
        total: cython.double = self.total
        mean: cython.double = total / self.age
        point: Corner = Corner(self.age, total, sample.position + 1)
        step -= mean
        for side in range(2):
            offer(self.hulls + side, point, step)
            self.least[side] = min(self.least[side], mean)
            self.gaps[side] = mean - self.least[side]
            point.total, mean, step = -point.total, -mean, -step
        side = self.gaps[1] > self.gaps[0]
        square: cython.double = self.gaps[side] ** 2 * self.warm_up
        near: cython.bint = square > _NEAR_ALARM * self.alarm_above**2 * self.variance
        if near or self.age % _VARIANCE_GAP == 0:
            self.variance = self.current_variance()
        self.warning = self.watched() ** 2 * self.warm_up > self.warn_above**2 * self.variance
        if square > self.alarm_above**2 * self.variance:
            point.total *= 1 - 2 * side
            sample.shift = 1 - 2 * side
            sample.change_point = likeliest_rise(self.hulls + side, point)
            return SHIFTED
        return HELD

    def restate(self, bits: cython.int) -> None:
        """Convert the sums to the new unit of `noise`, which is 2**bits times larger."""
        side: cython.int
        self.total = ldexp(self.total, -bits)
        self.variance = ldexp(self.variance, -2 * bits)
        for side in range(2):
            self.least[side] = ldexp(self.least[side], -bits)
            shrink_hull(self.hulls + side, bits)

    def save(self) -> dict:
        return Chain.save(self) | {
            "warm_up": self.warm_up,
            "horizon": self.horizon,
            "online": self.online,
            "warn_above": self.warn_above,
            "alarm_above": self.alarm_above,
            "noise": self.noise.save(),
            "age": self.age,
            "origin": self.origin,
            "total": self.total,
            "variance": self.variance,
            "least": self.least,
            "gaps": self.gaps,
            "hulls": self.hulls,
        }

    def restore(self, state: dict) -> cython.int:
        self.warm_up = state["warm_up"]
        self.horizon = state["horizon"]
        self.online = state["online"]
        self.warn_above = state["warn_above"]
        self.alarm_above = state["alarm_above"]
        self.noise = Differences.__new__(Differences)
        self.noise.restore(state["noise"])
        self.age = state["age"]
        self.origin = state["origin"]
        self.total = state["total"]
        self.variance = state["variance"]
        self.least = state["least"]
        self.gaps = state["gaps"]
        self.hulls = state["hulls"]
        require(self.warm_up >= 1)
        require(0 <= self.hulls[0].size <= MAX_CORNERS and 0 <= self.hulls[1].size <= MAX_CORNERS)
        return Chain.restore(self, state)
