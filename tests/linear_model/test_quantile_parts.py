"""The solvers, kernels and summaries behind quantile regression, each against its definition."""

import math
import pickle

import numpy as np
import pytest
from scipy import optimize

from river_laser._core.regress import quantile_rows as passes
from river_laser._core.regress.thinning import grouped_scores, thin
from river_laser.linear_model import QuantileRegressor
from river_laser.linear_model._quantile import check_loss
from river_laser.linear_model._quantile.coreset import Coreset, tie_breaks
from river_laser.linear_model._quantile.coreset_errors import CoresetErrors, _densities
from river_laser.linear_model._quantile.kernel import kernel_share
from river_laser.linear_model._quantile.paper_fit import QuantileFit
from tests.linear_model.test_twins import biweight, bofinger_share

BREAKS = tie_breaks("ab")


def batch_of(rng, n):
    """Rows of target, weight and two features."""
    X = rng.normal(size=(n, 2)) * [3, 0.2] + [10, -1]
    return np.c_[4 + X @ [1, -5] + rng.normal(size=n), rng.uniform(0.5, 3, n), X]


def parts_of(batch, half_life=math.inf):
    fading = 0.5 ** (np.arange(len(batch))[::-1] / half_life)
    return np.c_[np.ones(len(batch)), batch[:, 2:]], batch[:, 0].copy(), batch[:, 1] * fading


def primal_fit(Z, y, w, tau, linear=0.0):
    """Koenker and Bassett's programme, less a linear term."""
    n, size = Z.shape
    costs = np.r_[np.zeros(size) - linear, tau * w, (1 - tau) * w]
    bounds = [(None, None)] * size + [(0, None)] * (2 * n)
    return optimize.linprog(costs, A_eq=np.c_[Z, np.eye(n), -np.eye(n)], b_eq=y, bounds=bounds).x[
        :size
    ]


def line_of(model):
    return [model.intercept, *model.weights.values()]


@pytest.mark.parametrize(("unit", "weight"), [(1, 1), (1e-12, 1e9), (1e12, 1e-9)])
@pytest.mark.parametrize("tau", [0.1, 0.7])
def test_both_exact_solvers_find_the_programmes_optimum_in_any_unit(tau, unit, weight, rng):
    Z, y, w = parts_of(batch_of(rng, 60))
    y[0] = 1e7
    expected, problem = primal_fit(Z, y, w, tau), (Z, y * unit, w * weight, tau)
    assert check_loss.exact_fit(*problem) / unit == pytest.approx(expected)
    assert check_loss.anchored_fit(*problem, np.zeros((3, 3))) / unit == pytest.approx(expected)


def test_the_exact_fit_survives_a_failure_of_scipys_solver(monkeypatch, rng):
    problem = *parts_of(batch_of(rng, 40)), 0.3
    expected, failure = primal_fit(*problem), optimize.OptimizeResult(success=False)
    monkeypatch.setattr(check_loss.optimize, "linprog", lambda *_, **__: failure)
    assert check_loss.exact_fit(*problem) == pytest.approx(expected)


@pytest.mark.parametrize("side", [1, -1])
def test_a_heavy_anchor_balances_the_gradient_of_rows_that_it_cannot_reach(side, rng):
    Z, y, w = parts_of(batch_of(rng, 30))
    anchor, sign = 50 * Z.T @ Z, 0.2 - (side < 0)
    found = check_loss.anchored_fit(Z, side * (y + 100), w, 0.2, anchor)
    assert Z @ found == pytest.approx(Z @ np.linalg.solve(anchor, sign * w @ Z), rel=1e-3)


@pytest.mark.parametrize("tau", [0.01, 0.3, 0.5, 0.95])
@pytest.mark.parametrize("n", [5, 400, 1e7])
def test_the_kernel_spans_bofingers_share(tau, n):
    assert kernel_share(tau, n) == pytest.approx(bofinger_share(tau, n))


