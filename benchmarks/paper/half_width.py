"""Coverage when a Metropolis chain is stopped by the half-width test."""

import functools

import numpy as np

from benchmarks.paper import rivals
from benchmarks.tools.harness import parser, percent, print_table, replicate
from benchmarks.tools.plots import plot_lines
from river_laser import convergence, stats
from tests.simulation.feeding import fed
from tests.simulation.processes import metropolis

METHODS = ["overlapping batch means", "TSR", "LASER(1, 2)", "HalfWidthTest"]


def trial(epsilons, rng):
    """Whether each method's interval covers when it first gets narrower than each epsilon."""
    x = metropolis(rng, int(200 / min(epsilons) ** 2)) ** 2
    laser, test = stats.LongRunVar(phi=2), convergence.HalfWidthTest(1)
    covered, n = np.full((len(METHODS), len(epsilons)), np.nan), 1000
    while np.isnan(covered).any():
        seen, new = x[:n], x[laser.n : n]
        kappa = rivals.plug_in_kappa(seen)
        variances = [
            rivals.overlapping_batch_means(seen, rivals.optimal_bandwidth(kappa, n)),
            rivals.subsample(seen, rivals.rule_lengths("TSR", kappa, n)),
            fed(laser, new).get(),
        ]
        reaches = np.r_[1.96 * np.sqrt(np.divide(variances, n)), fed(test, new).half_width][:, None]
        stopping = np.isnan(covered) & ((reaches < epsilons) | (n == len(x)))
        covered = np.where(stopping, abs(seen.mean() - 1) < reaches, covered)
        # The rivals start afresh at each check, so checks thin out to every 5%.
        n = min(n + max(n // 2000, 1) * 100, len(x))
    return covered


def main():
    options = parser(__doc__).parse_args()
    epsilons, runs = ([0.12, 0.08], 20) if options.quick else ([0.12, 0.09, 0.06, 0.04, 0.02], 1000)
    found = replicate(functools.partial(trial, epsilons), runs, options.seed, "half-width")
    covered = dict(zip(METHODS, found.mean(axis=0), strict=True))
    rows = [[name, *map(percent, values)] for name, values in covered.items()]
    print_table(f"Coverage: {runs:,} runs", ["", *(f"epsilon {e}" for e in epsilons)], rows)
    plot_lines("half_width", epsilons, "epsilon", {"Coverage": (covered, 0.95)}, log_x=False)


if __name__ == "__main__":
    main()
