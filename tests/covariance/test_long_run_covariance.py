import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from river_laser import bandwidth, covariance, stats
from tests import reference
from tests.simulation.feeding import fed
from tests.simulation.processes import ar1

POWER = bandwidth.Power(1.5, 0.4, 2, 0.4)


def rows(rng, n):
    a, b = ar1(rng, n + 1, 0.6), ar1(rng, n, 0.3)
    return np.c_[a[1:], a[:-1] + b, rng.normal(size=n)] + [3, -50, 0]


def window(n, q=1, phi=1):
    spans = reference.power_spans(n, 1.5, 0.4, phi)
    return reference.window(spans, reference.power_taper(n, 2, 0.4), q)


@pytest.mark.parametrize("phi", [1, 1.5, 2, 3])
@pytest.mark.parametrize("q", [1, 2, 4])
def test_entries_equal_the_double_sum(q, phi, rng):
    X, cov = rows(rng, 900), covariance.LongRunCovariance(q, phi, POWER)
    for n in (2, 3, 30, 256, 257, 600, 900):
        cov.update_many(X[cov.n : n])
        expected = reference.double_sum(X[:n], window(n, q, phi))
        np.testing.assert_allclose(cov.raw, expected, rtol=1e-9, atol=1e-11)


@pytest.mark.parametrize("phi", [1, 1.2, 2, 2.5])
@pytest.mark.parametrize("rule", [None, bandwidth.Auto("paper"), bandwidth.Blocks()], ids=str)
def test_the_window_is_that_of_the_weighted_sum(phi, rule, rng):
    X, weights = rows(rng, 20_000), np.array([1, -2, 0.5])
    cov = fed(covariance.LongRunCovariance(1, phi, rule, weights=dict(enumerate(weights))), X)
    scalar = fed(stats.LongRunVar(1, phi, rule), X @ weights)
    assert weights @ cov.raw @ weights == pytest.approx(scalar.raw, rel=1e-9)


def test_known_means(rng):
    X = rows(rng, 400)
    cov = fed(covariance.LongRunCovariance(bandwidth=POWER, mean={0: 3, 1: -49}), X)
    expected = reference.double_sum(X, window(400), [3, -49, X[:, 2].mean()])
    np.testing.assert_allclose(cov.raw, expected, rtol=1e-9)


def test_features_that_come_and_go_use_the_rows_they_share(rng):
    X, present = rows(rng, 1000), np.ones((1000, 3), dtype=bool)
    present[:600, 2] = present[300:400:2, 1] = False
    cov = covariance.LongRunCovariance(bandwidth=POWER)
    for row, mask in zip(X, present, strict=True):
        cov.update({j: row[j] for j in np.flatnonzero(mask)})
    centred = (X - X.mean(axis=0, where=present)) * present
    expected = centred.T @ window(1000) @ centred / (1.0 * present.T @ present)
    np.testing.assert_allclose(cov.raw, expected, rtol=1e-9)


def test_opposite_features_and_units_do_not_hide_the_dependence(rng):
    slow = ar1(rng, 200_000, 0.9)
    X = np.c_[slow, -slow, 1e9 * rng.normal(size=len(slow))]
    cov, turned = (fed(covariance.LongRunCovariance(), table) for table in (X, X[:, ::-1]))
    assert cov[0, 1] == pytest.approx(-19, rel=0.2)
    np.testing.assert_allclose(cov.to_numpy(), turned.to_numpy([2, 1, 0]), rtol=1e-6)
    assert cov.matrix[0, 1] == cov[1, 0]


@given(n=st.integers(2, 60), d=st.integers(1, 8), seed=st.integers(0, 99))
def test_the_matrix_is_positive_definite(n, d, seed):
    X = np.diff(np.random.default_rng(seed).normal(size=(n + 1, d)), axis=0)
    matrix = fed(covariance.LongRunCovariance(q=3), X).to_numpy()
    np.testing.assert_allclose(matrix, matrix.T)
    assert np.linalg.eigvalsh(matrix)[0] > 0


