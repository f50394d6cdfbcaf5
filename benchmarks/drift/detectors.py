"""False alarms and changes found, side by side, for our drift detectors and river's."""

import functools

import numpy as np
from river import drift as river_drift

from benchmarks.tools.harness import best_times, parser, percent, print_table, replicate
from river_laser import drift
from tests.simulation.drift_trials import STEPS, alarms, delay, located, share_found
from tests.simulation.feeding import update_each
from tests.simulation.processes import (
    OTHER_STABLE_STREAMS,
    RECORDED_STREAMS,
    STABLE_STREAMS,
    STEP_NULLS,
    ar1,
)

DETECTORS = {
    "Step": drift.Step,
    "Step(2000)": functools.partial(drift.Step, 2000),
    "Multiscale": drift.Multiscale,
    "OpenEnd": drift.OpenEnd,
    "ADWIN": river_drift.ADWIN,
    "PageHinkley": river_drift.PageHinkley,
    "DDM": river_drift.binary.DDM,
}
# river's detectors have no batch method, so they get fewer runs.
RUN_SHARES = {"ADWIN": 0.2, "PageHinkley": 0.1, "DDM": 0.1}


def alarm_count(build, sample, n, rng):
    return len(list(alarms(build(), sample(rng, n))))


def both_sides(runs, n, seed):
    def row(label, cell, trial, *arguments, binary=False, names=DETECTORS):
        cells = dict.fromkeys(DETECTORS, "")
        for name in names:
            if name != "DDM" or binary:
                count = max(round(runs * RUN_SHARES.get(name, 1)), 2)
                run = functools.partial(trial, DETECTORS[name], *arguments)
                cells[name] = cell(replicate(run, count, seed, f"{name}, {label}"))
        return [label, *cells.values()]

    def run_length(counts):
        return f"{n / counts.mean():,.0f}" if counts.any() else "none"

    def median(delays):
        return f"{np.median(delays):,.0f}"

    yield ["**values between false alarms**", *[""] * len(DETECTORS)]
    for name, sample in STEP_NULLS.items():
        binary = name.startswith(("Bernoulli", "bursts"))
        yield row(name, run_length, alarm_count, sample, n, binary=binary)
    yield ["**steps found**", *[""] * len(DETECTORS)]
    for name, setting in STEPS.items():
        yield row(name, percent, share_found, *setting)
    yield row("2 sd, located within 5", percent, located, names=list(DETECTORS)[:4])
    yield ["**median delay, at 10,000**", *[""] * len(DETECTORS)]
    for shift in (0.25, 0.5, 1, 3):
        yield row(f"{shift} sd", median, delay, 10_000, shift)
    yield row("errors from .1 to .3", median, delay, 10_000, None, binary=True)


def any_alarm(title, streams, n, runs, seed):
    rows = []
    for label, sample in streams.items():
        counts = [
            replicate(functools.partial(alarm_count, DETECTORS[name], sample, n), runs, seed, label)
            for name in ("Multiscale", "OpenEnd", "Step")
        ]
        every = f"{n / counts[2].mean():,.0f}" if counts[2].any() else "none"
        rows.append([label, percent(counts[0] > 0), percent(counts[1] > 0), every])
    header = ["stream", "Multiscale", "OpenEnd", "Step: values between alarms"]
    print_table(f"{title}: n = {n:,}, {runs:,} runs", header, rows)


def speed(values):
    builders = {name: DETECTORS[name] for name in ("Step", "Multiscale", "OpenEnd", "ADWIN")}
    jobs = {name: lambda b=b: update_each(b(), values) for name, b in builders.items()}
    times = {name: time / len(values) for name, time in best_times(jobs, 25).items()}
    rows = [[name, f"{t * 1e9:,.0f}", t / times["ADWIN"]] for name, t in times.items()]
    print_table("update on N(0, 1)", ["", "ns", "ratio to ADWIN"], rows)


def main():
    options = parser(__doc__).parse_args()
    runs, long = (10, 100_000) if options.quick else (1000, 1_000_000)
    speed(ar1(np.random.default_rng(options.seed), 100_000, 0).tolist())
    rows = list(both_sides(runs // 5, 50_000, options.seed))
    print_table(f"Both sides: {runs // 5} runs", ["", *DETECTORS], rows)
    any_alarm("Stable streams with any alarm", STABLE_STREAMS, 20_000, runs, options.seed)
    any_alarm("Harder streams", OTHER_STABLE_STREAMS, 20_000, runs, options.seed)
    any_alarm("As recorded", RECORDED_STREAMS, 20_000, runs, options.seed)
    two = {name: STABLE_STREAMS[name] for name in ("N(0, 1)", "AR(.9)")}
    any_alarm("Long streams", two, long, runs // 4, options.seed)
    for name in ("Step", "Multiscale"):
        run = functools.partial(delay, DETECTORS[name], long, 1)
        found = np.median(replicate(run, runs // 10, options.seed, name))
        print(f"\n{name}: median delay for 1 sd at {long:,} is {found:.0f}")


if __name__ == "__main__":
    main()