def test_ties_at_the_fit_leave_a_bandwidth_that_ignores_an_outlier():
    residuals = np.r_[np.zeros(150), np.full(49, -4.0), 1e12]
    heights, average = _densities(residuals, np.full(200, 3.0), 0.3, 1.0)
    expected = biweight(residuals, 0.03 * (50 * 2 / 200) ** 2)
    assert heights == pytest.approx(expected)
    assert average == pytest.approx(expected.mean())


def test_an_empty_kernel_still_has_a_density():
    heights, average = _densities(np.tile([2.0, -2.0], 10), np.ones(20), 0.4, 1.0)
    assert not heights.any()
    assert average == pytest.approx(0.4 / 4 / 2)
    heights, average = passes.densities(np.full(10, 5.0), 2.0, 3, np.full(10, 0.1), 4.0)
    assert average == pytest.approx(biweight(0, 2) / 2 / 10)
    assert heights == pytest.approx(0.4 * average)


def test_a_perfect_fit_has_a_bandwidth_of_the_targets_rounding():
    heights, _ = _densities(np.zeros(20), np.ones(20), 0.4, 1e6)
    assert heights == pytest.approx(biweight(0, 1e6 * 1e-15))


def test_tied_rows_share_the_discount_for_those_that_the_fit_passes_through():
    residuals = np.array([0, 0, 0, 0, 0.5, -1, 3, -7])
    heights, average = passes.densities(residuals, 2.0, 3, np.zeros(8), 1.0)
    plain = biweight(residuals, 2)
    assert average == pytest.approx(plain[3:].mean())
    assert heights == pytest.approx([*[(plain[0] + 3 * average) / 4] * 4, *plain[4:]])


@pytest.mark.parametrize("half_life", [math.inf, 250])
def test_a_coreset_keeps_real_rows_the_optimum_and_the_totals(half_life, rng):
    rows, coreset = batch_of(rng, 600), Coreset(0.3, half_life, 200)
    for end in (200, 400, 600):
        fresh = rows[end - 200 : end]
        # The linear term is stored about its centres, and fades with the kept rows.
        centres, term = coreset.tilt if coreset.n else np.zeros((2, 3))
        fade = 0.5 ** (200 / half_life)
        old, new = parts_of(coreset.kept(3) * [1, fade, 1, 1]), parts_of(fresh, half_life)
        both = (np.concatenate(pair) for pair in zip(old, new, strict=True))
        expected = primal_fit(*both, 0.3, fade * (term + term[0] * centres))
        coreset = coreset.after(fresh, BREAKS)
        kept, (centres, term) = coreset.kept(3), coreset.tilt
        solver = coreset.solver(rows[:0], BREAKS)
        solver.solve()
        assert solver.coefficients() == pytest.approx(expected, rel=1e-4)
        Z, y, w = parts_of(rows[:end], half_life)
        assert coreset.totals == pytest.approx(w @ Z)
        places = [y.tolist().index(target) for target in kept[:, 0]]
        assert (kept[:, 2:] == rows[places, 2:]).all()
        assert kept[:, 1] == pytest.approx(w[places] * coreset.repeats)
        assert coreset.repeats.min() == 1
        assert len(kept) == pytest.approx(0.35 * 200, abs=5)
        on_fit = kept[coreset.basis]
        assert on_fit[:, 0] == pytest.approx(parts_of(on_fit)[0] @ expected, rel=1e-4)


@pytest.mark.parametrize("group", [1, 4])
def test_the_scores_are_the_gradients_of_the_check_loss_summed_in_groups(group, rng):
    rows = batch_of(rng, 50)
    solver = Coreset(0.3, math.inf, None).solver(rows, BREAKS)
    solver.solve()
    scores, signs = grouped_scores(solver, solver.diagnose(), group, 8.0)
    Z, y, w = parts_of(rows)
    residuals = y - Z @ primal_fit(Z, y, w, 0.3)
    on = np.abs(residuals) < 1e-7
    psi = np.where(on, 0, 0.3 - (residuals < 0))
    # The rows on the fit take the subgradients that make the total zero.
    psi[on] = -np.linalg.solve(Z[on].T * w[on], (w * psi) @ Z)
    centres, inverses = solver.programme.table[:2]
    gradients, starts = (Z - centres) * inverses * (w * psi / 8)[:, None], range(0, 50, group)
    assert signs == pytest.approx(np.add.reduceat(psi, starts), abs=1e-3)
    assert scores == pytest.approx(np.add.reduceat(gradients, starts), abs=1e-3)


