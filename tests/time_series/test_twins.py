import numpy as np
import pytest

from river_laser._core.forecast.effects import Effects
from tests.simulation.processes import ar1
from tests.time_series import twins

UNSCREENED = {"wild": np.inf, "gross": np.inf}


def series(rng, n, period):
    t = np.arange(n)
    return (100 + t / 2 + 8 * ar1(rng, n, 0.8)) * (1 + 0.3 * np.sin(2 * np.pi * t / period))


@pytest.mark.parametrize(("n", "period"), [(3, 4), (5, 4), (9, 4), (30, 7), (60, 12), (300, 12)])
def test_the_smoothers_and_the_bands_formula(n, period, rng):
    fixed = {"ratio_memory": np.inf, "ratio_prior_rows": np.inf, "phase_rate": 0, "edge_step": 0}
    model = twins.tuned(least_regression_rows=np.inf, **UNSCREENED, **fixed)(15, period, 0.8)
    model.learn_many(y := series(rng, n, period))
    found = [(band.lower, band.point, band.upper) for band in model.forecast(with_interval=True)]
    np.testing.assert_allclose(np.transpose(found), twins.smoothers(y, period, 15, 0.8), rtol=1e-6)


@pytest.mark.parametrize("periods", [(), (5,), (3, 21)])
def test_the_regression(periods, rng):
    model = twins.tuned(**UNSCREENED)(8, periods)
    model.learn_many(y := series(rng, 560, 5))
    lags = min(periods, default=1), max(periods, default=1)
    for step in (1, 7):
        found = model._core.ensemble.regression.weight_store[step - 1]
        np.testing.assert_allclose(found, twins.regression(y, step, *lags), atol=1e-8)


@pytest.mark.parametrize("size", [0, 0.2, 3])
def test_the_effects_of_features(size, rng):
    X = rng.normal(size=(300, 2)) * [1, 1e3] + [0, 1e6]
    y = size * (X[:, 0] + X[:, 1] / 1e3) + ar1(rng, 300, 0.5)
    effects = Effects(2, 7, 100)
    for x, target in zip(X, y, strict=True):
        effects.learn(x, target, 0, 1, np.inf)
    at_zero = effects.effect(np.zeros(2))[0]
    found = [effects.effect(x)[0] - at_zero for x in np.eye(2)]
    np.testing.assert_allclose(found, twins.effects(X, y, 7, 100), rtol=1e-3)
