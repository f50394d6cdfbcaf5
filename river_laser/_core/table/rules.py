# cython: boundscheck=True, wraparound=True, nonecheck=True, cdivision=False
"""The settings that all keys of a table share."""

import cython
from cython.cimports.river_laser._core.common.fields import Fields
from cython.cimports.river_laser._core.table.instants import FOREVER, NEVER

# In the order of the enum in rules.pxd, which ends with a quantile.
HOWS = ("mean", "sum", "count", "max", "min", "last", "rate")
UNBOUNDED = FOREVER


@cython.final
@cython.cclass
class Rules(Fields):
    """`names` are the columns, which may hold categories if `text`. `digest` is a `Quantile`.

    A `patience` of 0 means that each key learns its own. A mute is a start, an end, and whether
    those are local times. The two counters are here because every key adds to them.
    """

    def __init__(self) -> None:
        self.names, self.mutes = [], []
        self.expiry = self.max_keys = FOREVER

    def muted_until(
        self, start: cython.longlong, end: cython.longlong, offset: cython.longlong
    ) -> cython.longlong:
        """The end of a mute that overlaps the time from `start` up to `end`, or NEVER."""
        first: cython.longlong
        last: cython.longlong
        for first, last, local in self.mutes:
            shift: cython.longlong = offset if local else 0
            if first < end + shift and start + shift < last:
                return last - shift
        return NEVER
