"""Events on simulated hosts, and the time and memory of the monitor, the command and Dask."""

import contextlib
import io
import os
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path
from time import perf_counter

import dask.dataframe
import numpy as np
import pandas as pd
from dask.distributed import Client

from benchmarks.tools.harness import best_times, parser, print_table
from river_laser import anomaly, cli, distributed, monitor
from tests.simulation.hosts import AUTUMN, SPRING, hosts

KEYED = {"time": "time", "by": "host"}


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
        hits = len(alerts & {(key, time.timestamp()) for key, time in spikes})
        silences, rate = (found["kind"] == "silence").sum(), (len(alerts) - hits) * 2500 / len(rows)
        yield name, f"{hits} of {len(spikes)}", str(silences), rate


def each_row(learn, rows):
    for row in rows:
        learn(row)


def command(path):
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        assert cli.main(["alerts", str(path), "--by", "host"]) == 0


def speeds(rng, size, path):
    frame, rows = table(rng, size, 100), table(rng, size // 50, 1).to_dict("records")
    rows = [row | {"time": row["time"].to_pydatetime()} for row in rows]
    values = [{"load": row["load"]} for row in rows]
    groups = [group[["load"]] for _, group in frame.groupby("host")]
    frame.to_csv(path, index=False)
    jobs = {
        "update": lambda: each_row(monitor.Monitor(**KEYED).update, rows),
        "learn_one": lambda: each_row(anomaly.AlertFilter().learn_one, values),
        "learn_many": lambda: [anomaly.AlertFilter().learn_many(group) for group in groups],
        "scan": lambda: monitor.scan(frame, **KEYED),
        "command": lambda: command(path),
    }
    times = best_times(jobs, 1)
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None):
        for rows in (frame[:2000], frame):
            start = perf_counter()
            distributed.scan(dask.dataframe.from_pandas(rows, npartitions=8), **KEYED).compute()
        times["dask"] = perf_counter() - start
    yield "`update`, over the bare `learn_one`", times["update"] / times["learn_one"]
    yield "`scan`, over the bare `learn_many`", times["scan"] / times["learn_many"]
    yield "the command, over `scan`", times["command"] / times["scan"]
    yield "`scan`, over Dask with two workers", times["scan"] / times["dask"]


def growth(rng, size, path):
    costs = []
    for rows in (size, 10 * size):
        table(rng, rows, 100).to_csv(path, index=False)
        start, quiet = perf_counter(), dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
        arguments = [sys.executable, "-m", "river_laser", "alerts", path, "--by", "host"]
        _, _, usage = os.wait4(subprocess.Popen(arguments, **quiet).pid, 0)
        costs.append((perf_counter() - start, usage.ru_maxrss))
    yield "the command's time for ten times the rows", costs[1][0] / costs[0][0]
    yield "its peak memory for the same", costs[1][1] / costs[0][1]


def memory(rng, keys):
    frame, watcher = table(rng, 500 * keys, keys), monitor.Monitor(**KEYED)
    tracemalloc.start()
    watcher.update_many(frame)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    compiled = sum(s.__sizeof__() for s in watcher[0].anomaly_detector._features.values())
    yield "kB a key after 500 rows", (held / keys + compiled) / 1000


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--growth", action="store_true", help="also run ten times the rows")
    options = arguments.parse_args()
    rng, size = np.random.default_rng(options.seed), 20_000 if options.quick else 1_000_000
    header = ["", "spikes found", "silences", "false alerts over the stated rate"]
    print_table("Hosts", header, events(rng, 3 if options.quick else 50))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rows.csv"
        print_table("Costs", ["", "result"], [*speeds(rng, size, path), *memory(rng, 50)])
        if options.growth:
            print_table("Growth", ["", "result"], growth(rng, size, path))


if __name__ == "__main__":
    main()
