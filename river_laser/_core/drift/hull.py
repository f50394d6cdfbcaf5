"""Locates a shift. The likeliest change point is a corner of the cumulative sums' convex hull."""

import cython
from cython.cimports.libc.math import ldexp
from cython.cimports.libc.string import memmove
from cython.cimports.river_laser._core.drift.records import MAX_CORNERS, Corner, Hull


def extend(hull: cython.pointer[Hull], point: Corner) -> None:
    """Add a point to the right of a lower hull. A random walk's has about log(n) corners."""
    size: cython.int = hull.size
    last: cython.pointer[Corner]
    before: cython.pointer[Corner]
    rise: cython.double
    while size >= 2:
        last = hull.corners + size - 1
        before = last - 1
        rise = (last.total - before.total) * (point.count - last.count)
        if rise < (point.total - last.total) * (last.count - before.count):
            break
        size -= 1
    if size == MAX_CORNERS:
        size -= 1
        memmove(hull.corners + 1, hull.corners + 2, (size - 1) * cython.sizeof(Corner))
    hull.corners[size] = point
    hull.size = size + 1


def likeliest_rise(hull: cython.pointer[Hull], end: Corner) -> cython.double:
    """The position after the corner that splits the stream into the most different means."""
    corner: cython.pointer[Corner]
    best: cython.double = -1
    result: cython.double = end.position - 1
    score: cython.double
    i: cython.int
    if hull.offers:
        extend(hull, hull.lowest)
    for i in range(hull.size):
        corner = hull.corners + i
        if corner.count < end.count:
            score = max(end.total * corner.count / end.count - corner.total, 0.0) ** 2
            score /= corner.count * (end.count - corner.count)
            if score > best:
                best, result = score, corner.position
    return result


def shrink_hull(hull: cython.pointer[Hull], bits: cython.int) -> None:
    i: cython.int
    hull.height = ldexp(hull.height, -bits)
    hull.lowest.total = ldexp(hull.lowest.total, -bits)
    for i in range(MAX_CORNERS):
        hull.corners[i].total = ldexp(hull.corners[i].total, -bits)
