"""Error and coverage of QuantileRegressor's summed coefficient, beside the exact offline fit."""

import functools

import numpy as np
from scipy import optimize, special

from benchmarks import designs
from benchmarks.harness import parser, percent, print_table, replicate
from benchmarks.processes import seasonal
from river_laser import linear_model
from river_laser.linear_model._check_loss import anchored_fit

ONES = dict.fromkeys(range(designs.D), 1)


def offline_fit(X, y, tau, start):
    """The exact fit. Rows far from `start` are lumped by side, which is checked afterwards."""
    Z = np.c_[np.ones(len(y)), X]
    residuals, kept = y - Z @ start, 2000
    while True:
        near = np.abs(residuals) <= np.sort(np.abs(residuals))[min(kept, len(y) - 1)]
        sides = [~near & (residuals > 0), ~near & (residuals < 0)]
        lumps = np.array([side @ Z for side in sides]), [side @ residuals for side in sides]
        rows, targets = np.r_[Z[near], lumps[0]], np.r_[residuals[near], lumps[1]]
        step = anchored_fit(
            np.ascontiguousarray(rows),
            targets,
            np.ones(len(rows)),
            tau,
            np.zeros((len(start),) * 2),
        )
        if np.all((residuals * (residuals - Z @ step))[~near] > 0):
            return start + step
        kept *= 2


def trial(n, design, errors, tau, rng):
    X, y, truth = designs.regression(rng, n, design, errors, tau)
    model = linear_model.QuantileRegressor(tau)
    model.learn_many(X, y)
    interval = model.interval(ONES, intercept=1)
    exact = offline_fit(X, y, tau, np.array([model.intercept, *model.weights.values()]))
    return interval.center - truth, exact.sum() - truth, truth in interval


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
