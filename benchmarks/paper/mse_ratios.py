"""Mean squared error over the offline estimator's, with oracle bandwidths, on models I-III."""

import functools

import numpy as np

from benchmarks.paper import rivals
from benchmarks.tools.harness import parser, print_table, replicate
from benchmarks.tools.plots import plot_lines
from river_laser import bandwidth, stats
from tests.simulation.feeding import fed
from tests.simulation.processes import PAPER_MODELS

TABLE_1 = {"Wu": 1.78, "TSR": 1.20, "PSR": 1.12, "L": 1.08}
TABLE_1 |= {"LASER(1, 2)": 1.01, "LASER(1, 1)": 0.96, "LASER(3, 1)": 0.98}


def estimators(process, n):
    kappa = process.kappa()
    width = rivals.optimal_bandwidth(kappa, n)
    result = {
        "Bartlett": functools.partial(rivals.bartlett, bandwidth=width),
        "Parzen": lambda x: rivals.parzen(x, rivals.optimal_parzen_bandwidth(process.kappa(3), n)),
        "overlapping batch means": lambda x: rivals.overlapping_batch_means(x, width),
        "dynamic batch means": rivals.dynamic_batch_means,
    }
    for name in ("Wu", "TSR", "PSR", "L"):
        lengths = rivals.rule_lengths(name, kappa, n)
        estimate = rivals.local_bartlett if name == "L" else rivals.subsample
        result[name] = lambda x, estimate=estimate, lengths=lengths: estimate(x, lengths)
    for q, phi in ((1, 2), (1, 1), (3, 1)):
        laser = stats.LongRunVar(q, phi, bandwidth.Oracle(process.kappa(q)))
        result[f"LASER({q}, {phi})"] = lambda x, laser=laser: fed(laser.clone(), x).get()
    return result


def ratios(process, n, runs, seed):
    """Each estimator's ratio and its Monte Carlo standard error. Order 3 is set against Parzen."""
    methods = estimators(process, n)

    def trial(rng):
        x = process.sample(rng, n)
        return [(method(x) - process.long_run_variance) ** 2 for method in methods.values()]

    squares = dict(zip(methods, replicate(trial, runs, seed, f"n = {n:,}").T, strict=True))
    result = {}
    for name in list(methods)[2:]:
        offline = squares["Parzen" if name == "LASER(3, 1)" else "Bartlett"]
        ratio = squares[name].mean() / offline.mean()
        result[name] = ratio, np.std(squares[name] - ratio * offline) / offline.mean() / runs**0.5
    return result


def main():
    options = parser(__doc__).parse_args()
    sizes, runs = ([1000, 10_000], 30) if options.quick else ([1000, 10**4, 10**5, 10**6], 1000)
    found = {
        model: [ratios(process, n, runs, options.seed) for n in sizes]
        for model, process in PAPER_MODELS.items()
    }
    rows = [
        [name, f"{TABLE_1[name]:.2f}" if name in TABLE_1 else ""]
        + ["{:.2f} ± {:.2f}".format(*by_size[-1][name]) for by_size in found.values()]
        for name in next(iter(found.values()))[0]
    ]
    print_table(f"MSE ratios: n = {sizes[-1]:,}, {runs:,} runs", ["", "Table 1", *found], rows)
    panels = {
        f"MSE ratio, {model}": ({name: [at[name][0] for at in by_size] for name in TABLE_1}, 1)
        for model, by_size in found.items()
    }
    plot_lines("mse_ratios", sizes, "n", panels)


if __name__ == "__main__":
    main()
