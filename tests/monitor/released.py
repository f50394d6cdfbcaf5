"""A monitor and a state file in mid-stream, which every later release must open."""

import contextlib
import datetime
import io
import pickle

import numpy as np

from river_laser import cli, drift, time_series
from river_laser.monitor import Monitor
from tests.simulation.hosts import hosts

CUT = 400
KEYED = {"time": "time", "by": "host"}
MONITORS = {
    "alerts": lambda: Monitor(**KEYED, lateness="1h", timezone="Europe/Paris"),
    "features": lambda: Monitor(drift.FeatureMonitor(), **KEYED, every="2h", expire_after="30d"),
    "forecasts": lambda: Monitor(time_series.AdaptiveForecaster(2), **KEYED),
}


def events_of(monitor, rows):
    events = [event for row in rows for event in monitor.update(row)] + monitor.flush()
    return [(event.time.astimezone(datetime.UTC), *event[1:4]) for event in events]


def printed(rows_path, state_path):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert cli.main(["alerts", str(rows_path), "--by", "host", "--state", str(state_path)]) == 0
    return out.getvalue()


def save(folder):
    folder.mkdir()
    rows, _ = hosts(np.random.default_rng(0), count=2, days=16, minutes=60)
    monitors, expected = {name: build() for name, build in MONITORS.items()}, {}
    for name, monitor in monitors.items():
        whole = MONITORS[name]()
        for row in rows[:CUT]:
            monitor.update(row)
            whole.update(row)
        expected[name] = events_of(whole, rows[CUT:]), whole["h1"].n
    saved = {"monitors": monitors, "rest": rows[CUT:], "expected": expected}
    (folder / "monitors.pkl").write_bytes(pickle.dumps(saved, protocol=4))
    lines = ["time,host,load\n", *(",".join(map(str, row.values())) + "\n" for row in rows)]
    table, state = folder / "rows.csv", folder / "alerts.state"
    table.write_text("".join(lines[:CUT]))
    printed(table, state)
    before = state.read_bytes()
    table.write_text("".join(lines))
    (folder / "alerts.txt").write_text(printed(table, state))
    state.write_bytes(before)
    (folder / "alerts.state.lock").unlink()
