"""The scorers' methods in plain numpy. Read these first."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from river_laser._core.season.finder import SeasonFinder
from tests.twins import Baseline, cut

NAN, INF = math.nan, math.inf


class Scale(NamedTuple):
    """Each array has the high side, then the low one."""

    centre: float
    typical: np.ndarray
    common: np.ndarray
    rare: np.ndarray
    unit: np.ndarray
    sparse: bool


def scale_of(blocks):
    centre = np.sort(blocks.mean(axis=1))[(len(blocks) - 1) // 2]
    peaks = np.maximum([blocks.max(axis=1) - centre, centre - blocks.min(axis=1)], 0)
    least = peaks[:, -32:].min(axis=1) if len(blocks) >= 32 else np.zeros(2)
    if sparse := np.mean(np.ptp(blocks, axis=1) == 0) > 0.5:
        least = peaks.max(axis=1)
    typical = np.median(peaks, axis=1)
    share = np.clip(3 / max(len(blocks) - 1, 1), 1 / 8, 1 / 2)
    wild = 32 * np.maximum(np.quantile(peaks, 1 - share, axis=1), least).mean() or np.inf
    tame = np.where(peaks > wild, typical[:, None], peaks)
    common, rare = np.maximum(np.quantile(tame, [7 / 8, 63 / 64], axis=1), least)
    pad = 0.05 * common.sum()
    return Scale(centre, typical, common, rare, np.sqrt((common + pad) * (rare + pad)), sparse)


class Yardstick:
    def __init__(self, memory):
        self.most, self.values, self.unreviewed, self.scales = memory // 16, [], 0, None

    def add(self, value):
        self.values.append(value)
        if len(self.values) % 16 == 0:
            blocks = np.reshape(self.values, (-1, 16))[-self.most :]
            self.unreviewed += 1
            if self.unreviewed > len(blocks) // 32:
                recent = blocks[-max(self.most // 4, 32) :]
                whole, self.unreviewed = scale_of(blocks), 0
                self.scales = whole, scale_of(recent) if len(recent) < len(blocks) else whole
                self.since = len(self.values)

    def distance(self, value, most=np.inf, least_unit=0):
        if len(self.values) < 64:
            return 0
        whole, recent = self.each_distance(value, most, least_unit)
        return max(whole, recent / 2)

    def each_distance(self, value, most, least_unit):
        found = []
        for scale in self.scales:
            gap = max(min(abs(value - scale.centre), most), 0)
            if unit := scale.unit[int(value < scale.centre)]:
                units = gap / max(unit, least_unit)
                found.append(3 * units - 2 if scale.sparse and units > 1 else units)
            else:
                gaps = [abs(v - scale.centre) for v in self.values[self.since :]]
                found.append(30 * gap / next(filter(None, gaps), gap or 1))
        return found

    @property
    def centre(self):
        return float(self.scales[0].centre) if self.scales else 0

    def usual(self, value):
        """The usual range and the centre, on the scale that finds the value more unusual."""
        whole, recent = self.each_distance(value, np.inf, 0)
        scale = self.scales[int(recent / 2 > whole)]
        above, below = np.sqrt(scale.common * scale.rare)
        return scale.centre - below, scale.centre + above, scale.centre

    def heaviness(self):
        known = self.scales and self.scales[0].typical.sum()
        return self.scales[0].common.sum() / known if known else 1


def views_of(window):
    """The value, its mean of 16, a place for its season, its step, and the spread of steps."""
    x = window[-1]
    mean = x + sum(value - x for value in window[:0:-1]) / 16
    steps = sum(abs(a - b) for a, b in itertools.pairwise(window[::-1]))
    return [x, mean, NAN, x - sorted(window[-6:-1])[2], math.sqrt(steps / 16)]


class Views:
    """One feature of `NoveltyScorer`. `kept` has NaN for each gap, and `values` has none."""

    def __init__(self, memory, periods, hints=()):
        self.sticks, self.memory = [Yardstick(memory) for _ in range(5)], memory
        self.finder = SeasonFinder(max(memory, 3 * max(periods or [0])), periods)
        self.finder.hints, self.values, self.kept, self.seen_at = hints, [], [], -1
        self.bursts, self.burst_end, self.lag, self.resolution = [0] * 8, 0, 0, INF

    def off_season(self, value, age):
        """The gap from the span of the last two rounds that have a value at this phase."""
        ages = range(age + self.lag, self.finder.length + 1, self.lag) if self.lag else ()
        earlier = (self.kept[-k] for k in ages if k > 0 and self.kept[-k] == self.kept[-k])
        ends = sorted(itertools.islice(earlier, 2))
        return value - min(max(value, ends[0]), ends[1]) if len(ends) == 2 else NAN

    def fall(self, value):
        if not self.sticks[0].distance(value):
            return 0
        centre, _, common, rare, *_ = self.sticks[0].scales[0]
        if not (value < centre and 0 < rare[1] <= centre and common[1] and self.resolution < INF):
            return 0
        lost, top = min(centre - value, centre), centre + max(centre / 1000, self.resolution)
        logs = -np.log(1 - np.array([lost, common[1], rare[1]]) / top)
        return logs[0] / np.sqrt(logs[1] * logs[2]) * lost / centre

    def distances(self, reached=(NAN,) * 5):
        """Only three times what earlier rounds had not `reached` counts."""
        found, fall = [], self.fall(self.now[0])
        for k, (stick, now, far) in enumerate(zip(self.sticks, self.now, reached, strict=True)):
            excused = far + 0.3 * max(far - self.sides[k] * stick.centre, 0)
            most = 3 * (self.sides[k] * now - excused) if far == far else INF
            least = self.resolution if k in (0, 2, 3) and self.resolution < INF else 0
            found.append(stick.distance(now, most, least) if now == now else 0)
        if fall and reached[0] == reached[0]:
            fall = min(fall, 3 * max(fall - self.fall(-reached[0]), 0))
        return [0.7 * found[0], *found[1:], fall]

    def reached(self, age, slack):
        """How far out, on today's side, each view went about `age` rows ago."""
        newest, length = max(age - slack, 1), self.finder.length
        ages = range(min(age + slack, length) + 16, newest - 1, -1)
        values = [self.kept[-min(k, length)] for k in ages]
        values = list(itertools.accumulate(values, lambda held, new: new if new == new else held))
        rounds = [[NAN] * 5]
        for end in range(16, len(values)):
            rounds.append(views_of(values[end - 16 : end + 1]))
            rounds[-1][2] = self.off_season(values[end], ages[end])
        return np.fmax.reduce(np.multiply(rounds, self.sides))

    def rounds(self, skipped):
        """A round is a season, a suggested period, or the even gap between three bursts."""
        yield from [self.lag] * bool(self.lag) + [hint for hint in self.finder.hints if hint > 16]
        start = len(self.kept) + skipped
        start = self.bursts[0] if start - self.burst_end <= 32 else start
        for later, earlier in itertools.combinations(self.bursts, 2):
            period = start - later
            even = abs(later - earlier - period) <= 2 + period // 200
            if earlier and even and 0 < 2 * period <= self.finder.length:
                yield period

    def look(self, value, row):
        skipped = (row - self.seen_at - 1) * (2 * len(self.values) > self.seen_at)
        self.now = views_of([*(self.values[:1] or [value]) * 16, *self.values[-16:], value][-17:])
        self.now[2], self.skipped = self.off_season(value, -skipped), skipped
        self.sides = [1 - 2 * (v < s.centre) for v, s in zip(self.now, self.sticks, strict=True)]
        tail = min(max(min(self.sticks[0].heaviness(), self.sticks[3].heaviness()), 1.4), 1.9)
        self.found, alert = self.distances(), 2.7 * tail / 1.4
        self.raw = math.hypot(*self.found) / alert
        for period in self.rounds(skipped) if self.raw > 0.5 else ():
            rounds = [self.reached(k * period - skipped, 2 + period // 200) for k in (1, 2)]
            reached = np.fmin(*rounds)
            reached[2] = NAN if period == self.lag else reached[2]
            self.found = min(self.found, self.distances(reached), key=lambda it: math.hypot(*it))
        size = self.plain_size = math.hypot(*self.found) / alert
        return size if size <= 1 else 1 + (size - 1) * 9 * 0.05 ** ((tail - 1.4) / 0.5)

    def explain(self):
        """The plainest view that stands out: its aspect, window, value, usual range and change."""
        found = [max(self.found[0] / 0.7, self.found[5]), *self.found[1:5]]
        least = min(max(0.4 * max(found), 1), max(found), 2.7)
        view = next(k for k in range(5) if found[k] >= least)
        figures = np.array([self.now[view], *self.sticks[view].usual(self.now[view])])
        figures = figures**2 if view == 4 else figures
        value, low, high, middle = figures + (self.now[0] - self.now[view]) * (view in (2, 3))
        recovers = view == 3 and (value - self.sticks[0].centre) / (value - middle or 1) < 0.5
        aspect = ["level", "level", "season", "step", "spread"][view]
        return aspect, [1, 16, 1, 2, 17][view], value, low, high, (value - middle) * (not recovers)

    def learn(self, row):
        """The value that was last looked at."""
        for stick, view in zip(self.sticks, self.now, strict=True):
            if view == view:
                stick.add(view)
        if self.values and self.now[0] != self.values[-1]:
            self.resolution = min(self.resolution, abs(self.now[0] - self.values[-1]))
        for _ in range(self.skipped):
            self.keep(NAN)
        if self.raw > 0.7:
            self.bursts = ([len(self.kept)] * (len(self.kept) - self.burst_end > 32) + self.bursts)[
                :8
            ]
            self.burst_end = len(self.kept)
        self.keep(self.now[0])
        self.values.append(self.now[0])
        self.seen_at = row

    def keep(self, value):
        """The season's view is measured anew when the season in use changes."""
        finder, unconfirmed = self.finder, not self.finder.periods
        changed, length = finder.add(value), finder.length
        self.kept.append(value)
        if not changed and len(self.kept) % 16:
            return
        young = [hint for hint in finder.hints if 2 * hint <= length < 4 * hint]
        young *= finder.searches and len(self.kept) <= length
        seen = [period for period in finder.periods if 3 * period <= length]
        period = max(seen) if seen else min(finder.periods or young, default=0)
        lag = period and period * math.ceil(16 / period)
        if lag != self.lag or (changed and unconfirmed):
            self.lag, self.sticks[2] = lag, Yardstick(self.memory)
            for age in range(length - lag, 0, -1) if lag else ():
                gap = self.off_season(self.kept[-age], age)
                if gap != gap and not finder.periods:
                    gap = self.kept[-age] - self.kept[-age - lag]
                if gap == gap:
                    self.sticks[2].add(gap)


class Departure:
    """One aspect of `ShiftScorer`. `totals` are the running sums of the clipped deviations."""

    def __init__(self, shortest, window, rises_only):
        self.shortest, self.window, self.rises_only = shortest, window, rises_only
        self.values, self.totals, self.withheld = [], [0], []
        self.start_at(0)

    def start_at(self, start):
        self.baseline, self.start, self.learnt, self.first_departure = Baseline(), start, start, 0
        self.latest = 0

    def deviation(self, value):
        past = self.baseline.past
        if not past.count or value == past.mean:
            return 0
        if not past.variance:
            return math.copysign(math.sqrt(past.count - 1), value - past.mean)
        return (value - past.mean) / math.sqrt(past.variance * (1 + (100 / past.count) ** 2))

    def z(self, total, length):
        past = self.baseline.past
        return total / length / math.sqrt(min(past.time / length, 1) + past.time / past.count)

    def score(self, value):
        """The z of the value alone, and the z and length of the most surprising stretch."""
        if not self.baseline.past.count:
            return 0, 0, 0
        deviation, n = self.deviation(value), len(self.values)
        total = self.totals[-1] + cut(deviation, 3 if self.withheld[-1] else 30)
        lengths = [self.shortest << k for k in range(8)]
        lengths = [it for it in lengths if it <= min(self.window, n + 1 - self.learnt)]
        found = [(0, 0), *((self.z(total - self.totals[-it], it), it) for it in lengths)]
        best = max(found, key=lambda it: it[0] if self.rises_only else abs(it[0]))
        return self.z(deviation, 1), *best

    def withhold(self, withheld):
        self.withheld[-1] = withheld
        self.totals[-1] = self.totals[-2] + cut(self.latest, 3 if withheld else 30)

    def update(self, value):
        self.latest = self.deviation(value)
        self.values.append(value)
        self.withheld.append(False)
        self.totals.append(self.totals[-1] + cut(self.latest, 30))
        n, quarter = len(self.values), self.window // 4
        if n == 32:
            self.tame_opening()
        if n % 16 == 0 and n - self.learnt >= 4 * quarter and self.baseline.past.count:
            parts = np.diff(self.totals[n - 4 * quarter :: quarter])
            if abs(self.z(parts.sum(), 4 * quarter)) >= 5 and min(parts / parts.sum()) >= 1 / 8:
                self.start_at(n - 3 * quarter)
                while self.learnt < n - 1:
                    self.learn_next(True)
                self.totals[-2] = self.totals[-1]
        while n - self.learnt > min(self.window, (n - self.start) // 2):
            self.learn_next(sum(self.withheld[-self.window - 1 :]) > min(n, self.window) / 4)

    def tame_opening(self):
        low, high = sorted(self.values)[4::23]
        reach = 8 * (high - low)
        tame = [
            v if low - reach <= v <= high + reach else min(max(v, low), high) for v in self.values
        ]
        if tame != self.values:
            self.values, self.totals = tame, [0] * 33
            self.start_at(0)

    def learn_next(self, even_if_withheld):
        value, past, self.learnt = self.values[self.learnt], self.baseline.past, self.learnt + 1
        if self.withheld[self.learnt - 1] and not even_if_withheld:
            return
        gap = value - past.mean
        reach = min(3 * math.sqrt(past.count + 1), 100) * math.sqrt(past.variance) or INF
        if not past.variance and past.count >= 16 and gap:
            reach, self.first_departure = self.first_departure, abs(gap)
        self.baseline.learn([value if abs(gap) <= reach else past.mean + cut(gap, reach)])


class Mahalanobis:
    """Each pair's covariance is over the rows that have both. Rows come in blocks of 64."""

    def __init__(self, memory, ridge):
        self.memory, self.ridge, self.rows, self.weights, self.n = memory, ridge, [], [], 0

    def add(self, row, weight, bounds):
        """`bounds` has each column's centre, how far from it a value counts, and its least sd."""
        self.rows.append(row)
        self.weights.append(weight)
        if len(self.rows) % 64:
            return
        centres, reaches, least_sds = np.transpose(bounds())
        self.origins = self.origins if self.n else centres
        self.rows[-64:] = np.clip(self.rows[-64:], centres - reaches, centres + reaches)
        X, self.n = np.array(self.rows) - self.origins, len(self.rows)
        w = self.weights * np.exp(-64 / self.memory) ** (np.arange(self.n)[::-1] // 64)
        covariance, present = np.empty((X.shape[1],) * 2), ~np.isnan(X)
        for i, j in np.ndindex(covariance.shape):
            both = present[:, i] & present[:, j]
            covariance[i, j] = np.cov(X[both, i], X[both, j], aweights=w[both], bias=True)[0, 1]
        self.means = self.origins + w @ np.nan_to_num(X) / (w @ present)
        self.sds = np.maximum(covariance.diagonal() ** 0.5, least_sds)
        self.correlation = covariance / np.outer(self.sds, self.sds)
        np.fill_diagonal(self.correlation, 1 + self.ridge + len(self.sds) / (w @ present))

    def parts(self, row):
        """Each column's part in the squared distance of those that are present."""
        if not self.n:
            return np.zeros(len(row))
        parts, at = np.zeros(len(row)), ~np.isnan(row)
        z = ((row - self.means) / self.sds)[at]
        parts[at] = z * np.linalg.solve(self.correlation[np.ix_(at, at)], z)
        return parts

    def distance(self, row):
        return math.sqrt(self.parts(row).sum() / np.isfinite(row).sum())

    def shares(self, row):
        parts = np.maximum(self.parts(row), 0)
        return parts / (parts.sum() or 1)


def pattern_views(x, memory):
    """`PatternScorer`'s four views of order, each over its root mean square, from row 32."""
    origin = np.sort(x[:32])[15]
    z = (x - origin) / np.sort(np.abs(x[:32] - origin))[-5]
    z[:32] = np.clip(z[:32], -4, 4)
    rates = np.array([[1 / 4], [1 / 16], [1 / 64]])
    gaps, squares, mean, variance = np.zeros((3, 0)), np.zeros(4), 0.0, 0.0
    lags, weights, sums, noise, clips = np.zeros(32), np.zeros(32), np.zeros((33, 33)), 0.0, 0
    for t in range(len(z)):
        rate = 1 / min(t + 1, memory)
        if t >= 32:
            z[t] = np.clip(z[t], mean - 30 * variance**0.5, mean + 30 * variance**0.5)
        # A column of `gaps` for each lag from 1: the distance to the stretch that many rows back.
        gaps += rates * ((z[t] - z[:t][::-1][:memory]) ** 2 - gaps)
        shapes = np.sqrt(gaps[:, min(63, t // 4) :].min(axis=1)) if t else np.zeros(3)
        residual = z[t] - mean - weights @ (lags - mean)
        views = np.abs([*shapes, residual])
        if t >= 32:
            yield views / np.sqrt(squares)
        squares += rate * (
            np.minimum(views**2, np.where(squares, 1000 * squares, np.inf)) - squares
        )

        reach = 4 * noise**0.5
        clips = clips + 1 if abs(residual) > reach > 0 else 0
        learnt = np.clip(residual, -reach, reach) if 0 < clips <= 8 else residual
        noise += rate * (learnt**2 - noise)
        row = np.r_[z[t] - residual + learnt, lags]
        sums, lags = sums + np.outer(row - mean, row - mean), row[:-1]
        variance += rate * ((1 - rate) * (z[t] - mean) ** 2 - variance)
        mean += rate * (z[t] - mean)
        gaps = np.c_[gaps, np.full(3, 2 * variance)][:, :memory]
        if t % 32 == 31:
            weights = np.linalg.solve(sums[1:, 1:] + 32 * noise * np.eye(32), sums[1:, 0])
            sums *= 1 - 32 / memory
