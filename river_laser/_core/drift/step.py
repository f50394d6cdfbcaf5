"""Looks for a step in a stream's level, and if need be in its slope and its distribution."""

import copy

import cython
from cython.cimports.libc.math import M_PI, NAN, cos, fabs, isnan, log
from cython.cimports.river_laser._core.common.memory import require
from cython.cimports.river_laser._core.drift.monitor import Monitor
from cython.cimports.river_laser._core.drift.ranks import REFERENCE, Ranks
from cython.cimports.river_laser._core.drift.segment import Segment

CAUSES = ("mean", "slope", "distribution")
_MEAN = cython.declare(cython.int, 0)
_SLOPE = cython.declare(cython.int, 1)
_SHAPE = cython.declare(cython.int, 2)
# A warning needs this share of the evidence for an alarm.
_WARNING = cython.declare(cython.double, 0.6)
# A segment with fewer correlation times than this may be a trend or a walk, as Dickey and Fuller's
# test has it. Its level then says little, so the differences take half the false alarms.
_UNIT_ROOT = cython.declare(cython.double, 20)
# A group of n values could have n times their false alarms. Its noise is less surely known, so it
# gets n to this power.
_RELIEF = cython.declare(cython.double, 0.5)
# A jump must pass the record by one more record for each this much of the log threshold,
_JUMP_EVIDENCE = cython.declare(cython.double, 8)
# and a record fades by this factor in 64 values, so by e in about 4,000.
_JUMP_FADE = cython.declare(cython.double, 0.985)


@cython.cclass
class Step(Monitor):
    """`spread`, `skew` and `tails` test cos(k pi u), k = 2, 3, 4, of the innovations' ranks u."""

    def __init__(self, false_alarm_every: float, direction: int, slope: bool, shape: bool) -> None:
        self.direction, self.previous = direction, NAN
        self.level = Segment(false_alarm_every, direction)
        self.slope = Segment(false_alarm_every, 0) if slope else None
        if shape:
            self.ranks = Ranks()
            self.spread, self.skew, self.tails = [Segment(false_alarm_every, 0) for _ in range(3)]
        self.set_run_length(false_alarm_every)

    def segments(self) -> list:
        return [self.level, self.slope, self.spread, self.skew, self.tails]

    def set_run_length(self, length: float) -> None:
        for segment, parts in zip(self.segments(), (1, 2, 1, 1, 1), strict=True):
            if segment is not None:
                segment.set_run_length(length * parts * (1 if self.ranks is None else 4))
        self.pace_jumps()

    def pace_jumps(self) -> None:
        self.jumps.factor, self.jumps.fade = 1 + self.level.threshold / _JUMP_EVIDENCE, _JUMP_FADE
        self.jumps.width, self.holding.eager = 3, True
        self.holding.threshold = self.level.threshold

    def observe(self, value: cython.double) -> cython.int:
        self.level.relief = _RELIEF * log(self.holding.block) if self.holding.grouping else 0
        margin: cython.double = self.level.observe(value, self.position)
        if fabs(margin) >= 1:
            return self.conclude(margin, self.level.change_point())
        # A warning stands for a whole group, so it gets no relief.
        margin *= self.level.needed() / self.level.threshold
        warning: cython.bint = fabs(margin) >= _WARNING and margin * self.direction >= 0
        if self.slope is not None:
            margin = self.observe_slope(value)
            if fabs(margin) >= 1:
                self.level.cut(self.slope.change_point())
                # The end of a ramp is no second event.
                if self.follows_closely(self.slope.change_point()):
                    margin = self.event.sign
                self.cause = _SLOPE
                return self.conclude(margin, self.slope.change_point())
            warning |= fabs(margin) >= _WARNING
        if self.ranks is not None:
            margin = self.observe_shape(value)
            if margin >= 1:
                self.cause, self.abrupt = _SHAPE, True
                return self.conclude(self.direction or 1, self.changed_at)
            warning |= margin >= _WARNING
        self.warning = warning
        return 0

    def observe_slope(self, value: cython.double) -> cython.double:
        if self.level.age * (1 - self.level.rho) > _UNIT_ROOT:
            if self.slope.age:
                self.slope.forget()
            self.previous = NAN
            return 0
        difference: cython.double = value / 2 - self.previous / 2
        self.previous = value
        return 0 if isnan(difference) else self.slope.observe(difference, self.position)

    def observe_shape(self, value: cython.double) -> cython.double:
        ranks: cython.p_double = self.ranks.values
        margin: cython.double = 0
        i: cython.int
        if self.ranks.count == REFERENCE:
            return self.observe_rank(self.ranks.rank(value), self.position)
        if self.ranks.gather(value, self.position):
            for i in range(1, REFERENCE):
                margin = self.observe_rank(self.ranks.rank(ranks[i]), self.ranks.positions[i])
                if margin >= 1:
                    break
        return margin

    def observe_rank(self, rank: cython.double, position: cython.double) -> cython.double:
        first: cython.double = cos(M_PI * rank)
        second: cython.double = 2 * first * first - 1
        spread: cython.double = fabs(self.spread.observe(second, position))
        skew: cython.double = fabs(self.skew.observe(first * (2 * second - 1), position))
        tails: cython.double = fabs(self.tails.observe(2 * second * second - 1, position))
        if spread >= 1:
            self.changed_at = self.spread.change_point()
        elif skew >= 1:
            self.changed_at = self.skew.change_point()
        elif tails >= 1:
            self.changed_at = self.tails.change_point()
        return max(spread, skew, tails)

    def keeps_new_level(self) -> cython.bint:
        return not (self.sloping or self.abrupt)

    def restarts_freely(self) -> cython.bint:
        return False

    def forget(self) -> cython.int:
        self.level.forget()
        if self.slope is not None:
            self.slope.forget()
        return 0

    def restart(self) -> cython.int:
        """Learn the noise from the values before the change, and start with those after it."""
        if self.abrupt:
            self.level.cut(self.changed_at)
        if not self.ongoing:
            self.level.learn_noise()
        self.level.restart(self.keeps_new_level())
        if self.slope is not None:
            if self.cause != _SLOPE:
                self.slope.cut(self.changed_at)
                self.previous = NAN
            self.slope.learn_noise()
            self.slope.restart(self.cause == _SLOPE)
        if self.ranks is not None:
            self.ranks.count = 0
            self.spread.forget()
            self.skew.forget()
            self.tails.forget()
        self.cause = _MEAN
        return 0

    def save(self) -> dict:
        segments = [None if s is None else cython.cast(Segment, s).save() for s in self.segments()]
        ranks = copy.copy(self.ranks)
        own = {"segments": segments, "ranks": ranks, "previous": self.previous, "cause": self.cause}
        return Monitor.save(self) | own

    def restore(self, state: dict) -> cython.int:
        segments = [None if saved is None else Segment(100, 0) for saved in state["segments"]]
        for segment, saved in zip(segments, state["segments"], strict=True):
            if saved is not None:
                cython.cast(Segment, segment).restore(saved)
        self.level, self.slope, self.spread, self.skew, self.tails = segments
        self.ranks, self.previous, self.cause = state["ranks"], state["previous"], state["cause"]
        require(self.level is not None and 0 <= self.cause <= _SHAPE)
        require(self.ranks is None or None not in segments[2:])
        Monitor.restore(self, state)
        self.pace_jumps()
        return 0
