"""The coordinates that the regressions work in lose nothing of the raw rows."""

import math

import numpy as np
import pytest
from scipy import stats

from river_laser.linear_model import LeastSquaresRegressor
from river_laser.linear_model._design import Design
from river_laser.linear_model._least_squares_fit import LeastSquaresFit
from river_laser.linear_model._sandwich import dominated_features, solve_positive
from river_laser.linear_model._shear import Shear, faint_directions
from river_laser.linear_model._support import FeatureMoments


def z_of(design, X):
    return np.c_[np.ones(len(X)), (X - design.centres) / design.scales]


def design_of(X):
    design = Design()
    rows, _ = design.admit(X)
    design.learn(rows.T @ rows, 1.0)
    return design


def test_the_maps_carry_old_rows_and_fits_through_every_change_of_coordinates(rng):
    """The features drift off their centres, outgrow their reach, and a third one appears."""
    blocks = [rng.normal(size=(2, 2)), 500 + rng.normal(size=(900, 2))]
    blocks += [500 + rng.normal(size=(20, 3)), 1e5 * rng.normal(size=(20, 3))]
    design, seen = design_of(blocks[0]), blocks[0]
    for X in blocks[1:]:
        old, fit = z_of(design, seen), rng.normal(size=1 + seen.shape[1])
        seen = np.pad(seen, [(0, 0), (0, X.shape[1] - seen.shape[1])])
        rows, (rows_map, fit_map) = design.admit(X)
        assert rows == pytest.approx(z_of(design, X))
        assert np.abs(rows).max() <= 1
        assert old @ rows_map == pytest.approx(z_of(design, seen), abs=1e-9)
        assert z_of(design, seen) @ fit_map @ fit == pytest.approx(old @ fit)
        design.learn(rows.T @ rows, 1.0)
        seen = np.r_[seen, X]
        white = z_of(design, seen) @ design.basis
        assert white.T @ white / len(seen) == pytest.approx(np.eye(design.rank), abs=1e-6)
        assert design.means() == pytest.approx(seen.mean(axis=0))


def test_a_design_that_has_drifted_is_centred_on_its_mean_again(rng):
    design, X = design_of(np.array([[0.0], [1.0]])), 3 + rng.normal(size=(2000, 1)) / 100
    rows, _ = design.admit(X)
    design.learn(rows.T @ rows, 1.0)
    design.admit(X[:1])
    assert design.centres == pytest.approx((1 + X.sum()) / 2002)


def test_the_ridge_and_the_equal_mix_are_those_of_the_standardised_features(rng):
    X = rng.exponential(size=(50, 2)) @ [[1e3, 1e-3], [0, 1e-3]]
    design = design_of(np.c_[X, np.full(50, 7.0)])
    z, fit = z_of(design, np.c_[X, np.full(50, 7.0)]), rng.normal(size=3)
    assert z @ design.equal_mix() == pytest.approx(1 + stats.zscore(X).sum(axis=1))
    standardised = (design.basis @ fit / np.r_[1, design.scales])[1:3] * X.std(axis=0)
    assert fit @ design.ridge() @ fit == pytest.approx(50 / 3 * standardised @ standardised)


def test_a_contrast_is_identified_if_it_lies_in_the_span_of_the_rows(rng):
    a = rng.normal(size=40)
    X = np.c_[a, 2 * a + 1, np.full(40, 7.0)]
    inside = [[1, 3, 7, 7], [0, 1, 2, 0], [2, 0, 2, 14]]
    outside = [[1, 3, 7.001, 7], [1, 3, 7, 7.001], *np.eye(4)]
    assert design_of(X).locate(np.array(inside + outside))[1].tolist() == [True] * 3 + [False] * 6


def test_recombined_coordinates_are_those_of_the_recombined_rows(rng):
    X, step = rng.normal(size=(30, 3)) + 5, np.array([[1, -1, 0], [0, 1, 0], [0, 0.5, 1]])
    design, new = design_of(X), 40 * rng.normal(size=(5, 3)) * [0, 1, 0] + X[:5] @ step
    old, reaches = z_of(design, X), design.reaches
    rows, (rows_map, fit_map) = design.recombine(step, new)
    z = z_of(design, X @ step)
    assert rows == pytest.approx(z_of(design, new))
    assert np.abs(rows[:, 2]).max() == pytest.approx(1 / 4)
    assert (design.reaches[::2] == reaches[::2]).all()
    assert old @ rows_map == pytest.approx(z)
    assert z @ fit_map == pytest.approx(old)
    assert design.gram == pytest.approx(z.T @ z)


def test_two_shears_compose_and_leave_newer_features_alone(rng):
    first, second = np.array([[1, -1.0], [0, 1]]), np.array([[1, 0, 2.0], [0, 1, -3], [0, 0, 1]])
    shear, X, weights = Shear(first).then(second), rng.normal(size=(6, 4)), rng.normal(size=4)
    a, b, c, d = X.T
    expected = np.c_[a, b - a, c + 2 * a - 3 * (b - a), d]
    assert shear.applied(X) == pytest.approx(expected)
    assert shear.contrasts(np.c_[d, X]) == pytest.approx(np.c_[d, expected])
    assert X @ shear.raw_weights(weights) == pytest.approx(expected @ weights)
    assert shear.raw_means(expected.mean(axis=0)) == pytest.approx(X.mean(axis=0))
    a, b, c, d = np.abs(X).max(axis=0)
    assert shear.sizes(X) == pytest.approx([a, a + b, c + 5 * a + 3 * b, d])


def clocks(rng, n):
    """Four times of one job, which differ by a billionth of their spread, and those differences."""
    start, gaps = rng.integers(0, 10**10, n), rng.integers(0, 20, (n, 3))
    return np.c_[start, start[:, None] + gaps.cumsum(axis=1)].astype(float), np.c_[start, gaps]


