"""AlertFilter on simulated streams: incidents found, false alerts, and time."""

import time

import numpy as np
from river.anomaly import HalfSpaceTrees

from benchmarks.anomaly.scorers import SCORERS
from benchmarks.tools.harness import best_times, parser, percent, print_table, replicate
from river_laser import anomaly
from tests.simulation.feeding import alerts, as_rows, scores
from tests.simulation.incidents import DAY, HARDER, INCIDENTS, ONSET, STABLE, daily_spike

PEERS = ("NoveltyScorer", "HalfSpaceTrees", "GaussianScorer")


def detection(runs, seed):
    def found(make, build):
        def run(rng):
            return np.any(alerts(make(rng)[: ONSET + 100], build()) >= ONSET)

        return percent(replicate(run, runs, seed, "incidents"))

    def repeats(build, days):
        def run(rng):
            day, row = np.divmod(alerts(daily_spike(rng), build()) - 20, DAY)
            return np.any(np.isin(day, days) & (row < 16))

        return percent(replicate(run, runs, seed, "daily spike"))

    rows = [[name, *(found(make, SCORERS[p]) for p in PEERS)] for name, make in INCIDENTS.items()]
    for name, days in (("day 2", 1), ("day 3", 2), ("days 4 to 14", range(3, 14))):
        rows.append([f"a daily spike, {name}", *(repeats(SCORERS[p], days) for p in PEERS)])
    print_table(f"Share of {runs} runs with an alert", ["", *PEERS], rows)


def false_alerts(rows_each, seed):
    columns = [("NoveltyScorer", 2500, n) for n in (2500, 10_000, 50_000)]
    columns += [("NoveltyScorer", every, 20_000) for every in (500, 10_000)]
    columns += [("JointScorer", 2500, 10_000), ("GaussianScorer", 2500, 20_000)]

    builders = SCORERS | {"JointScorer": anomaly.JointScorer}

    def rate(make, peer, every, n):
        def run(rng):
            X = np.transpose([make(rng, n) for _ in range(4 if peer == "JointScorer" else 1)])
            return len(anomaly.AlertFilter(builders[peer](), every).learn_many(X))

        runs = max(rows_each // n // (1 if peer == "NoveltyScorer" else 4), 1)
        return f"{replicate(run, runs, seed, peer).mean() * every / n:.2f}"

    rows = [[name, *(rate(make, *c) for c in columns)] for name, make in (STABLE | HARDER).items()]
    header = [f"{peer}, 1 in {every:,}, {n:,} rows" for peer, every, n in columns]
    print_table("False alerts, over the stated rate", ["", *header], rows)


def speed(longest, seed):
    rng, rows = np.random.default_rng(seed), []
    builders = {
        "HalfSpaceTrees": lambda: HalfSpaceTrees(seed=0),
        "NoveltyScorer": anomaly.NoveltyScorer,
        "AlertFilter": anomaly.AlertFilter,
        "PatternScorer": anomaly.PatternScorer,
        "JointScorer": anomaly.JointScorer,
    }
    for width, n in ((1, 2000), (1, longest // 25), (4, longest // 100), (16, longest // 100)):
        data = [dict(enumerate(row)) for row in rng.normal(0.5, 0.1, (n, width)).tolist()]
        jobs = {k: lambda b=b, data=data: scores(b(), data) for k, b in builders.items()}
        peer, *ours = best_times(jobs, 3).values()
        rows.append([width, f"{n:,}", *(seconds / peer for seconds in ours)])
    print_table("Time over HalfSpaceTrees'", ["features", "rows", *list(builders)[1:]], rows)

    scorer, times = anomaly.NoveltyScorer(), []
    for _ in range(20):
        data, start = as_rows(rng.normal(size=longest // 20)), time.perf_counter()
        scores(scorer, data)
        times.append(time.perf_counter() - start)
    print(f"\nTime a row at {longest:,} rows over that at a tenth: {times[-1] / times[1]:.2f}")


def main():
    options = parser(__doc__).parse_args()
    speed(20_000 if options.quick else 200_000, options.seed)
    detection(2 if options.quick else 20, options.seed)
    false_alerts(2500 if options.quick else 200_000, options.seed)


if __name__ == "__main__":
    main()