@pytest.mark.parametrize("half_life", [math.inf, 2000])
def test_old_scores_follow_a_change_of_coordinates_weights_and_age(half_life, rng):
    first, second = batch_of(rng, 200), batch_of(rng, 100) * [1, 5, 2, 1]
    coreset, raw = Coreset(0.5, half_life, None), np.zeros((3, 3))
    for rows in (first, second):
        solver = coreset.solver(rows, BREAKS)
        solver.solve()
        shares = solver.diagnose()[1, -len(rows) :]
        sums = (parts_of(rows)[0] * shares[:, None]).reshape(-1, 4, 3).sum(axis=1)
        raw = raw * 0.25 ** (len(rows) / half_life) + sums.T @ sums
        coreset = coreset.after(rows, BREAKS)
    centres, inverses = coreset.frame
    to_z = (np.eye(3) - np.outer([1, 0, 0], centres)) * inverses / coreset.weight_unit
    assert coreset.scores.sums[0] == pytest.approx(to_z.T @ raw @ to_z)


def test_a_thinned_fit_counts_each_kept_row_for_those_that_it_stands_for(rng):
    coreset, fresh = Coreset(0.5, math.inf, 200).after(batch_of(rng, 200), BREAKS), batch_of(rng, 9)
    Z, _, w = parts_of(np.r_[coreset.kept(3), fresh])
    repeats = np.r_[coreset.repeats, np.ones(9)]
    found = CoresetErrors(coreset, fresh, BREAKS, None)
    assert found.effective_n == pytest.approx(w.sum() ** 2 / (w**2 / repeats).sum())
    _, most, influences = found.sandwich.error_bars(np.eye(3))
    z = np.c_[Z[:, 0], (Z[:, 1:] - found.centres) * found.inverses]
    terms = (influences @ z.T * w / repeats) ** 2
    satterthwaite = (terms @ repeats) ** 2 / (terms**2 @ repeats)
    assert found.error_bars(fresh, np.eye(3))[1] == pytest.approx(np.minimum(satterthwaite, most))


@pytest.mark.parametrize("method", ["coreset", "paper"])
def test_error_bars_need_eight_effective_rows_more_than_coefficients(method, rng):
    model = QuantileRegressor(method=method)
    for n, y in enumerate(rng.normal(size=12)):
        # A slightly uneven weight keeps the effective number of rows just below a whole number.
        model.learn_one({"a": n % 2}, y, 1 if n else 1.1)
        assert math.isfinite(model.summary()["a"].standard_error) == (model.n > 2 + 8)


@pytest.mark.parametrize("method", ["coreset", "paper"])
@pytest.mark.parametrize("factor", [1e-200, 1e90])
def test_the_unit_of_the_weights_changes_no_estimate_and_no_error(method, factor, rng):
    rows, figures = batch_of(rng, 450), []
    for scale in (1, factor):
        size = {"batch_size": 100} if method == "paper" else {"max_rows": 200}
        model = QuantileRegressor(0.4, method=method, **size)
        model.learn_many(rows[:, 2:], rows[:, 0], rows[:, 1] * scale)
        figures.append([(row.estimate, row.standard_error) for row in model.summary().values()])
    np.testing.assert_allclose(*figures, rtol=1e-4)


