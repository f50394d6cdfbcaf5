"""Checks a long-run variance against the batch means of a few dozen long blocks.

The blocks reveal dependence beyond any window. Interleaved rows of many sensors, or a slow drift
under the noise, look independent at short lags.
"""

from typing import Any

import cython
from cython.cimports.libc.math import sqrt
from cython.cimports.river_laser._core.common.memory import doubles
from cython.cimports.river_laser._core.variance.records import Estimate

# The blocks overrule the window if the cube root of their ratio is this many standard errors high.
_SIGNIFICANT = cython.declare(cython.double, 2.5)
# If blocks four times as long vary this many times more, the dependence reaches further still.
_GROWTH = cython.declare(cython.double, 2)
_LEAST_BLOCKS = cython.declare(cython.int, 8)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _batch_means(
    counts: cython.p_const_double, totals: cython.p_const_double, size: cython.int, step: cython.int
) -> Estimate:
    """The long-run variance by batch means, from blocks that end at every `step`-th mark."""
    blocks: cython.int = size // step
    mean: cython.double = totals[blocks * step - 1] / counts[blocks * step - 1]
    squares: cython.double = 0
    count: cython.double = 0
    total: cython.double = 0
    k: cython.int
    for k in range(blocks):
        last: cython.int = (k + 1) * step - 1
        gap: cython.double = totals[last] - total - (counts[last] - count) * mean
        squares += gap * gap / (counts[last] - count)
        count, total = counts[last], totals[last]
    return Estimate(squares / (blocks - 1), blocks - 1)


def checked_by_blocks(
    counts: cython.p_const_double,
    totals: cython.p_const_double,
    size: cython.int,
    own: Estimate,
    growing: cython.pointer[cython.bint],
) -> Estimate:
    """Marks are running counts and totals. Return `own`, or the longest blocks' larger estimate."""
    step: cython.int = 1
    overruled: cython.bint = False
    result: Estimate = own
    growing[0] = False
    while size >= _LEAST_BLOCKS * step and own.variance > 0:
        found: Estimate = _batch_means(counts, totals, size, step)
        # Wilson and Hilferty's cube root makes the ratio near normal.
        error: cython.double = sqrt(2 / (9 * found.dof) + 1 / (9 * own.dof))
        overruled |= found.variance > own.variance * (1 + _SIGNIFICANT * error) ** 3
        result = Estimate(max(result.variance, found.variance), min(own.dof, found.dof))
        step *= 2
    if not overruled:
        return own
    growing[0] = result.variance > _GROWTH * _batch_means(counts, totals, size, 1).variance
    return result


def check(counts: Any, totals: Any, variance: float, dof: float) -> tuple[float, float]:
    """`checked_by_blocks` for marks kept elsewhere."""
    size: cython.int = len(counts)
    growing: cython.bint = False
    own: Estimate = Estimate(variance, dof)
    own = checked_by_blocks(
        doubles(counts, size), doubles(totals, size), size, own, cython.address(growing)
    )
    return own.variance, own.dof
