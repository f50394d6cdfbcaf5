"""Forecast the next value from the last few, with a band that holds its level.

python examples/forecast_with_a_band.py bikes.csv --target cnt --features temp --lags 1 2 24
"""

import collections

from _columns import parser, read
from river import datasets

import river_laser as rl

arguments = parser(__doc__)
arguments.add_argument("--target", help="the column to forecast")
arguments.add_argument("--features", nargs="+", default=[], help="columns known before the target")
arguments.add_argument("--lags", nargs="+", type=int, default=[1, 2], help="earlier targets to use")
arguments.add_argument("--level", type=float, default=0.9, help="the share that the band holds")
options = arguments.parse_args()
if options.csv and not options.target:
    arguments.error("with a file, give --target")
if min(options.lags) < 1 or options.target in options.features:
    arguments.error("a lag under 1, or the target as a feature, would give the answer away")
if options.csv:
    rows = read(options, [options.target, *options.features])
else:
    print("No file given: using river's TrumpApproval.")
    options.target, options.features = "approval", []
    rows = ({"approval": approval} for _, approval in datasets.TrumpApproval())

model, score = rl.conf.AdaptiveBand(level=options.level), rl.evaluate.BandScore(options.level)
past = collections.deque([None] * max(options.lags), maxlen=max(options.lags))
latest = collections.deque(maxlen=500)


def lagged():
    return {f"{options.target}, lag {lag}": past[-lag] for lag in options.lags}


for cells in rows:
    y = cells.pop(options.target)
    x = lagged() | cells
    band = model.predict_one(x, with_interval=True)
    # The first bands come from too few rows to be worth scoring.
    if model.n >= 20:
        score.update(y, band)
        latest.append((y, band))
    model.learn_one(x, y)
    past.append(y)

print(score, model.model.summary(), sep="\n\n")
if not options.features:
    band = model.predict_one(lagged(), with_interval=True)
    print(f"\nThe next {options.target}: {band.lower:.4g} to {band.upper:.4g}")
if options.plot:
    rl.plot.band([y for y, _ in latest], [band for _, band in latest]).figure.savefig(options.plot)
