"""The test of `Step` by its definition, up to the first alarm, with no stage before it.

`step` yields, for every value, its evidence over what an alarm needs.
"""

import numpy as np

SHORT = (8, 12, 18, 27, 40, 60, 90, 126)
LONG = (192, 288, 416, 608, 896, 1312, 1920, 2816, 4032)


def autoregression(*parts):
    """The AR(1) coefficient and innovation variance of stretches that each have their own mean."""
    earlier = np.concatenate([part[:-1] - part[:-1].mean() for part in parts])
    later = np.concatenate([part[1:] - part[1:].mean() for part in parts])
    rho = np.clip(earlier @ later / (earlier @ earlier), -0.3, 1)
    return rho, np.sum((later - rho * earlier) ** 2) / (sum(map(len, parts)) - 1)


def scales_of(innovations):
    """How much more than independent ones the sums of 8, 16, 32, ... vary; and the skew."""
    ratios, shorter, growth = [], 1, 1
    for k in range(8):
        sums = (
            innovations[: len(innovations) // (8 << k) * (8 << k)].reshape(-1, 8 << k).sum(axis=1)
        )
        z, count = np.clip(sums / np.sqrt(8 << k), -4, 4), len(sums) + 8
        ratio = (z @ z + 8 * shorter * growth) / count * (1 - 0.5 * np.sqrt(2 / count))
        ratios.append(max(ratio, shorter))
        growth, shorter = min(ratios[-1] / shorter, 2), ratios[-1]
        if k == 1:
            skew = np.sum(z**3) / count / ((z @ z + 8) / count) ** 1.5
            skew = 4 * np.sign(skew) * max(abs(skew) - 0.5 * np.sqrt(15 / count), 0)
    return ratios, skew


def step_evidence(x, split, ratios, skew):
    """The log likelihood ratio for a step after `split` values, less what AR(1) noise misses."""
    n, length = len(x), len(x) - split
    null, (rho, variance) = autoregression(x)[1], autoregression(x[:split], x[split:])
    innovations, step = x[1:] - rho * x[:-1], 1.0 * (np.arange(n) >= split)
    effect = step[1:] - rho * step[:-1]
    shift = np.cov(effect, innovations)[0, 1] / np.var(effect, ddof=1)
    gain = shift**2 * (n - 1) * np.var(effect)
    before, after = innovations[: split - 1], innovations[split:]
    gap = after.mean() - before.mean()
    lasting = gap**2 * len(before) * len(after) / (n - 2) * (gap * shift > 0)
    if gain > lasting:  # A lone jump may be an outlier, so it gets Student's tail.
        gain = lasting + 100 * variance * np.log1p((gain - lasting) / (100 * variance))
    ratio = (n - 1) / 2 * np.log(null / max(np.var(innovations) - gain / (n - 1), variance))
    if ratio <= 0:
        return 0
    ratio /= np.interp(np.log2(min(length, split) / 8), range(8), ratios)
    skew *= np.sign(shift) * (split - length) / np.sqrt(split * length * n)
    lead = min(12, split - 1) if length + 12 < 128 else 0
    squares = len(after) * after.var() + (innovations[split - 1] - before.mean() - shift) ** 2
    squares += lead * before[-lead:].var()
    burst = (squares / variance / (length + lead - 2) - 1) * split / n
    ratio /= 1 + max(0.25 * skew * np.sqrt(2 * ratio), burst, 0)
    return ratio / (1 + 1 / max(n * (1 - rho), 1))


def step(x, false_alarm_every):
    studied, known = [], scales_of(np.zeros(0))
    for n in range(1, len(x) + 1):
        if n > 8 and (n < 256 or n % 16 == 0):
            rho, variance = autoregression(x[:n])
        # The noise is studied late, so that a step that is not yet found does not count as noise.
        for i in range(len(studied) + 4, n - min(n // 3, 112) if n > 8 and n % 8 == 0 else 0):
            studied.append((x[i] - rho * x[i - 1] - (1 - rho) * x[:i].mean()) / np.sqrt(variance))
            if len(studied) % (16 if len(studied) < 512 else 128) == 0:
                known = scales_of(np.array(studied))
        splits = [n - length for length in SHORT + LONG * (n % 32 == 0) if n - length >= 8]
        evidence = max((step_evidence(x[:n], split, *known) for split in splits), default=0)
        yield evidence / (np.log(false_alarm_every) - 0.55)
