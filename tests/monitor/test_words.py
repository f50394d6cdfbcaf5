"""What events say: their values, their levels, and since when."""

import collections
import datetime
import zoneinfo

import numpy as np
import pytest
from river import base

from river_laser import anomaly, drift, stats
from river_laser.monitor import Monitor
from tests.anomaly.test_thresholds import Told
from tests.monitor.helpers import START, Naive, Recorder, fed


def events_of(estimator, values, **options):
    monitor = Monitor(estimator, time="t", **options)
    return monitor.update_many({"t": 10 * np.arange(len(values)), 0: values}) + monitor.flush()


class AtCounts(base.DriftDetector):
    """A detector of river's kind, which names no change point."""

    def __init__(self, at=()):
        super().__init__()
        self.at, self.n = at, 0

    def update(self, x):
        self.n += 1
        self._drift_detected = self.n in self.at


@pytest.mark.parametrize(
    ("before", "after", "words"),
    [
        (1.23456, 4.56789, "1.23 to 4.57"),
        (100.12345, 100.56789, "100.12 to 100.57"),
        (-0.0012345, 0.0098765, "-0.00123 to 0.00988"),
        (123456.7, 987654.3, "123457 to 987654"),
        (1.23456e9, 9.87654e9, "1.23e+09 to 9.88e+09"),
    ],
)
def test_a_drifts_levels_have_enough_digits_to_differ(before, after, words):
    (event,) = events_of(AtCounts([25]), [before] * 20 + [after] * 9)
    assert event.message == f"0 has changed from about {words} since 200"
    assert (event.time, event.value, event.details["since"]) == (240, after, 200)


