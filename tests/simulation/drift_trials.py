"""Single trials of the drift detectors."""

import copy

import numpy as np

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
