"""Simulated streams for alerts: stable ones, and ones with a single incident at row `ONSET`."""

import numpy as np

from tests.simulation.processes import ar1

DAY = 288
ONSET = 12 * DAY
LENGTH = 14 * DAY
ROWS = np.arange(LENGTH)
HOUR = ROWS % DAY * 24 / DAY


def between(start, end):
    return (ONSET + start <= ROWS) & (ONSET + end > ROWS)


def freezes(rng):
    x = ar1(rng, LENGTH, 0.5)
    return np.where(between(0, 100), x[ONSET], x)


def resets(rng):
    total = np.cumsum(rng.poisson(5, LENGTH))
    return total - total[ONSET] * (ROWS >= ONSET)


def misses_a_peak(rng):
    peak = 10 * np.exp(-(((HOUR - 3) / 0.7) ** 2))
    return rng.normal(size=LENGTH) + peak * ~between(0, DAY)


def has_day_at_night(rng):
    daytime = ((HOUR > 8) & (HOUR < 20)) | between(20, 21)
    return rng.normal(size=LENGTH) + 10 * daytime


# An alert is due within 100 rows of the onset.
INCIDENTS = {
    "a spike of 8 sd": lambda rng: ar1(rng, LENGTH, 0.5) + 8 * between(0, 1),
    "a level shift of 4 sd": lambda rng: ar1(rng, LENGTH, 0.5) + 4 * (ROWS >= ONSET),
    "a counter that resets": resets,
    "a sensor that freezes": freezes,
    "a missing daily peak": misses_a_peak,
    "a daytime value at night": has_day_at_night,
}


def daily_spike(rng, height=10):
    """Its first spike is new, but the later ones are no incidents."""
    return rng.normal(size=LENGTH) + height * (ROWS % DAY == 20)


def wave(n, period):
    return 5 * np.sin(2 * np.pi * np.arange(n) / period)


def traffic(rng, n):
    """Skewed and bursty, with a daily peak whose height varies."""
    days = np.repeat(rng.normal(size=n // DAY + 1), DAY)[:n]
    return 500 * np.exp(wave(n, DAY) / 5.5 + days / 4 + ar1(rng, n, 0.5) / 4)


STABLE = {
    **{f"AR({a})": lambda rng, n, a=a: ar1(rng, n, a) for a in (0, 0.5, 0.9, 0.98)},
    "season of 24": lambda rng, n: ar1(rng, n, 0.5) + wave(n, 24),
    "a trend": lambda rng, n: rng.normal(size=n) + np.arange(n) / 50,
    "season of 288": lambda rng, n: rng.normal(size=n) + wave(n, 288),
}
HARDER = {
    "t(3)": lambda rng, n: rng.standard_t(3, n),
    "exp(AR(0.9))": lambda rng, n: np.exp(ar1(rng, n, 0.9)),
    "log-normal": lambda rng, n: np.exp(rng.normal(size=n)),
    "skewed daily traffic": traffic,
    "Poisson(0.2)": lambda rng, n: rng.poisson(0.2, n).astype(float),
    "random walk": lambda rng, n: np.cumsum(rng.normal(size=n)),
}
