"""Events on simulated hosts, and the time and memory of the monitor, the command and Dask."""

import contextlib
import functools
import io
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import dask.dataframe
import numpy as np
import pandas as pd
from dask.distributed import Client

from benchmarks.tools.harness import best_times, parser, print_table
from river_laser import anomaly, cli, distributed, monitor, stats
from tests.simulation.hosts import AUTUMN, SPRING, hosts

KEYED = {"time": "time", "by": "host"}
# A season is found from its fourth cycle.
LEARNING_DAYS = 4
PEAK = "from river_laser.cli import main; main(); print(open('/proc/self/status').read())"


def table(rng, rows, keys):
    places = np.arange(rows)
    times = pd.Timestamp("2025-01-01") + pd.to_timedelta(places // keys, "min")
    loads = rng.normal(size=rows).round(3)
    return pd.DataFrame({"time": times, "host": places % keys, "load": loads})


def events(rng, count):
    for name, start in (("spring", SPRING), ("autumn", AUTUMN)):
        rows, spikes = hosts(rng, count, minutes=15, start=start)
        found = monitor.scan(pd.DataFrame(rows), **KEYED)
        alerts = {(e.key, e.time.timestamp()) for e in found.itertuples() if e.kind == "alert"}
        planted = {(key, at.timestamp()) for key, at in spikes}
        settled = start.timestamp() + LEARNING_DAYS * 86_400
        late = sum(at > settled for _, at in alerts - planted)
        late_rows = sum(row["time"].timestamp() > settled for row in rows)
        rates = len(alerts - planted) * 2500 / len(rows), late * 2500 / late_rows
        silences = (found["kind"] == "silence").sum()
        yield name, f"{len(alerts & planted)} of {len(spikes)}", str(silences), *rates


def each_row(learn, rows):
    for row in rows:
        learn(row)


def command(path):
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        assert cli.main(["alerts", str(path), "--by", "host"]) == 0


def speeds(rng, size, path):
    frame, rows = table(rng, size, 50), table(rng, size // 50, 1).to_dict("records")
    rows = [row | {"time": row["time"].to_pydatetime()} for row in rows]
    values = [{"load": row["load"]} for row in rows]
    frame.to_csv(path, index=False)
    jobs = {
        "update": lambda: each_row(monitor.Monitor(**KEYED).update, rows),
        "learn_one": lambda: each_row(anomaly.AlertFilter().learn_one, values),
        "scan": lambda: monitor.scan(frame, **KEYED),
        "command": lambda: command(path),
    }
    times = best_times(jobs, 3)
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with Client(n_workers=2, **options) as client:
        held = dask.dataframe.from_pandas(frame, npartitions=8).persist()
        halves = client.scatter([frame[frame["host"] % 2 == k] for k in (0, 1)])
        scan = functools.partial(monitor.scan, **KEYED)
        jobs = {
            "dask": lambda: distributed.scan(held, **KEYED).compute(),
            "halves": lambda: client.gather(client.map(scan, halves, pure=False)),
        }
        times |= best_times(jobs, 3)
    yield "`update`, over the bare `learn_one`", times["update"] / times["learn_one"]
    yield "the command, over `scan`", times["command"] / times["scan"]
    yield "`scan`, over Dask with two workers", times["scan"] / times["dask"]
    yield "`scan`, over two workers that each hold half the keys", times["scan"] / times["halves"]


def cpu_times(jobs, rounds):
    """The jobs take turns, so that all meet the same load on the machine."""
    times = dict.fromkeys(jobs, math.inf)
    for name, job in [*jobs.items()] * rounds:
        start = time.process_time()
        job()
        times[name] = min(times[name], time.process_time() - start)
    return times


def learn_each(groups, *periods):
    for group in groups:
        alerts = anomaly.AlertFilter()
        alerts.anomaly_detector.suggest_periods(*periods)
        alerts.learn_many(group)


def scans(rng, size, path):
    frame = table(rng, size, 50)
    groups = [group[["load"]] for _, group in frame.groupby("host")]
    jobs = {
        "scan": lambda: monitor.scan(frame, **KEYED),
        "bare": lambda: learn_each(groups),
        "told": lambda: learn_each(groups, 1440, 10_080),
    }
    times = cpu_times(jobs, 5)
    yield "`scan`, over `learn_many` on each key's values", times["scan"] / times["bare"]
    yield "the same, if those try the same seasons", times["scan"] / times["told"]
    named = frame.assign(host="web-" + frame["host"].astype(str))
    jitter = pd.to_timedelta(np.sort(rng.uniform(0, 10, (size // 50, 50))).ravel(), "s")
    frames = {"keys as text": named, "keys as numbers": frame}
    frames["keys as text, and jitter"] = named.assign(time=named["time"] + jitter)
    for name, own in frames.items():
        jobs = {
            "scan": functools.partial(monitor.scan, own, stats.SEM(), **KEYED),
            "pandas": lambda own=own: own.groupby("host")["load"].sem(),
            "bare": lambda: [stats.SEM().update_many(group["load"]) for group in groups],
        }
        times = cpu_times(jobs, 7)
        yield f"`scan` with `SEM`, over pandas' `sem`: {name}", times["scan"] / times["pandas"]
        yield "of which `SEM` itself", times["bare"] / times["pandas"]
    for name, estimator in (("alerts", None), ("`SEM`", stats.SEM())):
        shapes = {"few": (size // 10, 50), "rows": (size, 50), "keys": (size, 500)}
        jobs = {
            what: functools.partial(monitor.scan, table(rng, *shape), estimator, **KEYED)
            for what, shape in shapes.items()
        }
        times = cpu_times(jobs, 3)
        for what in ("rows", "keys"):
            yield f"ten times the {what}, with {name}", times[what] / times["few"]


def cost(frame, path):
    """The command's CPU seconds and peak MB, in a process of its own. It needs Linux."""
    frame.to_csv(path, index=False)
    arguments = [sys.executable, "-c", PEAK, "alerts", path, "--by", "host"]
    start = os.times().children_user
    status = subprocess.run(arguments, capture_output=True, text=True, check=True).stdout
    return os.times().children_user - start, int(status.split("VmHWM:")[1].split()[0]) / 1000


def growth(rng, size, path):
    short, long = (cost(table(rng, rows, 100), path) for rows in (size, 10 * size))
    yield "the command's CPU time for ten times the rows", long[0] / short[0]
    yield "its peak memory for the same", long[1] / short[1]
    keys = size // 100
    yield f"peak MB for {keys:,} keys of 500 rows", cost(table(rng, 500 * keys, keys), path)[1]


def main():
    arguments = parser(__doc__)
    tables = ["hosts", "scans", "speeds", "growth"]
    arguments.add_argument("--only", nargs="+", choices=tables, default=tables)
    options = arguments.parse_args()
    rng, size = np.random.default_rng(options.seed), 20_000 if options.quick else 1_000_000
    header = ["", "spikes found", "silences", "false alerts over the stated rate", "from day 5"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rows.csv"
        if "hosts" in options.only:
            print_table("Hosts", header, events(rng, 3 if options.quick else 50))
        for name, measure in (("scans", scans), ("speeds", speeds), ("growth", growth)):
            if name in options.only:
                print_table(name.capitalize(), ["", "result"], measure(rng, size, path))


if __name__ == "__main__":
    main()
