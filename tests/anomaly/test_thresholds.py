"""The filter's fitted threshold, its escalations and its directions, by their definitions."""

import math

import numpy as np
import pytest
from river import base
from scipy import special

from river_laser import anomaly


class Told(anomaly.Scorer):
    """The score is the first feature. It learns nothing, and knows no threshold."""

    def score_one(self, x):
        return x[0]

    def learn_one(self, x):
        pass


def literal_threshold(scores, block, every):
    """The predictive quantile of an exponential tail, fitted to the recent peaks of the blocks."""
    highs = np.r_[-np.inf, np.reshape(scores, (-1, block)).max(axis=1)]
    places = 1 + np.flatnonzero((highs[:-2] <= highs[1:-1]) & (highs[1:-1] > highs[2:]))
    peaks = np.sort(highs[places[(places.max(initial=0) - places) * block < 20 * every]])
    due = min(len(scores) / every, 20)
    count = min(max(10, int(2 * due)), len(peaks) - 1)
    if count < 3:
        return math.inf
    kept, (foot, *tail) = count - count // 4, peaks[-count - 1 :]
    excess = np.sum(np.minimum(tail, tail[kept - 1]) - foot)
    return foot + excess * (((count + 1) / due) ** (1 / kept) - 1)


@pytest.mark.parametrize("bounded", [False, True])
@pytest.mark.parametrize(("every", "cool_down", "block"), [(24, 30, 3), (2500, 10, 5)])
def test_the_threshold_is_fitted_to_the_peaks_or_to_their_log_odds(
    every, cool_down, block, bounded, rng
):
    scores, shown = np.r_[-1, rng.normal(size=799)], special.expit if bounded else float
    alerts = anomaly.AlertFilter(Told(), every, cool_down, warm_up=0, patience=0)
    for n, score in enumerate(scores, 1):
        alerts.learn_one({0: shown(score)})
        if n % block == 0:
            expected = literal_threshold(scores[:n], block, every)
            assert alerts.current_threshold == pytest.approx(
                shown(expected) if expected < 99 else math.inf
            )


def test_the_first_half_of_the_warm_up_is_not_fitted(rng):
    scores, alerts = np.r_[np.full(50, 99), rng.normal(size=50)], anomaly.AlertFilter(Told(), 80, 2)
    alerts.learn_many(scores[:99, None])
    assert alerts.current_threshold == math.inf
    alerts.learn_one({0: scores[99]})
    assert alerts.current_threshold == pytest.approx(literal_threshold(scores[50:], 1, 80))


def alerted(scores, **settings):
    alerts = anomaly.AlertFilter(Told(), threshold=1, warm_up=0, **settings)
    return alerts.learn_many(np.c_[scores])


def test_each_escalation_waits_four_times_as_long_up_to_the_cool_down():
    assert alerted(5.0 ** np.arange(1, 90), cool_down=30) == [0, 1, 5, 21, 51, 81]


@pytest.mark.parametrize(
    ("scores", "expected"),
    [
        ([2, 7.9, 31], [0]),
        ([2, 8], [0, 1]),
        ([2, 7, 20, 32], [0, 3]),
        ([2] * 16 + [7, 9], [0]),
        ([2] * 17 + [7, 9], [0, 18]),
    ],
)
def test_growth_in_the_first_16_rows_raises_the_bar_up_to_four_times(scores, expected):
    assert alerted(scores) == expected


@pytest.mark.parametrize(
    ("settings", "value", "alerts"),
    [
        ({"direction": "up"}, 4.5, True),
        ({"direction": "up"}, 3.5, False),
        ({"direction": "up"}, -9, False),
        ({"direction": {0: "down"}}, -4.5, True),
        ({"min_change": 6}, -6.5, True),
        ({"min_change": 6}, 5.5, False),
    ],
)
def test_without_a_cause_a_change_is_measured_from_a_robust_fading_mean(settings, value, alerts):
    """The values lie 1 from their mean, so 4 has a direction. A sentinel barely moves it."""
    x = 100.0 + np.r_[np.full(300, 30), np.resize([1, -1], 900)]
    x[1100], scorer = 1e9, Told()
    model = anomaly.AlertFilter(scorer, threshold=1e99, warm_up=0, **settings)
    model.learn_many(x[:, None])
    scorer.score_one = lambda x: 1e100
    assert (model.preview_one({0: 100 + value}) is not None) == alerts


@pytest.mark.parametrize(("threshold", "severity"), [(2, 1.5), (0, 4), (-2, 3.5)])
def test_severity_is_the_score_in_thresholds_whatever_their_sign(threshold, severity):
    assert Told().severity(3, threshold, None) == severity


@pytest.mark.parametrize(
    ("build", "power"), [(anomaly.NoveltyScorer, 0.15), (anomaly.JointScorer, 0.3)]
)
def test_a_size_of_one_alerts_once_in_2500_rows_and_grows_as_a_power(build, power):
    for times in (1, 40):
        threshold = build().alert_threshold(2500 * times)
        assert (threshold / (1 - threshold)) ** 0.5 == pytest.approx(times**power)


def test_only_features_that_can_alert_share_the_rate(rng):
    scorer = anomaly.NoveltyScorer()
    for row in range(64):
        scorer.learn_one(dict(enumerate(rng.normal(size=3 + (row > 0)))))
    assert scorer.alert_threshold(100) == anomaly.NoveltyScorer().alert_threshold(300)


@pytest.mark.parametrize(("pause", "wait"), [(0, 20), (9, 36), (80, 80)])
def test_a_metric_has_stopped_after_20_rows_or_four_of_its_longest_gaps(pause, wait, rng):
    """One outage counts as a gap of at most 20 rows."""
    x = np.r_[rng.normal(size=50), [np.nan] * pause, rng.normal(size=50), [np.nan] * 200]
    scorer, found = anomaly.NoveltyScorer(), []
    for value in x.tolist():
        found.append(scorer.explain_one({"x": value}).aspect == "missing")
        scorer.learn_one({"x": value})
    assert np.flatnonzero(found).tolist() == [99 + pause + wait]


@pytest.mark.parametrize(
    ("window", "aspect", "value", "words"),
    [
        (1, "level", 12.3456, "x is 12.35; usual is 0 to 2"),
        (1, "level", 2.000012, "x is 2.00001; usual is 0 to 2"),
        (16, "level", 3, "x averages 3 over 16 rows; usual is 0 to 2"),
        (1, "season", 3, "x is 3; usual at this time is 0 to 2"),
        (2, "step", 3, "x is 3; usual given the last values is 0 to 2"),
        (17, "spread", 3, "x moves by 3 a row; usual is 0 to 2"),
        (1, "missing", 3, "x has stopped reporting"),
    ],
)
def test_a_novelty_is_put_in_words(window, aspect, value, words):
    cause = anomaly.Novelty(0.9, "x", window, aspect)
    cause.value, cause.usual = value, (-0.0, 2)
    assert str(cause) == words


class Distance(base.AnomalyDetector):
    """A detector of river's kind, from which the filter keeps missing values."""

    def score_one(self, x):
        return abs(x.get("load", 100) - 100)

    def learn_one(self, x):
        pass


@pytest.mark.parametrize(("value", "alerts"), [(200, True), (0, False)])
def test_a_direction_is_known_just_after_a_missing_value_and_after_an_incident(value, alerts, rng):
    model = anomaly.AlertFilter(
        Distance(), threshold=10, direction="up", cool_down=0, patience=10**6
    )
    for load in [*rng.normal(100, 1, 300), *[1e4] * 300, 100, None, value]:
        model.learn_one({"load": load, "other": 1})
    assert model.alert == alerts
