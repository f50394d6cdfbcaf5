"""Wrong dates, and going on from a stored monitor."""

import datetime
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from river_laser import anomaly, drift, stats
from river_laser.monitor import Monitor
from tests.monitor.helpers import MINUTE, START, columns, minutes, run, whole

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
KEYED = {"time": "time", "by": "host"}
STRICT = anomaly.AlertFilter(false_alert_every=1e6)
DAY = datetime.timedelta(days=1)


def moved(rows, places, by):
    return [row | {"time": row["time"] + by} if k in places else row for k, row in enumerate(rows)]


def resumed(monitor, *files, sort=False):
    events = []
    for rows in files:
        monitor = pickle.loads(pickle.dumps(monitor))
        with monitor.resuming():
            events += monitor.update_many(columns(rows), sort) if rows else []
    return monitor, events


@pytest.mark.parametrize("sort", [False, True])
@pytest.mark.parametrize("days", [-9000, 365, 9000])
@pytest.mark.parametrize(
    ("place", "count"), [(0, 1), (0, 5), (1, 2), (900, 2), (900, 9), (1797, 3)]
)
def test_a_few_wrong_dates_silence_nobody_and_blind_nothing(place, count, days, sort, rng):
    rows = minutes(rng, 600, ("web", "db", "cache"), [500])
    monitor = Monitor(STRICT, **KEYED)
    events = monitor.update_many(
        columns(moved(rows, range(place, place + count), days * DAY)), sort
    )
    assert [event.value for event in events + monitor.flush()] == [90]
    assert monitor.n_strays + monitor.n_late == count


def test_wrong_dates_a_few_hours_ahead_are_left_out_too(rng):
    rows = moved(minutes(rng, 600, spikes=[500]), range(400, 405), 180 * MINUTE)
    assert [event.value for event in run(rows, estimator=STRICT)] == [90]


@pytest.mark.parametrize("days", [1, 400])
def test_a_real_jump_is_followed_and_loses_no_row(days, rng):
    rows = moved(minutes(rng, 600, ("web", "db")), range(600, 1200), days * DAY)
    events = run(rows[:1100] + rows[1100::2], monitor := Monitor(stats.SEM(), **KEYED))
    assert sorted(event.key for event in events) == ["db", "db", "web"]
    assert (monitor["web"].n, monitor["db"].n) == (600, 550)


def test_one_keys_wrong_clock_is_followed_there_and_back_and_silences_no_other(rng):
    rows = moved(minutes(rng, 600, ("web", "db")), range(400, 800, 2), 365 * DAY)
    events = run(rows, monitor := Monitor(stats.SEM(), **KEYED))
    assert "db" not in [event.key for event in events] and monitor["web"].n == 600


def test_a_clock_that_was_wrong_for_long_is_followed_back(rng):
    rows = moved(minutes(rng, 900, spikes=[800]), range(300, 340), 365 * DAY)
    monitor, events = resumed(Monitor(STRICT, **KEYED), rows[:340], rows, rows)
    assert [event.value for event in events if event.kind == "alert"] == [90]
    assert (monitor.n, monitor.n_late, monitor[rows[0]["host"]].n) == (900, 0, 900)


@settings(max_examples=25)
@given(
    st.integers(0, 2**32 - 1),
    st.sampled_from([{}, {"every": "3min"}, {"lateness": "5min"}, {"expire_after": "1h"}]),
)
def test_growing_rotated_and_repeated_files_give_the_events_of_one_run(seed, options):
    rng = np.random.default_rng(seed)
    rows = minutes(rng, 700, ("web", "db"), [450, 600])
    rows = [row for row in rows if row["host"] == "web" or row["time"] < START + 200 * MINUTE]
    rows = moved(rows, rng.integers(20, len(rows), 8), 365 * DAY)
    files, start, stop = [], 0, 0
    for end in [*sorted(rng.integers(0, len(rows), 6)), len(rows), len(rows)]:
        start, stop = rng.choice([start, stop, max(stop - 50, start)]), end
        files.append(rows[start:stop])
    once = Monitor(STRICT, **KEYED, **options, resolved=True)
    monitor, events = resumed(once, *files)
    assert whole(events + monitor.flush()) == whole(run(rows, once))
    assert (monitor.n, monitor.n_late, monitor.n_strays) == (len(rows), 0, once.n_strays)
    assert monitor.n + monitor.n_seen == sum(map(len, files))


@pytest.mark.parametrize("sort", [False, True])
@pytest.mark.parametrize("rotated", [False, True])
def test_late_rows_are_told_from_those_seen(rotated, sort, rng):
    rows = minutes(rng, 300)
    first = rows[:100] + rows[137:200]
    second = ([] if rotated else first) + rows[100:137] + rows[200:]
    monitor, _ = resumed(Monitor(stats.SEM(), **KEYED), first, second, second, sort=sort)
    assert (monitor.n, monitor.n_late, monitor["web"].n) == (300, 37, 263)


