"""The scorers' methods in plain numpy, for one feature with no gaps. Read these first."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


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
                self.scales, self.unreviewed = (scale_of(blocks), scale_of(recent)), 0
                self.since = len(self.values)

    def distance(self, value, most=np.inf, least_unit=0):
        if len(self.values) < 64:
            return 0
        found = []
        for scale in self.scales:
            gap = max(min(abs(value - scale.centre), most), 0)
            if unit := scale.unit[int(value < scale.centre)]:
                units = gap / max(unit, least_unit)
                found.append(3 * units - 2 if scale.sparse and units > 1 else units)
            else:
                gaps = [abs(v - scale.centre) for v in self.values[self.since :]]
                found.append(30 * gap / next(filter(None, gaps), gap or 1))
        return max(found[0], found[1] / 2)

    def heaviness(self):
        known = self.scales and self.scales[0].typical.sum()
        return self.scales[0].common.sum() / known if known else 1


def views_of(x, period):
    """The value, its mean of 16, its gap from its season, its step, and the spread of steps."""
    windows = sliding_window_view(np.r_[np.full(16, x[0]), x], 17)
    season = np.full(len(x), np.nan)
    if period:
        rounds = np.sort([x[period:-period], x[: -2 * period]], axis=0)
        season[2 * period :] = x[2 * period :] - np.clip(x[2 * period :], *rounds)
    mean = x + (windows[:, 1:] - x[:, None]).mean(axis=1)
    step = x - np.median(windows[:, -6:-1], axis=1)
    return np.c_[x, mean, season, step, np.sqrt(np.abs(np.diff(windows)).mean(axis=1))]


def fall(value, stick, resolution):
    if not stick.distance(value):
        return 0
    centre, _, common, rare, *_ = stick.scales[0]
    if not (value < centre and 0 < rare[1] <= centre and common[1] and resolution < np.inf):
        return 0
    lost, top = min(centre - value, centre), centre + max(centre / 1000, resolution)
    logs = -np.log(1 - np.array([lost, common[1], rare[1]]) / top)
    return logs[0] / np.sqrt(logs[1] * logs[2]) * lost / centre


def novelty_sizes(x, memory, period=None):
    """`NoveltyScorer`'s sizes with a given period of 16 rows or more, and no other routine."""
    views, sticks, resolution = views_of(x, period), [Yardstick(memory) for _ in range(5)], np.inf
    for t, now in enumerate(views):
        least = np.array([1, 0, 1, 1, 0]) * (resolution if resolution < np.inf else 0)
        tail = np.clip(min(sticks[0].heaviness(), sticks[3].heaviness()), 1.4, 1.9)

        def size_of(most, falls, now=now, least=least, tail=tail):
            seen = zip(sticks, now, most, least, strict=True)
            distances = [
                stick.distance(*rest) if rest[0] == rest[0] else 0 for stick, *rest in seen
            ]
            return np.linalg.norm([0.7 * distances[0], *distances[1:], falls]) / (2.7 * tail / 1.4)

        falls = fall(x[t], sticks[0], resolution)
        size = size_of([np.inf] * 5, falls)
        if period and size > 0.5:
            # Only three times what the last two rounds did not both reach counts.
            sides = np.array(
                [
                    -1 if s.scales and v < s.scales[0].centre else 1
                    for s, v in zip(sticks, now, strict=True)
                ]
            )
            rounds = [sides * views[t - lag - 2 : t - lag + 3] for lag in (period, 2 * period)]
            reached = np.min([earlier.max(axis=0) for earlier in rounds], axis=0)
            centres = sides * [stick.scales[0].centre if stick.scales else 0 for stick in sticks]
            excused = reached + 0.3 * np.maximum(reached - centres, 0)
            most = np.where(np.arange(5) == 2, np.inf, 3 * (sides * now - excused))
            news = max(falls - fall(-reached[0], sticks[0], resolution), 0)
            size = min(size, size_of(most, min(falls, 3 * news)))
        yield size if size <= 1 else 1 + (size - 1) * 9 * 0.05 ** ((tail - 1.4) / 0.5)
        for stick, value in zip(sticks, now, strict=True):
            if value == value:
                stick.add(value)
        if t and x[t] != x[t - 1]:
            resolution = min(resolution, abs(x[t] - x[t - 1]))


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
