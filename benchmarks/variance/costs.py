"""Start-up, and how memory and time grow on streams that wander, with width, and with keys."""

import pickle
import subprocess
import sys

import dask.dataframe
import numpy as np
import pandas as pd

from benchmarks.tools.harness import best_times, parser, percent, print_table, replicate
from river_laser import covariance, distributed, linear_model, stats
from tests.simulation.feeding import fed
from tests.simulation.processes import ar1


def import_ratio():
    def seconds(module):
        code = (
            f"import time; t = time.perf_counter(); import {module}; print(time.perf_counter() - t)"
        )
        return float(subprocess.check_output([sys.executable, "-c", code]))

    turns = [[seconds("river_laser.stats"), seconds("river.stats")] for _ in range(9)]
    ours, theirs = np.min(turns, axis=0)
    return ours / theirs


def largest_size(estimator, values):
    largest = 0
    for part in np.array_split(values, 500):
        estimator.update_many(part)
        largest = max(largest, estimator._raw_memory_usage, len(pickle.dumps(estimator)))
    return f"{largest / 1e3:.0f}"


def sizes(rng, n):
    noise, steps = rng.standard_normal((n, 3)), np.arange(n)[:, None] / n
    streams = {"shift": noise + (steps > 0.5), "trend": noise + 10 * steps, "walk": noise.cumsum(0)}
    rows = [
        [name, largest_size(stats.SEM(), X[:, 0]), largest_size(covariance.LongRunCovariance(), X)]
        for name, X in streams.items()
    ]
    print_table(f"The most kB held over {n:,} values", ["stream", "SEM", "3 features"], rows)


def persistent(n, runs, seed):
    def trial(rng):
        sem = fed(stats.SEM(), ar1(rng, n, 0.9995))
        return sem.get() ** 2 * n / 3999 - 1, 0 in sem.interval()

    errors, covered = replicate(trial, runs, seed, "AR(.9995)").T
    return [f"{n:,}", float(np.sqrt(np.mean(errors**2))), percent(covered)]


def sgd_growth(rng, n):
    X = rng.standard_normal((n, 5))
    y = X.sum(axis=1) + rng.standard_normal(n)
    build = linear_model.AveragedLinearRegression
    jobs = {k: lambda k=k: build(method="laser").learn_many(X[:k], y[:k]) for k in (n, n // 10)}
    long, short = best_times(jobs, 3).values()
    return long / short


def summary_seconds(rng, model, d):
    X = rng.standard_normal((20 * d, d))
    model.learn_many(X, X[:, 0] + rng.standard_normal(len(X)))
    model.intercept  # noqa: B018 (the fit itself is not timed)
    return best_times({"summary": model.summary}, 1)["summary"]


def keyed_ratio(rng, n):
    table = pd.DataFrame({"key": rng.integers(1000, size=n), "x": rng.standard_normal(n)})
    frame = dask.dataframe.from_pandas(table, 10)
    jobs = {
        "dask": lambda: distributed.fit(stats.SEM(), frame, by="key"),
        "pandas": lambda: {key: fed(stats.SEM(), x) for key, x in table.groupby("key")["x"]},
    }
    ours, theirs = best_times(jobs, 5).values()
    return ours / theirs


def main():
    options = parser(__doc__).parse_args()
    rng = np.random.default_rng(options.seed)
    n, d = (100_000, 30) if options.quick else (10_000_000, 300)
    rows = [
        ["import river_laser.stats, over river.stats", import_ratio()],
        [f'SGD with method="laser": {n // 5:,} rows over a tenth', sgd_growth(rng, n // 5)],
        [
            f"1,000 keys in 10 partitions of {n // 10:,} rows, over a pandas loop",
            keyed_ratio(rng, n // 10),
        ],
    ]
    for model in (linear_model.QuantileRegressor(), linear_model.AveragedLinearRegression()):
        rows.append([f"{model}.summary() at {d} features, s", summary_seconds(rng, model, d)])
    print_table("Costs", ["", "measured"], rows)
    sizes(rng, n)
    rows = [persistent(length, 200, options.seed) for length in (n // 10, n)]
    print_table("AR(.9995): 200 runs", ["values", "relative RMSE", "coverage"], rows)


if __name__ == "__main__":
    main()
