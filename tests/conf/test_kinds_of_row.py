"""A band must be right for each kind of row, and not only on average."""

import numpy as np
import pytest
from river import dummy, stats

from river_laser import evaluate, linear_model
from river_laser.conf import AdaptiveBand
from tests.simulation.processes import ar1

NORMAL_WIDTH = 2 * 1.645


def test_rows_with_a_missing_feature(rng):
    x, gone = rng.normal(size=4000), rng.random(4000) < 0.25
    rows = [({"x": None if g else v}, 3 * v + rng.normal()) for v, g in zip(x, gone, strict=True)]
    table = evaluate.band_score(rows, AdaptiveBand(), by=lambda x: x["x"] is None)
    assert [score.coverage.mean for score in table.values()] == pytest.approx([0.9] * 2, abs=0.03)
    widths = [score.width.mean / NORMAL_WIDTH for score in table.values()]
    assert widths == pytest.approx([1, 10**0.5], rel=0.15)


def test_a_small_series_beside_a_large_one(rng):
    small = rng.random(5000) < 0.5
    y = np.where(small, 10 + rng.normal(size=5000), 10_000 + 1000 * ar1(rng, 5000, 0.99))
    rows, model = [({"small": 1.0 * s}, v) for s, v in zip(small, y, strict=True)], AdaptiveBand()
    evaluate.band_score(rows[:2500], model)
    table = evaluate.band_score(rows[2500:], model, by="small")
    assert table[1].width.mean < 2 * NORMAL_WIDTH and table[0].coverage.mean > 0.85
    assert repr(table).split()[:3] == ["small", "rows", "coverage"]


@pytest.mark.parametrize("period", [24, "auto"])
def test_the_width_follows_the_hour(period, rng):
    hours = np.arange(7200) % 24
    y = 20 * np.sin(hours / 24 * 2 * np.pi) + rng.normal(size=7200) * np.where(hours < 3, 5, 1)
    rows = [({"hour": hour}, v) for hour, v in zip(hours.tolist(), y.tolist(), strict=True)]
    model = AdaptiveBand(dummy.StatisticRegressor(stats.Mean()), period=period)
    evaluate.band_score(rows[:2400], model)
    table = evaluate.band_score(rows[2400:], model, by="hour")
    assert min(score.coverage.mean for score in table.values()) > 0.83
    assert table[1].width.mean > 3 * table[12].width.mean and model.periods == (24,)


@pytest.mark.parametrize("told", ["band", "delay"])
def test_late_labels_hold_the_level_and_do_not_swing(told, rng):
    y = (rng.normal(size=6000) + 10 * (np.arange(6000) >= 2000)).tolist()
    model, bands = AdaptiveBand(delay=300 * (told == "delay")), []
    for i in range(6000):
        bands.append(model.predict_one({}, with_interval=True))
        if i >= 300:
            model.learn_one({}, y[i - 300], **({"band": bands[i - 300]} if told == "band" else {}))
    assert np.mean([v in band for v, band in zip(y[1000:], bands[1000:], strict=True)]) > 0.8
    assert np.mean([band.width for band in bands[1000:]]) < 2 * NORMAL_WIDTH


def test_the_prediction_is_the_middle_and_a_weightless_row_moves_nothing(rng):
    model = AdaptiveBand()
    for y in (rng.normal(size=1100) + 20 * (np.arange(1100) >= 1000)).tolist():
        model.learn_one({}, y)
    before = model.predict_one({}, with_interval=True)
    assert model.predict_one({}) == pytest.approx(20, abs=1) and model.predict_one({}) in before
    for _ in range(50):
        model.learn_one({}, 1000.0, w=0.0)
    assert model.predict_one({}, with_interval=True) == before


def test_bounds_hold_and_refuse_what_is_outside(rng):
    model = AdaptiveBand(bounds=(0, None))
    for count in rng.poisson(0.7, 600).tolist():
        assert 0 <= model.predict_one({}, with_interval=True).lower <= model.predict_one({})
        model.learn_one({}, count)
    with pytest.raises(ValueError, match="within the bounds"):
        model.learn_one({}, -1)
    assert model.n == 600


def test_band_score_takes_the_models_own_level():
    models = AdaptiveBand(level=0.5), linear_model.MultiQuantileRegressor((0.1, 0.9))
    assert [evaluate.band_score([({}, 1.0)], model).level for model in models] == [0.5, 0.8]


def test_a_duration_from_two_epoch_times(rng):
    start = 1.7e9 + np.sort(rng.uniform(0, 3e7, 10_000))
    X = np.c_[start, start + rng.exponential(0.05, 10_000)]
    model = linear_model.QuantileRegressor()
    model.learn_many(X, 200 * (X[:, 1] - X[:, 0]) + rng.normal(size=10_000))
    assert model.weights[1] == pytest.approx(200, rel=0.01)


def test_bounds_hold_around_a_users_regressor():
    model = AdaptiveBand(dummy.StatisticRegressor(stats.Mean()), bounds=(1, 2))
    assert model.regressor.predict_one({}) == 0 and model.predict_one({}) == 1


def test_a_season_that_is_only_in_the_noise_is_found(rng):
    model, loud = AdaptiveBand(period="auto"), np.arange(2400) % 24 < 4
    for y in (rng.normal(size=2400) * np.where(loud, 5, 1)).tolist():
        model.learn_one({}, y)
    assert model.periods == (24,)
    assert model.predict_one({}, with_interval=True).width > 3 * NORMAL_WIDTH


@pytest.mark.parametrize("value", [0, -9999])
@pytest.mark.parametrize("length", [6, 50])
def test_the_band_is_back_as_soon_as_an_outage_ends(length, value, rng):
    model = AdaptiveBand()
    for y in np.r_[100 + rng.normal(size=1000), [value] * length, 100].tolist():
        model.learn_one({}, y)
    band = model.predict_one({}, with_interval=True)
    assert 100 in band and band.width < 1.5 * NORMAL_WIDTH


def test_a_new_feature_counts_at_once(rng):
    model = AdaptiveBand()
    for y in rng.normal(size=3001).tolist():
        model.learn_one({}, y)
    model.learn_one({"sale": 1}, 50)
    assert model.predict_one({"sale": 1}) == pytest.approx(50, abs=2)
