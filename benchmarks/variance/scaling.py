"""The error of partitioned estimates, and the cost of many keyed streams."""

import functools
import pickle

import dask.array
import numpy as np
from river import feature_extraction
from river import stats as river_stats

from benchmarks.tools.harness import best_times, parser, print_table, replicate
from river_laser import distributed, stats
from tests.simulation.feeding import fed
from tests.simulation.processes import arma

PARTS = 16
PROCESSES = {"ARMA(.5, .5)": arma([0.5], [0.5]), "AR(.95)": arma([0.95])}


def errors(process, length, rng):
    x = process.sample(rng, PARTS * length)
    estimators = [
        fed(stats.LongRunVar(), x),
        sum(fed(stats.LongRunVar(), part) for part in np.split(x, PARTS)),
        distributed.fit(stats.LongRunVar(), dask.array.from_array(x, length, name=False)),
    ]
    return [estimator.get() / process.long_run_variance - 1 for estimator in estimators]


def partitions(length, runs, seed):
    rows = []
    for name, process in PROCESSES.items():
        found = replicate(functools.partial(errors, process, length), runs, seed, name)
        single, *others = np.sqrt(np.mean(found**2, axis=0))
        rows.append([name, f"{single:.4f}", *np.divide(others, single)])
    header = ["process", "relative RMSE, one pass", "ratio, plain +", "ratio, distributed.fit"]
    print_table(f"{PARTS} partitions of {length:,}: {runs} runs", header, rows)


def keyed(keys, rows_per_key, rng):
    names, values = (
        rng.integers(keys, size=keys * rows_per_key),
        rng.normal(size=keys * rows_per_key),
    )
    rows = [{"key": key, "x": x} for key, x in zip(names.tolist(), values.tolist(), strict=True)]
    statistics = {
        "river's Var": river_stats.Var(),
        "LongRunVar()": stats.LongRunVar(),
        "LongRunVar(phi=2)": stats.LongRunVar(phi=2),
        "ARLongRunVar()": stats.ARLongRunVar(),
    }
    models = {}

    def run(name):
        models[name] = model = feature_extraction.Agg("x", "key", statistics[name])
        for row in rows:
            model.learn_one(row)

    times = best_times({name: functools.partial(run, name) for name in statistics}, 3)
    table = [
        [
            name,
            f"{model._raw_memory_usage // keys:,}",
            f"{len(pickle.dumps(model)) // keys:,}",
            f"{times[name] / len(rows) * 1e9:,.0f}",
            times[name] / times["river's Var"],
        ]
        for name, model in models.items()
    ]
    header = ["", "bytes a key", "pickled", "ns a row", "ratio to Var"]
    print_table(f"{keys:,} keys under Agg, {rows_per_key} rows each", header, table)


def main():
    options = parser(__doc__).parse_args()
    keyed(100 if options.quick else 10_000, 200, np.random.default_rng(options.seed))
    partitions(*((10_000, 10) if options.quick else (1_000_000, 200)), options.seed)


if __name__ == "__main__":
    main()
