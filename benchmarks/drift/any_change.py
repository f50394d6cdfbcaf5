"""Seasons that are not given, changes of distribution and of relation, and short series."""

import functools

import numpy as np
from river import drift as river_drift

from benchmarks.tools.harness import best_times, parser, percent, print_table, replicate
from benchmarks.tools.m4 import read_m4
from river_laser import drift
from tests.simulation import drift_trials as trials
from tests.simulation.feeding import fed, update_each
from tests.simulation.processes import RECORDED_STREAMS, STEP_NULLS, ar1, seasonal


def periods_of(values):
    return fed(drift.Step(period="auto"), values).periods


def speed(rng, n):
    values = seasonal(rng, n, 288, 5).tolist()
    builders = {"ADWIN": river_drift.ADWIN, "auto": lambda: drift.Step(period="auto")}
    times = best_times({k: lambda b=b: update_each(b(), values) for k, b in builders.items()}, 3)
    return times["auto"] / times["ADWIN"]


def rows(study, rng):
    for period in (24, 60, 288, 1000):
        found, exact = study(trials.under_an_unknown_season, period).T
        yield (
            f"a season of {period}: 2 sd found within 100; period exact",
            f"{percent(found)}; {percent(exact)}",
        )
    streams = [*STEP_NULLS.values(), *RECORDED_STREAMS.values()]
    claims = study(lambda rng: bool(periods_of(rng.choice(streams)(rng, 5000))))
    yield "a period claimed in 5,000 values without one", percent(claims)
    for name, noise in trials.NEW_NOISE.items():
        found = (percent(study(trials.new_distribution, noise, rho)) for rho in (0, 0.6))
        yield f"{name}, within 1,000: independent; AR(.6)", "; ".join(found)
    watch = functools.partial(drift.Step, watch="distribution")
    counts = study(lambda rng: len(watch().update_many(ar1(rng, 20_000, 0.97))))
    yield "values between its false alarms on AR(.97)", f"{20_000 / max(counts.mean(), 1e-9):,.0f}"
    for width in (2, 10):
        delays = study(trials.reversed_relation, width)
        yield (
            f"a correlation from .6 to -.6 in {width} features, within 150",
            percent(delays <= 150),
        )
    for name, build in {
        "Step": drift.Step,
        "silence": lambda: drift.OpenEnd(warm_up=10**6),
    }.items():
        yield (
            f"F1 on simulated short series: {name}",
            study(trials.short_series_score, build).mean(),
        )
    for n in (2000, 200_000):
        yield f'time of period="auto" over ADWIN\'s, {n:,} values', speed(rng, n)


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--m4", help="M4's hourly series, as gzipped JSON lists by name")
    options = arguments.parse_args()
    runs = 5 if options.quick else 200

    def study(trial, *settings):
        return replicate(functools.partial(trial, *settings), runs, options.seed, "")

    table = list(rows(study, np.random.default_rng(options.seed)))
    if options.m4:
        found = [24 in periods_of(values) for values in read_m4(options.m4)]
        table.append(
            [
                "the day in M4: even series; odd ones",
                f"{percent(found[::2])}; {percent(found[1::2])}",
            ]
        )
    print_table(f"{runs} runs", ["", "result"], table)


if __name__ == "__main__":
    main()
