"""Each key's values as its estimator gets them, for pictures."""

from __future__ import annotations

import collections
import functools
import math
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np

from river_laser._common.input import Floats
from river_laser._core.table.router import Router
from river_laser.monitor._judges import Judge, Row
from river_laser.monitor._layout import Arrival
from river_laser.monitor.keyed import Monitor


class Trace:
    """The instants of a key's rows or slots, the first one's offset, and each column by name."""

    def __init__(self, found: list[tuple[Any, ...]], names: list[Hashable]) -> None:
        self.instants, self.offset = np.array([item[1] for item in found]), found[0][2]
        self._found, self._names = found, names

    def keep_last(self, count: int) -> None:
        self.instants, self._found = self.instants[-count:], self._found[-count:]

    def __getitem__(self, name: Hashable) -> Floats:
        place = self._names.index(name)
        values = (item[3][place] for item in self._found)
        return np.array([math.nan if isinstance(value, str) else value for value in values], float)


class _Echo(Judge):
    """Reports every row."""

    def fresh(self) -> Judge:
        return self

    def learn_all(self, names: list, rows: list[tuple]) -> list[tuple[int, Any]]:
        return list(enumerate(rows))

    def glance(self, row: Row) -> list[Any]:
        return [tuple(row.values())]


def traces_of(
    monitor: Monitor, rows: Iterable[Arrival], wanted: Callable[[Hashable], bool]
) -> dict[Hashable, Trace]:
    """From rows in time order. The monitor lends its settings, and learns nothing."""
    wanted, own = functools.cache(wanted), monitor._router
    kept, names = [row for row in rows if wanted(row[2])], monitor._layout.names
    router = Router(_Echo(None), own.timed, own.how, len(kept) + 1, (own.every, 0, *[math.inf] * 2))
    by_key = collections.defaultdict(list)
    for item in router.take_all(names, kept) + router.settle(-math.inf, True, True):
        by_key[item[4]].append(item)
    return {key: Trace(found, names) for key, found in by_key.items()}
