"""A pickle between any two rows changes no result, alone or in a pipeline."""

import array
import functools
import pickle
from collections import deque

import numpy as np
import pytest
from river import base, compose, linear_model

from river_laser import drift
from tests.estimators import CASES, stream

# Three shifts, so that what a detector carries from one to the next counts too.
ROWS = np.r_[stream(220), stream(200)[::-1] + np.array([3, 0, 0])]
CACHES = {"_cache", "_view", "_total"}


def restored(estimator):
    return pickle.loads(pickle.dumps(estimator))


def state_of(thing):
    """All that a pickle holds, as plain values that compare."""
    if isinstance(thing, dict):
        return {str(key): state_of(value) for key, value in thing.items() if key not in CACHES}
    if isinstance(thing, list | tuple | deque | array.array):
        return [state_of(item) for item in thing]
    if isinstance(thing, np.ndarray | np.generic):
        return state_of(thing.tolist())
    if isinstance(thing, type | str | bytes | int | float | None):
        return repr(thing)
    return state_of(thing.__reduce_ex__(4)[2:3])


def history(case, between):
    estimator, readings = case.build(), []
    for i, row in enumerate(ROWS):
        case.feeder.one(estimator, row)
        estimator = between(estimator)
        if i % 30 == 29 or hasattr(estimator, "drift_detected"):
            readings.append(case.reading(estimator).tolist())
    return state_of(readings), state_of(estimator)


@functools.cache
def undisturbed(case):
    return history(case, lambda estimator: estimator)


def survives(case, between):
    return history(case, between) == undisturbed(case)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_alone(case):
    assert survives(case, restored)


def piped(case):
    pipeline = compose.Discard("dropped") | case.build()
    passes_on = isinstance(pipeline[1], base.Transformer | base.AnomalyFilter)
    return pipeline | linear_model.LinearRegression() if passes_on else pipeline


STEPS = {
    name: case
    for name, case in CASES.items()
    if isinstance(case.build(), base.Estimator) and not hasattr(case.build(), "forecast")
}


@pytest.mark.parametrize("case", STEPS.values(), ids=STEPS)
def test_in_a_pipeline(case):
    def ends(between):
        pipeline, target = piped(case), getattr(case.feeder, "target", float)
        for row in ROWS[:300]:
            pipeline.learn_one({0: row[0], 1: row[1], "dropped": "text"}, target(row[2]))
            pipeline = between(pipeline)
        later = [dict(step.weights) for step in list(pipeline.steps.values())[2:]]
        return state_of([pipeline[1], later])

    assert ends(restored) == ends(lambda pipeline: pipeline)


def forgetting(field):
    """A pickle that loses this part of a Step's core, or of its test of the level."""

    def between(detector):
        twin, fresh = restored(detector), drift.Step()._core.__reduce__()[2]
        state = twin._core.__reduce__()[2]
        if field in state:
            state[field] = fresh[field]
        else:
            state["segments"][0][field] = fresh["segments"][0][field]
        twin._core.__setstate__(state)
        return twin

    return between


@pytest.mark.parametrize("field", ["prior", "scales", "screens", "stages", "n_studied", "bar"])
def test_the_check_fails_if_a_step_loses_any_part(field):
    assert not survives(CASES["Step"], forgetting(field))


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_check_fails_if_an_estimator_once_loses_its_state(case):
    def between(estimator):
        lost.append(len(lost) == 50)
        return case.build() if lost[-1] else estimator

    lost = []
    assert not survives(case, between)
