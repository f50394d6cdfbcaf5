"""Leaves out each view and rule of the scorers in turn, on the design part of the data."""

import numpy as np

from benchmarks.anomaly import ranking
from benchmarks.anomaly.episodes import alerts_of
from benchmarks.anomaly.labelled import SERVERS, SINGLE, design, from_arguments, summary
from benchmarks.anomaly.scorers import SCORERS
from benchmarks.tools.harness import percent, print_table
from river_laser import anomaly
from river_laser._core.anomaly.parts import JOINT_PARTS, NOVELTY_PARTS, PATTERN_PARTS
from river_laser._core.anomaly.yardstick import Yardstick
from tests.simulation.alert_cases import CASES
from tests.simulation.feeding import alerts, as_rows, left_out, scores
from tests.simulation.incidents import HARDER, STABLE

# The stable streams on which rates of false alerts are compared.
STREAMS = {name: (STABLE | HARDER)[name] for name in ("AR(0.9)", "t(3)", "exp(AR(0.9))")}


def stable_streams():
    return [make(np.random.default_rng(0), 50_000) for make in STREAMS.values()]


def worst_rate(found):
    return f"{max(map(len, found)) * 2500 / 50_000:.2f}"


def on_sets(sets, names, build):
    return [summary(name, sets[name], alerts_of(sets[name], build), True) for name in names]


def novelty(sets):
    def solved(part):
        return percent([CASES[part](rng) for rng in np.random.default_rng(0).spawn(10)])

    for part in (None, *NOVELTY_PARTS):
        case = part and solved(part)
        with left_out(part):
            rate = worst_rate([alerts(x) for x in stable_streams()])
            case = f"{case} to {solved(part)}".replace(".0", "") if part else ""
            yield part or "nothing", *on_sets(sets, SINGLE, anomaly.NoveltyScorer), rate, case


def joint(sets):
    for part in (None, *JOINT_PARTS):
        with left_out(part):
            yield part or "nothing", *on_sets(sets, SERVERS, anomaly.JointScorer)


def pattern(sets):
    for part in (None, *PATTERN_PARTS):
        with left_out(part):
            found = [ranking.ranked(sets[name], anomaly.PatternScorer) for name in ranking.SETS]
            shuttle = ranking.on_shuttle(anomaly.PatternScorer, 32_000)[2]
            yield part or "nothing", ranking.cell(found), shuttle


class Replayed(anomaly.Scorer):
    """Each row holds its own score."""

    def score_one(self, x):
        return x[0]

    def learn_one(self, x):
        pass


def by_peaks(found):
    return alerts(found, Replayed())


def by_yardstick(found):
    stick = Yardstick(6000)
    distances = [(stick.measure(score), stick.add(score))[0] for score in found.tolist()]
    return alerts(distances, Replayed(), threshold=1.6)


def thresholds(sets):
    for scorer in ("PatternScorer", "ShiftScorer", "GaussianScorer", "HalfSpaceTrees"):
        streams = {name: [one.values[:, 0] for one in sets[name]] for name in SINGLE[1:]}
        streams["stable"] = stable_streams()
        found = {k: [scores(SCORERS[scorer](), as_rows(x)) for x in v] for k, v in streams.items()}
        for rule, raised in {"fitted peaks": by_peaks, "yardstick": by_yardstick}.items():
            cells = [summary(k, sets[k], list(map(raised, found[k])), True) for k in SINGLE[1:]]
            yield scorer, rule, *cells, worst_rate(map(raised, found["stable"]))


def main():
    sets = {name: design(series) for name, series in from_arguments(__doc__).items()}
    header = ["left out", *SINGLE, "false alerts", "its own case"]
    print_table("NoveltyScorer: F1, or NAB's score", header, novelty(sets))
    print_table("JointScorer: F1", ["left out", *SERVERS], joint(sets))
    header = ["left out", "average precision; ROC AUC", "Shuttle"]
    print_table("PatternScorer", header, pattern(sets))
    header = ["scorer", "threshold", *SINGLE[1:], "false alerts"]
    print_table("Two thresholds for other scorers", header, thresholds(sets))


if __name__ == "__main__":
    main()
