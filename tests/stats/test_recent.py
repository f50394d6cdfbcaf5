import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from river_laser import stats
from tests.simulation import monitoring
from tests.simulation.feeding import fed
from tests.simulation.processes import TEN_PROCESSES, ar1, arma


def long_run(x):
    return fed(stats.LongRunVar(), x).get()


@given(window=st.integers(2, 3000), n=st.integers(1, 7000), seed=st.integers(0, 9))
def test_the_rolling_estimate_follows_its_definition(window, n, seed):
    x, variance = ar1(np.random.default_rng(seed), n, 0.7), stats.RollingLongRunVar(window)
    for part in np.array_split(x, 5):
        fed(variance, part).get()
    seen, step = x[-window:], -(-window // 1024)
    oldest, rest = np.split(seen, [(len(seen) - n) % step])
    expected = (len(rest) * long_run(rest) + (oldest - seen.mean()).sum() ** 2) / len(seen)
    assert variance.get() == pytest.approx(expected, rel=1e-3 if len(oldest) else 1e-12)
    sem, ess = fed(stats.SEM(variance), x), fed(stats.ESS(variance), x)
    assert sem.mean == pytest.approx(seen.mean(), abs=1e-13)
    assert ess.get() * sem.get() ** 2 == pytest.approx(seen.var(), abs=1e-13)


@given(half_life=st.floats(1, 700), n=st.integers(1, 9000), seed=st.integers(0, 9))
def test_the_fading_estimate_follows_its_definition(half_life, n, seed):
    x, w = ar1(np.random.default_rng(seed), n, 0.7), 0.5 ** (np.arange(n) / half_life)
    mean = np.average(x[::-1], weights=w)
    recent, old = np.split(w * (x[::-1] - mean), [int(np.ceil(4 * half_life))])
    expected = (len(recent) * long_run(recent) + old.sum() ** 2) / (w @ w)
    variance = fed(stats.EWLongRunVar(half_life), x)
    assert variance.get() == pytest.approx(expected, rel=1e-6, abs=1e-12)
    assert fed(stats.SEM(variance), x).mean == pytest.approx(mean, abs=1e-12)


@pytest.mark.parametrize("n", [5000, 300_001])
def test_a_long_half_life_runs_on_blocks_in_bounded_memory(n, rng):
    x, w = 1e6 + ar1(rng, n, 0.5), 0.5 ** (np.arange(n)[::-1] / 20_000)
    sem, ess = (fed(build(stats.EWLongRunVar(20_000)), x) for build in (stats.SEM, stats.ESS))
    size = w.sum() ** 2 / (w @ w)
    assert sem.mean == pytest.approx(np.average(x, weights=w), abs=1e-8)
    assert sem.get() == pytest.approx((3 / size) ** 0.5, rel=0.15)
    assert ess.get() * sem.get() ** 2 == pytest.approx(np.cov(x, aweights=w * w), rel=0.01)
    assert len(pickle.dumps(sem)) < 40_000


def test_a_wild_value_leaves_no_trace_once_it_has_left(rng):
    x = rng.normal(size=3000)
    found = fed(stats.SEM(stats.RollingLongRunVar(3000)), np.r_[1e300, 0, 0, x])
    assert found.interval() == fed(stats.SEM(), x).interval()


def test_coverage_with_and_without_a_wild_past(rng):
    covered = np.mean([monitoring.recent(arma([0.9]), rng) for _ in range(300)], axis=0)
    assert np.all((covered > 0.92) & (covered < 0.99))


def test_recent_estimators_refuse_to_merge():
    with pytest.raises(TypeError, match="recent stream cannot be merged"):
        stats.EWLongRunVar(10) + stats.EWLongRunVar(10)


@pytest.mark.parametrize("name", ["white noise", "AR(.99)", "ARMA(.95, -.8)"])
def test_an_anytime_interval_holds_where_the_usual_one_does_not(name, rng):
    looks, runs = np.unique(np.geomspace(2, 20_000, 100).astype(int)), 100
    streams = [TEN_PROCESSES[name].sample(rng, 20_000) for _ in range(runs)]
    usual, anytime = (
        np.mean([monitoring.watched(stats.SEM(), x, looks, anytime) for x in streams])
        for anytime in (False, True)
    )
    assert anytime <= 0.06 and usual > 0.3


def test_an_anytime_interval_is_under_twice_as_wide_and_needs_variation(rng):
    sem = fed(stats.SEM(), ar1(rng, 10_000, 0.5))
    assert 1.4 < sem.interval(anytime=True).width / sem.interval().width < 2
    for x in ([], [1.0], [0.0] * 500):
        assert fed(stats.SEM(), x).interval(anytime=True).width == np.inf


@pytest.mark.parametrize("name", ["II: bilinear", "ARMA(.95, -.8)", "AR at lag 12"])
def test_a_reliable_interval_seldom_misses(name, rng):
    process = TEN_PROCESSES[name]
    lengths = [30, 100, 200, 400, round(200 * monitoring.correlation_time(process))]
    called, missed = np.transpose(
        [monitoring.reliability(process.sample, lengths, rng) for _ in range(600)]
    )
    assert missed.mean(axis=1).max() > 0.15
    assert (called & missed).mean(axis=1).max() <= 0.07 and called[-1].mean() > 0.95


def test_an_unreliable_error_says_so(rng):
    assert "not reliable" in repr(fed(stats.SEM(), rng.normal(size=50_000).cumsum()))
    assert "not reliable" in repr(stats.SEM())
    assert "reliable" not in repr(fed(stats.SEM(), rng.normal(size=500)))


@pytest.mark.parametrize(("a", "n"), [(-0.5, 300), (-0.7, 1000), (-0.9, 10_000), (-0.99, 10_000)])
def test_an_antithetic_chain_is_not_overrated(a, n, rng):
    largest = max(fed(stats.ESS(), ar1(rng, n, a)).get() for _ in range(50))
    assert largest < 3 * n * (1 - a) / (1 + a)


def test_a_fading_spread_counts_what_varies_within_the_blocks(rng):
    x, w = rng.normal(size=60_000) + np.resize([3, -3], 60_000), 0.5 ** (np.arange(60_000) / 9000)
    sem, ess = (fed(build(stats.EWLongRunVar(9000)), x) for build in (stats.SEM, stats.ESS))
    assert ess.get() * sem.get() ** 2 == pytest.approx(np.cov(x[::-1], aweights=w * w), rel=1e-3)
