"""Intervals for the summed coefficient of averaged SGD on the logistic model."""

import functools

import numpy as np

from benchmarks.paper import rivals
from benchmarks.tools.harness import parser, percent, print_table, replicate
from benchmarks.tools.plots import plot_lines
from river_laser import bandwidth, linear_model, stats
from river_laser._core.regress.descent import descend
from tests.simulation import designs
from tests.simulation.feeding import fed

RATE, DECAY, BURN_IN = 0.5, 0.505, 500
METHODS = ["Wu", "TSR", "LASER, blocks", "LASER, paper's selector"]
METHODS += ["method='laser'", "method='random_scaling'"]


def summed_iterates(X, y):
    rows, path = np.c_[y, np.ones(len(y)), X], np.empty((len(y), X.shape[1] + 1))
    descend(rows, 0, len(y), 0, (RATE, DECAY, BURN_IN, True), np.zeros((3, path.shape[1])), path)
    return path[BURN_IN:, 1:].sum(axis=1)


def trial(sizes, rng):
    """At each size, whether each method's interval covers the true 0, and its width."""
    X, y = designs.logistic(rng, sizes[-1])
    path, result = summed_iterates(X, y), []
    rules = bandwidth.Blocks(DECAY), bandwidth.Auto("paper")
    lasers = [stats.LongRunVar(bandwidth=rule) for rule in rules]
    models = [
        linear_model.AveragedLogisticRegression(method=m, precondition=False)
        for m in ("laser", "random_scaling")
    ]
    for size in sizes:
        seen = path[: size - BURN_IN]
        lengths = (rivals.block_lengths(len(seen), 1, 2 / (1 - DECAY), back) for back in (0, 1))
        variances = [rivals.subsample(seen, each) for each in lengths]
        variances += [fed(laser, seen[laser.n :]).get() for laser in lasers]
        widths = [2 * 1.96 * np.sqrt(variance / len(seen)) for variance in variances]
        for model in models:
            model.learn_many(X[model.n : size], y[model.n : size])
            widths.append(model.interval(dict.fromkeys(model.weights, 1)).width)
        result.append([2 * abs(seen.mean()) < np.array(widths), widths])
    return result


def main():
    options = parser(__doc__).parse_args()
    sizes, runs = ([5000, 20_000], 20) if options.quick else ([10_000, 50_000, 200_000], 1000)
    found = replicate(functools.partial(trial, sizes), runs, options.seed, "SGD").mean(axis=0)
    covered, widths = (dict(zip(METHODS, found[:, i].T, strict=True)) for i in (0, 1))
    rows = [[name, *map(percent, covered[name]), widths[name][-1]] for name in METHODS]
    header = ["", *(f"n = {n:,}" for n in sizes), "last mean width"]
    print_table(f"Coverage: {runs:,} runs", header, rows)
    plot_lines("sgd", sizes, "n", {"Coverage": (covered, 0.95), "Mean width": (widths, None)})


if __name__ == "__main__":
    main()
