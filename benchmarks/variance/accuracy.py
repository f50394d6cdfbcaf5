"""Relative RMSE of the long-run variance estimators, and coverage of SEM's 95% interval."""

import functools

import numpy as np

from benchmarks.tools.harness import parser, percent, print_table, replicate
from river_laser import bandwidth, stats
from tests.simulation.feeding import fed
from tests.simulation.processes import OTHER_PROCESSES, TEN_PROCESSES


def estimators(process):
    return {
        "default": stats.LongRunVar(),
        "paper's selector": stats.LongRunVar(bandwidth=bandwidth.Auto("paper")),
        "oracle": stats.LongRunVar(bandwidth=bandwidth.Oracle(process.kappa())),
        "phi=2": stats.LongRunVar(phi=2),
        "ARLongRunVar": stats.ARLongRunVar(),
    }


COVERED = ["default", "ARLongRunVar"]


def trial(process, n, variances, rng):
    x = process.sample(rng, n)
    errors = [fed(v.clone(), x).get() / process.long_run_variance - 1 for v in variances.values()]
    return errors + [0 in fed(stats.SEM(variances[name]), x).interval() for name in COVERED]


def study(title, processes, n, runs, seed):
    rows, errors = [], []
    for name, process in processes.items():
        variances = estimators(process)
        results = replicate(functools.partial(trial, process, n, variances), runs, seed, name)
        errors.append(np.sqrt(np.mean(results[:, : len(variances)] ** 2, axis=0)))
        rows.append([name, *errors[-1], *map(percent, results[:, len(variances) :].T)])
    rows.append(["geometric mean", *np.exp(np.log(errors).mean(axis=0)), *[""] * len(COVERED)])
    header = ["process", *variances, *(f"coverage, {name}" for name in COVERED)]
    print_table(f"{title}: n = {n:,}, {runs:,} runs", header, rows)


def main():
    options = parser(__doc__).parse_args()
    runs = 50 if options.quick else 2500
    study("The ten processes", TEN_PROCESSES, 10_000, runs, options.seed)
    study("Other processes", OTHER_PROCESSES, 10_000, runs // 2, options.seed)
    study("The ten processes", TEN_PROCESSES, 100_000, runs // 5, options.seed)


if __name__ == "__main__":
    main()
