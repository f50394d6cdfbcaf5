"""Maintains a band's coverage: each edge moves outwards after a miss, and inwards otherwise.

This is the quantile tracking of Angelopoulos, Candès and Tibshirani, in units of the errors' scale.
"""

import cython


def track(
    reaches: cython.p_double,
    tails: cython.p_const_double,
    edges: cython.p_const_double,
    y: cython.double,
    step: cython.double,
    least: cython.double,
) -> cython.double:
    """Update both edges, and return the number of misses minus the expected number, `tails`.

    Each array holds the lower side and then the upper. No reach falls below `least`, because a
    constant stream is never missed and would shrink the band for ever.
    """
    below: cython.double = (y < edges[0]) - tails[0]
    above: cython.double = (y > edges[1]) - tails[1]
    reaches[0] = max(reaches[0] + step * below, least)
    reaches[1] = max(reaches[1] + step * above, least)
    return below + above
