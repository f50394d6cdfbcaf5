"""The pilot, automatic and oracle bandwidths on the bilinear model."""

import functools

import numpy as np

from benchmarks.tools.harness import parser, print_table, replicate
from benchmarks.tools.plots import plot_lines
from river_laser import bandwidth, stats
from tests.simulation.feeding import fed
from tests.simulation.processes import PAPER_MODELS

PROCESS = PAPER_MODELS["II: bilinear"]
RULES = {
    "pilot": bandwidth.Pilot(500),
    "automatic, paper": bandwidth.Auto("paper"),
    "automatic, adaptive": bandwidth.Auto(),
    "oracle": bandwidth.Oracle(PROCESS.kappa()),
}


def trajectories(sizes, rng):
    parts = np.split(PROCESS.sample(rng, sizes[-1]), sizes[:-1])
    estimators = [stats.LongRunVar(bandwidth=rule) for rule in RULES.values()]
    return [[fed(e, part).get() / PROCESS.long_run_variance for part in parts] for e in estimators]


def main():
    options = parser(__doc__).parse_args()
    sizes, runs = [1000, 3000, 10_000, 30_000, 100_000], 10 if options.quick else 1000
    found = replicate(
        functools.partial(trajectories, sizes), runs, options.seed, "bandwidth_selectors"
    )
    errors = dict(zip(RULES, np.sqrt(np.mean((found - 1) ** 2, axis=0)), strict=True))
    rows = [[name, *values] for name, values in errors.items()]
    print_table(f"Relative RMSE: {runs:,} runs", ["", *(f"n = {n:,}" for n in sizes)], rows)
    panels = {
        "Mean estimate over the truth": (dict(zip(RULES, found.mean(axis=0), strict=True)), 1),
        "Relative RMSE": (errors, None),
    }
    plot_lines("bandwidth_selectors", sizes, "n", panels)


if __name__ == "__main__":
    main()
