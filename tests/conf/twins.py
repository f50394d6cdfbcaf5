"""The second stage of `AdaptiveBand` in plain numpy. It keeps every past belief and residual."""

import math
from types import SimpleNamespace

import numpy as np

from tests.twins import Screen, cut, spread_of, track

LEAST_POWERS, MOST_POWERS = [-2, 0, -1, -4, 0, 0, 0, 0, -0.5], [1, 1, 8, 4, 1, 1, 1, 1, 1]


def regress(weights, inverse, terms, error, weight):
    """A step of recursive least squares, which forgets only what it knows better than at first."""
    gain = inverse @ terms
    total = 1 / weight + gain @ terms
    inverse -= gain[:, None] * gain / total
    growth = 1 + (inverse.diagonal() < 1 / 20) / 4000
    inverse *= growth[:, None] * growth
    return weights + gain * error / total


class Band:
    """A belief's arrays are replaced and never changed, so a shallow copy keeps the past."""

    def __init__(self, taus, reaches, bounds, periods, late):
        self.tails, self.bounds, self.late = (taus[0], 1 - taus[1]), bounds, late
        self.period, self.longest = min(periods, default=0), max(periods, default=0)
        self.phases = [SimpleNamespace(mean=0, size=1, widening=0) for _ in range(self.period)]
        self.belief = SimpleNamespace(
            shifts=np.zeros(9),
            powers=np.array([0, 0.5, 0, 0, 0.5, 0, 0, 0, 0]),
            reaches=np.array([reaches, reaches], float),
            level=-math.inf,
            residuals=(0, 0, 0),
            relative=(0, 0),
            volatility=np.ones(3),
            **dict.fromkeys(["offset", "log_width", "mean", "deviation"], 0),
        )
        self.inverses, self.screen, self.shifted_at = np.array([np.eye(9) / 20] * 2), Screen(), -1e9
        self.beliefs, self.residuals, self.opening = [SimpleNamespace(**vars(self.belief))], [], []
        self.n = self.n_wild = self.mean_weight = 0

    def residual(self, row, lag):
        kept = row - lag >= max(len(self.residuals) - 2 * self.longest - 2, 0)
        return self.residuals[row - lag] if kept and lag > self.late else 0

    def propose(self, belief, width, prediction, gap, row):
        phase, late = self.phases[row % self.period] if self.period else None, self.late
        scales = [1, cut(math.log(width) - belief.log_width, 4) if width else 0, gap]
        scales += [cut((prediction - belief.mean) / belief.deviation, 4) / 2]
        scales += [math.log(phase.size + 0.02) if phase else 0]
        scales += np.log(belief.volatility + np.array([0.5, 0.1, 0.1])).tolist()
        scales = np.array([*scales, math.log(0.5 + abs(belief.relative[0]))])
        own = math.exp(belief.level + belief.powers[1:5] @ scales[1:5])
        scale = math.exp(belief.level + (belief.powers @ scales if self.n >= 16 else 0))

        shifts = [*belief.residuals, belief.relative[0] * own, belief.relative[1] * own, 0, 0, 0, 0]
        if phase:
            lag = self.period * (late // self.period + 1)
            shifts[5:8] = self.residual(row, lag), self.residual(row, lag + late + 1), phase.mean
            shifts[8] = self.residual(row, self.longest)
            shifts[8] -= self.residual(row, self.longest + late + 1)
        shifts = [cut(term / scale, 200) for term in shifts]
        shift = scale * cut(belief.shifts @ shifts, 1 + 2 * max(map(abs, shifts[:3] + shifts[5:])))
        below, above = (belief.reaches[int(gap)] + (phase.widening if phase else 0)) * scale
        middle = prediction + shift
        edges = [middle - below, middle + above]
        edges = [sum(edges) / 2] * 2 if edges[0] > edges[1] else edges
        edges = [min(max(edge, self.bounds[0]), self.bounds[1]) for edge in edges]
        terms = {"scales": scales, "shifts": np.array(shifts)}
        return SimpleNamespace(
            own=own, scale=scale, shift=shift, middle=middle, edges=edges, **terms
        )

    def band(self, width, prediction, gap):
        row = len(self.residuals) + self.late
        made = self.propose(self.belief, width, prediction + self.belief.offset, gap, row)
        return made.edges[0], min(max(made.middle, made.edges[0]), made.edges[1]), made.edges[1]

    def learn(self, width, prediction, gap, y, weight, edges):
        row, first = len(self.residuals), prediction + self.belief.offset
        then, seen = self.beliefs[max(row - self.late, 0)], weight > 0 and y == y
        if seen:
            self.n += 1
            self.mean_weight += (weight - self.mean_weight) / min(self.n, 2000)
        if seen and (self.n <= 16 or self.belief.level == -math.inf):
            self.open_with(first, y)
        elif seen and then.level > -math.inf:
            made = self.propose(then, width, first, gap, row)
            made.edges = edges if edges and row - self.shifted_at > self.late else made.edges
            made.own *= math.exp(self.belief.level - then.level)
            pace = min(weight / self.mean_weight, 3) / (1 + self.late / 16)
            phase = self.phases[row % self.period] if self.period else None
            self.correct(made, first, gap, y, pace, phase)
            self.remember(made, first, y, phase)
            self.follow_level(made, y - prediction, row)
        self.residuals.append(self.belief.residuals[0 if seen else 2])
        self.beliefs.append(SimpleNamespace(**vars(self.belief)))

    def open_with(self, first, y):
        belief = self.belief
        if self.n > 1:
            self.opening = [*self.opening[-15:], y - first]
            size = spread_of(self.opening, 0) or abs(y - first)
            belief.level = self.highest = math.log(size) if size else -math.inf
        belief.mean, belief.deviation = first, math.exp(belief.level)
        belief.log_width = belief.level + 1.4

    def correct(self, made, first, gap, y, pace, phase):
        belief, missed = self.belief, abs(y - made.middle)
        error = cut((y - first) / made.scale - belief.shifts @ made.shifts, 1e6)
        huber = math.sqrt(pace) / max(abs(error), 1)
        belief.shifts = regress(belief.shifts, self.inverses[0], made.shifts, error, huber)
        size = missed / math.exp(belief.level + belief.powers @ made.scales)
        powers = regress(belief.powers, self.inverses[1], made.scales, min(size, 10) - 1, pace)
        belief.powers = np.minimum(np.maximum(powers, LEAST_POWERS), MOST_POWERS)
        self.n_wild = self.n_wild + 1 if size > 10 else 0
        belief.level += 0.01 * (min(missed / made.own, 10) - 1) * math.sqrt(pace)
        belief.level += max(self.n_wild - 2, 0) / 4
        self.highest = max(self.highest, belief.level)
        belief.level, belief.reaches = max(belief.level, self.highest - 12), belief.reaches.copy()
        excess = track(belief.reaches[int(gap)], self.tails, made.edges, y, 0.08 * pace, -10)
        if phase:
            phase.widening = cut(phase.widening + 0.15 * pace * excess, 10)

    def remember(self, made, first, y, phase):
        belief, rate = self.belief, 1 / min(self.n, 2000)
        error = cut(y - made.middle, 10 * made.scale * (1 + self.n_wild) ** 2)
        residual = min(made.middle - first + error, y - first, key=abs)
        size, relative = min(abs(error) / made.own, 30), cut(residual / made.own, 200)
        usual = belief.residuals[2] + (residual - belief.residuals[2]) / 8
        belief.residuals = residual, belief.residuals[0], usual
        belief.relative = relative, 0.97 * belief.relative[1] + 0.03 * relative
        belief.volatility = belief.volatility + (size - belief.volatility) * [1, 0.25, 0.03]
        belief.log_width += made.scales[1] * rate
        gap = cut(first - belief.mean, 10 * belief.deviation)
        belief.mean += gap * rate
        belief.deviation += (abs(gap) + made.scale / 1000 - belief.deviation) * rate
        if phase:
            phase.mean += 0.08 * (residual - usual - phase.mean)
            size = min(size * math.exp(belief.powers[4] * made.scales[4]), 5 * phase.size + 0.1)
            phase.size += 0.08 * (size - phase.size)

    def follow_level(self, made, residual, row):
        """An offset starts from the calm belief, and so does the end of an outage."""
        belief, screen, shifted = self.belief, self.screen, bool(self.screen.offset)
        if not screen.run:
            self.calm = self.beliefs[row], self.beliefs[row].offset + made.shift, made.scale
        calm, expected, scale = self.calm
        if screen.judge(residual - expected, 10 * scale, 100) == "new level":
            screen.clear()
        elif shifted != bool(screen.offset):
            self.belief = SimpleNamespace(**vars(calm) | {"offset": calm.offset + screen.offset})
            self.n_wild, self.shifted_at = 0, row
        elif belief.offset:
            moved = belief.offset + 0.05 * cut(belief.residuals[0], 2 * made.scale)
            belief.offset = moved if moved * belief.offset > 0 else 0
