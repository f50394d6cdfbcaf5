"""The default method gives the exact fit, near enough, in any order of the rows."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from river_laser._core.regress.thinning import thin
from river_laser.linear_model import QuantileRegressor
from river_laser.linear_model._quantile.coreset import Coreset, tie_breaks
from tests.linear_model.test_quantile import fitted, least_loss, loss
from tests.simulation.designs import exact_loss, zipf_groups


@settings(max_examples=25)
@given(
    seed=st.integers(0, 999),
    tau=st.sampled_from([0.1, 0.5, 0.9]),
    key=st.sampled_from(["shuffled", "y", "-y", "x", "residual"]),
)
def test_a_permutation_of_the_rows_barely_changes_the_loss(seed, tau, key):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(15_000, 3))
    noise = rng.standard_t(3, len(X)) * (1 + X[:, 1] ** 2 / 2) + np.sin(2 * X[:, 0])
    y = X.sum(axis=1) + noise
    keys = {"shuffled": rng.random(len(y)), "y": y, "-y": -y, "x": X[:, 0], "residual": noise}
    order = np.argsort(keys[key])
    found = loss(y - fitted(X[order], y[order], tau).predict_many(X), tau)
    assert 1 - 1e-9 <= found / exact_loss(X, y, tau) <= 1.01


@settings(max_examples=30)
@given(seed=st.integers(0, 999), tau=st.floats(0.05, 0.95), levels=st.integers(1, 4))
def test_tied_and_repeated_rows_are_fitted_exactly_at_every_step(seed, tau, levels):
    rng = np.random.default_rng(seed)
    X, y = rng.integers(levels, size=(90, 3)) * 1.0, rng.integers(3, size=90) * 1.0
    model = QuantileRegressor(tau)
    for row, target in zip(X, y, strict=True):
        model.predict_one(dict(enumerate(row)))
        model.learn_one(dict(enumerate(row)), target)
    found = loss(y - model.predict_many(X), tau)
    assert found == pytest.approx(least_loss(X, y, tau, np.ones(90)), rel=1e-5)
    assert model.weights == fitted(X, y, tau).weights


def test_a_season_and_long_runs(rng):
    season = 3 * np.sin(np.arange(10_000) * 2 * np.pi / 1000) + rng.normal(size=10_000)
    for y in (season, np.repeat([4.0, 3, 1], [12_000, 6000, 800])):
        found = fitted(np.zeros((len(y), 0)), y, 0.9).intercept
        assert found == pytest.approx(np.quantile(y, 0.9), abs=0.05)


@pytest.mark.parametrize("tau", [0.1, 0.5, 0.9])
def test_sorted_groups_of_whole_numbers(tau, rng):
    X, y = zipf_groups(rng, 30_000)
    quantiles = [np.quantile(y[column > 0], tau, method="inverted_cdf") for column in X.T]
    found = loss(y - fitted(X, y, tau).predict_many(X), tau)
    assert found <= 1.01 * loss(y - X @ quantiles, tau)


def test_a_new_group_is_learnt_at_once(rng):
    model = fitted(rng.normal(size=(20_000, 1)), rng.normal(size=20_000))
    for y in (50.0, 51.0, 52.0):
        model.learn_one({0: 0.0, "new": 1.0}, y)
    assert model.predict_one({0: 0.0, "new": 1.0}) == pytest.approx(51)


def test_reading_at_every_row_gives_the_same_model(rng):
    X = np.c_[rng.normal(size=(4000, 18)), np.arange(4000) > 2500]
    y = X.sum(axis=1) + np.sin(np.arange(4000) / 200) + rng.normal(size=4000)
    model = QuantileRegressor(0.8, max_rows=1500)
    for i, (row, target) in enumerate(zip(X.tolist(), y, strict=True), 1):
        model.learn_one(dict(enumerate(row)), target)
        if (model.weights and i % 397) == 0:
            assert model.weights == fitted(X[:i], y[:i], 0.8, max_rows=1500).weights


@pytest.mark.parametrize("method", ["coreset", "paper"])
@pytest.mark.parametrize("sentinel", [3.4e38, -9999])
@pytest.mark.parametrize("place", [0, 2200, 8999])
@pytest.mark.parametrize("columns", [[0], [2], [0, 1, 2]])
def test_a_sentinel_never_gives_a_narrow_wrong_interval(method, sentinel, place, columns, rng):
    table = rng.normal(size=(9000, 3))
    table[:, 2] += table[:, :2] @ [3, -1]
    table[place, columns] = sentinel
    model = fitted(table[:, :2], table[:, 2], method=method)
    assert all(row.interval.width > 0 for row in model.summary().values())
    if method == "coreset":
        assert 3 in model.interval(0, level=0.9999)


def test_one_huge_weight_forces_the_fit_through_its_row(rng):
    X, y, w = rng.normal(size=(9000, 1)), rng.normal(size=9000), np.ones(9000)
    X[5], y[5], w[5] = 1, 2, 1e90
    model = fitted(X, y, w=w)
    assert model.predict_one({0: 1}) == pytest.approx(2)
    through = exact_loss(X, y, 0.5, np.minimum(w, 1e4)) * (1e4 + 8999) / 9000
    assert loss(y - model.predict_many(X), 0.5) <= 1.01 * through


def test_the_state_is_bounded(rng):
    model = QuantileRegressor()
    for level in range(20):
        X = rng.normal(size=(9973, 10))
        model.learn_many(X, X[:, 0] * level + rng.normal(size=len(X)))
        model.summary()
        assert max(model._raw_memory_usage, len(pickle.dumps(model))) < 1e6


def test_the_papers_method_warns_and_stops_restarting(rng):
    y = 3 * np.sin(np.arange(60_000) * 2 * np.pi / 3000) + rng.normal(size=60_000)
    with pytest.warns(UserWarning, match='use method="coreset"') as caught:
        model = fitted(np.zeros((len(y), 0)), y, 0.9, method="paper")
    assert len(caught) == 1
    assert model._fit.n >= len(y) / 2


def test_a_constant_target_is_fitted_exactly_until_it_moves(rng):
    model = QuantileRegressor(max_rows=200)
    for x in rng.normal(size=500).tolist():
        model.learn_one({"x": x}, 3.0)
        assert (model.intercept, model.weights) == (3, {"x": 0})
    for x in rng.normal(size=2000).tolist():
        model.learn_one({"x": x}, 3 + x)
    assert model.weights["x"] == pytest.approx(1)


def test_intervals_under_a_short_half_life_are_near_the_true_width(rng):
    rows = []
    for X in rng.normal(size=(100, 3000, 1)):
        model = QuantileRegressor(half_life=50)
        model.learn_many(X, X[:, 0] + rng.normal(size=3000))
        rows.append((model.interval(0).width, 1 in model.interval(0)))
    # A median's slope on n rows has a variance of pi / 2n, and a half-life is worth 2.89 rows.
    true_width = 2 * 1.96 * (np.pi / 2 / (2.89 * 50)) ** 0.5
    assert np.median(rows, axis=0)[0] < 1.5 * true_width and np.mean(rows, axis=0)[1] > 0.9


def test_a_wide_fit_lags_little_and_does_not_depend_on_when_it_was_read(rng):
    X = rng.normal(size=(900, 130))
    y, read, unread = X[:, 0] + rng.normal(size=900), QuantileRegressor(), QuantileRegressor()
    for x, target in zip(X.tolist(), y, strict=True):
        read.predict_one(dict(enumerate(x)))
        read.learn_one(dict(enumerate(x)), target)
    unread.learn_many(X, y)
    assert read.weights == pytest.approx(unread.weights)
    # A least-squares fit's mean absolute error bounds the exact median fit's from above.
    Z = np.c_[np.ones(900), X]
    bound = np.abs(y - Z @ np.linalg.lstsq(Z, y)[0]).mean()
    assert np.abs(y - read.predict_many(X)).mean() < bound


@pytest.mark.parametrize("jump", [0, 5])
def test_thinning_favours_rows_of_high_leverage_near_the_fit_and_keeps_the_optimum(jump, rng):
    """After a jump, the fit is still moving, and the chances are more even."""

    def block(level):
        X = rng.standard_t(4, size=(1300, 2))
        return np.c_[level + X.sum(axis=1) + rng.normal(size=1300), rng.uniform(1, 2, 1300), X]

    breaks, fresh = tie_breaks("ab"), block(jump)
    past = Coreset(0.3, np.inf, 2000).after(block(0), breaks)
    solver, rows = past.solver(fresh, breaks), np.r_[past.kept(3), fresh]
    solver.solve()
    (residuals, shares, w), Z = solver.diagnose(), np.c_[np.ones(len(rows)), rows[:, 2:]]
    norms = np.sqrt(np.sum(Z @ np.linalg.inv(Z.T * w @ Z / w.sum()) * Z, axis=1))
    distances, moving = (
        np.abs(residuals) / norms,
        (shares[-1300:].sum() / np.abs(shares[-1300:]).sum()) ** 2,
    )
    # Distances are ranked in bins: eight to each doubling, about the median of a sample.
    fractions, powers = np.frexp(
        1.0471 * distances / np.median(distances[np.arange(63) * len(w) // 63])
    )
    bins = np.where(
        distances > 0, np.clip(8 * powers + (16 * fractions).astype(int) + 384, 0, 511), 0
    )
    masses = np.bincount(bins, w) / w.sum()
    nearness = 1 / (0.005 * 0.21**0.5 + 0.3 * moving + np.cumsum(masses) - masses / 2)
    even = 0.3 + 0.3 * moving
    importances = w * norms * (even + (1 - even) * nearness[bins] / (nearness @ masses))
    chances = np.zeros(len(w))
    while chances.sum() <= 0.97 * 700:
        full = chances >= 1
        chances = np.minimum(importances * (700 - full.sum()) / importances[~full].sum(), 1)
    chances[solver.basis_rows()] = 1

    kept, places, found, _ = thin(solver, solver.diagnose(), 700, 0.4)
    assert found == pytest.approx(chances[places], rel=1e-5)
    assert np.frombuffer(kept)[1::4] == pytest.approx(rows[places, 1] / found)
    # Systematic sampling gives each bin on each side of the fit its due number, to within one.
    sides = bins + 512 * (residuals < 0)
    drawn, due = (
        np.cumsum(np.bincount(*pair, 1024)) for pair in ((sides[places], None), (sides, chances))
    )
    assert np.abs(drawn - np.floor(due + 0.4)).max() <= 1
    again = past.after(fresh, breaks).solver(fresh[:0], breaks)
    again.solve()
    assert again.coefficients() == pytest.approx(solver.coefficients())
