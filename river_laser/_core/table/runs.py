"""The router's fast path, for a run of rows that each fall exactly on their key's next step.

Such rows change nothing about a key's calendar, so they are only copied, in a tenth of the time.
"""

import cython
from cython.cimports.cpython.bytearray import PyByteArray_AS_STRING
from cython.cimports.river_laser._core.common.memory import require
from cython.cimports.river_laser._core.table.batch import Stamp
from cython.cimports.river_laser._core.table.instants import NEVER
from cython.cimports.river_laser._core.table.runs import Columns, Lane
from cython.cimports.river_laser._core.table.series import Series


def measure(
    lanes: cython.pointer[Lane],
    known: list,
    table: Columns,
    start: cython.Py_ssize_t,
    stop: cython.Py_ssize_t,
    earliest: cython.longlong,
    latest: cython.longlong,
) -> cython.Py_ssize_t:
    """Count each key's rows in the run from `start`, and return its end. Times must not fall."""
    series: Series
    i: cython.Py_ssize_t
    for i in range(len(known)):
        series = known[i]
        lanes[i].count, lanes[i].due = 0, NEVER
        if series is not None and series.stride:
            lanes[i].stride, lanes[i].offset = series.stride, series.offset
            lanes[i].due = series.last + series.stride
    for i in range(start, stop):
        lane: cython.pointer[Lane] = lanes + table.codes[i]
        instant: cython.longlong = table.instants[i]
        if instant != lane.due or table.offsets[i] != lane.offset:
            return i
        if not earliest <= instant <= latest:
            return i
        lane.due += lane.stride
        lane.count += 1
        earliest = instant
    return stop


def deliver(
    lanes: cython.pointer[Lane],
    known: list,
    table: Columns,
    start: cython.Py_ssize_t,
    stop: cython.Py_ssize_t,
    order: cython.longlong,
) -> cython.int:
    """Copy the run that was measured into its keys' batches. Its rows follow on from `order`."""
    series: Series
    lane: cython.pointer[Lane]
    width: cython.Py_ssize_t = table.width
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    for i in range(len(known)):
        if lanes[i].count:
            series, lane = known[i], lanes + i
            require(series.batch is not None and series.batch.width == width)
            series.batch.make_room(lane.count)
            lane.values = cython.cast(cython.p_double, PyByteArray_AS_STRING(series.batch.numbers))
            lane.values += series.batch.count * width
            lane.stamps = cython.NULL
            if series.batch.stamps is not None:
                stamps: cython.p_char = PyByteArray_AS_STRING(series.batch.stamps)
                lane.stamps = cython.cast(cython.pointer[Stamp], stamps) + series.batch.count
    for i in range(start, stop):
        lane = lanes + table.codes[i]
        for j in range(width):
            lane.values[j] = table.values[i * width + j]
        lane.values += width
        if lane.stamps:
            lane.stamps[0] = Stamp(order + 1 + i - start, table.instants[i], lane.offset, 1, False)
            lane.stamps += 1
    for i in range(len(known)):
        if lanes[i].count:
            series = known[i]
            series.note_run(lanes[i].count, lanes[i].values - width)
    return 0
