"""What the drift detectors share: a chain of stages before a test, and what follows a change.

    value -> season -> jumps -> grouping -> screen -> [trend, spread -> screen] -> test

Each stage has `take`, `release` and `restart`. A stage or the test reports what it finds as an
`Outcome`, and only the chain acts on that. A restart has a `Scope`, which says how much to forget.
`stage.pxd` lists the outcomes and the scopes.
"""

from __future__ import annotations

import copy

import cython
from cython.cimports.libc.math import INFINITY, NAN, copysign, fabs
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memset
from cython.cimports.river_laser._core.common.memory import require, resized
from cython.cimports.river_laser._core.common.stream import Stream
from cython.cimports.river_laser._core.drift.episode import (
    continues,
    deserves_alarm,
    is_new_slope,
    new_shape_deserves_alarm,
)
from cython.cimports.river_laser._core.drift.grouping import GroupingStage
from cython.cimports.river_laser._core.drift.jumps import JumpStage
from cython.cimports.river_laser._core.drift.levels import Levels, level_between, note_value
from cython.cimports.river_laser._core.drift.records import Episode
from cython.cimports.river_laser._core.drift.screen import ScreenStage
from cython.cimports.river_laser._core.drift.seasonal import SeasonStage
from cython.cimports.river_laser._core.drift.spread import SpreadStage
from cython.cimports.river_laser._core.drift.stage import (
    HELD,
    JUMPED,
    LEVEL,
    MEAN,
    NOISE,
    OLD_LEVEL,
    PASSED,
    QUEUES,
    REGROUPED,
    RESHAPED,
    SHAPE,
    WIDENED,
    Outcome,
    Sample,
    Scope,
    Stage,
)
from cython.cimports.river_laser._core.drift.trend import TrendStage
from cython.cimports.river_laser._core.season.finder import SeasonFinder

from river_laser._core.season.profile import season_for

CAUSES = ("mean", "slope", "distribution")
# Values are multiplied by this before differences are taken, to prevent overflow.
_HEADROOM = cython.declare(cython.double, 1.0 / 64)
# The level before a change is averaged over as many values as followed it, and at least this many.
_LEAST_BEFORE = cython.declare(cython.longlong, 200)
# A sudden move of this many times the last change is a new change, even during a ramp.
_OUTGROWS = cython.declare(cython.double, 1.5)
# When the periods change, a change in this many of the latest values still gets an alarm.
_RECENT = cython.declare(cython.double, 128)


