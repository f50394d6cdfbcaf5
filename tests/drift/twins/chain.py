"""What the detectors share: the order of the stages, and what follows a change."""

import math
from types import SimpleNamespace

import numpy as np

from river_laser._core.season.finder import SeasonFinder
from tests.drift.twins import stages
from tests.drift.twins.season import season_for
from tests.drift.twins.stages import LEVEL, NOISE, OLD_LEVEL, QUEUES

NAN, INF = math.nan, math.inf


def level_between(values, start, stop):
    """The mean of the latest single values, then of blocks of 8, 64, ..., less any wild ones."""
    blocks, stop = [], min(stop, len(values))
    for size in (1, 8, 64, 512):
        closed = (len(values) - (size > 1)) // size
        first = max(closed - 64, 0, math.ceil(start / size))
        for block in reversed(range(first, min(stop // size, closed))):
            stop = block * size
            if seen := [value for value in values[stop : stop + size] if value == value]:
                blocks.append((sum(seen) / len(seen), len(seen)))
    if not blocks:
        return NAN
    means, weights = np.transpose(blocks)
    gaps = np.abs(means - np.sort(means)[(len(means) - 1) // 2])
    tame = gaps <= (12 * np.sort(gaps)[len(gaps) // 2] or INF)
    return np.average(means[tame], weights=weights[tame])


class Chain:
    """A subclass has `jumps`, `grouping`, `least_scope`, `test` and `restart_test`."""

    def __init__(self, mode, period, trend, watch, shape_threshold=None):
        self.direction = {"up": 1, "down": -1, "both": 0}[mode]
        self.sloping, self.of_spread = trend, watch == "spread"
        self.finder = SeasonFinder() if period == "auto" else None
        widens, residual = self.least_scope != OLD_LEVEL, trend or self.of_spread
        self.later = [stages.Screen(QUEUES, widens or residual, shape_threshold)]
        self.later += [stages.Trend()] * trend + [stages.Spread()] * self.of_spread
        self.later += [stages.Screen(LEVEL, widens)] * residual
        self.link(() if period in (None, "auto") else np.atleast_1d(period).tolist())
        self.drift = self.warning = self.ongoing = False
        self.change_point, self.before, self.after, self.cause = None, NAN, NAN, "mean"
        self.levels, self.n, self.level_start, self.changed_at, self.last_level = [], 0, 0, 0, 0
        self.forget_episode()

    def forget_episode(self):
        self.found_at, self.sign, self.began_at, self.n_alarms, self.unsettled_at = -INF, 0, 0, 0, 0

    def link(self, periods):
        self.season = season_for(periods, self.sloping)
        self.stages = [stages.Seasonal(self.season)] if self.season else []
        self.stages += [self.jumps, self.grouping, *self.later]
        self.grouping.wants_cycles = len(self.stages) == 3 and not self.finder

    def restart(self, scope):
        for stage in self.stages:
            stage.restart(scope)
        self.restart_test(scope)
        self.drift = self.warning = self.ongoing = False
        self.cause = "mean"

    def pass_along(self, first, sample):
        for k in range(first, len(self.stages)):
            outcome = self.stages[k].take(sample)
            while outcome == "held" and self.stages[k].release(sample):
                outcome = self.pass_along(k + 1, sample)
            if outcome != "passed":
                return outcome
        return self.test(sample)

    def update(self, value):
        if self.finder and self.finder.add(value):
            self.relearn()
        else:
            self.take(value, self.n)
        self.n += 1

    def take(self, value, position):
        if self.drift:
            self.restart(self.due)
        self.now = position
        sample = SimpleNamespace(value=value, raw=value, level=value, position=position)
        sample.cause = "mean"
        outcome, level = self.pass_along(0, sample), sample.level
        if self.of_spread and level == level:
            step = abs(level - self.last_level) / 1.128
            level, self.last_level = step if position else NAN, level
        self.levels[position:] = [level]
        if outcome in ("widened", "regrouped"):
            self.restart(OLD_LEVEL if outcome == "widened" else NOISE)
        elif outcome == "reshaped":
            self.reshape(self.season.period)
        elif outcome == "jumped":
            self.conclude(sample, QUEUES)
        elif outcome == "shifted":
            self.conclude(sample, LEVEL if self.sloping else self.least_scope)

    def reshape(self, period):
        self.restart(NOISE)
        self.jumps.cut(False)
        news, self.found_at = self.now - self.found_at > 4 * period + 32, self.now
        if news and not (self.direction or self.of_spread):
            self.raise_alarm(max(self.now + 1 - 2 * period, 0), QUEUES)

    def continues(self, start):
        return start <= self.found_at + 32 and self.now - self.began_at < 128

    def conclude(self, sample, scope):
        start, sign = int(sample.change_point), math.copysign(1, sample.shift)
        sign = (self.direction or 1) if sample.cause == "distribution" else sign
        self.changed_at, self.cause, self.grouping.rest = start, sample.cause, 0
        for layer in self.season.layers() if self.season else ():
            layer.disturbed = True
        sides = [level_between(self.levels, at, at + 3) for at in (start, start - 3)]
        outgrows = abs(sides[0] - sides[1]) > 1.5 * abs(self.after - self.before)
        self.ongoing = sign == self.sign and self.continues(start) and not outgrows
        self.jumps.cut(self.ongoing and self.now - self.began_at > 80)
        if self.is_news(sign) and sign * self.direction >= 0:
            self.raise_alarm(start, scope)
        else:
            self.level_start = start
            self.restart(scope)

    def is_news(self, sign):
        period, last = self.season.period if self.season else 0, self.found_at
        self.sign, self.found_at = sign, self.now
        if self.ongoing:
            return False
        self.began_at = self.now
        if not period or self.now - last > period:
            self.n_alarms, self.unsettled_at = 0, self.now
        return self.n_alarms < 2 or self.now - self.unsettled_at >= 4 * period

    def raise_alarm(self, at, scope):
        self.drift, self.warning, self.due, self.n_alarms = True, False, scope, self.n_alarms + 1
        start = at - max(len(self.levels) - at, 200)
        start = max(start, self.level_start) if self.level_start < at else start
        seasonal = self.season and not self.of_spread
        offset = sum(layer.profile.mean() for layer in self.season.layers()) if seasonal else 0
        self.before = level_between(self.levels, start, at) + offset
        self.after = level_between(self.levels, at, len(self.levels)) + offset
        self.change_point = self.changed_at = self.level_start = at

    def relearn(self):
        """All the values go through again under the new periods. Only a recent change is news."""
        told, news = (self.change_point, self.before, self.after), None
        heard_until = max(self.found_at, self.n - 128)
        self.link(self.finder.periods)
        self.forget_episode()
        self.jumps.records, self.jumps.n_batches = [0] * 3, 0
        self.jumps.cut(False)
        self.restart(NOISE)
        for position, value in enumerate(self.finder.values().tolist()):
            self.take(value, position)
            news = self.change_point if self.drift and self.change_point > heard_until else news
        if self.drift:
            self.restart(self.due)
        self.change_point, self.before, self.after = told
        if news is not None:
            self.raise_alarm(news, QUEUES)
