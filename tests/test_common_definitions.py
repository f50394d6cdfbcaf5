"""Times, anytime boundaries and the rules for names, each against its definition."""

import datetime as dt
import math
import zoneinfo
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from river_laser._common import batches, features, intervals, text, times
from river_laser._core.common.rows import MAX_FEATURES
from river_laser.linear_model import LeastSquaresRegressor

TICK = dt.timedelta(microseconds=1)


@pytest.mark.parametrize("name", ["America/New_York", "Australia/Lord_Howe", "Asia/Kathmandu"])
@pytest.mark.parametrize("minutes", [450, 20_011])
def test_offsets_are_those_of_zoneinfo_for_dense_and_sparse_times(name, minutes, rng):
    zone, start = zoneinfo.ZoneInfo(name), dt.datetime(2021, 1, 1, tzinfo=dt.UTC)
    moments = [start + dt.timedelta(minutes=minutes * k) for k in rng.permutation(1100).tolist()]
    change = dt.datetime(2021, 3, 14, 7, tzinfo=dt.UTC)
    moments += [change - TICK, change, change + TICK]
    instants = np.array([times.as_microseconds(moment) for moment in moments])
    expected = [moment.astimezone(zone).utcoffset() // TICK for moment in moments]
    assert times.offsets_at(instants, zone).tolist() == expected


@pytest.mark.parametrize(
    ("spellings", "length"),
    [
        (["7us", np.timedelta64(7000, "ns"), 7e-6], {"microseconds": 7}),
        (["1.5s", "1500ms", "1.5 sec", " 1.5 Seconds ", 1.5], {"seconds": 1.5}),
        (["2m", "2min", "2 minutes", np.int64(120)], {"minutes": 2}),
        (["h", "1H", "hour", dt.timedelta(minutes=60)], {"hours": 1}),
        (["14d", "2w", "14 days", "2 weeks"], {"days": 14}),
        (["1mo", "month"], {"days": 31}),
        (["1q", "quarter"], {"days": 31 + 31 + 30}),
        (["1y", "year"], {"days": 366}),
        (["0s", 0], {}),
    ],
)
def test_every_spelling_of_a_duration_has_its_length(spellings, length):
    found = {times.as_duration("every", spelling) for spelling in spellings}
    assert found == {dt.timedelta(**length) // TICK}


@pytest.mark.parametrize("value", ["1M", ".s", "5", "3 parsecs", -1, True, 1e12, math.nan, None])
def test_an_unclear_or_impossible_duration_is_refused(value):
    with pytest.raises(ValueError, match="every must be a length of time"):
        times.as_duration("every", value)


def test_every_spelling_of_a_time_is_the_same_instant():
    spellings = [" 2020-03 ", "2020-03-01", "2020-03-01T02:00+02:00", dt.date(2020, 3, 1)]
    spellings += [np.datetime64("2020-03"), dt.datetime(2020, 3, 1)]
    expected = np.datetime64("2020-03-01", "us").astype(int)
    assert {times.as_microseconds(spelling) for spelling in spellings} == {expected}


@pytest.mark.parametrize("year", [1974, 2024, 4999])
def test_an_epoch_times_unit_is_known_from_its_size(year):
    seconds, ticks = dt.datetime(year, 1, 1, tzinfo=dt.UTC).timestamp(), [1, 10**3, 10**6, 10**9]
    assert [times.ticks_of(seconds * k) for k in [*ticks, 10**12]] == [*ticks, 0]


@pytest.mark.parametrize(("size", "windows"), [(50, 1), (5000, 1), (5000, 4)])
@pytest.mark.parametrize("ess", [3, 1000])
def test_the_anytime_p_value_is_the_level_whose_interval_touches_zero(size, windows, ess):
    core = SimpleNamespace(n=size * windows, size=lambda: size, error_bar=lambda: (0.5, 40))
    core.spread = lambda: 0.5 * ess**0.5
    critical = intervals.critical_value(core, 0.5, 40, 0.9, True)
    core.mean = lambda: -0.5 * critical
    assert intervals.anytime_p_value(core) == pytest.approx(0.1, rel=1e-4)
    if (windows, ess) == (1, 1000):
        # On Robbins's boundary, the mixture of likelihood ratios is 1 / alpha.
        z, u = stats.norm.isf(stats.t.sf(critical, 40)), size / 500
        assert stats.norm.pdf(z, 0, (1 + u) ** 0.5) / stats.norm.pdf(z) == pytest.approx(10, 1e-4)


def test_the_names_absent_for_longest_make_room_and_wanted_ones_stay():
    named_at = {name: name for name in reversed(range(MAX_FEATURES))}
    assert features.stale_names(named_at, [0, 1], 10**6) == []
    dropped = features.stale_names(named_at, [0, "a", "b"], 10**6)
    assert dropped == list(range(1, 3 + MAX_FEATURES // 10))
    assert features.stale_names(named_at, ["a"], 10) == [0, 1]


@pytest.mark.parametrize("before", [0, 7])
def test_a_gaps_length_counts_the_missing_rows_since_the_last_whole_one(before, rng):
    missing, expected = np.r_[True, True, rng.random(50) < 0.7], [before]
    for absent in missing:
        expected.append(expected[-1] + 1 if absent else 0)
    assert features.gap_lengths(missing, before).tolist() == expected[1:]


@pytest.mark.parametrize(("column", "name"), [(0, "target"), (1, "weight"), (3, "feature 1")])
def test_a_gap_that_spans_rows_and_batches_is_named_at_its_hundredth_row(column, name, rng):
    model, rows = LeastSquaresRegressor(), rng.random((105, 4))
    rows[5:, column] = math.nan
    model.learn_many(rows[:60, 2:], rows[:60, 0], rows[:60, 1])
    for y, w, *x in rows[60:-1]:
        model.learn_one(dict(enumerate(x)), y, w)
    with pytest.warns(UserWarning, match=f"^100 rows in a row have had a missing {name}"):
        model.learn_many(rows[-1:, 2:], rows[-1:, 0], rows[-1:, 1])
    assert (model.n, model.n_missing) == (5, 100)


@pytest.mark.parametrize("width", [0, 7, 10**6])
def test_slices_cover_each_row_once(width):
    with batches.row_slices(9999, width) as slices:
        assert [row for part in slices for row in range(part.start, part.stop)] == [*range(9999)]


def test_a_batchs_options_are_shared_or_dealt_to_its_rows():
    assert batches.by_row({"w": (1, 2), "k": "ab"}, 2) == [{"w": 1, "k": "ab"}, {"w": 2, "k": "ab"}]
    with pytest.raises(ValueError, match="w has 2 values, expected 3"):
        batches.by_row({"w": (1, 2)}, 3)


def test_a_rounded_number_has_no_exponent_below_a_billion():
    found = [text.rounded(x, 3) for x in (-0.0, 0.012345, -123456.7, 999_999_999, 1e9, 1e-7)]
    assert found == ["0", "0.0123", "-123457", "999999999", "1e+09", "1e-07"]
