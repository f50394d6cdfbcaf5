import pickle

import numpy as np
import pytest

from river_laser import convergence, covariance, stats
from tests.simulation import monitoring
from tests.simulation.feeding import fed
from tests.simulation.processes import ar1


def test_a_fixed_burn_in_leaves_out_that_many_values(rng):
    x = np.r_[np.nan, rng.normal(size=2000)]
    singly, batched = (convergence.HalfWidthTest(0.1, burn_in=300) for _ in range(2))
    for value in x:
        singly.update(value)
    assert singly.interval() == fed(batched, x).interval()
    assert singly.interval() == fed(convergence.HalfWidthTest(0.1), x[301:]).interval()
    assert (singly.n, singly.n_dropped, singly.n_missing) == (2000, 300, 1)


@pytest.mark.parametrize("start", ["clean", "a start 200 sd away", "a first value of 1e6"])
def test_a_transient_is_dropped_and_a_clean_chain_kept(start, rng):
    x = monitoring.STARTS[start](ar1(rng, 20_000, 0.9), 0.9)
    test = fed(convergence.HalfWidthTest(0.1, burn_in="auto"), x)
    assert test.n_dropped == {"clean": 0, "a start 200 sd away": 64}.get(start, 16)
    assert test.interval() == fed(convergence.HalfWidthTest(0.1), x[test.n_dropped :]).interval()
    assert test.converged


def test_the_automatic_burn_in_keeps_a_small_state(rng):
    test = fed(convergence.HalfWidthTest(0.1, burn_in="auto"), rng.normal(size=500_000))
    assert len(pickle.dumps(test)) < 30_000


@pytest.mark.filterwarnings("ignore")
def test_r_hat_is_arvizs(rng):
    arviz = pytest.importorskip("arviz")
    chains = np.array([ar1(rng, 500, 0.9) + 0.3 * k for k in range(4)])
    expected = float(arviz.rhat(chains, method="identity"))
    assert convergence.r_hat(fed(stats.SEM(), x) for x in chains) == pytest.approx(expected)


@pytest.mark.parametrize(
    "build", [covariance.LongRunCovariance, lambda: convergence.HalfWidthTest(0.1)]
)
def test_r_hat_follows_its_definition_by_name(build, rng):
    chains = rng.normal(size=(3, 400, 2)) + np.arange(3)[:, None, None] * [0, 1]
    within, between = chains.var(axis=1, ddof=1).mean(axis=0), chains.mean(axis=1).var(0, ddof=1)
    expected = dict(enumerate(np.sqrt(399 / 400 + between / within)))
    assert convergence.r_hat(fed(build(), x) for x in chains) == pytest.approx(expected)


def test_r_hat_names_what_is_wrong():
    with pytest.raises(ValueError, match="at least two chains"):
        convergence.r_hat([stats.SEM()])
    with pytest.raises(ValueError, match="chain 1 has fewer than two"):
        convergence.r_hat([fed(stats.SEM(), [1, 2]), stats.SEM()])
    with pytest.raises(TypeError, match="got list"):
        convergence.r_hat([[1, 2], [3, 4]])


def literal_burn_in(x):
    """White's MSER among the starts 0, 16, 32, ..., moved on while the first part stands apart."""
    starts = [0, *(start for start in 16 << np.arange(12) if 2 * start <= len(x))]
    scores = [x[start:].var() / len(x[start:]) for start in starts]
    start = starts[np.argmax(scores <= 1.1 * min(scores))]
    while start and 2 * start in starts:
        late = stats.SEM(stats.LongRunVar(phi=2))
        late.update_many(x[2 * start :])
        if abs(x[start:].mean() - late.mean) <= 2 * late.get() * (start / len(x[start:])) ** 0.5:
            break
        start *= 2
    return start


@pytest.mark.parametrize(("height", "time"), [(0, 1), (3, 10), (30, 15), (2, 150), (5, 400)])
def test_the_automatic_burn_in_is_chosen_anew_as_the_chain_grows_by_an_eighth(height, time, rng):
    x = rng.normal(size=4500) + height * np.exp(-np.arange(4500) / time)
    test, start, n = convergence.HalfWidthTest(1, burn_in="auto"), 0, 16
    while n <= len(x):
        test.update_many(np.r_[np.nan, x[test.n : n - 1]])
        assert test.n_dropped == start
        test.update(x[n - 1])
        start = literal_burn_in(x[:n])
        assert test.n_dropped == start and test.mean == pytest.approx(x[start:n].mean())
        n = min(n + min(n // 8, 256), 1 << n.bit_length())
