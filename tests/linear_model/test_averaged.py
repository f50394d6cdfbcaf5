import pickle

import numpy as np
import pytest
from river import checks, datasets, preprocessing
from scipy import special

from river_laser import bandwidth, covariance
from river_laser.linear_model import AveragedLinearRegression, AveragedLogisticRegression
from river_laser.linear_model._sgd.iterates import scaling_quantile, scaling_tail
from tests.simulation import coverage, designs

MODELS = [AveragedLinearRegression, AveragedLogisticRegression]


RATES = dict(zip(MODELS, (0.05, 0.25), strict=True))


def iterates(build, X, y):
    """Plain SGD after a burn-in of 100, with steps too small to be cut short."""
    link = special.expit if build is AveragedLogisticRegression else float
    w, path = np.zeros(X.shape[1] + 1), []
    for i, (z, target) in enumerate(zip(np.c_[np.ones(len(X)), X], y, strict=True), 1):
        w = w - RATES[build] * i**-0.6 * (link(z @ w) - target) * z
        path.append(w)
    return np.array(path[100:])


@pytest.mark.parametrize("build", MODELS)
def test_estimates_and_intervals_follow_their_definitions(build, rng):
    X, y = designs.logistic(rng, 12_500)
    path = iterates(build, X, y)
    scaling, laser = (
        build(RATES[build], 0.6, 100, m, 1000, False) for m in ("random_scaling", "laser")
    )
    for model in (scaling, laser):
        model.learn_many(X, y)
        np.testing.assert_allclose([model.intercept, *model.weights.values()], path.mean(axis=0))
    n, sums = len(path), np.cumsum(path[:, 2] - path[:, 2].mean())
    reach = 6.747 * np.sqrt(sums @ sums / n**3)
    assert scaling.interval(1).width == pytest.approx(2 * reach, rel=1e-4)
    matrix = covariance.LongRunCovariance(bandwidth=bandwidth.Blocks(0.6))
    matrix.update_many(path)
    assert 1 <= laser.summary()[1].standard_error / np.sqrt(matrix[2, 2] / n) < 1.6


def newton_steps(X, y, weights, logistic):
    """Yields the iterate, its path for inference, and the curvature counted in rows."""
    w, total, mean, scatter = np.zeros(X.shape[1] + 1), 0, 0, np.zeros((X.shape[1],) * 2)
    counted, due = 0, 0

    def direction_of(x):
        gap, spread = x - centre, scatter.diagonal()
        late = np.divide(gap, spread, out=np.zeros(len(x)), where=(scales == 0) & (spread > 0))
        slopes = inverse @ gap * frozen / total + late
        return np.r_[1 / total - centre @ slopes, slopes]

    for n, (x, target, weight) in enumerate(zip(X, y, weights, strict=True), 1):
        z = np.r_[1, x]
        fitted = special.expit(z @ w) if logistic else z @ w
        bend = max(fitted * (1 - fitted), 1e-4) if logistic else 1
        direction, counted = direction_of(x) if n > 1 else 0 * z, counted + bend
        added = weight * bend / max(weight * bend * (direction @ z), 1)
        scatter = scatter + total * added / (total + added) * np.outer(x - mean, x - mean)
        total, mean = total + added, mean + (x - mean) * added / (total + added)
        if n >= due:
            due, frozen, centre, sds = n + 1 + n // 8, total, mean, scatter.diagonal() ** 0.5
            scales = np.divide(1, sds, out=np.zeros(len(x)), where=sds > 0)
            correlation = scatter * np.outer(scales, scales)
            np.fill_diagonal(correlation, 1 + 4 / n)
            inverse = np.linalg.inv(correlation) * np.outer(scales, scales)
        direction = direction if n > 1 else direction_of(x)
        gain = 3 + 0.5 * (counted / 100 if logistic else counted) ** 0.4
        step = min(weight * gain, (4 if logistic else 1) / (direction @ z)) * (target - fitted)
        w = w + step * direction
        yield w, w + (n / gain - 1) * step * direction, counted


@pytest.mark.parametrize("build", MODELS)
def test_preconditioned_steps_are_those_of_their_twin(build, rng):
    """The features are unscaled and related, and one is absent until after the burn-in."""
    X = rng.normal(size=(700, 3)) @ [[50, 1, 0], [0, 1, 0], [0, 0, 1]] + [900, 0, 0]
    X[:150, 2], weights, logistic = 0, rng.uniform(0.2, 3, 700), build is MODELS[1]
    y = X[:, 1] + X[:, 2] + rng.logistic(size=700)
    y, model = y > 0 if logistic else y, build(0.5, 0.6, 100, batch_size=300)
    iterates, path, counted = map(
        np.array, zip(*newton_steps(X, y, weights, logistic), strict=True)
    )
    needed = 1 + np.argmax(counted * (1 - 100 / np.arange(1, 701)) >= 30 + 10 * 4)
    for rows in np.split(np.arange(700), [needed - 1, needed]):
        model.learn_many(X[rows], y[rows], weights[rows])
        assert ("not converged" in str(model.caveat)) == (model.n < needed)
    expected = [*iterates[100:, :3].mean(axis=0), iterates[150:, 3].mean()]
    assert [model.intercept, *model.weights.values()] == pytest.approx(expected)
    sums = np.cumsum(path[100:, 2] - path[100:, 2].mean())
    row, scale = model.summary()[1], np.sqrt(sums @ sums / 600**3)
    assert row.interval.lower == pytest.approx(expected[2] - 6.747 * scale, abs=scale / 1000)
    assert row.standard_error == pytest.approx(6**0.5 * scale)
    assert scaling_quantile(1 - row.p_value) == pytest.approx(abs(expected[2]) / scale, rel=1e-3)


