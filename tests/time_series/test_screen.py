"""Outages, sentinels and promotions must not spoil the forecasts after them."""

import numpy as np
import pytest

from tests.time_series.test_adaptive_forecaster import edges_of, fed

N = 960
HOURS = np.arange(N + 24)
DAILY = 50 + 30 * (HOURS % 24 >= 8.0)
HARMS = {
    "an outage": (np.s_[-38:-32], 0),
    "three days of outage": (np.s_[-130:-58], 0),
    "a week of sentinels": (np.s_[-230:-58], 3.4e38),
    "a long gap": (np.s_[-230:-3], np.nan),
    "sentinels first": (np.s_[:3], -999_999),
    "a sentinel early": (np.s_[20], -999_999),
    "a sentinel last": (np.s_[-1], -9999),
    "sentinels a day apart": (np.s_[-48::24], -9999),
}


def assert_unspoilt(y, truth, period=24, X=None, xs=None, most=1.5):
    lower, points, upper = edges_of(fed(y, 24, period, X=X), xs)
    assert np.abs(points - truth[N:]).mean() < most
    assert np.median(upper - lower) < 12


@pytest.fixture
def noise(rng):
    return 2 * rng.normal(size=N)


@pytest.mark.parametrize("period", [24, "auto"])
@pytest.mark.parametrize(("rows", "value"), HARMS.values(), ids=HARMS)
def test_what_is_no_part_of_the_series_is_left_out(rows, value, period, noise):
    y = DAILY[:N] + noise
    y[rows] = value
    assert_unspoilt(y, DAILY, period)


@pytest.mark.parametrize(("value", "start"), [(-9999, 0), (0, 200)])
def test_frequent_sentinels_are_not_taken_for_a_routine(value, start, noise, rng):
    """Frequent zeros that are there from the first rows count as part of the series."""
    dropped = (rng.random(N) < 0.08) & (HOURS[:N] >= start)
    assert_unspoilt(np.where(dropped, value, DAILY[:N] + noise), DAILY)


def test_a_dip_of_a_day_and_a_half_is_not_learnt(noise):
    assert_unspoilt(DAILY[:N] + noise - 40 * (abs(HOURS[:N] - N + 40) < 18), DAILY)


@pytest.mark.parametrize("since", [3, 30, 60])
def test_a_new_level_is_taken_up(since, noise):
    truth = DAILY + 100 * (N - since <= HOURS)
    assert_unspoilt(truth[:N] + noise, truth, most=3)


def test_a_dead_feed_is_forecast_to_stay_so(noise):
    assert fed(np.r_[DAILY[:N] + noise, np.zeros(100)], 24, 24).forecast() == [0] * 24


@pytest.mark.parametrize("size", [40, 1000])
def test_a_nightly_job_that_starts_late_becomes_a_routine(size, noise):
    truth = DAILY + size * (HOURS % 24 == 3) * (HOURS > 400)
    assert fed(truth[:N] + noise, 24, 24).forecast()[3] == pytest.approx(truth[N + 3], rel=0.1)


def test_noise_that_has_grown_is_no_longer_wild(noise):
    lower, _, upper = edges_of(fed(noise * np.where(HOURS[:N] < N - 150, 1, 100), 1, None))
    assert upper - lower == pytest.approx(3.3 * 200, rel=0.4)


@pytest.mark.parametrize("first", [2, 30, 700])
def test_a_flagged_promotion_is_no_outlier(first, noise):
    flags = 1.0 * ((first <= HOURS) & ((HOURS - first) % 41 == 0) | (HOURS == N + 5))
    truth, xs = DAILY + 400 * flags, [{0: flag} for flag in flags[N:]]
    y = truth[:N] + noise
    y[500] = -9999
    assert_unspoilt(y, truth, X=flags[:N, None], xs=xs)


def test_promotions_that_differ_get_a_wider_band(noise, rng):
    flags = 1.0 * (rng.random(N) < 0.05)
    model = fed(DAILY[:N] + noise + flags * rng.normal(400, 60, N), 2, 24, X=flags[:, None])
    lower, points, upper = edges_of(model, [{0: 0}, {0: 1}])
    assert points == pytest.approx([50, 450], rel=0.08)
    assert upper - lower == pytest.approx([3.3 * 2, 3.3 * 60], rel=0.5)