@pytest.mark.parametrize("half_life", [math.inf, 300])
def test_the_papers_sums_are_those_of_all_rows_as_the_features_move(half_life, rng):
    rows, fit = batch_of(rng, 400), QuantileFit(0.5, half_life)
    rows[200:, 3] *= 30
    rows[:, 0] = rng.normal(size=400)
    for batch in np.split(rows, 4):
        fit.learn(batch, whole=False)
    Z, _, w = parts_of(rows, half_life)
    z, w = np.c_[Z[:, 0], (Z[:, 1:] - fit.design.centres) / fit.design.scales], w / fit.weight_unit
    assert fit.design.gram == pytest.approx(z.T * w @ z)
    assert fit.square_gram == pytest.approx(z.T * w**2 @ z)
    assert fit.effective_n == pytest.approx(w.sum() ** 2 / (w @ w))


def test_the_papers_scores_are_the_signs_of_the_residuals(rng):
    rows, fit = batch_of(rng, 80), QuantileFit(0.3, math.inf)
    fit.learn(rows, whole=True)
    Z, y, w = parts_of(rows)
    psi = (0.3 - (y - Z @ primal_fit(Z, y, w, 0.3) < 1e-7)) * w / fit.weight_unit
    z = np.c_[Z[:, 0], (Z[:, 1:] - fit.design.centres) / fit.design.scales]
    assert fit.scores.sums[0] == pytest.approx(z.T * psi**2 @ z)


def test_the_papers_method_restarts_when_the_contradicting_rows_are_half_of_all(rng):
    rows, fit = batch_of(rng, 600), QuantileFit(0.5, math.inf)
    rows[:, 1] = 1
    rows = np.repeat(rows, 2, axis=0)
    rows[600:, 0] += 1e4
    votes = []
    for batch in np.split(rows, 4):
        fit.learn(batch, whole=True)
        votes.append((fit.n, fit.n_contradicting, fit.n_dropped))
    assert votes == [(300, 0, 0), (600, 0, 0), (900, 300, 0), (300, 0, 900)]
    assert fit.coefficients() == pytest.approx(primal_fit(*parts_of(rows[900::2]), 0.5))


