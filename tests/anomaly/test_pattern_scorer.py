import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from river import checks, datasets, evaluate, metrics
from scipy.stats import mannwhitneyu

from river_laser import anomaly
from tests.simulation.feeding import as_rows, left_out, scores
from tests.simulation.processes import ar1


def area_under_roc(labels, found):
    labels = np.asarray(labels, dtype=bool)
    return mannwhitneyu(found[labels], found[~labels]).statistic / labels.sum() / (~labels).sum()


def pulse(rng, n=2000):
    return np.sin(np.arange(n) / 8) + rng.normal(size=n) / 20


def test_an_odd_beat_of_usual_values_ranks_first_and_is_explained(rng):
    x = np.delete(pulse(rng), range(1500, 1520))
    assert 1500 <= scores(anomaly.PatternScorer(), as_rows(x)).argmax() < 1520
    scorer = anomaly.PatternScorer()
    scorer.learn_many(np.c_[ar1(rng, 1505, 0.9), x[:1505]])
    cause = scorer.explain_one({0: None, 1: x[1505]})
    assert (cause.feature, cause.aspect, cause.usual) == (1, "shape", None)
    assert cause.score == scorer.score_one({0: None, 1: x[1505]}) > 0.8
    assert str(cause).endswith("values of 1 are unlike any earlier stretch")


@pytest.mark.parametrize("build", [anomaly.PatternScorer, anomaly.JointScorer])
def test_scores_suit_rivers_roc_auc_with_its_ten_thresholds(build, rng):
    labels = (np.arange(2500) > 500) & (rng.random(2500) < 0.02)
    X = rng.normal(size=(2500, 8)) + 2 * labels[:, None] * rng.choice([-1, 1], (2500, 8))
    rows = zip(map(dict, map(enumerate, X.tolist())), labels.tolist(), strict=True)
    assert evaluate.progressive_val_score(rows, build(), metrics.ROCAUC()).get() > 0.9


def test_a_table_of_unrelated_rows_is_ranked_by_the_distance_alone():
    rows, labels = zip(*datasets.Shuttle().take(3000), strict=True)
    area = area_under_roc(labels[100:], scores(anomaly.PatternScorer(), rows)[100:])
    with left_out("dependence"):
        in_order = area_under_roc(labels[100:], scores(anomaly.PatternScorer(), rows)[100:])
    assert area > max(in_order, 0.97)


@pytest.mark.parametrize("wild", [1e6, -1e308])
@pytest.mark.parametrize("place", [0, 31, 32, 200])
@pytest.mark.parametrize("noise", [0, 1])
def test_one_wild_value_does_not_deafen(wild, place, noise, rng):
    x = noise * rng.normal(size=1001)
    x[place], x[1000] = wild, 12
    found = scores(anomaly.PatternScorer(), as_rows(x))
    assert found[1000] > max(0.9, found[500:1000].max())


def test_the_residual_lifts_small_spikes_on_a_wandering_series(rng):
    labels = (np.arange(4000) > 500) & (rng.random(4000) < 0.01)
    rows = as_rows(np.cumsum(ar1(rng, 4000, 0.9)) + 2.5 * labels)
    area = area_under_roc(labels, scores(anomaly.PatternScorer(), rows))
    with left_out("residual"):
        without = area_under_roc(labels, scores(anomaly.PatternScorer(), rows))
    assert area > without + 0.15


def test_a_long_trend_does_not_outgrow_single_precision(rng):
    x = np.exp(np.arange(6000) / 50) * (1 + rng.normal(size=6000) / 1000)
    x[5900] *= 2
    assert scores(anomaly.PatternScorer(256), as_rows(x))[5000:].argmax() in range(900, 903)


@given(st.lists(st.floats(allow_infinity=False) | st.sampled_from([0.0, 1.0]), max_size=400))
def test_scores_stay_in_the_unit_interval(values):
    found = scores(anomaly.PatternScorer(256), as_rows(values * 3))
    assert np.all((found >= 0) & (found < 1))


def test_the_state_stops_growing(rng):
    scorer = anomaly.PatternScorer()
    scorer.learn_many(rng.normal(size=(6000, 1)))
    assert len(pickle.dumps(scorer)) < 85_000


def test_it_alerts_in_a_filter(rng):
    x = np.delete(pulse(rng, 4000), range(3500, 3520))
    found = anomaly.AlertFilter(anomaly.PatternScorer()).learn_many(x[:, None])
    assert 3500 in found and len(found) <= 5


def test_rivers_checks(monkeypatch):
    monkeypatch.setattr(datasets, "CreditCard", datasets.Shuttle)
    checks.check_estimator(anomaly.PatternScorer())