@pytest.mark.parametrize("starts", [(0, 18, 18), (0, 0, 19), (13, 13, 21)])
def test_a_file_may_be_rotated_in_the_repeated_hour(starts):
    walls = [(h, m) for h in (0, 1, 2, 2, 3) for m in range(0, 60, 10)]
    rows = [{"time": datetime.datetime(2025, 10, 26, *wall), "x": 1} for wall in walls]
    files = [rows[start:stop] for start, stop in zip(starts, (18, 21, 30), strict=True)]
    monitor, _ = resumed(Monitor(stats.SEM(), time="time", timezone="Europe/Berlin"), *files)
    assert (monitor[None].n, monitor.n_late) == (30 - starts[0], 0)


def test_without_times_rows_are_known_by_their_number():
    rows = [{"x": k} for k in range(9)]
    monitor, _ = resumed(Monitor(stats.SEM()), rows[:4], rows)
    assert (monitor[None].n, monitor[None].mean) == (9, 4)
    with pytest.raises(ValueError, match="has had 9 rows"):
        resumed(monitor, rows[:8])


def test_columns_may_come_and_go():
    monitor = Monitor(stats.SEM(), ["a"], "t")
    with pytest.raises(ValueError, match="no column 'a'"):
        monitor.update_many({"t": [0], "b": [1]})
    monitor.update_many({"t": [0], "a": [1], "b": [1]})
    monitor.reconfigure(columns=["b", "a"])
    monitor.update_many({"t": [1], "b": [2]})
    monitor.reconfigure(columns="a")
    monitor.update_many({"t": [2], "a": [3], "b": [9]})
    assert {name: sem.mean for name, sem in monitor[None].items()} == {"a": 2, "b": 2}
    assert monitor.watched == ["a"] == [mean.column for mean in monitor.means()]


@pytest.mark.parametrize("now", ["2025-06-02T02:00", "2025-06-02T02:00+02:00"])
@pytest.mark.parametrize("zone", [None, datetime.timezone(120 * MINUTE)])
def test_a_dead_feed_is_reported_once_whatever_the_form_of_the_time(now, zone, rng):
    rows = [row | {"time": row["time"].replace(tzinfo=zone)} for row in minutes(rng, 60)]
    monitor, _ = resumed(Monitor(**KEYED), rows)
    assert not monitor.advance(now.replace("02:00", "01:05", 1))
    assert [len(monitor.advance(now)) for _ in range(2)] == [1, 0]


def test_settings_change_without_loss_or_not_at_all(rng):
    rows = minutes(rng, 700, spikes=[510, 600])
    monitor, _ = resumed(Monitor(STRICT, **KEYED), rows[:500])
    with pytest.raises(ValueError, match="every=None"):
        monitor.reconfigure(resolved=True, every="1h")
    with pytest.raises(ValueError, match="AlertFilter, not Step"):
        monitor.reconfigure(resolved=True, estimator=drift.Step())
    assert not monitor.resolved
    monitor.reconfigure(mute=[(rows[590]["time"], rows[610]["time"])], silence="2min", by="host")
    assert [event.time for event in run(rows[500:], monitor)] == [rows[510]["time"]]
    assert monitor.advance(rows[-1]["time"] + 3 * MINUTE)


def test_thresholds_change_without_a_new_warm_up(rng):
    rows = minutes(rng, 700, spikes=[600])
    rows[505]["load"] = 10.0
    monitor, _ = resumed(Monitor(**KEYED), rows[:500])
    assert 10 in [event.value for event in resumed(monitor, rows)[1]]
    monitor.reconfigure(estimator=anomaly.AlertFilter(false_alert_every=1e5, direction="up"))
    assert [event.value for event in run(rows[500:], monitor)] == [90]
    assert (monitor["web"].n, monitor["web"].direction) == (700, "up")


def test_a_detector_takes_a_new_rate_of_false_alarms(rng):
    rows = minutes(rng, 3000)
    monitor, _ = resumed(Monitor(drift.Step(50), **KEYED), rows[:500])
    assert len(resumed(monitor, rows)[1]) > 5
    with pytest.raises(ValueError, match="period"):
        monitor.reconfigure(estimator=drift.Step(1e7, period=24))
    monitor.reconfigure(estimator=drift.Step(1e7))
    assert not run(rows[500:], monitor) and monitor["web"].n == 3000


def test_waiting_ends_no_slot_until_a_key_is_silent():
    monitor = Monitor(time="t", every="10s", silence="1min")
    monitor.update_many({"t": [0, 1], "x": [1, 1]})
    assert monitor.wait("59s") == [] and monitor.update({"t": 2, "x": 1}) == []
    assert [(event.time, event.kind) for event in monitor.wait(61)] == [(62, "silence")]
    assert monitor.wait("1h") == [] and monitor.n_late == 0
