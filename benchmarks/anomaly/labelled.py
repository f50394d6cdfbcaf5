"""Reads the labelled sets, each split into the part that the scorers were designed on and the rest.

The folder holds `labelled/kpi.npz`, `nasa.npz` and `ucr.npz`, and `cloud/`, `nab/` and `servers/`.
docs/benchmarks/index.md says where each comes from, and in what form.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.anomaly import nab, nab_score
from benchmarks.tools.harness import parser
from benchmarks.tools.tables import read_columns

# An alert this many rows after an episode still counts. Servers' first rows have no labels.
GRACE, WARM_UP, HISTORY = 20, 100, 5000
SINGLE, SERVERS = ("kpi", "cloud", "nasa", "ucr", "nab"), ("SMD", "ASD")


class Series(NamedTuple):
    """Rows by metrics, each row's label (for NAB, each window's mask), and the first row judged."""

    values: np.ndarray
    labels: np.ndarray
    start: int


def _series_of(folder, name):
    if name == "nab":
        named = sorted(nab.read(folder / "nab"), key=lambda series: series[0])
        return [Series(values[:, None], windows, 0) for _, values, windows in named]
    if name == "cloud":
        paths = sorted(folder.glob("cloud/*.csv"))
        tables = (read_columns(path, ["Value", "Label"]).dropna() for path in paths)
        found = (
            Series(t[["Value"]].to_numpy(), t["Label"].to_numpy() > 0, WARM_UP) for t in tables
        )
        return [series for series in found if series.labels[WARM_UP:].any()]
    if name in SERVERS:
        paths = sorted(folder.glob("servers/machine*.npz" if name == "SMD" else "servers/omi*.npz"))
        return [
            Series(d["values"].astype(float), d["labels"], HISTORY) for d in map(np.load, paths)
        ]
    data = np.load(folder / f"labelled/{name}.npz")
    ends = np.cumsum(data["lengths"])[:-1]
    columns = np.split(data["values"].astype(float)[:, None], ends), np.split(data["labels"], ends)
    return [Series(*parts) for parts in zip(*columns, data["starts"].tolist(), strict=True)]


def from_arguments(description):
    """Each set by name, from the folder that the command line gives."""
    arguments, sets = parser(description), {}
    arguments.add_argument("folder", type=Path, help="with labelled/, cloud/, nab/ and servers/")
    options = arguments.parse_args()
    for name in (*SINGLE, *SERVERS):
        try:
            sets[name] = _series_of(options.folder, name)[: 3 if options.quick else None]
        except (OSError, ValueError, KeyError) as error:
            arguments.error(f"cannot read the set {name}: {error}")
        if len(sets[name]) < 3:
            arguments.error(f"{options.folder} has fewer than three series of the set {name}")
    return sets


def design(items):
    return [item for place, item in enumerate(items) if place % 3 != 2]


PARTS = {"design": design, "held out": lambda items: items[2::3], "all": list}


def episode_scores(series, alerts):
    """The share of episodes with an alert, false alerts in 10,000 rows, and F1."""
    episodes = hit = false = rows = 0
    for (_, labels, start), found in zip(series, alerts, strict=True):
        found = np.array([row - start for row in found if row >= start], dtype=int)
        true = np.zeros(len(found), dtype=bool)
        for first, stop in np.flatnonzero(np.diff(np.r_[0, labels[start:], 0])).reshape(-1, 2):
            inside = (found >= first) & (found < stop + GRACE)
            episodes, hit, true = episodes + 1, hit + inside.any(), true | inside
        false, rows = false + np.sum(~true), rows + len(labels) - start
    # The few series of a quick run may have no episode.
    return hit / max(episodes, 1), 1e4 * false / rows, 2 * hit / max(episodes + hit + false, 1)


def summary(name, series, alerts, brief=False):
    """NAB's own score, or F1 with the episodes found and the false alerts."""
    if name == "nab":
        return f"{nab_score.score([one.labels for one in series], alerts):.1f}"
    found, false, f1 = episode_scores(series, alerts)
    return f"{f1:.3f}" if brief else f"{f1:.3f} ({found:.0%}, {false:.1f})"
