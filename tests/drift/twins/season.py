"""The profile that takes a season out."""

import math

import numpy as np

NAN, INF = math.nan, math.inf


def quantile(values, share):
    return np.sort(values)[math.ceil(share * len(values)) - 1] if len(values) else NAN


class Season:
    def __init__(self, period, sloping, inner):
        self.period, self.sloping, self.inner, self.cycle = period, sloping, inner, []
        self.profile, self.counts = np.zeros(period), np.zeros(period)
        self.previous, self.last_centre = np.full(period, NAN), NAN
        self.disturbed = self.was_disturbed = self.renewed = False
        self.cycles = self.reach = self.usual_misfit = self.n_off = self.rise = self.rises = 0

    def layers(self):
        return [self, *(self.inner.layers() if self.inner else [])]

    def remove(self, value):
        phase = len(self.cycle)
        value -= float(self.profile[phase])
        value = self.inner.remove(value) if self.inner else value
        if value != value and not (phase or self.cycles):
            return NAN
        known = self.counts[phase] and (self.rises or not self.sloping)
        result = value + self.rise * phase / self.period if known else NAN
        self.cycle.append(value)
        if len(self.cycle) == self.period:
            self.close(np.array(self.cycle))
        return float(result)

    def centre_of(self, cycle):
        """The cycle's level, and the size that its residuals about that stay within."""
        seen = cycle[~np.isnan(cycle) & ((self.counts > 0) | (not self.cycles))]
        centre = quantile(seen, 0.5)
        misfit = 3 * quantile(np.abs(seen - centre), 0.9)
        if self.cycles and len(seen):
            share = max(self.period / (self.period + 200), 1 / self.cycles)
            self.reach += share * (min(misfit, 2 * self.reach or misfit) - self.reach)
            centre += np.clip(seen - centre, -(self.reach or INF), self.reach or INF).mean()
        return centre, misfit

    def has_new_shape(self, gaps, misfit):
        if not self.cycles or misfit != misfit:
            return False
        both = ~np.isnan(gaps + self.previous)
        now, before = gaps[both], self.previous[both]
        least = min(max(5 / self.period**0.5, 0.25), 0.6)
        repeats = now @ before > least * math.sqrt((now @ now) * (before @ before))
        off = self.disturbed or (self.cycles > 2 and misfit > 2 * self.usual_misfit)
        self.n_off = (self.n_off + 1 if repeats else 1) if off else 0
        if self.n_off < 2:
            size, share = min(misfit, 4 * self.usual_misfit or INF), 1 / min(self.cycles, 32)
            self.usual_misfit = math.sqrt((1 - share) * self.usual_misfit**2 + share * size**2)
        return (self.n_off - 1) * self.period >= 24

    def close(self, cycle):
        centre, misfit = self.centre_of(cycle)
        gaps, reach = cycle - centre, self.reach or INF
        new_shape = self.has_new_shape(gaps, misfit)
        if self.sloping and not math.isnan(centre - self.last_centre):
            self.rises *= not (self.disturbed and self.was_disturbed)
            if not (self.rises and (self.disturbed or self.was_disturbed)):
                self.rises = min(self.rises + 1, 32)
                self.rise += (centre - self.last_centre - self.rise) / self.rises
        learnt = ~np.isnan(gaps) & (new_shape or self.was_disturbed or not self.disturbed)
        fresh = learnt & ((self.counts == 0) | new_shape)
        again = np.abs(gaps - self.previous) < np.abs(gaps) / 2 - reach
        wrong = learnt & ~fresh & again & (not self.n_off)
        usual = learnt & ~fresh & ~wrong & (self.n_off < 2)
        self.counts[fresh], self.counts[wrong] = 1, 2
        self.counts[usual] = np.minimum(self.counts[usual] + 1, 32)
        self.profile[fresh] += gaps[fresh]
        self.profile[wrong] += (gaps + self.previous)[wrong] / 2
        usual &= np.abs(gaps) <= reach
        self.profile[usual] += gaps[usual] / self.counts[usual]
        self.previous, self.cycle = np.where(fresh | wrong, NAN, gaps), []
        self.cycles, self.last_centre = self.cycles + 1, centre
        self.was_disturbed, self.disturbed = self.disturbed and not new_shape, False
        if new_shape:
            self.renewed, self.n_off = True, 0


def season_for(periods, sloping):
    season, common = None, math.lcm(*periods)
    for period in [common] if periods and common <= 8 * max(periods) else sorted(periods):
        season = Season(period, sloping, season)
    return season
