"""Events on simulated hosts, and the time and memory of the monitor, the command and Dask."""

import contextlib
import functools
import io
import math
import os
import pickle
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import dask.dataframe
import numpy as np
import pandas as pd
import pyarrow.csv
from dask.distributed import Client

from benchmarks.tools.harness import best_times, parser, print_table
from river_laser import anomaly, cli, distributed, monitor, stats
from river_laser._core.table.splitter import Block
from river_laser.cli.reader import Reader
from river_laser.cli.sheets import Flags
from river_laser.cli.table import Roles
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
    yield "Dask with two workers, over `scan`", times["dask"] / times["scan"]
    yield "two workers that each hold half the keys, over `scan`", times["halves"] / times["scan"]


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


def process(*arguments):
    """Its CPU seconds, its seconds on the clock, and its output."""
    before, start = os.times(), time.perf_counter()
    line = [sys.executable, *map(str, arguments)]
    output = subprocess.run(line, capture_output=True, text=True, check=True).stdout
    return sum(os.times()[2:4]) - sum(before[2:4]), time.perf_counter() - start, output


def commands(rng, size, path):
    """Whole processes, imports included."""
    frame = table(rng, size, 50)
    frame["host"] = "web-" + frame["host"].astype(str)
    jitter = pd.to_timedelta(np.sort(rng.uniform(0, 10, (size // 50, 50))).ravel(), "s").round("ms")
    shaken = frame.assign(time=(frame["time"] + jitter).dt.tz_localize("UTC"))
    as_json = {"orient": "records", "lines": True, "date_format": "iso"}
    files = {
        "CSV": (lambda: frame.to_csv(path, index=False), "read_csv({})"),
        "CSV with jitter and offsets": (lambda: shaken.to_csv(path, index=False), "read_csv({})"),
        "JSON lines": (lambda: frame.to_json(path, **as_json), "read_json({}, lines=True)"),
        "Parquet": (lambda: frame.to_parquet(path), "read_parquet({})"),
    }
    for name, (write, read) in list(files.items())[: 1 if size < 100_000 else None]:
        write()
        script = f"import pandas; print(pandas.{read}.groupby('host')['load'].mean())"
        ours = "-m", "river_laser", "mean", path, "--by", "host"
        jobs = [ours, ("-c", script.format(repr(str(path))))]
        rounds = [[process(*job)[:2] for job in jobs] for _ in range(1 + 2 * (size >= 100_000))]
        yield name, *np.divide(*np.min(rounds, axis=0))


def with_splitter(path):
    rest = b""
    with open(path, "rb") as file:
        while data := file.read(1 << 20):
            block = Block(rest := rest + data, ord(","), ord('"'), 1, False, 1 << 20)
            rows, rest = (0, block.count), rest[block.used :]
            block.times(*rows, 0), block.distinct(*rows, 1), block.numbers(*rows, 2, ord("."))


def with_pyarrow(path):
    keys = pyarrow.csv.ConvertOptions(auto_dict_encode=True)
    for _ in pyarrow.csv.open_csv(path, pyarrow.csv.ReadOptions(use_threads=False), None, keys):
        pass


def whole_reader(path):
    reader = Reader([str(path)], Flags(), Roles(keys=["host"]))
    reader.open()
    for _ in reader.batches(reader.tables[0]):
        pass


def readers(rng, size, path):
    frame = table(rng, size, 50)
    frame.assign(host="web-" + frame["host"].astype(str)).to_csv(path, index=False)
    jobs = {"pyarrow": with_pyarrow, "splitter": with_splitter, "reader": whole_reader}
    times = cpu_times({name: functools.partial(job, path) for name, job in jobs.items()}, 5)
    yield "our splitter, over pyarrow's streaming reader", times["splitter"] / times["pyarrow"]
    yield "our whole reader, with its guesses and checks", times["reader"] / times["pyarrow"]


def cost(job, frame, path):
    """The command's CPU seconds and peak MB, in a process of its own. It needs Linux."""
    pyarrow.csv.write_csv(pyarrow.table(frame.astype({"time": "datetime64[s]"})), path)
    seconds, _, status = process("-c", PEAK, job, path, "--by", "host")
    return seconds, int(status.split("VmHWM:")[1].split()[0]) / 1000


def growth(rng, size, path):
    for job in ("mean", "alerts"):
        short, long = (cost(job, table(rng, rows, 50), path) for rows in (size, 10 * size))
        yield f"`{job}`: CPU time for ten times the rows", long[0] / short[0]
        yield f"`{job}`: peak memory for the same", long[1] / short[1]
    keys = size // 100
    peak = cost("alerts", table(rng, 500 * keys, keys), path)[1]
    yield f"`alerts`: peak MB for {keys:,} keys of 500 rows", peak
    for rows in (500, 20_000):
        own = monitor.Monitor(**KEYED)
        own.update_many(table(rng, 10 * rows, 10))
        yield f"kB of state a key, after {rows:,} rows", len(pickle.dumps(own)) / 10_000


def main():
    arguments = parser(__doc__)
    tables = ["hosts", "commands", "readers", "scans", "speeds", "growth"]
    arguments.add_argument("--only", nargs="+", choices=tables, default=tables)
    options = arguments.parse_args()
    rng, size = np.random.default_rng(options.seed), 20_000 if options.quick else 1_000_000
    header = ["", "spikes found", "silences", "false alerts over the stated rate", "from day 5"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rows.csv"
        if "hosts" in options.only:
            print_table("Hosts", header, events(rng, 3 if options.quick else 50))
        if "commands" in options.only:
            title = "`river-laser mean`, over a pandas script"
            print_table(title, ["", "CPU time", "time on the clock"], commands(rng, size, path))
        for measure in (readers, scans, speeds, growth):
            if (name := measure.__name__) in options.only:
                print_table(name.capitalize(), ["", "result"], measure(rng, size, path))


if __name__ == "__main__":
    main()
