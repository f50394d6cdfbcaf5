"""Single trials of the drift detectors."""

import copy

import numpy as np
from scipy import signal

from river_laser import drift
from tests.simulation.processes import ar1

# The size in sd, the values between steps, the noise's autocorrelation and the number of steps.
STEPS = {
    "3 sd after 30 values": (3, 30, 0, 1),
    "2 sd every 100": (2, 100, 0, 10),
    "1 sd every 400": (1, 400, 0, 10),
    "3 sd every 200 in AR(.8)": (3, 200, 0.8, 10),
}


def alarms(detector, values):
    """Yield the position of each alarm."""
    if hasattr(detector, "update_many"):
        yield from detector.update_many(values)
        return
    for position, value in enumerate(values.tolist()):
        detector.update(value)
        if detector.drift_detected:
            yield position


def share_found(build, size, every, rho, count, rng):
    """The share of steps, up and down in turn, with an alarm before the next."""
    stretches = np.arange(every * (count + 1)) // every
    found = alarms(build(), ar1(rng, len(stretches), rho) + size * (stretches % 2))
    return len({alarm // every for alarm in found} - {0}) / count


def delay(build, age, shift, rng):
    """Values from the change to the first alarm after it. A shift of None is in an error rate."""
    before, after = rng.standard_normal(age), rng.standard_normal(max(age // 2, 10_000))
    if shift is None:
        before, after, shift = 1.0 * (before > 1.2816), 1.0 * (after > 0.5244), 0
    detector = build()
    list(alarms(detector, before))
    return next(alarms(copy.deepcopy(detector), after + shift), len(after)) + 1


def located(build, rng):
    detector = build()
    detector.update_many(rng.standard_normal(1500) + 2 * (np.arange(1500) >= 1000))
    return abs((detector.change_point or 0) - 1000) <= 5


LENGTH, CHANGE = 20_000, 10_000


def season(rng, n, period):
    """A sine, a sawtooth, a square wave or a random shape, with an sd of 5."""
    phase = (np.arange(period) / period + rng.random()) % 1
    shapes = np.sin(2 * np.pi * phase), phase, phase < 0.3, rng.standard_normal(period)
    shape = 1.0 * shapes[rng.integers(4)]
    return np.resize(5 * shape / shape.std(), n)


def background(rng, n, period=None, trend=False):
    periods = () if period is None else np.atleast_1d(period)
    slope = trend * rng.choice([1e-3, -0.05, 2])
    return sum(season(rng, n, length) for length in periods) + slope * np.arange(n)


def first_after(alarms, change=CHANGE):
    return next((alarm - change + 1 for alarm in alarms if alarm >= change), np.inf)


def trial(options, rho, rng):
    """For each detector: false alarms, the delay for 2 sd, and the alarms that follow the first."""
    x = background(rng, LENGTH, **options) + ar1(rng, LENGTH, rho)
    shifted, result = x + 2 * (np.arange(LENGTH) >= CHANGE), []
    for build in (drift.Multiscale, drift.Step):
        found = build(**options).update_many(shifted)
        later = sum(alarm >= CHANGE for alarm in found) - 1
        result += [len(build(**options).update_many(x)), first_after(found), later]
    return result


def many_features(detector, n, rng):
    """False alarms on 50 correlated features, and the delay until the one that moves is named."""
    X = ar1(rng, n, 0.5)[:, None] + np.transpose([ar1(rng, n, 0.5) for _ in range(50)])
    monitor = drift.FeatureMonitor(detector)
    false_alarms = len(monitor.update_many(X[:-300]))
    X[:, 7] += 2 * np.sqrt(2)
    for delay, row in enumerate(X[-300:].tolist(), 1):
        monitor.update(dict(enumerate(row)))
        if monitor.drift_detected:
            return false_alarms, delay, monitor.drifted == [7]
    return false_alarms, np.inf, False


def under_an_unknown_season(period, rng):
    """Whether a shift of 2 sd is found within 100 values, and the period exactly."""
    change = max(6 * period, 2000) + rng.integers(period)
    x = season(rng, change + 100, period) + rng.standard_normal(change + 100)
    x[change:] += 2
    detector = drift.Step(period="auto")
    return first_after(detector.update_many(x), change) <= 100, detector.periods == (period,)


# Innovations of mean 0, and but for the first two of variance 1.
NEW_NOISE = {
    "spread x 1.5": lambda rng, n: 1.5 * rng.standard_normal(n),
    "spread x 0.6": lambda rng, n: 0.6 * rng.standard_normal(n),
    "skew: exponential": lambda rng, n: rng.standard_exponential(n) - 1,
    "tails: t(3)": lambda rng, n: rng.standard_t(3, n) / 3**0.5,
}


def new_distribution(noise, rho, rng):
    """Whether a change in the innovations is found within 1,000 values."""
    x = signal.lfilter([1], [1, -rho], np.r_[rng.standard_normal(3000), noise(rng, 1000)])
    return first_after(drift.Step(watch="distribution").update_many(x), 3000) <= 1000


def reversed_relation(width, rng, correlation=0.6):
    """The delay until the first two of so many features are named, once their link flips."""
    X = np.transpose([ar1(rng, 1800, 0.5) for _ in range(width)])
    link = correlation * np.where(np.arange(1800) < 1500, 1, -1)
    X[:, 1] = link * X[:, 0] + (1 - correlation**2) ** 0.5 * X[:, 1]
    monitor = drift.FeatureMonitor(relations=True)
    monitor.update_many(X[:1500])
    for waited, row in enumerate(X[1500:].tolist(), 1):
        monitor.update(dict(enumerate(row)))
        if monitor.drifted == [0, 1] and monitor.causes[0] == "relation":
            return waited
    return np.inf


def short_series_score(build, rng):
    """F1 within 5 values, the start included, on 50 to 1,000 values with steps and new slopes."""
    n = int(50 * 20 ** rng.random())
    changes = np.sort(rng.choice(np.arange(15, n - 15), rng.integers(4), replace=False))
    x, times = ar1(rng, n, rng.choice([0, 0.5, 0.9])), np.arange(n)
    trending = rng.random() < 0.6
    x += trending * rng.normal() * times
    for change in changes:
        ramp = trending and rng.random() < 0.7
        size = rng.choice([-1, 1]) * rng.uniform(1, 3)
        x += size * (np.maximum(times - change, 0) if ramp else 3 * (times >= change))
    detector, found = build(), []
    for value in x.tolist():
        detector.update(value)
        found += [detector.change_point] * detector.drift_detected
    hits = 1 + sum(any(abs(change - place) <= 5 for place in found) for change in changes)
    return 2 * hits / (2 + len(changes) + len(found))
