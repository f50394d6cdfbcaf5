import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from river import checks, datasets

from river_laser import anomaly
from river_laser.anomaly._scores import to_score
from tests.anomaly import twins
from tests.simulation.feeding import as_rows, left_out, scores


def trained(values, memory=6000):
    scorer = anomaly.NoveltyScorer(memory)
    scorer.learn_many(np.reshape(values, (len(values), -1)))
    return scorer


STREAMS = {
    "noise": lambda rng: rng.normal(size=900),
    "heavy tails": lambda rng: rng.standard_t(2, size=900),
    "counts": lambda rng: rng.poisson(0.1, size=900) * 1.0,
    "rare events": lambda rng: rng.poisson(0.02, size=900) * rng.uniform(size=900),
    "a fall": lambda rng: np.exp(rng.normal(size=900) / 2) * (np.arange(900) != 800),
    "a shift and a sentinel": lambda rng: (
        rng.normal(size=900) + np.repeat([0, -1e4, 9], [99, 1, 800])
    ),
    "a season": lambda rng: np.resize(5 * rng.normal(size=24), 900) + rng.standard_t(3, size=900),
}


@pytest.mark.parametrize("name", STREAMS)
def test_the_size_is_that_of_its_plain_twin(name, rng):
    x, period = STREAMS[name](rng), 24 if name == "a season" else None
    with left_out("schedule"):
        found = scores(anomaly.NoveltyScorer(2400, period), as_rows(x))
    expected = [to_score(size) for size in twins.novelty_sizes(x, 2400, period)]
    assert found == pytest.approx(expected, abs=1e-9) and found.max() > 0.1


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
