"""The regressions' kernels, steps and sandwiches, written out in the raw features.

The noise alternates in sign. The long-run variance of some coefficient's scores then stays at its
floor, 0.8 of that of independent rows, where the standard error has a closed form.
"""

import numpy as np
import pytest
from scipy import stats

from river_laser.linear_model import LeastSquaresRegressor, QuantileRegressor
from river_laser.linear_model._quantile.check_loss import anchored_fit, exact_fit
from tests.simulation.processes import ar1


def alternating(rng, n):
    X = np.c_[5 + 2 * ar1(rng, n, 0.6), ar1(rng, n, 0.6)]
    y = 3 + X @ [1, -2] + np.abs(rng.normal(size=n)) * (-1) ** np.arange(n)
    return X, np.c_[np.ones(n), X], y, rng.uniform(0.8, 1.25, n)


def bofinger_share(tau, n):
    z = stats.norm.ppf(tau)
    return min(3 * (4.5 * stats.norm.pdf(z) ** 4 / (2 * z**2 + 1) ** 2 / n) ** 0.2, 0.6)


def biweight(residuals, bandwidth):
    return 15 / 16 * np.maximum(1 - (residuals / bandwidth) ** 2, 0) ** 2 / bandwidth


def leverages_of(Z, w, gram):
    return w * np.sum(Z @ np.linalg.inv(gram) * Z, axis=1)


def floor_errors(tau, curvature, square_gram):
    inverse = np.linalg.inv(curvature)
    return np.sqrt(0.8 * tau * (1 - tau) * (inverse @ square_gram @ inverse).diagonal())


def figures_of(model):
    return np.transpose([(row.estimate, row.standard_error) for row in model.summary().values()])


@pytest.mark.parametrize(("n", "tau"), [(300, 0.5), (1024, 0.45)])
def test_the_default_error_is_powells_sandwich(n, tau, rng):
    """Rows on the fit, and those of high leverage, lean towards the mean density."""
    X, Z, y, w = alternating(rng, n)
    model = QuantileRegressor(tau)
    model.learn_many(X, y, w)
    fit, errors = figures_of(model)
    sizes, share = np.abs(y - Z @ fit), bofinger_share(tau, w.sum() ** 2 / (w @ w))
    off = sizes > 1e-9
    heights = biweight(sizes, np.quantile(sizes[off], share, weights=w[off], method="inverted_cdf"))
    leaning = np.where(off, np.minimum(4 * leverages_of(Z, w, Z.T * w @ Z) / share, 1), 1)
    heights += leaning * (np.average(heights, weights=w * off) - heights)
    expected = floor_errors(tau, Z.T * (w * heights) @ Z, Z.T * w**2 @ Z)
    assert min(errors / expected) == pytest.approx(1)


def batch_densities(residuals, leverages, on_fit, share):
    """Each row's density at the fit, their mean and the bandwidth, without the rows on the fit."""
    count, sizes = max(round(len(residuals) * share), 8), np.abs(residuals)
    bandwidth, order = np.sort(sizes)[count + on_fit], np.argsort(sizes)
    heights, touching = biweight(sizes, bandwidth), order[: np.sum(sizes <= 1e-7 * bandwidth)]
    on_fit = min(on_fit, len(touching))
    mean = (heights.sum() - on_fit * heights.max()) / (len(sizes) - on_fit)
    heights[touching] -= (heights.max() - mean) * on_fit / max(len(touching), 1)
    heights += np.minimum(leverages * 4 * len(sizes) / count, 1) * (mean - heights)
    return heights, mean, bandwidth


def papers_fits(Z, y, weights, tau, size, half_life):
    """Yields the fit and its errors after each batch, and whether the step was an exact one."""
    fit, (gram, square_gram, curvature) = np.zeros(3), np.zeros((3, 3, 3))
    fade = 0.5 ** (size / half_life)
    for start in range(0, len(y), size):
        z, w = Z[start : start + size], weights[start : start + size]
        w = w * 0.5 ** (np.arange(size)[::-1] / half_life)
        gram, square_gram = fade * gram + z.T * w @ z, fade**2 * square_gram + z.T * w**2 @ z
        residuals, leverages = y[start : start + size] - z @ fit, leverages_of(z, w, gram)
        n, part, past = gram[0, 0] ** 2 / square_gram[0, 0], w.sum() / gram[0, 0], fade * curvature
        exact = part > 0.23 or leverages.sum() > 3 * part + 0.25
        if start:
            heights, mean, bandwidth = batch_densities(
                residuals, leverages, 0, bofinger_share(tau, n)
            )
            u = np.clip(residuals / (tau * (1 - tau) / mean * (3 / n) ** 0.5), -1, 1)
            smooth = 0.5 + 15 / 16 * (u - 2 * u**3 / 3 + u**5 / 5)
            curvature = past + z.T * (w * heights) @ z
            step = np.linalg.solve(curvature, w * (smooth + tau - 1 + u * biweight(u, 1)) @ z)
            exact = exact or np.abs(z @ step).max() > bandwidth
        if exact:
            step = (
                anchored_fit(z, residuals, w, tau, past)
                if start
                else exact_fit(z, residuals, w, tau)
            )
            on_fit, share = round(leverages.sum() + 0.01), bofinger_share(tau, n)
            heights = batch_densities(residuals - z @ step, leverages, on_fit, share)[0]
            curvature = past + z.T * (w * heights) @ z
        fit = fit + step
        yield fit, floor_errors(tau, curvature, square_gram), exact


