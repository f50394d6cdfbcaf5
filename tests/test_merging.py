import pickle

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from river_laser import bandwidth, covariance, drift, merging, stats
from tests import reference
from tests.estimators import CASES, stream
from tests.simulation.feeding import fed
from tests.simulation.processes import ar1

FIXED = bandwidth.Power(6, 0, 8, 0)
MERGEABLE = ["LongRunVar", "SEM", "ESS", "ARLongRunVar", "LongRunCov", "LongRunCovariance"]


@given(
    cuts=st.lists(st.integers(10, 590), min_size=1, max_size=3),
    q=st.integers(1, 3),
    phi=st.sampled_from([1, 2]),
)
def test_a_sum_is_the_double_sum_without_the_pairs_across_cuts(cuts, q, phi):
    X = stream(600)
    parts = np.split(X, sorted(cuts))
    spans = reference.power_spans(600, 6, 0, phi)
    blocks = [reference.window(spans[: len(part)], 8, q) for part in parts if len(part)]
    expected = reference.double_sum(X, linalg.block_diag(*blocks))
    matrix = sum(fed(covariance.LongRunCovariance(q, phi, FIXED), part) for part in parts)
    scalar = sum(fed(stats.LongRunVar(q, phi, FIXED), part[:, 0]) for part in parts)
    np.testing.assert_allclose(matrix.raw, expected, rtol=1e-9)
    assert scalar.raw == pytest.approx(expected[0, 0], rel=1e-9)


def test_matrices_with_different_features_and_units_merge(rng):
    X = rng.normal(size=(700, 3)) + 5
    X[300:] *= 1e40
    first, second = (covariance.LongRunCovariance(bandwidth=FIXED) for _ in range(2))
    for a, b, _ in X[:300]:
        first.update({"a": a, "b": b})
    for _, b, c in X[300:]:
        second.update({"c": c, "b": b})
    early = np.arange(700) < 300
    present = np.c_[early, early | True, ~early]
    centred = (X - X.mean(axis=0, where=present)) * present
    blocks = [reference.window(reference.power_spans(n, 6, 0), 8, 1) for n in (300, 400)]
    sums = centred.T @ linalg.block_diag(*blocks) @ centred
    expected = sums / np.maximum(1.0 * present.T @ present, 1)
    np.testing.assert_allclose((first + second).raw, expected, rtol=1e-9)


@pytest.mark.parametrize("name", MERGEABLE)
def test_a_sum_carries_on_like_one_pass_and_leaves_its_parts_alone(name, rng):
    case, slow = CASES[name], ar1(rng, 90_000, 0.7)
    X = np.c_[slow + 1e6, slow + rng.normal(size=len(slow))]
    first, second, whole = case.build(), case.build(), case.build()
    for estimator, rows in ((first, X[:30_001]), (second, X[30_001:60_000]), (whole, X)):
        case.feeder.many(estimator, rows)
    before = pickle.dumps((first, second))
    merged = case.build() + first + second + case.build()
    case.feeder.many(merged, X[60_000:])
    assert merged.n == whole.n
    np.testing.assert_allclose(case.reading(merged), case.reading(whole), rtol=0.06)
    assert pickle.dumps((first, second)) == before


def test_mismatches_are_refused():
    with pytest.raises(ValueError, match="q differs: 1 and 3"):
        stats.LongRunVar() + stats.LongRunVar(q=3)
    with pytest.raises(ValueError, match="variance differs"):
        merging.pool([stats.SEM(), stats.SEM(stats.ARLongRunVar())])
    with pytest.raises(TypeError, match="cannot merge SEM with ESS"):
        stats.SEM() + stats.ESS()
    with pytest.raises(TypeError, match="Multiscale cannot be merged"):
        merging.pool([drift.Multiscale()])


def test_pooled_chains_have_the_error_of_their_grand_mean(rng):
    chains = [ar1(rng, 20_000, 0.8) for _ in range(8)]
    pooled = merging.pool(fed(stats.SEM(), chain) for chain in chains)
    assert pooled.mean == pytest.approx(np.mean(chains))
    assert pooled.get() == pytest.approx((9 / 160_000) ** 0.5, rel=0.08)


@pytest.mark.parametrize("build", [stats.LongRunVar, covariance.LongRunCovariance])
def test_the_fixed_window_is_the_optimum_for_the_whole_length(build, rng):
    x = ar1(rng, 400_000, 0.8)
    parts = np.split(x if build is stats.LongRunVar else x[:, None], 4)
    fixed = merging.with_fixed_window(sum(fed(build(), part) for part in parts), n=10**9)
    optimum = bandwidth.optimal_coefficients(kappa=1.6 / 0.36)[1] * 1000
    assert fixed.n == 0
    assert fixed.bandwidth.Theta == pytest.approx(optimum, rel=0.15)


