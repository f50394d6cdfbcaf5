import math

import numpy as np
import pytest
import scipy.stats

from river_laser import bandwidth, stats
from tests.simulation.feeding import fed
from tests.simulation.processes import TEN_PROCESSES, ar1


def test_definitions(rng):
    x = 5 + ar1(rng, 3000, 0.6)
    variance = fed(stats.LongRunVar(q=2, phi=2), x)
    sem, ess = fed(stats.SEM(variance), x), fed(stats.ESS(variance), x)
    assert variance.n == sem.n == 3000
    assert sem.mean == pytest.approx(x.mean(), rel=1e-14)
    assert sem.get() == pytest.approx(math.sqrt(variance.get() / 3000))
    assert ess.get() == pytest.approx(3000 * x.var() / variance.get())


def test_with_no_lags_the_interval_is_students(rng):
    x = rng.normal(size=12)
    interval = fed(stats.SEM(stats.LongRunVar(bandwidth=bandwidth.Oracle(0))), x).interval(0.9)
    expected = scipy.stats.t.interval(0.9, 11, x.mean(), scipy.stats.sem(x))
    assert (interval.lower, interval.upper) == pytest.approx(expected)


@pytest.mark.parametrize("name", TEN_PROCESSES)
def test_coverage(rng, name):
    sample = TEN_PROCESSES[name].sample
    covered = np.mean([0 in fed(stats.SEM(), sample(rng, 10_000)).interval() for _ in range(1500)])
    assert (0.90 if name == "AR(.99)" else 0.93) <= covered <= 0.975


@pytest.mark.parametrize("x", [[], [4.0]])
def test_interval_is_unbounded_before_the_second_value(x):
    assert fed(stats.SEM(), x).interval().width == math.inf


@pytest.mark.parametrize("level", [0, 1, 95, -0.1, math.nan])
def test_level_is_checked(level):
    with pytest.raises(ValueError, match="level"):
        stats.SEM().interval(level)


@pytest.mark.parametrize("value", [0, 0.1, -1e300, 1e-300])
def test_constant_stream(value):
    x = [value] * 2000
    assert fed(stats.LongRunVar(), x).get() == 0
    assert fed(stats.SEM(), x).interval().width == 0
    assert fed(stats.SEM(), x).mean == value
    assert fed(stats.ESS(), x).get() == 2000


def test_ess_exceeds_n_under_negative_correlation(rng):
    assert fed(stats.ESS(), ar1(rng, 200_000, -0.5)).get() == pytest.approx(600_000, rel=0.15)


@pytest.mark.parametrize("unit", [1e-250, 1e150, 1e300])
def test_extreme_units(rng, unit):
    x = ar1(rng, 5000, 0.6)
    assert fed(stats.ESS(), unit * x).get() == pytest.approx(fed(stats.ESS(), x).get(), rel=1e-12)
    assert fed(stats.SEM(), unit * x).get() / unit == pytest.approx(fed(stats.SEM(), x).get())


def test_a_foreign_variance_is_refused():
    with pytest.raises(TypeError, match="variance must be"):
        stats.SEM(variance=stats.ESS())
