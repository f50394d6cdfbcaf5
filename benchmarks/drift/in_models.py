"""Accuracy of models that a detector resets, on Elec2 and on river's synthetic drifts."""

import numpy as np
from river import drift as river_drift
from river import evaluate, forest, metrics, naive_bayes
from river.datasets import synth

from benchmarks.tools.harness import parser, percent, print_table
from benchmarks.tools.tables import read_columns
from river_laser import drift

ELEC2_FEATURES = ["period", "nswprice", "nswdemand", "vicprice", "vicdemand", "transfer"]
RESETTERS = {
    'Step(2000, mode="up")': lambda: drift.Step(2000, mode="up"),
    'Step(500, mode="up")': lambda: drift.Step(500, mode="up"),
    'Multiscale(mode="up")': lambda: drift.Multiscale(mode="up"),
    "ADWIN": river_drift.ADWIN,
    "PageHinkley": river_drift.PageHinkley,
    "DDM": river_drift.binary.DDM,
}


def elec2(path):
    table = read_columns(path, [*ELEC2_FEATURES, "class"])
    return list(zip(table[ELEC2_FEATURES].to_dict("records"), table["class"] > 0, strict=True))


def weather(path):
    """Two streams with a yearly season: will it rain today, and is the air bad this quarter day?"""
    features = ["DEWP", "TEMP", "PRES", "Iws"]
    table = read_columns(path, [*features, "pm2.5", "Ir"]).reset_index(drop=True)
    days, quarters = table.groupby(table.index // 24).mean(), table.dropna()[::6]
    labelled = {"daily rain": (days, days["Ir"] > 0), "bad air": (quarters, quarters["pm2.5"] > 75)}
    return {
        name: list(zip(rows[features].to_dict("records"), labels, strict=True))
        for name, (rows, labels) in labelled.items()
    }


def reset_at_alarms(rows, detector):
    model, right, resets = naive_bayes.GaussianNB(), [], 0
    for x, y in rows:
        if (guess := model.predict_one(x)) is not None:
            right.append(guess == y)
            detector.update(guess != y)
            if detector.drift_detected:
                model, resets = model.clone(), resets + 1
        model.learn_one(x, y)
    return [percent(right), resets]


def synthetic(n, seed):
    """Three abrupt changes of concept in each of three generators, and a turning hyperplane."""

    def concepts(build, variants):
        return [row for i, v in enumerate(variants) for row in build(v, seed + i).take(n // 4)]

    return {
        "SEA": concepts(lambda v, s: synth.SEA(v, 0.1, s), (0, 3, 2, 3)),
        "Agrawal": concepts(lambda v, s: synth.Agrawal(v, s), (0, 2, 4, 6)),
        "Sine": concepts(lambda v, s: synth.Sine(v, s), (0, 1, 2, 3)),
        "Hyperplane": list(synth.Hyperplane(seed, n_drift_features=5, mag_change=0.01).take(n)),
    }


def forest_accuracies(rows, seeds):
    ours = {"drift_detector": drift.Step(2000, "up"), "warning_detector": drift.Step(200, "up")}
    for detectors in (ours, {}):
        models = (forest.ARFClassifier(seed=seed, **detectors) for seed in seeds)
        scores = [evaluate.progressive_val_score(rows, m, metrics.Accuracy()).get() for m in models]
        yield f"{np.mean(scores):.2%}"


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--elec2", help="Elec2 as a CSV file, with its class as 0 or 1")
    arguments.add_argument("--beijing", help="UCI's Beijing PM2.5 as a CSV file")
    arguments.add_argument("--no-forest", action="store_true", help="only naive Bayes")
    options = arguments.parse_args()
    streams = synthetic(1000 if options.quick else 12_000, options.seed)
    if options.elec2:
        try:
            streams["Elec2"] = elec2(options.elec2)[: 3000 if options.quick else None]
        except (OSError, ValueError) as error:
            arguments.error(str(error))
        rows = ([name, *reset_at_alarms(streams["Elec2"], b())] for name, b in RESETTERS.items())
        print_table("GaussianNB on Elec2, reset at each alarm", ["", "accuracy", "resets"], rows)
    for title, stream in (weather(options.beijing) if options.beijing else {}).items():
        rows = ([name, *reset_at_alarms(stream, build())] for name, build in RESETTERS.items())
        print_table(f"GaussianNB on {title}", ["", "accuracy", "resets"], rows)
    if options.no_forest:
        return
    seeds = range(options.seed, options.seed + (1 if options.quick else 2))
    rows = ([name, *forest_accuracies(stream, seeds)] for name, stream in streams.items())
    print_table("ARFClassifier", ["stream", "with Step", "with its ADWINs"], rows)


if __name__ == "__main__":
    main()
