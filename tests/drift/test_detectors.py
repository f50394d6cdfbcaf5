"""What both detectors promise."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.processes import STABLE_STREAMS, ar1
from river_laser import drift

both = pytest.mark.parametrize("build", [drift.Multiscale, drift.OpenEnd])


def levels(rng, means, length=2000):
    return np.repeat(means, length) + rng.normal(size=len(means) * length)


@both
@pytest.mark.parametrize("stream", STABLE_STREAMS)
def test_stable_streams_rarely_alarm(build, stream, rng):
    alarmed = [bool(build().update_many(STABLE_STREAMS[stream](rng, 5000))) for _ in range(150)]
    assert np.mean(alarmed) <= 0.15


@both
def test_a_shift_is_found_once_and_located(build, rng):
    x = ar1(rng, 6000, 0.5) + 2 * (np.arange(6000) >= 3000)
    detector = build(alpha=0.01)
    assert detector.change_point is None
    (alarm,) = detector.update_many(x)
    assert 3000 <= alarm < 3600
    assert abs(detector.change_point - 3000) < 25


@both
def test_there_and_back_gives_two_alarms(build, rng):
    first, second = build(alpha=0.01).update_many(levels(rng, [0, 5, 0]))
    assert 2000 <= first < 2400
    assert 4000 <= second < 4400


@both
@pytest.mark.parametrize(("mode", "expected"), [("up", [1]), ("down", [2]), ("both", [1, 2])])
def test_modes(build, mode, expected, rng):
    alarms = build(alpha=0.01, mode=mode).update_many(levels(rng, [0, 3, 0]))
    assert [alarm // 2000 for alarm in alarms] == expected


@both
@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("height", [8, -1e3, 1e300])
def test_a_lone_spike_does_not_alarm(build, noise, height, rng):
    x = noise * rng.normal(size=4000)
    x[2000] = height
    assert build(alpha=0.01).update_many(x) == []


@both
@pytest.mark.parametrize("level", [0, 0.1, 1e9])
def test_a_constant_is_quiet_until_it_steps(build, level):
    detector = build()
    assert detector.update_many(np.full(3000, level)) == []
    assert not detector.warning_detected
    assert len(detector.update_many(np.full(3000, level + 1))) == 1
    assert abs(detector.change_point - 3000) <= 4


@both
def test_a_dip_in_the_warm_up_does_not_blind(build, rng):
    x = levels(rng, [0, 5], 3000)
    x[20:35] -= 20
    assert any(3000 <= alarm < 4500 for alarm in build().update_many(x))


@both
def test_a_warning_comes_first_and_flags_last_one_step(build, rng):
    detector, flags = build(), []
    for value in levels(rng, [0, 0.5], 3000):
        detector.update(value)
        flags.append((detector.warning_detected, detector.drift_detected))
    alarm = flags.index((False, True), 3000)
    assert flags[alarm - 1] == (True, False)
    assert flags[alarm + 1] == (False, False)
    assert (True, True) not in flags


@both
def test_positions_count_missing_values(build, rng):
    x = levels(rng, [0, 5])
    plain, gappy = build(), build()
    assert gappy.update_many(np.r_[np.full(50, np.nan), x]) == [
        a + 50 for a in plain.update_many(x)
    ]
    assert gappy.change_point == plain.change_point + 50


@both
@given(cut=st.integers(0, 3000), seed=st.integers(0, 100))
def test_alarms_survive_a_pickle_at_any_point(build, cut, seed):
    x = levels(np.random.default_rng(seed), [0, 4, 0], 1000)
    detector = build()
    early = detector.update_many(x[:cut])
    late = pickle.loads(pickle.dumps(detector)).update_many(x[cut:])
    assert early + [cut + alarm for alarm in late] == build().update_many(x)


@both
@pytest.mark.parametrize("arguments", [{"alpha": 0}, {"alpha": 1}, {"alpha": np.nan}, {"mode": 1}])
def test_bad_arguments(build, arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        build(**arguments)


def test_multiscale_stays_small_and_quick_with_age(rng):
    detector = drift.Multiscale(alpha=0.001)
    detector.update_many(rng.normal(size=1000))
    young = len(pickle.dumps(detector))
    assert detector.update_many(rng.normal(size=1_000_000)) == []
    assert len(pickle.dumps(detector)) < 2.5 * young
    assert detector.update_many(rng.normal(size=1000) + 1)[0] < 120
