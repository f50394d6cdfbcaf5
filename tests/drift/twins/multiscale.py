"""`Multiscale`: windows of four and of six blocks of each size, each against its own past."""

import collections
import math
from types import SimpleNamespace

import numpy as np

from tests.drift.twins.chain import Chain
from tests.drift.twins.stages import LEVEL, QUEUES, Grouping, Jumps
from tests.twins import Baseline

Block = collections.namedtuple("Block", "start past usual")


def window_evidence(window, past, usual_square):
    """Minus the log chance of the window's shift, and the penalty for making so many checks."""
    n, length, shift = past.count, len(window), window.mean() - past.mean
    tilt, share = abs(shift) * past.tails[int(shift < 0)], min(past.time / length, 1)
    spread = max(past.variance, window.var() - tilt) * share + past.variance * past.time / n
    spread = max(spread, 0.75 * usual_square)
    spread += ((2 + 14 * past.sparsity) * shift) ** 2 / (past.noise_count * length)
    spread += past.variance / (2 + (past.noise_count / 150) ** 3)
    z = 2 * abs(shift) / (math.sqrt(spread) + math.sqrt(spread + tilt * share))
    checks = 4 * (n + length) / length * max(math.log2(n + length) / 12, 1) ** 5
    penalty = math.log(checks * (1 + math.log2(length / 128) ** 2 / 4))
    return math.copysign(past.dof / 2 * math.log1p(z**2 / past.dof), shift), penalty


class Multiscale(Chain):
    least_scope = LEVEL

    def __init__(self, alpha, mode="both", period=None, trend=False, watch="mean"):
        self.log_alpha = math.log(alpha if mode == "both" else 2 * alpha)
        self.grouping = Grouping(False, None)
        self.jumps = Jumps(self.grouping, 1 - self.log_alpha / 5, watch == "spread")
        super().__init__(mode, period, trend, watch)
        self.restart_test(QUEUES)

    def restart_test(self, scope):
        self.baseline = Baseline(self.baseline.previous if scope < QUEUES else None)
        self.newer_half, self.ladder = Baseline(), []
        self.values, self.clipped, self.positions = [], [], []

    def margin(self):
        margins = [level.margin for level in self.ladder]
        return max([0, *(m * self.direction if self.direction else abs(m) for m in margins)])

    def test(self, sample):
        value = sample.value
        low, high = self.range if self.values else (value, value)
        self.range = min(low, value), max(high, value)
        self.values.append(value)
        self.positions.append(sample.position)
        self.clipped.append(min(max(value, low), high))
        age = len(self.values)
        if age % 4:
            return "held"
        if found := self.climb(age):
            sample.shift, past = found
            sample.change_point = self.locate(past)
            large = abs(np.mean(self.clipped[-4:]) - past.mean) >= 3 * past.variance**0.5
            self.baseline.previous = past if large else None
            return "shifted"
        self.warning = self.margin() >= 0.6
        if age % 16 == 0:
            self.learn(self.clipped[-16:], age.bit_count() == 1)
        return "held"

    def climb(self, age):
        for height in range(60):
            if height == len(self.ladder):
                self.ladder.append(SimpleNamespace(blocks=[], squares={4: [0, 0], 6: [0, 0]}))
            level = self.ladder[height]
            past = self.ladder[height - 1].blocks[-2].past if height else self.baseline.past
            level.blocks.append(Block(age - (4 << height), past, {}))
            level.margin = 0
            for count, squares in level.squares.items():
                margin = self.check(level, count) if len(level.blocks) >= count else 0
                level.blocks[-1].usual[count] = squares[0] / max(squares[1], 1)
                level.margin = max(level.margin, margin, key=abs)
                if abs(margin) >= 1:
                    return margin, level.blocks[-count].past
            if len(level.blocks) % 2:
                return None

    def check(self, level, count):
        start, past, _ = level.blocks[-count]
        window = self.clipped[start:]
        if 2 * past.count < len(window):
            return 0
        square = (sum(value - past.mean for value in window) / len(window)) ** 2
        level.squares[count][0] += square
        level.squares[count][1] += 1
        if square <= (2 - self.log_alpha) * past.variance * min(past.time / len(window), 1):
            return 0
        usual = level.blocks[-count - 1].usual[count] if len(level.blocks) > count else 0
        evidence, penalty = window_evidence(np.array(window), past, usual)
        return evidence / (penalty - self.log_alpha)

    def learn(self, values, has_doubled):
        self.baseline.learn(values)
        self.newer_half.learn(values)
        past = self.baseline.past
        skew = abs(past.tails[0] - past.tails[1]) / past.variance**0.5 if past.variance else 0
        self.jumps.factor = (1 - self.log_alpha / 5) * max(skew, 1)
        if has_doubled:
            self.baseline.review()
            self.newer_half.review()
            old, new = self.baseline.past, self.newer_half.past
            inflated = 6 * max(20 / new.dof, 1) * new.variance * new.time < old.variance * old.time
            if inflated and new.dof >= (3 if new.variance else 20):
                self.baseline, self.ladder = self.newer_half, []
            self.newer_half = Baseline()

    def locate(self, past):
        """The start of the stretch whose mean departs most surely from the past's."""
        self.baseline.learn(self.clipped[(len(self.clipped) - 1) // 16 * 16 :])
        now, age = self.baseline.past, len(self.values)
        stretches = [
            (sum(value - past.mean for value in self.values[-length:]), length, age - length)
            for length in range(1, min(32, now.count))
        ]
        for start, then, _ in (block for level in self.ladder[2:] for block in level.blocks[-8:]):
            excess = now.count * (now.mean - past.mean) - then.count * (then.mean - past.mean)
            if then.count and now.count - then.count >= 32:
                stretches.append((excess, now.count - then.count, start))
        best = max(stretches, key=lambda it: it[0] ** 2 / (it[1] * (past.count + it[1])))
        return self.positions[best[2]]
