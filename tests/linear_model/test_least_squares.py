import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from river import checks

from river_laser.linear_model import LeastSquaresRegressor
from tests.simulation.honest_trials import least_squares_covers, unequal_noise


@given(st.integers(0, 99), st.integers(8, 5000), st.sampled_from([None, 30, 900]))
def test_it_is_the_weighted_least_squares_fit(seed, n, half_life):
    rng = np.random.default_rng(seed)
    X = np.c_[np.sort(rng.uniform(0, 3e7, n)), rng.normal(size=n), np.arange(n) > 0.7 * n]
    y, w = X @ [1e-7, 2, 5] + rng.normal(size=n), rng.uniform(0.1, 3, n)
    model = LeastSquaresRegressor(half_life)
    model.learn_many(X + np.array([1.7e9, 0, 0]), y, w)
    root = np.sqrt(w * 0.5 ** (np.arange(n)[::-1] / (half_life or np.inf)))
    Z = np.c_[np.ones(n), X[:, 0] / 3e7, X[:, 1:]]
    expected = Z @ np.linalg.lstsq(Z * root[:, None], y * root)[0]
    found = model.predict_many(X + np.array([1.7e9, 0, 0]))
    assert found[-8:] == pytest.approx(expected[-8:], abs=1e-6)


@pytest.mark.parametrize(("n", "a"), [(300, 0), (10_000, 0.95)])
def test_slopes_are_covered_under_dependence_and_unequal_noise(n, a, rng):
    assert (
        0.9
        <= np.mean([least_squares_covers(*unequal_noise(rng, n, a)) for _ in range(300)])
        <= 0.98
    )


def test_its_error_is_whites_on_independent_rows(rng):
    X, y = unequal_noise(rng, 50_000, 0)
    model, Z = LeastSquaresRegressor(), np.c_[np.ones(len(y)), X]
    model.learn_many(X, y)
    influences = np.linalg.pinv(Z)[1] * (y - model.predict_many(X))
    assert model.summary()[0].standard_error == pytest.approx(np.linalg.norm(influences), rel=0.06)


def test_equal_and_constant_columns_are_not_identified(rng):
    x, z = rng.normal(size=(2, 500))
    model = LeastSquaresRegressor()
    model.learn_many(np.c_[x, x, np.ones(500), z], 2 * x + z + rng.normal(size=500))
    assert [row.identified for row in model.summary().values()][1:] == [False] * 3 + [True]
    assert 2 in model.interval({0: 1, 1: 1})


def test_rivers_checks():
    checks.check_estimator(LeastSquaresRegressor())


@pytest.mark.parametrize("half_life", [None, 200])
def test_each_prediction_is_the_exact_fit_of_the_rows_before(half_life, rng):
    steps, noise = np.arange(400), rng.normal(size=(2, 400))
    X = np.c_[noise[0], 2 * noise[0], steps, steps % 97 == 96, np.full(400, 7.0), steps > 300]
    X[350, 0] = X[350, 1] = 1e5
    y, w = X[:, 0] + X[:, 3] + noise[1], rng.uniform(0.1, 3, 400)
    model, Z = LeastSquaresRegressor(half_life), np.c_[np.ones(400), X]
    for n in range(1, 401):
        model.learn_one({k: v for k, v in enumerate(X[n - 1]) if v}, y[n - 1], w[n - 1])
        root = np.sqrt(w[:n] * 0.5 ** (steps[:n][::-1] / (half_life or np.inf)))
        fit = np.linalg.lstsq(Z[:n] * root[:, None], y[:n] * root, rcond=1e-12)[0]
        for k in (n // 2, n - 1):
            assert model.predict_one(dict(enumerate(X[k]))) == pytest.approx(Z[k] @ fit, abs=1e-5)


@pytest.mark.parametrize("half_life", [None, 500])
@pytest.mark.parametrize("duration", [0.02, 20])
def test_start_and_end_times_give_the_fit_of_start_and_duration(duration, half_life, rng):
    start = 1.75e9 + np.sort(rng.uniform(0, 3e7, 5000))
    end, other = start + rng.uniform(0, duration, 5000), rng.normal(size=5000)
    y = 60 * (end - start) / duration + other + rng.normal(size=5000)
    raw, plain = LeastSquaresRegressor(half_life), LeastSquaresRegressor(half_life)
    for rows in np.split(np.arange(5000), [40, 41, 2100, 2101]):
        raw.learn_many(np.c_[start, other, end, other][rows], y[rows])
        plain.learn_many(np.c_[start, other, end - start][rows], y[rows])
        assert raw.weights[2] == pytest.approx(plain.weights[2], rel=1e-4)
    assert raw.predict_many(np.c_[start, other, end, other]) == pytest.approx(
        plain.predict_many(np.c_[start, other, end - start]), abs=0.01
    )
    assert raw.interval(2).width == pytest.approx(plain.interval(2).width, rel=0.15)
    assert raw.interval(1).width == np.inf
    gaps = dict.fromkeys(range(4))
    assert raw.predict_one(gaps) == pytest.approx(
        plain.predict_one(dict.fromkeys(range(3))), abs=0.01
    )


def test_a_sum_that_differs_only_by_rounding_is_not_identified(rng):
    start, duration = 1.75e9 + rng.uniform(0, 3e7, 3000), rng.uniform(1, 20, 3000)
    X, model = np.c_[start, duration, start + duration], LeastSquaresRegressor()
    model.learn_many(X, y := 3 * duration + rng.normal(size=3000))
    assert np.std(model.predict_many(X) - y) < 1.05 and abs(model.weights[1]) < 4


@pytest.mark.parametrize("usual", [0, 7])
def test_a_feature_that_returns_after_many_half_lives_has_kept_its_weight(usual, rng):
    model, x = LeastSquaresRegressor(half_life=50), rng.normal(size=6000)
    sale = usual + (np.arange(6000) < 100) * (rng.random(6000) < 0.5)
    model.learn_many(np.c_[x, sale], 2 * x + 5 * sale + rng.normal(size=6000))
    assert model.weights[1] == pytest.approx(5, abs=1)
    model.learn_one({0: 0, 1: usual + 1}, 5 * usual + 20)
    assert model.weights[1] == pytest.approx(20, abs=1)
