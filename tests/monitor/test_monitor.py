import contextlib
import datetime
import pickle
import pickletools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from river import drift as river_drift

from river_laser import anomaly, drift, stats
from river_laser.monitor import Monitor, scan
from tests.monitor import released
from tests.monitor.helpers import MINUTE, Recorder, run
from tests.simulation.hosts import AUTUMN, SPRING, ZONE, hosts
from tests.test_fuzz import ROUNDS, damaged

KEYED = {"time": "time", "by": "host"}
ROWS, SPIKES = hosts(np.random.default_rng(0))


def facts(events):
    return sorted((e[0].timestamp(), e[1], e[2], e[5]) for e in events)


EVENTS = run(ROWS)


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
def test_spikes_and_a_dead_host_are_found_across_a_clock_change(start, rng):
    rows, spikes = hosts(rng, start=start)
    events = run(rows)
    alerts = {(event.key, event.time) for event in events if event.kind == "alert"}
    assert alerts >= spikes
    assert len(alerts - spikes) <= len(rows) / 2500
    assert [event.key for event in events if event.kind == "silence"] == ["h0"]


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
def test_each_row_keeps_its_place_in_the_local_day(start, rng):
    rows, _ = hosts(rng, count=2, start=start)
    monitor = Monitor(drift.Step(period=48), **KEYED)
    run(rows, monitor)
    first, *_, last = (row["time"].replace(tzinfo=None) for row in rows if row["host"] == "h1")
    assert monitor["h1"].n + monitor["h1"].n_missing == round((last - first) / MINUTE / 30) + 1


@pytest.mark.parametrize("library", ["pandas", "polars"])
@pytest.mark.parametrize("options", [{}, {"every": "1h", "how": "max"}, {"lateness": "2h"}])
def test_rows_batches_pickles_and_a_shuffled_scan_agree(library, options, rng):
    module = pytest.importorskip(library)
    frame, expected = module.DataFrame(ROWS), facts(run(ROWS, **options))
    monitor, events = Monitor(**KEYED, **options), []
    for start in range(0, len(ROWS), 777):
        events += monitor.update_many(frame[start : start + 777])
        monitor = pickle.loads(pickle.dumps(monitor))
    assert facts(events + monitor.flush()) == expected
    table = scan(
        module.DataFrame([ROWS[k] for k in rng.permutation(len(ROWS))]), **KEYED, **options
    )
    assert isinstance(table, module.DataFrame)
    assert facts(zip(*(table[name] for name in table.columns), strict=True)) == expected
    assert len(scan(frame[:50], **KEYED)) == len(scan(frame[:0], **KEYED)) == 0


@pytest.mark.parametrize("year", [1970, 2099])
@pytest.mark.parametrize("place", [0, 2000, len(ROWS)])
def test_one_wrong_date_changes_nothing(year, place):
    stray = {"time": datetime.datetime(year, 1, 1, tzinfo=ZONE), "host": "h1", "load": 50.0}
    with pytest.warns(UserWarning, match="left out"):
        assert facts(run([*ROWS[:place], stray, *ROWS[place:]])) == facts(EVENTS)


def test_a_key_of_mixed_types_is_text_in_polars():
    frame = pytest.importorskip("polars").DataFrame([row | {"rack": 7} for row in ROWS])
    assert ["h0", "7"] in scan(frame, time="time", by=["host", "rack"])["key"].to_list()


def test_lateness_puts_rows_in_order(rng):
    delays = rng.uniform(0, 3000, len(ROWS)) + [row["time"].timestamp() for row in ROWS]
    assert facts(run([ROWS[k] for k in delays.argsort()], lateness="1h")) == facts(EVENTS)


