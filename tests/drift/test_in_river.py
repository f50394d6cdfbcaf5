"""river's adaptive models recover from a reversed concept with our detectors, and not without."""

import functools

import numpy as np
import pytest
from river import drift as river_drift
from river import forest, naive_bayes, tree

from river_laser import drift

FOREST = {"n_models": 3, "max_features": 2, "seed": 1}
MODELS = {
    "retraining": lambda d, _: river_drift.DriftRetrainingClassifier(naive_bayes.GaussianNB(), d),
    "ARFClassifier": lambda d, w: forest.ARFClassifier(
        drift_detector=d, warning_detector=w, leaf_prediction="mc", **FOREST
    ),
    "ARFRegressor": lambda d, w: forest.ARFRegressor(
        drift_detector=d, warning_detector=w, leaf_prediction="mean", **FOREST
    ),
    "HATClassifier": lambda d, _: tree.HoeffdingAdaptiveTreeClassifier(
        50, drift_detector=d, leaf_prediction="mc", drift_window_threshold=100, seed=1
    ),
    "HATRegressor": lambda d, _: tree.HoeffdingAdaptiveTreeRegressor(
        50, drift_detector=d, leaf_prediction="mean", drift_window_threshold=100, seed=1
    ),
}


def late_error(name, detector, warner):
    rng, model, errors = np.random.default_rng(0), MODELS[name](detector, warner), []
    for i in range(4200):
        x = {"a": round(rng.random(), 1), "b": round(rng.random(), 1)}
        y = bool((x["a"] > 0.3) ^ (i >= 3000) ^ (rng.random() < 0.02))
        if i >= 3900:
            errors.append(abs(float(model.predict_one(x)) - y))
        model.learn_one(x, float(y) if "Regressor" in name else y)
    return np.mean(errors)


@pytest.mark.parametrize("name", MODELS)
def test_a_model_recovers(name):
    deaf = drift.OpenEnd(warm_up=10**6)
    without = late_error(name, deaf, deaf)
    # ARFRegressor reports signed residuals, and the others the size of their errors.
    mode = "both" if name == "ARFRegressor" else "up"
    for build in (drift.Multiscale, functools.partial(drift.OpenEnd, warm_up=2000)):
        error = late_error(name, build(0.01, mode=mode), build(0.3, mode=mode))
        assert error < min(0.15, without / 2)
    assert late_error(name, drift.Step(2000, mode), drift.Step(200, mode)) < min(0.15, without / 2)
