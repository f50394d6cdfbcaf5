"""`Step`: a segment's likelihood from its running sums, and what carries over a change."""

import bisect
import math
from typing import NamedTuple

import numpy as np

from tests.drift.twins.chain import Chain
from tests.drift.twins.literal import LONG, SHORT
from tests.drift.twins.stages import NOISE, OLD_LEVEL, QUEUES, Grouping, Jumps


class Pairs(NamedTuple):
    """The means and centred sums of the later and the earlier value of each adjacent pair."""

    count: int
    later: float
    earlier: float
    later_squares: float
    earlier_squares: float
    products: float

    def level(self, rho):
        return self.later - rho * self.earlier

    def squares(self, rho):
        return max(self.later_squares + rho * (rho * self.earlier_squares - 2 * self.products), 0)


class Scales:
    """How much more than independent ones the sums of 8, 16, 32, ... innovations vary."""

    def __init__(self):
        self.counts, self.squares, self.cubes = [0] * 8, [0] * 8, 0
        self.cut()

    def cut(self):
        self.innovations = []
        self.review()

    def review(self):
        self.ratios, shorter, growth = [], 1, 1
        for count, squares in zip(self.counts, self.squares, strict=True):
            ratio = (squares + 8 * shorter * growth) / (count + 8)
            self.ratios.append(max(ratio * (1 - math.sqrt(2 / (count + 8)) / 2), shorter))
            growth, shorter = min(self.ratios[-1] / shorter, 2), self.ratios[-1]
        count = self.counts[1] + 8
        skew = self.cubes / count / ((self.squares[1] + 8) / count) ** 1.5
        self.skew = 4 * math.copysign(max(abs(skew) - math.sqrt(15 / count) / 2, 0), skew)

    def add(self, innovation):
        self.innovations.append(innovation)
        n = len(self.innovations)
        for k in (k for k in range(8 * (n % 8 == 0)) if n % (8 << k) == 0):
            reach = 4 * math.sqrt(self.ratios[k])
            z = min(max(sum(self.innovations[-(8 << k) :]) / math.sqrt(8 << k), -reach), reach)
            self.counts[k] = 0.999 * self.counts[k] + 1
            self.squares[k] = 0.999 * self.squares[k] + z**2
            self.cubes = 0.999 * self.cubes + z**3 if k == 1 else self.cubes
        if n % (16 if n < 512 else 128) == 0:
            self.review()


