import numpy as np
import pytest

from river_laser._core.forecast.effects import Effects
from river_laser.time_series import AdaptiveForecaster
from tests.simulation.processes import ar1
from tests.time_series import twins
from tests.time_series.test_adaptive_forecaster import edges_of


def series(rng, n, period, noise=4):
    t = np.arange(n)
    return (100 + t / 8 + noise * ar1(rng, n, 0.6)) * (1 + 0.3 * np.sin(2 * np.pi * t / period))


def assert_alike(y, horizon, period, level=0.8, every=1):
    periods = () if period in (None, "auto") else tuple(np.atleast_1d(period).tolist())
    settings = horizon, periods, (4, 7, 12) if period == "auto" else (), level
    model, found, expected = AdaptiveForecaster(horizon, period, level), [], []
    for row, twin in enumerate(twins.forecasts(y.tolist(), *settings)):
        model.learn_one(y[row])
        if row < 20 or row % every == 0:
            found.append(edges_of(model))
            expected.append(twin.forecast())
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize(
    ("n", "horizon", "period"), [(540, 2, None), (300, 10, 4), (260, 4, (3, 21)), (31, 13, "auto")]
)
def test_every_point_and_edge_is_that_of_the_twin(n, horizon, period, rng):
    y = series(rng, n, 4 if period == "auto" else np.max(period or 9))
    y[[5, 23, 24]] = np.nan
    y[150:165] = np.nan
    assert_alike(y, horizon, period, every=7)


def changed(rows, value=None, times=1, plus=0):
    def change(y):
        y[rows] = y[rows] * times + plus if value is None else value

    return change


HARMS = {
    "sentinels first": [changed(np.s_[:2], -9999), changed(30, 1e6), changed(np.s_[50:53], -9999)],
    "an outage": [changed(np.s_[40:48], 0), changed(np.s_[60:85], 0)],
    "a dead feed": [changed(np.s_[40:70], 1e5), changed(np.s_[45:48], np.nan)],
    "a held setting": [changed(np.s_[:40], 1), changed(np.s_[40:70], 500), changed(np.s_[70:], -3)],
    "new levels": [changed(np.s_[35:], plus=90), changed(np.s_[70:], plus=-400)],
    "a level with a sentinel": [changed(np.s_[40:], plus=60), changed(45, 1e4)],
    "a new shape": [changed(np.s_[45:], times=4)],
    "a fall": [changed(np.s_[45:], times=0.2)],
    "louder noise": [changed(np.s_[40::2], plus=80), changed(np.s_[41::2], plus=-70)],
    "a peak": [changed(np.s_[0::7], times=5)],
    "a gross peak": [changed(np.s_[3::7], times=40)],
    "peaks among strays": [changed(np.s_[6::7], times=6), changed([2, 10, 11, 22, 50], -9999)],
    "a late routine": [changed(np.s_[31::7], plus=70), changed([26, 28, 33, 36], plus=200)],
    "a routine long after strays": [
        changed(np.s_[9:30:4], plus=300),
        changed(np.s_[66::7], plus=70),
    ],
    "weekly sentinels": [changed(np.s_[25::7], -9999)],
}


@pytest.mark.parametrize("period", [7, None])
@pytest.mark.parametrize("harms", HARMS.values(), ids=HARMS)
def test_the_screen_leaves_out_what_the_twin_does(harms, period, rng):
    y = series(rng, 95, 7, noise=1) if period else 100 + rng.normal(size=95)
    for harm in harms:
        harm(y)
    assert_alike(y, 2, period, level=0.9)


