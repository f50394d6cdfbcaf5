"""The original estimator with Welford's variance against the modified one, on dependent rows."""

import functools

import numpy as np

from benchmarks.paper import quantile_rivals, rivals
from benchmarks.tools.harness import parser, percent, print_table, replicate
from benchmarks.tools.plots import plot_lines
from river_laser import linear_model, stats
from tests.simulation import designs
from tests.simulation.feeding import fed

TAU = 0.1
METHODS = ["original, Welford", "modified, PSR", "modified, LASER", "QuantileRegressor"]


def trial(n, rng):
    """Each method's error in the summed coefficient, and its interval's half-width."""
    X, y, truth = designs.regression(rng, n, designs.dependent, "normal", TAU)
    Z = np.c_[np.ones(n), X]
    fit, series = quantile_rivals.original(Z, y, TAU)
    result = [(fit.sum() - truth, 1.96 * np.sqrt(len(series) * series.var()))]
    fit, series = quantile_rivals.modified(Z, y, TAU)
    psr = rivals.subsample(series, rivals.rule_lengths("PSR", rivals.plug_in_kappa(series), n))
    for variance in (psr, fed(stats.LongRunVar(), series).get()):
        result.append((fit.sum() - truth, 1.96 * np.sqrt(n * variance)))
    model = linear_model.QuantileRegressor(TAU, method="paper")
    model.learn_many(X, y)
    interval = model.interval(dict.fromkeys(model.weights, 1), intercept=1)
    return [*result, (interval.center - truth, interval.width / 2)]


def main():
    options = parser(__doc__).parse_args()
    sizes, runs = ([2000, 5000], 10) if options.quick else ([5000, 20_000, 50_000, 100_000], 500)
    found = [
        replicate(functools.partial(trial, n), runs, options.seed, f"n = {n:,}") for n in sizes
    ]
    errors, reaches = np.transpose(found, (3, 2, 0, 1))
    squares, covered = np.mean(errors**2, axis=2), np.mean(np.abs(errors) < reaches, axis=2)
    ratios = squares / squares[2]
    rows = [
        [name, *(f"{r:.2f}; {percent(c)}" for r, c in zip(ratios[i], covered[i], strict=True))]
        for i, name in enumerate(METHODS)
    ]
    title = f"MSE over the modified estimator's; coverage: {runs:,} runs"
    print_table(title, ["", *(f"n = {n:,}" for n in sizes)], rows)
    panels = {
        "MSE over the modified estimator's": (dict(zip(METHODS, ratios, strict=True)), 1),
        "Coverage": (dict(zip(METHODS, covered, strict=True)), 0.95),
    }
    plot_lines("quantile_regression", sizes, "n", panels)


if __name__ == "__main__":
    main()
