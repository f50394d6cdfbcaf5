"""The loops over a row's features, for the scorers that have one `Views` per feature."""

import cython
from cython.cimports.libc.math import NAN, isnan
from cython.cimports.river_laser._core.anomaly.views import Views
from cython.cimports.river_laser._core.common.memory import doubles, require


@cython.cfunc
def _size(series: Views, given: object, index: cython.longlong) -> cython.double:
    require(series is not None)
    value: cython.double = NAN if given is None else given
    return series.silence(index, given is not None) if isnan(value) else series.look(value, index)


def largest_size(features: dict, row: dict, index: cython.longlong) -> float:
    largest: cython.double = 0
    for name, series in features.items():
        largest = max(largest, _size(series, row.get(name), index))
    return largest


def sizes_above(features: dict, row: dict, index: cython.longlong, least: cython.double) -> dict:
    """The sizes that exceed `least`, by name."""
    found: dict = {}
    for name, series in features.items():
        size: cython.double = _size(series, row.get(name), index)
        if size > least:
            found[name] = size
    return found


def departures(features: dict, row: dict, index: cython.longlong, least: cython.double) -> dict:
    """Like `sizes_above`, with each size proportional to its distance, unless the value is NaN."""
    found: dict = sizes_above(features, row, index, least)
    for name, size in found.items():
        if not isnan(row.get(name, NAN)):
            found[name] = features[name].linear(size)
    return found


def learn_row(features: dict, row: dict, index: cython.longlong) -> int:
    """Return how many values were missing. Each name with a value must have its `Views`."""
    missing: cython.Py_ssize_t = 0
    series: Views
    value: cython.double
    for name, value in row.items():
        series = features.get(name)
        missing += isnan(value)
        if series is not None and isnan(value):
            series.named_at = index
        elif series is not None:
            series.learn(value, index)
    return missing


def learn_calm_rows(
    features: list,
    columns: list,
    start: cython.Py_ssize_t,
    stop: cython.Py_ssize_t,
    index: cython.longlong,
    least: cython.double,
) -> int:
    """Learn from `start` until a row has a NaN or a size above `least`. Return that row's index."""
    sources = cython.declare(cython.p_double[1000])
    width: cython.Py_ssize_t = len(features)
    series: Views
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    require(len(columns) == width <= 1000 and start >= 0)
    for j in range(width):
        require(stop <= len(columns[j]) and isinstance(features[j], Views))
        sources[j] = doubles(columns[j], len(columns[j]))
    for i in range(start, stop):
        for j in range(width):
            series = features[j]
            if isnan(sources[j][i]) or series.look(sources[j][i], index + i - start) > least:
                return i
        for j in range(width):
            series = features[j]
            series.learn(sources[j][i], index + i - start)
    return stop
