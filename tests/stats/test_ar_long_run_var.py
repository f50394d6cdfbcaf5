import pickle

import numpy as np
import pytest

from river_laser import stats
from tests.simulation.feeding import fed
from tests.simulation.processes import TEN_PROCESSES, ar1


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