def test_the_papers_prediction_lags_by_a_64th_of_the_rows_at_most(rng):
    model, rows = QuantileRegressor(0.5, 256, method="paper"), batch_of(rng, 270)
    model.learn_many(rows[:256, 2:], rows[:256, 0], rows[:256, 1])
    past = pickle.dumps(model._fit)
    for count, (y, w, *x) in enumerate(rows[256:], 1):
        model.learn_one(dict(enumerate(x)), y, w)
        fit = pickle.loads(past)
        if taken := count - count % (256 // 64):
            fit.learn(rows[256 : 256 + taken], whole=False)
        assert line_of(model) == pytest.approx(fit.coefficients())


def test_a_feature_that_the_lagging_fit_has_not_met_has_no_error_bar(rng):
    model, rows = QuantileRegressor(0.5, 256, method="paper"), batch_of(rng, 256)
    model.learn_many(rows[:, 2:], rows[:, 0])
    before = model.summary()[0].standard_error
    model.learn_one({0: 10, 1: -1, 2: 1}, 20)
    assert (model.weights[2], model.summary()[2].standard_error) == (0, math.inf)
    assert model.summary()[0].standard_error == pytest.approx(before)


@pytest.mark.parametrize("half_life", [None, 40])
def test_a_young_fit_is_exact_at_every_row_as_features_appear_and_leap(half_life, rng):
    rows, model = batch_of(rng, 60), QuantileRegressor(0.6, half_life=half_life)
    rows[:20, 3], rows[45, 2] = 0, 1e3
    for n, (y, w, a, b) in enumerate(rows, 1):
        model.learn_one({"a": a, "b": b} if b else {"a": a}, y, w)
        found = line_of(model)
        if n > 6:
            Z, targets, weights = parts_of(rows[:n], half_life or math.inf)
            expected = primal_fit(Z[:, : len(found)], targets, weights, 0.6)
            assert found == pytest.approx(expected, rel=1e-5)


def solved(rows, tau, half_life=math.inf):
    solver = Coreset(tau, half_life, None).solver(rows, BREAKS)
    solver.programme.measure()
    solver.solve()
    return solver


def test_a_long_programme_ends_at_a_fit_whose_duals_prove_it_optimal(rng):
    """Only the rows near the fit are active here, and the second half pulls it far away."""
    rows = batch_of(rng, 4000)
    rows[2000:, 0] += 3 * rows[2000:, 2]
    solver = solved(rows[:2000], 0.8, 1500)
    assert solver.advance(rows) == 4000
    Z, y, w = parts_of(rows, 1500)
    residuals, on = y - Z @ solver.coefficients(), solver.basis_rows()
    assert residuals[on] == pytest.approx(0, abs=1e-8)
    psi = 0.8 - (residuals < 0)
    psi[on] = 0
    duals = -np.linalg.solve(Z[on].T * w[on], (w * psi) @ Z)
    assert ((duals > -0.2 - 1e-3) & (duals < 0.8 + 1e-3)).all()


@pytest.mark.parametrize("tau", [0.2, 0.5])
@pytest.mark.parametrize("tolerance", [0.02, 0.1, 0.3, 1e9])
def test_rows_are_deferred_until_their_gradient_matters_or_one_has_high_leverage(
    tau, tolerance, rng
):
    rows = batch_of(rng, 500)
    rows[450:460, 1:] = [1, 10 + 3 * 4, -1]
    rows[460:, 1:] = [2, 10 + 3 * 6, -1]
    solver, (Z, y, w) = solved(rows[:300], tau), parts_of(rows)
    w = w / w[:300].sum()
    inverse = np.linalg.inv(Z[:300].T * w[:300] @ Z[:300])
    pulls = np.cumsum((Z.T * w * (tau - (y < Z @ solver.coefficients()))).T[300:], axis=0)
    moves = 300 * (pulls @ inverse * pulls).sum(axis=1) / (3 * tau * (1 - tau))
    leverages = 300 * (w * (Z @ inverse * Z).sum(axis=1))[300:] / 3
    first = 300 + np.flatnonzero((moves > tolerance) | (leverages > 8))[0]
    assert solver.defer(rows[: first - 1], 300, tolerance) == first - 1
    assert solver.defer(rows, 300, tolerance) == first


@pytest.mark.parametrize(("column", "value"), [(1, 1e12), (2, 1e9), (3, 1.001)])
def test_a_solver_stops_at_a_row_that_needs_new_coordinates(column, value, rng):
    rows = batch_of(rng, 40)
    rows[:, 3] = 1
    rows[33, column] = value
    assert solved(rows[:30], 0.5).advance(rows) == 33


def test_over_its_random_start_thinning_keeps_each_row_with_its_stated_chance(rng):
    solver, counts, stated = solved(batch_of(rng, 150), 0.4), np.zeros(150), np.zeros(150)
    for offset in np.arange(0.5, 200) / 200:
        _, places, chances, _ = thin(solver, solver.diagnose(), 50, offset)
        counts[places] += 1
        stated[places] = chances
    assert stated.min() > 0
    assert counts / 200 == pytest.approx(stated, abs=1.01 / 200)
    assert stated[solver.basis_rows()] == pytest.approx(1)


def test_a_wide_fit_is_exact_at_round_counts_and_never_far_behind(rng):
    X = rng.normal(size=(256, 20))
    Z, y = np.c_[np.ones(256), X], X.sum(axis=1) + rng.normal(size=256)
    model = QuantileRegressor(0.5)
    for start, end in [(0, 128), (128, 135), (135, 192), (192, 255), (255, 256)]:
        model.learn_many(X[start:end], y[start:end])
        exact = primal_fit(Z[:end], y[:end], np.ones(end), 0.5)
        losses = [np.abs(y[:end] - Z[:end] @ fit).sum() for fit in (line_of(model), exact)]
        assert losses[0] == pytest.approx(losses[1], rel=0.02 if end % 64 else 1e-6)
