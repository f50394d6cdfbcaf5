"""Recognises a file without timestamps by its first rows, to see if it grew or was rotated."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from river_laser.cli.batches import Batch, length_of, rows_of

_ROWS = 1000
# Two files match if this share of their informative values agree, which allows for corrections.
_ALIKE = 0.8
# A file's number of rows, and the first values of each column.
Mark = tuple[int, dict[str, Any]]


class Bookmarks:
    """`earlier` has the marks of the last run's files, and `marks` those of this one's."""

    def __init__(self, earlier: Iterable[Mark]) -> None:
        self.earlier, self.n_seen = list(earlier), 0
        self.marks: list[Mark] = []

    def new_rows(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        """Yield the rows of one file that no earlier run has read."""
        count, mark = 0, None
        for batch in batches:
            if mark is None:
                start = {k: v[:_ROWS].copy() for k, v in batch.items() if isinstance(v, np.ndarray)}
                alike = [k for k, own in enumerate(self.earlier) if _begin_alike(own[1], start)]
                mark = self.earlier.pop(alike[0]) if alike else (0, start)
            old = min(max(mark[0] - count, 0), length_of(batch))
            count, self.n_seen = count + length_of(batch), self.n_seen + old
            if old < length_of(batch):
                yield rows_of(batch, slice(old, None))
        if mark is not None:
            self.marks.append(mark if count < mark[0] else (count, start))


def _begin_alike(earlier: dict[str, Any], now: dict[str, Any]) -> bool:
    """Whether two files begin alike. Agreeing on a common value, such as 0, does not count."""
    agreed = telling = 0
    for name in (shared := earlier.keys() & now.keys()):
        count = min(len(earlier[name]), len(now[name]))
        old, new = (np.nan_to_num(own[name][:count], nan=np.inf) for own in (earlier, now))
        levels, counts = np.unique(old, return_counts=True)
        tells = (old != new) | (old != levels[counts.argmax()])
        agreed, telling = agreed + (old == new)[tells].sum(), telling + tells.sum()
    return bool(shared) and agreed >= _ALIKE * telling