@cython.cclass
class Chain(Stream):
    """Watches for shifts up (`direction` 1), down (-1) or both (0). A subclass adds the test.

    Only a `guarded` chain has the stages for jumps and grouping. `changed_at` is the latest change
    point, with or without an alarm, and `ongoing` says that it was part of the change before.
    """

    def __cinit__(self) -> None:
        self.set_exponent(1000)
        self.change_point, self.before, self.after = -1, NAN, NAN
        self.episode.found_at = -INFINITY
        self.season, self.grouping = SeasonStage(), GroupingStage()
        self.jumps, self.trend, self.spread = JumpStage(self.grouping), TrendStage(), SpreadStage()
        self.screen, self.residual_screen = ScreenStage(QUEUES), ScreenStage(LEVEL)
        self.link()

    def __dealloc__(self) -> None:
        free(self.alarms)

    def test(self, sample: cython.pointer[Sample]) -> Outcome:
        """Return `HELD` if there is no change. Otherwise, describe the change in the sample."""
        raise NotImplementedError

    def restart_test(self, scope: Scope) -> cython.int:
        raise NotImplementedError

    def least_scope(self) -> Scope:
        """The smallest restart: `OLD_LEVEL` if the test can reuse the values since a change."""
        return LEVEL

    def prepare(self, periods: tuple | None, sloping: bool, watches_spread: bool) -> None:
        """Set the preprocessing. If `periods` is None, they are detected from the data."""
        self.sloping, self.watches_spread, self.guarded = sloping, watches_spread, True
        self.finder = SeasonFinder() if periods is None else None
        self.season.state = season_for(periods or (), sloping)
        self.link()

    def link(self) -> cython.int:
        seasonal, residual = self.season.state is not None, self.sloping or self.watches_spread
        stages = [self.season] * seasonal + [self.jumps, self.grouping] * self.guarded
        stages += [self.screen] + [self.trend] * self.sloping + [self.spread] * self.watches_spread
        stages += [self.residual_screen] * residual
        self.n_stages = len(stages)
        for i, stage in enumerate(stages):
            self.stages[i] = cython.cast(cython.p_void, stage)
        self.jumps.headroom = self.headroom = _HEADROOM if seasonal or residual else 1
        self.jumps.silent = self.watches_spread
        self.grouping.state.wants_cycles = not (seasonal or residual) and self.finder is None
        # Once former outliers count as normal, a test that has learnt without them must restart,
        # unless it can reuse its latest values.
        last: ScreenStage = self.residual_screen if residual else self.screen
        last.reports_widening = self.least_scope() != OLD_LEVEL
        return 0

    def restart(self, scope: Scope) -> cython.int:
        k: cython.int
        for k in range(self.n_stages):
            cython.cast(Stage, self.stages[k]).restart(scope)
        self.restart_test(scope)
        self.drift = self.warning = self.ongoing = False
        self.cause = MEAN
        return 0

    def pass_along(self, first: cython.int, sample: cython.pointer[Sample]) -> Outcome:
        """Pass a sample through the stages from `first` on, and the test, until one reports."""
        outcome: Outcome
        k: cython.int
        for k in range(first, self.n_stages):
            outcome = cython.cast(Stage, self.stages[k]).take(sample)
            while outcome == HELD and cython.cast(Stage, self.stages[k]).release(sample):
                outcome = self.pass_along(k + 1, sample)
            if outcome != PASSED:
                return outcome
        return self.test(sample)

    def take(self, value: cython.double, position: cython.double) -> cython.int:
        """Take a value, or NaN."""
        sample = cython.declare(Sample)
        if self.drift:
            self.restart(self.due)
        self.now = sample.position = position
        sample.raw, sample.cause = value, MEAN
        sample.value = sample.level = value * self.headroom
        outcome: Outcome = self.pass_along(0, cython.address(sample))
        index: cython.longlong = cython.cast(cython.longlong, position)
        level: cython.double = value if self.headroom == 1 else sample.level / _HEADROOM
        note_value(cython.address(self.levels), level, index, self.watches_spread)
        return 0 if outcome == HELD else self.act_on(outcome, cython.address(sample))

    def act_on(self, outcome: Outcome, sample: cython.pointer[Sample]) -> cython.int:
        if outcome == WIDENED:
            return self.restart(OLD_LEVEL)
        if outcome == REGROUPED:
            return self.restart(NOISE)
        if outcome == RESHAPED:
            period: cython.double = self.season.state.period
            self.restart(NOISE)
            self.jumps.cut(False)
            alarms: cython.bint = new_shape_deserves_alarm(
                cython.address(self.episode), self.now, period
            )
            if alarms and not (self.direction or self.watches_spread):
                self.raise_alarm(max(self.now + 1 - 2 * period, 0.0), QUEUES)
            return 0
        if outcome == JUMPED:
            return self.conclude(sample, QUEUES)
        # The slope may be what changed, so the residuals from the old trend are useless.
        return self.conclude(sample, LEVEL if self.sloping else self.least_scope())

    def conclude(self, sample: cython.pointer[Sample], scope: Scope) -> cython.int:
        """Act on a change. One in the unwatched direction sets a new level without an alarm."""
        episode: cython.pointer[Episode] = cython.address(self.episode)
        sign: cython.double = copysign(1, sample.shift)
        start: cython.double = sample.change_point
        period: cython.double = 0
        self.changed_at, self.cause, self.grouping.state.rest = start, sample.cause, 0
        if self.season.state is not None:
            self.season.state.disturb()
            period = self.season.state.period
        if sample.cause == SHAPE:
            sign = self.direction or 1
        self.ongoing = self.guarded and sign == episode.sign and continues(episode, start, self.now)
        self.ongoing = self.ongoing and not self.outgrows_last(start)
        self.jumps.cut(self.ongoing and is_new_slope(episode, self.now))
        if (
            deserves_alarm(episode, sign, self.ongoing, self.now, period)
            and sign * self.direction >= 0
        ):
            return self.raise_alarm(start, scope)
        self.levels.start = cython.cast(cython.longlong, start)
        return self.restart(scope)

    def outgrows_last(self, change_point: cython.double) -> cython.bint:
        """Whether the level has moved much further in a few values than at the last alarm."""
        levels: cython.pointer[Levels] = cython.address(self.levels)
        at: cython.longlong = cython.cast(cython.longlong, change_point)
        move: cython.double = level_between(levels, at, at + 3) - level_between(levels, at - 3, at)
        return fabs(move) > _OUTGROWS * fabs(self.after - self.before)

    def raise_alarm(self, change_point: cython.double, scope: Scope) -> cython.int:
        self.drift, self.warning, self.due, self.changed_at = True, False, scope, change_point
        self.episode.n_alarms += 1
        self.change_point = cython.cast(cython.longlong, change_point)
        levels: cython.pointer[Levels] = cython.address(self.levels)
        start: cython.longlong = self.change_point
        start -= max(levels.count - self.change_point, _LEAST_BEFORE)
        if levels.start < self.change_point:
            start = max(start, levels.start)
        self.before = level_between(levels, start, self.change_point)
        self.after = level_between(levels, self.change_point, levels.count)
        levels.start = self.change_point
        if self.season.state is not None and not self.watches_spread:
            with cython.gil:
                offset: cython.double = self.season.mean() / _HEADROOM
            self.before, self.after = self.before + offset, self.after + offset
        return 0

    def relearn(self) -> cython.int:
        """Replay the stored values under new seasonal periods. Only a recent change alarms."""
        reported: cython.longlong = self.change_point
        now: cython.double = self.n + self.n_missing
        heard_until: cython.double = max(self.episode.found_at, now - _RECENT)
        age: cython.Py_ssize_t
        recent: cython.longlong = -1
        before: cython.double = self.before
        after: cython.double = self.after
        with cython.gil:
            self.season.state = season_for(self.finder.periods, self.sloping)
            self.link()
        memset(cython.address(self.episode), 0, cython.sizeof(Episode))
        memset(self.jumps.state.records, 0, cython.sizeof(self.jumps.state.records))
        self.episode.found_at, self.jumps.state.n_batches = -INFINITY, 0
        self.jumps.cut(False)
        self.restart(NOISE)
        for age in range(self.finder.length, 0, -1):
            self.take(self.finder.back(age), now + 1 - age)
            if self.drift and self.change_point > heard_until:
                recent = self.change_point
        if self.drift:
            self.restart(self.due)
        self.change_point, self.before, self.after = reported, before, after
        return self.raise_alarm(recent, QUEUES) if recent >= 0 else 0

    def step(self, value: cython.double) -> cython.int:
        if self.finder is not None and self.finder.push(value):
            self.relearn()
        else:
            self.take(value, self.n + self.n_missing)
        if self.drift and self.recording:
            self.alarms = resized(self.alarms, 4 * self.n_alarms + 4)
            alarm: cython.p_double = self.alarms + 4 * self.n_alarms
            alarm[0], alarm[1] = self.n + self.n_missing, self.change_point
            alarm[2], alarm[3] = self.before, self.after
            self.n_alarms += 1
        return 0

    def consume(self, values: cython.p_const_double, count: cython.Py_ssize_t) -> cython.Py_ssize_t:
        self.step(values[0])
        self.n += 1
        return 1

    def skip(self) -> cython.int:
        self.step(NAN)
        return Stream.skip(self)

    def scan(self, values: object) -> list[tuple]:
        """Take a batch. Return each alarm's position in it, its change point and both levels."""
        self.check_idle()
        start: cython.longlong = self.n + self.n_missing
        self.n_alarms, self.recording = 0, True
        try:
            self.update_many(values)
        finally:
            self.recording = False
        found: cython.p_double = self.alarms
        return [
            (int(found[i] - start), int(found[i + 1]), found[i + 2], found[i + 3])
            for i in range(0, 4 * self.n_alarms, 4)
        ]

    def save(self) -> dict:
        screens = [self.screen.state, self.residual_screen.state]
        guards = [self.grouping.state, self.jumps.state, self.episode]
        return Stream.save(self) | {
            "drift": self.drift,
            "warning": self.warning,
            "change_point": self.change_point,
            "sides": (self.before, self.after),
            "levels": self.levels,
            "direction": self.direction,
            "opening": self.screen.opening,
            "season": copy.deepcopy(self.season.state),
            "sloping": self.sloping,
            "watches_spread": self.watches_spread,
            "screens": screens[: 1 + (self.sloping or self.watches_spread)],
            "trend": self.trend.state,
            "spread": self.spread.state,
            "finder": copy.copy(self.finder),
            "guarded": self.guarded,
            "due": self.due,
            "cause": self.cause,
            "changed_at": self.changed_at,
            "stages": guards if self.guarded else None,
        }

    def restore(self, state: dict) -> cython.int:
        self.drift, self.warning = state["drift"], state["warning"]
        self.change_point, self.direction = state["change_point"], state["direction"]
        self.before, self.after = state["sides"]
        if state["levels"] is not None:
            self.levels = state["levels"]
        self.screen.opening, self.season.state = state["opening"], state["season"]
        self.sloping, self.watches_spread = bool(state["sloping"]), bool(state["watches_spread"])
        self.trend.state, self.spread.state = state["trend"], state["spread"]
        for screen, saved in zip(
            (self.screen, self.residual_screen), state["screens"], strict=False
        ):
            screen.state = saved
        self.finder, self.guarded = state["finder"], bool(state["guarded"])
        self.due, self.cause, self.changed_at = state["due"], state["cause"], state["changed_at"]
        if state["stages"] is not None:
            self.grouping.state, self.jumps.state, self.episode = state["stages"]
        require(0 <= self.levels.count < 1 << 60 and MEAN <= self.cause <= SHAPE)
        require(self.jumps.state.count >= 0)
        require(self.screen.is_sound() and self.residual_screen.is_sound())
        self.link()
        return Stream.restore(self, state)
