"""Distinguishes an outlier from a level shift, by a model's errors.

An error beyond `reach` is an outlier. Three consecutive outliers on the same side suggest an
offset. If the stream returns within `patience` rows, that was an outage, and the model has learnt
none of it. Otherwise the offset is a level shift.
"""

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.river_laser._core.stages.opening import median_of
from cython.cimports.river_laser._core.stages.screen import (
    NEW_LEVEL,
    ORDINARY,
    OUTLIER,
    Screen,
    Verdict,
)


def judge(
    screen: cython.pointer[Screen],
    error: cython.double,
    reach: cython.double,
    patience: cython.double,
) -> Verdict:
    """After `NEW_LEVEL`, the caller takes the offset and calls `clear`."""
    errors: cython.p_double = screen.errors
    if not fabs(error) > reach:
        # The threshold may have grown past the offset, while the stream stayed at its new level.
        if fabs(error - screen.offset) < fabs(error):
            return NEW_LEVEL
        clear(screen)
        return ORDINARY
    screen.run += 1
    errors[2], errors[1], errors[0] = errors[1], errors[0], error
    above: cython.int = (errors[0] > 0) + (errors[1] > 0) + (errors[2] > 0)
    if screen.offset or (screen.run >= 3 and above % 3 == 0):
        screen.offset = median_of(errors, 3)
    return NEW_LEVEL if screen.offset and screen.run >= patience else OUTLIER


def clear(screen: cython.pointer[Screen]) -> None:
    screen.run = screen.offset = 0
