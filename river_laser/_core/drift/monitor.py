"""What the change detectors share: the way from the stream to them, and what follows an alarm."""

from __future__ import annotations

import copy

import cython
from cython.cimports.libc.math import INFINITY, NAN, copysign, fabs, isfinite, isnan, sqrt
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memset
from cython.cimports.river_laser._core.common.memory import require, resized
from cython.cimports.river_laser._core.common.stream import Stream
from cython.cimports.river_laser._core.drift.holding import (
    awakening,
    fill_group,
    note_run,
    regroup,
)
from cython.cimports.river_laser._core.drift.jumps import cut_jumps, find_jump, note_level
from cython.cimports.river_laser._core.drift.levels import Levels, level_between, note_value
from cython.cimports.river_laser._core.drift.records import (
    IN_CYCLES,
    Event,
    Holding,
    Screen,
    Trend,
)
from cython.cimports.river_laser._core.drift.screen import (
    is_sound,
    offer_value,
    open_screen,
    passes,
    pop_value,
)
from cython.cimports.river_laser._core.drift.trend import detrended
from cython.cimports.river_laser._core.season.finder import SeasonFinder
from cython.cimports.river_laser._core.season.profile import Season

from river_laser._core.drift.screen import OPENING
from river_laser._core.season.profile import season_for

# Before differences are taken, values are shrunk by this, so that none overflows.
_HEADROOM = cython.declare(cython.double, 1.0 / 64)
# Blocks are few, so the screen judges the first this many together.
_BLOCK_OPENING = cython.declare(cython.int, 8)
# A change that goes on within this many values of the last is the same ramp, for at most this many.
_RAMP_GAP = cython.declare(cython.double, 32)
_LONGEST_RAMP = cython.declare(cython.double, 128)
# On a slope, a gap this long would pass for a jump.
_SLOPING_GAP = cython.declare(cython.double, 4)
# A jump is over and found within this many.
_LONGEST_JUMP = cython.declare(cython.double, 80)
# Changes less than a cycle apart raise this many alarms. More are taken for a new shape of season,
_MOST_ALARMS = cython.declare(cython.double, 2)
# for as many cycles as that takes to learn.
_RENEWAL_CYCLES = cython.declare(cython.double, 4)
# The level before a change is that of as many values as came after it, and at least this many.
_LEAST_BEFORE = cython.declare(cython.longlong, 200)


