import math
import pickle
import threading
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from river_laser import bandwidth, stats
from tests import reference
from tests.simulation.feeding import fed
from tests.simulation.processes import TEN_PROCESSES, ar1

PHIS = [1, 1.5, 2, 3]


def spans_of(estimator, x):
    spans = []
    for value in x:
        estimator.update(value)
        spans.append(estimator.span)
    return spans


@pytest.mark.parametrize("mean", [None, 2.5])
@pytest.mark.parametrize("phi", PHIS)
@pytest.mark.parametrize("q", [1, 2, 3, 4, 8])
def test_raw_is_the_double_sum_at_every_prefix(rng, q, phi, mean):
    x = 3 + ar1(rng, 250, 0.6)
    estimator = stats.LongRunVar(q, phi, bandwidth.Power(1.7, 0.4, 2.1, 0.4), mean)
    spans = reference.power_spans(len(x), 1.7, 0.4, phi)
    for n, value in enumerate(x, 1):
        estimator.update(value)
        expected = reference.laser(x[:n], spans, reference.power_taper(n, 2.1, 0.4), q, mean)
        assert estimator.span == spans[n - 1]
        assert estimator.raw == pytest.approx(expected, rel=1e-9, abs=1e-14)


@given(
    x=st.lists(st.integers(-1000, 1000), min_size=1, max_size=120),
    q=st.integers(1, 4),
    phi=st.sampled_from([1, 1.01, 1.3, 1.999, 2, 2.5, 7]),
    Psi=st.floats(0.1, 30),
    psi=st.floats(0, 0.9),
)
def test_any_power_rule_is_the_double_sum(x, q, phi, Psi, psi):
    estimator = stats.LongRunVar(q, phi, bandwidth.Power(Psi, psi, 1.1 * Psi, psi))
    spans = reference.power_spans(len(x), Psi, psi, phi)
    assert spans_of(estimator, x) == spans
    expected = reference.laser(x, spans, reference.power_taper(len(x), 1.1 * Psi, psi), q)
    assert estimator.raw == pytest.approx(expected, rel=1e-9, abs=1e-6)


@pytest.mark.parametrize("phi", PHIS)
@pytest.mark.parametrize("q", [1, 2, 3, 4])
@pytest.mark.parametrize(
    "rule",
    [None, bandwidth.Auto("paper"), bandwidth.Pilot(200), bandwidth.Blocks(), bandwidth.Oracle(9)],
    ids=["adaptive", "paper", "pilot", "blocks", "oracle"],
)
def test_every_rule_gives_the_double_sum_of_its_own_window(rng, rule, q, phi):
    x = ar1(rng, 6000, 0.9) + 7
    estimator = stats.LongRunVar(q, phi, rule)
    spans = spans_of(estimator, x)
    assert max(np.diff(spans)) == 1
    expected = reference.laser_by_lag(x, spans, estimator.taper, q)
    assert estimator.raw == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("q", [1, 3])
def test_paper_rule_is_the_papers_algorithm(rng, q):
    x = ar1(rng, 300, 0.8)
    estimator = stats.LongRunVar(q, bandwidth=bandwidth.Auto("paper"))
    estimator.update(x[0])
    steps = reference.paper_selector(x, q, *bandwidth.optimal_coefficients(q))
    for value, expected in zip(x[1:], steps, strict=True):
        estimator.update(value)
        found = estimator.span, estimator.taper, estimator.raw, estimator.nuisance
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-12)


def test_fixed_window_is_newey_west(rng):
    sandwich = pytest.importorskip("statsmodels.stats.sandwich_covariance")
    x = ar1(rng, 5000, 0.7)
    expected = sandwich.S_hac_simple(x - x.mean(), nlags=19).item() / len(x)
    found = fed(stats.LongRunVar(bandwidth=bandwidth.Power(20, 0, 20, 0)), x).get()
    assert found == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("phi", PHIS)
@pytest.mark.parametrize("q", [1, 2, 3, 4])
def test_automatic_selection_finds_the_truth(rng, q, phi):
    assert fed(stats.LongRunVar(q, phi), ar1(rng, 400_000, 0.8)).get() == pytest.approx(9, rel=0.15)


def test_nuisance_estimates_v1(rng):
    found = [fed(stats.LongRunVar(), ar1(rng, 200_000, 0.8)).nuisance for _ in range(60)]
    assert np.mean(found) == pytest.approx(2 * 0.8 / 0.2**2, rel=0.2)
    assert stats.LongRunVar(bandwidth=bandwidth.Oracle(4)).nuisance is None


