import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from river_laser import linear_model
from river_laser.linear_model import QuantileRegressor
from river_laser.linear_model._quantile.check_loss import anchored_fit
from tests.simulation import designs, quantile_trials


def fitted(X, y, *arguments, w=1.0, **options):
    model = QuantileRegressor(*arguments, **options)
    model.learn_many(X, y, w)
    return model


def loss(residuals, tau, w=1):
    return np.mean(w * residuals * (tau - (residuals < 0)))


def least_loss(X, y, tau, w):
    """From the primal linear programme, as textbooks state it."""
    n, Z = len(y), np.c_[np.ones(len(y)), X]
    costs = np.r_[np.zeros(2 * Z.shape[1]), tau * w, (1 - tau) * w]
    return optimize.linprog(costs, A_eq=np.c_[Z, -Z, np.eye(n), -np.eye(n)], b_eq=y).fun / n


both = pytest.mark.parametrize("method", ["coreset", "paper"])


@both
@settings(max_examples=20)
@given(n=st.sampled_from([15, 77, 200]), tau=st.floats(0.02, 0.98), seed=st.integers(0, 99))
def test_the_first_batch_is_fitted_exactly(method, n, tau, seed):
    rng = np.random.default_rng(seed)
    X, w = rng.normal(size=(n, 3)), rng.uniform(0.1, 3, n)
    y = X.sum(axis=1) + rng.standard_t(2, n)
    residuals = y - fitted(X, y, tau, 200, w=w, method=method).predict_many(X)
    assert loss(residuals, tau, w) == pytest.approx(least_loss(X, y, tau, w), rel=1e-5)


def test_the_anchored_fit_is_a_minimum(rng):
    X, y, anchor = rng.normal(size=(80, 2)), rng.normal(size=80) + 2, np.diag([3.0, 20.0])

    def objective(b):
        return 80 * loss(y - X @ b, 0.3) + b @ anchor @ b / 2

    best = optimize.minimize(objective, [0, 0], method="Nelder-Mead", tol=1e-12).fun
    assert objective(anchored_fit(X, y, np.ones(80), 0.3, anchor)) == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("design", [designs.independent, designs.dependent])
def test_accuracy_and_coverage(design, rng):
    trials = [quantile_trials.trial(5000, design, "normal", 0.1, rng) for _ in range(80)]
    ours, exact, covered = np.transpose(trials)
    assert np.sqrt(np.mean(ours**2) / np.mean(exact**2)) <= 1.12
    assert covered.mean() >= 0.88


@both
def test_the_standard_error_has_its_closed_form_under_dependence(method, rng):
    X, noise, sd = designs.dependent(rng, 200_000)
    signs = 2 / np.pi * np.arcsin(0.5 ** np.arange(1, 50))
    expected = np.sqrt(np.pi / 2 * sd**2 * (1 + 2 * signs.sum()) / len(X))
    row = fitted(X, noise, method=method).summary()["intercept"]
    assert row.standard_error == pytest.approx(expected, rel=0.08)
    assert (row.p_value < 0.05) == (0 not in row.interval)


@pytest.mark.parametrize("n", [300, 5200])
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_units_and_offsets_give_the_equivalent_model(n, unit, rng):
    X = np.c_[np.arange(n) / n, rng.random(n) < 0.3, rng.normal(size=n)]
    y = X @ [1, 2, 3] + rng.normal(size=n)
    factors = np.array([60.0 * n, 1, -1e-8])
    moved = X * factors + [1.7e9, 0, 0]
    plain, other = fitted(X, y, 0.2), fitted(moved, unit * y, 0.2)
    np.testing.assert_allclose(other.predict_many(moved) / unit, plain.predict_many(X), atol=1e-5)
    for j, factor in enumerate(factors):
        width = other.interval(j).width * abs(factor) / unit
        assert width == pytest.approx(plain.interval(j).width, rel=1e-5)


