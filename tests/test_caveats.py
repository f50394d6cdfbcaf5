"""An interval covers, or says in plain words that it is not reliable."""

import numpy as np
import pytest
from river import metrics

import river_laser as rl
from tests.simulation import honest_trials as trials
from tests.simulation.feeding import fed
from tests.simulation.processes import OTHER_PROCESSES, ar1

HIDDEN = {
    "sensors in turn": lambda rng: (trials.interleaved(rng, 50_000, 50), 0),
    "a slow wander": lambda rng: (OTHER_PROCESSES["ARMA(.98, -.9)"].sample(rng, 3000), 0),
    "a handful of events": lambda rng: (rng.random(2000) < 0.002, 0.002),
}


@pytest.mark.parametrize("make", HIDDEN.values(), ids=HIDDEN)
def test_a_mean_is_covered_or_flagged(make, rng):
    assert np.mean([trials.of_a_mean(*make(rng))[1] for _ in range(150)]) <= 0.12


@pytest.mark.parametrize("a", [0, 0.9])
def test_an_ordinary_stream_stays_reliable(a, rng):
    assert np.mean([trials.of_a_mean(ar1(rng, 10_000, a))[0] for _ in range(200)]) >= 0.95


def test_the_blocks_give_the_batch_means_estimate(rng):
    x = trials.interleaved(rng, 65_536, 128, 0.9)
    largest = max(x.reshape(k, -1).mean(axis=1).var(ddof=1) / k for k in (8, 16, 32))
    assert fed(rl.stats.SEM(), x)._core.error_bar() == pytest.approx((largest**0.5, 7))


def test_uneven_weights_and_the_text_forms(rng):
    metric = rl.metrics.WithInterval(metrics.Accuracy())
    for weight in rng.lognormal(0, 3, 1000).tolist():
        metric.update(True, rng.random() < 0.9, weight)
    assert "weight" in metric.caveat and metric.caveat in repr(metric) and not metric.reliable
    assert "fewer than 200" in repr(fed(rl.stats.SEM(), [1.0, 2]))


def test_four_disagreements_decide_nothing():
    result = rl.evaluate.Comparison(metrics.Accuracy())
    for row in range(2000):
        result.update(1, 1, int(row not in (100, 700, 1300, 1900)))
    # The exact sign test gives 0.125.
    assert result.better() is None and 0.1 < result.p_value < 0.2 and "handful" in repr(result)


def test_a_fading_score_forgets_a_retired_class(rng):
    metric = rl.metrics.WithInterval(metrics.MacroF1(), rl.stats.EWLongRunVar(50))
    for row in range(2000):
        label = int(rng.integers(3 if row < 500 else 2))
        metric.update(label, 0 if label == 2 else label)
    assert metric.get() == pytest.approx(1)


def test_many_classes_get_the_jackknifes_error(rng, monkeypatch):
    metric = rl.metrics.WithInterval(metrics.MacroF1())
    for label, other in rng.integers(30, size=(6000, 2)).tolist():
        metric.update(label, label if rng.random() < 0.7 else other)
    quick = metric._core.errors()
    monkeypatch.setattr("river_laser.metrics._jackknife._WIDE", 1000)
    assert quick == pytest.approx(metric._core.errors(), abs=0.03 * quick.std())


@pytest.mark.parametrize("half_life", [50, 2000])
def test_a_fading_estimate_recovers_from_a_wild_value(half_life, rng):
    x = rng.normal(size=1500 * half_life)
    clean = fed(rl.stats.ESS(rl.stats.EWLongRunVar(half_life)), x).get()
    x[100] = 1e200
    assert fed(rl.stats.ESS(rl.stats.EWLongRunVar(half_life)), x).get() == pytest.approx(clean)


def test_a_far_quantile_of_few_rows_says_so(rng):
    X = rng.normal(size=(2000, 2))
    far, middle = (rl.linear_model.QuantileRegressor(q) for q in (0.999, 0.5))
    for model in (far, middle):
        model.learn_many(X, X[:, 0] + rng.normal(size=2000))
    assert middle.reliable and not far.reliable and far.caveat in repr(far.summary())


def test_sgd_with_a_feature_that_starts_late(rng):
    X = np.c_[rng.normal(size=20_000), (np.arange(20_000) >= 18_000) & (rng.random(20_000) < 0.5)]
    model = rl.linear_model.AveragedLinearRegression()
    model.learn_many(X, X @ [1, 30] + rng.normal(size=20_000))
    assert model.weights[1] == pytest.approx(30, abs=1) and "started late" in model.caveat
