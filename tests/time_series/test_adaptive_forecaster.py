import numpy as np
import pytest
from river import evaluate as river_evaluate
from river import metrics

from river_laser import evaluate
from river_laser.time_series import AdaptiveForecaster
from tests.simulation.processes import ar1

HOURS = np.arange(2000)
DAILY = 100 + 30 * np.sin(2 * np.pi * HOURS / 24) + 20 * (HOURS % 24 == 9)


def rows_of(y):
    return [({}, value) for value in y.tolist()]


def test_errors_and_bands_are_near_the_best_possible_on_an_autoregression(rng):
    table = evaluate.forecast_score(rows_of(ar1(rng, 3000, 0.8)), AdaptiveForecaster(6), None, 300)
    for step, score in table.items():
        sd = (1 - 0.8 ** (2 * step)) ** 0.5
        assert table.errors[step].mean == pytest.approx(sd * (2 / np.pi) ** 0.5, rel=0.1)
        assert score.coverage.mean == pytest.approx(0.9, abs=0.03)


@pytest.mark.parametrize("offset", [0, -100])
@pytest.mark.parametrize("period", [24, "auto"])
@pytest.mark.parametrize("harm", ["none", "gaps", "wild value", "level shift"])
def test_the_next_days_are_not_spoilt(harm, period, offset, rng):
    truth = DAILY[:848] + offset + 200 * (harm == "level shift") * (HOURS[:848] >= 790)
    y = truth[:800] + rng.normal(size=800)
    if harm == "gaps":
        y[700:740] = y[rng.integers(800, size=40)] = np.nan
    y[790] = 1e9 if harm == "wild value" else y[790]
    model = AdaptiveForecaster(48, period)
    model.learn_many(y)
    bands = model.forecast(with_interval=True)
    assert np.mean(np.abs([band.point for band in bands] - truth[800:])) < 1.5
    assert max(band.width for band in bands) < 15


def test_features_known_in_advance(rng):
    offers = 1.0 * (rng.random(1000) < 0.2)
    model = AdaptiveForecaster(3, 24)
    model.learn_many(DAILY[:1000] + 8 * offers + rng.normal(size=1000), offers[:, None])
    found = model.forecast(3, [{0: 0}, {0: 1}, {0: 0}])
    assert found == pytest.approx(DAILY[1000:1003] + np.array([0, 8, 0]), abs=1.5)
    with pytest.raises(ValueError, match="xs must have them"):
        model.forecast(3)


@pytest.mark.parametrize("n", [3, 10, 30])
def test_the_first_bands_are_sensible(n, rng):
    held = []
    for y in rng.normal(size=(100, n + 4)).cumsum(axis=1):
        model = AdaptiveForecaster(4)
        model.learn_many(y[:n])
        held += [v in b for v, b in zip(y[n:], model.forecast(with_interval=True), strict=True)]
    assert np.mean(held) > 0.8


def test_constants_zeros_and_bounds(rng):
    model = AdaptiveForecaster(5, bounds=(0, None))
    model.learn_many(np.zeros(100))
    assert model.forecast() == [0] * 5
    table = evaluate.forecast_score(rows_of(rng.poisson(0.5, 600)), model)
    assert table[5].coverage.mean > 0.85 and model.forecast(with_interval=True)[4].lower >= 0
    with pytest.raises(ValueError, match="horizon"):
        model.forecast(6)


def test_rivers_evaluation_takes_it(rng):
    """river forecasts before it learns the latest row, so only a series with no season is fair."""
    rows = rows_of(50 + rng.normal(size=1500))
    found = river_evaluate.evaluate(rows, AdaptiveForecaster(3), metrics.MAE(), 3)
    assert found.get() == pytest.approx([(2 / np.pi) ** 0.5] * 3, rel=0.1)