@both
def test_collinear_columns_predict_well_and_are_reported(method, rng):
    a, group = rng.normal(size=6000), rng.integers(3, size=6000)
    X = np.c_[a, a, np.full(6000, 0.1), np.eye(3)[group], rng.normal(size=6000)]
    model = fitted(X, a + group + rng.normal(size=6000), method=method)
    assert np.abs(model.predict_many(X) - a - group).mean() < 0.06
    assert [row.identified for row in model.summary().values()] == [False] * 7 + [True]
    assert repr(model.summary()).count("not identified") == 7
    assert model.interval(0).width == math.inf
    for contrast, truth in (({0: 1, 1: 1}, 1), ({5: 1, 3: -1}, 2)):
        interval = model.interval(contrast, level=0.999)
        assert truth in interval and interval.width < 0.4
    row = dict(enumerate(X[0]))
    assert model.predict_interval_one(row).center == pytest.approx(model.predict_one(row))
    assert model.predict_interval_one(row).width < 0.3
    assert model.predict_interval_one(row | {"unseen": 1}).width == math.inf


def test_more_features_than_rows(rng):
    X, model = rng.normal(size=(4000, 100)), QuantileRegressor(batch_size=64)
    y = X.sum(axis=1) + rng.normal(size=4000)
    for n in (1, 2, 30, 64, 90):
        model.learn_many(X[model.n : n], y[model.n : n])
        # Two rows say next to nothing about a feature's scale.
        assert np.abs(model.predict_many(X)).max() < (100 if n > 2 else np.inf)
        assert not any(row.identified for row in model.summary().values())
    model.learn_many(X[90:], y[90:])
    assert np.abs(model.predict_many(X) - X.sum(axis=1)).mean() < 0.35


def early(values, x):
    return np.where(np.arange(len(x)) < 500, values, x)


# The target, from a feature and noise; its median; and the mean error allowed.
AWKWARD = {
    "ties": (lambda x, e: np.round(e / 2) + 3, lambda x: 3, 0.02),
    "ties with a slope": (lambda x, e: np.round(x + e), lambda x: x, 0.05),
    "mostly zero": (lambda x, e: (e > 1) * np.exp(x), lambda x: 0, 0.01),
    "exact": (lambda x, e: 2 * x + 1, lambda x: 2 * x + 1, 1e-6),
    "constant": (lambda x, e: 0 * x + 0.1, lambda x: 0.1, 1e-9),
    "zero": (lambda x, e: 0 * x, lambda x: 0, 1e-9),
    "Cauchy": (lambda x, e: x + e / e[::-1], lambda x: x, 0.05),
    "a huge outlier": (lambda x, e: x + e + 1e15 * (e == e[:500].max()), lambda x: x, 0.05),
    "first batch far off": (lambda x, e: early(1000 - 50 * x + e, x + e), lambda x: x, 0.07),
    "first batch a little off": (lambda x, e: early(x + e + 1, x + e), lambda x: x, 0.07),
    "first batch zero": (lambda x, e: early(0, x / 5 + e), lambda x: x / 5, 0.07),
    "first batch quiet": (lambda x, e: early(x + 0.3 + e / 1e3, x + e), lambda x: x, 0.07),
    "first batch loud": (lambda x, e: early(x + 1e4 * e, x + e), lambda x: x, 0.07),
}


@both
@pytest.mark.parametrize(("target", "median", "allowed"), AWKWARD.values(), ids=AWKWARD)
def test_awkward_targets_converge(method, target, median, allowed, rng):
    for _ in range(5):
        X = rng.normal(size=(20_000, 2))
        model = fitted(X, target(X[:, 0], rng.normal(size=len(X))), method=method)
        assert np.abs(model.predict_many(X) - median(X[:, 0])).mean() < allowed
        assert not math.isnan(model.interval(0).width)


