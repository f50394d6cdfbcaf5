import math
import pickle

import numpy as np
import pytest
from river import base
from scipy import stats

from river_laser._core.forecast.band import Band
from river_laser.conf import AdaptiveBand
from tests.conf import twins
from tests.simulation.processes import ar1

UNBOUNDED = (-math.inf, math.inf)


def rough(rng, n=520):
    """Predictions and targets, with a season, gaps, a sentinel, an outage and a new level."""
    t = np.arange(n)
    predictions = 3 * ar1(rng, n, 0.5)
    noise = ar1(rng, n, 0.6) * np.where(t % 5 == 0, 3, 1) * np.where(t < 470, 1, 300)
    y = predictions + noise + np.sin(t * 2 * np.pi / 5) + 80 * (t >= 300)
    y[[3, 90]], y[150:158], y[rng.integers(20, n, size=12)] = 1e5, -400, np.nan
    predictions[330:] += np.minimum(2 * (t[330:] - 330), 90)
    return predictions.tolist(), y.tolist()


@pytest.mark.parametrize(
    ("periods", "late", "bounds"),
    [((), 0, UNBOUNDED), ((5,), 0, (-6, 95)), ((5, 15), 3, UNBOUNDED), ((5, 10), 17, UNBOUNDED)],
)
def test_every_band_is_that_of_the_twin_across_pickles(periods, late, bounds, rng):
    predictions, y = rough(rng)
    gaps, weights = rng.random(len(y)) < 0.2, rng.choice([0, 0.2, 0.2, 0.2, 0.5, 0.5, 4], len(y))
    widths = np.exp(1 + 2 * rng.normal(size=len(y))) * (rng.random(len(y)) < 0.9)
    firsts = list(zip(widths.tolist(), predictions, gaps.tolist(), strict=True))
    core = Band((0.1, 0.8), (1.5, 1.1), bounds, late)
    twin, issued = twins.Band((0.1, 0.8), (1.5, 1.1), bounds, periods, late), {}
    core.set_periods(periods)
    for row in range(len(y) - late):
        if twin.n > 1:
            issued[row + late] = core.band(*firsts[row + late], late)
            assert issued[row + late] == pytest.approx(twin.band(*firsts[row + late]), rel=1e-7)
        edges = issued[row][::2] if row in issued and row % 3 else None
        core.learn(*firsts[row], y[row], weights[row], late, edges)
        twin.learn(*firsts[row], y[row], weights[row], edges)
        core = pickle.loads(pickle.dumps(core)) if row % 19 == 0 else core


class Told(base.Regressor):
    """Its prediction is a feature."""

    def learn_one(self, x, y):
        pass

    def predict_one(self, x):
        return x["prediction"]


@pytest.mark.parametrize(("level", "period", "delay"), [(0.9, None, 0), (0.2, (5, 15), 4)])
def test_the_public_band_starts_from_a_normal_one_and_is_set_against_its_own_edges(
    level, period, delay, rng
):
    predictions, y = rough(rng)
    y[:30] = predictions[:30]
    taus, reach = ((1 - level) / 2, (1 + level) / 2), stats.norm.interval(level)[1]
    reaches = [reach / stats.halfnorm.mean()] * 2
    twin = twins.Band(taus, reaches, UNBOUNDED, period or (), delay)
    model, issued = AdaptiveBand(Told(), level, period, delay=delay), {}
    for row in range(250):
        if twin.belief.level > -math.inf:
            band = model.predict_one({"prediction": predictions[row + delay]}, with_interval=True)
            issued[row + delay] = band.lower, band.upper
            expected = twin.band(0, predictions[row + delay], False)[::2]
            assert issued[row + delay] == pytest.approx(expected, rel=1e-7)
        model.learn_one({"prediction": predictions[row]}, y[row])
        twin.learn(0, predictions[row], False, y[row], 1, issued.get(row) if delay else None)


def test_labels_that_come_later_than_ever_meet_the_oldest_belief_that_is_kept(rng):
    predictions, y = rough(rng)
    core = Band((0.1, 0.8), (1.5, 1.1), UNBOUNDED, 2)
    twin = twins.Band((0.1, 0.8), (1.5, 1.1), UNBOUNDED, (), 2)
    for row in range(140):
        if row == 100:
            twin.late, twin.beliefs[:98] = 9, twin.beliefs[98:99] * 98
        core.learn(1, predictions[row], False, y[row], 1, twin.late, None)
        twin.learn(1, predictions[row], False, y[row], 1, None)
    assert core.band(1, 0, False, 9) == pytest.approx(twin.band(1, 0, False))


def test_on_a_held_value_the_scale_sinks_to_a_floor_and_edges_that_would_cross_meet(rng):
    y = np.r_[rng.normal(size=50), 5 * rng.normal(size=100), np.zeros(1500)]
    core = Band((0.1, 0.8), (0.1, 0.1), UNBOUNDED, 0)
    twin = twins.Band((0.1, 0.8), (0.1, 0.1), UNBOUNDED, (), 0)
    for value in y.tolist():
        core.learn(0, 0, False, value, 1, 0, (-99, 99))
        twin.learn(0, 0, False, value, 1, (-99, 99))
    lower, middle, upper = core.band(0, 0, False, 0)
    assert lower == upper and middle == pytest.approx(twin.band(0, 0, False)[1], rel=1e-5)
    assert core.__reduce__()[2]["earlier"][0]["level"] == pytest.approx(twin.highest - 12)
