"""Error and coverage of QuantileRegressor's summed coefficient, beside the exact offline fit."""

import functools

import numpy as np
from scipy import optimize, special

from benchmarks.tools.harness import parser, percent, print_table, replicate
from river_laser import linear_model
from tests.simulation import designs
from tests.simulation.processes import seasonal
from tests.simulation.quantile_trials import trial


def seasonal_covers(n, tau, rng):
    """Whether the intercept's and the slope's intervals cover, with a season in the errors."""
    x, phases = rng.standard_normal((n, 1)), np.linspace(0, 2 * np.pi, 1440, endpoint=False)
    truth = optimize.brentq(lambda c: special.ndtr(c - 2 * np.sin(phases)).mean() - tau, -9, 9)
    model = linear_model.QuantileRegressor(tau)
    model.learn_many(x, x[:, 0] + seasonal(rng, n, 1440, 2))
    return truth in model.summary()["intercept"].interval, 1 in model.interval(0)


def main():
    options = parser(__doc__).parse_args()
    runs = 60 if options.quick else 1000
    settings = [(errors, 0.1) for errors in ("normal", "t(3)", "heteroscedastic")]
    rows = []
    for design in (designs.independent, designs.dependent):
        for errors, tau in [*settings, ("normal", 0.01), ("normal", 0.99)]:
            rows.append([design.__name__, errors, str(tau)])
            for n in (20_000,) if options.quick else (20_000, 100_000):
                run = functools.partial(trial, n, design, errors, tau)
                results = replicate(run, runs, options.seed, f"{rows[-1][:3]}, n = {n}")
                ours, exact = np.sqrt(np.mean(results[:, :2] ** 2, axis=0))
                rows[-1] += [ours / exact, percent(results[:, 2])]
    header = ["design", "errors", "quantile", "RMSE ratio, 20,000", "coverage"]
    if not options.quick:
        header += ["RMSE ratio, 100,000", "coverage"]
    print_table(f"Summed coefficient against the exact fit: {runs:,} runs", header, rows)
    rows = []
    for tau in (0.1, 0.5, 0.9):
        run = functools.partial(seasonal_covers, 100_000, tau)
        rows.append([str(tau), *map(percent, replicate(run, runs // 2, options.seed, "season").T)])
    print_table("A season of 1,440: n = 100,000", ["quantile", "intercept", "slope"], rows)


if __name__ == "__main__":
    main()
