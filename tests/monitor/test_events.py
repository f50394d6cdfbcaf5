import copy
import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from river import drift as river_drift

from river_laser import anomaly, drift, stats
from river_laser.monitor import Event, Monitor, scan
from tests.monitor.helpers import MINUTE, START, columns, minutes, run, whole
from tests.test_pickled_every_row import state_of

STRICT = anomaly.AlertFilter(false_alert_every=1e6)


def at(minute):
    return START + minute * MINUTE


def test_an_incident_and_a_silence_each_have_an_id_and_an_end(rng):
    rows = minutes(rng, 900, ("web", "db"), [400])
    rows = [row for row in rows if row["host"] == "web" or not at(600) <= row["time"] < at(700)]
    alert, calm, silence, back = events = run(rows, estimator=STRICT, resolved=True)
    assert [event.kind for event in events] == ["alert", "resolved", "silence", "resolved"]
    assert alert.incident == calm.incident != silence.incident == back.incident
    assert alert.severity > 3 and 44 < alert.usual[0] < 49 and 51 < alert.usual[1] < 56
    assert alert.time == alert.since == calm.since == at(400) and at(430) <= calm.time < at(470)
    assert (silence.since, silence.time, back.time) == (at(599), at(609), at(700))
    assert whole(run(rows, estimator=STRICT)) == whole([alert, silence])


def test_an_event_is_a_tuple_of_six_whose_copies_keep_the_rest(rng):
    (event,) = run(minutes(rng, 500, spikes=[400]), estimator=STRICT)
    assert len(event) == 6 and event == Event(*event) and Event(*event).severity is None
    for twin in (pickle.loads(pickle.dumps(event)), copy.deepcopy(event), event._replace(key=1)):
        assert twin.details == event.details


def test_a_key_that_expires_resolves_what_is_open(rng):
    rows = [
        r for r in minutes(rng, 600, ("a", "b"), [400]) if r["host"] == "b" or r["time"] <= at(400)
    ]
    events = run(rows, estimator=STRICT, resolved=True, expire_after="1h")
    ended = [event.incident for event in events if event.kind == "resolved"]
    assert len(ended) == 2 and set(ended) == {event.incident for event in events}


@pytest.mark.parametrize("lost", [15, 30, 60])
@pytest.mark.parametrize("back", [0, 2, 20])
def test_a_spike_just_after_a_gap_alerts(back, lost, rng):
    rows = minutes(rng, 1400, spikes=[1260 + back])
    rows = rows[: 1260 - lost] + rows[1260:]
    events = run(rows, estimator=STRICT)
    assert whole(Monitor(STRICT, None, "time", "host").update_many(columns(rows))) == whole(events)
    assert [(e.kind, e.time) for e in events] == [
        ("silence", at(1269 - lost)),
        ("alert", at(1260 + back)),
    ]


@pytest.mark.parametrize("options", [{}, {"every": "2min", "how": "sum"}, {"every": "2min"}])
def test_muted_rows_neither_alert_nor_are_learnt(options, rng):
    rows = minutes(rng, 1200, ("web", "db"), [*range(701, 760), 765])
    rows = [row for row in rows if row["host"] == "web" or not at(701) <= row["time"] < at(760)]
    options |= {"time": "time", "by": "host", "mute": [(at(701), "2025-06-02T12:40")]}
    (event,) = run(rows, Monitor(STRICT, **options))
    assert (event.kind, event.key) == ("alert", "web") and at(764) <= event.time <= at(765)
    run(rows, monitor := Monitor(stats.SEM(), **options))
    assert monitor.n_muted == 59
    assert monitor["web"].mean == pytest.approx(100 if "how" in options else 50, abs=0.5)


def test_without_times_a_mute_is_of_row_numbers():
    monitor = Monitor(stats.SEM(), mute=[(1, 3)])
    monitor.update_many({"x": [1, 50, 50, 3]})
    assert monitor[None].mean == 2


@pytest.mark.parametrize("mute", [(at(1), at(2)), [(at(2), at(1))], [("noon", "one")], "x"])
def test_a_bad_mute_is_named(mute):
    with pytest.raises((TypeError, ValueError), match="mute"):
        Monitor(time="t", mute=mute)


@pytest.mark.parametrize(
    "detector",
    [
        drift.Step(1e6),
        drift.Multiscale(),
        drift.FeatureMonitor(drift.Step(1e6)),
        river_drift.ADWIN(),
    ],
)
def test_a_drift_says_since_when_and_from_what_to_what(detector, rng):
    rows = minutes(rng, 1200)
    for row in rows[900:]:
        row["load"] += 4
    event = run(rows[:300] + rows[305:], estimator=detector)[0]
    assert abs(event.since - at(900)) <= 2 * MINUTE and event.since < event.time
    assert event.before == pytest.approx(50, abs=0.3) and event.after == pytest.approx(54, abs=1.2)
    assert event.message.endswith(f"{event.before:.4g} to {event.after:.4g} since {event.since}")


