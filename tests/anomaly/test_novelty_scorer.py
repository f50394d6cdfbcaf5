import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from river import checks, datasets

from river_laser import anomaly
from tests.simulation.feeding import as_rows, scores


def trained(values, memory=6000):
    scorer = anomaly.NoveltyScorer(memory)
    scorer.learn_many(np.reshape(values, (len(values), -1)))
    return scorer


def state_of(scorer):
    return scorer._features[0].__reduce__()[2]


@pytest.mark.parametrize("n", [96, 1504])
def test_distances_are_those_of_a_search_through_the_memory(n, rng):
    x = rng.normal(size=n + 1)
    scorer = trained(x[:-1], 400)
    sds = [spread["sd"] for spread in state_of(scorer)["traces"]["spreads"]]
    scorer.learn_one({0: x[-1]})
    # The value that opens a block is that block's whole sum.
    found = np.array(state_of(scorer)["block_distances"])[:, n // 32 % 32]
    kept = x[-401:]
    means = {w: sliding_window_view(kept, w).mean(axis=1) for w in (4, 16)}
    shapes = sliding_window_view(kept, 4), sliding_window_view(means[4], 13)[:, ::4]
    views = [(0, kept, 1, 0), (1, means[4], 4, 1), (2, means[16], 16, 2), (3, np.diff(kept), 2, 3)]
    views += [(5, shapes[0], 4, 0), (6, shapes[1], 16, 1)]
    for view, stretches, span, trace in views:
        gaps = np.abs(stretches[:-span] - stretches[-1])
        nearest = gaps.reshape(len(gaps), -1).mean(axis=1).min()
        assert found[view] == pytest.approx(max(nearest - 0.01 * sds[trace], 0), abs=1e-12)


@pytest.mark.parametrize("period", [24, 289, 1440])
def test_the_period_is_found(period, rng):
    x = np.resize(3 * rng.normal(size=period), 5500) + rng.normal(size=5500)
    assert state_of(trained(x))["traces"]["period"] % period == 0


def test_a_score_is_explained(rng):
    rows = rng.normal(size=(3000, 2))
    scorer = trained(rows)
    assert scorer.explain_one({0: 0, 1: 12}).feature == 1
    assert scorer.explain_one({0: 0, 1: 12}).score == scorer.score_one({0: 0, 1: 12}) > 0.9
    scorer.learn_many(np.c_[np.zeros(16), rng.normal(size=16)])
    assert scorer.explain_one({0: 0, 1: 0})[1:] == (0, 17, "spread")
    assert scorer.explain_one({"new": 1, 0: None}) == (0, None, 1, "level")


def test_what_has_left_the_memory_is_new_again(rng):
    x = rng.normal(size=1500)
    x[[400, 600, 1400]] = 20
    first, soon, late = scores(anomaly.NoveltyScorer(500), as_rows(x))[[400, 600, 1400]]
    assert soon < 0.5 and min(first, late) > 0.9


def test_the_state_stops_growing(rng):
    sizes = [len(pickle.dumps(trained(rng.normal(size=n), 1000))) for n in (2000, 20_000)]
    assert sizes[1] <= 1.01 * sizes[0] < 75_000


@given(st.lists(st.floats(allow_infinity=False) | st.sampled_from([0.0, 1.0]), max_size=300))
def test_scores_stay_in_the_unit_interval(values):
    found = scores(anomaly.NoveltyScorer(100), as_rows(values))
    assert np.all((found >= 0) & (found < 1))


def test_a_constant_scores_zero_until_it_moves():
    scorer = anomaly.NoveltyScorer()
    assert not scores(scorer, as_rows([0.1] * 1000)).any()
    assert scorer.score_one({"x": 0.2}) > 0.9


SCORERS = pytest.mark.parametrize("build", [anomaly.NoveltyScorer, anomaly.ShiftScorer])


@SCORERS
@pytest.mark.parametrize("wild", [1e6, -3.4e38, 1e308])
@pytest.mark.parametrize("place", [0, 1, 5, 31, 40, 200])
def test_one_wild_value_does_not_deafen(build, wild, place, rng):
    x = rng.normal(size=1001)
    x[place], x[[600, 1000]] = wild, [12, -12]
    assert scores(build(), as_rows(x))[[600, 1000]].min() > 0.95


@SCORERS
def test_nor_does_one_in_a_constant_stream(build):
    x = np.zeros(2001)
    x[[100, 2000]] = 1e9, 1
    assert scores(build(), as_rows(x))[-1] > 0.6


@SCORERS
def test_names_are_limited(build):
    scorer = build()
    scorer.learn_one(dict.fromkeys(range(1000), 1.0))
    with pytest.raises(ValueError, match=r"'extra'.*1,000 features"):
        scorer.learn_one({0: 1.0, "extra": 1.0})
    assert scorer.n == 1


def test_rivers_checks(monkeypatch):
    monkeypatch.setattr(datasets, "CreditCard", datasets.Shuttle)
    checks.check_estimator(anomaly.NoveltyScorer())
