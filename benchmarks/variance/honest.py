"""Hidden dependence, least squares beside statsmodels, and a quantile beside its peers."""

import functools
import pickle
from pathlib import Path

import numpy as np
import statsmodels.api as sm
from river import linear_model, metrics, preprocessing, stats

import river_laser as rl
from benchmarks.regression import tasks
from benchmarks.tools.harness import best_times, parser, percent, print_table, replicate
from tests.simulation import honest_trials as trials
from tests.simulation.feeding import fed, update_each
from tests.simulation.processes import OTHER_PROCESSES, ar1

MEANS = {
    "independent": lambda rng: ar1(rng, 10_000, 0),
    "AR(.9)": lambda rng: ar1(rng, 10_000, 0.9),
    "100 sensors in turn, 100,000 rows": lambda rng: trials.interleaved(rng, 100_000),
    "ARMA(.98, -.9), 3,000 values": lambda rng: OTHER_PROCESSES["ARMA(.98, -.9)"].sample(rng, 3000),
}


def hac_fit(X, y):
    lags = int(4 * (len(y) / 100) ** (2 / 9))
    return sm.OLS(y, sm.add_constant(X)).fit(cov_type="HAC", cov_kwds={"maxlags": lags})


def slopes(n, a, rng):
    X, y = trials.unequal_noise(rng, n, a)
    low, high = hac_fit(X, y).conf_int()[1]
    return trials.least_squares_covers(X, y), low <= 1 <= high


def ratio(ours, theirs):
    mine, peer = best_times({"ours": ours, "peer": theirs}, 3).values()
    return mine / peer


def times(rng, n):
    X, y = rng.normal(size=(n, 10)), rng.normal(size=n)
    rows = [(dict(enumerate(x)), v) for x, v in zip(X[:20_000].tolist(), y.tolist(), strict=False)]

    def batch():
        model = rl.linear_model.LeastSquaresRegressor()
        model.learn_many(X, y)
        model.summary()

    def each(model):
        for x, v in rows:
            model.learn_one(x, v)

    yield "a batch and its summary, over statsmodels' HAC fit", ratio(batch, lambda: hac_fit(X, y))
    yield (
        "learn_one, over scaled SGD",
        ratio(
            lambda: each(rl.linear_model.LeastSquaresRegressor()),
            lambda: each(preprocessing.StandardScaler() | linear_model.LinearRegression()),
        ),
    )
    values = y[:200_000].tolist()
    jobs = (
        functools.partial(lambda b: update_each(b(), values), b)
        for b in (rl.stats.Quantile, stats.Quantile)
    )
    yield "Quantile.update, over river's", ratio(*jobs)
    metric = rl.metrics.WithInterval(metrics.MacroF1())
    for label, other in rng.integers(100, size=(50_000, 2)).tolist():
        metric.update(label, label if rng.random() < 0.7 else other)
    read = best_times({"": lambda: (metric.update(0, 0), metric.interval())}, 20)[""]
    yield "MacroF1's interval on 100 classes, in ms", 1000 * read


def quantile_peers(x, q):
    yield fed(rl.stats.Quantile(q), x).get()
    yield sum(fed(rl.stats.Quantile(q), part) for part in np.array_split(x, 16)).get()
    update_each(theirs := stats.Quantile(q), x.tolist())
    yield theirs.get()
    from pytdigest import TDigest

    yield float(TDigest.compute(np.array(x)).inverse_cdf(q))


def on_real_streams(folder):
    gaps, errors, size = [], [], 0
    for _, X, y in tasks.read(folder):
        model = rl.linear_model.LeastSquaresRegressor()
        model.learn_many(X, y)
        gaps.append(np.abs(model.predict_many(X) - hac_fit(X, y).fittedvalues).max() / y.std())
        errors += [
            [trials.rank_error(y, v, q) for v in quantile_peers(y, q)] for q in (0.01, 0.5, 0.99)
        ]
        size = max(size, len(pickle.dumps(fed(rl.stats.Quantile(), y))))
    print(
        f"\nLeast squares differs from OLS by at most {max(gaps):.0e} sd. Quantile: {size:,} bytes"
    )
    header = ["ours", "merged from 16", "river's", "t-digest"]
    print_table("Largest rank error, over min(q, 1 - q)", header, [np.max(errors, axis=0).tolist()])


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--streams", type=Path, help="as for benchmarks.regression.tasks")
    options = arguments.parse_args()

    def study(trial, *settings):
        runs = 10 if options.quick else 500
        return map(
            percent, replicate(functools.partial(trial, *settings), runs, options.seed, "").T
        )

    rows = [
        [k, *study(lambda rng, make=make: trials.of_a_mean(make(rng)))] for k, make in MEANS.items()
    ]
    for q, a in ((0.5, 0.95), (0.99, 0), (0.99, 0.95)):
        for n in (300, 2000, 10_000, 100_000):
            rows.append([f"quantile {q} of AR({a}), {n:,}", *study(trials.of_a_quantile, q, a, n)])
    print_table("500 runs", ["", "reliable", "reliable and missing"], rows)
    rows = [
        [f"AR({a}), {n:,}", *study(slopes, n, a)]
        for n, a in ((300, 0), (2000, 0.8), (10_000, 0.95))
    ]
    print_table("A slope's coverage", ["", "LeastSquaresRegressor", "statsmodels' HAC"], rows)
    rng = np.random.default_rng(options.seed)
    print_table("Time", ["", "result"], times(rng, 50_000 if options.quick else 1_000_000))
    if options.streams:
        on_real_streams(options.streams)


if __name__ == "__main__":
    main()
