import math
import pickle

import numpy as np
import pytest

from river_laser import drift
from tests.simulation.drift_trials import STEPS, delay, located, share_found
from tests.simulation.processes import STEP_NULLS, ar1

HARDER = ("ARMA(.95, -.8)", "AR at lag 12", "GARCH", "bursts: AR(.9) > 1.28")


@pytest.mark.parametrize("stream", STEP_NULLS)
def test_the_run_between_false_alarms(stream, rng):
    counts = [len(drift.Step(2000).update_many(STEP_NULLS[stream](rng, 50_000))) for _ in range(6)]
    asked_for = 50_000 / 2000
    assert np.mean(counts) <= asked_for / (0.3 if stream in HARDER else 0.7)
    assert stream != "N(0, 1)" or np.mean(counts) >= asked_for / 3


@pytest.mark.parametrize("setting", STEPS.values(), ids=STEPS)
def test_it_finds_steps_in_quick_succession(setting, rng):
    assert np.mean([share_found(drift.Step, *setting, rng) for _ in range(60)]) >= 0.9


def test_its_delay_and_change_point(rng):
    assert np.median([delay(drift.Step, 2000, 1, rng) for _ in range(60)]) <= 32
    assert np.mean([located(drift.Step, rng) for _ in range(200)]) >= 0.9


def test_its_delay_is_near_that_of_the_textbook_likelihood_ratio(rng):
    """With a known mean and variance, the ratio for the last k values is their sum**2 / 2k."""
    ours, textbook = [], []
    for _ in range(100):
        x = rng.normal(size=3200) + (np.arange(3200) >= 3000)
        ours.append(next(alarm for alarm in drift.Step().update_many(x) if alarm >= 3000) - 2999)
        for end in range(3001, 3200):
            ratios = np.cumsum(x[end - 200 : end][::-1]) ** 2 / np.arange(2, 401, 2)
            if ratios.max() > math.log(10_000):
                textbook.append(end - 3000)
                break
    assert 0.9 < np.mean(ours) / np.mean(textbook) < 1.5


def test_a_jump_in_a_very_persistent_stream_is_found_at_once(rng):
    detector = drift.Step()
    (alarm,) = detector.update_many(ar1(rng, 2100, 0.99) + 3 * (np.arange(2100) >= 2000))
    assert alarm < 2012 and detector.change_point == 2000


def test_booleans_and_bounded_memory(rng):
    errors = rng.random(200_000) < np.repeat([0.1, 0.5], [199_800, 200])
    detector = drift.Step(1e7, "up")
    detector.update_many(errors[:5000])
    size = len(pickle.dumps(detector))
    detector.update_many(errors[5000:199_800])
    assert len(pickle.dumps(detector)) < size + 100
    for error in errors[199_800:].tolist():
        detector.update(error)
    assert abs(detector.change_point - 199_800) < 20


@pytest.mark.parametrize(
    "arguments",
    [
        {"false_alarm_every": 10},
        {"period": 1},
        {"period": 2.5},
        {"trend": "yes"},
        {"watch": "skew"},
    ],
)
def test_bad_arguments(arguments):
    with pytest.raises((TypeError, ValueError), match=next(iter(arguments))):
        drift.Step(**arguments)
