"""Speed and memory of QuantileRegressor, as ratios to peers in the same run."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
from river import evaluate, metrics, preprocessing
from river import linear_model as river_linear_model
from statsmodels.regression.quantile_regression import QuantReg

from benchmarks.tools.harness import best_times, parser, print_table
from river_laser import linear_model
from tests.simulation import designs


def peak_megabytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def batch_jobs(rng, n, d):
    X = designs.dependent(rng, n)[0] if d == designs.D else rng.standard_normal((n, d))
    y = X.sum(axis=1) + rng.standard_normal(n)
    frame, design = pd.DataFrame(X), np.c_[np.ones(n), X]

    def ours():
        model = linear_model.QuantileRegressor(0.1)
        model.learn_many(frame, y)
        return model.weights

    return {
        "ours": ours,
        "QuantReg": lambda: QuantReg(y, design).fit(0.1),
    }


def batch(rng, n, d):
    # QuantReg's number of iterations varies by sample, so a small problem is drawn many times.
    samples, repeats = (10, 5) if n * d <= 1e6 else (1, 1)
    times = []
    for _ in range(samples):
        jobs = batch_jobs(rng, n, d)
        times.append(list(best_times(jobs, repeats).values()))
    ours, theirs = np.transpose(times)
    speedup = f"{theirs.sum() / ours.sum():.0f}"
    if samples > 1:
        speedup += f" ({min(theirs / ours):.0f} to {max(theirs / ours):.0f})"
    peaks = [f"{peak_megabytes(job):,.0f}" for job in jobs.values()]
    return [f"{n:,}", d, ours.mean(), speedup, *peaks]


def one_at_a_time(rng, n, d):
    X = rng.standard_normal((n, d))
    targets = (X.sum(axis=1) + rng.standard_normal(n)).tolist()
    rows = [{f"x{j}": value for j, value in enumerate(row)} for row in X.tolist()]

    builders = {
        "river": lambda: preprocessing.StandardScaler() | river_linear_model.LinearRegression(),
        "one": linear_model.QuantileRegressor,
        "three": linear_model.MultiQuantileRegressor,
    }
    stream = list(zip(rows, targets, strict=True))
    jobs = {
        name: lambda b=b: evaluate.progressive_val_score(stream, b(), metrics.MAE())
        for name, b in builders.items()
    }
    theirs, one, three = best_times(jobs, 5 if d < 100 else 1).values()
    return [f"{n:,}", d, f"{one / n * 1e6:.0f}", f"{one / theirs:.2f}", f"{three / one:.2f}"]


def largest_state(rng, batches, drift):
    """The most bytes that a model of 10 features holds, or pickles to, between batches."""
    model, largest = linear_model.QuantileRegressor(), 0
    for level in range(batches):
        X = rng.standard_normal((100_000, 10))
        model.learn_many(X, X[:, 0] * (1 + drift * level) + rng.standard_normal(len(X)))
        model.summary()
        largest = max(largest, model._raw_memory_usage, len(pickle.dumps(model)))
    return [f"{model.n:,}", "drifting" if drift else "stable", f"{largest / 1e3:.0f}"]


def main():
    options = parser(__doc__).parse_args()
    rng = np.random.default_rng(options.seed)
    sizes = [(20_000, 10)] if options.quick else [(100_000, 10), (100_000, 100), (3_000_000, 10)]
    header = ["rows", "d", "seconds", "times faster than QuantReg", "peak MB", "QuantReg's peak MB"]
    print_table("learn_many", header, (batch(rng, n, d) for n, d in sizes))
    lengths = (2000,) if options.quick else (2000, 20_000)
    shapes = [(n, d) for d in (5, 30) for n in lengths] + [(6000, 300)] * (not options.quick)
    rows = (one_at_a_time(rng, n, d) for n, d in shapes)
    header = ["rows", "d", "µs a row", "ratio to river's scaled SGD", "three quantiles over one"]
    print_table("progressive_val_score", header, rows)
    rows = (largest_state(rng, 3 if options.quick else 100, drift) for drift in (0, 0.1))
    print_table("State at 10 features", ["rows", "stream", "kB"], rows)


if __name__ == "__main__":
    main()
