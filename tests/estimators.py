"""Every public estimator, behind one way to feed it rows of three numbers and to read it."""

import dataclasses
from collections.abc import Callable

import numpy as np
from river.conf import Interval
from river.metrics import MAE, R2, RMSE

from river_laser import (
    anomaly,
    bandwidth,
    conf,
    convergence,
    covariance,
    drift,
    evaluate,
    linear_model,
    metrics,
    stats,
    time_series,
)
from tests.simulation.processes import ar1


def stream(n=1500):
    """Correlated rows whose first column shifts part-way. The values are exact in binary."""
    rng = np.random.default_rng(7)
    b, c = ar1(rng, n, 0.5), rng.normal(size=n)
    a = 0.5 * b - c + ar1(rng, n, 0.6) + 4 * (np.arange(n) >= 0.6 * n)
    return np.round(np.c_[a, b, c] * 2**20) / 2**20


class Values:
    def one(self, estimator, row):
        estimator.update(row[0])

    def many(self, estimator, rows):
        estimator.update_many(rows[:, 0])


class OneFeature:
    def one(self, estimator, row):
        estimator.learn_one({0: row[0]})

    def many(self, estimator, rows):
        estimator.learn_many(rows[:, :1])


class Series:
    def one(self, estimator, row):
        estimator.learn_one(row[0])

    def many(self, estimator, rows):
        estimator.learn_many(rows[:, 0])


class Pairs:
    def one(self, estimator, row):
        estimator.update(row[0], row[1])

    def many(self, estimator, rows):
        estimator.update_many(rows[:, 0], rows[:, 1])


class Arms:
    """The second column picks the arm, and the third one of a few dozen units."""

    def labels(self, row):
        return ["ab"[hash(float(row[1])) % 7 % 2], hash(float(row[2])) % 61]

    def one(self, estimator, row):
        arm, unit = self.labels(row)
        estimator.update(arm, row[0], unit)

    def many(self, estimator, rows):
        labels = [self.labels(row) for row in rows]
        estimator.update_many([arm for arm, _ in labels], rows[:, 0], [unit for _, unit in labels])


class Dicts:
    def one(self, estimator, row):
        estimator.update(dict(enumerate(row)))

    def many(self, estimator, rows):
        estimator.update_many(rows)


class OneColumn:
    def one(self, estimator, row):
        estimator.update({0: row[0]})

    def many(self, estimator, rows):
        estimator.update_many(rows[:, :1])


class Labelled:
    """The last column is the target."""

    def target(self, values):
        return values

    def one(self, estimator, row):
        estimator.learn_one(dict(enumerate(row[:2])), self.target(row[2]))

    def many(self, estimator, rows):
        estimator.learn_many(rows[:, :2], self.target(rows[:, 2]))


class Classified(Labelled):
    def target(self, values):
        return values > 0


class OneByOne:
    """For estimators that take no batches."""

    def many(self, estimator, rows):
        for row in rows:
            self.one(estimator, row)


class Predictions(OneByOne):
    def __init__(self, width):
        self.width = width

    def one(self, estimator, row):
        estimator.update(*row[: self.width])


class LabelledOneByOne(OneByOne):
    one, target = Labelled.one, Labelled.target


class Bands(OneByOne):
    def one(self, estimator, row):
        estimator.update(row[0], Interval(*sorted(row[1:])))


@dataclasses.dataclass(eq=False)
class Case:
    build: Callable
    read: Callable
    """Numbers that an offset leaves alone."""
    power: int | None
    """They scale as the unit to this power. None if the method itself depends on the unit."""
    feeder: object = dataclasses.field(default_factory=Values)
    heeds_gaps: bool = False
    """Whether a row with a missing value teaches it something, such as the passing of time."""

    def fed(self, rows, estimator=None):
        estimator = self.build() if estimator is None else estimator
        for row in rows:
            self.feeder.one(estimator, row)
        return estimator

    def reading(self, estimator):
        return np.array(self.read(estimator), dtype=float).ravel()


def get(statistic):
    return statistic.get()


def flags(detector):
    return [detector.drift_detected, detector.warning_detected, detector.change_point or 0]


