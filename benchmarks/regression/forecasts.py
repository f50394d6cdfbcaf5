"""Forecasts on M4's hourly series and on real streams, beside river's and statsforecast's."""

import time
from pathlib import Path

import numpy as np
from river import time_series

from benchmarks.tools.harness import parser, percent, print_table
from benchmarks.tools.m4 import read_m4
from benchmarks.tools.tables import read_columns
from river_laser.time_series import AdaptiveForecaster

HORIZON, DAY, MISS = 48, 24, 0.05
STREAMS = {"bike_hourly": "cnt", "ETTh1": "OT", "beijing_pm25": "TEMP"}


def ours(period):
    def forecast(past):
        model = AdaptiveForecaster(HORIZON, period, 1 - MISS)
        model.learn_many(past)
        return np.transpose(
            [(b.lower, b.point, b.upper) for b in model.forecast(with_interval=True)]
        )

    return forecast


def rivers(build):
    def forecast(past):
        model, scale = build(), np.abs(past).mean()
        for y in (past / scale).tolist():
            model.learn_one(y)
        return np.array(model.forecast(HORIZON)) * scale + [[np.nan], [0], [np.nan]]

    return forecast


def peers():
    yield "HoltWinters", rivers(lambda: time_series.HoltWinters(0.3, 0.01, 0.3, DAY))
    yield "SNARIMAX", rivers(lambda: time_series.SNARIMAX(2, 0, 0, DAY, 1, 1, 0))
    try:
        from statsforecast import models
    except ImportError:
        return
    for model in (models.SeasonalNaive(DAY), models.MSTL([DAY, 7 * DAY])):

        def forecast(past, model=model):
            found = model.forecast(past, HORIZON, level=[95])
            return np.array([found["lo-95"], found["mean"], found["hi-95"]])

        yield f"statsforecast's {model}", forecast


def measures(values, forecast):
    past, future = values[:-HORIZON], values[-HORIZON:]
    start = time.perf_counter()
    lower, point, upper = forecast(past)
    seconds, scale = time.perf_counter() - start, np.abs(past[DAY:] - past[:-DAY]).mean()
    outside = np.maximum(lower - future, 0) + np.maximum(future - upper, 0)
    score = np.mean(upper - lower + 2 / MISS * outside) / scale
    return np.abs(future - point).mean() / scale, score, np.mean(outside == 0), seconds


def table(title, series):
    rows, own = [], None
    for name, forecast in [
        ("periods given", ours((DAY, 7 * DAY))),
        ("auto", ours("auto")),
        *peers(),
    ]:
        found = np.array([measures(values, forecast) for values in series])
        mase, msis, held, seconds = found.mean(axis=0)
        own = own or seconds
        halves = f"{found[::2, 0].mean():.3f}; {found[1::2, 0].mean():.3f}"
        bands = [msis, percent(held)] if msis == msis else ["", ""]
        rows.append([name, mase, halves, *bands, seconds / own])
    header = ["", "MASE", "even; odd series", "MSIS", "95% band covers", "time over the first's"]
    print_table(title, header, rows)


def main():
    arguments = parser(__doc__)
    arguments.add_argument("m4", help="M4's hourly series, as gzipped JSON lists by name")
    arguments.add_argument("streams", type=Path, help="as for benchmarks.regression.tasks")
    options = arguments.parse_args()
    table("M4", read_m4(options.m4)[: 4 if options.quick else None])
    windows = []
    for stem, column in STREAMS.items():
        values = read_columns(options.streams / f"{stem}.csv", [column])[column].to_numpy()
        windows += [values[end - 2000 : end] for end in range(2000, 17_000, 997)]
    table("Windows of 2,000 rows of three real streams", windows[: 4 if options.quick else None])


if __name__ == "__main__":
    main()