@pytest.mark.parametrize(("level", "point"), [(0.8, 3.875), (0.9, 5.323), (0.98, 8.613)])
def test_random_scaling_has_its_published_critical_values(level, point):
    assert scaling_quantile(level) == pytest.approx(point, abs=1e-3)
    assert scaling_tail(0) == pytest.approx(1)


def test_the_default_interval_covers(rng):
    covered = [coverage.sgd("logistic", "random_scaling", 30_000, rng)[0] for _ in range(100)]
    assert np.mean(covered) >= 0.87


@pytest.mark.parametrize("build", MODELS)
def test_rivers_checks(build):
    checks.check_estimator(build())
    pipeline = preprocessing.StandardScaler() | build(burn_in=10, method="laser")
    for check in checks.yield_checks(pipeline):
        # The scaler itself hands on other values in a batch than row by row.
        if check.__name__ != "check_learn_many_matches_learn_one":
            check(pipeline.clone())


@pytest.mark.parametrize("scale", [1e3, 1e200])
def test_divergence_is_refused_and_suggests_scaling(scale, rng):
    model, X = AveragedLinearRegression(precondition=scale > 1e9), rng.normal(size=(3000, 2))
    model.learn_many(X, X[:, 0])
    before = pickle.dumps(model)
    with pytest.raises(ValueError, match=r"diverge on this row.*StandardScaler"):
        model.learn_one({0: scale, "new": 1}, 1)
    with pytest.raises(ValueError, match="diverge on row 3000 of X"):
        model.learn_many(np.r_[X, [[scale, 0]]], np.zeros(3001))
    assert pickle.dumps(model) == before


def test_an_unscaled_stream_is_refused_in_the_end():
    model = AveragedLinearRegression(precondition=False)
    with pytest.raises(ValueError, match="Scale them"):
        for x, y in [*datasets.TrumpApproval()] * 2:
            model.learn_one(x, y)


def test_many_features_do_not_blow_up_the_early_steps(rng):
    model, X = AveragedLinearRegression(), rng.normal(size=(20_000, 100))
    model.learn_many(X, X.sum(axis=1) + rng.normal(size=len(X)))
    np.testing.assert_allclose(list(model.weights.values()), 1, atol=0.06)


def test_what_cannot_be_known_is_reported(rng):
    model, a = AveragedLinearRegression(), rng.normal(size=5000)
    X, y = np.c_[a, a], a + rng.normal(size=5000)
    model.learn_many(X[:505], y[:505])
    assert not model.summary()["intercept"].identified
    model.learn_many(X[505:], y[505:])
    assert [row.identified for row in model.summary().values()] == [True, False, False]
    assert 1 in model.predict_interval_one({0: 1, 1: 1}, level=0.999)


def test_labels_must_be_binary():
    with pytest.raises(ValueError, match="boolean, 0 or 1, got 2"):
        AveragedLogisticRegression().learn_one({0: 1}, 2)
    with pytest.raises(ValueError, match=r"y\[1\].*-1"):
        AveragedLogisticRegression().learn_many(np.ones((2, 1)), [1, -1])


@pytest.mark.parametrize("method", ["random_scaling", "laser"])
@pytest.mark.parametrize("design", ["correlated", "rare"])
def test_hard_designs_converge_or_say_that_they_have_not(design, method, rng):
    found = np.array([coverage.hard_sgd(design, method, True, rng) for _ in range(40)])
    identified, covered, error = found.mean(axis=0)
    assert identified == 1 and covered >= 0.85 and error < 0.1
    assert not coverage.hard_sgd(design, method, False, rng)[0]


def test_preconditioned_steps_find_least_squares_at_any_scale():
    rows = [*datasets.TrumpApproval()] * 20
    X, y = np.array([list(x.values()) for x, _ in rows]), np.array([y for _, y in rows])
    order = np.random.default_rng(0).permutation(len(y))
    model = AveragedLinearRegression()
    model.learn_many(X[order], y[order])
    exact = np.linalg.lstsq(np.c_[np.ones(len(X)), X - X.mean(axis=0)], y)[0][1:]
    np.testing.assert_allclose(list(model.weights.values()), exact, atol=0.003)


def test_separable_classes_identify_nothing(rng):
    model, X = AveragedLogisticRegression(), rng.normal(size=(20_000, 2))
    model.learn_many(X, X[:, 0] > 0)
    assert not model.summary()[0].identified
    assert np.mean(model.predict_many(X) == (X[:, 0] > 0)) > 0.99
