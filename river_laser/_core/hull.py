"""Locates a shift from a few points: the likeliest split is a corner of the sums' convex hull."""

import cython
from cython.cimports.libc.string import memmove
from cython.cimports.river_laser._core.records import MAX_CORNERS, Corner, Hull


def extend(hull: cython.pointer[Hull], point: Corner) -> None:
    """Add a point to the right of a lower hull. A random walk's has about log(n) corners."""
    last: cython.pointer[Corner]
    before: cython.pointer[Corner]
    while hull.size >= 2:
        last = hull.corners + hull.size - 1
        before = last - 1
        if (last.total - before.total) * (point.count - last.count) < (point.total - last.total) * (
            last.count - before.count
        ):
            break
        hull.size -= 1
    if hull.size == MAX_CORNERS:
        hull.size -= 1
        memmove(hull.corners + 1, hull.corners + 2, (hull.size - 1) * cython.sizeof(Corner))
    hull.corners[hull.size] = point
    hull.size += 1


def likeliest_rise(hull: cython.pointer[Hull]) -> cython.double:
    """The position after the corner that splits the stream into the most different means."""
    end: cython.pointer[Corner] = hull.corners + hull.size - 1
    corner: cython.pointer[Corner]
    best: cython.double = -1
    result: cython.double = end.position
    score: cython.double
    i: cython.int
    for i in range(hull.size - 1):
        corner = hull.corners + i
        score = max(end.total * corner.count / end.count - corner.total, 0.0) ** 2
        score /= corner.count * (end.count - corner.count)
        if score > best:
            best, result = score, corner.position
    return result
