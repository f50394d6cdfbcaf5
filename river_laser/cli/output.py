"""Writes records as text, JSON lines or CSV. Users' text stays text in each."""

from __future__ import annotations

import csv
import datetime
import json
import math
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from river_laser._common.text import label, printable

# A spreadsheet runs a cell that starts with one of these.
_FORMULA = ("=", "+", "-", "@")
_BAR = 30


def say(message: object) -> None:
    clear = "\r\x1b[K" if sys.stderr.isatty() else ""
    print(f"{clear}river-laser: {printable(str(message))}", file=sys.stderr)


def shown(detail: Any) -> str:
    if isinstance(detail, tuple):
        return "..".join(map(shown, detail))
    return f"{detail:.6g}" if isinstance(detail, float) else str(_plain(detail))


def _plain(cell: Any) -> Any:
    if isinstance(cell, datetime.datetime):
        return cell.isoformat()
    if isinstance(cell, tuple):
        return list(map(_plain, cell))
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell


def _spreadsheet(cell: Any) -> Any:
    if isinstance(cell, tuple) and all(isinstance(part, float) for part in cell):
        return json.dumps(_plain(cell))
    if not isinstance(cell, str | tuple):
        return _plain(cell)
    text = label(cell)
    return f"'{text}" if text.lstrip().startswith(_FORMULA) else text


class Writer:
    def __init__(self, form: str, fields: Sequence[str]) -> None:
        self.form, self.fields, self.count = form, fields, 0
        self._csv = csv.writer(sys.stdout, lineterminator="\n")
        self._started = False

    def write(self, records: Iterable[tuple[Sequence[Any], Sequence[Any]]]) -> None:
        """Write pairs of a record and the words that show it in the text format."""
        if self.form == "csv" and not self._started:
            self._csv.writerow(self.fields)
        self._started = True
        for record, words in records:
            if sys.stdout.isatty():
                ProgressBar().close()
            self.count += 1
            if self.form == "json":
                print(json.dumps(dict(zip(self.fields, map(_plain, record), strict=True))))
            elif self.form == "csv":
                self._csv.writerow(map(_spreadsheet, record))
            else:
                print("  ".join(filter(None, map(label, words))))
        sys.stdout.flush()


class ProgressBar:
    """On a terminal, a bar and the rows read so far."""

    def __init__(self) -> None:
        self.count, self.shown = 0, sys.stderr.isatty()

    def add(self, rows: int, share: float) -> None:
        self.count += rows
        if self.shown:
            bar = f"[{'#' * round(share * _BAR):{_BAR}}] " if share else ""
            print(f"\x1b[K{bar}{self.count:,} rows", end="\r", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self.shown:
            print("\x1b[K", end="", file=sys.stderr, flush=True)
