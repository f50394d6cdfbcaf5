"""Feeds a stream to a baseline and a ladder of windows, and acts on what the ladder finds."""

import cython
from cython.cimports.libc.math import fabs, ldexp, log
from cython.cimports.river_laser._core.baseline import Baseline
from cython.cimports.river_laser._core.ladder import Ladder
from cython.cimports.river_laser._core.monitor import Monitor
from cython.cimports.river_laser._core.records import Block, Past, Rule


@cython.cclass
class Multiscale(Monitor):
    """Works in the baseline's unit. The challenger is a baseline begun at the last doubling."""

    def __init__(self, alpha: float, direction: int, rule: Rule) -> None:
        self.direction = direction
        self.ladder = Ladder(log(2 * alpha if direction else alpha))
        self.baseline, self.challenger = Baseline(1, 2, rule), Baseline(1, 2, rule)

    def __sizeof__(self) -> int:
        parts = self.ladder.__sizeof__() + 2 * self.baseline.__sizeof__()
        return type(self).__basicsize__ + parts

    def margin(self) -> float:
        return self.ladder.top_margin(self.direction)

    def restart(self) -> cython.int:
        self.baseline.clear()
        self.challenger.clear()
        self.age = self.ladder.height = 0
        return 0

    def observe(self, value: cython.double) -> cython.int:
        if self.age == 0:
            self.lowest = self.highest = value
        self.recent[self.age & 31] = value
        self.positions[self.age & 31] = self.position()
        # A record counts as the previous one, so a lone spike neither alarms nor blinds.
        self.clipped[self.age & 15] = min(max(value, self.lowest), self.highest)
        self.lowest, self.highest = min(self.lowest, value), max(self.highest, value)
        self.age += 1
        return 0 if self.age & 3 else self.close_block()

    def close_block(self) -> cython.int:
        values: cython.p_double = self.clipped + ((self.age - 4) & 15)
        exponent: cython.int = self.baseline.exponent
        i: cython.int
        for i in range(4):
            if fabs(values[i]) > self.baseline.limit:
                self.baseline.make_room(values[i])
        if self.baseline.exponent != exponent:
            self.ladder.shrink(self.baseline.exponent - exponent)

        first: cython.double = values[0] * self.baseline.scale
        total: cython.double = 0
        squares: cython.double = 0
        deviation: cython.double
        for i in range(1, 4):
            deviation = values[i] * self.baseline.scale - first
            total += deviation
            squares += deviation * deviation
        block = cython.declare(Block)
        block.usual_squares[0] = block.usual_squares[1] = 0
        block.mean = first + total / 4
        block.variance = (squares - total * total / 4) / 4
        block.position = self.positions[(self.age - 4) & 31]
        block.past = self.baseline.past

        past = cython.declare(Past)
        margin: cython.double = self.ladder.climb(block, cython.address(past))
        if margin:
            change_point: cython.double = self.locate(cython.address(past))
            self.baseline.heritage = past
            if (block.mean - past.mean) ** 2 < 9 * past.variance:
                self.baseline.heritage.experience = 0
            return self.conclude(margin, change_point)
        self.warning = self.ladder.top_margin(self.direction) >= 0.6
        if self.age & 15 == 0:
            self.baseline.learn(self.clipped, 16)
            self.challenger.learn(self.clipped, 16)
            if self.age & (self.age - 1) == 0:
                self.contest()
        return 0

    def contest(self) -> cython.int:
        """Drop the older half if something in it, such as a dip, has inflated the variance."""
        self.baseline.review()
        self.challenger.review()
        old: cython.pointer[Past] = cython.address(self.baseline.past)
        new: cython.pointer[Past] = cython.address(self.challenger.past)
        bits: cython.int = self.challenger.exponent - self.baseline.exponent
        long_run: cython.double = ldexp(new.variance * new.duration, 2 * bits)
        # A challenger that is less sure of its own variance must win by more.
        sure: cython.bint = new.dof >= (20 if new.variance == 0 else 3)
        if sure and 6 * max(20 / new.dof, 1.0) * long_run < old.variance * old.duration:
            with cython.gil:
                self.baseline, self.challenger = self.challenger, self.baseline
            self.ladder.height = 0
            self.challenger.heritage.experience = 0
        self.challenger.clear()
        return 0

    def locate(self, past: cython.pointer[cython.const[Past]]) -> cython.double:
        """The position from which the values' mean departs most surely from the past's."""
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
        for i in range(1, min(32, self.baseline.n)):
            excess += self.recent[(self.age - i) & 31] * self.baseline.scale - past.mean
            score = excess * excess / (i * (past.count + i))
            if score > best:
                best, result = score, self.positions[(self.age - i) & 31]
        # Further back, only block boundaries are known. From level 2 up, their pasts are exact.
        for height in range(2, self.ladder.height):
            for i in range(8):
                block = self.ladder.levels[height].blocks + i
                length = now.count - block.past.count
                excess = now.count * (now.mean - past.mean)
                excess -= block.past.count * (block.past.mean - past.mean)
                score = excess * excess / (length * (past.count + length))
                if length >= 32 and block.past.count and score > best:
                    best, result = score, block.position
        return result

    def save(self) -> dict:
        return Monitor.save(self) | {
            "log_alpha": self.ladder.log_alpha,
            "ladder": self.ladder.save(),
            "baseline": self.baseline.save(),
            "challenger": self.challenger.save(),
            "age": self.age,
            "records": (self.lowest, self.highest),
            "clipped": self.clipped,
            "recent": self.recent,
            "positions": self.positions,
        }

    def restore(self, state: dict) -> cython.int:
        self.ladder = Ladder(state["log_alpha"])
        self.ladder.restore(state["ladder"])
        self.baseline, self.challenger = Baseline.__new__(Baseline), Baseline.__new__(Baseline)
        self.baseline.restore(state["baseline"])
        self.challenger.restore(state["challenger"])
        self.age = state["age"]
        self.lowest, self.highest = state["records"]
        self.clipped, self.recent = state["clipped"], state["recent"]
        self.positions = state["positions"]
        return Monitor.restore(self, state)
