import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from river_laser import drift
from river_laser._core.season.periods import find_periods
from tests.simulation.drift_trials import season, under_an_unknown_season
from tests.simulation.processes import RECORDED_STREAMS, STEP_NULLS, ar1


@pytest.mark.parametrize("period", [7, 60, 333])
def test_a_shift_is_found_under_a_season_that_was_not_given(period, rng):
    found, exact = np.mean([under_an_unknown_season(period, rng) for _ in range(20)], axis=0)
    assert found >= 0.9 and exact >= 0.8


def test_a_day_and_a_week_despite_gaps_sentinels_and_a_trend(rng):
    x = np.resize(5 * rng.normal(size=24), 3000) + np.resize(2 * rng.normal(size=168), 3000)
    x += ar1(rng, 3000, 0.5) + np.arange(3000) / 100
    x[rng.integers(3000, size=100)], x[rng.integers(3000, size=5)] = np.nan, -9999
    for build in (drift.Step, drift.Multiscale):
        detector = build(period="auto")
        assert detector.periods == ()
        detector.update_many(x)
        assert detector.periods == (24, 168)
    assert drift.Step(period=(168, 24)).periods == (24, 168) and drift.Step().periods == ()


def test_no_period_is_claimed_where_there_is_none(rng):
    streams = [*STEP_NULLS.values(), *RECORDED_STREAMS.values()]
    claims = [find_periods(make(rng, n)) for make in streams for n in (100, 1000, 5000) * 3]
    assert np.mean([bool(periods) for periods in claims]) <= 0.05


def test_memory_is_bounded(rng):
    detector = drift.Step(1e7, period="auto")
    sizes = []
    for _ in range(2):
        detector.update_many(season(np.random.default_rng(1), 48_000, 24) + rng.normal(size=48_000))
        sizes.append(len(pickle.dumps(detector)))
    assert sizes[1] < 1.05 * sizes[0] < 400_000


@given(st.lists(st.floats(allow_infinity=False) | st.sampled_from([0.0, 1.0]), max_size=200))
def test_any_values_give_periods_that_fit_three_times(values):
    assert all(2 <= period <= len(values) / 3 for period in find_periods(np.array(values, float)))
