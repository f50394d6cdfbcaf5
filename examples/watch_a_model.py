"""Watch a classifier in production: its recent accuracy with an error bar, and a reset on drift.

python examples/watch_a_model.py elec2.csv --target class --features nswprice nswdemand
"""

from _columns import parser, read
from river import datasets, metrics, naive_bayes

import river_laser as rl

arguments = parser(__doc__)
arguments.add_argument("--target", help="the column of labels")
arguments.add_argument("--features", nargs="+", help="the columns of numbers")
arguments.add_argument("--window", type=int, default=500, help="how many rows count as recent")
options = arguments.parse_args()
if options.csv and not (options.target and options.features):
    arguments.error("with a file, give --target and --features")
if options.csv:
    rows = ((x, x.pop(options.target)) for x in read(options, options.features, (options.target,)))
else:
    print("No file given: using river's Phishing, with its labels swapped from row 700 on.")
    rows = ((x, y != (i >= 700)) for i, (x, y) in enumerate(datasets.Phishing()))

model = naive_bayes.GaussianNB()
recent = rl.metrics.WithInterval(metrics.Accuracy(), rl.stats.RollingLongRunVar(options.window))
detector = rl.drift.Step(false_alarm_every=2000, mode="up")
history = []

for row, (x, y) in enumerate(rows):
    x = {name: value for name, value in x.items() if value is not None}
    guess = model.predict_one(x)
    recent.update(y, guess)
    detector.update(None if y is None or guess is None else guess != y)
    if detector.drift_detected:
        print(f"row {row:,}: errors rose at row {detector.change_point:,}, so the model is reset")
        model = model.clone()
    if y is not None:
        model.learn_one(x, y)
    if (row + 1) % options.window == 0:
        print(f"row {row:,}: {recent}")
    if options.plot and recent.n and row % max(options.window // 20, 1) == 0:
        history.append((row, recent.get(), recent.interval()))

print(f"Over all {recent.n:,} predictions, {recent.metric}")
if options.plot:
    ax = rl.plot.score(history)
    ax.set_ylabel("recent accuracy")
    ax.figure.savefig(options.plot)
