import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, special

from river_laser import stats
from tests.simulation.feeding import fed
from tests.simulation.processes import TEN_PROCESSES, ar1


def yule_walker_average(x):
    """Every order solved on its own, and averaged as the docs say."""
    n, centred = len(x), x - x.mean()
    top = min(n // 8, 32)
    covariances = np.array([centred[k:] @ centred[: n - k] / n for k in range(top + 1)])
    costs, logs = [], []
    for p in range(top + 1):
        fit = np.linalg.solve(linalg.toeplitz(covariances[:p]), covariances[1 : p + 1])
        noise = covariances[0] - fit @ covariances[1 : p + 1]
        costs.append(n * np.log(noise) + 2.5 * p + 2 * (p > 0))
        logs.append(np.log(noise / (1 - fit.sum()) ** 2 * n / (n - 1)))
    return np.exp(special.softmax(-np.array(costs) / 2) @ logs)


@given(n=st.integers(2, 3000), a=st.floats(-0.9, 0.95), seed=st.integers(0, 99))
def test_it_is_the_average_of_yule_walker_fits_at_some_level(n, a, seed):
    x = ar1(np.random.default_rng(seed), n, a) + 5
    found, candidates = fed(stats.ARLongRunVar(), x).raw, [yule_walker_average(x)]
    while len(x) >= 256:
        x = x[: len(x) // 2 * 2].reshape(-1, 2).mean(axis=1)
        candidates.append(yule_walker_average(x) * 2 ** len(candidates))
    assert any(found == pytest.approx(candidate, rel=1e-8) for candidate in candidates)


def test_it_beats_laser_on_the_ten_processes(rng):
    ratios = []
    for process in TEN_PROCESSES.values():
        samples = [process.sample(rng, 10_000) for _ in range(40)]
        found = [
            [fed(b(), x).get() for x in samples] for b in (stats.ARLongRunVar, stats.LongRunVar)
        ]
        errors = np.linalg.norm(np.array(found) - process.long_run_variance, axis=1)
        ratios.append(errors[0] / errors[1])
    assert np.exp(np.log(ratios).mean()) < 0.7


def test_a_slow_faint_component_is_seen_at_a_coarse_level(rng):
    x = rng.normal(size=2_000_000) + 0.1 * ar1(rng, 2_000_000, 0.999)
    variance = fed(stats.ARLongRunVar(), x)
    assert variance.get() == pytest.approx(1 + 0.01 * 1999, rel=0.3)
    assert len(pickle.dumps(variance)) < 2000 * np.log2(len(x))


@pytest.mark.parametrize(
    "x", [np.full(5000, 0.1), np.tile([1.0, -1.0], 2500), np.arange(5000.0), np.zeros(1)], ids=len
)
def test_degenerate_streams_give_finite_answers(x):
    sem = fed(stats.SEM(stats.ARLongRunVar()), x)
    assert 0 <= sem.get() < np.inf
    assert (sem.get() == 0) == (np.ptp(x) == 0)
    assert sem.interval().lower <= x.mean() + 1e-12