def test_local_times_without_a_zone_pass_the_repeated_hour(rng):
    rows, _ = hosts(rng, start=AUTUMN, minutes=10, count=2, days=19)
    naive = [row | {"time": row["time"].replace(tzinfo=None, fold=0)} for row in rows]
    monitor = Monitor(timezone="Europe/Paris", **KEYED)
    assert [event[1:] for event in run(naive, monitor)] == [event[1:] for event in run(rows)]
    assert monitor.n_late == 0


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(0, 600), st.integers(-9, 9)), min_size=1, max_size=30),
    st.sampled_from(["mean", "sum", "count", "max", "min", "last"]),
)
def test_slots_are_the_literal_aggregates(pairs, how):
    pairs = sorted(pairs)
    monitor = Monitor(Recorder(), time="t", every="1min", how=how)
    run([{"t": t, "x": x} for t, x in pairs], monitor)
    combine = {"mean": np.mean, "sum": sum, "count": len, "max": max, "min": min}
    slots = [
        [x for t, x in pairs if t // 60 == slot]
        for slot in range(pairs[0][0] // 60, pairs[-1][0] // 60 + 1)
    ]
    kept = [slot for slot in slots if slot or how in ("sum", "count")]
    assert monitor[None].get() == pytest.approx(
        [combine.get(how, lambda s: s[-1])(s) for s in kept]
    )


@pytest.mark.parametrize(
    "estimator", [drift.Step(1e6), drift.FeatureMonitor(drift.Step(1e6)), river_drift.ADWIN()]
)
def test_a_detector_names_the_key_and_the_column(estimator, rng):
    rows = [
        {"k": k, "z": "eu", "a": rng.normal(), "b": rng.normal() + 5 * (k == 1 and i >= 300)}
        for i in range(400)
        for k in (0, 1)
    ]
    (event,) = run(rows, Monitor(estimator, by=["k", "z"]))
    assert (event.key, event.kind, event.column) == ((1, "eu"), "drift", "b")
    assert event.value == rows[event.time]["b"]
    assert (event.before, event.after) == pytest.approx((0, 5), abs=1)


def test_advance_shows_a_silence_once_and_keys_expire():
    monitor = Monitor(time="t", expire_after="1d")
    assert not [e for t in range(0, 6000, 60) for e in monitor.update({"t": t, "x": 1})]
    assert not monitor.advance(6300)
    (event,) = monitor.advance(9000)
    assert (event.time, event.kind) == (5940 + 600, "silence")
    assert not monitor.advance(100_000)
    assert (monitor.n_expired, len(monitor.keys())) == (1, 0)


def test_a_nightly_pause_is_soon_no_silence():
    rows = [{"t": t, "x": 1} for t in range(0, 10 * 86_400, 600) if t % 86_400 < 30_000]
    assert [e.kind for e in run(rows, Monitor(stats.SEM(), time="t"))] == ["silence"] * 2


def test_evictions_and_late_rows_are_counted_and_warned_of():
    monitor = Monitor(time="t", by="k", max_keys=3)
    with pytest.warns(UserWarning, match="max_keys"):
        run([{"t": k, "k": k, "x": 0} for k in range(5)], monitor)
    with pytest.warns(UserWarning, match="lateness"):
        monitor.update({"t": 1, "k": 4, "x": 0})
    assert (list(monitor.keys()), monitor.n_evicted, monitor.n_late) == ([2, 3, 4], 2, 1)


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"load": "7"}, "'load'"), ({"load": np.inf}, "inf"), ({"time": None}, "no time")],
)
def test_a_bad_row_is_named_and_changes_nothing(change, cause):
    monitor = Monitor(**KEYED)
    monitor.update(ROWS[0])
    before = pickle.dumps(monitor)
    with pytest.raises((TypeError, ValueError), match=cause):
        monitor.update(ROWS[1] | change)
    assert pickle.dumps(monitor) == before


def test_bad_arguments_fail_at_once():
    with pytest.raises(TypeError, match="in an AlertFilter"):
        Monitor(anomaly.NoveltyScorer())
    with pytest.raises(ValueError, match="needs a `time`"):
        Monitor(every="5min")


@pytest.mark.parametrize(
    "options", [KEYED, {"by": "host"}, KEYED | {"every": "1h", "how": "sum", "resolved": True}]
)
def test_dask_gives_the_same_events(options, rng):
    pd, dd = pytest.importorskip("pandas"), pytest.importorskip("dask.dataframe")
    distributed = pytest.importorskip("river_laser.distributed")
    frame = pd.DataFrame(ROWS)
    if "time" in options:
        frame = frame.iloc[rng.permutation(len(frame))].reset_index(drop=True)
    found = distributed.scan(dd.from_pandas(frame, npartitions=5), **options)
    expected = scan(frame, **options)
    assert len(expected) >= 2
    pd.testing.assert_frame_equal(found.compute(scheduler="sync"), expected)


def test_a_total_that_the_end_cuts_short_alerts_only_for_a_rise(rng):
    rows = [{"t": t, "x": 10 + rng.normal()} for t in range(0, 600 * 300 + 60, 30)]
    options = {"time": "t", "every": "10min", "how": "sum"}
    quiet = anomaly.AlertFilter(false_alert_every=1e6)
    assert not run(rows, Monitor(quiet, **options))
    (event,) = run([*rows, {"t": 600 * 300 + 60, "x": 900}], Monitor(quiet, **options))
    assert event.time == 600 * 300


def test_a_young_day_excuses_yesterdays_edge_but_not_a_new_spike(rng):
    rows = [{"t": 900 * k, "x": rng.normal() + 30 * (36 <= k % 96 < 72)} for k in range(96 * 3)]
    rows[96 * 2 + 10]["x"] += 30
    assert [event.time for event in run(rows, Monitor(time="t"))] == [900 * (96 * 2 + 10)]


def test_only_the_first_weekend_alerts_and_an_outage_a_week_after_another_does(rng):
    rows = np.arange(144 * 30)
    working = (rows % 144 >= 42) & (rows % 144 < 114) & (rows // 144 % 7 < 5)
    x = 75 + 30 * working + rng.normal(size=len(rows))
    x[144 * 16 + 50 : 144 * 16 + 110] = x[144 * 23 + 90 : 144 * 23 + 95] = 0
    events = run([{"t": 600 * k, "x": v} for k, v in enumerate(x)], Monitor(time="t"))
    later = [event.time // 600 for event in events if event.time > 86_400 * 10]
    assert {144 * 16 + 50, 144 * 23 + 90} <= set(later) and len(later) <= 4


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["alerts", "features"])
def test_a_damaged_pickle_is_refused_or_survived(name, rng):
    monitor = released.MONITORS[name]()
    for row in ROWS[:150]:
        monitor.update(row)
    data = pickle.dumps(monitor, protocol=3)
    for _ in range(3 * ROUNDS):
        with contextlib.suppress(Exception):
            run(ROWS[150:162], pickle.loads(damaged(data, rng)))
    assert run(ROWS[150:400], pickle.loads(data)) == run(ROWS[150:400], monitor)
    named = [name for op, name, _ in pickletools.genops(data) if op.name == "GLOBAL"]
    assert {name for name in named if "river_laser" in name and "._" in name} == {
        "river_laser._state.tags blank"
    }
