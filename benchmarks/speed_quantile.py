"""Speed and memory of QuantileRegressor, as ratios to peers in the same run."""

import tracemalloc

import numpy as np
import pandas as pd
from river import linear_model as river_linear_model
from statsmodels.regression.quantile_regression import QuantReg

from benchmarks import designs
from benchmarks.harness import best_times, parser, print_table
from river_laser import linear_model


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
    return {
        "ours": lambda: linear_model.QuantileRegressor(0.1).learn_many(frame, y),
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

    def learn(model, predicting=False):
        for x, y in zip(rows, targets, strict=True):
            if predicting:
                model.predict_one(x)
            model.learn_one(x, y)

    result = [d]
    for predicting in (False, True):
        builders = (linear_model.QuantileRegressor, river_linear_model.LinearRegression)
        jobs = {b.__name__: lambda b=b, p=predicting: learn(b(), p) for b in builders}
        ours, theirs = best_times(jobs, 3).values()
        result.append(f"{ours / n * 1e6:.1f} µs ({ours / theirs:.2f})")
    return result


def main():
    options = parser(__doc__).parse_args()
    rng = np.random.default_rng(options.seed)
    sizes = [(20_000, 10)] if options.quick else [(100_000, 10), (100_000, 100), (3_000_000, 10)]
    header = ["rows", "d", "seconds", "times faster than QuantReg", "peak MB", "QuantReg's peak MB"]
    print_table("learn_many", header, (batch(rng, n, d) for n, d in sizes))
    rows = (one_at_a_time(rng, n, d) for n, d in sizes[:2])
    header = ["d", "learn_one", "predict_one, learn_one"]
    print_table("One row at a time (ratio to river's LinearRegression)", header, rows)


if __name__ == "__main__":
    main()
