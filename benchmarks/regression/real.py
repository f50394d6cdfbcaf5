"""The quantile models and bands on real streams, beside statsmodels' exact fit and river's own."""

import warnings

import numpy as np
from river import conf as river_conf
from river import linear_model as river_linear_model
from river import optim, preprocessing
from statsmodels.regression.quantile_regression import QuantReg

from benchmarks.regression import tasks as regression_tasks
from benchmarks.tools.harness import parser, percent, print_table
from river_laser import conf, linear_model
from river_laser.conf import AdaptiveBand
from river_laser.evaluate.bands import issued_bands
from tests.simulation import designs

QUANTILES = (0.1, 0.5, 0.9)
SKIPPED = STRETCH = 500


def sgd(loss=None):
    model = river_linear_model.LinearRegression(loss=loss, intercept_lr=0.1)
    return preprocessing.StandardScaler() | model


def our_residuals(X, y, tau, order, **options):
    model = linear_model.QuantileRegressor(tau, **options)
    model.learn_many(X[order], y[order])
    return y - model.predict_many(X)


def sgd_residuals(X, y, tau):
    model, rows = sgd(optim.losses.Quantile(tau)), [dict(enumerate(row)) for row in X.tolist()]
    for row, target in zip(rows, y.tolist(), strict=True):
        model.learn_one(row, target)
    return y - [model.predict_one(row) for row in rows]


def loss_ratios(X, y):
    """The worst, over the quantiles, of the final check loss over the exact fit's."""
    in_time, ratios = np.arange(len(y)), []
    by_y, by_feature = (
        [np.argsort(sign * key, kind="stable") for sign in (1, -1)] for key in (y, X[:, 0])
    )
    for tau in QUANTILES:
        design = np.c_[np.ones(len(y)), X]
        exact = designs.check_loss(QuantReg(y, design).fit(tau, max_iter=5000).resid, tau)
        exact = min(exact, designs.exact_loss(X, y, tau))
        groups = [
            [our_residuals(X, y, tau, o) for o in orders]
            for orders in ([in_time], by_y, by_feature)
        ]
        groups += [[our_residuals(X, y, tau, in_time, method="paper")], [sgd_residuals(X, y, tau)]]
        ratios.append([max(designs.check_loss(r, tau) for r in group) / exact for group in groups])
    return [f"{ratio:.4f}" if ratio < 1.1 else f"{ratio:.3g}" for ratio in np.max(ratios, axis=0)]


BANDS = {
    "AdaptiveBand()": (conf.AdaptiveBand, None),
    "the same, labels 24 rows late": (conf.AdaptiveBand, 24),
    "AdaptiveBand(river's SGD)": (lambda: conf.AdaptiveBand(sgd()), None),
    "MultiQuantileRegressor()": (linear_model.MultiQuantileRegressor, None),
    'the same, method="paper"': (lambda: linear_model.MultiQuantileRegressor(method="paper"), None),
    "river's RegressionJackknife": (lambda: river_conf.RegressionJackknife(sgd(), 0.9), None),
}


BY_TASK = ["task", "coverage", "worst hour", "interval score"]
BY_TASK += ["with period: coverage", "worst hour", "interval score"]


def band_measures(X, y, build, delay):
    """After the first rows: coverage, its worst over a stretch, and the 90% interval score."""
    rows = zip(X.to_dict("records"), y.tolist(), strict=True)
    table = [(y, band.lower, band.upper) for y, band in issued_bands(rows, build(), delay=delay)]
    y, lower, upper = np.transpose(table[SKIPPED:])
    outside = np.abs(y - np.clip(y, lower, upper))
    stretches = np.convolve(outside == 0, np.ones(STRETCH) / STRETCH, "valid")
    return np.mean(outside == 0), stretches.min(), np.mean(upper - lower + 20 * outside)


def bands(tasks):
    found = {
        name: np.array([band_measures(X, y, *band) for _, X, y in tasks])
        for name, band in BANDS.items()
    }
    plain = found["MultiQuantileRegressor()"][:, 2]
    rows = [
        [
            name,
            f"{percent(table[:, 0].min())} to {percent(table[:, 0].max())}",
            percent(table[:, 1].min()),
            float(np.exp(np.log(table[:, 2] / plain).mean())),
            float(np.median(table[:, 2] / plain)),
        ]
        for name, table in found.items()
    ]
    header = ["", "coverage, by task", f"worst {STRETCH} rows", "interval score, mean", "median"]
    print_table("90% bands", header, rows)
    print_table("AdaptiveBand by task", BY_TASK, [by_task(*task) for task in tasks])


def by_task(name, X, y):
    cells, day = [name], 48 if name.startswith("price") else 24
    for period in (None, day):
        rows = zip(X.to_dict("records"), y.tolist(), strict=True)
        pairs = list(issued_bands(rows, AdaptiveBand(period=period)))[SKIPPED:]
        target, lower, upper = np.transpose([(v, band.lower, band.upper) for v, band in pairs])
        outside = np.abs(target - np.clip(target, lower, upper))
        worst = min(np.mean(outside[hour::day] == 0) for hour in range(day))
        cells += [
            percent(outside == 0),
            percent(worst),
            f"{np.mean(upper - lower + 20 * outside):.4g}",
        ]
    return cells


def main():
    arguments = parser(__doc__)
    arguments.add_argument("streams", help="the folder that benchmarks.regression.tasks describes")
    options = arguments.parse_args()
    try:
        tasks = list(regression_tasks.read(options.streams))
    except (OSError, ValueError) as error:
        arguments.error(str(error))
    if options.quick:
        tasks = [(name, X[:3000], y[:3000]) for name, X, y in tasks[1:3]]
    warnings.simplefilter("ignore")
    rows = [[name, *loss_ratios(X.to_numpy(), y)] for name, X, y in tasks]
    groups = designs.zipf_groups(np.random.default_rng(options.seed), len(tasks[0][2]))
    rows.append(["30 sorted groups", *loss_ratios(groups[0][:, 1:], groups[1])])
    header = [
        "task",
        "in time order",
        "sorted by y",
        "by a feature",
        'method="paper"',
        "river's SGD",
    ]
    print_table("Final check loss over the exact fit's", header, rows)
    bands(tasks)


if __name__ == "__main__":
    main()