def counts_of(monitor):
    return {name: getattr(monitor, name) for name in dir(monitor) if name.split("_")[0] == "n"}


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=25)
@given(
    st.integers(0, 2**32 - 1),
    st.sampled_from([anomaly.AlertFilter(warm_up=30), drift.Step(100), drift.FeatureMonitor()]),
    st.sampled_from([{}, {"every": "2min", "how": "count"}, {"lateness": "3min"}, {"how": "rate"}]),
    st.sampled_from([0, 0.03]),
)
def test_any_cutting_into_batches_gives_the_events_of_single_rows(seed, estimator, options, mess):
    rng = np.random.default_rng(seed)
    rows = minutes(rng, 600, "abcd", rng.integers(150, 600, 4))
    gap = at(int(rng.integers(200, 400)))
    rows = [r for r in rows if r["host"] < "c" or not gap < r["time"] < gap + 90 * MINUTE]
    for row in (rows[k] for k in np.flatnonzero(rng.random(len(rows)) < mess)):
        row["time"] += int(rng.choice([-2, 0, 1, 100_000])) * MINUTE
    options = options | {"time": "time", "by": "host", "resolved": True, "expire_after": "1h"}
    monitor, events = Monitor(estimator, **options), []
    for part in np.split(np.array(rows), np.unique(rng.integers(1, len(rows), 3))):
        events += monitor.update_many(columns(part))
        monitor = pickle.loads(pickle.dumps(monitor))
    singly = Monitor(estimator, **options)
    assert whole(events + monitor.flush()) == whole(run(rows, singly))
    assert counts_of(monitor) == counts_of(singly)


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
def test_a_scan_has_details_of_one_type_with_events_or_without(library, rng):
    module, nw = pytest.importorskip(library), pytest.importorskip("narwhals")
    table = columns(minutes(rng, 500, ("web", None), [400]))
    table |= {"tags": [["a"]] * 1000, "waited": [MINUTE] * 1000}
    frame = (module.table if library == "pyarrow" else module.DataFrame)(table)
    found, none = (
        nw.from_native(scan(part, STRICT, time="time", by="host", details=True))
        for part in (frame, frame[:10])
    )
    (event,) = run(minutes(np.random.default_rng(0), 500, ("web", None), [400]), estimator=STRICT)
    (row,) = found.rows(named=True)
    assert row["incident"] == event.incident and tuple(row["usual"]) == event.usual
    assert found.columns == [*event._fields, *event.details]
    # narwhals guesses at the type of an empty column of objects.
    assert found.drop("usual").schema == none.drop("usual").schema


@pytest.mark.parametrize("suffix", ["", "+02:00"])
def test_dask_declares_the_types_that_it_returns(suffix, rng):
    pd, dd = pytest.importorskip("pandas"), pytest.importorskip("dask.dataframe")
    distributed = pytest.importorskip("river_laser.distributed")
    frame = pd.DataFrame(minutes(rng, 500, ("web", "db"), [400]))
    frame["time"] = frame["time"].astype(str) + suffix
    options = {"time": "time", "by": "host", "details": True, "resolved": True}
    lazy = distributed.scan(dd.from_pandas(frame, 3), STRICT, **options)
    found = lazy.compute(scheduler="sync")
    assert found.dtypes.drop("key").equals(lazy.dtypes.drop("key")) and len(found) == 2
    pd.testing.assert_frame_equal(found, scan(frame, STRICT, **options))


@pytest.mark.parametrize("options", [{}, {"expire_after": "30min"}, {"silence": "90s"}])
def test_keys_that_stop_on_a_perfect_grid_give_the_events_of_single_rows(options, rng):
    ends = dict(zip("abcdefgh", [900, 900, 300, 300, 305, 640, 700, 899], strict=True))
    rows = minutes(rng, 900, list(ends), [309, 311, 650])
    rows = [row for row in rows if not at(ends[row["host"]]) <= row["time"] < at(800)]
    options = options | {"time": "time", "by": "host", "resolved": True}
    monitor = Monitor(**options)
    events = monitor.update_many(columns(rows[:5000])) + monitor.update_many(columns(rows[5000:]))
    assert whole(events + monitor.flush()) == whole(run(rows, Monitor(**options)))
    assert [event.key for event in events if event.kind == "silence"] == list("cdefg")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("estimator", [stats.SEM(), drift.Step(10**6)], ids=["sem", "step"])
@pytest.mark.parametrize("slip", [0, -1, 3, 10**6])
def test_a_perfect_grid_in_a_batch_leaves_the_state_of_single_rows(slip, estimator, rng):
    """Such rows take a fast path, which one row out of place interrupts."""
    rows = minutes(rng, 400, "ab")
    rows[601]["time"] += slip * MINUTE
    batched, singly = (Monitor(estimator, time="time", by="host") for _ in range(2))
    for part in (rows[:400], rows[400:]):
        batched.update_many(columns(part))
        for row in part:
            singly.update(row)
        assert counts_of(batched) == counts_of(singly)
        for name in ("now", "previous", "arrived", "number", "order", "leaps"):
            assert state_of(getattr(batched._router, name)) == state_of(
                getattr(singly._router, name)
            )
        for key, name in itertools.product("ab", ("cadence", "ledger", "heard", "last", "judge")):
            found, expected = (getattr(it._router.series[key], name) for it in (batched, singly))
            assert state_of(found) == state_of(expected)