@pytest.mark.parametrize("half_life", [700, 1e9])
def test_the_papers_method_takes_newton_steps_on_the_smoothed_score(half_life, rng):
    """A batch that outweighs the past, or has rows far out, gets an exact step."""
    X, Z, y, w = alternating(rng, 1500)
    X[1000, 1] = Z[1000, 2] = 30
    y[1000] = 3 + X[1000] @ [1, -2]
    model, kinds = QuantileRegressor(0.45, 150, half_life, "paper"), []
    for k, (fit, errors, exact) in enumerate(papers_fits(Z, y, w, 0.45, 150, half_life)):
        model.learn_many(*(column[150 * k : 150 * (k + 1)] for column in (X, y, w)))
        found, kinds = figures_of(model), [*kinds, exact]
        assert found[0] == pytest.approx(fit)
        assert min(found[1] / errors) == pytest.approx(1)
    assert kinds[:4] == [True] * 4 and kinds[6] and not kinds[-1]


def test_the_least_error_of_least_squares_is_a_share_of_the_classical_one(rng):
    """Each block's residuals are those of the fit after it, raised by their leverage."""
    X, Z, y, w = alternating(rng, 300)
    model, block = LeastSquaresRegressor(half_life=50), 100
    model.learn_many(X, y, w)
    w, squares = w * 0.5 ** (np.arange(300)[::-1] / 50), 0
    for end in range(block, 301, block):
        gram = Z[:end].T * w[:end] @ Z[:end]
        residuals = y - Z @ np.linalg.solve(gram, (w * y)[:end] @ Z[:end])
        squares += (w * residuals**2 / (1 - leverages_of(Z, w, gram)))[end - block : end].sum()
    expected = floor_errors(0.5, gram, Z.T * w**2 @ Z) * np.sqrt(2 * squares / w.sum())
    assert min(figures_of(model)[1] / expected) == pytest.approx(1)


def test_a_feature_of_few_episodes_has_at_least_the_error_of_an_autoregression(rng):
    x = 1.0 * (np.arange(600) // 100 % 2)
    y, Z = x + rng.normal(size=600) * 0.01**x, np.c_[np.ones(600), x]
    y[x == 0], model = np.resize([1, -1], 300), LeastSquaresRegressor()
    model.learn_many(x[:, None], y)
    residuals = y - Z @ np.linalg.lstsq(Z, y)[0]
    variance = np.mean(residuals**2) / (1 - 1 / 300)
    assert model.summary()[0].standard_error == pytest.approx(np.sqrt(variance / 150))


def test_a_slow_rise_in_the_residuals_gets_the_error_of_long_blocks(rng):
    n = 4500
    y, model = rng.normal(size=n) + np.arange(n) / 10_000, LeastSquaresRegressor()
    model.learn_many(np.zeros((n, 0)), y)
    ends = np.minimum(np.arange(n) // 2048 * 2048 + 2048, n)
    scores = (y - np.cumsum(y)[ends - 1] / ends) / np.sqrt(1 - 1 / ends)
    lengths = np.array([2, 4, 8]) << (n // 128).bit_length()
    blocks = [m * scores[: n // m * m].reshape(-1, m).mean(axis=1).var(ddof=1) for m in lengths]
    assert model.summary()["intercept"].standard_error == pytest.approx((max(blocks) / n) ** 0.5)


@pytest.mark.parametrize("half_life", [None, 400])
@pytest.mark.parametrize("build", [LeastSquaresRegressor, QuantileRegressor])
def test_a_missing_feature_is_its_weighted_and_faded_mean(build, half_life, rng):
    X, _, y, w = alternating(rng, 4500)
    model, w = build(half_life=half_life), 3 * w
    model.learn_many(X, y, w)
    mean = np.average(X[:, 0], weights=w * 0.5 ** (np.arange(4500)[::-1] / (half_life or np.inf)))
    assert model.predict_one({0: None, 1: 0}) == pytest.approx(model.predict_one({0: mean, 1: 0}))