def score_of_repeat(scorer):
    """The score of a row that repeats the latest, which an offset or a unit leaves alone."""
    return [scorer.score_one({0: feature.previous}) for feature in scorer._features.values()]


def novelty_of_an_outlier(scorer):
    """The score of a value two usual ranges above that range, which an offset or a unit keeps."""
    if scorer.n < 100:
        return []
    low, high, _ = scorer._features[0].usual()
    return [scorer.score_one({0: high + 2 * (high - low)})]


def pattern_score(scorer):
    """The score of a value three sd above the mean."""
    if scorer.n < 100:
        return []
    mean, sd = scorer._features[0].moments()
    return [scorer.score_one({0: mean + 3 * sd})]


def slopes(model):
    rows = list(model.summary().values())[1:]
    return [[row.estimate, row.interval.width] for row in rows]


def band_width(band):
    """At the features' means, which an offset or a unit leaves in the same place."""
    return band.predict_one(dict.fromkeys(range(2)), with_interval=True).width


CASES = {
    "LongRunVar": Case(stats.LongRunVar, get, 2),
    "LongRunVar-ramp": Case(lambda: stats.LongRunVar(3, 2, bandwidth.Pilot(100)), get, 2),
    "LongRunVar-paper": Case(lambda: stats.LongRunVar(2, 1.5, bandwidth.Auto("paper")), get, 2),
    "SEM": Case(stats.SEM, lambda sem: [sem.get(), sem.interval().width], 1),
    "ESS": Case(lambda: stats.ESS(stats.LongRunVar(phi=2)), get, 0),
    "RollingLongRunVar": Case(lambda: stats.RollingLongRunVar(1100), get, 2),
    "EWLongRunVar": Case(lambda: stats.EWLongRunVar(100), get, 2),
    "SEM-rolling": Case(
        lambda: stats.SEM(stats.RollingLongRunVar(300)), lambda sem: sem.interval().width, 1
    ),
    "HalfWidthTest-auto": Case(
        lambda: convergence.HalfWidthTest(0.1, burn_in="auto"), lambda test: test.half_width, 1
    ),
    "WithInterval-R2": Case(
        lambda: metrics.WithInterval(R2(), stats.RollingLongRunVar(500)),
        lambda m: [m.get(), m.interval().width],
        0,
        Predictions(2),
    ),
    "AveragedLinearRegression-plain": Case(
        lambda: linear_model.AveragedLinearRegression(precondition=False), slopes, None, Labelled()
    ),
    "Comparison-R2": Case(
        lambda: evaluate.Comparison(R2(), stats.EWLongRunVar(100), True),
        lambda c: [c.difference, c.interval().width],
        0,
        Predictions(3),
    ),
    "Multiscale": Case(drift.Multiscale, lambda d: [*flags(d), d._core.margin()], 0),
    "Multiscale-spread": Case(
        lambda: drift.Multiscale(watch="spread"), lambda d: [*flags(d), d._core.margin()], 0
    ),
    "Step": Case(drift.Step, flags, 0),
    "Step-season": Case(lambda: drift.Step(2000, "up", (5, 61), True), flags, 0),
    "FeatureMonitor": Case(
        drift.FeatureMonitor,
        lambda m: [m.drift_detected, m.change_points.get(0, 0)],
        0,
        OneColumn(),
    ),
    "Step-auto": Case(lambda: drift.Step(period="auto", watch="distribution"), flags, 0),
    "FeatureMonitor-relations": Case(
        lambda: drift.FeatureMonitor(relations=True),
        lambda m: [m.drift_detected, m.change_points.get(0, 0)],
        0,
        OneColumn(),
    ),
    "OpenEnd": Case(drift.OpenEnd, lambda d: [*flags(d), d.statistic, d.p_value], 0),
    "OpenEnd-fixed": Case(lambda: drift.OpenEnd(0.01, 300, 5000, "fixed", "up"), flags, 0),
    "ShiftScorer": Case(anomaly.ShiftScorer, score_of_repeat, 0, OneFeature()),
    "NoveltyScorer": Case(
        lambda: anomaly.NoveltyScorer(500), novelty_of_an_outlier, 0, OneFeature()
    ),
    "JointScorer": Case(anomaly.JointScorer, novelty_of_an_outlier, 0, OneFeature()),
    "PatternScorer": Case(lambda: anomaly.PatternScorer(512), pattern_score, 0, OneFeature()),
    "AlertFilter-up": Case(
        lambda: anomaly.AlertFilter(anomaly.ShiftScorer(), 200, direction="up"),
        lambda f: [len(f.incidents), *(incident.peak for incident in f.incidents)],
        0,
        OneFeature(),
    ),
    "AlertFilter": Case(
        lambda: anomaly.AlertFilter(anomaly.NoveltyScorer(500), 200),
        lambda f: [len(f.incidents), min(f.current_threshold, 1), *(i.peak for i in f.incidents)],
        0,
        OneFeature(),
    ),
    "LongRunCov": Case(stats.LongRunCov, get, 2, Pairs()),
    "LongRunCorr": Case(lambda: stats.LongRunCorr(phi=2), get, 0, Pairs()),
    "Ratio": Case(
        stats.Ratio, lambda r: [r.get() or 0, min(r.interval(0.2).width, 1e300)], None, Pairs()
    ),
    "ABTest": Case(
        lambda: evaluate.ABTest("a"),
        lambda t: [t.difference("b") or 0, t.interval("b").width] if len(t.arms) > 1 else [],
        None,
        Arms(),
    ),
    "LongRunCovariance": Case(covariance.LongRunCovariance, lambda c: c.to_numpy(), 2, Dicts()),
    "QuantileRegressor": Case(
        lambda: linear_model.QuantileRegressor(0.3, 400), slopes, 0, Labelled()
    ),
    "MultiQuantileRegressor": Case(
        lambda: linear_model.MultiQuantileRegressor((0.4, 0.9), half_life=600),
        slopes,
        0,
        Labelled(),
    ),
    "QuantileBandScorer": Case(
        anomaly.QuantileBandScorer, lambda scorer: slopes(scorer.model), 0, Labelled()
    ),
    "QuantileRegressor-thinned": Case(
        lambda: linear_model.QuantileRegressor(0.3, max_rows=300), slopes, 0, Labelled()
    ),
    "QuantileRegressor-paper": Case(
        lambda: linear_model.QuantileRegressor(0.3, 400, method="paper"), slopes, 0, Labelled()
    ),
    "AdaptiveBand": Case(conf.AdaptiveBand, band_width, 1, LabelledOneByOne(), True),
    "AdaptiveBand-late": Case(
        lambda: conf.AdaptiveBand(period=(5, 35), delay=3), band_width, 1, LabelledOneByOne(), True
    ),
    "AdaptiveForecaster": Case(
        lambda: time_series.AdaptiveForecaster(4, 5),
        lambda model: [band.width for band in model.forecast(with_interval=True)],
        None,
        Series(),
        True,
    ),
    "Quantile": Case(lambda: stats.Quantile(0.7), lambda q: min(q.interval().width, 1e300), 1),
    "LeastSquaresRegressor": Case(linear_model.LeastSquaresRegressor, slopes, 0, Labelled()),
    "LeastSquaresRegressor-fading": Case(
        lambda: linear_model.LeastSquaresRegressor(200), slopes, 0, Labelled()
    ),
    "BandScore": Case(evaluate.BandScore, lambda score: score.interval_score.mean, 1, Bands()),
    "Pinball": Case(lambda: metrics.Pinball(0.9), get, 1, Predictions(2)),
    "ARLongRunVar": Case(stats.ARLongRunVar, get, 2),
    "HalfWidthTest": Case(lambda: convergence.HalfWidthTest(0.1), lambda test: test.half_width, 1),
    "AveragedLinearRegression": Case(
        lambda: linear_model.AveragedLinearRegression(method="laser", batch_size=300),
        slopes,
        None,
        Labelled(),
    ),
    "AveragedLogisticRegression": Case(
        linear_model.AveragedLogisticRegression, slopes, None, Classified()
    ),
    "WithInterval": Case(
        lambda: metrics.WithInterval(RMSE()),
        lambda m: [m.get(), m.interval().width],
        1,
        Predictions(2),
    ),
    "Comparison": Case(
        lambda: evaluate.Comparison(MAE()),
        lambda c: [c.difference, c.interval().width],
        1,
        Predictions(3),
    ),
}
