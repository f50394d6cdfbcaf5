"""Speed and memory of the long-run variance estimators, as ratios to peers in the same run."""

import pickle
import time
import tracemalloc

import numpy as np
from arch.covariance.kernel import Bartlett
from river import stats as river_stats
from statsmodels.stats.sandwich_covariance import S_hac_simple

from benchmarks.tools.harness import best_times, parser, print_table
from river_laser import stats
from tests.simulation.feeding import fed, update_each
from tests.simulation.processes import ar1

ESTIMATORS = {
    "LongRunVar()": stats.LongRunVar,
    "LongRunVar(phi=2)": lambda: stats.LongRunVar(phi=2),
    "LongRunVar(q=3)": lambda: stats.LongRunVar(q=3),
    "ARLongRunVar()": stats.ARLongRunVar,
}


def update_and_get(statistic, values):
    for value in values:
        statistic.update(value)
        statistic.get()


def one_at_a_time(values):
    builders = {"river's Var": river_stats.Var, **ESTIMATORS}
    rows = [[name] for name in builders]
    for job, part in ((update_each, values), (update_and_get, values[:20_000])):
        jobs = {name: lambda b=b, j=job, p=part: j(b(), p) for name, b in builders.items()}
        times = best_times(jobs, 30)
        for row, seconds in zip(rows, times.values(), strict=True):
            ratio = seconds / times["river's Var"]
            row.append(f"{seconds / len(part) * 1e9:,.0f} ns ({ratio:.2f})")
    print_table("One value at a time (ratio to Var)", ["", "update", "update, get"], rows)


def batches(x):
    jobs = {
        "numpy.var": lambda: np.var(x),
        "statsmodels S_hac_simple": lambda: S_hac_simple(x - x.mean()),
        "arch Bartlett": lambda: Bartlett(x).cov.long_run,
    }
    jobs |= {name: lambda b=b: fed(b(), x).get() for name, b in ESTIMATORS.items()}
    # A turn repeats one job, so that none is timed on a cache emptied by another.
    turns = [{name: best_times({name: job})[name] for name, job in jobs.items()} for _ in range(10)]
    times = {name: min(turn[name] for turn in turns) for name in jobs}
    rows = [[name, t * 1e3, t / times["numpy.var"]] for name, t in times.items()]
    print_table(f"A batch of {len(x):,}", ["", "ms", "ratio to numpy.var"], rows)


def growth(x, batch_count):
    rows = []
    for name, build in ESTIMATORS.items():
        estimator, times = build(), []
        for _ in range(batch_count):
            start = time.perf_counter()
            estimator.update_many(x)
            times.append(time.perf_counter() - start)
        tracemalloc.start()
        estimator.update_many(x)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        read = best_times({name: estimator.get})[name]
        slowdown = np.median(times[-5:]) / np.median(times[:5])
        rows.append([name, slowdown, len(pickle.dumps(estimator)), peak, f"{read * 1e6:.1f}"])
    header = [
        "",
        "time a value, last batches over first",
        "pickle bytes",
        "bytes a batch allocates",
        "get, µs",
    ]
    print_table(f"After {batch_count * len(x):,} values", header, rows)


def main():
    options = parser(__doc__).parse_args()
    x = ar1(np.random.default_rng(options.seed), 100_000 if options.quick else 1_000_000, 0.5)
    one_at_a_time(x[: len(x) // 5].tolist())
    batches(x)
    growth(x, 100)


if __name__ == "__main__":
    main()
