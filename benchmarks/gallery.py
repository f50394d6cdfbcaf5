"""The manual's pictures of `river_laser.plot`, on river's bundled streams."""

from matplotlib.figure import Figure
from river import datasets, evaluate, linear_model, metrics, preprocessing

import river_laser as rl
from benchmarks.tools import plots
from river_laser.evaluate.bands import issued_bands


def main():
    figure = Figure(figsize=(12, 6.4), layout="constrained")
    stream, band, score, coefficients = figure.subplots(2, 2).flat

    rows, alerts = list(datasets.WaterFlow())[:600], rl.anomaly.AlertFilter()
    for _, flow in rows:
        alerts.learn_one({"flow": flow})
    times = [x["Time"] for x, _ in rows]
    rl.plot.stream([flow for _, flow in rows], incidents=alerts.incidents, x=times, ax=stream)
    stream.set_ylabel("WaterFlow, litres a second")

    model = rl.conf.AdaptiveBand()
    targets, bands = zip(*list(issued_bands(datasets.TrumpApproval(), model))[-300:], strict=True)
    alone = Figure(figsize=(9, 3.2), layout="constrained")
    for ax in (band, alone.subplots()):
        rl.plot.band(targets, bands, range(701, 1001), ax).set(xlabel="day", ylabel="TrumpApproval")
    rl.plot.coefficients(model.model, ax=coefficients)

    classifier = preprocessing.StandardScaler() | linear_model.LogisticRegression()
    both = rl.metrics.WithInterval(metrics.F1()) + rl.metrics.WithInterval(metrics.ROCAUC())
    steps = evaluate.iter_progressive_val_score(datasets.Phishing(), classifier, both, step=10)
    rl.plot.score(steps, ax=score).set_ylabel("Phishing")
    plots.save(figure, "gallery")
    plots.save(alone, "band")


if __name__ == "__main__":
    main()
