"""The compiled calendar and time zones, against numpy's, datetime's and zoneinfo's."""

import datetime
import zoneinfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from river_laser._core.table import calendar
from river_laser._core.table.zone import Zone

HOUR, DAY = 3_600_000_000, 86_400_000_000
DAYS = st.integers(-200_000, 200_000)
MASKS = st.sampled_from(["1111100", "1111001", "0111111"])


def date(day):
    return np.datetime64(day, "D")


def wall(moment):
    return int(np.datetime64(moment, "us").astype(int))


def working(count, mask):
    return calendar.working_days(count, int(mask[::-1], 2))


def anchored(months, anchor):
    """The date of each month's row."""
    first, last = months.astype("M8[D]"), (months + 1).astype("M8[D]") - 1
    if anchor == calendar.FIRST_WORKING_DAY:
        return np.busday_offset(first, 0, "forward")
    if anchor == calendar.LAST_WORKING_DAY:
        return np.busday_offset(last, 0, "backward")
    return np.minimum(first + anchor - 1, last)


@pytest.mark.parametrize("count", [1, 3, 12])
def test_the_months_of_eight_centuries_are_numpys(count):
    slots, months = calendar.months(count), np.arange(-4800, 4800, count)
    starts = months.astype("M8[M]").astype("M8[us]").astype(int).tolist()
    numbers = (months // count).tolist()
    assert [slots.start_of(number) for number in numbers] == starts
    assert [slots.number_of(start) for start in starts] == numbers
    assert [slots.number_of(start - 1) + 1 for start in starts] == numbers


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("anchor", [1, 15, 30, 31, 32, 33])
def test_monthly_rows_show_their_day_of_the_month_and_go_on_by_it(anchor, count):
    months = np.datetime64("2023-01") + count * np.arange(40)
    walls = [wall(day) + 9 * HOUR for day in anchored(months, anchor)]
    found = calendar.inferred(walls[:14], (walls[13] - walls[0]) / 13)
    assert [found.after(walls[13], k) for k in range(1, 27)] == walls[14:]
    assert [found.after(start, 1) for start in walls[:-1]] == walls[1:]
    assert found.periods() == (12 // count,)


@pytest.mark.parametrize("days", [2, 7, 26, 28, 30, 35, 91])
def test_an_even_gap_in_days_is_no_month(days):
    walls = [wall("2023-01-04") + k * days * DAY for k in (0, 1, 2, 4, 5, 6, 7, 8)]
    assert calendar.inferred(walls, days * DAY).after(walls[-1], 5) == walls[-1] + 5 * days * DAY


@pytest.mark.parametrize("start", range(7))
@pytest.mark.parametrize("mask", ["1111100", "1111001", "0111111", "1111111", "1110001"])
def test_days_off_are_learnt_after_one_usual_weekend_or_three_of_another_kind(mask, start):
    days = np.busday_offset(date(20_000 + start), np.arange(30), "forward", mask)
    for n in range(2, 30):
        found = calendar.inferred([wall(day) for day in days[:n]], DAY)
        span, weekdays = (days[n - 1] - days[0]).astype(int), (days[:n].astype(int) + 3) % 7
        usual = max(weekdays) < 5 and weekdays[0] + span >= 7
        learnt = "1111100" if usual else mask if mask.count("1") > 4 and span >= 21 else "1" * 7
        week = [found.is_open(wall("2024-01-01") + k * DAY) for k in range(7)]
        assert "".join(str(int(is_open)) for is_open in week) == learnt


@given(DAYS, st.integers(0, 30), st.integers(0, 23), MASKS)
def test_working_days_are_numpys_business_days(day, ahead, hour, mask):
    slots, now = working(1, mask), day * DAY + hour * HOUR
    last, later = (np.busday_offset(date(day), k, "backward", mask) for k in (0, ahead))
    assert slots.is_open(now) == np.is_busday(date(day), mask)
    assert slots.start_of(slots.number_of(now)) == wall(last)
    assert slots.after(now, ahead) == wall(later) + hour * HOUR
    triples = working(3, mask)
    start, end = (triples.start_of(triples.number_of(now) + k) for k in (0, 1))
    assert start <= now < end and np.busday_count(date(start // DAY), date(end // DAY), mask) == 3


@pytest.mark.parametrize(
    ("start", "hours", "end"),
    [
        ("2024-01-04T09", 30, "2024-01-05T15"),
        ("2024-01-05T09", 5, "2024-01-05T14"),
        ("2024-01-05T20", 6, "2024-01-08T02"),
        ("2024-01-05T09", 24, "2024-01-08T09"),
        ("2024-01-04T20", 30, "2024-01-08T02"),
        ("2024-01-03T09", 2400, "2024-05-22T09"),
    ],
)
def test_time_passes_only_on_working_days(start, hours, end):
    assert calendar.working_days().open_for(wall(start), hours * HOUR) == wall(end) - wall(start)
    assert calendar.fixed(DAY).open_for(wall(start), hours * HOUR) == hours * HOUR


@given(DAYS, st.integers(1, 3))
def test_whole_weeks_begin_on_monday_and_other_lengths_with_1970(day, count):
    weeks, days = calendar.fixed(7 * count * DAY), calendar.fixed(count * DAY)
    start = weeks.start_of(weeks.number_of(day * DAY)) // DAY
    assert date(start).item().weekday() == 0 and 0 <= day - start < 7 * count
    assert days.start_of(days.number_of(day * DAY)) == day // count * count * DAY


@pytest.mark.parametrize(
    ("seconds", "periods"),
    [(1, (86_400,)), (0.5, ()), (7, (86_400,)), (11, ()), (43_200, (2, 14)), (86_400, (7,))],
)
def test_a_day_or_a_week_is_a_period_if_it_has_a_whole_number_of_steps(seconds, periods):
    assert calendar.fixed(seconds * 1e6).periods() == periods


@pytest.mark.parametrize(
    ("name", "day"),
    [
        ("Europe/Paris", "2025-03-30"),
        ("America/New_York", "2025-11-02"),
        ("Australia/Lord_Howe", "2025-10-05"),
        ("America/Havana", "2025-03-09"),
    ],
)
def test_a_wall_time_is_the_first_instant_at_which_the_clock_has_reached_it(name, day, rng):
    tzinfo, step = zoneinfo.ZoneInfo(name), HOUR // 2
    instants = wall(day) + step * np.arange(-300, 300)
    moments = [datetime.datetime.fromtimestamp(at / 1e6, tzinfo) for at in instants]
    walls = np.array([wall(moment.replace(tzinfo=None)) for moment in moments])
    zone = Zone(tzinfo)
    for order in (np.arange(600), rng.permutation(600)):
        assert [zone.offset_at(at) for at in instants[order].tolist()] == (walls - instants)[
            order
        ].tolist()
    for time in range(wall(day) - DAY, wall(day) + 2 * DAY, step):
        assert zone.instant_of(time) == instants[np.argmax(walls >= time)]


@pytest.mark.parametrize("instant", [-(1 << 61), 1 << 61])
def test_an_instant_beyond_all_dates_has_the_offset_of_the_nearest(instant):
    zone = Zone(datetime.timezone(datetime.timedelta(hours=5)))
    assert zone.offset_at(instant) == 5 * HOUR
