# cython: boundscheck=True, wraparound=True, nonecheck=True, cdivision=False
"""A heap of keys by their deadlines. Each knows its place, so that its deadline can move."""

import cython
from cython.cimports.river_laser._core.table.series import Series


def schedule(heap: list, series: Series, deadline: cython.longlong) -> cython.int:
    place: cython.Py_ssize_t = series.place
    other: Series
    if place < 0:
        place = len(heap)
        heap.append(series)
    while place:
        other = heap[(place - 1) >> 1]
        if other.deadline <= deadline:
            break
        heap[place], other.place = other, place
        place = (place - 1) >> 1
    while 2 * place + 1 < len(heap):
        child: cython.Py_ssize_t = 2 * place + 1
        other = heap[child]
        if child + 1 < len(heap):
            second: Series = heap[child + 1]
            if second.deadline < other.deadline:
                other, child = second, child + 1
        if other.deadline >= deadline:
            break
        heap[place], other.place = other, place
        place = child
    heap[place], series.place, series.deadline = series, place, deadline
    return 0


def cancel(heap: list, series: Series) -> cython.int:
    if series.place >= 0:
        last: Series = heap.pop()
        if last is not series:
            last.place = series.place
            schedule(heap, last, last.deadline)
        series.place = -1
    return 0
