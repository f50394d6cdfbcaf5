"""Every kind of table gives the keys, columns and events that its rows give one by one."""

import collections
import datetime
import math

import numpy as np
import pytest
from river import drift as river_drift

from river_laser import drift
from river_laser.anomaly import AlertFilter
from river_laser.monitor import Monitor, scan
from river_laser.stats import SEM
from tests.monitor.helpers import MINUTE, START, Naive, Recorder, columns, fed, minutes, run

LIBRARIES = ["pandas", "polars", "pyarrow"]


def table_in(library, data):
    if library == "dict":
        return data
    module = pytest.importorskip(library)
    return module.table(data) if library == "pyarrow" else module.DataFrame(data)


@pytest.mark.parametrize("library", ["dict", *LIBRARIES])
@pytest.mark.parametrize("by", [["a"], ["b"], ["a", "b"], ["c", "b", "a"]])
def test_keys_of_any_columns_group_the_rows_as_a_dict_does(by, library, rng):
    levels = {"a": ["p", "q", None], "b": ["p", "r", "s", "t", "u"], "c": [None, "v"]}
    data = {
        name: [levels[name][k] for k in rng.integers(len(levels[name]), size=99)] for name in by
    }
    expected = collections.defaultdict(list)
    for number, key in enumerate(zip(*data.values(), strict=True)):
        expected[key if len(by) > 1 else key[0]].append(number)
    monitor = Monitor(Recorder(), by=by)
    monitor.update_many(table_in(library, data | {"x": list(range(99))}))
    assert set(monitor.keys()) == expected.keys()
    assert {key: monitor[key].values for key in expected} == expected


@pytest.mark.parametrize("library", ["row", "dict", *LIBRARIES])
@pytest.mark.parametrize(
    ("estimator", "watched"), [(SEM(), ["x", "n"]), (drift.FeatureMonitor(), ["x", "n", "word"])]
)
def test_times_and_lists_are_never_watched_and_text_only_as_a_feature(estimator, watched, library):
    row = {"x": 1.5, "n": 2, "word": "a", "when": START, "took": MINUTE, "tags": [1, 2]}
    monitor = Monitor(estimator)
    if library == "row":
        monitor.update(row)
    else:
        monitor.update_many(table_in(library, columns([dict.fromkeys(row), row])))
    assert monitor.watched == watched


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_scan_has_every_detail_of_the_events_in_order_of_time_and_key(library, rng):
    narwhals = pytest.importorskip("narwhals")
    rows = minutes(rng, 200, ("web", "db", "cache"), spikes=[150])
    rows = [row for row in rows if row["host"] == "web" or row["time"] < START + 120 * MINUTE]
    events = sorted(run(rows, resolved=True), key=lambda event: (event.time, event.key))
    frame = table_in(library, columns(rows[::-1]))
    found = narwhals.from_native(scan(frame, None, True, time="time", by="host", resolved=True))
    assert [event.kind for event in events] == ["silence", "silence", "alert", "resolved"]
    for name in ("time", "key", "kind", "message", "incident", "since"):
        assert found[name].to_list() == [getattr(event, name) for event in events]
    for name in ("value", "severity"):
        expected = np.array([getattr(event, name) for event in events], float)
        np.testing.assert_array_equal(found[name].to_numpy(), expected)
    assert tuple(found["usual"].to_list()[2]) == events[2].usual


@pytest.mark.parametrize("size", [1, 15, 16, 1500])
def test_alerts_are_those_of_a_lone_filter_at_their_own_rows(size, rng):
    values = rng.normal(size=1500)
    values[[200, 205, 999, 1100]] += [10, 80, -12, 15]
    lone, expected = AlertFilter(), []
    for number, value in enumerate(values.tolist()):
        lone.learn_one({"x": value})
        if lone.alert:
            expected.append((number, value, lone.alerts[-1].incident, lone.alerts[-1].severity))
    monitor, events = Monitor(), []
    for start in range(0, len(values), size):
        events += monitor.update_many({"x": values[start : start + size]})
    assert len(expected) >= 4
    assert [(e.time, e.value, e.since, e.severity) for e in events] == expected


@pytest.mark.parametrize("change", [300, 8150, 12_400])
def test_a_change_is_dated_by_its_own_row_however_long_and_uneven_the_stream(change, rng):
    values = rng.normal(size=change + 100) + 30 * (np.arange(change + 100) >= change)
    seconds = 1_750_000_000 + 60 * np.arange(len(values)) + rng.integers(-5, 6, len(values))
    monitor, events = Monitor(drift.Step(), time="t"), []
    for part in np.array_split(np.arange(len(values)), 200):
        events += monitor.update_many({"t": seconds[part], "x": values[part]})
    event = next(event for event in events if event.time >= seconds[change])
    assert event.since == seconds[change] and event.value == values[seconds == event.time][0]


def test_a_muted_change_raises_nothing_until_the_mute_ends(rng):
    values = rng.normal(size=600) + 30 * (np.arange(600) >= 300)
    for detector in (drift.Step(), river_drift.PageHinkley()):
        events = Monitor(detector, mute=[(290, 400)]).update_many({"x": values})
        assert 400 <= events[0].time < 440


class Drifting(Naive):
    def forecast(self, horizon, xs=None):
        step = self.values[-1] - self.values[-2]
        return [self.values[-1] + step * k for k in range(1, horizon + 1)]


def test_a_gap_is_filled_with_a_forecast_or_with_the_last_value_if_there_is_none_yet():
    values = [math.nan, 5.0, math.nan, 7.0, math.nan, math.nan, 1.0]
    monitor = fed(Drifting(), [START + k * MINUTE for k in range(7)], values)
    assert monitor[None].values == [5, 5, 7, 9, 11, 1]
    assert [step[::3] for step in monitor.forecasts(2)] == [
        (START + 7 * MINUTE, -9),
        (START + 8 * MINUTE, -19),
    ]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"silence": "0s"}, "silence must be longer than 0"),
        ({"expire_after": datetime.timedelta(0)}, "expire_after must be longer than 0"),
        ({"max_keys": 0}, "max_keys"),
        ({"resolved": 1}, "resolved must be True or False"),
        ({"columns": []}, "different columns"),
        ({"columns": ["x", "t"]}, "different columns"),
        ({"mute": iter([])}, "mute must be a list"),
        ({"mute": [(START, START)]}, "must end after it starts"),
    ],
)
def test_a_setting_without_a_meaning_is_refused_at_the_start_and_later(settings, words):
    with pytest.raises((TypeError, ValueError), match=words):
        Monitor(SEM(), time="t", **settings)
    with pytest.raises((TypeError, ValueError), match=words):
        Monitor(SEM(), time="t").reconfigure(**settings)
