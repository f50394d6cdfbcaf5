import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from river import checks, datasets

from river_laser import anomaly
from tests.simulation.feeding import as_rows, scores


def trained(values, memory=6000):
    scorer = anomaly.NoveltyScorer(memory)
    scorer.learn_many(np.reshape(values, (len(values), -1)))
    return scorer


@pytest.mark.parametrize("period", [24, 289, 1440])
def test_the_period_is_found(period, rng):
    x = np.resize(3 * rng.normal(size=period), 5500) + rng.normal(size=5500)
    assert trained(x).periods == {0: (period,)}


def test_a_score_is_explained(rng):
    rows = rng.normal(size=(3000, 2))
    scorer = trained(rows)
    cause = scorer.explain_one({0: 0, 1: 12})
    assert (cause.feature, cause.value) == (1, 12) and cause.usual == pytest.approx(
        (-3, 3), abs=0.6
    )
    assert str(pickle.loads(pickle.dumps(cause))).startswith("1 is 12; usual is -")
    assert scorer.explain_one({0: 0, 1: 12}).score == scorer.score_one({0: 0, 1: 12}) > 0.9
    scorer.learn_many(np.c_[np.zeros(16), rng.normal(size=16)])
    assert scorer.explain_one({0: 0, 1: 0})[1:] == (0, 17, "spread")
    assert scorer.explain_one({"new": 1, 0: None}) == (0, None, 1, "level")


def test_an_outage_scores_high_again_but_a_routine_does_not(rng):
    x = rng.normal(size=6000)
    x[[400, 600, 1400]], x[2000::900] = -30, 30
    found = scores(anomaly.NoveltyScorer(), as_rows(x))
    assert found[[400, 600, 1400, 2000, 2900]].min() > 0.9 and found[3800::900].max() < 0.4


def test_the_state_grows_with_the_rows_and_then_stops(rng):
    scorers = [
        trained(np.resize(np.arange(24), n) + rng.normal(size=n)) for n in (500, 8000, 20_000)
    ]
    sizes = [max(len(pickle.dumps(s)), s._raw_memory_usage) for s in scorers]
    assert sizes[0] < 50_000 and sizes[2] <= 1.01 * sizes[1] < 200_000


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


@pytest.mark.parametrize(
    "build",
    [anomaly.ShiftScorer, anomaly.JointScorer, anomaly.PatternScorer, anomaly.NoveltyScorer],
)
def test_a_name_is_forgotten_after_1000_rows_without_it_and_nothing_is_unusual_at_first(build):
    scorer = build()
    assert str(scorer.explain_one({"a": 1.0})) == "nothing is unusual"
    for row in range(1088):
        scorer.learn_one(
            {"a": 1.0} | {"b": 1.0} if row == 24 else {"a": 1.0, "c": 1.0} if row == 23 else {}
        )
        assert row != 1022 or set(scorer._features) == {"a", "b", "c"}
        assert row != 1023 or set(scorer._features) == {"a", "b"}
    assert not scorer._features