def test_ess_is_the_ratio_of_determinants_whatever_is_redundant(rng):
    X = rows(rng, 3000)
    cov = fed(covariance.LongRunCovariance(bandwidth=POWER), X)
    ratio = np.linalg.det(np.cov(X.T, ddof=0)) / np.linalg.det(cov.raw)
    assert cov.ess == pytest.approx(3000 * ratio ** (1 / 3))
    redundant = np.c_[X * [1e-250, 1, 1e200], X[:, 1], 1 - X.sum(axis=1), np.full(3000, 0.1)]
    wide = fed(covariance.LongRunCovariance(bandwidth=POWER), redundant)
    assert wide.ess == pytest.approx(cov.ess)
    assert wide[5, 5] == wide[1, 5] == 0


def test_a_ramp_needs_constant_space(rng):
    cov = fed(covariance.LongRunCovariance(phi=2), rows(rng, 256 * 1000))
    assert len(pickle.dumps(cov)) < 4000


def test_the_pair_statistics_read_the_same_matrix(rng):
    X = rows(rng, 700)
    expected = reference.double_sum(X, window(700))
    cov, corr = stats.LongRunCov(bandwidth=POWER), stats.LongRunCorr(bandwidth=POWER)
    assert cov.get() == corr.get() == 0
    for statistic in (cov, corr):
        statistic.update_many(X[:, 0], X[:, 1])
    assert cov.get() == pytest.approx(expected[0, 1], rel=1e-9)
    assert corr.get() == pytest.approx(expected[0, 1] / (expected[0, 0] * expected[1, 1]) ** 0.5)
    with pytest.raises(ValueError, match="Y has 2 values, expected 3"):
        cov.update_many([1, 2, 3], [1, 2])


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frames(library, rng):
    X = rows(rng, 300)
    frame = pytest.importorskip(library).DataFrame(dict(zip("abc", X.T, strict=True)))
    cov = fed(covariance.LongRunCovariance(), frame)
    assert cov["a", "b"] == fed(covariance.LongRunCovariance(), X)[0, 1]
    assert str(cov).split()[:3] == cov.features == ["a", "b", "c"]
    with pytest.raises(KeyError, match="z"):
        cov["a", "z"]


@pytest.mark.parametrize("n", [40, 400])
def test_an_indefinite_estimate_gets_jentsch_and_politis_floor(n, rng):
    """The first variance is negative before it is raised, and the others nearly repeat."""
    x = ar1(rng, n, 0.5)
    X = np.c_[np.resize([1.0, -1], n), x, 3 * x + 1e-3 * rng.normal(size=n), np.ones(n)]
    cov = fed(covariance.LongRunCovariance(bandwidth=bandwidth.Power(1, 0, 50, 0)), X)
    raw = cov.raw[:3, :3].copy()
    raw[0, 0] = 1 / n
    sds = raw.diagonal() ** 0.5
    values, vectors = np.linalg.eigh(raw / np.outer(sds, sds))
    floor = np.sqrt(np.log(n) / 3) * n**-0.9
    expected = vectors * np.maximum(values, floor) @ vectors.T * np.outer(sds, sds)
    assert cov.raw[0, 0] < 0 and cov.to_numpy() == pytest.approx(np.pad(expected, (0, 1)))


def test_the_default_weights_standardise_and_add_up_the_slow_parts(rng):
    """A feature that starts to vary later gets the sign that agrees with the others."""
    slow = ar1(rng, 2000, 0.9)
    X = (slow[:, None] + rng.normal(size=(2000, 3))) * [1, -50, -0.01]
    X[:256, 2] = 0
    weights = [1 / X[:256, 0].std(), -1 / X[:256, 1].std(), -1 / X[256:512, 2].std()]
    cov, guide = fed(covariance.LongRunCovariance(), X), fed(stats.LongRunVar(), X @ weights)
    assert weights @ cov.raw @ weights == pytest.approx(guide.raw)
