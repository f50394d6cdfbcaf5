"""Messages say what happened in words and numbers that a user can act on."""

import warnings

import numpy as np
import pytest
from river import time_series

import river_laser as rl


def test_an_alert_on_a_large_count_has_no_exponent(rng):
    alerts = rl.anomaly.AlertFilter()
    alerts.learn_many(np.c_[np.r_[rng.normal(20_000, 100, 500), 123_456]])
    assert " is 123456; usual is 19" in str(alerts.alerts[-1].cause)


@pytest.mark.parametrize("estimator", [rl.anomaly.AlertFilter(), rl.drift.FeatureMonitor()])
def test_a_monitor_does_not_warn_of_the_gap_that_it_reports(estimator, rng):
    seconds = np.r_[:300, 600:900]
    monitor = rl.monitor.Monitor(estimator, time="second")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        events = monitor.update_many({"second": seconds, "load": rng.normal(size=600)})
    assert [event.kind for event in events] == ["silence"]


def test_scoring_a_forecaster_with_no_horizon_asks_for_one():
    with pytest.raises(ValueError, match="HoltWinters has no horizon of its own: pass horizon"):
        rl.evaluate.forecast_score([({}, 1.0)], time_series.HoltWinters(0.3))


def test_plotting_points_as_bands_says_how_to_get_bands():
    pytest.importorskip("matplotlib")
    with pytest.raises(TypeError, match=r"got 4\.0.*with_interval=True"):
        rl.plot.forecast([1, 2, 3], [4.0, 5.0])
