import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from river_laser import stats
from river_laser.convergence import HalfWidthTest
from tests.simulation import coverage
from tests.simulation.feeding import fed, update_each
from tests.simulation.processes import ar1


def length_at_stop(test, x):
    for batch in np.split(x, len(x) // 100):
        if fed(test, batch).converged:
            return test.n
    return None


@pytest.mark.parametrize(
    "target", [{"epsilon": 0.02}, {"epsilon": 0.002, "relative": True}, {"min_ess": 9604}]
)
def test_it_stops_near_the_length_that_theory_gives(target, rng):
    # A correlation time of 3, and (1.96 / 0.02)**2 = 9604 effective values.
    found = length_at_stop(HalfWidthTest(**target), ar1(rng, 60_000, 0.5) - 10)
    assert found == pytest.approx(3 * 9604, rel=0.15)


def test_coverage_on_the_metropolis_chain(rng):
    assert np.mean([coverage.stopping([0.12], rng)[0][0] for _ in range(200)]) >= 0.88


def test_it_waits_for_min_samples_in_constant_space(rng):
    test = HalfWidthTest(100, min_samples=2500)
    assert not test.converged
    assert length_at_stop(test, rng.normal(size=5000)) == 2500
    assert len(pickle.dumps(fed(test, ar1(rng, 10**6, 0.99)))) < 2000


STUCK = {
    "from the start": lambda rng: np.full(20_000, 3.0),
    "after a while": lambda rng: np.r_[rng.normal(size=900), np.zeros(19_100)],
    "but for a few moves": lambda rng: np.repeat(rng.normal(size=8), 2500),
    "creeping": lambda rng: np.cumsum(rng.normal(size=20_000)) * 1e-9,
}


@pytest.mark.parametrize("chain", STUCK.values(), ids=STUCK)
def test_a_stuck_chain_never_converges(chain, rng):
    assert length_at_stop(HalfWidthTest(0.05), chain(rng)) is None


@given(st.lists(st.lists(st.sampled_from([0.0, 1.0, np.nan]), max_size=9), max_size=6))
def test_runs_are_counted_across_batches(batches):
    batched, single = HalfWidthTest(1), HalfWidthTest(1)
    for batch in [[1.0], *batches]:
        batched.update_many(batch)
        update_each(single, batch)
    assert batched._quantities[None].longest_run == single._quantities[None].longest_run


def test_every_quantity_must_meet_its_target(rng):
    draws = {"fast": rng.normal(size=5000), "slow": ar1(rng, 5000, 0.9)}
    test = HalfWidthTest(0.05)
    update_each(test, ({"fast": a, "slow": b} for a, b in zip(*draws.values(), strict=True)))
    assert not test.converged
    assert (
        test.interval()["slow"] == fed(stats.SEM(stats.LongRunVar(phi=2)), draws["slow"]).interval()
    )
    assert fed(HalfWidthTest({"fast": 0.05}), draws).converged
    assert fed(HalfWidthTest({"fast": 0.05, "slow": 0.5}), draws).converged
    with pytest.warns(UserWarning, match="'unseen', which no draw has had"):
        assert not fed(HalfWidthTest({"fast": 0.05, "unseen": 1}), draws).converged
    with pytest.raises(TypeError, match="named quantities"):
        test.update(1.0)
    with pytest.raises(ValueError, match=r"'slow'.*inf"):
        test.update({"fast": 1, "slow": np.inf})
    assert test.mean["fast"] == pytest.approx(draws["fast"].mean())


@pytest.mark.parametrize("arguments", [(), (0,), (np.nan,), ({"a": -1},), (1, 1.5)])
def test_bad_arguments(arguments):
    with pytest.raises(ValueError, match=r"epsilon|level"):
        HalfWidthTest(*arguments)


def test_vectors_are_the_rows_of_an_array(rng):
    draws, singly = rng.normal(size=(300, 3)), HalfWidthTest(0.1)
    update_each(singly, draws)
    assert singly.half_width == fed(HalfWidthTest(0.1), draws).half_width
    assert list(singly.mean.values()) == pytest.approx(draws.mean(axis=0))
