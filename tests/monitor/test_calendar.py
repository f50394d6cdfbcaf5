"""The calendar, held to zoneinfo and pandas."""

import collections
import datetime
import zoneinfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from river import time_series

from river_laser import anomaly, stats
from river_laser.monitor import Monitor, scan
from tests.monitor.helpers import Naive, Recorder, fed

# Each zone with a day on which its clocks change: at midnight, by half an hour, by two hours, from
# an odd offset, or by a whole day.
CHANGES = [
    ("Europe/Berlin", "2025-03-30"),
    ("Europe/Berlin", "2025-10-26"),
    ("America/Sao_Paulo", "2017-10-15"),
    ("America/Sao_Paulo", "2018-02-18"),
    ("America/Havana", "2024-11-03"),
    ("Asia/Beirut", "2024-03-31"),
    ("Australia/Lord_Howe", "2025-04-06"),
    ("Australia/Lord_Howe", "2025-10-05"),
    ("Pacific/Chatham", "2025-09-28"),
    ("America/St_Johns", "2024-11-03"),
    ("Antarctica/Troll", "2025-10-26"),
    ("Asia/Kathmandu", "1986-01-01"),
    ("Pacific/Apia", "2011-12-30"),
]
SLOTS = {
    "1h": lambda t: (t.date(), t.hour, t.utcoffset()),
    "6h": lambda t: (t.date(), t.hour // 6),
    "1d": lambda t: t.date(),
    "1bd": lambda t: np.busday_offset(t.date(), 0, "backward"),
    "1w": lambda t: t.isocalendar()[:2],
    "1mo": lambda t: (t.year, t.month),
    "1q": lambda t: (t.year, (t.month - 1) // 3),
    "1y": lambda t: t.year,
}
STEPS = ["D", "2D", "B", "W-WED", "28D", "MS", "ME", "2MS", "BMS", "BME", "QS", "QE", "YS", "YE"]


def around(change, days, step):
    zone, middle = zoneinfo.ZoneInfo(change[0]), datetime.datetime.fromisoformat(change[1] + "T00Z")
    moves = range(-days * 1440, days * 1440, step)
    return [(middle + datetime.timedelta(minutes=k)).astimezone(zone) for k in moves]


@pytest.mark.parametrize("every", SLOTS)
@pytest.mark.parametrize("change", CHANGES, ids=" ".join)
def test_slots_are_those_of_zoneinfo(change, every):
    times = around(change, *((400, 1500) if every[1] in "mqy" else (9, 45 if every != "1h" else 5)))
    expected = list(collections.Counter(map(SLOTS[every], times)).values())
    assert fed(Recorder(), times, every=every, how="count")[None].get() == expected


@given(st.sampled_from(CHANGES), st.sampled_from(["aware", "naive", "epoch"]), st.integers(1, 59))
def test_a_column_of_times_is_read_as_zoneinfo_reads_each(change, form, step):
    times = around(change, 2, min(step, 29))
    given_as = {
        "aware": times,
        "naive": np.array([time.replace(tzinfo=None) for time in times], "datetime64[us]"),
        "epoch": np.array([time.timestamp() for time in times]),
    }
    monitor = Monitor(stats.SEM(), time="t", timezone=change[0])
    (trace,) = monitor.traces({"t": given_as[form], "x": np.ones(len(times))}).values()
    read = trace.instants[trace["x"] == 1] / 1e6
    assert read.tolist() == [time.timestamp() for time in times]


@given(
    st.sampled_from(STEPS),
    st.dates(datetime.date(1960, 1, 1), datetime.date(2030, 1, 1)),
    st.integers(8, 70),
    st.sampled_from([None, "Europe/Berlin", "Australia/Lord_Howe", "Asia/Kathmandu"]),
    st.booleans(),
)
def test_forecast_dates_are_those_of_pandas(step, start, count, zone, lose_one):
    pd = pytest.importorskip("pandas")
    walls = pd.date_range(start, periods=count + 14, freq=step) + pd.Timedelta(hours=9)
    dates = list(walls.tz_localize(zone).to_pydatetime())
    rows = [date for k, date in enumerate(dates[:count]) if not (lose_one and k == count - 3)]
    monitor = fed(Naive(), rows)
    assert [step.time for step in monitor.forecasts(14)] == dates[count:]
    # The lost row keeps its place, and days off have none.
    assert len(monitor[None].values) == count


@pytest.mark.parametrize(
    ("every", "rule"),
    [
        ("1w", "W-SUN"),
        ("1mo", "MS"),
        ("1mo_end", "ME"),
        ("1q", "QS"),
        ("1y_end", "YE"),
        ("1bd", "B"),
    ],
)
def test_slots_and_their_dates_are_those_of_pandas(every, rule, rng):
    pd = pytest.importorskip("pandas")
    series = pd.Series(rng.normal(size=900), pd.date_range("2021-02-10", periods=900, freq="29h"))
    expected = series.resample(rule).mean()
    dates = expected.index - pd.Timedelta(days=6 * (every == "1w"))
    frame = pd.DataFrame({"t": series.index, "x": series.to_numpy()})
    (trace,) = Monitor(time="t", every=every).traces(frame).values()
    np.testing.assert_allclose(trace["x"], expected)
    present = expected.notna().to_numpy()
    assert (trace.instants.view("datetime64[us]") == dates)[present].all()


@pytest.mark.parametrize(
    ("step", "periods"),
    [("15min", (96, 672)), ("D", (7,)), ("B", (5,)), ("W", (52,)), ("ME", (12,)), ("QS", (4,))],
)
def test_the_calendar_suggests_its_seasons(step, periods):
    dates = pytest.importorskip("pandas").date_range("2020", periods=20, freq=step)
    assert fed(Naive(), dates.to_numpy())[None].hints == periods


def test_a_week_from_sunday_to_thursday_is_learnt_and_a_weekend_row_ends_working_days():
    days = np.arange("2025-01-01", "2025-04-04", dtype="datetime64[D]")
    (step,) = fed(Naive(), days[np.is_busday(days, "1111001")]).forecasts(1)
    assert step.time == datetime.datetime(2025, 4, 6)
    steps = fed(Naive(), days[np.is_busday(days) | (days > days[-8])]).forecasts(2)
    assert steps[1].time == datetime.datetime(2025, 4, 5)


def test_days_off_are_no_silence():
    days = np.arange("2025-01-06", "2025-03-01", dtype="datetime64[D]")
    monitor = Monitor(stats.SEM(), time="t", silence="36h")
    monitor.update_many({"t": (working := days[np.is_busday(days)])[:10], "x": [1] * 10})
    assert not monitor.update_many({"t": working[10:], "x": [1] * (len(working) - 10)})
    assert not monitor.advance("2025-03-03T11:00")
    assert [event.time for event in monitor.advance("2025-03-04")] == [
        datetime.datetime(2025, 3, 3, 12)
    ]


@pytest.mark.parametrize("every", ["2h", "1d"])
@pytest.mark.parametrize("change", CHANGES[:4], ids=" ".join)
@pytest.mark.parametrize("form", [lambda time: time, datetime.datetime.isoformat])
def test_a_total_is_judged_at_the_usual_length_and_counted_at_its_own(change, every, form):
    times = [form(time) for time in around(change, 4, 5)]
    usual = {"2h": 24, "1d": 288}[every]
    judged = fed(Naive(), times, every=every, how="sum")[None].values
    assert judged == pytest.approx([usual] * len(judged))
    assert set(fed(Recorder(), times, every=every, how="sum")[None].get()[1:-1]) > {usual}


def test_a_months_total_is_forecast_for_its_own_length():
    days = np.arange("2023-01-01", "2024-01-01", dtype="datetime64[D]")
    steps = fed(Naive(), days, every="1mo", how="sum").forecasts(4)
    assert [step.forecast for step in steps] == pytest.approx([31, 29, 31, 30])


def test_monthly_rows_are_not_scaled_by_their_slots():
    months = np.arange("2023-01", "2024-01", dtype="datetime64[M]")
    assert fed(Naive(), months, every="1mo", how="sum")[None].values == [1] * 12


def test_both_rounds_of_the_repeated_hour_alert_in_order(rng):
    pd = pytest.importorskip("pandas")
    times = pd.date_range("2025-10-25 12:00", periods=1000, freq="min", tz="Europe/Berlin")
    frame = pd.DataFrame({"t": times, "a": rng.normal(size=1000), "b": rng.normal(size=1000)})
    frame.loc[890, "a"] = frame.loc[930, "b"] = 40
    found = scan(frame, anomaly.AlertFilter(false_alert_every=1e6), time="t", resolved=True)
    assert list(found.time[:2]) == [times[890], times[930]]
    assert list(found.kind) == ["alert", "alert", "resolved", "resolved"]
    assert found.time.dtype.tz == times.tz


@pytest.mark.parametrize("lost", [7, 24 * 400 + 7])
def test_rivers_forecaster_keeps_its_phase_over_a_gap(lost):
    hours = np.r_[:500, 500 + lost : 560 + lost]
    # river 0.26 starts an additive season wrongly.
    model = time_series.HoltWinters(0.1, 0.01, 0.1, seasonality=24, multiplicative=True)
    steps = fed(model, hours * 3600, 50.0 + 40 * (hours % 24 >= 12)).forecasts(24)
    expected = [50 + 40 * (step.time // 3600 % 24 >= 12) for step in steps]
    assert [step.forecast for step in steps] == pytest.approx(expected, abs=3)


@pytest.mark.parametrize("options", [{}, {"every": "1s", "how": "count"}])
def test_a_gap_of_years_costs_no_more_than_the_memory(options):
    seconds = np.r_[:200, 10**9 : 10**9 + 200]
    monitor = fed(anomaly.AlertFilter(anomaly.NoveltyScorer(500, 7)), seconds, **options)
    rows = monitor[None].n + monitor[None].n_missing
    assert rows <= 900 and rows % 7 == (10**9 + 200) % 7 and monitor.n_long_gaps == 1


@pytest.mark.parametrize("every", ["1.5mo", "0mo", "1M", "1bd_end", "0s"])
def test_a_slot_that_is_none_is_refused(every):
    with pytest.raises(ValueError, match="every must"):
        Monitor(time="t", every=every)


@pytest.mark.parametrize("lead", range(64))
def test_a_batch_may_meet_the_repeated_hour_anywhere(lead):
    times = around(CHANGES[1], 1, 1)[1200 + lead : 1700]
    monitor = fed(Naive(), times, np.arange(len(times)))
    second_round = [k for k, time in enumerate(times) if time.fold]
    assert monitor[None].values == sorted(set(range(len(times))) - set(second_round))


@pytest.mark.parametrize("hours", [6, 24])
@pytest.mark.parametrize("clock", [zoneinfo.ZoneInfo("Europe/Berlin"), datetime.UTC])
def test_rows_keep_to_the_clock_that_they_kept_at_the_last_change(clock, hours):
    start, count = datetime.datetime(2025, 3, 1, tzinfo=clock), 238 * 24 // hours
    times = [start + datetime.timedelta(hours=hours * k) for k in range(count + 9)]
    steps = fed(Naive(), times[:count], timezone="Europe/Berlin").forecasts(9)
    assert [step.time.timestamp() for step in steps] == [t.timestamp() for t in times[count:]]
