"""The time a row of the estimators, beside the nearest thing in river, short and long."""

import numpy as np
from river import anomaly, conf, covariance, drift, linear_model, metrics, optim, stats, utils
from river.preprocessing import StandardScaler

import river_laser as rl
from benchmarks.anomaly.scorers import Gaussian
from benchmarks.tools.harness import best_times, parser, print_table
from tests.simulation.processes import ar1

FEATURES = 5


def values(estimator, rows):
    for x in rows["value"]:
        estimator.update(x)


def pairs(estimator, rows):
    for a, b in rows["pair"]:
        estimator.update(a, b)


def labels(estimator, rows):
    for a, b in rows["labels"]:
        estimator.update(a, b)


def triples(estimator, rows):
    for a, b in rows["pair"]:
        estimator.update(a, b, 0.0)


def two_metrics(estimator, rows):
    other = estimator.clone()
    for a, b in rows["pair"]:
        estimator.update(a, b)
        other.update(a, 0.0)


def bands(estimator, rows):
    band = conf.Interval(-1.0, 1.0)
    for x in rows["value"]:
        estimator.update(x, band)


def dicts(estimator, rows):
    for x in rows["x"]:
        estimator.update(x)


def each_feature(estimator, rows):
    detectors = {name: estimator.clone() for name in rows["x"][0]}
    for x in rows["x"]:
        for name, value in x.items():
            detectors[name].update(value)


def scored(estimator, rows):
    for x in rows["one"]:
        estimator.score_one(x)
        estimator.learn_one(x)


def scored_targets(estimator, rows):
    for x, y in zip(rows["x"], rows["y"], strict=True):
        estimator.score_one(x, y)
        estimator.learn_one(x, y)


def predicted(estimator, rows, target="y", **options):
    for x, y in zip(rows["x"], rows[target], strict=True):
        estimator.predict_one(x, **options)
        estimator.learn_one(x, y)


def classified(estimator, rows):
    predicted(estimator, rows, "label")


def banded(estimator, rows):
    predicted(estimator, rows, with_interval=True)


def sgd(quantile=None):
    loss = quantile and optim.losses.Quantile(quantile)
    return StandardScaler() | linear_model.LinearRegression(loss=loss)


