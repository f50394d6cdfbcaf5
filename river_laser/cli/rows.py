"""The command's reader, for scripts that take one series row by row."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

from river_laser.cli import cells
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
        table = Table(Source(path, encoding), numbers, (), None, decimal, dates)
        places, timed = [table.place_of(name) for name in texts], []
        for times, _, columns, rows in table.batches():
            for time, own, *values in zip(times, rows, *columns, strict=True):
                words = [str(own[place]).strip() for place in places]
                pairs = zip((*texts, *numbers), (*words, *values), strict=True)
                timed.append((time, {k: None if cells.is_blank(v) else v for k, v in pairs}, own))
        for name in numbers:
            if all(row[name] is None for _, row, _ in timed):
                raise ValueError(f"the column {name!r} has no values")
        if table.time:
            timed.sort(key=lambda item: item[0])
    if teller := table.teller([own for *_, own in timed[:EARLIEST]]):
        warnings.warn(f"times repeat, so {teller!r} may name several series", stacklevel=2)
    return [row for _, row, _ in timed]
