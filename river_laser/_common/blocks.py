"""The base of the estimators that learn their rows a block at a time."""

from __future__ import annotations

import abc
import math
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np

from river_laser._common.features import NamedFeatures, gap_lengths, missing_features
from river_laser._common.input import Floats
from river_laser._core.common.reals import is_missing
from river_laser._core.common.rows import Rows

_LEAD_NAMES = ("target", "weight")


class BlockLearner(NamedFeatures, abc.ABC):
    """Rows wait in `_pending` until there are `_block` of them, however they were batched.

    A block is learnt on copies, which then replace the originals in one step. After an error or
    Ctrl-C its rows are still pending, and the next call tries again.
    """

    # The length of the latest run of skipped rows, and `n` during it.
    _gap = (0, 0)

    def __init__(self, pending: Rows, block: int) -> None:
        self.n_missing = 0
        self._pending = pending
        self._block = block

    @property
    @abc.abstractmethod
    def n(self) -> int:
        """The number of rows learnt."""

    @abc.abstractmethod
    def _after_block(self) -> dict[str, Any]:
        """Return the attributes as they would be after the pending rows. It must change nothing."""

    def _flush(self) -> None:
        self._pending.commit(self.__dict__, self._after_block())

    def _admit_names(self, names: list[Hashable], array: bool = False) -> None:
        """Called before names that may be new get their columns."""
        self._check_names(self._pending.columns, names, array)

    def _gap_so_far(self) -> int:
        return self._gap[0] if self._gap[1] == self.n else 0

    def _add_row(
        self, x: Mapping[Any, Any], y: Any = 0.0, w: float = 1.0, limit: float = math.inf
    ) -> None:
        pending = self._pending
        if pending.count >= self._block:
            self._flush()
        if not pending.add(x, y, w, limit, self._admit_names):
            self.n_missing += 1
            self._gap = self._gap_so_far() + 1, self.n
            self._warn_of_gap(self._gap[0], _missing_parts(x, y, w))
        elif pending.count >= self._block:
            self._flush()

    def _add_columns(
        self,
        names: list[Hashable],
        columns: list[Floats],
        wanted: np.ndarray | bool = True,
        array: bool = False,
    ) -> None:
        """Add the `wanted` rows of the lead columns and the named ones."""
        if not columns or not len(columns[0]):
            return
        missing = np.zeros(len(columns[0]), dtype=bool)
        for column in columns:
            missing |= np.isnan(column)
        useful = ~missing & wanted
        if useful.any():
            self._admit_names(names, array)
            self._pending.register(names)
            self._from_array |= array
        gaps = gap_lengths(missing, self._gap_so_far()) if missing.any() else None
        kept = columns if useful.all() else [column[useful] for column in columns]
        start = 0
        while start < len(kept[0]):
            if self._pending.count < self._block:
                start = self._pending.take(names, kept, start, self._block)
            if self._pending.count >= self._block:
                self._flush()
        if gaps is not None:
            self.n_missing += int(missing.sum())
            self._gap = int(gaps[-1]), self.n
            worst = [column[gaps.argmax()] for column in columns]
            lead = len(columns) - len(names)
            row = dict(zip(names, worst[lead:], strict=True))
            self._warn_of_gap(int(gaps.max()), _missing_parts(row, *worst[:lead]))


def _missing_parts(x: Mapping[Any, Any], *lead: Any) -> Iterator[str]:
    yield from missing_features(x)
    yield from (name for name, value in zip(_LEAD_NAMES, lead, strict=False) if is_missing(value))


def power_of_two_within(count: int) -> int:
    return 1 << max(count.bit_length() - 1, 0)