@pytest.mark.parametrize("seed", range(4))
def test_each_faint_direction_replaces_a_feature_of_its_own(seed):
    X, _ = clocks(np.random.default_rng(seed), 100)
    design = design_of(X)
    sheared = X @ faint_directions(design, z_of(design, X), Shear(), X)
    assert np.sum(sheared.std(axis=0) < 1e3) == 3
    assert np.linalg.cond(np.corrcoef(sheared.T)) < 1e4


@pytest.mark.parametrize("half_life", [None, 60])
def test_a_chain_of_nearly_equal_times_is_fitted_exactly_at_every_row(half_life, rng):
    X, plain = clocks(rng, 90)
    y, w = plain @ [1e-9, 1, -2, 3] + rng.normal(size=90), rng.uniform(0.5, 2, 90)
    Z, model = (
        np.c_[np.ones(90), plain / [1e9, 1, 1, 1]],
        LeastSquaresRegressor(half_life=half_life),
    )
    for n in range(90):
        x = dict(enumerate(X[n]))
        if n >= 12:
            weights = w[:n] * 0.5 ** (np.arange(n)[::-1] / (half_life or math.inf))
            fit = np.linalg.solve(Z[:n].T * weights @ Z[:n], Z[:n].T * weights @ y[:n])
            assert model.predict_one(x) == pytest.approx(Z[n] @ fit, abs=1e-3)
            at_the_means = model.predict_one(dict.fromkeys(x))
            assert at_the_means == pytest.approx(np.average(y[:n], weights=weights), abs=1e-3)
        model.learn_one(x, y[n], w[n])


@pytest.mark.parametrize("half_life", [1e9, 80])
@pytest.mark.parametrize("leap", [1, 1e25])
def test_least_squares_sums_each_blocks_residuals_raised_for_their_leverage(half_life, leap, rng):
    X, w = rng.normal(size=(120, 2)), rng.uniform(0.5, 3, 120)
    X[70, 0] = 200
    Z, y = np.c_[np.ones(120), X], rng.normal(size=120) * np.repeat([1, leap, leap], 40)
    fit, raised = LeastSquaresFit(half_life), np.zeros(120)
    for end in (40, 80, 120):
        block, z = slice(end - 40, end), Z[:end]
        fit = fit.after(np.c_[y, w, X][block])
        weights = w[:end] * 0.5 ** (np.arange(end)[::-1] / half_life)
        hat = z @ np.linalg.solve(z.T * weights @ z, z.T * weights)
        raised[block] = ((y[:end] - hat @ y[:end]) / np.sqrt(1 - hat.diagonal().clip(0, 0.9)))[
            block
        ]
    weights, z = weights / fit.weight_unit, z_of(fit.design, X)
    assert fit.squares * fit.unit**2 == pytest.approx(weights @ raised**2)
    assert fit.square_gram == pytest.approx(z.T * weights**2 @ z)
    assert fit.scores.sums[0] * fit.unit**2 == pytest.approx(z.T * (weights * raised) ** 2 @ z)


def test_a_singular_system_gets_its_shortest_solution():
    assert solve_positive(np.ones((2, 2)), np.array([4.0, 4])) == pytest.approx([2, 2])


def test_a_row_dominates_a_varying_feature_from_two_thirds_of_its_squares():
    design = Design.of(np.zeros(3), np.array([1.0, 1, 0]), np.diag([10.0, 10, 20, 10]))
    found = dominated_features(design, np.array([9, 7, 13, 9]))
    assert found.tolist() == [False, True, False, False]


@pytest.mark.parametrize("half_life", [math.inf, 150])
def test_the_features_moments_do_not_depend_on_batches_units_or_a_late_start(half_life, rng):
    X = np.c_[rng.normal(size=300).cumsum(), np.arange(300) % 37 == 36, rng.exponential(size=300)]
    X[:100, 2], moments = 0, FeatureMoments(half_life)
    scaled = X * [1e200, 1e-200, 1] + [3e201, 0, 0]
    for rows in (scaled[:1, :2], scaled[:0], scaled[1:100, :2], scaled[100:]):
        moments = moments.after(np.ascontiguousarray(rows))
    w = 0.5 ** (np.arange(300)[::-1] / half_life)
    gaps, w = X - w @ X / w.sum(), w / w.sum()
    variance, steps = w @ gaps**2, w[1:] @ np.diff(X, axis=0) ** 2
    rows, times = moments.rows_and_times(300)
    assert rows == pytest.approx(300 * variance**2 / (w @ gaps**4))
    assert times == pytest.approx(np.maximum(4 * variance / steps - 1, 1))


def test_a_contrast_is_slow_only_if_all_its_features_had_few_long_episodes():
    """A square wave with s switches in n rows has a correlation time of n / s - 1."""
    t = np.arange(240)
    X = np.c_[t // 60 % 2, t // 20 % 2, t // 4 % 2, np.ones(240)].astype(float)
    moments, slow, less = FeatureMoments().after(X), 240 / 3 - 1, 240 / 11 - 1
    contrasts = np.r_[np.eye(5), [[1, 1, -1, 0, 0], [0, 1, 0, 1, 0]]]
    assert moments.slow_times(240, contrasts) == pytest.approx([0, slow, less, 0, 0, less, 0])
    assert moments.slow_times(49 * less, contrasts)[2] == pytest.approx(less)
    assert moments.slow_times(51 * less, contrasts)[1:3] == pytest.approx([slow, 0])
    assert [figures[3] for figures in moments.rows_and_times(240)] == [math.inf, 1]
