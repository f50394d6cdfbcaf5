"""The command's reader, for scripts that take one series row by row."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from river_laser._common import cells
from river_laser.cli.batches import instants_of, joined, rows_of
from river_laser.cli.reader import Reader
from river_laser.cli.sheets import Flags
from river_laser.cli.table import Roles


def read_rows(
    path: str,
    numbers: Sequence[str],
    texts: Sequence[str] = (),
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
) -> list[dict[str, Any]]:
    """The named columns of each row, `None` where missing, in time order if there are times.

    It warns if the file seems to hold several series, and raises a `ValueError` for bad input.
    """
    flags = Flags(encoding=encoding, decimal=decimal, dates=dates)
    try:
        return _rows(str(path), flags, None, numbers, texts)
    except ValueError as error:
        # If the error was not about the timestamps, this raises it again.
        rows = _rows(str(path), flags, "", numbers, texts)
        warnings.warn(f"the rows are taken in the file's order: {error}", stacklevel=2)
        return rows


def _rows(
    path: str, flags: Flags, time: str | None, numbers: Sequence[str], texts: Sequence[str]
) -> list[dict[str, Any]]:
    roles = Roles(time, keys=[], numbers=list(numbers), open=False)
    reader, parts = Reader([path], flags, roles), []
    reader.open()
    for table in reader.tables:
        for batch, sheet, kept in filter(None, reader.readings(table)):
            # The time column may be wanted as text too, so the texts get names of their own.
            words = {f"\0{name}": table.column(sheet, name).distinct()[kept] for name in texts}
            parts.append(batch | words)
    if not parts:
        raise ValueError(f"cannot read {path}: it has no rows")
    if empty := [name for name in reader.without_values() if name in numbers]:
        raise ValueError(f"cannot read {path}: the column {empty[0]!r} has no values")
    whole = joined(parts)
    if name := reader.separating_column(None if reader.live else whole):
        warnings.warn(f"times repeat, so {name!r} may name several series", stacklevel=3)
    if roles.time:
        whole = rows_of(whole, np.argsort(instants_of(whole[roles.time]), kind="stable"))
    columns = {name: [str(cell).strip() for cell in whole[f"\0{name}"].tolist()] for name in texts}
    columns |= {name: whole[name].tolist() for name in numbers}
    return [
        {name: None if cells.is_blank(v) else v for name, v in zip(columns, row, strict=True)}
        for row in zip(*columns.values(), strict=True)
    ]
