import math

import numpy as np
import pytest
from scipy import optimize

from river_laser import bandwidth, stats
from tests import reference
from tests.simulation.feeding import fed
from tests.simulation.processes import ar1


def best_offline_mse(q):
    """Of the window 1 - x**q with one bandwidth for all lags, at kappa = 1."""
    squared_area = 4 * (1 - 2 / (q + 1) + 1 / (2 * q + 1))
    result = optimize.minimize_scalar(lambda b: b ** (-2 * q) + squared_area * b, bounds=(0.1, 9))
    return result.fun


@pytest.mark.parametrize(("q", "phi", "ratio"), [(1, 1, 0.96), (1, 2, 1.01), (3, 1, 0.98)])
def test_optimal_coefficients_reproduce_table_1(q, phi, ratio):
    Psi, Theta = bandwidth.optimal_coefficients(q, phi)
    mse = Theta ** (-2 * q) + reference.variance_constant(Psi, Theta, q, phi)
    assert round(mse / best_offline_mse(q), 2) == ratio


@pytest.mark.parametrize("phi", [1, 1.5, 2, 3])
@pytest.mark.parametrize("q", [1, 2, 3, 4])
def test_taper_is_optimal_given_the_span(q, phi):
    Psi, Theta = bandwidth.optimal_coefficients(q, phi, kappa=3)
    best = optimize.minimize_scalar(
        lambda t: 9 / t ** (2 * q) + reference.variance_constant(Psi, t, q, phi), bounds=(0.1, 20)
    )
    assert Theta == pytest.approx(best.x, rel=1e-4)


def test_pilot_takes_kappa_from_bartlett_estimates(rng):
    x = ar1(rng, 50_000, 0.7)
    kappa = reference.nuisance(x[:500], [4] * 500, 4, 1) / reference.laser(x[:500], [8] * 500, 8, 1)
    pilot = fed(stats.LongRunVar(bandwidth=bandwidth.Pilot(500)), x)
    oracle = fed(stats.LongRunVar(bandwidth=bandwidth.Oracle(kappa)), x)
    assert (pilot.span, pilot.taper) == (oracle.span, oracle.taper)


def test_blocks_follow_the_papers_schedule(rng):
    estimator, span, block = stats.LongRunVar(bandwidth=bandwidth.Blocks(0.505, 1)), -1, 1
    for n, value in enumerate(rng.normal(size=5000), 1):
        block += n >= math.floor((block + 1) ** (2 / 0.495))
        most = math.ceil(2 / 0.495 * block ** (1.505 / 0.495))
        span = min(span + 1, most)
        estimator.update(value)
        assert (estimator.span, estimator.taper) == (span, math.ceil(most * 13 / 12 - 1e-9))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: bandwidth.Auto("best"), "rule"),
        (lambda: bandwidth.Oracle(-1), "kappa"),
        (lambda: bandwidth.Oracle(np.nan), "kappa"),
        (lambda: stats.LongRunVar(bandwidth=bandwidth.Oracle(1e30)), "limit"),
        (lambda: bandwidth.Pilot(1), "n must"),
        (lambda: bandwidth.Power(0, 0.3, 1, 0.3), "Psi"),
        (lambda: bandwidth.Power(1e12, 0.3, 1, 0.3), "limit"),
        (lambda: bandwidth.Power(1, 1, 1, 0.3), "psi"),
        (lambda: bandwidth.Power(1, 0.3, 1, np.nan), "theta"),
        (lambda: bandwidth.Blocks(alpha=0.5), "alpha"),
        (lambda: bandwidth.Blocks(A=1e9), "limit"),
    ],
)
def test_invalid_rules_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@pytest.mark.parametrize("q", [1, 2, 3])
def test_a_pilot_has_fixed_windows_and_then_follows_the_oracle_of_its_kappa(q, rng):
    x, pilot = ar1(rng, 3000, 0.7), stats.LongRunVar(q, 1, bandwidth.Pilot(500))
    near, far = (int(np.ceil(500 ** (1 / (2 * q + k)))) for k in (1, 3))
    variance = reference.laser(x[:500], np.minimum(np.arange(500), near), near, q)
    kappa = abs(reference.nuisance(x[:500], np.minimum(np.arange(500), far), far, q)) / variance
    pilot.update_many(x[:500])
    assert (pilot.span, pilot.raw) == (near, pytest.approx(variance))
    pilot.update_many(x[500:])
    span, taper = np.multiply(
        bandwidth.optimal_coefficients(q, 1, kappa), 3000 ** (1 / (2 * q + 1))
    )
    assert (pilot.span, pilot.taper) == (max(int(span), near), max(np.ceil(taper), near))