# Each peer, and its loop unless that is ours.
PEERS = {
    "Var": (stats.Var, values),
    "SEM": (stats.SEM, values),
    "Rolling(Var)": (lambda: utils.Rolling(stats.Var, 1000), values),
    "EWVar": (stats.EWVar, values),
    "Cov": (stats.Cov, pairs),
    "PearsonCorr": (stats.PearsonCorr, pairs),
    "EmpiricalCovariance": (covariance.EmpiricalCovariance, dicts),
    "ADWIN": (drift.ADWIN, values),
    "an ADWIN a feature": (drift.ADWIN, each_feature),
    "HalfSpaceTrees": (lambda: anomaly.HalfSpaceTrees(seed=0), scored),
    "QuantileFilter(HalfSpaceTrees)": (
        lambda: anomaly.QuantileFilter(anomaly.HalfSpaceTrees(seed=0), 0.99),
        scored,
    ),
    "GaussianScorer": (Gaussian, scored),
    "PredictiveAnomalyDetection": (
        lambda: anomaly.PredictiveAnomalyDetection(sgd()),
        scored_targets,
    ),
    "scaled quantile SGD": (lambda: sgd(0.5), predicted),
    "scaled LinearRegression": (sgd, predicted),
    "scaled LogisticRegression": (
        lambda: StandardScaler() | linear_model.LogisticRegression(),
        classified,
    ),
    "RegressionJackknife": (lambda: conf.RegressionJackknife(sgd()), banded),
    "Quantile": (stats.Quantile, values),
    "MAE": (metrics.MAE, pairs),
    "two MAEs": (metrics.MAE, two_metrics),
    "F1": (metrics.F1, labels),
    "Rolling(F1)": (lambda: utils.Rolling(metrics.F1, 1000), labels),
}
WithInterval, Rolling = rl.metrics.WithInterval, rl.stats.RollingLongRunVar
OURS = {
    "LongRunVar": (rl.stats.LongRunVar, values, "Var"),
    "ARLongRunVar": (rl.stats.ARLongRunVar, values, "Var"),
    "RollingLongRunVar": (lambda: Rolling(1000), values, "Rolling(Var)"),
    "EWLongRunVar": (lambda: rl.stats.EWLongRunVar(1000), values, "EWVar"),
    "SEM": (rl.stats.SEM, values, "SEM"),
    "ESS": (rl.stats.ESS, values, "SEM"),
    "Quantile": (rl.stats.Quantile, values, "Quantile"),
    "HalfWidthTest": (lambda: rl.convergence.HalfWidthTest(0.1), values, "SEM"),
    "LongRunCov": (rl.stats.LongRunCov, pairs, "Cov"),
    "LongRunCorr": (rl.stats.LongRunCorr, pairs, "PearsonCorr"),
    "LongRunCovariance": (rl.covariance.LongRunCovariance, dicts, "EmpiricalCovariance"),
    "Step": (rl.drift.Step, values, "ADWIN"),
    "Multiscale": (rl.drift.Multiscale, values, "ADWIN"),
    "OpenEnd": (rl.drift.OpenEnd, values, "ADWIN"),
    "FeatureMonitor": (rl.drift.FeatureMonitor, dicts, "an ADWIN a feature"),
    "NoveltyScorer": (rl.anomaly.NoveltyScorer, scored, "HalfSpaceTrees"),
    "AlertFilter": (rl.anomaly.AlertFilter, scored, "QuantileFilter(HalfSpaceTrees)"),
    "PatternScorer": (rl.anomaly.PatternScorer, scored, "HalfSpaceTrees"),
    "JointScorer": (rl.anomaly.JointScorer, scored, "HalfSpaceTrees"),
    "ShiftScorer": (rl.anomaly.ShiftScorer, scored, "GaussianScorer"),
    "QuantileBandScorer": (
        rl.anomaly.QuantileBandScorer,
        scored_targets,
        "PredictiveAnomalyDetection",
    ),
    "LeastSquaresRegressor": (
        rl.linear_model.LeastSquaresRegressor,
        predicted,
        "scaled LinearRegression",
    ),
    "QuantileRegressor": (rl.linear_model.QuantileRegressor, predicted, "scaled quantile SGD"),
    "MultiQuantileRegressor": (
        rl.linear_model.MultiQuantileRegressor,
        banded,
        "RegressionJackknife",
    ),
    "AdaptiveBand": (rl.conf.AdaptiveBand, banded, "RegressionJackknife"),
    "AveragedLinearRegression": (
        rl.linear_model.AveragedLinearRegression,
        predicted,
        "scaled LinearRegression",
    ),
    "AveragedLogisticRegression": (
        rl.linear_model.AveragedLogisticRegression,
        classified,
        "scaled LogisticRegression",
    ),
    "Pinball": (rl.metrics.Pinball, pairs, "MAE"),
    "WithInterval(MAE)": (lambda: WithInterval(metrics.MAE()), pairs, "MAE"),
    "WithInterval(F1)": (lambda: WithInterval(metrics.F1()), labels, "F1"),
    "WithInterval(F1), rolling": (
        lambda: WithInterval(metrics.F1(), Rolling(1000)),
        labels,
        "Rolling(F1)",
    ),
    "Comparison(MAE)": (lambda: rl.evaluate.Comparison(metrics.MAE()), triples, "two MAEs"),
    "BandScore": (rl.evaluate.BandScore, bands, "MAE"),
}


def make_rows(rng, n):
    X = np.column_stack([ar1(rng, n, 0.5) for _ in range(FEATURES)])
    y = X.sum(axis=1) + ar1(rng, n, 0.5)
    return {
        "value": X[:, 0].tolist(),
        "pair": X[:, :2].tolist(),
        "labels": (X[:, :2] > 0).tolist(),
        "x": [dict(enumerate(row)) for row in X.tolist()],
        "one": [{"x": value} for value in (0.5 + X[:, 0] / 10).tolist()],
        "y": y.tolist(),
        "label": (y > 0).tolist(),
    }


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--only", nargs="+", choices=OURS, default=list(OURS), metavar="NAME")
    options = arguments.parse_args()
    lengths = (200, 2000) if options.quick else (2000, 200_000)
    streams = [make_rows(np.random.default_rng(options.seed), n) for n in lengths]

    def row(name):
        *ours, peer = OURS[name]
        cells = [name, peer]
        for rows, n in zip(streams, lengths, strict=True):
            sides = {"ours": ours, "peer": PEERS[peer]}
            jobs = {k: lambda s=s, rows=rows: s[1](s[0](), rows) for k, s in sides.items()}
            slow = ours[1] not in (values, pairs, labels, triples, dicts) and name != "ShiftScorer"
            mine, theirs = best_times(jobs, 1 if slow and n == lengths[1] else 5).values()
            cells += [f"{mine / n * 1e6:.2f}", f"{mine / theirs:.2f}"]
        return cells

    header = ["", "river's", *(f"{c}, {n:,} rows" for n in lengths for c in ("µs", "ratio"))]
    print_table("The time a row", header, map(row, options.only))


if __name__ == "__main__":
    main()
