"""Holds a band's coverage: each edge moves out after a miss, and back in otherwise.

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
    """Each pair is for below and above. Return the misses, less the `tails` that were due.

    No reach falls below `least`: held values are never missed, and would pull it in without end.
    """
    below: cython.double = (y < edges[0]) - tails[0]
    above: cython.double = (y > edges[1]) - tails[1]
    reaches[0] = max(reaches[0] + step * below, least)
    reaches[1] = max(reaches[1] + step * above, least)
    return below + above
