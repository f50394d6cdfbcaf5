"""How well scores rank labelled rows: average precision and ROC AUC."""

import numpy as np
from river import datasets
from sklearn.metrics import average_precision_score, roc_auc_score

from benchmarks.anomaly.labelled import PARTS, from_arguments
from benchmarks.anomaly.scorers import SCORERS
from benchmarks.tools.harness import print_table
from tests.simulation.feeding import as_rows, scores

SETS = ("ucr", "nasa", "cloud")


def ranked(series, build):
    """Each series' average precision and ROC AUC."""
    found = [(labels[k:], scores(build(), as_rows(x[:, 0]))[k:]) for x, labels, k in series]
    return [(average_precision_score(*pair), roc_auc_score(*pair)) for pair in found]


def cell(results):
    """The mean over sets, of each set's mean over its series."""
    return "{:.3f}; {:.3f}".format(*np.mean([np.mean(one, axis=0) for one in results], axis=0))


def on_shuttle(build, count=50_000):
    """The ROC AUC of the first two thirds of the rows, of the last third, and of all."""
    rows, labels = zip(*datasets.Shuttle().take(count), strict=True)
    found, cut = scores(build(), rows), 2 * len(rows) // 3
    parts = slice(cut), slice(cut, None), slice(None)
    return [roc_auc_score(labels[part], found[part]) for part in parts]


def table(sets):
    for name, build in SCORERS.items():
        results = [ranked(sets[key], build) for key in SETS]
        yield name, *(cell(map(part, results)) for part in PARTS.values()), *on_shuttle(build)


def main():
    header = ["", *PARTS, *(f"Shuttle: {part}" for part in PARTS)]
    print_table("Average precision; ROC AUC", header, table(from_arguments(__doc__)))


if __name__ == "__main__":
    main()
