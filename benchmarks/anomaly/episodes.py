"""Alerts against labelled episodes, on single metrics and on whole servers."""

from benchmarks.anomaly.labelled import PARTS, SERVERS, from_arguments, summary
from benchmarks.anomaly.scorers import SCORERS
from benchmarks.tools.harness import print_table
from river_laser import anomaly

PEERS = ("GaussianScorer", "HalfSpaceTrees")


def alerts_of(series, build):
    return [anomaly.AlertFilter(build()).learn_many(one.values) for one in series]


def table(sets):
    for name, series in sets.items():
        found = alerts_of(series, anomaly.JointScorer if name in SERVERS else anomaly.NoveltyScorer)
        ours = [summary(name, part(series), part(found)) for part in PARTS.values()]
        yield name, *ours, *(summary(name, series, alerts_of(series, SCORERS[p])) for p in PEERS)


def main():
    title = "F1 (episodes found, false alerts in 10,000 rows), or NAB's score"
    print_table(title, ["", *PARTS, *PEERS], table(from_arguments(__doc__)))


if __name__ == "__main__":
    main()