def test_accuracy_on_the_ten_processes(rng):
    errors = {}
    for name, process in TEN_PROCESSES.items():
        found = [fed(stats.LongRunVar(), process.sample(rng, 10_000)).get() for _ in range(150)]
        errors[name] = np.sqrt(np.mean((np.array(found) / process.long_run_variance - 1) ** 2))
    assert np.exp(np.mean(np.log(list(errors.values())))) <= 0.145
    assert errors["AR(.99)"] <= 0.42


@pytest.mark.parametrize("phi", PHIS)
@pytest.mark.parametrize("q", [1, 4])
def test_an_outlier_leaves_no_ghost(rng, q, phi):
    x = rng.normal(size=100_000)
    x[0] = x[500] = 1e8
    estimator = fed(stats.LongRunVar(q, phi, bandwidth.Power(9, 0, 10, 0)), x)
    expected = reference.laser_by_lag(x, reference.power_spans(len(x), 9, 0, phi), 10, q)
    assert estimator.raw == pytest.approx(expected, rel=1e-9)


def test_a_hundred_million_values_match_the_closed_form(rng):
    # On a periodic stream each lag's sum is whole periods, less the pairs before the start.
    period, repeats, span = 1e9 + ar1(rng, 1_000_000, 0.5), 100, 50
    estimator = stats.LongRunVar(bandwidth=bandwidth.Power(span, 0, span, 0))
    for _ in range(repeats):
        estimator.update_many(period)
    centred = period - 1e9 - np.mean(period - 1e9)
    total = repeats * centred @ centred
    for k in range(1, span):
        pairs = repeats * centred @ np.roll(centred, k) - centred[:k] @ centred[-k:]
        total += 2 * (1 - k / span) * pairs
    assert estimator.raw == pytest.approx(total / 1e8, rel=1e-8)


def test_get_is_positive_where_raw_is_negative():
    estimator = fed(stats.LongRunVar(bandwidth=bandwidth.Power(1, 0, 50, 0)), [1, -1] * 50)
    assert estimator.raw < 0 < estimator.get()


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), max_size=80))
def test_any_finite_stream_gives_no_nan_and_nothing_negative(x):
    assert fed(stats.LongRunVar(), x).get() >= 0
    assert fed(stats.SEM(), x).get() >= 0
    assert 0 <= fed(stats.ESS(), x).get() < math.inf


@pytest.mark.parametrize("q", [1, 4, 8])
def test_phi_2_keeps_a_small_state(rng, q):
    estimator = stats.LongRunVar(q, phi=2)
    for size in (10, 1000, 500_000):
        estimator.update_many(ar1(rng, size, 0.99))
        assert len(pickle.dumps(estimator)) < 2000
        assert estimator._raw_memory_usage < 4000


def test_a_float64_batch_is_not_copied(rng):
    x, estimator = rng.normal(size=1_000_000), stats.LongRunVar()
    tracemalloc.start()
    estimator.update_many(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000


def test_a_late_infinity_in_a_long_batch_changes_nothing(rng):
    x = rng.normal(size=1_000_000)
    estimator = fed(stats.LongRunVar(), x[:100])
    before = pickle.dumps(estimator)
    with pytest.raises(ValueError, match=r"X\[1000000\] must be finite, got -inf"):
        estimator.update_many(np.append(x, -np.inf))
    assert pickle.dumps(estimator) == before


def test_a_batch_releases_the_gil_and_refuses_a_second_writer(rng):
    estimator = stats.LongRunVar(bandwidth=bandwidth.Auto("paper"))
    worker = threading.Thread(target=estimator.update_many, args=(rng.normal(size=3_000_000),))
    worker.start()
    with pytest.raises(RuntimeError, match="another thread"):
        while worker.is_alive():
            estimator.update(None)
    worker.join()
    assert estimator.n == 3_000_000


@pytest.mark.parametrize(
    "arguments",
    [
        {"q": 0},
        {"q": 9},
        {"q": 10**400},
        {"q": 1.5},
        {"q": True},
        {"q": math.nan},
        {"phi": 0.99},
        {"phi": math.nan},
        {"phi": math.inf},
        {"phi": "2"},
        {"mean": math.nan},
        {"bandwidth": 10},
    ],
    ids=lambda arguments: str(arguments)[:20],
)
def test_invalid_arguments_fail_at_construction(arguments):
    with pytest.raises((TypeError, ValueError), match=f"^{next(iter(arguments))} must"):
        stats.LongRunVar(**arguments)
