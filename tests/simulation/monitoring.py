"""Single trials of recent windows, anytime intervals, `reliable` and burn-in."""

import numpy as np
from scipy import signal

from river_laser import stats
from river_laser.metrics import WithInterval
from tests.simulation import classifiers
from tests.simulation.feeding import fed


def correlation_time(process):
    return max(process.long_run_variance / process.autocovariance[0], 1)


def recent(process, rng):
    """With 100 correlation times in view, and then just after a wild stretch has left it."""
    window = round(100 * correlation_time(process))
    x, wild = process.sample(rng, 6 * window), process.sample(rng, window)
    wild = np.r_[5 * wild.std() + 10 * wild, x]
    rolling, fading = stats.RollingLongRunVar(window), stats.EWLongRunVar(window / 2.885)
    cases = (rolling, x), (rolling, wild[: 2 * window]), (fading, x), (fading, wild[: 5 * window])
    return [0 in fed(stats.SEM(variance), values).interval() for variance, values in cases]


def watched(sem, x, looks, anytime):
    """Whether the interval misses 0 at any of the looks."""
    parts = np.split(x, looks)[:-1]
    return any(0 not in fed(sem, part).interval(anytime=anytime) for part in parts)


def reliability(sample, lengths, rng):
    sem, parts = stats.SEM(), np.split(sample(rng, lengths[-1]), lengths)[:-1]
    return [(fed(sem, part).reliable, 0 not in sem.interval()) for part in parts]


def metric_covers(name, positives, n, variance, rng):
    rows = classifiers.rows(name, positives, *classifiers.signal_and_score(rng, n))
    metric = classifiers.scored(WithInterval(classifiers.METRICS[name](), variance), *rows)
    return classifiers.truth(name, positives) in metric.interval()


STARTS = {
    "clean": lambda x, a: x,
    "a start 200 sd away": lambda x, a: x + signal.lfilter([200], [1, -a], np.arange(len(x)) == 0),
    "a start 80 sd away": lambda x, a: x + signal.lfilter([80], [1, -a], np.arange(len(x)) == 0),
    "a start 10 sd away": lambda x, a: x + signal.lfilter([10], [1, -a], np.arange(len(x)) == 0),
    "a first value of 1e6": lambda x, a: np.r_[1e6, x[1:]],
    "a first value of 100": lambda x, a: np.r_[100, x[1:]],
}
