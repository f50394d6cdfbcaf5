# cython: boundscheck=True, wraparound=True, nonecheck=True, cdivision=False
"""Combines one column's values in a slot, in bounded memory."""

from typing import Any

import cython
from cython.cimports.libc.math import NAN, isnan
from cython.cimports.river_laser._core.common.fields import Fields
from cython.cimports.river_laser._core.table.instants import SECOND
from cython.cimports.river_laser._core.table.rules import (
    COUNT,
    LAST,
    MAX,
    MEAN,
    MIN,
    QUANTILE,
    RATE,
    SUM,
    Rules,
)

# A quantile is exact for up to this many values. More go into a digest.
_EXACT = cython.declare(cython.Py_ssize_t, 4096)


@cython.final
@cython.cclass
class Tally(Fields):
    """A counter's latest `reading` outlives the slot, since the next increase starts from it."""

    def __init__(self) -> None:
        self.values, self.reading = [], NAN
        self.digest: Any = None

    def add(self, rules: Rules, value: cython.double, instant: cython.longlong) -> cython.int:
        how: cython.int = rules.how
        if isnan(value):
            return 0
        if how == RATE:
            if not isnan(self.reading):
                # A counter that has fallen was reset, and has risen from 0 since.
                self.held += value - self.reading if value >= self.reading else value
                self.elapsed += instant - self.read_at
            self.reading, self.read_at = value, instant
        elif how == QUANTILE:
            if len(self.values) == _EXACT:
                self.digest = rules.digest.clone() if self.digest is None else self.digest
                self.digest.update_many(self.values)
                self.values = []
            self.values.append(value)
        elif how == LAST or not self.count:
            self.held = value
        elif how in (MAX, MIN):
            self.held = max(self.held, value) if how == MAX else min(self.held, value)
        else:
            self.held += value
        self.count += 1
        return 0

    def result(self, rules: Rules) -> cython.double:
        """The slot's value. The tally is then empty."""
        how: cython.int = rules.how
        value: cython.double = self.held
        if how == COUNT or not self.count:
            value = self.count if how in (SUM, COUNT) else NAN
        elif how == MEAN:
            value /= self.count
        elif how == RATE:
            value = value / self.elapsed * SECOND if self.elapsed > 0 else NAN
        elif how == QUANTILE:
            if self.digest is None:
                value = _interpolated(sorted(self.values), rules.digest.q)
            else:
                self.digest.update_many(self.values)
                value = self.digest.get()
            self.values, self.digest = [], None
        self.count = self.elapsed = 0
        self.held = 0
        # A sum can overflow, and no estimator takes infinity.
        return value if value - value == 0 else NAN


def _interpolated(ordered: list, q: float) -> float:
    rank = q * (len(ordered) - 1)
    low, high = ordered[int(rank)], ordered[min(int(rank) + 1, len(ordered) - 1)]
    return low + (high - low) * (rank - int(rank))
