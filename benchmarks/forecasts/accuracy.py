"""The forecaster's errors and time, beside AutoETS's figures and river's forecasters.

If statsforecast is installed, its AutoETS is run too, which checks the figures that are kept here.
"""

import numpy as np
from river import time_series

from benchmarks.forecasts import scoring
from benchmarks.forecasts.scoring import DAY_AND_WEEK, geometric_mean, ours
from benchmarks.tools.harness import best_times, percent, print_table
from river_laser.time_series import AdaptiveForecaster


def holt_winters(period):
    return time_series.HoltWinters(0.3, 0.01, *((0.3, period) if period > 1 else ()))


def snarimax(period):
    return time_series.SNARIMAX(2, 0, 0, period, 1, 1, 0)


def without_band(points):
    return np.array(points) + np.array([[np.nan], [0], [np.nan]])


def rivers(build):
    def forecast(past, horizon, period):
        model, scale = build(period), np.abs(past).mean()
        for y in (past / scale).tolist():
            model.learn_one(y)
        return without_band(model.forecast(horizon)) * scale

    return forecast


def seasonal_naive(past, horizon, period):
    return without_band(np.resize(past[-period:], horizon))


PEERS = {
    "seasonal naive": seasonal_naive,
    "river's HoltWinters": rivers(holt_winters),
    "river's SNARIMAX": rivers(snarimax),
}


def auto_ets():
    try:
        from statsforecast.models import AutoETS
    except ImportError:
        return {}

    def forecast(past, horizon, period):
        found = AutoETS(period).forecast(past, horizon, level=[95])
        return found["lo-95"], found["mean"], found["hi-95"]

    return {"AutoETS, run now": forecast}


def pair(values):
    if np.isnan(values).all():
        return ""
    return "; ".join(f"{value:.2f}" if value < 100 else "diverges" for value in values)


def shares(values, scores):
    return "" if np.isnan(scores).all() else "; ".join(map(percent, values))


def short_tables(short):
    forecasters = {"ours, period given": ours(), 'ours, "auto"': ours("auto")} | PEERS | auto_ets()
    found = {name: scoring.over_auto_ets(short, it) for name, it in forecasters.items()}
    rows = []
    for name, table in found.items():
        mase, msis, held = table.transpose(2, 0, 1)
        rows.append([name, pair(geometric_mean(mase)), pair(mase.max(axis=0))])
        rows[-1] += [pair(geometric_mean(msis)), shares(held.mean(axis=0), msis)]
        rows[-1] += [shares(held.min(axis=0), msis)]
    header = ["", "MASE", "worst set", "MSIS", "95% band covers", "worst set"]
    print_table("Short sets, over AutoETS: design part; held out", header, rows)
    given, auto = list(found.values())[:2]
    rows = [
        [name, pair(np.array(scoring.AUTO_ETS[name])[:, 0]), pair(a[:, 0]), pair(b[:, 0])]
        for name, a, b in zip(short, given, auto, strict=True)
    ]
    print_table("By set", ["set", "AutoETS's MASE", "ours over it", 'with "auto"'], rows)


def hourly_table(title, data, means):
    rows = []
    forecasters = {"ours, (24, 168)": ours(DAY_AND_WEEK), 'ours, "auto"': ours("auto")} | PEERS
    for name, forecast in forecasters.items():
        mase, msis, held = means(scoring.scores(data, forecast)).T
        rows.append([name, pair(mase), pair(msis), shares(held, msis)])
    print_table(title, ["", "MASE", "MSIS", "95% band covers"], rows)


def time_table(values):
    def job(build):
        return lambda: list(map(build().learn_one, values))

    builds = {"river's HoltWinters": lambda: holt_winters(24)}
    builds["river's SNARIMAX"] = lambda: snarimax(24)
    for settings in [(24, 24), (24, DAY_AND_WEEK), (24, "auto"), (2000, 24)]:
        builds[f"AdaptiveForecaster{settings}"] = lambda s=settings: AdaptiveForecaster(*s)
    times = best_times({name: job(build) for name, build in builds.items()}, 15)
    unit = times["river's HoltWinters"]
    rows = [[name, f"{t / len(values) * 1e6:.1f}", f"{t / unit:.1f}"] for name, t in times.items()]
    print_table(f"learn_one, on {len(values):,} rows", ["", "µs", "over HoltWinters"], rows)


def main():
    options = scoring.read_options(__doc__)
    short, hourly, windows = scoring.read_sets(options.data, options.quick)
    with np.errstate(all="ignore"):
        short_tables(short)
        hourly_table("M4's hourly series: design part; held out", hourly, scoring.parts)
        hourly_table("Windows of real streams", windows, lambda t: t.mean(axis=0, keepdims=True))
    time_table(windows.series[0].tolist())


if __name__ == "__main__":
    main()
