"""The core of `Multiscale`, which compares windows of many lengths with a baseline."""

import cython
from cython.cimports.libc.math import fabs, ldexp, log, sqrt
from cython.cimports.river_laser._core.drift.baseline import Baseline
from cython.cimports.river_laser._core.drift.chain import Chain
from cython.cimports.river_laser._core.drift.dyadic_windows import DyadicWindows
from cython.cimports.river_laser._core.drift.records import Block, Past
from cython.cimports.river_laser._core.drift.stage import (
    HELD,
    QUEUES,
    SHIFTED,
    Outcome,
    Sample,
    Scope,
)
from cython.cimports.river_laser._core.variance.records import Rule

# A warning needs this share of the evidence for an alarm.
_WARNING = cython.declare(cython.double, 0.6)
# After a jump of this many standard deviations, the new level inherits the old noise estimate.
_LARGE_JUMP = cython.declare(cython.double, 3)
# The older half is dropped if it has made the long-run variance this many times larger,
_INFLATION = cython.declare(cython.double, 6)
# according to an estimate with this many degrees of freedom. With fewer, the factor is larger,
_SURE_DOF = cython.declare(cython.double, 20)
# and with fewer than this, the older half is never dropped.
_LEAST_DOF = cython.declare(cython.double, 3)
# A jump must exceed the largest past move by a factor of 1 + log(1 / alpha) / this.
_JUMP_EVIDENCE = cython.declare(cython.double, 5)