def test_rivers_alarm_is_dated_by_the_least_squares_step_since_the_last(rng):
    x = rng.normal(size=200) + np.repeat([0, 1, 3], [30, 90, 80])
    x[[10, 110, 125]], start = np.nan, 0
    for event in events_of(AtCounts([99, 190]), x):
        rows = np.arange(start, event.time // 10 + 1)
        rows = rows[x[rows] == x[rows]]
        parts = [np.split(x[rows], [cut]) for cut in range(1, len(rows))]
        best = np.argmin([sum(len(part) * part.var() for part in pair) for pair in parts])
        start, levels = rows[best + 1], [part.mean() for part in parts[best]]
        assert event.details["since"] == 10 * start
        assert [event.details["before"], event.details["after"]] == pytest.approx(levels)
    assert abs(start - 120) <= 3


@pytest.mark.parametrize(
    ("estimator", "what"),
    [(drift.Step(1e6, watch="spread"), " in spread"), (drift.FeatureMonitor(), " (mean)")],
)
def test_our_alarm_has_its_detectors_own_change_point_and_levels(estimator, what, rng):
    late = np.arange(900) >= 600
    x = (
        rng.normal(size=900) * (1 + 4 * late)
        if "spread" in what
        else rng.normal(size=900) + 3 * late
    )
    alone = estimator.clone() if "spread" in what else drift.Step()
    (event,), (alarm,) = events_of(estimator, x), alone.update_many(x)
    assert event.message.startswith(f"0 has changed{what} from")
    assert (event.time, event.details["since"]) == (10 * alarm, 10 * alone.change_point)
    assert (event.details["before"], event.details["after"]) == (alone.before, alone.after)


@pytest.mark.parametrize("calm", [0, 40])
def test_an_incident_is_resolved_at_the_first_value_after_its_cool_down(calm):
    alerts = anomaly.AlertFilter(Told(), threshold=1, warm_up=0, cool_down=3)
    values = [0] * calm + [2, 0, 9, 0, 0, np.nan, 0.5, 3, 0]
    found = events_of(alerts, values, resolved=True)
    assert [(e.time // 10 - calm, e.kind, e.value, e.message) for e in found] == [
        (0, "alert", 2, "0 is unusual: it is 2"),
        (2, "alert", 9, "0 is unusual: it is 9"),
        (6, "resolved", 0.5, "0 is no longer unusual: it is now 0.5"),
        (7, "alert", 3, "0 is unusual: it is 3"),
    ]
    assert [e.details["since"] // 10 - calm for e in found] == [0, 0, 0, 7]
    assert [e.details.get("severity") for e in found] == [2, 9, None, 3]


@pytest.mark.parametrize(
    ("step", "silence", "usual"),
    [
        (11.9, "119 seconds", "11.9 seconds"),
        (12, "2 minutes", "12 seconds"),
        (600, "100 minutes", "10 minutes"),
        (720, "2 hours", "12 minutes"),
        (14_400, "40 hours", "4 hours"),
        (17_280, "2 days", "4.8 hours"),
    ],
)
def test_a_length_of_time_is_in_the_largest_unit_that_fits_twice(step, silence, usual):
    times = [START + datetime.timedelta(seconds=step * k) for k in range(300)]
    (event,) = fed(anomaly.AlertFilter(), times).advance(times[-1] + 11 * (times[1] - times[0]))
    assert event.message == f"no rows for {silence}; usual is one in {usual}"


@pytest.mark.parametrize("kind", [np.array, list])
@pytest.mark.parametrize("ticks", [1, 10**3, 10**6, 10**9])
@pytest.mark.parametrize("step", [60, 0.25])
def test_an_epoch_in_any_unit_is_cut_into_slots_and_written_back_in_its_own(step, ticks, kind):
    gap = step if ticks == 1 else int(step * ticks)
    times = kind([1_700_000_160 * ticks + k * gap for k in range(12)])
    monitor = fed(Naive(), times, np.arange(12.0), every=4 * step)
    assert monitor[None].values == [1.5, 5.5, 9.5]
    first, second = (forecast.time for forecast in fed(Naive(), times).forecasts(2))
    assert (first - times[-1], second - first) == (gap, gap)


@pytest.mark.parametrize(
    ("times", "words"),
    [
        ([1, START], r"time\[1\]: this time is without a zone, and earlier ones a number"),
        ([START, START.astimezone(datetime.UTC)], "with a zone, and earlier ones without"),
        ([1, None], "has no time"),
        ([1, 1e20], "too large"),
        ([1, True], "must be a datetime"),
    ],
)
def test_a_time_that_does_not_fit_is_named(times, words):
    with pytest.raises((TypeError, ValueError), match=words):
        fed(stats.SEM(), times)


@pytest.mark.parametrize("kind", [np.array, list])
def test_a_local_time_on_the_hour_that_repeats_is_an_hour_later(kind):
    clocks = ["01:00", "02:00", "02:00", "03:00", "04:00"]
    times = kind([np.datetime64(f"2025-10-26T{clock}") for clock in clocks])
    monitor = fed(Recorder(), times, np.arange(5.0), timezone="Europe/Paris", every="1h")
    assert monitor[None].values == [0, 1, 2, 3, 4]


def test_a_short_months_total_and_its_usual_range_are_told_at_its_own_length(rng):
    days = np.arange("2010-01", "2023-03", dtype="M8[D]")
    x = 10 + rng.normal(size=len(days)) + 10 * (days >= np.datetime64("2023-02"))
    monitor = Monitor(time="t", every="1mo", how="sum")
    event = (monitor.update_many({"t": days, "x": x}) + monitor.flush())[-1]
    assert event.value == pytest.approx(x[-28:].sum()) and "restated" in event.message
    assert np.mean(event.details["usual"]) == pytest.approx(280, abs=5)


@pytest.mark.parametrize("day", ["2025-03-30", "2025-10-26"])
def test_a_day_ends_at_local_midnight_when_only_the_rows_show_that_the_clocks_changed(day):
    zone, start = (
        zoneinfo.ZoneInfo("Europe/Paris"),
        datetime.datetime.fromisoformat(f"{day}T12:00Z"),
    )
    times = [(start + datetime.timedelta(minutes=30 * k)).astimezone(zone) for k in range(-99, 99)]
    monitor = fed(Recorder(), [time.isoformat() for time in times], every="1d", how="sum")
    assert monitor[None].values == list(collections.Counter(time.date() for time in times).values())


def test_a_total_that_overflows_is_missing():
    monitor = fed(stats.SEM(), list(range(6)), [1, 1, 1e308, 1e308, 1, 1], every=2, how="sum")
    assert (monitor[None].n, monitor[None].n_missing) == (2, 1)


def test_without_times_forecasts_are_numbered_on_and_nothing_can_wait():
    monitor = Monitor(Naive())
    monitor.update_many({"x": [1.0] * 5})
    assert [forecast.time for forecast in monitor.forecasts(2)] == [5, 6]
    with pytest.raises(ValueError, match="wait needs"):
        monitor.wait(5)


@pytest.mark.parametrize("kind", [np.array, list])
def test_a_fraction_of_a_millisecond_counts(kind):
    times = kind([1.7e12 + k / 4 for k in range(16)])
    assert fed(Recorder(), times, every="1ms", how="sum")[None].values == [4] * 4
