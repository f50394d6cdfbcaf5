"""The loops that run an estimator over a stream."""

import contextlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from river_laser import anomaly
from river_laser._core.anomaly import parts


def fed(estimator: Any, values: Any) -> Any:
    estimator.update_many(values)
    return estimator


def update_each(estimator: Any, values: Iterable[Any]) -> None:
    for value in values:
        estimator.update(value)


def as_rows(values):
    return [{"x": x} for x in np.asarray(values, dtype=float).tolist()]


def scores(scorer, rows):
    """Each row's score before it is learnt; 0 for a row with a gap, which river's cannot take."""
    result = np.zeros(len(rows))
    for i, row in enumerate(rows):
        if all(value == value for value in row.values()):
            result[i] = scorer.score_one(row)
            scorer.learn_one(row)
    return result


def alerts(values, scorer=None, **settings):
    column = np.asarray(values, dtype=float)[:, None]
    return np.array(anomaly.AlertFilter(scorer, **settings).learn_many(column), dtype=int)


@contextlib.contextmanager
def left_out(part):
    """Within this, the scorers do without one of their views or rules."""
    parts.leave_out(part)
    try:
        yield
    finally:
        parts.leave_out(None)