@pytest.mark.parametrize("tau", [0.05, 0.5])
@pytest.mark.parametrize("effect", [0.5, -1000])
def test_a_late_feature_is_learnt(tau, effect, rng):
    X, model = rng.normal(size=(9000, 2)), QuantileRegressor(tau)
    X[:5000, 1] = 0
    y = X @ [1, effect] + rng.normal(size=9000)
    model.learn_many(X[:5000, :1], y[:5000])
    for row, target in zip(X[5000:], y[5000:], strict=True):
        model.learn_one(dict(enumerate(row)), target)
    assert effect in model.interval(1, level=0.999)
    assert model.interval(1).width < 0.2


@both
def test_a_half_life_follows_a_drifting_slope(method, rng):
    X = np.c_[rng.normal(size=60_000), 1.7e9 + np.arange(60_000)]
    y = X[:, 0] * np.linspace(0, 3, 60_000) + rng.normal(size=60_000)
    model = fitted(X, y, half_life=500, method=method)
    assert model.weights[0] == pytest.approx(3, abs=0.15)
    # The median's variance is pi / 2 over the effective count, which is 2 / ln 2 half-lives.
    expected = (np.pi / 2 * np.log(2) / 1000) ** 0.5
    assert model.summary()[0].standard_error == pytest.approx(expected, rel=0.3)


def test_weights_count_as_repeats(rng):
    y = rng.uniform(size=40_000)
    model = fitted(np.empty((len(y), 0)), y, w=y * (y < 0.9))
    assert model.intercept == pytest.approx(0.9 / 2**0.5, abs=0.01)


def test_the_mean_stands_in_for_a_missing_value(rng):
    X = rng.normal(5, size=(1000, 2))
    model = fitted(X, X @ [2, 3])
    expected = 2 * X[:, 0].mean() + 3
    assert model.predict_one({0: None, 1: 1}) == pytest.approx(expected)
    assert model.predict_many(np.array([[np.nan, 1]])) == pytest.approx([expected])
    assert model.predict_one({1: 1}) == pytest.approx(3)


def test_bad_input_changes_nothing(rng):
    model = fitted(rng.normal(size=(50, 1)), rng.normal(size=50))
    before = pickle.dumps(model)
    for message, call in {
        "'city'.*OneHotEncoder": lambda: model.learn_one({"new": 1, "city": "Oslo"}, 1),
        "limit of 1,000": lambda: model.learn_one(dict.fromkeys(range(1001), 1), 1),
        "w must not be negative": lambda: model.learn_one({0: 1}, 1, w=-1),
        r"w\[1\] must not": lambda: model.learn_many(np.ones((2, 3)), [1, 2], [1, -1]),
        "y has 1 values": lambda: model.learn_many(np.ones((2, 3)), [1]),
        "not seen a feature 'z'": lambda: model.interval("z"),
    }.items():
        with pytest.raises((TypeError, ValueError, KeyError), match=message):
            call()
    assert pickle.dumps(model) == before


@pytest.mark.parametrize("quantile", [0, 1, math.nan])
def test_bad_quantiles(quantile):
    with pytest.raises(ValueError, match="quantile"):
        QuantileRegressor(quantile)
    with pytest.raises(ValueError, match="quantiles"):
        linear_model.MultiQuantileRegressor((0.5, quantile))


def test_the_papers_past_takes_less_room_than_a_batch(rng):
    X = rng.normal(size=(100_000, 5))
    model = fitted(X, X[:, 0] + rng.normal(size=len(X)), method="paper")
    assert len(pickle.dumps(model)) < X[:500].nbytes


def test_quantiles_never_cross(rng):
    X, model = rng.uniform(size=(700, 1)), linear_model.MultiQuantileRegressor((0.9, 0.1, 0.5))
    model.learn_many(X, X[:, 0] * rng.normal(size=700))
    far = np.linspace(-5, 5, 21)[:, None]
    table = model.predict_quantiles_many(far)
    assert np.all(np.diff(table, axis=1) >= 0)
    np.testing.assert_allclose(table[0], list(model.predict_quantiles_one({0: -5}).values()))
    np.testing.assert_allclose(table[:, 1], model.predict_many(far))
