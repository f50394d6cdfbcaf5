"""The monitor against plain definitions of what the manual promises, on random tables."""

import collections
import contextlib
import datetime
import itertools
import math
import pickle
import warnings
import zoneinfo

import numpy as np
import pytest
from river import stats

from river_laser.monitor import Monitor
from river_laser.stats import SEM
from tests.monitor.helpers import MINUTE, START, Naive, Recorder, columns, fed

pytestmark = pytest.mark.filterwarnings("ignore:.*counted in")
HOUR, DAY = 60 * MINUTE, 1440 * MINUTE
PARIS = zoneinfo.ZoneInfo("Europe/Paris")


def watching(**options):
    return Monitor(Recorder(), time="t", by="k", **options)


def row(minute, key="a", x=None):
    return {"t": START + minute * MINUTE, "k": key, "x": float(minute if x is None else x)}


def feed(monitor, rows, batched):
    if batched:
        return monitor.update_many(columns(rows))
    return [event for own in rows for event in monitor.update(own)]


def learnt(monitor):
    return {key: monitor[key].values for key in monitor.keys()}  # noqa: SIM118


def in_minutes(time):
    return (time - START) / MINUTE


both_ways = pytest.mark.parametrize("batched", [False, True], ids=["rows", "batch"])


@both_ways
@pytest.mark.parametrize("seed", range(4))
def test_each_row_is_late_a_duplicate_muted_or_learnt(seed, batched):
    rng = np.random.default_rng(seed)
    draws = zip(np.arange(400) // 3 + rng.integers(0, 3, 400), rng.random((400, 2)), strict=True)
    rows = [row(int(m), "ab"[int(k < 0.5)], int(3 * x)) for m, (k, x) in draws]
    monitor = watching(mute=[(START + 40 * MINUTE, START + 50 * MINUTE)])
    feed(monitor, rows, batched)
    counts, last, expected = collections.Counter(), {}, {"a": [], "b": []}
    for previous, own in zip([rows[0], *rows], rows, strict=False):
        before = last.get(own["k"], row(-1))
        counts["n_unordered"] += own["t"] < previous["t"]
        counts["n_repeated"] += own["t"] == before["t"]
        if own["t"] < before["t"]:
            counts["n_late"] += 1
            continue
        last[own["k"]] = own
        if own == before:
            counts["n_duplicates"] += 1
        elif 40 <= in_minutes(own["t"]) < 50:
            counts["n_muted"] += 1
        else:
            expected[own["k"]].append(own["x"])
    assert {name: getattr(monitor, name) for name in counts} == counts
    assert monitor.n == len(rows) and learnt(monitor) == expected


@pytest.mark.parametrize("lateness", [1, 3, 7])
def test_a_row_waits_until_the_newest_is_the_lateness_past_it(lateness, rng):
    order = np.argsort(np.arange(80) + rng.uniform(0, lateness, 80)).tolist()
    monitor = watching(lateness=f"{lateness}min")
    for count, minute in enumerate(order, 1):
        monitor.update(row(minute))
        due = sorted(m for m in order[:count] if m <= max(order[:count]) - lateness)
        assert learnt(monitor).get("a", []) == due and monitor.n_waiting == count - len(due)
    monitor.advance(START + (78 + lateness) * MINUTE)
    assert learnt(monitor)["a"] == list(range(79))
    monitor.flush()
    assert learnt(monitor)["a"] == list(range(80)) and monitor.n_late == monitor.n_waiting == 0


@pytest.mark.parametrize(("waited", "n_waiting", "silent"), [(5, 5, 0), (6, 0, 0), (16, 0, 1)])
def test_waiting_for_longer_than_the_lateness_frees_the_held_rows(waited, n_waiting, silent):
    monitor = watching(lateness="5min", silence="10min")
    feed(monitor, [row(m) for m in range(20)], True)
    events = monitor.wait(waited * MINUTE)
    assert monitor.n_waiting == n_waiting
    assert [in_minutes(event.time) for event in events] == [29] * silent


@both_ways
@pytest.mark.parametrize("seed", range(4))
def test_a_silence_is_each_gap_over_the_limit_and_ends_with_the_next_row(seed, batched):
    rng = np.random.default_rng(seed)
    times = {key: np.cumsum(rng.choice([1, 1, 1, 2, 5, 6, 9], 40)).tolist() for key in "abc"}
    times["steady"] = list(range(400))
    rows = sorted((row(m, key) for key in times for m in times[key]), key=lambda own: own["t"])
    events = feed(watching(silence="5min", resolved=True), rows, batched)
    for key in "abc":
        expected = []
        for last, following in zip(times[key], [*times[key][1:], math.inf], strict=True):
            if following - last > 5:
                expected += [("silence", last + 5, last), ("resolved", following, last)]
        own = [event for event in events if event.key == key]
        assert [(e.kind, in_minutes(e.time), in_minutes(e.since)) for e in own] == expected[:-1]
        assert [e.incident for e in own[:-1:2]] == [e.incident for e in own[1::2]]
        assert len({e.incident for e in own}) == len(own[::2])
    assert "steady" not in {event.key for event in events}


@pytest.mark.parametrize(
    ("mutes", "due"),
    [([(22, 40)], 50), ([(22, 40), (45, 60)], 70), ([(30, 40)], 29), ([(2, 5)], 29)],
)
def test_a_silence_is_counted_afresh_after_a_mute(mutes, due):
    mute = [(START + a * MINUTE, START + b * MINUTE) for a, b in mutes]
    monitor = watching(silence="10min", mute=mute)
    feed(monitor, [row(m) for m in range(20)], True)
    assert monitor.advance(START + due * MINUTE) == []
    (event,) = monitor.advance(START + (due + 1) * MINUTE)
    assert (in_minutes(event.time), in_minutes(event.since)) == (due, 19)


@both_ways
@pytest.mark.parametrize("most", [1, 3, 5])
def test_the_keys_that_are_kept_are_those_of_a_least_recently_used_cache(most, batched, rng):
    rows = [row(m, int(key)) for m, key in enumerate(rng.integers(0, 8, 150))]
    monitor, cache, evicted = watching(max_keys=most), {}, 0
    feed(monitor, rows, batched)
    for own in rows:
        cache[own["k"]] = [*cache.pop(own["k"], []), own["x"]]
        if len(cache) > most:
            evicted += bool(cache.pop(next(iter(cache))))
    assert learnt(monitor) == cache and monitor.n_evicted == evicted


@both_ways
def test_a_key_starts_afresh_after_each_pause_beyond_its_expiry(batched, rng):
    times = {key: np.cumsum(rng.choice([1, 1, 7, 8, 12], 60)).tolist() for key in "abc"}
    end = min(own[-1] for own in times.values())
    times = {key: [*(m for m in own if m < end), end] for key, own in times.items()}
    rows = sorted((row(m, key) for key in times for m in times[key]), key=lambda own: own["t"])
    monitor = watching(expire_after="7min")
    feed(monitor, rows, batched)
    starts = {key: np.flatnonzero(np.diff(own) > 7) + 1 for key, own in times.items()}
    assert learnt(monitor) == {key: own[starts[key][-1] :] for key, own in times.items()}
    assert monitor.n_expired == sum(map(len, starts.values()))


@pytest.mark.parametrize("most", [1, 2, 50])
def test_forgotten_keys_do_not_bring_their_rows_back_when_a_file_is_read_again(most):
    rows = [row(m, m // 3) for m in range(60)]
    monitor = watching(max_keys=most)
    feed(monitor, rows[:45], True)
    with monitor.resuming():
        feed(monitor, rows, True)
    assert (monitor.n, monitor.n_seen, monitor.n_late) == (60, 45, 0)
    assert monitor.n_evicted == max(20 - most, 0)


@both_ways
@pytest.mark.parametrize("lateness", [None, "2min"])
@pytest.mark.parametrize("rotated", [False, True])
def test_a_file_may_be_cut_among_the_rows_of_one_time(rotated, lateness, batched):
    rows = [row(k // 3, x=k) for k in range(60)]
    cuts = [0, 19, 20, 23, 24, 40, 40, 60] if not rotated else [0, 18, 24, 39, 60]
    monitor = watching(lateness=lateness)
    for start, stop in itertools.pairwise(cuts):
        monitor, seen = pickle.loads(pickle.dumps(monitor)), monitor.n_seen
        with monitor.resuming():
            feed(monitor, rows[start * rotated : stop], batched)
        assert (monitor.n, monitor.n_seen - seen) == (stop, 0 if rotated else start)
    monitor.flush()
    assert learnt(monitor) == {"a": list(range(60))} and monitor.n_late == 0


@pytest.mark.parametrize("lateness", [None, "2min"])
@pytest.mark.parametrize("overlap", [0, 1, 2, 7])
def test_ids_tell_which_rows_of_one_time_a_rotated_file_repeats(overlap, lateness):
    rows = [row(k // 4, x=k) for k in range(60)]
    monitor = watching(lateness=lateness)
    for start, stop in [(0, 30), (30 - overlap, 43), (43 - overlap, 60)]:
        with monitor.resuming():
            monitor.update_many(columns(rows[start:stop]), digests=np.arange(start, stop) + 1)
    monitor.flush()
    assert learnt(monitor) == {"a": list(range(60))}
    assert (monitor.n, monitor.n_seen, monitor.n_late) == (60, 2 * overlap, 0)


@pytest.mark.parametrize("count", [1, 2, 5])
def test_strays_are_dropped_once_however_often_their_file_is_read(count):
    strays = [row(500_000 + k // 2, x=-k) for k in range(count)]
    rows = [*map(row, range(20)), *strays, *map(row, range(20, 40))]
    monitor = watching()
    for stop in (20 + count, 30, 30, len(rows)):
        with monitor.resuming():
            feed(monitor, rows[:stop], True)
        assert monitor.n == stop
    assert learnt(monitor) == {"a": list(range(40))}
    assert (monitor.n_strays, monitor.n_late, monitor.n_waiting) == (count, 0, 0)


@pytest.mark.parametrize(
    ("step", "lateness", "far"), [(1, 0, 60), (30, 0, 90), (1440, 0, 4320), (1, 10, 70)]
)
@pytest.mark.parametrize("beyond", [0, 1])
def test_far_is_over_an_hour_and_over_three_of_the_longest_jump(step, lateness, far, beyond):
    monitor = watching(lateness=lateness * MINUTE)
    times = [step * k for k in range(20)]
    feed(monitor, [*map(row, times), row(times[-1] + far + beyond)], False)
    feed(monitor, [row(times[-1] + step * k) for k in (1, 2)], False)
    assert monitor.n_strays == beyond


@pytest.mark.parametrize(("days", "kept"), [(1, True), (27, True), (33, False), (400, False)])
def test_a_last_row_that_nothing_confirms_is_used_unless_it_is_over_a_month_ahead(days, kept):
    monitor = watching()
    feed(monitor, [*map(row, range(20)), row(19 + 1440 * days, x=20)], True)
    assert monitor.n_waiting == 1
    monitor.flush()
    assert learnt(monitor)["a"] == list(range(20 + kept)) and monitor.n_strays == 1 - kept


@both_ways
@pytest.mark.parametrize("days", [3, 400])
def test_a_jump_of_all_keys_is_held_for_five_times_and_taken_at_the_sixth(days, batched):
    monitor = watching(silence=None)
    feed(monitor, [row(m, key) for m in range(20) for key in "ab"], batched)
    for k in range(8):
        feed(monitor, [row(1440 * days + k, key, 20 + k) for key in "ab"], batched)
        assert monitor.n_waiting == (2 * (k + 1) if k < 5 else 0)
    assert learnt(monitor) == {key: list(range(28)) for key in "ab"}


@pytest.mark.parametrize("count", [1, 2, 4])
@pytest.mark.parametrize("years", [-30, 30])
def test_first_rows_from_a_clock_that_was_not_set_are_strays(count, years):
    wrong = [row(525_600 * years + k, x=-1) for k in range(count)]
    monitor = watching()
    events = feed(monitor, [*wrong, *map(row, range(30))], False) + monitor.flush()
    assert learnt(monitor) == {"a": list(range(30))}
    assert (events, monitor.n_strays, monitor.n_late) == ([], count, 0)


@pytest.mark.parametrize(("days", "followed"), [(20, False), (45, True)])
def test_clocks_are_followed_back_only_from_a_jump_of_over_a_month(days, followed):
    away = [row(1440 * days + m, x=m) for m in range(20, 30)]
    monitor = watching()
    feed(monitor, [*map(row, range(20)), *away, *map(row, range(30, 50))], True)
    assert learnt(monitor)["a"] == list(range(50 if followed else 30))
    assert monitor.n_late == (0 if followed else 20)


def test_advance_closes_a_slot_just_at_its_end_and_keeps_a_young_one_open():
    monitor = watching(every="10min", how="max")
    feed(monitor, [row(m) for m in range(15)], True)
    monitor.advance(START + 19 * MINUTE)
    assert learnt(monitor)["a"] == [9]
    monitor.update(row(19))
    monitor.advance(START + 20 * MINUTE)
    assert learnt(monitor)["a"] == [9, 19]
    monitor.update(row(19.5))
    assert monitor.n_late == 1


@pytest.mark.parametrize("day", [(2025, 3, 28), (2025, 10, 24), (2025, 6, 1)])
@pytest.mark.parametrize("length", [1, 10, 60])
def test_counts_of_rare_rows_are_a_histogram_across_a_clock_change(day, length, rng):
    start = datetime.datetime(*day, tzinfo=datetime.UTC)
    minutes = np.unique(np.r_[0, rng.integers(0, 6000, 25)])
    times = [(start + int(m) * MINUTE).astimezone(PARIS) for m in minutes]
    monitor = fed(Recorder(), times, every=f"{length}min", how="count")
    assert monitor[None].values == np.bincount(minutes // length).tolist()


def test_a_counter_is_not_read_across_a_mute():
    readings = [60.0 * m + 1e6 * (m >= 25) for m in range(50)]
    times, mute = [START + m * MINUTE for m in range(50)], [(row(20)["t"], row(30)["t"])]
    monitor = fed(Recorder(), times, readings, every="10min", how="rate", mute=mute)
    assert monitor[None].values == pytest.approx([1] * 4)


@pytest.mark.parametrize(
    ("how", "expected"), [("sum", [10, 10, 10]), ("mean", [1, 1, 1, 1])], ids=["sum", "mean"]
)
def test_a_partly_muted_slot_has_a_mean_and_no_total(how, expected):
    times, mute = [START + m * MINUTE for m in range(40)], [(row(12)["t"], row(15)["t"])]
    assert fed(Recorder(), times, every="10min", how=how, mute=mute)[None].values == expected


class Seasonal(Naive):
    periods = (4, 7)


@pytest.mark.parametrize("lost", [5999, 6000, 6001, 6047, 20_011])
def test_a_gap_beyond_the_memory_is_shortened_by_whole_cycles_of_all_seasons(lost):
    step = 11 * MINUTE
    places = [*range(30), *range(30 + lost, 40 + lost)]
    monitor = fed(Seasonal(), [START + k * step for k in places])
    filled = len(monitor[None].values) - len(places)
    assert filled == (lost if lost <= 6000 else lost % 28)
    assert monitor.n_long_gaps == (lost > 6000)


@pytest.mark.parametrize("start", [(2025, 3, 20), (2025, 10, 16)])
def test_a_silence_and_its_end_are_told_on_the_local_clock_of_their_moment(start):
    first = datetime.datetime(*start, tzinfo=datetime.UTC)
    monitor = Monitor(Recorder(), time="t", silence="11d", expire_after="12d", resolved=True)
    for hour in range(20):
        monitor.update({"t": (first + hour * HOUR).astimezone(PARIS), "x": 1.0})
    events = monitor.advance(first + 20 * DAY)
    expected = [(first + 19 * HOUR + days * DAY).astimezone(PARIS) for days in (11, 12)]
    assert [event.time.isoformat() for event in events] == [time.isoformat() for time in expected]
    assert None not in monitor


def test_traces_are_the_wanted_keys_rows_in_order_with_gaps_and_change_nothing():
    kept = [m for m in range(40) if m not in (25, 30, 31)]
    rows = [row(m, key) | {"y": -m} for m in reversed(kept) for key in "abc"]
    monitor = watching(max_keys=1, expire_after="2min", mute=[(START, START + 5 * MINUTE)])
    traces = monitor.traces(columns(rows), lambda key: key != "b")
    assert sorted(traces) == ["a", "c"] and monitor.n == 0
    expected = np.array([m if m in kept else math.nan for m in range(40)])
    for trace in traces.values():
        np.testing.assert_array_equal([trace["x"], trace["y"]], [expected, -expected])
        assert trace.instants.view("datetime64[us]").tolist() == [row(m)["t"] for m in range(40)]
        trace.keep_last(3)
        assert trace["x"].tolist() == [37, 38, 39] and len(trace.instants) == 3


@pytest.mark.parametrize(("hours", "future"), [(-5, False), (23, False), (25, True)])
def test_the_future_is_over_a_day_past_both_the_machine_and_the_newest_row(hours, future):
    now = datetime.datetime.now(datetime.UTC)
    for newest in (now - 50 * DAY, now + 50 * DAY):
        monitor = fed(Recorder(), [newest])
        assert monitor.is_future(max(now, newest) + hours * HOUR) is future


@pytest.mark.parametrize(
    ("options", "warns"),
    [({"how": "sum"}, True), ({"how": "sum", "every": "1h"}, False), ({"how": "rate"}, False)],
)
def test_a_way_to_combine_rows_is_warned_of_only_if_it_has_no_effect(options, warns):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        Monitor(stats.Mean(), time="t", **options)
    assert len(caught) == warns


@both_ways
def test_a_column_that_is_dropped_and_watched_again_misses_just_the_rows_between(batched):
    rows = [row(m) | {"y": 2.0 * m} for m in range(30)]
    monitor = Monitor(SEM(), ["x", "y"], "t")
    for start, watched in [(0, ["x", "y"]), (10, ["x"]), (20, None)]:
        monitor.reconfigure(columns=watched)
        feed(monitor, rows[start : start + 10], batched)
        assert monitor.watched == [mean.column for mean in monitor.means()] == (watched or [*"xy"])
    assert [(mean.n, mean.mean) for mean in monitor.means()] == [
        (30, pytest.approx(14.5)),
        (20, pytest.approx(29)),
    ]


@both_ways
@pytest.mark.parametrize(("ends", "error"), [(9, True), (10, False), (12, False)])
def test_without_times_a_source_may_not_shrink(ends, error, batched):
    monitor, rows = Monitor(Recorder()), [{"x": float(k)} for k in range(15)]
    feed(monitor, rows[:10], batched)
    refusal = pytest.raises(ValueError, match="had 10 rows, and there are now 9")
    with refusal if error else contextlib.nullcontext(), monitor.resuming():
        feed(monitor, rows[:ends], batched)
    assert monitor[None].values == list(range(max(ends, 10)))
    assert monitor.n_seen == min(ends, 10)
