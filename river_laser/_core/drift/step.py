"""Looks for a step in a stream's level, and optionally in its slope and its distribution."""

import copy

import cython
from cython.cimports.libc.math import M_PI, NAN, cos, fabs, isnan, log
from cython.cimports.river_laser._core.common.memory import require
from cython.cimports.river_laser._core.drift.chain import Chain
from cython.cimports.river_laser._core.drift.episode import continues
from cython.cimports.river_laser._core.drift.ranks import REFERENCE, Ranks
from cython.cimports.river_laser._core.drift.segment import Segment
from cython.cimports.river_laser._core.drift.stage import (
    HELD,
    JUMPED,
    NOISE,
    OLD_LEVEL,
    QUEUES,
    SHAPE,
    SHIFTED,
    SLOPE,
    Outcome,
    Sample,
    Scope,
)

# A warning needs this share of the evidence for an alarm.
_WARNING = cython.declare(cython.double, 0.6)
# By Dickey and Fuller's test, a segment of fewer correlation times than this may be a trend or a
# random walk. Its level then says little, so its differences are tested too, at half the false
# alarm rate.
_UNIT_ROOT = cython.declare(cython.double, 20)
# A group of n values could be allowed n times the false alarm probability of one value. Its noise
# is less well known, so it is allowed only n to this power.
_RELIEF = cython.declare(cython.double, 0.5)
# A jump must exceed the largest past move by a factor of 1 + threshold / this.
_JUMP_EVIDENCE = cython.declare(cython.double, 8)


@cython.cclass
class StepChain(Chain):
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
        self.tune_stages()

    def tune_stages(self) -> None:
        self.jumps.state.factor = 1 + self.level.threshold / _JUMP_EVIDENCE
        self.grouping.state.eager = True
        self.grouping.state.threshold = self.level.threshold
        self.screen.threshold = 0 if self.ranks is None else self.level.threshold

    def test(self, sample: cython.pointer[Sample]) -> Outcome:
        grouped: cython.bint = self.grouping.state.grouping
        self.level.relief = _RELIEF * log(self.grouping.state.block) if grouped else 0
        margin: cython.double = self.level.observe(sample.value, sample.position)
        if fabs(margin) >= 1:
            sample.shift, sample.change_point = margin, self.level.change_point()
            return SHIFTED
        # A warning stays on for a whole group, so its threshold is not lowered for grouping.
        margin *= self.level.needed() / self.level.threshold
        warning: cython.bint = fabs(margin) >= _WARNING and margin * self.direction >= 0
        if self.slope is not None:
            margin = self.observe_slope(sample.value, sample.position)
            if fabs(margin) >= 1:
                sample.cause, sample.change_point = SLOPE, self.slope.change_point()
                self.level.cut(sample.change_point)
                # The end of a ramp is not a second change.
                ends: cython.bint = continues(
                    cython.address(self.episode), sample.change_point, self.now
                )
                sample.shift = self.episode.sign if ends else margin
                return SHIFTED
            warning |= fabs(margin) >= _WARNING
        if self.ranks is not None:
            margin = self.observe_shape(sample.value, sample.position)
            if margin >= 1:
                sample.cause, sample.shift, sample.change_point = SHAPE, 1, self.changed_at
                return JUMPED
            warning |= margin >= _WARNING
        self.warning = warning
        return HELD

    def observe_slope(self, value: cython.double, position: cython.double) -> cython.double:
        if self.level.age * (1 - self.level.rho) > _UNIT_ROOT:
            if self.slope.age:
                self.slope.forget()
            self.previous = NAN
            return 0
        difference: cython.double = value / 2 - self.previous / 2
        self.previous = value
        return 0 if isnan(difference) else self.slope.observe(difference, position)

    def observe_shape(self, value: cython.double, position: cython.double) -> cython.double:
        ranks: cython.p_double = self.ranks.values
        margin: cython.double = 0
        i: cython.int
        if self.ranks.count == REFERENCE:
            return self.observe_rank(self.ranks.rank(value), position)
        if self.ranks.gather(value, position):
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

    def least_scope(self) -> Scope:
        return OLD_LEVEL

    def restart_test(self, scope: Scope) -> cython.int:
        """Learn the noise from the values before the change, and start with those after it."""
        if scope >= NOISE:
            self.level.forget()
        if scope >= QUEUES:
            self.level.cut(self.changed_at)
        if not self.ongoing:
            self.level.learn_noise()
        self.level.restart(scope == OLD_LEVEL)
        if self.slope is not None:
            if scope >= NOISE:
                self.slope.forget()
            if self.cause != SLOPE:
                self.slope.cut(self.changed_at)
                self.previous = NAN
            self.slope.learn_noise()
            self.slope.restart(self.cause == SLOPE)
        if self.ranks is not None:
            self.ranks.count = 0
            self.spread.forget()
            self.skew.forget()
            self.tails.forget()
        return 0

    def save(self) -> dict:
        segments = [None if s is None else cython.cast(Segment, s).save() for s in self.segments()]
        ranks = copy.copy(self.ranks)
        own = {"segments": segments, "ranks": ranks, "previous": self.previous}
        return Chain.save(self) | own

    def restore(self, state: dict) -> cython.int:
        segments = [None if saved is None else Segment(100, 0) for saved in state["segments"]]
        for segment, saved in zip(segments, state["segments"], strict=True):
            if saved is not None:
                cython.cast(Segment, segment).restore(saved)
        self.level, self.slope, self.spread, self.skew, self.tails = segments
        self.ranks, self.previous = state["ranks"], state["previous"]
        require(self.level is not None)
        require(self.ranks is None or None not in segments[2:])
        Chain.restore(self, state)
        self.tune_stages()
        return self.link()
