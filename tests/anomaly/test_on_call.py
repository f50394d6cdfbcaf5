"""Incidents that the person on call must hear of, and calm streams that must not wake them."""

import pickle

import numpy as np
import pytest
from river import anomaly as river_anomaly

from river_laser import anomaly
from tests.simulation.feeding import alerts, left_out
from tests.simulation.incidents import DAY, HARDER
from tests.simulation.processes import ar1

SCORERS = pytest.mark.parametrize("build", [anomaly.NoveltyScorer, anomaly.ShiftScorer])


def alert_rows(guard, rows):
    return [i for i, row in enumerate(rows) if (guard.learn_one(row), guard.alert)[1]]


@pytest.mark.parametrize("period", ["auto", DAY])
def test_gaps_keep_the_season_and_a_skipped_job_is_an_incident(period, rng):
    x = rng.normal(size=16 * DAY) + 30 * (np.arange(16 * DAY) % DAY < 12)
    x[15 * DAY : 15 * DAY + 12] -= 30
    x[rng.integers(15 * DAY, size=90)] = np.nan
    found = alerts(x, anomaly.NoveltyScorer(period=period))
    assert 15 * DAY in found and np.sum(found > 5 * DAY) <= 3


@pytest.mark.parametrize("past", ["outages", "flood", "sentinels"])
def test_past_trouble_does_not_hide_the_next(past, rng):
    x = 100 + rng.normal(size=4100)
    if past == "flood":
        x[2000:2300] += 20_000 * rng.random(300)
    else:
        x[[150, 1700, 2300, 3600]] = 85 if past == "outages" else -9999
    x[4000] = 115 if past == "flood" else 85
    assert 4000 in alerts(x)


def test_a_slow_slide(rng):
    slide = 12 * np.clip(np.arange(-6000, 700) / 1000, 0, 1)
    assert np.mean([np.any(alerts(ar1(rng, 6700, 0.99) - slide) > 6100) for _ in range(20)]) >= 0.9


@pytest.mark.parametrize("name", HARDER)
def test_heavy_tails_and_walks_keep_near_the_rate(name, rng):
    assert len(alerts(HARDER[name](rng, 200_000))) <= (1 if "walk" in name else 2) * 80


@SCORERS
def test_later_trouble_has_its_own_incident_and_joint_trouble_one(build, rng):
    X = rng.normal(size=(3000, 3))
    X[2500:2560, 0] += 30
    X[2503:2560, 1] += 20
    X[2540:2545, 2] += 40
    guard, foretold = anomaly.AlertFilter(build()), []
    for row in map(dict, map(enumerate, X.tolist())):
        foretold.append(guard.classify(guard.score_one(row)))
        guard.learn_one(row)
    causes = [(i.start, i.cause.feature) for i in guard.incidents if 2490 < i.start < 2600]
    assert causes == [(2500, 0), (2540, 2)]
    assert np.flatnonzero(foretold).tolist() == [incident.start for incident in guard.incidents]


def test_a_spike_in_one_of_200_columns(rng):
    X = rng.normal(size=(1500, 200))
    X[1400, 50] = 8
    found = anomaly.AlertFilter().learn_many(X)
    assert 1400 in found and len(found) <= 4


@pytest.mark.parametrize("gone", [{"disk": None}, {}], ids=["missing", "absent"])
def test_a_metric_that_stops_is_one_incident(gone, rng):
    rows = ({"cpu": 0.0} | ({"disk": rng.uniform()} if i < 500 else gone) for i in range(2000))
    guard = anomaly.AlertFilter()
    with pytest.warns(UserWarning) if gone else np.errstate():
        assert alert_rows(guard, rows) == [519]
    assert str(guard.incidents[0].cause) == "disk has stopped reporting"


@SCORERS
def test_names_that_come_and_go_give_up_their_memory_and_share(build, rng):
    rows = [{"load": rng.normal() + 20 * (i == 2900), f"pod-{i // 2}": 1.0} for i in range(3000)]
    guard = anomaly.AlertFilter(scorer := build())
    assert 2900 in alert_rows(guard, rows) and len(scorer._features) < 600
    assert build is anomaly.ShiftScorer or guard.current_threshold == scorer.least_threshold(2500)


@pytest.mark.parametrize("build", [anomaly.NoveltyScorer, anomaly.ShiftScorer, anomaly.JointScorer])
@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [1000, 1300, 1700]),
        ({"direction": "up"}, [1300, 1700]),
        ({"direction": {0: "down"}}, [1000]),
        ({"min_change": 50}, [1700]),
        ({"min_change": {0: 50}, "direction": "down"}, []),
    ],
    ids=str,
)
def test_direction_and_min_change(build, settings, expected, rng):
    x = rng.uniform(size=2000)
    x[1000:1005], x[1300], x[1700] = -20, 20, 90
    assert [
        row for row in alerts(x, build(), **settings) if row >= 900 and row % 100 < 30
    ] == expected


