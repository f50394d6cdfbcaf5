"""Seasons, trends, the spread, and many features."""

import functools

import numpy as np
import pytest
from river import drift as river_drift

from river_laser import drift
from tests.simulation import drift_trials
from tests.simulation.drift_trials import background, first_after, season

both = pytest.mark.parametrize("build", [drift.Multiscale, functools.partial(drift.Step, 1e6)])
SETTINGS = [{"period": p} for p in (7, 24, 1440, (24, 168), (24, 365))]
SETTINGS += [{"trend": True}, {"period": 288, "trend": True}]


@functools.cache
def trials(**options):
    rng = np.random.default_rng(0)
    return np.transpose([drift_trials.trial(options, 0, rng) for _ in range(60)])


@pytest.mark.parametrize("options", SETTINGS, ids=str)
def test_a_season_or_a_trend_neither_alarms_nor_hides_a_shift(options):
    found, plain = trials(**options), trials()
    assert np.mean(found[0] > 0) <= 0.07 and np.mean(found[2] > 0) <= 0.1
    assert found[3].mean() <= 2 / 0.7
    assert np.all(np.median(found[[1, 4]], axis=1) <= 2 * np.median(plain[[1, 4]], axis=1))


@both
@pytest.mark.parametrize("options", [{"period": 100}, {"period": 100, "trend": True}], ids=str)
@pytest.mark.parametrize("place", [0, 130, 2000])
def test_gaps_keep_the_phase_and_sentinels_leave_no_echo(build, options, place, rng):
    x = background(rng, 8000, **options) + rng.normal(size=8000) + 3 * (np.arange(8000) >= 6000)
    x[place : place + 2] = -9999
    x[3000:3137] = x[rng.integers(300, 5000, size=200)] = np.nan
    (alarm,) = build(**options).update_many(x)
    assert 6000 <= alarm < 6040


@both
@pytest.mark.parametrize("change", [150, 3150])
def test_a_shift_is_not_learnt_as_part_of_the_season(build, change, rng):
    x = season(rng, 12_000, 300) + rng.normal(size=12_000) + 20 * (np.arange(12_000) >= change)
    x[11_000:] += 2
    alarms = build(period=300).update_many(x)
    assert [alarm // 1000 for alarm in alarms if alarm > change + 1200] == [11]


@both
def test_a_new_slope_is_one_change(build, rng):
    x = rng.normal(size=8000) + np.cumsum(np.repeat([0.01, -0.03], 4000))
    (alarm,) = build(trend=True).update_many(x)
    assert 4000 < alarm < 4100


@both
def test_the_spread_is_watched_apart_from_the_level(build, rng):
    delays = []
    for _ in range(40):
        x = rng.normal(size=6000) * np.repeat([1, 2], [4000, 2000]) + 5 * (np.arange(6000) > 2000)
        delays.append(first_after(build(watch="spread").update_many(x), 0) - 4000)
    assert np.mean(np.less(delays, 0)) <= 0.05 and np.median(delays) <= 100


def test_many_features_keep_one_budget_and_the_mover_is_named(rng):
    found = [drift_trials.many_features(drift.Step(2000), 4000, rng) for _ in range(20)]
    false_alarms, delays, named = np.transpose(found)
    assert false_alarms.mean() <= 3700 / 2000 / 0.7
    assert np.median(delays) < 40 and named.mean() >= 0.9


@pytest.mark.parametrize("detector", [drift.Multiscale, drift.OpenEnd])
def test_each_feature_gets_its_share_of_alpha(detector, rng):
    X = rng.normal(size=(3000, 4)) + 0.5 * (np.arange(3000) > 1500)[:, None]
    alone = {alarm for column in X.T for alarm in detector(0.05 / 4).update_many(column)}
    assert alone and drift.FeatureMonitor(detector(0.05)).update_many(X) == sorted(alone)


def test_a_late_feature_is_placed_by_row(rng):
    monitor = drift.FeatureMonitor(drift.Step(1e6))
    for i in range(900):
        monitor.update(
            {"a": rng.normal()} | ({"b": rng.normal() + 9 * (i >= 800)} if i > 500 else {})
        )
    assert monitor.change_points == {"b": 800}
    with pytest.raises(TypeError, match="river_laser"):
        drift.FeatureMonitor(river_drift.ADWIN())
