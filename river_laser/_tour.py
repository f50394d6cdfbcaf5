"""The tour: the library's four jobs, on streams that come with river."""

import itertools
from datetime import datetime

from river import datasets, linear_model, preprocessing
from river import stats as river_stats

from river_laser import anomaly, conf, drift, evaluate, stats

_SWAP = 700


def error_bar(flows: list[float]) -> None:
    naive, sem, ess = river_stats.SEM(), stats.SEM(), stats.ESS()
    for flow in flows:
        for statistic in (naive, sem, ess):
            statistic.update(flow)
    interval = sem.interval(level=0.95)
    print(f"An error bar. WaterFlow: {sem.n:,} hourly readings, mean {sem.mean:.2f} l/s")
    print(f"  standard error, river        {naive.get():.2f}  (assumes independence)")
    print(f"  standard error, river_laser  {sem.get():.2f}")
    print(f"  95% interval for the mean    {interval.lower:.2f} to {interval.upper:.2f}")
    print(f"  effective sample size        {ess.get():.0f}")


def change() -> None:
    model = preprocessing.StandardScaler() | linear_model.LogisticRegression()
    detector = drift.Step(false_alarm_every=2000, mode="up")
    print(f"A change. A classifier's errors on Phishing, with labels swapped from row {_SWAP} on")
    for row, (x, y) in enumerate(datasets.Phishing()):
        label = y != (row >= _SWAP)
        detector.update(model.predict_one(x) != label)
        if detector.drift_detected:
            print(f"  alarm at row {row}, for a change at row {detector.change_point}")
            model = model.clone()
        model.learn_one(x, label)


def alert(times: list[datetime], flows: list[float]) -> None:
    alerts = anomaly.AlertFilter()
    for flow in flows:
        alerts.learn_one({"flow": flow})
    print("An alert. WaterFlow, for what is rare or new")
    for start, end, *_ in alerts.incidents:
        hours = end - start + 1
        print(f"  {times[start]:%Y-%m-%d %H:%M}: a flow of {flows[start]:.0f}, for {hours} hours")


def band(flows: list[float]) -> None:
    rows = (({"last": last}, flow) for last, flow in itertools.pairwise(flows))
    model = conf.AdaptiveBand(level=0.9)
    score = evaluate.band_score(rows, model)
    coming = model.predict_one({"last": flows[-1]}, with_interval=True)
    print("A band. WaterFlow an hour ahead, meant to hold 90% of readings")
    print(f"  it held {score.coverage.mean:.1%}, at a mean width of {score.width.mean:.1f}")
    print(f"  the next reading: {coming.lower:.1f} to {coming.upper:.1f}")


def main() -> None:
    rows = list(datasets.WaterFlow())
    times, flows = [x["Time"] for x, _ in rows], [flow for _, flow in rows]
    error_bar(flows)
    print()
    change()
    print()
    alert(times, flows)
    print()
    band(flows)
