import datetime
import statistics

import pytest

START, MINUTE = datetime.datetime(2025, 6, 2), datetime.timedelta(minutes=1)


def at(minute):
    return (START + minute * MINUTE).isoformat()


def lines(*rows):
    return "".join(f"{row}\n" for row in rows)


def means(run):
    return {(own["key"], own["column"]): (own["n"], own["mean"]) for own in run.records}


def mean_of(values):
    return len(values := list(values)), pytest.approx(statistics.fmean(values))