@cython.cclass
class Monitor(Stream):
    """Watches for shifts up (`direction` 1), down (-1) or both (0). Subclasses choose the unit.

    A value loses its season and passes a screen. With a trend, or to watch the spread, it is then
    turned into a residual, which passes a second screen. `observe` gets what comes out, maybe a few
    values late, with its index in the stream in `position`.

    A `guarded` monitor also puts a stream that seldom moves into blocks, and looks for gross jumps.
    After a change, `abrupt` says that the values since it are of no use, and `ongoing` that it was
    part of the one before.
    """

    def __cinit__(self) -> None:
        self.set_exponent(1000)
        self.change_point, self.plain, self.opening = -1, True, OPENING
        self.event.found_at, self.before, self.after = -INFINITY, NAN, NAN
        self.open_screens()

    def __dealloc__(self) -> None:
        free(self.alarms)

    def prepare(self, periods: tuple | None, sloping: bool, watches_spread: bool) -> None:
        """Set what is taken out of the stream. With `periods` of None, they are looked for."""
        self.sloping, self.watches_spread, self.guarded = sloping, watches_spread, True
        self.finder = SeasonFinder() if periods is None else None
        self.set_season(periods or ())

    def set_season(self, periods: tuple) -> cython.int:
        self.season = season_for(periods, self.sloping)
        self.plain = self.season is None and not (self.sloping or self.watches_spread)
        self.holding.wants_cycles = self.plain and self.finder is None
        return 0

    def restart(self) -> cython.int:
        """Forget the past."""
        raise NotImplementedError

    def forget(self) -> cython.int:
        """Forget the noise too."""
        raise NotImplementedError

    def keeps_new_level(self) -> cython.bint:
        """Whether `restart` keeps the values since the change, so that the screens must go on."""
        return False

    def restarts_freely(self) -> cython.bint:
        """Whether `restart` may be called without a change having been found."""
        return True

    def observe(self, value: cython.double) -> cython.int:
        raise NotImplementedError

    def open_screens(self) -> None:
        opening: cython.int = _BLOCK_OPENING if self.holding.grouping else self.opening
        open_screen(self.screens, opening)
        open_screen(self.screens + 1, opening)

    def start_afresh(self) -> cython.int:
        self.drift = False
        if self.sloping or self.abrupt:
            # The slope may be what changed, and residuals from the old line are void.
            memset(cython.address(self.trend), 0, cython.sizeof(Trend))
            self.screens[1].count = self.n_latest = 0
        if self.abrupt:
            self.screens[0].count, self.holding.filled = 0, 0
        if not self.keeps_new_level():
            self.open_screens()
        self.restart()
        self.abrupt = self.ongoing = False
        return 0

    def start_over(self) -> cython.int:
        """The values that reach the detector are now of another kind."""
        self.abrupt, self.warning = True, False
        self.forget()
        return self.start_afresh()

    def deviation(self, value: cython.double) -> cython.double:
        """From the last four values' mean, which soon follows a shift. Its root is near normal."""
        latest: cython.p_double = self.latest
        mean: cython.double = ((latest[0] + latest[1]) + (latest[2] + latest[3])) / 4
        latest[self.n_latest & 3] = value
        self.n_latest += 1
        return sqrt(fabs(value - mean)) if self.n_latest > 4 else NAN

    def take(self, value: cython.double, position: cython.double) -> cython.int:
        """Take a value, or NaN, through the stages before the screen."""
        holding: cython.pointer[Holding] = cython.address(self.holding)
        self.now = position
        if self.season is None:
            self.keep_level(value)
        if self.drift:
            self.start_afresh()
        if self.guarded and not isnan(value) and note_run(holding, value):
            self.start_over()
            if holding.grouping == IN_CYCLES:
                self.replay_cycles()
        if holding.rest and not isnan(value) and awakening(holding):
            self.abrupt = True
            return self.conclude(holding.rest_sign, position + 1 - holding.since)
        if not self.plain:
            value = self.deseasoned(value * _HEADROOM)
            if self.season is not None:
                self.keep_level(value / _HEADROOM)
            if self.drift:
                return 0
        if self.guarded and isfinite(value):
            self.mind_the_gap(position)
            if note_level(cython.address(self.jumps), value, position) and self.has_jumped():
                return 0
            if holding.grouping:
                if not fill_group(holding, cython.address(value), cython.address(position)):
                    value = NAN
                elif regroup(holding):
                    return self.start_over()
        if self.plain and passes(self.screens, value):
            self.position = position
            return self.observe(value)
        return self.pass_on(value, position)

    def keep_level(self, value: cython.double) -> None:
        position: cython.longlong = cython.cast(cython.longlong, self.now)
        note_value(cython.address(self.levels), value, position, self.watches_spread)

    def replay_cycles(self) -> cython.int:
        """A change among them was there to be found before, and is no news."""
        i: cython.longlong
        reported: cython.longlong = self.change_point
        before: cython.double = self.before
        after: cython.double = self.after
        for i in range(max(self.holding.n_cycles - 32, 0), self.holding.n_cycles):
            self.pass_on(self.holding.cycles[i & 31], self.now)
            if self.drift:
                self.start_afresh()
        self.change_point, self.event.sign = reported, 0
        self.before, self.after = before, after
        return 0

    def mind_the_gap(self, position: cython.double) -> None:
        """A stream may move far while it is not seen, and that is no jump."""
        last: cython.double = self.jumps.positions[(self.jumps.count - 1) & 127]
        if position - last > (_SLOPING_GAP if self.sloping else _RAMP_GAP):
            self.jumps.count = 0

    def deseasoned(self, value: cython.double) -> cython.double:
        if self.season is None:
            return value
        value = self.season.remove(value)
        if (self.season.phase and self.season.inner is None) or not self.season.take_renewal():
            return value
        self.start_over()
        cut_jumps(cython.address(self.jumps), False)
        began: cython.double = self.now - _RENEWAL_CYCLES * self.season.period - _RAMP_GAP
        if self.event.found_at < began and not (self.direction or self.watches_spread):
            self.abrupt = True
            self.raise_alarm(max(self.now + 1 - 2 * self.season.period, 0.0))
        self.event.found_at = self.now
        return NAN

    def has_jumped(self) -> cython.bint:
        change_point: cython.double = 0
        # Where values repeat, medians move by whole steps or not at all.
        move: cython.double = self.holding.move * (self.holding.mean_run > 1)
        move *= 1 if self.plain else _HEADROOM
        shift = find_jump(cython.address(self.jumps), move, cython.address(change_point))
        if not shift or self.watches_spread:
            return False
        self.abrupt = True
        self.conclude(shift, change_point)
        return True

    def pass_on(self, value: cython.double, position: cython.double) -> cython.int:
        """Screen a value, or NaN, and observe all that is ready, up to any alarm."""
        first: cython.pointer[Screen] = self.screens
        last: cython.pointer[Screen] = self.screens + (self.sloping or self.watches_spread)
        if isfinite(value):
            offer_value(first, value, position)
        while not self.drift and (first.ready or last.ready):
            if last.widened and self.restarts_freely():
                # What was learnt without those values is not comparable.
                last.widened = False
                self.restart()
            if last.ready:
                value, self.position = last.values[0], last.positions[0]
                pop_value(last)
                self.observe(value)
                continue
            value, position = first.values[0], first.positions[0]
            pop_value(first)
            if self.sloping:
                value = detrended(cython.address(self.trend), value, position)
            if self.watches_spread and not isnan(value):
                value = self.deviation(value)
            if isfinite(value):
                offer_value(last, value, position)
        return 0

    def conclude(self, shift: cython.double, change_point: cython.double) -> cython.int:
        """Act on a shift. One in the unwatched direction sets a new level without an alarm."""
        self.warning, self.changed_at, self.holding.rest = False, change_point, 0
        known: cython.bint = self.guarded and self.is_known(copysign(1, shift), change_point)
        cut_jumps(cython.address(self.jumps), self.is_sliding())
        if self.season is not None:
            self.season.disturb()
        if known or shift * self.direction < 0:
            self.levels.start = cython.cast(cython.longlong, change_point)
            return self.start_afresh()
        return self.raise_alarm(change_point)

    def is_known(self, sign: cython.double, change_point: cython.double) -> cython.bint:
        """Note a change, and say whether it is part of a ramp, or a season's, already reported."""
        event: cython.pointer[Event] = cython.address(self.event)
        last: cython.double = event.found_at
        self.ongoing = sign == event.sign and self.follows_closely(change_point)
        event.sign, event.found_at = sign, self.now
        if self.ongoing:
            return True
        event.began_at = self.now
        if self.season is None or self.now - last > self.season.period:
            event.n_alarms, event.unsettled_at = 0, self.now
            return False
        learning: cython.bint = self.now - event.unsettled_at < _RENEWAL_CYCLES * self.season.period
        return learning and event.n_alarms >= _MOST_ALARMS

    def is_sliding(self) -> cython.bint:
        """Whether one move has gone on for too long to be a ramp: it is a new slope."""
        return self.ongoing and self.now - self.event.began_at > _LONGEST_JUMP

    def follows_closely(self, change_point: cython.double) -> cython.bint:
        soon: cython.bint = change_point <= self.event.found_at + _RAMP_GAP
        return soon and self.now - self.event.began_at < _LONGEST_RAMP

    def raise_alarm(self, change_point: cython.double) -> cython.int:
        self.drift = True
        self.event.n_alarms += 1
        self.change_point = cython.cast(cython.longlong, change_point)
        levels: cython.pointer[Levels] = cython.address(self.levels)
        start: cython.longlong = self.change_point
        start -= max(levels.count - self.change_point, _LEAST_BEFORE)
        if levels.start < self.change_point:
            start = max(start, levels.start)
        self.before = level_between(levels, start, self.change_point)
        self.after = level_between(levels, self.change_point, levels.count)
        levels.start = self.change_point
        if self.season is not None and not self.watches_spread:
            with cython.gil:
                self.add_mean_of_season()
        return 0

    def add_mean_of_season(self) -> None:
        """A profile is not centred on its mean, so taking it out has moved both levels."""
        season: Season = self.season
        i: cython.Py_ssize_t
        while season is not None:
            for i in range(season.period):
                self.before += season.profile[i] / season.period / _HEADROOM
                self.after += season.profile[i] / season.period / _HEADROOM
            season = season.inner

    def relearn(self) -> cython.int:
        """Go through the values kept again, under new periods. Only a recent change is news."""
        reported: cython.longlong = self.change_point
        heard_until: cython.double = self.event.found_at
        now: cython.double = self.n + self.n_missing
        age: cython.Py_ssize_t
        news: cython.longlong = -1
        before: cython.double = self.before
        after: cython.double = self.after
        with cython.gil:
            self.set_season(self.finder.periods)
        memset(cython.address(self.event), 0, cython.sizeof(Event))
        memset(self.jumps.records, 0, cython.sizeof(self.jumps.records))
        cut_jumps(cython.address(self.jumps), False)
        self.event.found_at, self.jumps.n_batches = -INFINITY, 0
        self.start_over()
        for age in range(self.finder.length, 0, -1):
            self.take(self.finder.back(age), now + 1 - age)
            if self.drift and self.change_point > max(heard_until, now - _LONGEST_RAMP):
                news = self.change_point
        if self.drift:
            self.start_afresh()
        self.change_point, self.before, self.after = reported, before, after
        if news >= 0:
            self.abrupt, self.changed_at = True, news
            self.raise_alarm(news)
        return 0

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
        return Stream.save(self) | {
            "drift": self.drift,
            "warning": self.warning,
            "change_point": self.change_point,
            "sides": (self.before, self.after),
            "levels": self.levels,
            "direction": self.direction,
            "opening": self.opening,
            "season": copy.deepcopy(self.season),
            "sloping": self.sloping,
            "watches_spread": self.watches_spread,
            "screens": [self.screens[i] for i in range(1 + (self.sloping or self.watches_spread))],
            "trend": self.trend,
            "latest": self.latest,
            "n_latest": self.n_latest,
            "finder": copy.copy(self.finder),
            "guarded": self.guarded,
            "abrupt": self.abrupt,
            "changed_at": self.changed_at,
            "stages": [self.holding, self.jumps, self.event] if self.guarded else None,
        }

    def restore(self, state: dict) -> cython.int:
        self.drift, self.warning = state["drift"], state["warning"]
        self.change_point, self.direction = state["change_point"], state["direction"]
        self.before, self.after = state["sides"]
        if state["levels"] is not None:
            self.levels = state["levels"]
        require(0 <= self.levels.count < 1 << 60)
        self.opening, self.season = state["opening"], state["season"]
        self.sloping, self.watches_spread = state["sloping"], state["watches_spread"]
        self.plain = self.season is None and not (self.sloping or self.watches_spread)
        self.trend, self.latest, self.n_latest = state["trend"], state["latest"], state["n_latest"]
        require(len(state["screens"]) <= 2 and 0 <= self.opening <= OPENING)
        for i, screen in enumerate(state["screens"]):
            self.screens[i] = screen
        self.finder, self.guarded = state["finder"], state["guarded"]
        self.abrupt, self.changed_at = state["abrupt"], state["changed_at"]
        if state["stages"] is not None:
            self.holding, self.jumps, self.event = state["stages"]
        self.holding.wants_cycles = self.plain and self.finder is None
        require(self.holding.n_cycles >= 0)
        require(self.jumps.count >= 0 and 0 <= self.jumps.width <= 8)
        require(is_sound(self.screens) and is_sound(self.screens + 1))
        return Stream.restore(self, state)