def test_chains_in_two_modes_are_worth_a_few_draws(rng):
    chains = [ar1(rng, 1000, 0.5) + 10 * (k % 2) for k in range(4)]
    sem = merging.pool(fed(stats.SEM(), x) for x in chains)
    assert sem.get() == pytest.approx(np.std(np.mean(chains, axis=1), ddof=1) / 2)
    assert sem.interval().width == pytest.approx(2 * 3.18245 * sem.get(), rel=1e-5)
    assert not pickle.loads(pickle.dumps(sem)).reliable
    assert 2.5 < merging.pool(fed(stats.ESS(), x) for x in chains).get() < 3.5
    assert (
        2.5
        < merging.pool(fed(covariance.LongRunCovariance(), x[:, None]) for x in chains).ess
        < 3.5
    )


@pytest.mark.parametrize("sizes", [(300, 500), (200, 300, 0, 1, 900)])
@pytest.mark.parametrize("share", [0.95, 1.05])
def test_chains_disagree_just_when_an_f_test_at_one_percent_says_so(sizes, share, rng):
    noises = [rng.normal(size=size) for size in sizes]
    noises = [x - x.mean() if len(x) else x for x in noises]
    bars = np.array([fed(stats.SEM(), x)._core.error_bar() for x in noises if len(x) > 1])
    counts, dof = np.array(sizes), np.count_nonzero(sizes) - 1
    known, first = counts[counts > 1], 1.0 * (np.arange(len(sizes)) == 0)
    within = np.linalg.norm(known * bars[:, 0]) * (counts.sum() / known.sum()) ** 0.5
    between = np.linalg.norm(counts * (first - counts[0] / counts.sum())) * (1 + 1 / dof) ** 0.5
    shift = share * within * scipy.stats.f.ppf(0.99, dof, bars[:, 1].sum()) ** 0.5 / between
    chains = [
        fed(stats.SEM(), x + shift * is_first) for x, is_first in zip(noises, first, strict=True)
    ]
    width = 2 * scipy.stats.t.ppf(0.975, dof) * shift * between / counts.sum()
    expected = width if share > 1 else sum(chains).interval().width
    assert merging.pool(chains).interval().width == pytest.approx(expected)


@pytest.mark.parametrize(
    ("q", "kappa", "n"), [(1, 9, 10**6), (2, 9, 10**6), (1, 0, 999), (1, 9, 40)]
)
def test_a_fixed_span_is_the_growing_one_averaged_over_the_stream(q, kappa, n):
    pilot, power = stats.SEM(stats.LongRunVar(q, 1, bandwidth.Oracle(kappa))), 1 / (2 * q + 1)
    Psi, Theta = bandwidth.optimal_coefficients(q)
    size = min(max((kappa**2 * n) ** power, 5), n / 4 * (1 + power) / Psi)
    rule = merging.with_fixed_window(pilot, n).variance.bandwidth
    expected = round(Psi * size / (1 + power)), 0, round(Theta * size), 0
    assert (rule.Psi, rule.psi, rule.Theta, rule.theta) == expected


@pytest.mark.parametrize("cut", [1, 512, 1024])
def test_a_sum_keeps_the_long_blocks_and_the_fourth_powers_of_one_pass(cut, rng):
    """A slow rise that only blocks show sets the error, and a few spikes the caveat."""
    x = 7 + rng.normal(size=2048) + np.arange(2048) / 2000
    whole, parts = fed(stats.SEM(), x), sum(fed(stats.SEM(), part) for part in np.split(x, [cut]))
    assert parts.interval().width == pytest.approx(
        whole.interval().width, rel=0.1 if cut == 1 else 0.02
    )
    x[[300, 1500]] = 1e4
    parts = sum(fed(stats.SEM(), part) for part in np.split(x, [cut]))
    assert parts._core.doubts()[0] == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize(
    "build",
    [
        stats.SEM,
        stats.ARLongRunVar,
        lambda: stats.LongRunVar(2, 2),
        lambda: stats.LongRunVar(mean=0),
    ],
)
@pytest.mark.parametrize(
    "join", [sum, merging.pool, lambda p: merging.pool(p[:2]) + merging.pool(p[2:])]
)
def test_parts_that_work_in_different_units_merge_like_any_others(build, join, rng):
    """Each part's unit comes from its first value, which is all but 0 in both runs."""
    parts = [3 * level + ar1(rng, 700, 0.5) + np.arange(700) / 300 for level in range(4)]
    found = [
        join([fed(build(), np.r_[first, x]) for first, x in zip(firsts, parts, strict=True)])
        for firsts in ([1e-15] * 4, [1e-20, 1e-17, 1e-14, 1e-16])
    ]
    readings = [[it.get(), *it._core.error_bar(), it._core.mean()] for it in found]
    assert readings[0] == pytest.approx(readings[1])
