"""The manual's pictures of `river_laser.plot`, and the time that a million points take."""

import contextlib
import io
import re
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from river import datasets, evaluate, linear_model, metrics, preprocessing

import river_laser as rl
from benchmarks.tools import plots
from benchmarks.tools.harness import best_times, parser, print_table
from river_laser.evaluate.bands import issued_bands

ROOT = Path(__file__).parents[1]


def gallery():
    figure = Figure(figsize=(12, 6.4), layout="constrained")
    stream, band, score, coefficients = figure.subplots(2, 2).flat

    rows, alerts = list(datasets.WaterFlow())[:600], rl.anomaly.AlertFilter()
    for _, flow in rows:
        alerts.learn_one({"flow": flow})
    times = [x["Time"] for x, _ in rows]
    rl.plot.stream([flow for _, flow in rows], incidents=alerts.incidents, x=times, ax=stream)
    stream.set_ylabel("WaterFlow, litres a second")

    model = rl.conf.AdaptiveBand()
    targets, bands = zip(*list(issued_bands(datasets.TrumpApproval(), model))[-300:], strict=True)
    alone = Figure(figsize=(9, 3.2), layout="constrained")
    for ax in (band, alone.subplots()):
        rl.plot.band(targets, bands, range(701, 1001), ax).set(xlabel="day", ylabel="TrumpApproval")
    rl.plot.coefficients(model.model, ax=coefficients)

    classifier = preprocessing.StandardScaler() | linear_model.LogisticRegression()
    both = rl.metrics.WithInterval(metrics.F1()) + rl.metrics.WithInterval(metrics.ROCAUC())
    steps = evaluate.iter_progressive_val_score(datasets.Phishing(), classifier, both, step=10)
    rl.plot.score(steps, ax=score).set_ylabel("Phishing")
    plots.save(figure, "gallery")
    plots.save(alone, "band")


def table():
    frame = pd.read_csv(ROOT / "examples" / "metrics.csv")
    keyed = {"time": "time", "by": "host"}
    plots.save(rl.plot.events(rl.monitor.scan(frame, **keyed), frame, **keyed)[0].figure, "events")
    series = frame[frame["host"] == "cache-1"].set_index("time")["latency"]
    series = series.set_axis(pd.to_datetime(series.index)).asfreq("30min")
    model = rl.time_series.AdaptiveForecaster(48, period=48)
    model.learn_many(series[:-48])
    ax = rl.plot.forecast(series[-240:-48], model.forecast(with_interval=True), series[-48:])
    plots.save(ax.figure, "forecast")


def tutorial():
    """Run the tutorial's own code, which saves its pictures in the current folder."""
    page = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    code = "".join(re.findall(r"^```python\n(.*?)^```", page, re.M | re.S))
    with contextlib.chdir(plots.OUTPUT), matplotlib.rc_context({"savefig.dpi": 90}):
        exec(code, {})


def seconds(rng, n):
    times = pd.date_range("2025-01-01", periods=n, freq="s", tz="Europe/Paris")
    series, texts = pd.Series(rng.normal(size=n), times), times.astype(str).tolist()
    frame = series.rename("load").rename_axis("time").reset_index()
    bands, found = [(-3, 3)] * n, rl.monitor.scan(frame, time="time")
    jobs = {
        "matplotlib's own `plot`": lambda: Figure().subplots().plot(series)[0].axes,
        "`stream` of a series": lambda: rl.plot.stream(series),
        "`stream` with text times": lambda: rl.plot.stream(series, x=texts),
        "`band`": lambda: rl.plot.band(series, bands),
        "`events`": lambda: rl.plot.events(found, frame, time="time")[0],
    }
    saved = {k: lambda job=job: job().figure.savefig(io.BytesIO()) for k, job in jobs.items()}
    return best_times(saved, 1).items()


def main():
    options = parser(__doc__).parse_args()
    gallery()
    table()
    tutorial()
    n = 60_000 if options.quick else 1_000_000
    print_table(f"{n:,} points", ["", "seconds"], seconds(np.random.default_rng(options.seed), n))


if __name__ == "__main__":
    main()
