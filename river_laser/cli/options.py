"""The command's arguments."""

from __future__ import annotations

import argparse

from river_laser import __version__
from river_laser._common.cells import DATE_ORDERS

_JOBS = {
    "alerts": "print an alert for each incident, and each silence",
    "drift": "print each lasting change, and each silence",
    "forecast": "print the next values, with their bands",
    "mean": "print each mean, with its interval",
}


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        "river-laser", description="Alerts, changes, forecasts and means from a table of metrics."
    )
    top.add_argument("--version", action="version", version=__version__)
    jobs = top.add_subparsers(dest="job", required=True)
    for job, summary in _JOBS.items():
        add = jobs.add_parser(job, help=summary, description=summary).add_argument
        add("files", nargs="+", metavar="FILE", help="CSV, JSON lines or Parquet; - for stdin")
        add("--columns", nargs="+", metavar="C", help="by default, all that hold numbers")
        add("--time", metavar="C", help="by default it is found; '' takes the rows as they come")
        add("--by", nargs="+", metavar="C", default=[], help="the columns that name a series")
        add("--every", metavar="5min", help="combine each such slot; or 1d, 1bd, 1w, 1mo, 1q, 1y")
        add("--how", default="mean", help="mean, sum, count, max, min, last, rate, median or p95")
        add("--timezone", metavar="ZONE", help="of the seasons, and of times without one")
        add("--lateness", metavar="1min", help="how long rows wait for earlier ones")
        add("--expire-after", metavar="7d", help="forget a series that is idle for this long")
        add("--state", metavar="FILE", help="go on from the last run; open only your own")
        add("--format", choices=("text", "json", "csv"), default="text")
        add("--plot", metavar="PNG", help="save a picture; needs the plot extra")
        add("--encoding", help="unless it is UTF-8 or UTF-16")
        add("--decimal", choices=(".", ","), metavar=".|,", help="where 1,234 could be either")
        add("--dates", choices=(*DATE_ORDERS, "serial", "epoch"), help="for 03/04/2025 or 45750")
        if job in ("alerts", "drift"):
            add("--false-every", type=float, metavar="ROWS", help="rows between false events")
            add("--direction", choices=("both", "up", "down"), default="both")
            add("--silence", default="auto", metavar="10min", help="or auto, or never")
            add("--details", action="store_true", help="add ids, sizes and levels; JSON has them")
            add("--fail-on-event", action="store_true", help="exit with 1 if there is an event")
        else:
            add("--level", type=float, default=0.95, help="the share that an interval holds")
        if job == "forecast":
            add("--horizon", type=int, default=24, help="how many steps ahead")
            add("--least", type=float, metavar="0", help="no value is lower; 0 for --how count")
            add("--most", type=float, metavar="100", help="no value is higher")
    return top
