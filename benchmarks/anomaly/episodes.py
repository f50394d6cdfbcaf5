"""Alerts against labelled episodes, on service metrics and on whole servers, by half of the data.

The scorers were designed on the even-numbered series of each set alone.
"""

from pathlib import Path

import numpy as np
from river import anomaly as river_anomaly
from river import preprocessing
from sklearn.metrics import average_precision_score

from benchmarks.anomaly import nab, nab_score
from benchmarks.anomaly.scorers import SCORERS, LargestZ
from benchmarks.tools.harness import best_times, parser, print_table
from benchmarks.tools.tables import read_columns
from river_laser import anomaly
from tests.simulation.feeding import alerts, scores

# An alert this many rows after an episode still counts. A server's first rows have no labels.
GRACE, HISTORY = 20, 5000
HALVES = {"design": slice(0, None, 2), "held out": slice(1, None, 2), "all": slice(None)}
JOINT = {
    "JointScorer": anomaly.JointScorer,
    "NoveltyScorer": anomaly.NoveltyScorer,
    "HalfSpaceTrees": lambda: preprocessing.MinMaxScaler() | river_anomaly.HalfSpaceTrees(seed=0),
    "the largest z-score": LargestZ,
}


def tally(found, labels, start=0):
    """The episodes, those with an alert, and the alerts in none."""
    found, true, hits = np.array([row for row in found if row >= start]), False, []
    for first, stop in np.flatnonzero(np.diff(np.r_[0, labels[start:], 0])).reshape(-1, 2) + start:
        inside = (found >= first) & (found < stop + GRACE)
        true = true | inside
        hits.append(inside.any())
    return len(hits), sum(hits), len(found) - np.sum(true)


def cell(tallies):
    episodes, hit, false = np.sum(tallies, axis=0)[:3]
    return f"{2 * hit / (episodes + hit + false):.2f} ({hit / episodes:.0%})"


def on_a_server(build, path):
    data, found, watch = np.load(path), [], anomaly.AlertFilter(build())
    rows, labels = [dict(enumerate(row)) for row in data["values"].tolist()], data["labels"]
    for i, row in enumerate(rows):
        watch.learn_one(row)
        found += [i] * watch.alert
    ranked = scores(build(), rows)[HISTORY:]
    return *tally(found, labels, HISTORY), average_precision_score(labels[HISTORY:], ranked)


def speed():
    X = np.random.default_rng(0).uniform(size=(5000, 38))
    rows = [dict(enumerate(row)) for row in X.tolist()]
    builders = JOINT | {"bare HalfSpaceTrees": lambda: river_anomaly.HalfSpaceTrees(seed=0)}
    times = best_times({k: lambda b=b: scores(b(), rows) for k, b in builders.items()}, 3)
    ratios = ([name, time / times["HalfSpaceTrees"]] for name, time in times.items())
    print_table("Time at 38 features", ["", "over HalfSpaceTrees behind its scaler"], ratios)


def single_series(folder):
    _, values, windows = zip(*sorted(nab.read(folder / "nab"), key=lambda s: s[0]), strict=True)
    tables = [read_columns(path, ["Value", "Label"]) for path in sorted(folder.glob("cloud/*.csv"))]
    for name in ("NoveltyScorer", "GaussianScorer"):
        found = [alerts(x, SCORERS[name]()) for x in values]
        points = (nab_score.score(windows[h], found[h]) for h in HALVES.values())
        yield f"NAB's score, {name}", *(f"{score:.1f}" for score in points)
        tallies = [
            tally(alerts(table["Value"], SCORERS[name]()), table["Label"].to_numpy() > 0)
            for table in tables
        ]
        yield f"cloud F1 (episodes found), {name}", *(cell(tallies[h]) for h in HALVES.values())


def main():
    arguments = parser(__doc__)
    arguments.add_argument("folder", type=Path, help="with nab/, cloud/ and servers/")
    folder = arguments.parse_args().folder
    print_table("AlertFilter", ["", *HALVES], single_series(folder))
    rows = []
    for title, prefix in {"SMD": "machine", "ASD": "omi"}.items():
        for name, build in JOINT.items():
            results = [on_a_server(build, p) for p in sorted(folder.glob(f"servers/{prefix}*.npz"))]
            precisions = (f"{np.mean(results[h], axis=0)[3]:.2f}" for h in HALVES.values())
            rows.append(
                [f"{title}, {name}", *(cell(results[h]) for h in HALVES.values()), *precisions]
            )
    header = [f"{measure}: {half}" for measure in ("F1 (found)", "AP") for half in HALVES]
    print_table("Servers", ["", *header], rows)
    speed()


if __name__ == "__main__":
    main()
