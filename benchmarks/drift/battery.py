"""A quick measure of Step and Multiscale on stable streams, planted changes and real streams.

`benchmarks.drift.ablation` runs it once for each rule. The streams are the same every time, so any
difference comes from the rule.
"""

import copy
import functools
import json
import pickle
import sys
from pathlib import Path

import numpy as np

from river_laser import drift
from tests.simulation import drift_trials, processes
from tests.simulation.processes import ar1

N, CHANGE = 12_000, 3000


def _with_sentinels(rng, x):
    x[rng.integers(len(x), size=len(x) // 300)] = -9999
    x[rng.integers(8)] = -9999
    return x


def _season(rng, n, period=48):
    return drift_trials.season(rng, n, period) + ar1(rng, n, 0.5)


def _new_shape(rng, n):
    return np.r_[_season(rng, CHANGE), _season(rng, n - CHANGE)]


def _step(size, noise, rows=1):
    return lambda rng, n: noise(rng, n) + size * np.clip((np.arange(n) - CHANGE + 1) / rows, 0, 1)


def _rate(before, after):
    return lambda rng, n: 1.0 * (rng.random(n) < np.where(np.arange(n) < CHANGE, before, after))


def _after(earlier, size):
    """A step of this size after an earlier event: a brief level, a dip or a ramp."""
    return lambda rng, n: _step(size, _ar(0))(rng, n) + earlier(np.arange(n))


def _held(rng, n):
    return np.repeat(rng.normal(size=n // 50), 50)


def _ar(a):
    return lambda rng, n: ar1(rng, n, a)


RECORDED = processes.RECORDED_STREAMS
STABLE = [
    *((sample, {}) for sample in (processes.STEP_NULLS | RECORDED).values()),
    *(
        (processes.OTHER_STABLE_STREAMS[name], {})
        for name in ("exp(AR(.9))", "Poisson(exp(AR(.8)))")
    ),
    (lambda rng, n: _with_sentinels(rng, ar1(rng, n, 0.5)), {}),
    (lambda rng, n: np.where(rng.random(n) < 0.03, 100, ar1(rng, n, 0)), {}),
    (lambda rng, n: np.where(np.arange(n) % 700 < 200, np.nan, rng.normal(size=n).cumsum()), {}),
    (_season, {"period": 48}),
    (lambda rng, n: _with_sentinels(rng, _season(rng, n)), {"period": 48}),
    (lambda rng, n: _with_sentinels(rng, ar1(rng, n, 0.5) + np.arange(n) / 20), {"trend": True}),
    (_ar(0.5), {"watch": "spread"}),
]
CHANGES = [
    (_step(0.5, _ar(0)), {}),
    (_step(2, _ar(0.9)), {}),
    (_step(3, _ar(0.99)), {}),
    (_step(30, _ar(0.5), 40), {}),
    (_step(60, lambda rng, n: rng.normal(size=n).cumsum(), 20), {}),
    (_step(300, _ar(0.5), 1000), {}),
    (_step(3, lambda rng, n: _with_sentinels(rng, ar1(rng, n, 0.5))), {}),
    (_step(4, RECORDED["held for 30"]), {}),
    (_step(3, RECORDED["AR(.995) in whole units of 2 sd"]), {}),
    (_step(3, _season), {"period": 48}),
    (_new_shape, {"period": 48}),
    (_step(3, lambda rng, n: ar1(rng, n, 0.5) + np.arange(n) / 20), {"trend": True}),
    (_rate(0.1, 0.3), {"mode": "up"}),
    (_rate(0.005, 0.1), {"mode": "up"}),
    (_rate(0.0003, 0.05), {"mode": "up"}),
    (_rate(0.01, 0), {}),
    (_rate(0.01, 1), {}),
    (_after(lambda t: 5 * (t >= CHANGE - 11), 23), {}),
    (_after(lambda t: 8 * (abs(t - CHANGE + 60) <= 60), 0), {}),
    (_after(lambda t: -30 * (abs(t - 100) < 20), 1), {}),
    (_after(lambda t: np.clip(t - CHANGE + 170, 0, 30) * 4, 3), {}),
    (lambda rng, n: np.where(np.arange(n) < 600, _held(rng, n), _step(2, _ar(0))(rng, n)), {}),
]


def make_streams(real, runs, seed):
    rng = np.random.default_rng(seed)
    stable = [([sample(rng, N) for _ in range(runs)], options) for sample, options in STABLE]
    changes = [
        ([make(rng, CHANGE + 1000) for _ in range(runs)], options) for make, options in CHANGES
    ]
    return stable, changes, real


def measure(build, stable, changes, real):
    counts = np.array(
        [[len(build(**options).update_many(x)) for x in xs] for xs, options in stable]
    )
    after = np.array(
        [
            [(min(later, default=np.inf), len(later)) for later in _later(build, xs, options)]
            for xs, options in changes
        ]
    )
    shifts = [_planted(build(period="auto"), x) for x in real]
    return {
        "false alarms": counts.mean(axis=1).tolist(),
        "any": (counts > 0).mean(axis=1).tolist(),
        "delay": np.log(np.minimum(after[..., 0], 1000)).mean(axis=1).tolist(),
        "repeats": np.maximum(after[..., 1] - 1, 0).mean(axis=1).tolist(),
        "real": np.mean(shifts, axis=0).tolist(),
    }


def _later(build, xs, options):
    for x in xs:
        yield [at - CHANGE + 1 for at in build(**options).update_many(x) if at >= CHANGE]


def _planted(detector, x):
    """The share of 3 sd shifts found within 100 values, and the alarms in 10,000 untouched ones."""
    found, count = [], len(detector.update_many(x[:4000]))
    for k, start in enumerate(range(4000, len(x) - 607, 607)):
        found.append(
            bool(copy.deepcopy(detector).update_many(x[start : start + 100] + (-1) ** k * 3))
        )
        count += len(detector.update_many(x[start : start + 607]))
    return np.mean(found), 10_000 * count / len(x)


def main():
    streams, rng = pickle.loads(Path(sys.argv[1]).read_bytes()), np.random.default_rng(0)
    found = {name: measure(getattr(drift, name), *streams) for name in ("Step", "Multiscale")}
    short = functools.partial(drift_trials.short_series_score, drift.Step, rng)
    frequent = functools.partial(drift_trials.share_found, drift.Step, 3, 60, 0.8, 10, rng)
    found["short"] = [np.mean([trial() for _ in range(200)]) for trial in (short, frequent)]
    print(json.dumps(found))


if __name__ == "__main__":
    main()
