"""False alarms, delays and speed of the drift detectors, beside river's."""

import copy
import functools

import numpy as np
from river import drift as river_drift

from benchmarks.harness import best_times, parser, percent, print_table, replicate, update_each
from benchmarks.processes import OTHER_STABLE_STREAMS, STABLE_STREAMS, ar1
from river_laser import drift

DETECTORS = {
    "Multiscale": drift.Multiscale,
    "OpenEnd": drift.OpenEnd,
    "ADWIN": river_drift.ADWIN,
    "PageHinkley": river_drift.PageHinkley,
    "KSWIN": lambda: river_drift.KSWIN(seed=0),
}
# KSWIN takes a thousand times longer than the rest, and river's others ten times.
RUN_SHARES = {"ADWIN": 0.1, "PageHinkley": 0.1, "KSWIN": 0.004}


def alarms(detector, values):
    """Yield the position of each alarm."""
    if hasattr(detector, "update_many"):
        yield from detector.update_many(values)
        return
    for position, value in enumerate(values.tolist()):
        detector.update(value)
        if detector.drift_detected:
            yield position


def any_alarm(build, sample, n, rng):
    return next(alarms(build(), sample(rng, n)), None) is not None


def false_alarms(title, streams, n, runs, seed, names=DETECTORS):
    rows = [[stream] for stream in streams]
    for name in names:
        count = max(round(runs * RUN_SHARES.get(name, 1)), 1)
        for row, sample in zip(rows, streams.values(), strict=True):
            trial = functools.partial(any_alarm, DETECTORS[name], sample, n)
            row.append(percent(replicate(trial, count, seed, f"{name}, {row[0]}")))
    print_table(f"{title}: n = {n:,}, {runs:,} runs", ["stream", *names], rows)


def delay(build, age, shifts, rng):
    """Values from the change to the first alarm after it, for each kind of change."""
    if "errors" in shifts:
        before, afters = rng.random(age) < 0.1, [rng.random(5000) < 0.3]
    else:
        before = rng.standard_normal(age)
        afters = [rng.standard_normal(max(age // 2, 10_000)) + shift for shift in shifts]
    detector = build()
    list(alarms(detector, 1.0 * before))
    return [next(alarms(copy.deepcopy(detector), 1.0 * x), len(x)) + 1 for x in afters]


def delays(runs, seed, old_age):
    rows = []
    for name, build in DETECTORS.items():
        count = max(round(runs * RUN_SHARES.get(name, 1)), 2)
        settings = [(10_000, [0.25, 0.5, 1, 3], count), (10_000, ["errors"], count)]
        if name != "KSWIN":
            settings.append((old_age, [1], max(count // 5, 2)))
        rows.append([name])
        for age, shifts, repeats in settings:
            found = replicate(functools.partial(delay, build, age, shifts), repeats, seed, name)
            rows[-1] += [f"{value:,.0f}" for value in np.median(found, axis=0)]
    header = ["", ".25 sd", ".5 sd", "1 sd", "3 sd", "errors .1 to .3", f"1 sd at {old_age:,}"]
    rows[-1].append("")
    print_table(f"Median delay for a shift at 10,000: {runs:,} runs", header, rows)


def speed(values):
    builders = {name: build for name, build in DETECTORS.items() if name != "KSWIN"}
    jobs = {name: lambda b=b: update_each(b(), values) for name, b in builders.items()}
    times = {name: time / len(values) for name, time in best_times(jobs, 15).items()}
    slow = best_times({"KSWIN": lambda: update_each(DETECTORS["KSWIN"](), values[:1000])}, 1)
    times["KSWIN"] = slow["KSWIN"] / 1000
    rows = [[name, f"{t * 1e9:,.0f}", t / times["ADWIN"]] for name, t in times.items()]
    print_table("update on N(0, 1)", ["", "ns", "ratio to ADWIN"], rows)


def main():
    options = parser(__doc__).parse_args()
    runs, long = (10, 100_000) if options.quick else (1000, 1_000_000)
    speed(ar1(np.random.default_rng(options.seed), 100_000, 0).tolist())
    false_alarms("Stable streams with any alarm", STABLE_STREAMS, 20_000, runs, options.seed)
    ours = ["Multiscale", "OpenEnd"]
    false_alarms("Harder streams", OTHER_STABLE_STREAMS, 20_000, runs, options.seed, ours)
    two = {name: STABLE_STREAMS[name] for name in ("N(0, 1)", "AR(.9)")}
    false_alarms("Long streams", two, long, runs // 2, options.seed, ours)
    delays(runs, options.seed, long)


if __name__ == "__main__":
    main()
