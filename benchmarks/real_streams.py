"""The detectors and the anomaly scorer on NAB's labelled series, and on river's Shuttle."""

import numpy as np
from river import anomaly as river_anomaly
from river import datasets, preprocessing
from sklearn.metrics import roc_auc_score
from tqdm import tqdm

from benchmarks import nab
from benchmarks.drift import DETECTORS, alarms
from benchmarks.harness import best_times, parser, print_table
from river_laser import anomaly

LEVEL_SHIFTS = {"rds_cpu_utilization_cc0c53": 3080, "grok_asg_anomaly": 3753}


class Gaussian:
    """river's GaussianScorer takes one number: this scores a row by its most extreme feature."""

    def __init__(self):
        self.scorers = {}

    def score_one(self, x):
        return max((s.score_one(None, x[name]) for name, s in self.scorers.items()), default=0)

    def learn_one(self, x):
        for name, value in x.items():
            if name not in self.scorers:
                self.scorers[name] = river_anomaly.GaussianScorer()
            self.scorers[name].learn_one(None, value)


SCORERS = {
    "ShiftScorer": anomaly.ShiftScorer,
    "HalfSpaceTrees": lambda: preprocessing.MinMaxScaler() | river_anomaly.HalfSpaceTrees(seed=0),
    "GaussianScorer": Gaussian,
}


def scores(scorer, rows):
    result = []
    for row in rows:
        result.append(scorer.score_one(row))
        scorer.learn_one(row)
    return result


def detectors_on(series):
    rows = []
    for name, build in DETECTORS.items():
        outside, hit, lateness = 0, 0, dict.fromkeys(LEVEL_SHIFTS, "")
        for stem, values, windows in tqdm(series, desc=name, leave=False):
            found = np.array(list(alarms(build(), values)), dtype=int)
            outside += int(np.sum(~windows[:, found].any(axis=0)))
            hit += int(windows[:, found].any(axis=1).sum())
            if stem in LEVEL_SHIFTS:
                after = found[found >= LEVEL_SHIFTS[stem]] - LEVEL_SHIFTS[stem]
                lateness[stem] = min(after.tolist(), default="never")
        rows.append([name, outside, hit, *lateness.values()])
    total = sum(len(windows) for *_, windows in series)
    header = ["", "alarms outside windows", f"windows hit, of {total}"]
    print_table(f"NAB: {len(series)} series", header + [f"delay, {s}" for s in LEVEL_SHIFTS], rows)


def scorers_on(series, shuttle):
    features, labels = zip(*shuttle, strict=True)
    builders = SCORERS | {"HalfSpaceTrees": lambda: river_anomaly.HalfSpaceTrees(seed=0)}
    times = best_times({n: lambda b=b: scores(b(), features[:3000]) for n, b in builders.items()})
    rows = []
    for name, build in SCORERS.items():
        areas = [
            roc_auc_score(windows.any(axis=0), scores(build(), [{"x": x} for x in values.tolist()]))
            for _, values, windows in tqdm(series, desc=name, leave=False)
            if windows.any()
        ]
        on_shuttle = roc_auc_score(labels, scores(build(), features))
        ratio = times[name] / times["HalfSpaceTrees"]
        rows.append([name, np.mean(areas) if areas else "", on_shuttle, ratio])
    header = ["", "mean ROC AUC, NAB", "ROC AUC, Shuttle", "time, ratio to HalfSpaceTrees"]
    print_table("Anomaly scorers", header, rows)


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--nab", help="a folder with windows.json and the series it names")
    options = arguments.parse_args()
    try:
        series = list(nab.read(options.nab)) if options.nab else []
    except (OSError, ValueError) as error:
        arguments.error(str(error))
    if options.quick:
        series = series[:1]
    if series:
        detectors_on(series)
    scorers_on(series, list(datasets.Shuttle().take(5000 if options.quick else 50_000)))


if __name__ == "__main__":
    main()