def test_useless_and_missing_features_do_no_harm(noise, rng):
    X = 1e9 + rng.normal(size=(N + 24, 20))
    truth = DAILY + 10 * (X[:, 0] - 1e9)
    X[rng.integers(N, size=40), 0] = np.nan
    xs = [dict(enumerate(row)) for row in X[N:]]
    assert_unspoilt(truth[:N] + noise, truth, X=X[:N], xs=xs, most=2)


PEAKS = {
    "December": (12, [11], 4),
    "the first row": (12, [0], 4),
    "three apart": (12, [2, 6, 10], 5),
    "a summer": (12, [5, 6, 7], 4),
    "Saturday": (7, [5], 4),
    "a week of the year": (52, [46], 4),
}


@pytest.mark.parametrize("rounds", [2, 4])
@pytest.mark.parametrize(("period", "phases", "times"), PEAKS.values(), ids=PEAKS)
def test_a_strong_peak_counts_from_its_first_round(period, phases, times, rounds, rng):
    truth = np.where(np.isin(np.arange(period), phases), 100.0 * times, 100)
    runs = np.tile(truth, rounds) * rng.normal(1, 0.03, (9, period * rounds))
    for given in (period, "auto") if period < 52 else (period,):
        points = np.median([fed(y, period, given).forecast() for y in runs], axis=0)
        assert points == pytest.approx(truth, rel=0.12)


@pytest.mark.parametrize("value", [3000, 0])
def test_a_peak_that_looks_like_a_sentinel_needs_a_third_round(value, rng):
    truth = np.r_[[100] * 11, value]
    y = np.tile(truth, 3) * rng.normal(1, 0.005, 36)
    assert fed(y[:24], 12, 12).forecast() == pytest.approx([100] * 12, rel=0.05)
    assert fed(y, 12, 12).forecast() == pytest.approx(truth, rel=0.1, abs=5)


@pytest.mark.parametrize("rows", [[11, 23, 35], [0, 2, 3, 7, 9, 12, 14], [45, 46, 47]])
def test_sentinels_in_a_young_series_are_no_peak(rows, rng):
    y = rng.normal(100, 3, 48)
    y[rows] = -9999
    assert np.abs(edges_of(fed(y, 12, 12)) - 100).max() < 30


@pytest.mark.parametrize("tail", [[-9999] * 3, [1e9] * 100, [-9999, np.nan] * 40])
@pytest.mark.parametrize("features", [False, True])
def test_a_run_of_sentinels_is_never_forecast(tail, features, noise, rng):
    X = rng.normal(size=(N, 1)) * features
    y = DAILY[:N] + noise + 5 * X[:, 0]
    y[-len(tail) :] = tail
    assert_unspoilt(y, DAILY, X=X, xs=[{0: 0}] * 24, most=2)


def test_a_setting_that_is_held_may_move_far():
    assert fed(np.r_[[1.0] * 100, [500.0] * 20], 2, None).forecast() == [500, 500]


WEEK = np.array([100, 100, 100, 110, 150, 200, 60])


@pytest.mark.parametrize(("times", "since"), [(2, 5), (2, 7), (2, 10), (10, 6), (0.3, 7)])
def test_the_band_covers_a_pattern_that_has_been_multiplied(times, since, rng):
    held = []
    for n in range(100, 128):
        y = np.resize(WEEK, n + 7) * rng.normal(1, 0.04, n + 7)
        y[n - since :] *= times
        lower, _, upper = edges_of(fed(y[:n], 7, 7))
        held.append((lower <= y[n:]) & (y[n:] <= upper))
    assert np.mean(held) > 0.75


def test_a_new_shape_is_learnt_after_a_season_but_an_outage_is_waited_out(rng):
    y = np.resize(WEEK, 140) * rng.normal(1, 0.02, 140)
    grown = fed(np.r_[y, 3 * y[:13]], 7, 7)
    assert grown._core.gap == 0
    fallen = fed(np.r_[y, y[:12] / 100, y[12:14]], 7, 7)
    assert fallen.forecast() == pytest.approx(WEEK, rel=0.06)
