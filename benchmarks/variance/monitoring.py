"""Error bars for live monitoring: recent windows, any time, `reliable`, metrics and burn-in."""

import functools
import itertools

import numpy as np
from river import metrics

from benchmarks.tools.harness import parser, percent, print_table, replicate
from river_laser import convergence, evaluate, stats
from tests.simulation import classifiers
from tests.simulation.feeding import fed
from tests.simulation.monitoring import (
    STARTS,
    correlation_time,
    metric_covers,
    recent,
    reliability,
    watched,
)
from tests.simulation.processes import OTHER_PROCESSES, TEN_PROCESSES, ar1, arma

PROCESSES = TEN_PROCESSES | {"AR(.9)": arma([0.9])}
PROCESSES |= {name: OTHER_PROCESSES[name] for name in ("GARCH", "ARMA(.98, -.9)")}
LENGTHS = (30, 100, 200, 300, 450, 700, 1000, 1500, 2500, 5000, 10_000, 20_000, 40_000)


def beside_river(process, n, rng):
    """Whether our interval covers, whether 1.96 of river's SEM does, and the ratio of widths."""
    x = process.sample(rng, n)
    ours, reach = fed(stats.SEM(), x).interval(), 1.96 * x.std(ddof=1) / n**0.5
    return 0 in ours, abs(x.mean()) <= reach, ours.width / (2 * reach)


def anytime(process, rng):
    """Every step to 300, and then every 0.3% of growth, in which a mean moves 0.05 of its error."""
    x, looks = process.sample(rng, 100_000), np.unique(np.geomspace(1, 100_000, 3500).astype(int))
    sem = fed(stats.SEM(), x[:10_000])
    widening = sem.interval(anytime=True).width / sem.interval().width
    window = stats.RollingLongRunVar(round(200 * correlation_time(process)))
    every = np.arange(1, 200) * window.window_size // 20
    return (
        watched(stats.SEM(), x, looks[looks >= 100], False),
        watched(stats.SEM(), x, looks, True),
        watched(stats.SEM(window), x, every[every <= len(x)], True),
        widening,
    )


def verdict(build, handicap, rng):
    """Whether an anytime comparison of 5,000 rows picks a model, and after how many."""
    signal, a = classifiers.signal_and_score(rng, 5000)
    b = 0.8 * signal + (0.6 + handicap) * ar1(rng, 5000, 0.8)
    result = evaluate.Comparison(build(), anytime=True)
    for row in (np.c_[signal, a, b] > 0).tolist():
        result.update(*row)
        if result.n % 25 == 0 and result.better():
            return True, result.n
    return False, result.n


def burn_in(start, a, rng):
    x, result = STARTS[start](ar1(rng, 200_000, a), a), []
    for choice in (0, "auto"):
        test = convergence.HalfWidthTest(0.1 if a < 0.95 else 0.2, burn_in=choice)
        while not test.converged and test.n < len(x):
            test.update_many(x[test.n : test.n + max(50, test.n // 30)])
        result += [test.converged and 0 in test.interval(), test.n]
    return result


def main():
    arguments = parser(__doc__)
    tables = ["width", "recent", "anytime", "reliable", "metrics", "burn_in"]
    arguments.add_argument("--only", nargs="+", choices=tables, default=tables)
    options = arguments.parse_args()
    processes = dict(list(PROCESSES.items())[:2]) if options.quick else PROCESSES

    def study(runs, trial, *settings):
        run = functools.partial(trial, *settings)
        return replicate(run, 2 if options.quick else runs, options.seed, trial.__name__)

    if "width" in options.only:
        rows = []
        for name, n in itertools.product(("white noise", "AR(.9)"), (100, 1000, 10_000)):
            ours, theirs, ratio = study(2000, beside_river, PROCESSES[name], n).T
            rows.append([name, f"{n:,}", percent(ours), percent(theirs), f"{np.median(ratio):.2f}"])
        header = ["", "values", "coverage", "river's coverage", "width over river's"]
        print_table("SEM: 2,000 runs", header, rows)

    if "recent" in options.only:
        rows = ([name, *map(percent, study(2000, recent, p).T)] for name, p in processes.items())
        header = ["", "rolling", "after a disturbance", "fading", "after a disturbance"]
        print_table("Coverage with 100 correlation times in view: 2,000 runs", header, rows)

    if "reliable" in options.only:
        rows = []
        for name, process in processes.items():
            ample = round(200 * correlation_time(process))
            lengths = sorted({*LENGTHS, ample})
            called, missed = study(2000, reliability, process.sample, lengths).T
            worst = missed.mean(axis=1).max(), (called * missed).mean(axis=1).max()
            rows.append([name, *map(percent, [*worst, called[lengths.index(ample)]])])
        called = study(2000, reliability, lambda r, n: r.normal(size=n).cumsum(), LENGTHS).T[0]
        rows.append(["random walk, at its worst length", "", "", percent(called.mean(1).max())])
        header = ["", "most misses", "most that are also reliable", "reliable at 200 times"]
        print_table("Lengths from 30 to 40,000: 2,000 runs", header, rows)

    if "burn_in" in options.only:
        rows = []
        for a, start in [(0.9, start) for start in STARTS] + [(0.99, s) for s in list(STARTS)[:3]]:
            kept, long, dropped, short = study(500, burn_in, start, a).T
            cells = percent(kept), int(long.mean()), percent(dropped), int(short.mean())
            rows.append([f"AR({a}), {start}", *cells])
        header = ["", "stops and covers", "length", "with auto", "length"]
        print_table("Burn-in: 500 runs of at most 200,000", header, rows)

    if "metrics" in options.only:
        window, fading = stats.RollingLongRunVar(3000), stats.EWLongRunVar(1000)
        cases = [(0.5, 5000, None), (0.05, 5000, None), (0.05, 4000, window), (0.05, 4000, fading)]
        names = list(classifiers.METRICS)[: 2 if options.quick else None]
        rows = ([k, *(percent(study(500, metric_covers, k, *c)) for c in cases)] for k in names)
        header = ["", "50% positives", "5%", "5%, rolling", "5%, fading"]
        print_table("Coverage on AR(.8) rows: 500 runs", header, rows)

    if "anytime" in options.only:

        def row(name):
            *missed, widening = study(500, anytime, processes[name]).T
            return [name, *map(percent, missed), f"{np.median(widening):.2f}"]

        header = ["", "usual, from 100 on", "anytime", "anytime, rolling", "width ratio at 10,000"]
        print_table("Ever missed in 100,000 values: 500 runs", header, map(row, processes))
        rows = []
        for build in (metrics.Accuracy, metrics.F1):
            equal, worse = (study(200, verdict, build, handicap).T for handicap in (0, 0.6))
            rows.append([build.__name__, percent(equal[0]), percent(worse[0]), np.median(worse[1])])
        header = ["", "equal models told apart", "twice the noise told apart", "median rows"]
        print_table("Anytime comparisons of at most 5,000 rows: 200 runs", header, rows)


if __name__ == "__main__":
    main()
