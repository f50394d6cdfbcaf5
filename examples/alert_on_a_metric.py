"""Alert on a service metric: one line for each incident, with its cause.

python examples/alert_on_a_metric.py latency.csv --columns value --time timestamp
"""

from _columns import parser, read
from river import datasets

import river_laser as rl

arguments = parser(__doc__)
arguments.add_argument("--columns", nargs="+", help="the metrics to watch; the first is drawn")
arguments.add_argument("--time", help="a column to show with each alert")
arguments.add_argument("--every", type=int, default=2500, help="rows between false alerts")
options = arguments.parse_args()
if options.csv and not options.columns:
    arguments.error("with a file, give --columns")
if options.csv:
    rows = read(options, options.columns, (options.time,) if options.time else ())
else:
    print("No file given: using river's WaterFlow.")
    options.columns, options.time = ["flow"], "Time"
    rows = ({**x, "flow": flow} for x, flow in datasets.WaterFlow())

alerts = rl.anomaly.AlertFilter(false_alert_every=options.every)
values, count = [], 0

for row, cells in enumerate(rows):
    x = {name: cells[name] for name in options.columns}
    alerts.learn_one(x)
    if alerts.alert:
        when = cells[options.time] if options.time else f"row {row:,}"
        print(f"{when}: {alerts.alerts[-1].cause}")
        count += 1
    if options.plot:
        values.append(x[options.columns[0]])

print(f"{count} alerts in {alerts.n:,} rows")
if options.plot:
    rl.plot.stream(values, incidents=alerts.incidents).figure.savefig(options.plot)
