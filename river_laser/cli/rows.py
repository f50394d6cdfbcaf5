"""The command's reader, for scripts that take one series row by row."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

from river_laser._common import cells
from river_laser.cli.feed import EARLIEST, reading
from river_laser.cli.sources import Source
from river_laser.cli.table import Table


def read_rows(
    path: str,
    numbers: Sequence[str],
    texts: Sequence[str] = (),
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
) -> list[dict[str, Any]]:
    """The named columns of each row, `None` where missing, in time order if there are times.

    It warns if the file seems to hold several series. A fault raises a `ValueError`.
    """
    with reading(path):
        table = Table(Source(path, encoding, named=numbers), numbers, (), None, decimal, dates)
        try:
            timed = _timed(table, texts)
        except ValueError as error:
            # If the fault is not in the times, this raises it again.
            table = Table(Source(path, encoding, named=numbers), numbers, (), "", decimal, dates)
            timed = _timed(table, texts)
            warnings.warn(f"the rows are taken in the file's order: {error}", stacklevel=2)
    if teller := table.teller([own for *_, own in timed[:EARLIEST]]):
        warnings.warn(f"times repeat, so {teller!r} may name several series", stacklevel=2)
    return [row for _, row, _ in timed]


def _timed(table: Table, texts: Sequence[str]) -> list[tuple[Any, dict[str, Any], list[Any]]]:
    """Each row's time, its named cells and all its cells."""
    places, timed = [table.place_of(name) for name in texts], []
    for times, _, columns, rows in table.batches():
        for time, own, *values in zip(times, rows, *columns, strict=True):
            words = [str(own[place]).strip() for place in places]
            pairs = zip((*texts, *table.numbers), (*words, *values), strict=True)
            timed.append((time, {k: None if cells.is_blank(v) else v for k, v in pairs}, own))
    return sorted(timed, key=lambda item: item[0]) if table.time else timed
