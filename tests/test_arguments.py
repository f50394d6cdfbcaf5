"""Released calls keep their meaning, and each argument is taken up to its limit and no further."""

import ast
import functools
import inspect
import math
from pathlib import Path

import pytest

import river_laser
from river_laser import anomaly, bandwidth, conf, convergence, drift, linear_model, monitor, stats
from river_laser.time_series import AdaptiveForecaster

RELEASED = Path(__file__).with_name("released_calls.txt").read_text("utf-8").splitlines()[1:]


@pytest.mark.parametrize("package", sorted({line.partition(".")[0] for line in RELEASED}))
def test_a_released_call_keeps_its_arguments_their_order_and_their_defaults(package):
    module = pytest.importorskip(f"{river_laser.__name__}.{package}", exc_type=ImportError)
    for line in (line for line in RELEASED if line.startswith(f"{package}.")):
        name, _, listed = line.partition("(")
        then = ast.parse(f"def call({listed}: pass").body[0].args
        now = inspect.signature(functools.reduce(getattr, name.split(".")[1:], module)).parameters
        now = [it for it in now.values() if it.name != "self" and it.kind != it.VAR_POSITIONAL]
        now = now[: len(then.args)]
        assert [it.name for it in now] == [it.arg for it in then.args], line
        defaults = [it.default for it in now[len(now) - len(then.defaults) :]]
        assert defaults == list(map(ast.literal_eval, then.defaults)), line


def built(build, **fixed):
    return functools.partial(build, **fixed)


def short(value):
    return getattr(getattr(value, "func", value), "__name__", None)


HALF_WIDTH = built(convergence.HalfWidthTest, epsilon=1)
SGD, QUANTILE = linear_model.AveragedLinearRegression, linear_model.QuantileRegressor
POWER = built(bandwidth.Power, Psi=1, psi=0, Theta=1, theta=0)


@pytest.mark.filterwarnings("ignore:.*has no effect")
@pytest.mark.parametrize(
    ("build", "name", "least", "most"),
    [
        (stats.LongRunVar, "q", 1, 8),
        (stats.LongRunVar, "phi", 1, 1000),
        (stats.RollingLongRunVar, "window_size", 2, None),
        (stats.EWLongRunVar, "half_life", 1, None),
        (bandwidth.Oracle, "kappa", 0, None),
        (bandwidth.Pilot, "n", 2, 10**15),
        (anomaly.AlertFilter, "false_alert_every", 10, 10**15),
        *[(anomaly.AlertFilter, name, 0, None) for name in ("cool_down", "warm_up", "patience")],
        (anomaly.AlertFilter, "max_incidents", 1, None),
        (anomaly.AlertFilter, "min_change", 0, None),
        (anomaly.NoveltyScorer, "memory", 100, 10**6),
        (anomaly.NoveltyScorer, "period", 2, 10**6),
        (anomaly.PatternScorer, "memory", 256, 10**6),
        (anomaly.ShiftScorer, "window", 32, 10**6),
        (anomaly.QuantileBandScorer, "warm_up", 0, None),
        (drift.Step, "false_alarm_every", 50, None),
        (drift.OpenEnd, "warm_up", 10, None),
        (drift.OpenEnd, "horizon", 1, None),
        (AdaptiveForecaster, "horizon", 1, 2000),
        (conf.AdaptiveBand, "delay", 0, 100_000),
        (HALF_WIDTH, "burn_in", 0, None),
        (HALF_WIDTH, "min_samples", 0, None),
        (monitor.Monitor, "max_keys", 1, None),
        (SGD, "batch_size", 1, 10**7),
        (SGD, "burn_in", 0, None),
        (QUANTILE, "batch_size", 1, 10**7),
        (QUANTILE, "half_life", 10, None),
        (QUANTILE, "max_rows", 1, 10**8),
        (linear_model.LeastSquaresRegressor, "half_life", 10, None),
    ],
    ids=short,
)
def test_a_count_is_taken_up_to_its_stated_limits(build, name, least, most):
    for limit, beyond in [(least, least - 1), *[(most, most and most + 1)] * bool(most)]:
        assert getattr(build(**{name: limit}), name) == limit
        with pytest.raises(ValueError, match=f"{name} must"):
            build(**{name: beyond})


@pytest.mark.parametrize(
    ("build", "name", "low", "high"),
    [
        (anomaly.AlertFilter, "escalate", 1, math.inf),
        (anomaly.QuantileBandScorer, "lower", 0, 0.95),
        (bandwidth.Blocks, "alpha", 0.5, 1),
        (POWER, "Psi", 0, math.inf),
        (POWER, "Theta", 0, math.inf),
        (POWER, "psi", -1e-9, 1),
        (HALF_WIDTH, "epsilon", 0, math.inf),
        (HALF_WIDTH, "min_ess", 0, math.inf),
        (HALF_WIDTH, "level", 0, 1),
        (built(AdaptiveForecaster, horizon=1), "level", 0, 1),
        (conf.AdaptiveBand, "level", 0, 1),
        (stats.Quantile, "q", 0, 1),
        (SGD, "learning_rate", 0, math.inf),
        (SGD, "decay", 0.5, 1),
    ],
    ids=short,
)
def test_a_number_must_lie_strictly_between_its_bounds(build, name, low, high):
    for bound, inside in ((low, low + 0.01), (high, min(high - 0.01, 99))):
        assert getattr(build(**{name: inside}), name) == inside
        with pytest.raises(ValueError, match=name):
            build(**{name: bound})


@pytest.mark.parametrize(
    "build", [conf.AdaptiveBand, built(AdaptiveForecaster, horizon=1)], ids=short
)
@pytest.mark.parametrize(
    ("name", "value"),
    [("bounds", (1, 1)), ("bounds", (0, 1, 2)), ("bounds", "01"), ("period", "daily")],
)
def test_bad_bounds_and_periods_are_named(build, name, value):
    with pytest.raises((TypeError, ValueError), match=f"{name} must"):
        build(**{name: value})
