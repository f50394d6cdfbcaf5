import numpy as np
import pytest
from river import anomaly as river_anomaly
from river import checks, compose

from river_laser import anomaly


def test_the_score_is_the_distance_in_half_widths(rng):
    X, scorer = rng.uniform(1, 5, size=(50_000, 1)), anomaly.QuantileBandScorer(0.25, 0.75)
    assert scorer.score_one({0: 1}, 1e9) == 0
    scorer.learn_many(X, X[:, 0] * rng.uniform(-2, 2, size=len(X)))
    # The band at x is from -x to x.
    assert scorer.score_one({0: 4}, 3.5) == scorer.score_one({0: 4}, None) == 0
    assert scorer.score_one({0: 4}, 8) == pytest.approx(1 / 2, abs=0.02)
    assert scorer.score_one({0: 2}, -8) == pytest.approx(9 / 10, abs=0.01)


def test_it_follows_a_lasting_change_behind_a_filter(rng):
    scorer = anomaly.QuantileBandScorer(batch_size=64, half_life=200)
    guard, flagged = river_anomaly.ThresholdFilter(scorer, 0.8), []
    for i in range(2000):
        x = {"a": rng.normal()}
        y = x["a"] + rng.normal() + 50 * (i >= 300)
        flagged.append(guard.classify(guard.score_one(x, y)))
        guard.learn_one(x, y)
    assert all(flagged[300:320])
    assert np.mean(flagged[1000:]) < 0.01
    assert scorer.n <= 1980


def test_rivers_checks_and_a_pipeline(rng):
    checks.check_estimator(anomaly.QuantileBandScorer())
    model = compose.Select("a") | anomaly.QuantileBandScorer()
    for a in rng.normal(size=200):
        model.learn_one({"a": a, "note": "text"}, 2 * a)
    assert model.score_one({"a": 1}, y=2) == 0
    assert model.score_one({"a": 1}, y=2.1) > 0.99


def test_flagged_rows_are_learnt_from_the_21st_in_a_row():
    scorer = anomaly.QuantileBandScorer()
    for run in (20, 23):
        scorer.learn_one({}, 0.0)
        for _ in range(run):
            scorer.learn_flagged_one({}, 9.0)
    assert scorer.n == 2 + 3
