"""Tells a wild value from a new level, by a model's errors.

An error beyond `reach` is wild. Three in a row to one side suggest an offset. If the stream comes
back within `patience` rows, that was an outage, and the model has learnt none of it. Otherwise the
offset is a new level.
"""

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.river_laser._core.stages.opening import median_of
from cython.cimports.river_laser._core.stages.screen import NEW_LEVEL, TAME, WILD, Screen, Verdict


def judge(
    screen: cython.pointer[Screen],
    error: cython.double,
    reach: cython.double,
    patience: cython.double,
) -> Verdict:
    """After `NEW_LEVEL`, the caller takes the offset and calls `clear`."""
    errors: cython.p_double = screen.errors
    if not fabs(error) > reach:
        # The reach may have grown to take in the offset, while the stream stayed where it was.
        if fabs(error - screen.offset) < fabs(error):
            return NEW_LEVEL
        clear(screen)
        return TAME
    screen.run += 1
    errors[2], errors[1], errors[0] = errors[1], errors[0], error
    above: cython.int = (errors[0] > 0) + (errors[1] > 0) + (errors[2] > 0)
    if screen.offset or (screen.run >= 3 and above % 3 == 0):
        screen.offset = median_of(errors, 3)
    return NEW_LEVEL if screen.offset and screen.run >= patience else WILD


def clear(screen: cython.pointer[Screen]) -> None:
    screen.run = screen.offset = 0
