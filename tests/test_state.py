"""Nothing that goes wrong in a call leaves an estimator inconsistent."""

import pickle
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from river_laser import (
    anomaly,
    bandwidth,
    convergence,
    covariance,
    drift,
    linear_model,
    stats,
    time_series,
)
from tests import reference
from tests.estimators import CASES, OneByOne, stream
from tests.simulation.feeding import fed
from tests.simulation.processes import ar1

ROWS = stream(6000)
BATCHED = {name: case for name, case in CASES.items() if not isinstance(case.feeder, OneByOne)}


def interrupted(job, after):
    """Run `job`, with a Ctrl-C at its `after`-th line of our Python. Return how many lines ran."""
    lines = 0

    def trace(frame, event, _):
        nonlocal lines
        if "river_laser" not in frame.f_globals.get("__name__", ""):
            return None
        lines += event == "line"
        if event == "line" and lines == after:
            signal.raise_signal(signal.SIGINT)
        return trace

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        job()
    except KeyboardInterrupt:
        pass
    finally:
        sys.settrace(previous)
    return lines


@pytest.mark.parametrize("case", BATCHED.values(), ids=BATCHED)
def test_after_ctrl_c_n_says_what_was_learnt_and_it_learns_on(case, rng):
    whole = case.build()
    # These go row by row in Python, so tracing a long stream of theirs is slow.
    by_row = isinstance(whole, anomaly.AlertFilter | time_series.AdaptiveForecaster)
    rows = ROWS[:1500] if by_row else ROWS
    lines = interrupted(lambda: case.feeder.many(whole, rows), -1)
    for after in rng.integers(1, lines + 1, size=12):
        estimator = case.build()
        interrupted(lambda e=estimator: case.feeder.many(e, rows), after)
        case.feeder.many(estimator, rows[estimator.n :])
        assert estimator.n == len(rows)
        np.testing.assert_array_equal(case.reading(estimator), case.reading(whole))


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_threads_that_read_change_nothing(case):
    shared, alone = case.fed(ROWS[:777]), case.fed(ROWS[:777])
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            readings = list(pool.map(case.reading, [shared] * 8))
    finally:
        sys.setswitchinterval(interval)
    np.testing.assert_array_equal(readings, [case.reading(alone)] * 8)
    for estimator in (shared, alone):
        case.fed(ROWS[777:1200], estimator)
    np.testing.assert_array_equal(case.reading(shared), case.reading(alone))


class Repeating:
    def items(self):
        return [("a", 1.0), ("b", 2.0), ("a", 3.0)]


@pytest.mark.parametrize(
    "learn",
    [
        lambda x: linear_model.QuantileRegressor().learn_one(x, 1),
        lambda x: linear_model.QuantileRegressor().predict_one(x),
        lambda x: linear_model.AveragedLinearRegression().learn_one(x, 1),
        lambda x: covariance.LongRunCovariance().update(x),
        lambda x: anomaly.ShiftScorer().learn_one(x),
        lambda x: convergence.HalfWidthTest(1).update(x),
    ],
)
def test_a_repeated_name_is_refused(learn):
    with pytest.raises(ValueError, match="'a' appears more than once"):
        learn(Repeating())


def test_extreme_weights_are_refused_or_handled():
    X, y = ROWS[:, :2], ROWS[:, 2]
    plain, tiny = linear_model.QuantileRegressor(), linear_model.QuantileRegressor()
    plain.learn_many(X, y)
    tiny.learn_many(X, y, w=2.0**-700)
    assert tiny.weights == pytest.approx(plain.weights)
    assert tiny.interval(0).width == pytest.approx(plain.interval(0).width)
    with pytest.raises(ValueError, match=r"at most 1e\+100"):
        plain.learn_one({0: 1}, 1, w=1e200)
    with pytest.raises(ValueError, match=r"w\[1\] must be at most"):
        plain.learn_many(X[:2], y[:2], w=[1, 1e200])


