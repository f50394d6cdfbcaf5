"""The detectors under seasons and trends, on the spread, with sentinels and on many features."""

import functools

import numpy as np

from benchmarks.tools.harness import parser, percent, print_table, replicate
from river_laser import drift
from tests.simulation.drift_trials import (
    CHANGE,
    LENGTH,
    first_after,
    many_features,
    trial,
)


def seasons(runs, seed):
    settings = [
        {},
        *({"period": p} for p in (24, 288, 1440, (24, 168), (24, 365))),
        {"trend": True},
    ]
    settings.append({"period": 288, "trend": True})
    for options, rho in [*((s, 0) for s in settings), ({}, 0.7), (settings[-1], 0.7)]:
        label = ", ".join(f"{key}={value}" for key, value in options.items()) or "neither"
        found = replicate(functools.partial(trial, options, rho), runs, seed, label).T
        yield [
            label + (f"; AR({rho})" if rho else ""),
            percent(found[0] > 0),
            f"{np.median(found[1]):.0f}",
            percent(found[2] > 0),
            f"{LENGTH / max(found[3].mean(), 1e-9):,.0f}",
            f"{np.median(found[4]):.0f}",
        ]


def spread(build, rng):
    x = rng.standard_normal(LENGTH)
    doubled = x * (1 + (np.arange(LENGTH) >= CHANGE))
    return len(build(watch="spread").update_many(x)), first_after(
        build(watch="spread").update_many(doubled)
    )


SENTINEL_PLACES = {
    "none": [],
    "first": [0, 1],
    "adjacent": range(1500, 1504),
    "scattered": range(90, 2000, 400),
}


def with_sentinels(build, places, rng):
    x = 20 + rng.standard_normal(4000) + 3 * (np.arange(4000) >= 2000)
    x[list(places)] = -9999
    found = build().update_many(x)
    return any(alarm < 2000 for alarm in found), first_after(found, 2000)


def main():
    options = parser(__doc__).parse_args()
    runs = 20 if options.quick else 400

    def study(run, *arguments, share=1):
        return replicate(functools.partial(run, *arguments), runs // share, options.seed, "").T

    header = [
        "",
        "Multiscale: any alarm",
        "delay",
        "a second alarm",
        "Step: values between",
        "delay",
    ]
    print_table(f"Seasons and trends: {runs} runs", header, list(seasons(runs, options.seed)))
    rows = []
    for build in (drift.Multiscale, drift.Step):
        counts, delays = study(spread, build)
        rows.append(
            [build.__name__, counts.mean(), f"{np.median(delays):.0f}", percent(delays <= 100)]
        )
    print_table("A doubled sd", ["", "false alarms a stream", "median delay", "within 100"], rows)
    builds, rows = (drift.Step, drift.Multiscale, drift.OpenEnd), []
    for name, places in SENTINEL_PLACES.items():
        found = [study(with_sentinels, build, places) for build in builds]
        rows.append([name, *(f"{percent(early)}, {np.median(late):.0f}" for early, late in found)])
    header = ["-9999s", *(build.__name__ for build in builds)]
    print_table("Sentinels: early alarms, and the delay for 3 sd", header, rows)
    rows = []
    for detector in (drift.Step(), drift.Multiscale()):
        counts, delays, named = study(many_features, detector, LENGTH, share=4)
        rows.append([detector, counts.mean(), f"{np.median(delays):.0f}", percent(named)])
    print_table("FeatureMonitor", ["", "false alarms a stream", "delay for 2 sd", "named"], rows)


if __name__ == "__main__":
    main()
