"""Streams as production systems record them: ramps, held values, rare events, changing seasons."""

import numpy as np
import pytest

from river_laser import drift
from tests.simulation import drift_trials
from tests.simulation.processes import RECORDED_STREAMS, ar1

both = pytest.mark.parametrize("build", [drift.Step, drift.Multiscale])
ROWS = np.arange(6000)


def between(alarms, start, end):
    return sum(start <= alarm < end for alarm in alarms)


@both
@pytest.mark.parametrize("length", [2, 10, 50])
@pytest.mark.parametrize("size", [-1000, 30])
def test_a_ramp_is_one_change_and_the_next_is_found(build, length, size, rng):
    counts = []
    for _ in range(10):
        x = (
            rng.normal(size=6000)
            + size * np.clip((ROWS - 1999) / length, 0, 1)
            + 4 * (ROWS >= 4000)
        )
        alarms = build().update_many(x)
        counts.append([between(alarms, 2000, 2200), between(alarms, 4000, 4080)])
    assert np.median(counts, axis=0).tolist() == [1, 1] and np.min(counts) == 1


@both
@pytest.mark.parametrize("size", [100, 1e6])
def test_a_jump_in_a_random_walk(build, size, rng):
    detector = build()
    alarms = detector.update_many(rng.normal(size=3050).cumsum() + size * (ROWS[:3050] >= 3000))
    assert between(alarms, 3000, 3030) == 1 and detector.change_point == 3000


@pytest.mark.parametrize("stream", RECORDED_STREAMS)
def test_a_stream_that_seldom_moves_keeps_the_promise(stream, rng):
    counts = [
        len(drift.Step().update_many(RECORDED_STREAMS[stream](rng, 20_000))) for _ in range(20)
    ]
    assert np.mean(counts) <= 3 * 2


@pytest.mark.parametrize(
    ("before", "after", "within"), [(0.005, 0.03, 1500), (0, 0.03, 300), (0.005, 1, 100)]
)
def test_a_rare_event_becomes_common(before, after, within, rng):
    rates = np.repeat([before, after], [10_000, within])
    found = [drift.Step(mode="up").update_many(rng.random(len(rates)) < rates) for _ in range(100)]
    assert np.mean([between(alarms, 10_000, np.inf) > 0 for alarms in found]) >= 0.9


@both
def test_held_values_and_a_past_freeze_do_not_blind(build, rng):
    held = rng.normal(size=200).repeat(30) + 30 * (ROWS >= 5000)
    thawed = np.round(rng.normal(size=6000)) * (abs(ROWS - 2000) > 1000) + 2 * (ROWS >= 5000)
    for x in (held, thawed):
        assert between(build().update_many(x), 5000, 5100) == 1


SHAPES = {
    "size": lambda t, p: 0.6 * np.sin(2 * np.pi * t / p),
    "phase": lambda t, p: np.sin(2 * np.pi * (t / p + 1 / 24)),
    "shape": lambda t, p: np.sign(np.sin(2 * np.pi * (t + 0.5) / p)),
}


@both
@pytest.mark.parametrize("period", [24, 288])
@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_a_new_season_is_one_event_and_then_the_norm(build, period, shape, rng):
    t = np.arange(9000)
    x = 50 * np.where(t < 4000, np.sin(2 * np.pi * t / period), shape(t, period))
    alarms = build(period=period).update_many(x + rng.normal(size=9000) + 4 * (t >= 8000))
    assert 1 <= between(alarms, 4000, 4000 + 6 * period) <= 2
    assert between(alarms, 8000, 8060) == 1


def test_a_new_slope_in_a_walk_is_found(rng):
    detector = drift.Step()
    alarms = detector.update_many(np.cumsum(rng.normal(size=330) + 2 * (ROWS[:330] >= 300)))
    assert between(alarms, 300, 330) == 1 and abs(detector.change_point - 300) <= 5


@pytest.mark.parametrize("rho", [0, 0.6])
@pytest.mark.parametrize("noise", drift_trials.NEW_NOISE.values(), ids=drift_trials.NEW_NOISE)
def test_any_change_of_distribution_is_found(noise, rho, rng):
    assert np.mean([drift_trials.new_distribution(noise, rho, rng) for _ in range(40)]) >= 0.9


def test_watching_the_distribution_keeps_the_promise(rng):
    assert len(drift.Step(watch="distribution").update_many(ar1(rng, 300_000, 0.97))) <= 30
    with pytest.raises(ValueError, match="watch"):
        drift.Multiscale(watch="distribution")


@pytest.mark.parametrize("later", [11, 25])
def test_a_large_step_is_not_hidden_by_a_small_one_before_it(later, rng):
    t = np.arange(2200)
    for noise in rng.normal(size=(10, 2200)):
        found = drift.Step().update_many(noise + 5 * (t >= 2000) + 23 * (t >= 2000 + later))
        assert any(2000 + later <= alarm < 2040 + later for alarm in found)


def test_wild_values_that_become_frequent_are_a_change_of_distribution(rng):
    for noise in rng.normal(size=(10, 4500)):
        rates = np.where(np.arange(4500) < 4000, 0.001, 0.05)
        x, detector = noise + 50 * (rng.random(4500) < rates), drift.Step(1e5, watch="distribution")
        assert detector.update_many(x)[0] >= 4000 and detector.change_point > 3500


def test_multiscale_finds_a_jump_that_the_streams_wander_would_soon_hide(rng):
    runs = (ar1(rng, 3100, 0.99) + 3 * (np.arange(3100) >= 3000) for _ in range(40))
    assert np.mean([any(a >= 3000 for a in drift.Multiscale().update_many(x)) for x in runs]) > 0.8


def test_a_rounded_value_that_moves_twice_has_not_jumped(rng):
    x = np.r_[np.repeat(rng.integers(2, size=400), 10), np.full(40, 3)] + 0.0
    x[3900:4000] = 1
    assert drift.Multiscale().update_many(x[:4020]) == []
