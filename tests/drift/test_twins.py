import numpy as np
import pytest

from river_laser._core.drift.multiscale import MultiscaleChain
from river_laser._core.drift.step import StepChain
from river_laser.bandwidth import default_rule
from tests.drift import twins
from tests.simulation.processes import ar1


def stream(seed, rho, start):
    """A slow rise, under which the time of the alarm shows any small error in the evidence."""
    noise = ar1(np.random.default_rng(seed), start + 900, rho)
    return noise + 0.2 * (seed % 2) * noise**2 + np.maximum(np.arange(start + 900) - start, 0) / 90


def first_alarm(margins):
    return next(i for i, margin in enumerate(margins) if margin >= 1)


@pytest.mark.parametrize(("seed", "rho"), enumerate([0, 0, 0.4, 0.4, 0.7, -0.5]))
def test_step(seed, rho):
    x = stream(seed, rho, 120)
    found = StepChain(1000, 0, False, False).scan(x)[0][0]
    assert found == first_alarm(twins.step(x, 1000))


@pytest.mark.parametrize(("seed", "rho"), enumerate([0, 0, 0.4, 0.4, 0.7, 0.7, -0.5, 0.2]))
def test_multiscale(seed, rho):
    x = stream(seed, rho, 1100)
    found = MultiscaleChain(0.05, 0, default_rule(2)).scan(x)[0][0]
    assert found == first_alarm(twins.multiscale(x, 0.05))
