"""What the detectors promise."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from river_laser import drift
from tests.simulation.processes import STABLE_STREAMS, ar1

both = pytest.mark.parametrize("build", [drift.Multiscale, drift.OpenEnd])


def step(alpha=0.05, **options):
    """A Step with about this chance of a false alarm in the few thousand values of a test."""
    return drift.Step(10_000 / alpha, **options)


every = pytest.mark.parametrize("build", [drift.Multiscale, drift.OpenEnd, step])


def levels(rng, means, length=2000):
    return np.repeat(means, length) + rng.normal(size=len(means) * length)


@both
@pytest.mark.parametrize("stream", STABLE_STREAMS)
def test_stable_streams_rarely_alarm(build, stream, rng):
    alarmed = [bool(build().update_many(STABLE_STREAMS[stream](rng, 5000))) for _ in range(150)]
    assert np.mean(alarmed) <= 0.15


@pytest.mark.parametrize(("build", "most"), [(drift.Multiscale, 0.008), (drift.OpenEnd, 0.06)])
def test_the_false_alarm_bound_would_catch_a_doubled_alpha(build, most, rng):
    streams = (ar1(rng, 8000, a) for a in (0, 0.5) for _ in range(3000))
    alarmed = [[bool(build(alpha).update_many(x)) for alpha in (0.05, 0.1)] for x in streams]
    shares = np.mean(alarmed, axis=0)
    assert shares[0] <= most < shares[1]


@every
def test_a_shift_is_found_once_and_located(build, rng):
    x = ar1(rng, 6000, 0.5) + 2 * (np.arange(6000) >= 3000)
    detector = build(alpha=0.01)
    assert detector.change_point is None
    (alarm,) = detector.update_many(x)
    assert 3000 <= alarm < 3600
    assert abs(detector.change_point - 3000) < 25


@every
def test_there_and_back_gives_two_alarms(build, rng):
    first, second = build(alpha=0.01).update_many(levels(rng, [0, 5, 0]))
    assert 2000 <= first < 2400
    assert 4000 <= second < 4400


@every
@pytest.mark.parametrize(("mode", "expected"), [("up", [1]), ("down", [2]), ("both", [1, 2])])
def test_modes(build, mode, expected, rng):
    alarms = build(alpha=0.01, mode=mode).update_many(levels(rng, [0, 3, 0]))
    assert [alarm // 2000 for alarm in alarms] == expected


@every
@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("height", [8, -1e3, 1e300])
def test_a_lone_spike_does_not_alarm(build, noise, height, rng):
    x = noise * rng.normal(size=4000)
    x[2000] = height
    assert build(alpha=0.01).update_many(x) == []


@every
@pytest.mark.parametrize("level", [0, 0.1, 1e9])
def test_a_constant_is_quiet_until_it_steps(build, level):
    detector = build()
    assert detector.update_many(np.full(3000, level)) == []
    assert not detector.warning_detected
    assert len(detector.update_many(np.full(3000, level + 1))) == 1
    assert abs(detector.change_point - 3000) <= 4


@every
def test_a_dip_in_the_warm_up_does_not_blind(build, rng):
    x = levels(rng, [0, 5], 3000)
    x[20:35] -= 20
    assert any(3000 <= alarm < 4500 for alarm in build().update_many(x))


@every
def test_a_warning_comes_first_and_flags_last_one_step(build, rng):
    detector, flags = build(), []
    for value in levels(rng, [0, 0.5], 3000):
        detector.update(value)
        flags.append((detector.warning_detected, detector.drift_detected))
    alarm = flags.index((False, True), 3000)
    assert flags[alarm - 1] == (True, False)
    assert flags[alarm + 1] == (False, False)
    assert (True, True) not in flags


@every
def test_positions_count_missing_values(build, rng):
    x = levels(rng, [0, 5])
    plain, gappy = build(), build()
    assert gappy.update_many(np.r_[np.full(50, np.nan), x]) == [
        a + 50 for a in plain.update_many(x)
    ]
    assert gappy.change_point == plain.change_point + 50


@every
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


@every
@pytest.mark.parametrize("wild", [-9999, 3.4e38, 40])
@pytest.mark.parametrize(
    "places", [[0], [0, 1, 2], [1500, 1501], range(700, 705), range(30, 2000, 300)], ids=str
)
def test_a_few_wild_values_neither_alarm_nor_delay(build, wild, places, rng):
    early, ratios = 0, []
    for _ in range(30):
        x = levels(rng, [0, 3])
        clean = build().update_many(x)
        x[list(places)] = wild
        found = build().update_many(x)
        early += found[0] < 2000 <= clean[0]
        ratios.append((found[-1] - 1999) / (clean[-1] - 1999))
    assert early <= 1
    assert np.median(ratios) < 1.2


@every
def test_a_huge_step_gives_one_alarm_at_its_place(build, rng):
    detector = build(alpha=0.01)
    (alarm,) = detector.update_many(levels(rng, [0, 1e6]))
    assert alarm < 2400 and abs(detector.change_point - 2000) <= 1


@every
def test_sentinels_in_a_constant_do_not_blind(build):
    x = np.repeat([0.0, 1.0], 2000)
    x[1000:1002] = -9999
    (alarm,) = build().update_many(x)
    assert 2000 <= alarm < 2100


@both
@pytest.mark.parametrize("rate", [0.005, 0.01, 0.02])
def test_spikes_that_are_part_of_the_stream_raise_no_alarm(build, rate, rng):
    streams = (rng.normal(size=8000) + 100 * (rng.random(8000) < rate) for _ in range(200))
    assert np.mean([bool(build().update_many(x)) for x in streams]) <= 0.1
