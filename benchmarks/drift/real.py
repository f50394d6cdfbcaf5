"""Known shifts put into real streams: the share found, and the alarms on the untouched stream."""

import copy
from pathlib import Path

import numpy as np
from river import drift as river_drift

from benchmarks.tools.harness import parser, percent, print_table
from benchmarks.tools.tables import read_columns
from river_laser import drift
from tests.simulation.drift_trials import alarms

# The file, the column and the rows in a day. The detectors were designed on the first group alone.
GROUPS = {
    "design": "bike_hourly cnt 24, bike_hourly hum 24, beijing_pm25 TEMP 24, elec2 nswdemand 48, "
    "ETTh1 OT 24, ETTh1 HUFL 24",
    "held out": "bike_hourly temp 24, bike_hourly registered 24, beijing_pm25 DEWP 24, "
    "elec2 nswprice 48, ETTh1 MUFL 24, ETTh1 LUFL 24",
}
DETECTORS = {
    "Step()": lambda day: drift.Step(),
    "Step(period=day)": lambda day: drift.Step(period=day),
    'Step(period="auto")': lambda day: drift.Step(period="auto"),
    "Multiscale(period=day)": lambda day: drift.Multiscale(period=day),
    'Multiscale(period="auto")': lambda day: drift.Multiscale(period="auto"),
    "ADWIN": lambda day: river_drift.ADWIN(),
    "PageHinkley": lambda day: river_drift.PageHinkley(),
    "KSWIN": lambda day: river_drift.KSWIN(seed=0),
}
SIZES, WITHIN, FIRST, LENGTH = (0, 1, 3, 10), 100, 4000, 17_000


def trial(detector, x, gap):
    """For each size, whether an alarm follows each shift. And the alarms with none."""
    found, count = [], len(list(alarms(detector, x[:FIRST])))
    for k, start in enumerate(range(FIRST, len(x) - gap, gap)):
        coming = x[start : start + WITHIN]
        shifted = (coming + (-1) ** k * size for size in SIZES)
        found.append([any(True for _ in alarms(copy.deepcopy(detector), y)) for y in shifted])
        count += len(list(alarms(detector, x[start : start + gap])))
    return *np.mean(found, axis=0), 10_000 * count / (start + gap)


def read_group(folder, group, quick):
    """Each stream in its own standard deviations, with the rows in its day."""
    for stem, column, day in map(str.split, GROUPS[group].split(", ")):
        x = read_columns(Path(folder, f"{stem}.csv"), [column])[column].to_numpy()
        x = x[: 6000 if quick else LENGTH]
        yield (x - x.mean()) / x.std(), int(day)


def main():
    arguments = parser(__doc__)
    arguments.add_argument("folder", help="as for benchmarks.regression.tasks")
    options = arguments.parse_args()
    for group in GROUPS:
        streams = list(read_group(options.folder, group, options.quick))
        rows = []
        for name, build in DETECTORS.items():
            *found, rate = np.mean([trial(build(day), x, 607) for x, day in streams], axis=0)
            rows.append([name, *map(percent, found), f"{rate:.1f}"])
        header = ["", *(f"{size} sd" for size in SIZES), "alarms in 10,000 untouched values"]
        print_table(f"An alarm within {WITHIN} values: {group}", header, rows)


if __name__ == "__main__":
    main()