@cython.final
@cython.cclass
class MultiscaleChain(Chain):
    """Works in the baseline's unit. `newer_half` is a baseline begun at the last doubling."""

    def __init__(self, alpha: float, direction: int, rule: Rule) -> None:
        self.direction = direction
        self.windows = DyadicWindows(0)
        self.set_alpha(alpha)
        self.baseline, self.newer_half = Baseline(rule), Baseline(rule)

    def __sizeof__(self) -> int:
        parts = self.windows.__sizeof__() + 2 * self.baseline.__sizeof__()
        return type(self).__basicsize__ + parts

    def set_alpha(self, alpha: float) -> None:
        self.windows.log_alpha = log(2 * alpha if self.direction else alpha)
        self.tune_jumps()

    def tune_jumps(self) -> None:
        """New records become ever rarer, but a skewed stream breaks them by a wide margin."""
        self.jumps.state.factor = 1 - self.windows.log_alpha / _JUMP_EVIDENCE
        if self.baseline is not None and self.baseline.past.variance > 0:
            skew: cython.double = fabs(
                self.baseline.past.upper_tail - self.baseline.past.lower_tail
            )
            self.jumps.state.factor *= max(skew / sqrt(self.baseline.past.variance), 1.0)

    def margin(self) -> float:
        return self.windows.top_margin(self.direction)

    def restart_test(self, scope: Scope) -> cython.int:
        if scope >= QUEUES:
            self.baseline.previous.noise_count = self.newer_half.previous.noise_count = 0
        self.baseline.clear()
        self.newer_half.clear()
        self.age = self.windows.height = 0
        return 0

    def test(self, sample: cython.pointer[Sample]) -> Outcome:
        value: cython.double = sample.value
        if self.age == 0:
            self.lowest = self.highest = value
        self.recent[self.age & 31] = value
        self.positions[self.age & 31] = sample.position
        # Values are clipped to the past range, so a spike neither alarms nor inflates the variance.
        self.clipped[self.age & 15] = min(max(value, self.lowest), self.highest)
        self.lowest, self.highest = min(self.lowest, value), max(self.highest, value)
        self.age += 1
        return HELD if self.age & 3 else self.close_block(sample)

    def close_block(self, sample: cython.pointer[Sample]) -> Outcome:
        values: cython.p_double = self.clipped + ((self.age - 4) & 15)
        bits: cython.int = self.baseline.make_room(values, 4)
        i: cython.int
        if bits:
            self.windows.shrink(bits)

        first: cython.double = values[0] * self.baseline.laser.scale
        total: cython.double = 0
        squares: cython.double = 0
        deviation: cython.double
        for i in range(1, 4):
            deviation = values[i] * self.baseline.laser.scale - first
            total += deviation
            squares += deviation * deviation
        mean: cython.double = first + total / 4
        past = cython.declare(Past)
        margin: cython.double = self.windows.add_block(
            mean,
            (squares - total * total / 4) / 4,
            self.positions[(self.age - 4) & 31],
            cython.address(self.baseline.past),
            cython.address(past),
        )
        if margin:
            sample.shift, sample.change_point = margin, self.locate(cython.address(past))
            self.baseline.previous = past
            if (mean - past.mean) ** 2 < _LARGE_JUMP**2 * past.variance:
                self.baseline.previous.noise_count = 0
            return SHIFTED
        self.warning = self.windows.top_margin(self.direction) >= _WARNING
        if self.age & 15 == 0:
            self.baseline.learn(self.clipped, 16)
            self.newer_half.learn(self.clipped, 16)
            self.tune_jumps()
            if self.age & (self.age - 1) == 0:
                self.drop_inflated_half()
        return HELD

    def drop_inflated_half(self) -> cython.int:
        """Drop the older half if something in it, such as a dip, has inflated the variance."""
        self.baseline.review()
        self.newer_half.review()
        old: cython.pointer[Past] = cython.address(self.baseline.past)
        new: cython.pointer[Past] = cython.address(self.newer_half.past)
        bits: cython.int = self.newer_half.laser.exponent - self.baseline.laser.exponent
        long_run: cython.double = ldexp(new.variance * new.correlation_time, 2 * bits)
        # The fewer degrees of freedom the newer half has, the larger the difference must be.
        sure: cython.bint = new.dof >= (_SURE_DOF if new.variance == 0 else _LEAST_DOF)
        factor: cython.double = _INFLATION * max(_SURE_DOF / new.dof, 1.0)
        if sure and factor * long_run < old.variance * old.correlation_time:
            with cython.gil:
                self.baseline, self.newer_half = self.newer_half, self.baseline
            self.windows.height = 0
            self.newer_half.previous.noise_count = 0
        self.newer_half.clear()
        return 0

    def locate(self, past: cython.pointer[cython.const[Past]]) -> cython.double:
        """The position from which the mean differs most significantly from the past's."""
        self.baseline.learn(self.clipped, ((self.age - 1) & 15) + 1)
        now: cython.pointer[Past] = cython.address(self.baseline.past)
        best: cython.double = -1
        result: cython.double = 0
        excess: cython.double = 0
        length: cython.double
        score: cython.double
        i: cython.int
        height: cython.int
        block: cython.pointer[Block]
        for i in range(1, min(32, self.baseline.laser.n)):
            excess += self.recent[(self.age - i) & 31] * self.baseline.laser.scale - past.mean
            score = excess * excess / (i * (past.count + i))
            if score > best:
                best, result = score, self.positions[(self.age - i) & 31]
        # Further back, only block boundaries are known. From level 2 up, their pasts are exact.
        for height in range(2, self.windows.height):
            for i in range(8):
                block = self.windows.levels[height].blocks + i
                length = now.count - block.past.count
                excess = now.count * (now.mean - past.mean)
                excess -= block.past.count * (block.past.mean - past.mean)
                score = excess * excess / (length * (past.count + length))
                if length >= 32 and block.past.count and score > best:
                    best, result = score, block.position
        return result

    def save(self) -> dict:
        return Chain.save(self) | {
            "log_alpha": self.windows.log_alpha,
            "ladder": self.windows.save(),
            "baseline": self.baseline.save(),
            "newer_half": self.newer_half.save(),
            "age": self.age,
            "lowest": self.lowest,
            "highest": self.highest,
            "clipped": self.clipped,
            "recent": self.recent,
            "positions": self.positions,
        }

    def restore(self, state: dict) -> cython.int:
        self.windows = DyadicWindows(state["log_alpha"])
        self.windows.restore(state["ladder"])
        self.baseline, self.newer_half = Baseline.__new__(Baseline), Baseline.__new__(Baseline)
        self.baseline.restore(state["baseline"])
        self.newer_half.restore(state["newer_half"])
        self.age = state["age"]
        self.lowest, self.highest = state["lowest"], state["highest"]
        self.clipped, self.recent = state["clipped"], state["recent"]
        self.positions = state["positions"]
        Chain.restore(self, state)
        if state["stages"] is None:
            self.tune_jumps()
        return 0
