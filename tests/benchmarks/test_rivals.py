"""The paper's rival estimators, against their definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.paper import quantile_rivals, rivals
from tests import reference
from tests.simulation import designs
from tests.simulation.processes import ar1

X = ar1(np.random.default_rng(0), 200, 0.6) + 3
N, LAGS = len(X), reference.lags(len(X))


def subsample_form(starts):
    """From the 1-based first index of each value's subsample."""
    sums = [np.sum(X[start - 1 : i] - X.mean()) for i, start in enumerate(starts, 1)]
    return np.sum(np.square(sums)) / sum(i - start + 1 for i, start in enumerate(starts, 1))


@given(st.integers(1, 60))
def test_offline_estimators(width):
    for estimate, q in ((rivals.bartlett, 1), (rivals.parzen, 3)):
        assert estimate(X, width) == pytest.approx(reference.laser(X, [width] * N, width, q))
    means = [X[i : i + width].mean() for i in range(N - width + 1)]
    expected = width * np.mean((means - X.mean()) ** 2)
    assert rivals.overlapping_batch_means(X, width) == pytest.approx(expected)


@given(st.integers(3, N))
def test_dynamic_batch_means(n):
    size, batches = 1, [[]]
    for value in X[:n]:
        if len(batches[-1]) == size:
            if len(batches) == 10:
                size, batches = 2 * size, [batches[i] + batches[i + 1] for i in range(0, 10, 2)]
            batches.append([])
        batches[-1].append(value)
    expected = size * np.var([np.mean(batch) for batch in batches if len(batch) == size], ddof=1)
    assert rivals.dynamic_batch_means(X[:n], 10) == pytest.approx(expected)


@pytest.mark.parametrize("back", [0, 1], ids=["Wu", "TSR"])
def test_block_rules(back):
    firsts = [1] + [int(2.5 * k**1.5) for k in range(1, N)]
    starts = [[1, *(first for first in firsts if first <= i)][-1 - back] for i in range(1, N + 1)]
    lengths = rivals.block_lengths(N, 2.5, 1.5, back)
    assert rivals.subsample(X, lengths) == pytest.approx(subsample_form(starts))


def test_psr_and_the_simple_modification():
    lengths = rivals.rule_lengths("PSR", 2, N)
    assert lengths[-1] == round((12 * N) ** (1 / 3))
    expected = subsample_form(np.arange(1, N + 1) - lengths + 1)
    assert rivals.subsample(X, lengths) == pytest.approx(expected)
    local = lengths[np.maximum.outer(np.arange(N), np.arange(N))]
    expected = reference.double_sum(X, np.maximum(1 - LAGS / local, 0))
    assert rivals.local_bartlett(X, lengths) == pytest.approx(expected)


def test_the_error_constants_give_table_1():
    def least_error(name):
        (variance, bias), c = rivals.ERROR_CONSTANTS[name], rivals.optimal_factor(name, 1)
        return variance * c + (bias / c) ** 2

    ratios = [least_error(name) / least_error("Bartlett") for name in ("Wu", "TSR", "PSR", "L")]
    assert np.round(ratios, 2).tolist() == [1.78, 1.20, 1.12, 1.08]


def test_the_linear_estimators(rng):
    X, y, truth = designs.regression(rng, 30_000, designs.dependent, "normal", 0.1)
    Z = np.c_[np.ones(len(y)), X]
    U, V = quantile_rivals.contributions(Z[:1], np.array([0.25]), np.zeros(11), 0.5, 0.1)
    step, slope = 1 / 2 + 15 / 16 * (1 / 2 - 1 / 12 + 1 / 160), 15 / 16 * 9 / 16
    np.testing.assert_allclose(U, Z[0] * (step - 0.9 + slope / 2))
    np.testing.assert_allclose(V, np.outer(Z[0], Z[0]) * slope * 2)
    for estimate in (quantile_rivals.original, quantile_rivals.modified):
        fit, series = estimate(Z, y, 0.1)
        assert fit.sum() == pytest.approx(truth, abs=0.15)
        assert len(series) == len(y)
