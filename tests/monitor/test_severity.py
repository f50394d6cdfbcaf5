"""An alert that the monitor raises itself has the severity that the filter would give it."""

import numpy as np
import pytest

from river_laser import anomaly
from river_laser.monitor import Monitor


class Named(anomaly.Cause):
    def __init__(self, feature):
        self.feature = feature


class Largest(anomaly.Scorer):
    """Scores a row by its largest value, and a gap as 60."""

    hears_gaps = True

    def score_one(self, x):
        return max((value for value in x.values() if value == value), default=60.0)

    def learn_one(self, x):
        pass

    def alert_threshold(self, false_alert_every):
        return 50

    def explain_one(self, x):
        return Named(next((name for name, value in x.items() if value > 50), None))


class Squared(Largest):
    def severity(self, score, threshold, cause):
        return (score / threshold) ** 2


@pytest.mark.parametrize(("scorer", "severity"), [(Largest, 3), (Squared, 9)])
def test_an_alert_just_after_a_gap_is_on_the_scorers_scale(scorer, severity):
    monitor = Monitor(anomaly.AlertFilter(scorer(), warm_up=0, escalate=None), time="t")
    times = 60 * np.r_[:50, 53]
    events = monitor.update_many({"t": times, "x": np.r_[np.ones(50), 150]})
    assert [(event.kind, event.column, event.severity) for event in events] == [
        ("alert", "x", severity)
    ]
