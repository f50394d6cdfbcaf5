"""Anomaly scorers, alerts and drift detectors on labelled real series."""

from pathlib import Path

import numpy as np
from river import datasets
from sklearn.metrics import average_precision_score, roc_auc_score
from tqdm import tqdm

from benchmarks.anomaly import nab, nab_score
from benchmarks.anomaly.scorers import SCORERS
from benchmarks.drift.detectors import DETECTORS
from benchmarks.tools.harness import parser, print_table
from benchmarks.tools.tables import read_columns
from river_laser.anomaly import JointScorer
from tests.simulation.drift_trials import alarms
from tests.simulation.feeding import alerts, as_rows, scores

WARM_UP = 100


def read_cloud(folder):
    """The values and labels of each series that has an anomaly after the warm-up."""
    tables = [read_columns(p, ["Value", "Label"]) for p in sorted(Path(folder).rglob("*.csv"))]
    if not tables:
        raise FileNotFoundError(f"there is no CSV file in {folder}")
    pairs = [(table["Value"].to_numpy(), table["Label"].to_numpy() > 0) for table in tables]
    return [(values, labels) for values, labels in pairs if labels[WARM_UP:].any()]


def alert_cells(windows, found):
    hit = sum(int(w[:, f].any(axis=1).sum()) for w, f in zip(windows, found, strict=True))
    outside = sum(int(np.sum(~w[:, f].any(axis=0))) for w, f in zip(windows, found, strict=True))
    return [f"{nab_score.score(windows, found):.1f}", hit, outside]


def on_nab(series):
    _, values, windows = zip(*series, strict=True)
    rows = []
    for name, build in tqdm(SCORERS.items(), leave=False):
        best = nab_score.best_score(windows, [scores(build(), as_rows(x)) for x in values])
        found = [alerts(x, build()) for x in values]
        rows.append([name, f"{best:.1f}", *alert_cells(windows, found)])
    # DDM takes only errors.
    for name in filter("DDM".__ne__, DETECTORS):
        found = [np.array(list(alarms(DETECTORS[name](), x)), dtype=int) for x in values]
        rows.append([name, "", *alert_cells(windows, found)])
    header = ["", "scores, best threshold", "alerts"]
    header += [f"windows hit, of {sum(map(len, windows))}", "alerts outside"]
    print_table(f"NAB's score: {len(series)} series", header, rows)


def on_cloud(series):
    rows = []
    for name, build in tqdm(SCORERS.items(), leave=False):
        precision, hit, episodes, inside, total = [], 0, 0, 0, 0
        for values, labels in series:
            found = scores(build(), as_rows(values))
            precision.append(average_precision_score(labels[WARM_UP:], found[WARM_UP:]))
            raised = alerts(values, build())
            episode = np.cumsum(np.diff(labels, prepend=False) & labels) * labels
            hit += len(set(episode[raised]) - {0})
            episodes += len(set(episode[WARM_UP:]) - {0})
            inside, total = inside + labels[raised].sum(), total + len(raised)
        rows.append([name, np.mean(precision), f"{inside} of {total}", f"{hit} of {episodes}"])
    header = ["", "mean average precision", "alerts on a labelled row", "episodes alerted"]
    print_table(f"Cloud monitoring: {len(series)} series", header, rows)


def on_shuttle(count):
    features, labels = zip(*datasets.Shuttle().take(count), strict=True)
    builders = SCORERS | {"JointScorer": JointScorer}
    rows = [[name, roc_auc_score(labels, scores(b(), features))] for name, b in builders.items()]
    print_table("Shuttle", ["", "ROC AUC"], rows)


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--nab", help="a folder with windows.json and the series it names")
    arguments.add_argument("--cloud", help="a folder of Microsoft's cloud monitoring series")
    options = arguments.parse_args()
    try:
        numenta = list(nab.read(options.nab)) if options.nab else []
        cloud = read_cloud(options.cloud) if options.cloud else []
    except (OSError, ValueError) as error:
        arguments.error(str(error))
    for run, series in ((on_nab, numenta), (on_cloud, cloud)):
        if series:
            run(series[:2] if options.quick else series)
    on_shuttle(2000 if options.quick else 50_000)


if __name__ == "__main__":
    main()
