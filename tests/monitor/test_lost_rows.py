"""Rows that never came are a silence of the key, and no change in any of its features."""

import numpy as np
import pytest

from river_laser import drift
from river_laser.monitor import Monitor


def events_of(seconds, **columns):
    monitor = Monitor(drift.FeatureMonitor(drift.Step(1e6)), time="second")
    return monitor.update_many({"second": seconds} | columns)


@pytest.mark.parametrize("lost", [20, 300])
def test_the_end_of_a_gap_is_no_drift(lost, rng):
    seconds, sometimes = np.r_[:300, 300 + lost : 600 + lost], rng.normal(size=600)
    sometimes[rng.random(600) < 0.1] = np.nan
    shops = rng.choice(["north", "south"], 600).tolist()
    events = events_of(seconds, always=rng.normal(size=600), sometimes=sometimes, shop=shops)
    assert [event.kind for event in events] == ["silence"]


def test_a_feature_that_goes_missing_after_a_gap_is_reported_with_its_start(rng):
    seconds, load = np.r_[:300, 400:900], rng.normal(size=800)
    load[seconds >= 700] = np.nan
    _, change = events_of(seconds, load=load, heat=rng.normal(size=800))
    assert (change.column, change.since) == ("load", 700) and "missing" in change.message