@pytest.mark.parametrize("seed", range(16))
def test_a_young_series_with_random_peaks_and_strays_is_screened_as_by_the_twin(seed):
    rng = np.random.default_rng(seed)
    period, y = [4, 5, 7, 12][seed % 4], rng.normal(100, 1, 60)
    for _ in range(rng.integers(1, 4)):
        y[rng.integers(period) :: period] *= rng.choice([0.01, 3, 8, 30, -1])
    strays = rng.integers(60, size=rng.integers(12))
    y[strays] = rng.choice([-9999, 0, 250, 900, np.nan], len(strays)) * rng.choice(
        [1, 1.3], len(strays)
    )
    y[0] = np.nan_to_num(y[0], nan=100)
    assert_alike(y, 1, period, level=0.5)


@pytest.mark.parametrize("times", [7, 60])
def test_a_peak_at_a_period_that_is_only_tried_is_judged_as_by_the_twin(times, rng):
    assert_alike(rng.normal(100, 1, 31) * np.where(np.arange(31) % 7 == 2, times, 1), 2, "auto")


@pytest.mark.parametrize("size", [0, 0.2, 3])
def test_the_effects_of_features_are_shrunken_least_squares(size, rng):
    X = rng.normal(size=(300, 2)) * [1, 1e3] + [0, 1e6]
    y = size * (X[:, 0] + X[:, 1] / 1e3) + ar1(rng, 300, 0.5)
    effects = Effects(2, 7, 100)
    for x, target in zip(X, y, strict=True):
        effects.learn(x, target, 0, 1, np.inf)
    at_zero = effects.effect(np.zeros(2))[0]
    found = [effects.effect(x)[0] - at_zero for x in np.eye(2)]
    np.testing.assert_allclose(found, twins.effects(X, y, 7, 100), rtol=1e-3)


def test_effects_and_their_doubt_are_the_twins_despite_gaps_and_sentinels(rng):
    """Each promotion has an effect of its own size."""
    X = np.c_[rng.normal(size=250), (rng.random(250) < 0.2) & (np.arange(250) > 40)]
    y = 10 + X[:, 0] + X[:, 1] * rng.normal(30, 6, 250) + rng.normal(size=250)
    y[[0, 100]], y[120], X[[2, 60], 0] = -9999, np.nan, np.nan
    effects, twin = Effects(2, 3, 80), twins.Effects(2, 3, 80)
    for x, target in zip(X, y, strict=True):
        assert effects.effect(x) == pytest.approx(twin.effect(x), rel=1e-5, abs=1e-9)
        for model in (effects, twin):
            model.learn(x, target, 10, 1.5, 12)
    assert effects.effect(np.ones(2))[1] == pytest.approx(6, rel=0.5)


def test_features_are_taken_out_before_the_rest_is_forecast_and_the_past_is_learnt_again(rng):
    """That is done when the rows have doubled, as here at the last one."""
    X = np.c_[rng.random(128) < 0.25] * 1.0
    y = 50 + X[:, 0] * rng.normal(40, 4, 128) + rng.normal(size=128)
    model, effects = AdaptiveForecaster(2, None), twins.Effects(1, 1, 1000)
    model.learn_many(y, X)

    def expectation(core, value):
        if not core.row:
            return value, 0, np.inf
        point = core.expected() + core.screen.offset
        return point, core.calibration.sd * core.widening, core.reach(value, point)

    for is_first in (True, False):
        rest = y if is_first else y - [effects.effect(x)[0] for x in X]
        core = twins.Forecaster(2, (), (), 0.9, rest[:16].tolist(), [])
        for x, value in zip(X, y, strict=True):
            if is_first:
                effects.learn(x, value, *expectation(core, value - effects.effect(x)[0]))
            effect, doubt = effects.effect(x)
            is_vague = doubt > 3 * expectation(core, value - effect)[1] > 0
            core.learn(np.nan if is_vague else value - effect)
    (shifts, doubts), bands = np.transpose([effects.effect(x) for x in ([0], [1])]), core.forecast()
    below, above = np.hypot(bands[::2] - bands[1], core.calibration.criticals[50] * doubts)
    expected = bands[1] + shifts + [-below, [0, 0], above]
    assert edges_of(model, [{0: 0}, {0: 1}]) == pytest.approx(expected, rel=1e-5)
