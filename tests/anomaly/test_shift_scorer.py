import pickle

import numpy as np
import pytest
from river import anomaly as river_anomaly
from river import checks, compose, datasets, evaluate, linear_model, metrics, preprocessing

from river_laser import anomaly
from tests.simulation.processes import ar1


def trained(rng, n=3000):
    scorer = anomaly.ShiftScorer()
    scorer.learn_many(rng.normal(size=(n, 2)))
    return scorer


def scores(scorer, values):
    result = []
    for value in values:
        result.append(scorer.score_one({0: value}))
        scorer.learn_one({0: value})
    return np.array(result)


def test_z_is_the_textbook_one_on_white_noise(rng):
    scorer = trained(rng, 50_000)
    assert scorer.explain_one({0: -6, 1: 0})[1:] == (0, 1, "level", pytest.approx(-6, rel=0.03))
    assert scorer.score_one({0: 10}) == pytest.approx(100 / 101, abs=1e-3)
    scorer.learn_many(np.c_[np.zeros(63), np.ones(63)])
    assert scorer.explain_one({0: 0, 1: 1})[1:] == (1, 64, "level", pytest.approx(8, rel=0.1))


def test_a_burst_of_noise_is_put_down_to_the_spread(rng):
    scorer = trained(rng)
    scorer.learn_many(rng.normal(size=(60, 2)) * [1, 3])
    why = scorer.explain_one({0: 0, 1: 0})
    assert (why.feature, why.aspect) == (1, "spread")
    assert why.score > 0.97


def test_features_that_depart_together_score_higher(rng):
    scorer = trained(rng)
    assert scorer.score_one({0: 5, 1: 4}) > scorer.score_one({0: 5, 1: 0})


def test_scores_never_saturate(rng):
    scorer = trained(rng)
    found = [scorer.score_one({0: 10.0**power}) for power in range(1, 308, 3)]
    assert np.all(np.diff(found) > 0)
    assert found[0] > 0 and found[-1] < 1


@pytest.mark.parametrize("a", [0, 0.9, 0.98])
def test_correlation_does_not_raise_scores(a, rng):
    assert np.mean(scores(anomaly.ShiftScorer(), ar1(rng, 20_000, a)) > 0.95) < 0.005


def test_a_constant_scores_zero_until_it_moves():
    scorer = anomaly.ShiftScorer()
    assert not scores(scorer, [0.1] * 1000).any()
    assert scorer.score_one({0: 0.2}) > 0.99
    assert scorer.explain_one({"new": 5, 0: None}).feature is None


FILTERS = {
    "bare": lambda scorer: scorer,
    "threshold": lambda scorer: river_anomaly.ThresholdFilter(scorer, 0.95),
    "quantile": lambda scorer: river_anomaly.QuantileFilter(scorer, 0.99),
    "pipeline": lambda scorer: river_anomaly.ThresholdFilter(compose.Select(0) | scorer, 0.95),
}


@pytest.mark.parametrize("wrap", FILTERS.values(), ids=FILTERS)
@pytest.mark.parametrize("shift", [2, 1000])
def test_a_lasting_level_becomes_normal(wrap, shift, rng):
    x = rng.normal(size=4000) + shift * (np.arange(4000) >= 2000)
    x[3900] += 15
    found = scores(wrap(anomaly.ShiftScorer()), x)
    assert found[2030:2100].min() > 0.95
    assert np.mean(found[3000:3900] > 0.95) < 0.02
    assert found[3900] > 0.95


def test_flagged_rows_stay_out_of_the_past_and_reading_stays_pure(rng):
    x = rng.normal(size=3000)
    x[1000::100] = 50
    guard = river_anomaly.ThresholdFilter(anomaly.ShiftScorer(), 0.95)
    assert np.sum(scores(guard, x) > 0.95) < 30
    before = pickle.dumps(guard)
    assert guard.score_one({0: 8}) > 0.97
    assert pickle.dumps(guard) == before
    assert guard.anomaly_detector.n == len(x)


def test_a_filter_shields_the_next_step_of_a_pipeline(rng):
    model = river_anomaly.ThresholdFilter(anomaly.ShiftScorer(), 0.95)
    model |= linear_model.LinearRegression()
    for i in range(2000):
        value = rng.normal()
        model.learn_one({"x": 1e4 if i > 500 and i % 200 == 0 else value}, 2 * value)
    assert model.predict_one({"x": 1}) == pytest.approx(2, abs=0.01)


def test_progressive_validation_on_shuttle():
    model = preprocessing.StandardScaler() | anomaly.ShiftScorer()
    metric = metrics.ROCAUC(n_thresholds=200)
    evaluate.progressive_val_score(datasets.Shuttle().take(4000), model, metric)
    assert metric.get() > 0.9


def test_rivers_checks(monkeypatch):
    monkeypatch.setattr(datasets, "CreditCard", datasets.Shuttle)
    checks.check_estimator(anomaly.ShiftScorer())


def test_a_bad_row_is_refused_whole(rng):
    scorer = trained(rng)
    before = pickle.dumps(scorer)
    with pytest.raises(TypeError, match=r"feature 'city'.*OneHotEncoder"):
        scorer.learn_one({0: 1.0, "city": "Oslo"})
    with pytest.raises(TypeError, match="dict"):
        scorer.score_one([1.0])
    assert pickle.dumps(scorer) == before


class Logging(river_anomaly.ThresholdFilter):
    def learn_one(self, *row):
        self.last = self.score_one(*row)
        super().learn_one(*row)

    def score_one(self, *row):
        return max(super().score_one(*row), super().score_one(*row))


WRAPPERS = {
    "ends a pipeline": lambda s: compose.Select(0) | river_anomaly.ThresholdFilter(s, 0.95),
    "subclass": lambda s: Logging(s, 0.95),
    "nested": lambda s: river_anomaly.QuantileFilter(Logging(s, 0.95), 0.99),
    "nested, unprotected": lambda s: Logging(river_anomaly.QuantileFilter(s, 0.9, False), 0.95),
    "alerts": anomaly.AlertFilter,
    "alerts around river's": lambda s: anomaly.AlertFilter(Logging(s, 0.95), threshold=2),
}


@pytest.mark.parametrize("wrap", WRAPPERS.values(), ids=WRAPPERS)
def test_no_row_is_learnt_twice(wrap, rng):
    scorer, band = anomaly.ShiftScorer(), anomaly.QuantileBandScorer()
    unsupervised, supervised = wrap(scorer), wrap(band)
    for i, value in enumerate(rng.normal(size=900) + 50 * (np.arange(900) >= 600)):
        before = band.n
        unsupervised.learn_one({0: value})
        supervised.learn_one({0: 1.0}, value)
        assert scorer.n == i + 1 and band.n - before <= 1
    assert band.score_one({0: 1.0}, 50) < 0.5
