import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from river import evaluate as river_evaluate
from river import metrics, preprocessing, time_series

from river_laser import evaluate
from river_laser.time_series import AdaptiveForecaster
from tests.simulation.processes import ar1

HOURS = np.arange(2000)
DAILY = 100 + 30 * np.sin(2 * np.pi * HOURS / 24) + 20 * (HOURS % 24 == 9)


def rows_of(y):
    return [({}, value) for value in y.tolist()]


def fed(y, horizon, *arguments, X=None):
    model = AdaptiveForecaster(horizon, *arguments)
    model.learn_many(y, X)
    return model


def edges_of(model, xs=None):
    return np.transpose([(b.lower, b.point, b.upper) for b in model.forecast(None, xs, True)])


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


@pytest.mark.parametrize("period", [None, "auto"])
def test_a_line_goes_on_from_its_first_values(period, rng):
    assert fed(100 + 5.0 * np.arange(10), 3, period).forecast() == pytest.approx(
        [150, 155, 160], 0.01
    )
    disk = 40 + 0.02 * np.arange(600) + 0.02 * rng.normal(size=600)
    assert fed(disk[:300], 300, period).forecast() == pytest.approx(disk[300:], abs=0.6)


@pytest.mark.parametrize(("months", "most"), [(20, 12), (48, 6)])
@pytest.mark.parametrize("period", [12, "auto"])
def test_a_few_years_of_growing_monthly_sales(period, months, most, rng):
    t = np.arange(months + 12)
    sales = (100 + 2 * t) * (1 + 0.4 * (t % 12 >= 10) - 0.2 * (t % 12 < 2))
    runs = sales[:months] + 2 * rng.normal(size=(10, months))
    assert np.mean([np.abs(fed(y, 12, period).forecast() - sales[months:]) for y in runs]) < most


def test_a_suggested_period_is_tried_before_it_can_be_found(rng):
    y, model = 50 + 20 * (np.arange(25) % 9 < 2) + rng.normal(size=25), AdaptiveForecaster(5)
    model.learn_many(y[:20])
    model.suggest_periods(9)
    assert model.periods == () and model.forecast() == pytest.approx(y[20:], abs=8)


def test_the_regression_takes_over_where_it_is_better(rng):
    """No smoother knows a weekend, or that a series returns to its mean."""
    week = DAILY * np.where(HOURS % 168 < 48, 0.8, 1)
    model = fed(week[:1850] + rng.normal(size=1850), 48, (24, 168))
    assert np.abs(model.forecast() - week[1850:1898]).mean() < 1.5


def test_sparse_sales_stay_in_their_range_and_are_not_taken_for_outliers(rng):
    for y in rng.poisson(2, (100, 45)) * (rng.random((100, 45)) < 0.3):
        assert np.abs(edges_of(fed(y, 6))).max() <= 4 * y.max()
    y = np.r_[3, np.zeros(600), 3 * (rng.random(100) < 0.4)]
    assert edges_of(fed(y, 1, None))[2] > 2


VALUES = st.one_of(st.floats(-1e300, 1e300), st.integers(0, 3), st.floats(1e-9, 1))
RUNS = st.lists(
    st.tuples(st.lists(VALUES, min_size=1, max_size=9), st.integers(1, 40)), min_size=1, max_size=6
)


@settings(max_examples=200)
@given(
    runs=RUNS, period=st.sampled_from([None, "auto", 2, 12, (3, 15)]), horizon=st.integers(1, 12)
)
def test_any_finite_series_is_forecast_near_its_range(runs, period, horizon):
    y = np.array([value for pattern, times in runs for value in pattern * times], float)
    lower, points, upper = edges_of(fed(y, horizon, period))
    room = (1 + horizon) * (np.ptp(y) + 1e-12 * np.abs(y).max())
    assert np.all((lower <= points) & (points <= upper))
    assert y.min() - room <= points.min() and points.max() <= y.max() + room
    if len(y) > 5:
        assert y.min() - 3 * room <= lower.min() and upper.max() <= y.max() + 3 * room


def test_the_band_follows_the_phase_and_holds_its_level_under_skewed_noise(rng):
    y = DAILY + rng.normal(size=2000) * np.where(HOURS % 24 < 4, 4, 1)
    lower, _, upper = edges_of(fed(y[:1920], 24, 24))
    assert np.mean((upper - lower)[:4]) > 2 * np.mean((upper - lower)[4:])
    model, above = fed(rng.exponential(size=3000), 1, None), []
    for value in rng.exponential(size=3000):
        above.append(value > edges_of(model)[2, 0])
        model.learn_one(value)
    assert np.mean(above) == pytest.approx(0.05, abs=0.012)


def test_the_band_widens_over_a_gap_and_recovers_after_a_held_value(rng):
    walk = rng.normal(size=1000).cumsum()
    widths = [np.ptp(edges_of(fed(np.r_[walk, [np.nan] * gap], 1, None))) for gap in (0, 35)]
    assert 4 < widths[1] / widths[0] < 10
    y = np.r_[rng.normal(size=500), np.zeros(5000), rng.normal(size=200)]
    assert np.ptp(edges_of(fed(y, 1, None))) == pytest.approx(3.3, rel=0.3)


def test_forecast_score_takes_rivers_forecasters_and_pipelines(rng):
    model = time_series.HoltWinters(0.3, 0.01, 0.2, seasonality=24, multiplicative=True)
    table = evaluate.forecast_score(rows_of(DAILY[:300]), model, horizon=3)
    assert table.errors[1].n == 300 - 24 - 2 and table.errors[1].mean < 5 and not table[1].n
    rows = [({"x": x}, 20 * x + rng.normal()) for x in rng.normal(size=600)]
    pipeline = preprocessing.StandardScaler() | AdaptiveForecaster(3, level=0.5)
    table = evaluate.forecast_score(rows, pipeline, grace_period=200)
    assert table.errors[3].mean < 1.2 and table[3].level == 0.5
    assert table[3].coverage.mean == pytest.approx(0.5, abs=0.1)


def test_a_pickle_with_features_goes_on_exactly(rng):
    X = rng.normal(size=(200, 2))
    y, xs = DAILY[:200] + 5 * X[:, 0], [{0: 1}] * 3
    twin = pickle.loads(pickle.dumps(fed(y[:150], 3, 24, X=X[:150])))
    twin.learn_many(y[150:], X[150:])
    np.testing.assert_array_equal(edges_of(twin, xs), edges_of(fed(y, 3, 24, X=X), xs))


@pytest.mark.parametrize("months", [8, 12, 13])
def test_a_trend_shows_before_a_period_has_passed(months):
    line = 100 + 10.0 * np.arange(months + 3)
    assert fed(line[:months], 3, 12).forecast() == pytest.approx(line[months:], rel=0.02)


def test_coming_features_may_be_a_frame_and_a_misspelt_one_warns(rng):
    pd = pytest.importorskip("pandas")
    X = pd.DataFrame({"price": rng.normal(size=100)})
    model, coming = fed(5 * X.price, 2, None, X=X), pd.DataFrame({"price": [1, 2, 3]})
    assert model.forecast(xs=coming) == model.forecast(xs=coming.to_dict("records"))
    with pytest.warns(UserWarning, match=r"'Price'.*it has learnt \['price'\]"):
        model.forecast(xs=[{"Price": 1}] * 2)