class Segment:
    """`sums[n]` has the total, the squares and the lagged products of n values, and the last."""

    def __init__(self, run_length, direction=0):
        self.threshold = max(math.log(run_length / (1 + abs(direction))) - 0.55, 1)
        self.direction, self.relief, self.sign = direction, 0, 0
        self.forget()

    def forget(self):
        self.prior_rho = self.precision = self.last_sign = self.rho = 0
        self.scales = Scales()
        self.restart(False)

    def restart(self, keep):
        kept = self.values[self.split :][-128:] if keep else []
        self.values, self.sums = [], [(0, 0, 0, 0)]
        self.age = self.split = self.n_studied = self.standing = self.sd = 0
        self.scales.cut()
        for value, position in kept:
            self.append(value, position)

    def append(self, value, position):
        self.values.append((value, position))
        x, (total, squares, products, last) = value - self.values[0][0], self.sums[-1]
        self.sums.append((total + x, squares + x * x, products + x * last, x))
        self.age += 1

    @property
    def needed(self):
        return max(self.threshold - self.relief, self.threshold / 2)

    def pairs(self, first, last):
        start, end, count = self.sums[first], self.sums[last], last - first
        later, squares, share = end[0] - start[0], end[1] - start[1], 1 / count if count else 0
        earlier, earlier_squares = later + start[3] - end[3], squares + start[3] ** 2 - end[3] ** 2
        centred = squares - later * later * share, earlier_squares - earlier * earlier * share
        products = end[2] - start[2] - later * earlier * share
        return Pairs(count, later * share, earlier * share, *centred, products)

    def fit(self, pairs):
        """The likeliest autocorrelation under the prior, and the innovations' variance."""
        rho, variance = self.prior_rho, 0
        for _ in range(3):
            weight = self.precision * variance
            if weight + pairs.earlier_squares > 0:
                rho = (weight * self.prior_rho + pairs.products) / (weight + pairs.earlier_squares)
                rho = min(max(rho, -0.3), 1)
            variance = pairs.squares(rho) / pairs.count
        return rho, variance

    def study(self, count):
        self.n_studied = max(self.n_studied, 4, self.age - 127)
        for n in range(self.n_studied, count):
            total, *_, last = self.sums[n]
            innovation = self.sums[n + 1][3] - self.rho * last - (1 - self.rho) * total / n
            self.scales.add(innovation / self.sd if self.sd else 0)
            self.n_studied += 1

    def step_at(self, split, rho):
        """The step's size and gain, by regressing the innovations on what it adds to them."""
        (total, _, _, now), (early, _, _, last) = self.sums[-1], self.sums[split]
        first, count, rest = self.sums[split + 1][3], self.age - 1, self.age - split - 1
        whole = (1 - rho) * total + rho * now
        later = whole - (1 - rho) * (early + first) - rho * first
        reach = 1 + (1 - rho) * rest
        score = first - rho * last + (1 - rho) * later - reach * whole / count
        shift = score / (1 + (1 - rho) ** 2 * rest - reach**2 / count)
        return shift, shift * score

    def evidence(self, split):
        age, length = self.age, self.age - split
        whole, before, after = self.pairs(1, age), self.pairs(1, split), self.pairs(split + 1, age)
        within = Pairs(age - 1, 0, 0, *(before[i] + after[i] for i in (3, 4, 5)))
        (null_rho, null), (rho, variance) = self.fit(whole), self.fit(within)
        if not null > 0:
            return 0, rho
        variance, (shift, gain) = max(variance, 1e-9 * null), self.step_at(split, rho)
        gap = after.level(rho) - before.level(rho)
        lasting = gap**2 * before.count * after.count / (age - 2) * (gap * shift > 0)
        if gain > lasting:
            gain = lasting + 100 * variance * math.log1p((gain - lasting) / (100 * variance))
        left = max((whole.squares(rho) - gain) / (age - 1), variance)
        ratio = (age - 1) / 2 * math.log(null / left)
        ratio += self.precision / 2 * (null_rho - rho) * (null_rho + rho - 2 * self.prior_rho)
        if not ratio > 0:
            return 0, rho
        ratio /= float(np.interp(math.log2(min(length, split) / 8), range(8), self.scales.ratios))
        skew = self.scales.skew * (split - length) / math.sqrt(split * length * age)
        skew *= math.copysign(min(1 - rho, 1) ** 3 if self.direction else 1, shift)
        lead = min(12, split - 1) if length + 12 < 128 else 0
        jump = self.sums[split + 1][3] - rho * self.sums[split][3] - before.level(rho) - shift
        squares = after.squares(rho) + jump**2 + self.pairs(split - lead, split).squares(rho)
        burst = (squares / variance / (length + lead - 2) - 1) * split / age
        ratio /= 1 + max(skew * math.sqrt(2 * ratio) / 4, burst, 0)
        times = (age + self.precision * (1 - rho**2)) * (1 - rho)
        return math.copysign(ratio / (1 + 1 / max(times, 1)), shift), rho

    def known_splits(self):
        """The latest 127, and every 32nd before those."""
        recent = range(self.age, max(self.age - 128, -1), -1)
        return [*recent, *range((self.age - 128) // 32 * 32, -1, -32)]

    def observe(self, value, position):
        self.append(value, position)
        age, best = self.age, (0, 0, 0)
        if age > 8 and (age < 256 or age % 16 == 0 or not self.sd):
            self.rho, variance = self.fit(self.pairs(1, age))
            self.sd, self.bar = math.sqrt(variance), 0.8 * self.needed * variance
        if age > 8 and age % 8 == 0:
            self.study(age - min(age // 3, 112))
        self.standing *= age % 32 > 0
        for length in SHORT + LONG * (age % 32 == 0):
            if age - length >= 8 and self.step_at(age - length, self.rho)[1] > self.bar:
                evidence, rho = self.evidence(age - length)
                best = (evidence, rho, age - length) if abs(evidence) > abs(best[0]) else best
                self.standing = max(self.standing, evidence * (length in LONG), key=abs)
        if abs(best[0]) < self.needed:
            return max(best[0], self.standing, key=abs) / self.needed
        self.sign = math.copysign(1, best[0])
        steps = {s: self.step_at(s, best[1]) for s in self.known_splits()[3:] if s >= 4}
        self.split = max(steps, key=lambda s: steps[s][1] if steps[s][0] * self.sign > 0 else -1)
        return best[0] / self.needed

    @property
    def change_point(self):
        return self.values[self.split][1]

    def cut(self, position):
        splits = (s for s in self.known_splits() if s and self.values[s - 1][1] < position)
        self.split, self.sign = next(splits, 0), 0

    def learn_noise(self):
        if self.split < 4:
            return
        rho, variance = self.fit(before := self.pairs(1, self.split))
        if variance > 0:
            self.rho, self.sd = rho, math.sqrt(variance)
            self.study(self.split)
            information = max(before.earlier_squares, 0) / variance
            self.precision += information
            bias = (1 + 3 * max(rho, 0)) / before.count
            self.prior_rho = min(rho + bias * information / (self.precision or 1), 1)
            self.precision = min(self.precision, 200 / max(1 - rho**2, 0.01))
        if self.sign * self.last_sign < 0 and self.split <= 48 and not self.direction:
            self.scales.cubes += self.last_sign * 64 * self.scales.ratios[1] ** 1.5
        self.last_sign = self.sign


def ranker(first):
    """The AR(1) of the first values, and the mid-rank of an innovation among theirs."""
    gaps = np.array(first) - np.mean(first)
    squares = gaps[:-1] @ gaps[:-1]
    rho = float(np.clip(gaps[1:] @ gaps[:-1] / squares, -1, 1)) if squares else 0

    def innovation(last, value):
        return (value - first[0]) - rho * (last - first[0])

    ordered = sorted(map(innovation, first, first[1:]))

    def rank(last, value):
        found = innovation(last, value)
        return (bisect.bisect_left(ordered, found) + bisect.bisect(ordered, found)) / 2 / 255

    return rank


class Step(Chain):
    least_scope = OLD_LEVEL

    def __init__(self, false_alarm_every, mode="both", period=None, trend=False, watch="mean"):
        shape = watch == "distribution"
        length = false_alarm_every * (4 if shape else 1)
        self.level = Segment(length, mode != "both")
        sloped = mode == "both" and not trend and watch != "spread"
        self.slope, self.previous = Segment(2 * length) if sloped else None, None
        self.shapes, self.ranked = {k: Segment(length) for k in (2, 3, 4) if shape}, []
        self.grouping = Grouping(True, self.level.threshold)
        self.jumps = Jumps(self.grouping, 1 + self.level.threshold / 8, watch == "spread")
        super().__init__(mode, period, trend, watch, shape and self.level.threshold)

    def test(self, sample):
        self.level.relief = math.log(self.grouping.block) / 2 if self.grouping.way else 0
        margin = self.level.observe(sample.value, sample.position)
        if abs(margin) >= 1:
            sample.shift, sample.change_point = margin, self.level.change_point
            return "shifted"
        margins = [margin * self.level.needed / self.level.threshold]
        margins[0] *= margin * self.direction >= 0
        margins.append(self.observe_slope(sample) if self.slope else 0)
        if abs(margins[1]) >= 1:
            sample.cause, sample.change_point = "slope", self.slope.change_point
            sample.shift = self.sign if self.continues(sample.change_point) else margins[1]
            self.level.cut(sample.change_point)
            return "shifted"
        margins.append(self.observe_shape(sample) if self.shapes else 0)
        if margins[2] >= 1:
            sample.cause, sample.shift = "distribution", 1
            return "jumped"
        self.warning = max(map(abs, margins)) >= 0.6
        return "held"

    def observe_slope(self, sample):
        if self.level.age * (1 - self.level.rho) > 20:
            if self.slope.age:
                self.slope.forget()
            self.previous = None
            return 0
        last, self.previous = self.previous, sample.value
        return 0 if last is None else self.slope.observe(sample.value - last, sample.position)

    def observe_shape(self, sample):
        self.ranked.append((sample.value, sample.position))
        n, margins = len(self.ranked), [0]
        if n == 256:
            self.rank = ranker([value for value, _ in self.ranked])
        for i in range(1 if n == 256 else max(n - 1, 256), n):
            (last, _), (value, position) = self.ranked[i - 1 : i + 1]
            angle, shapes = math.pi * self.rank(last, value), self.shapes.items()
            margins = [abs(part.observe(math.cos(k * angle), position)) for k, part in shapes]
            for (_, part), margin in zip(shapes, margins, strict=True):
                if margin >= 1:
                    sample.change_point = part.change_point
                    return margin
        return max(margins)

    def restart_test(self, scope):
        for segment in filter(None, (self.level, self.slope)) if scope >= NOISE else ():
            segment.forget()
        if scope >= QUEUES:
            self.level.cut(self.changed_at)
        if not self.ongoing:
            self.level.learn_noise()
        self.level.restart(scope == OLD_LEVEL)
        if self.slope:
            if self.cause != "slope":
                self.slope.cut(self.changed_at)
                self.previous = None
            self.slope.learn_noise()
            self.slope.restart(self.cause == "slope")
        self.ranked = []
        for segment in self.shapes.values():
            segment.forget()
