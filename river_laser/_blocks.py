"""The base of the estimators that learn their rows a block at a time."""

from __future__ import annotations

import abc
from collections.abc import Hashable

import numpy as np

from river_laser._core.common.rows import Rows
from river_laser._input import Floats


class BlockLearner(abc.ABC):
    """Rows wait in `_pending` until there are `_block` of them, however they were handed in."""

    def __init__(self, pending: Rows, block: int) -> None:
        self.n_missing = 0
        self._pending = pending
        self._block = block

    @abc.abstractmethod
    def _flush(self) -> None:
        """Learn the pending rows, and clear them."""

    def _add_columns(
        self, names: list[Hashable], columns: list[Floats], wanted: np.ndarray | bool = True
    ) -> None:
        """Add the `wanted` rows of the lead columns and the named ones."""
        if not columns:
            return
        missing = np.logical_or.reduce([np.isnan(column) for column in columns])
        useful = ~missing & wanted
        if useful.any():
            self._pending.register(names)
        self.n_missing += int(missing.sum())
        if not useful.all():
            columns = [column[useful] for column in columns]
        start = 0
        while start < len(columns[0]):
            start = self._pending.take(names, columns, start, self._block)
            if self._pending.count == self._block:
                self._flush()
