import pickle

import numpy as np
import pytest

from river_laser import drift


def at_the_alarm(detector, x):
    for place, value in enumerate(x):
        detector.update(value)
        if detector.drift_detected:
            return place
    raise AssertionError("there was no alarm")


@pytest.mark.parametrize("shift", [0.4, 1, 6])
@pytest.mark.parametrize("build", [drift.Step, drift.Multiscale, drift.OpenEnd])
def test_the_levels_are_about_the_literal_means(build, shift, rng):
    x = 50 + rng.normal(size=12_000) + shift * (np.arange(12_000) >= 3000)
    detector = build(1e6) if build is drift.Step else build(0.01)
    assert detector.before is detector.after is None
    end, start = at_the_alarm(detector, x) + 1, detector.change_point
    before = x[max(start - max(end - start, 200), 0) : start]
    assert detector.before == pytest.approx(before.mean(), abs=0.06)
    assert detector.after == pytest.approx(x[start:end].mean(), abs=0.06)
    twin = pickle.loads(pickle.dumps(detector))
    assert (twin.before, twin.after) == (detector.before, detector.after)


def test_wild_values_gaps_and_the_season_are_left_out(rng):
    rows = np.arange(3000)
    x = 50 + 20 * np.sin(rows * np.pi / 12) + rng.normal(size=3000) + 3 * (rows >= 2000)
    x[[1900, 1990]], x[1950:1955] = -9999, np.nan
    at_the_alarm(detector := drift.Step(1e6, period=24), x)
    assert detector.before == pytest.approx(50, abs=1)
    assert detector.after - detector.before == pytest.approx(3, abs=1)


def test_a_share_and_a_spread_have_levels_too(rng):
    late = np.arange(6000) >= 4000
    at_the_alarm(errors := drift.Step(1e6), rng.random(6000) < 0.05 + 0.25 * late)
    assert errors.before == pytest.approx(0.05, abs=0.04) and 0.2 < errors.after < 0.6
    at_the_alarm(spread := drift.Step(1e6, watch="spread"), rng.normal(9, 1 + 2 * late))
    assert spread.before == pytest.approx(1, abs=0.2) and spread.after == pytest.approx(3, abs=1)


def test_the_level_before_reaches_back_no_further_than_the_last_change(rng):
    detector = drift.Step(1e6)
    assert (
        len(detector.update_many(rng.normal(size=660) + np.repeat([0, 9, 3], [500, 80, 80]))) == 2
    )
    assert (detector.before, detector.after) == pytest.approx((9, 3), abs=1)