def test_a_copy_honours_new_arguments_or_refuses_them(rng):
    model = linear_model.QuantileRegressor(0.5).clone({"quantile": 0.9}, include_attributes=True)
    y = rng.normal(size=5000)
    model.learn_many(np.zeros((5000, 1)), y)
    assert model.intercept == pytest.approx(np.quantile(y, 0.9), abs=0.05)
    with pytest.raises(ValueError, match="present quantile"):
        model.clone({"quantile": 0.1}, include_attributes=True)
    assert model.clone({"quantile": 0.9}, include_attributes=True).n == 5000
    test = fed(convergence.HalfWidthTest(1e-6), y)
    assert not test.converged and test.clone({"epsilon": 1}, include_attributes=True).converged


def test_an_empty_batch_decides_nothing():
    test = fed(convergence.HalfWidthTest(0.1), [])
    test.update({"a": 1})
    assert test.n == 1


@pytest.mark.parametrize("shape", ["shift", "trend", "walk"])
def test_memory_stays_small_on_streams_that_wander(shape, rng):
    steps = np.arange(1_000_000)
    x = rng.normal(size=len(steps))
    x = {"shift": x + (steps > 500_000), "trend": x + steps / 1e5, "walk": np.cumsum(x)}[shape]
    sem, matrix = stats.SEM(), covariance.LongRunCovariance()
    for part in np.array_split(x, 50):
        sem.update_many(part)
        matrix.update_many(np.c_[part, part[::-1], -part])
        assert max(sem._raw_memory_usage, len(pickle.dumps(sem))) < 100_000
        assert len(pickle.dumps(matrix)) < 500_000


def test_a_window_that_starts_to_ramp_is_still_the_double_sum(rng):
    x = ar1(rng, 900, 0.97)
    variance, spans = stats.LongRunVar(), []
    variance._core.limit_sliding(30)
    for value in x:
        variance.update(value)
        spans.append(variance.span)
    assert min(np.diff(spans)) < -10
    expected = reference.double_sum(x[:, None], reference.window(spans, variance.taper, 1))
    assert variance.raw == pytest.approx(expected[0, 0], rel=1e-9)


def test_the_matrix_follows_a_ramp_and_parts_of_both_kinds_merge(rng):
    x = ar1(rng, 400_000, 0.9995)
    scalar, matrix = fed(stats.LongRunVar(), x), fed(covariance.LongRunCovariance(), x[:, None])
    assert len(pickle.dumps(scalar)) < 2000
    assert matrix.raw[0, 0] == pytest.approx(scalar.raw, rel=1e-6)
    for build, values in ((stats.LongRunVar, x), (covariance.LongRunCovariance, x[:, None])):
        short, long = fed(build(), values[:3000]), fed(build(), values)
        for merged in (short + long, long + short):
            assert np.ravel(fed(merged, values[:9000]).raw) == pytest.approx(scalar.raw, rel=0.1)


@pytest.mark.parametrize(
    "build",
    [
        lambda: stats.LongRunVar(bandwidth=bandwidth.Power(3000, 0, 3000, 0)),
        lambda: stats.LongRunVar(8, 2),
        lambda: stats.RollingLongRunVar(5000),
        lambda: stats.EWLongRunVar(500),
        stats.ARLongRunVar,
        drift.Multiscale,
    ],
)
def test_a_core_reports_the_memory_of_the_numbers_that_it_saves(build, rng):
    def count(state):
        parts = state.values() if isinstance(state, dict) else state
        return sum(map(count, parts)) if isinstance(state, dict | list | tuple) else 1

    core = fed(build(), rng.normal(size=20_000))._core
    assert 0.8 <= core.__sizeof__() / (8 * count(core.__reduce__()[2])) <= 3


@pytest.mark.parametrize("place", [*range(60, 72), 127, 128, 199])
def test_an_infinity_is_found_wherever_it_is_in_a_batch(place):
    estimator = stats.LongRunVar()
    with pytest.raises(ValueError, match=rf"X\[{place}\]"):
        estimator.update_many(np.where(np.arange(200) == place, np.inf, 1))
    assert estimator.n == 0
