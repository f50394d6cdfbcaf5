"""The series that forecasts are scored on, and the scores of the M4 competition."""

import gzip
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.tools.harness import parser
from benchmarks.tools.m4 import read_m4
from benchmarks.tools.tables import read_columns
from river_laser.time_series import AdaptiveForecaster

MISS = 0.05
DAY_AND_WEEK = (24, 168)
STREAMS = {"bike_hourly": "cnt", "ETTh1": "OT", "beijing_pm25": "TEMP"}
# MASE, MSIS and coverage of statsforecast 2.1.1's AutoETS, on the design part and the held-out one.
AUTO_ETS = {
    "m3_yearly": ((2.704, 24.737, 0.855), (2.456, 27.647, 0.855)),
    "m3_quarterly": ((1.228, 11.702, 0.855), (1.021, 9.825, 0.856)),
    "m3_monthly": ((0.868, 6.888, 0.899), (0.805, 5.672, 0.917)),
    "m3_other": ((1.986, 15.732, 0.927), (1.569, 10.52, 0.974)),
    "tourism_yearly": ((2.612, 27.27, 0.889), (3.257, 29.577, 0.892)),
    "tourism_quarterly": ((1.61, 14.991, 0.948), (1.283, 13.723, 0.952)),
    "tourism_monthly": ((1.457, 13.951, 0.916), (1.682, 13.438, 0.925)),
    "m4_weekly": ((2.877, 21.069, 0.958), (2.242, 18.584, 0.959)),
}


class Set(NamedTuple):
    """The last `horizon` values of each series are its test."""

    series: list
    horizon: int
    period: int


def read_options(description):
    arguments = parser(description)
    arguments.add_argument(
        "data",
        type=Path,
        help="a folder with short_series.json.gz, m4_hourly.json.gz and streams/: "
        "see docs/benchmarks/index.md",
    )
    return arguments.parse_args()


def read_sets(folder, quick):
    """The short sets by name, M4's hourly series, and windows of real hourly streams."""
    every = 25 if quick else 1
    found = json.loads(gzip.decompress((folder / "short_series.json.gz").read_bytes()))
    short = {
        name: Set([np.array(v, float) for v in it["series"][::every]], it["horizon"], it["period"])
        for name, it in found.items()
    }
    windows = []
    for stem, column in STREAMS.items():
        values = read_columns(folder / "streams" / f"{stem}.csv", [column])[column].to_numpy()
        windows += [values[end - 2000 : end] for end in range(2000, 17_000, 997)]
    hourly = read_m4(folder / "m4_hourly.json.gz")
    return short, Set(hourly[::every], 48, 24), Set(windows[:: min(every, 8)], 48, 24)


def ours(period=None, **changes):
    """A forecaster with this `period`, or else the set's own, and with these constants changed."""
    tuning = AdaptiveForecaster._tuning._replace(**changes)
    kind = type("Tuned", (AdaptiveForecaster,), {"_tuning": tuning})

    def forecast(past, horizon, own):
        model = kind(horizon, period or (own if own > 1 else None), 1 - MISS)
        model.learn_many(past)
        bands = model.forecast(with_interval=True)
        return np.transpose([(band.lower, band.point, band.upper) for band in bands])

    return forecast


def scores(data, forecast, harm=None):
    """MASE, MSIS and coverage of each series. `harm` changes the past that the forecaster sees."""
    found = []
    for values in data.series:
        past, future = values[: -data.horizon], values[-data.horizon :]
        seen = harm(past.copy(), data.period) if harm else past
        lower, point, upper = forecast(seen, data.horizon, data.period)
        scale = np.abs(past[data.period :] - past[: -data.period]).mean()
        outside = np.maximum(lower - future, 0) + np.maximum(future - upper, 0)
        score = np.mean(upper - lower + 2 / MISS * outside)
        found.append([np.abs(future - point).mean() / scale, score / scale, np.mean(outside == 0)])
    return np.array(found)


def parts(table):
    """The means over the design part, and over every third series, which was held out."""
    held_out = np.arange(len(table)) % 3 == 2
    return np.array([table[~held_out].mean(axis=0), table[held_out].mean(axis=0)])


def over_auto_ets(short, forecast, harm=None):
    """By set and part: MASE and MSIS over those of AutoETS, and the coverage."""
    found = np.array([parts(scores(data, forecast, harm)) for data in short.values()])
    found[..., :2] /= np.array([AUTO_ETS[name] for name in short])[..., :2]
    return found


def geometric_mean(values):
    return np.exp(np.log(values).mean(axis=0))
