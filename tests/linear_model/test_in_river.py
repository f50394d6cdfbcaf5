import numpy as np
import pytest
from river import checks, compose, datasets, evaluate, metrics, model_selection, preprocessing

from river_laser import linear_model
from tests.simulation.bands import band_coverage

MODELS = [
    linear_model.QuantileRegressor(),
    linear_model.QuantileRegressor(0.8, batch_size=64, half_life=200),
    linear_model.QuantileRegressor(0.8, batch_size=64, half_life=200, method="paper"),
    linear_model.MultiQuantileRegressor((0.4, 0.9), batch_size=64),
]


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_rivers_checks(model):
    assert not model._unit_test_skips()
    checks.check_estimator(model)


def mae(model, **options):
    data = datasets.TrumpApproval()
    return evaluate.progressive_val_score(data, model, metrics.MAE(), **options).get()


def test_progressive_validation():
    assert mae(linear_model.QuantileRegressor()) <= 0.62
    assert mae(linear_model.QuantileRegressor(), delay=5) < 1


def test_behind_a_scaler_it_matches_an_exact_refit_at_every_row():
    online, exact = (linear_model.QuantileRegressor(max_rows=size) for size in (300, 2000))
    scaled = [mae(preprocessing.StandardScaler() | model) for model in (online, exact)]
    assert scaled[0] < 1.06 * scaled[1]


def test_behind_an_encoder(rng):
    model = (compose.Select("day") | preprocessing.OneHotEncoder()) + compose.Select("x")
    model |= linear_model.QuantileRegressor()
    for i in range(3000):
        x, day = rng.normal(), int(rng.integers(3 if i < 1200 else 5))
        model.learn_one({"day": f"day {day}", "x": x}, x + 10 * day + rng.normal())
    assert model.predict_one({"day": "day 4", "x": 1}) == pytest.approx(41, abs=0.3)


def test_model_selection_finds_the_median():
    models = [linear_model.QuantileRegressor(q, batch_size=64) for q in (0.02, 0.5, 0.98)]
    selector = model_selection.GreedyRegressor(models, metrics.MAE())
    for x, y in datasets.TrumpApproval():
        selector.learn_one(x, y)
    assert selector.best_model.quantile == 0.5


def test_a_band_covers_a_real_series():
    assert 0.87 <= band_coverage([y for _, y in datasets.WaterFlow()]) <= 0.93


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frames_in_and_series_out(library, rng):
    module = pytest.importorskip(library)
    a, b = rng.normal(size=(2, 600))
    X, y = module.DataFrame({"a": a, "b": b}), module.Series(2 * a - b)
    if library == "pandas":
        X.index += 10
    model = compose.Select("a", "b") | linear_model.MultiQuantileRegressor()
    model.learn_many(X, y)
    predictions = model.predict_many(X)
    assert isinstance(predictions, module.Series)
    np.testing.assert_allclose(predictions.to_numpy(), y.to_numpy(), atol=1e-6)
    assert model["MultiQuantileRegressor"].predict_quantiles_many(X).shape == (600, 3)
    if library == "pandas":
        assert predictions.index.equals(X.index)


def test_an_array_is_refused_by_a_model_of_named_features():
    model = linear_model.QuantileRegressor()
    model.learn_one({"load": 1.0}, 2.0)
    with pytest.raises(ValueError, match=r"'load'.*data frame"):
        model.predict_many(np.ones((3, 1)))
