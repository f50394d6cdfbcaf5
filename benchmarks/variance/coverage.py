"""Coverage of the stopping rule, the SGD intervals and the metrics' intervals; size of compare."""

import functools
import itertools

from benchmarks.tools.harness import parser, percent, print_table, replicate
from tests.simulation.coverage import (
    METRICS,
    hard_sgd,
    metric_covers,
    rejects,
    sgd,
    stopping,
)

EPSILONS = (0.12, 0.09, 0.06, 0.04, 0.02)


def main():
    options = parser(__doc__).parse_args()
    runs = 10 if options.quick else 1000

    def study(trial, *arguments):
        run = functools.partial(trial, *arguments)
        return replicate(run, runs, options.seed, f"{trial.__name__} {arguments}")

    covered, lengths = study(stopping, EPSILONS).T
    rows = zip(
        map(str, EPSILONS), map(percent, covered), lengths.mean(axis=1).astype(int), strict=True
    )
    print_table(f"HalfWidthTest: {runs:,} runs", ["epsilon", "coverage", "mean length"], rows)

    rows = []
    for loss in ("logistic", "squared, AR(.5) rows"):
        for method in ("random_scaling", "laser"):
            covered, widths = study(sgd, loss, method, 200_000).T
            rows.append([loss, method, percent(covered), widths.mean()])
    header = ["loss", "method", "coverage", "mean width"]
    print_table(f"Averaged SGD: n = 200,000, {runs:,} runs", header, rows)

    rows = []
    for design, method in itertools.product(("correlated", "rare"), ("random_scaling", "laser")):
        identified, covered, _ = study(hard_sgd, design, method, True).T
        rows.append([design, method, percent(identified), percent(covered)])
    header = ["design", "method", "identified", "coverage"]
    print_table(f"Averaged SGD on hard designs: {runs:,} runs", header, rows)

    rows = [[name, percent(study(metric_covers, name, 5000))] for name in METRICS]
    print_table(f"WithInterval: n = 5,000, {runs:,} runs", ["metric", "coverage"], rows)
    rows = [[f"AR({a})", percent(study(rejects, a, 5000))] for a in (0, 0.9, 0.98)]
    print_table(f"compare at 5%: n = 5,000, {runs:,} runs", ["errors", "rejected"], rows)


if __name__ == "__main__":
    main()
