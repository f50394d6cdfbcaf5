"""Each key's values as its estimator gets them, for pictures."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from river_laser._common.input import Floats
from river_laser._core.table.batch import Batch
from river_laser._core.table.rules import Rules
from river_laser.monitor._adapters import Adapter, Finding


class Trace:
    """A key's rows or slots, with its gaps as missing values. `trace[column]` has their values.

    Attributes
    ----------
    instants : numpy.ndarray
        Their times in microseconds since 1970, or their numbers if there are no times.
    offset : int
        The first one's offset from UTC, in microseconds.
    columns : list
        The names of the columns.

    """

    def __init__(self, stamps: list[tuple], rows: list[Any], columns: list[Hashable]) -> None:
        self.instants, self.offset = np.array([stamp[1] for stamp in stamps]), stamps[0][2]
        self.columns, self._rows = columns, rows

    def keep_last(self, count: int) -> None:
        """Forget all but this many latest rows."""
        self.instants, self._rows = self.instants[-count:], self._rows[-count:]

    def __getitem__(self, name: Hashable) -> Floats:
        place = self.columns.index(name)
        values = (row[place] for row in self._rows)
        return np.array([math.nan if isinstance(value, str) else value for value in values], float)


class Recorder(Adapter):
    """Keeps every row."""

    keeps_phase = wants_equal_slots = False
    takes_partial_slots = True

    def __init__(self) -> None:
        self.stamps: list[tuple] = []
        self.rows: list[Any] = []

    def fresh(self) -> Adapter:
        return Recorder()

    def learn(self, rules: Rules, batch: Batch) -> list[Finding]:
        self.stamps += map(batch.stamp, range(batch.count))
        self.rows += map(batch.row, range(batch.count))
        return []