def test_bad_settings_and_a_mistyped_name():
    for settings in ({"direction": "left"}, {"min_change": -1}, {"direction": {"a": 1}}):
        with pytest.raises(ValueError, match=next(iter(settings))):
            anomaly.AlertFilter(**settings)
    with pytest.warns(UserWarning, match="'latncy'"):
        alerts(np.zeros(200), direction={"latncy": "up"})


def test_the_first_errors_after_a_clean_past_with_a_fitted_threshold():
    assert alerts(np.r_[np.zeros(2000), 50, 60, np.zeros(50)], anomaly.ShiftScorer()).tolist() == [
        2000
    ]


def system(rng, n=2600):
    """Eight metrics that follow one load, a constant, a sparse flag and one with gaps."""
    X = ar1(rng, n, 0.9)[:, None] + 0.2 * rng.normal(size=(n, 9))
    X[rng.random(n) < 0.3, 8] = np.nan
    return np.c_[X, np.ones(n), rng.random(n) < 0.01]


def broken(X):
    X[2500:2520, 3] += 2.5 * -np.sign(X[2500, 3])


def all_a_little(X):
    X[2500:2520, :8] += 0.6 * (-1) ** np.arange(8)


def spiked(X):
    X[2500, 3] += 12


@pytest.mark.parametrize("harm", [broken, all_a_little, spiked])
def test_the_joint_scorer_finds_and_names_trouble(harm, rng):
    harm(X := system(rng))
    guard = anomaly.AlertFilter(anomaly.JointScorer())
    guard.learn_many(X[:2500])
    # The sparse flag's first events are news.
    early = [incident for incident in guard.incidents if incident.cause.feature != 10]
    guard = pickle.loads(pickle.dumps(guard))
    assert len(early) <= 2 and len(guard.learn_many(X[2500:2520])) == 1
    assert harm is all_a_little or guard.incidents[-1].cause.feature == 3


@pytest.mark.parametrize(
    ("part", "row"),
    [
        ("many features", dict.fromkeys(range(12), 5.5)),
        ("gross fault", {0: 0, 1: 0, 12: 2}),
    ],
)
def test_each_part_of_the_joint_scorer_finds_what_the_others_miss(part, row, rng):
    X = np.c_[rng.normal(size=(2000, 1)) + rng.normal(size=(2000, 12)) / 10, np.ones(2000)]
    (scorer := anomaly.JointScorer()).learn_many(X)
    with left_out(part):
        without = pickle.loads(pickle.dumps(scorer)).score_one(row)
    assert scorer.score_one(row) > 0.5 > without


@pytest.mark.parametrize("build", [anomaly.NoveltyScorer, anomaly.JointScorer])
@pytest.mark.parametrize(
    "wrap",
    [
        lambda scorer: river_anomaly.ThresholdFilter(scorer, 0.5),
        lambda scorer: river_anomaly.QuantileFilter(scorer, 0.99),
        lambda scorer: river_anomaly.QuantileFilter(scorer, 0.99, protect_anomaly_detector=False),
    ],
)
def test_behind_rivers_filters_each_row_is_learnt_once(build, wrap, rng):
    guard, bare = wrap(build()), build()
    for value in rng.normal(size=900) + 20 * (np.arange(900) >= 400):
        assert guard.score_one({"x": value}) == bare.score_one({"x": value})
        guard.learn_one({"x": value})
        bare.learn_one({"x": value})
    assert guard.anomaly_detector.n == 900


@pytest.mark.parametrize("period", [24, 48, 96])
def test_short_seasonal_streams_keep_the_rate(period, rng):
    season = 15 * np.sin(2 * np.pi * np.arange(700) / period)
    assert sum(len(alerts(season + ar1(rng, 700, 0.6))) for _ in range(100)) <= 100 * 700 / 2500


def test_the_joint_distance_is_mahalanobis_of_the_columns_present(rng):
    X = rng.normal(size=(1920, 3)) @ [[1, 0.8, 0.3], [0, 0.6, 0.2], [0, 0, 0.9]]
    scorer = anomaly.JointScorer()
    scorer.learn_many(X)
    for present in ([0, 1, 2], [0, 2]):
        gap = (np.array([2, -1, 1]) - X.mean(axis=0))[present]
        square = gap @ np.linalg.solve(np.cov(X[:, present].T), gap) / len(present)
        row = {k: [2.0, -1.0, 1.0][k] for k in present}
        assert scorer._metric.measure(row)[0] == pytest.approx(square**0.5, rel=0.06)
