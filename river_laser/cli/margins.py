"""Distinguishes comments, notes and totals from data, by both a row's words and its shape."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np

from river_laser.cli.dialect import has_data, kind_of
from river_laser.cli.sheets import Sheet

_WORDS = r"(?:sub|grand)?[ -]?totals?|summe|gesamt|sum|average|mean"
_TOTAL = re.compile(rf"({_WORDS})\b", re.I)
_JUST_TOTAL = re.compile(rf"({_WORDS})\W*", re.I)
# A footer has at most this many rows.
FOOTER = 6


def cause_of(row: list[str], may_be_a_note: bool) -> str | None:
    """Why a row that does not fit its columns is not data, or `None` if it is a bad row of data."""
    if not (filled := [cell for cell in row if cell.strip()]):
        return "blank"
    if filled[0].startswith("#") and kind_of(filled[0]):
        return "of comments"
    if _TOTAL.match(filled[0]):
        return "of totals"
    return "of notes" if may_be_a_note and not has_data(filled) else None


class TotalsFinder:
    """Finds rows of totals in a table without timestamps, where they look just like data.

    Such a row has a label like "Total" that no ordinary row has had. It also either holds the sum
    of the rows above it, or ends the file.
    """

    def __init__(self) -> None:
        self.ordinary: set[str] = set()
        # Each column's sum since the start, and since the last total. `count` is of the latter.
        self.sums: dict[str, list[float]] = {}
        self.count = 0
        self.has_totals = False

    def among(self, sheet: Sheet, values: dict[str, Any], kept: Any, keyed: bool) -> list[int]:
        """Return the rows of totals.

        If the first column has keys, a recurring total is a series.
        """
        labels, start = sheet.column(0).distinct(), 0
        found: list[int] = []
        codes = [code for code, label in enumerate(labels.levels) if _TOTAL.match(label)]
        codes = [code for code in codes if labels.levels[code] not in self.ordinary]
        for row in np.flatnonzero(np.isin(labels.codes, codes) & kept).tolist():
            if (label := labels.levels[labels.codes[row]]) in self.ordinary:
                continue
            self._add(values, kept, start, row)
            below = labels.codes[row:][kept[row:]] if sheet.final else ()
            last = 0 < len(below) <= FOOTER and np.isin(below, codes).all()
            ends = last and _JUST_TOTAL.fullmatch(label) and (found or self.count > 1)
            # A value may equal one row by chance, unless the table or the label shows a total.
            sum_is_evidence = self.count > 1 or self.has_totals or label.lower().startswith("sub")
            if ends or (sum_is_evidence and not keyed and self._adds_up(values, row)):
                found.append(row)
                self.has_totals = True
                self.sums = {name: [whole, 0] for name, (whole, _) in self.sums.items()}
                start, self.count = row + 1, 0
            else:
                self.ordinary.add(label)
                start = row
        self._add(values, kept, start, len(kept))
        return found

    def _add(self, values: dict[str, Any], kept: Any, start: int, stop: int) -> None:
        self.count += int(kept[start:stop].sum())
        for name, column in values.items():
            with np.errstate(all="ignore"):
                more = float(np.nansum(column[start:stop][kept[start:stop]]))
            self.sums[name] = [own + more for own in self.sums.get(name, (0, 0))]

    def _adds_up(self, values: dict[str, Any], row: int) -> bool:
        given = {name: own[row] for name, own in values.items() if own[row] == own[row]}
        return any(
            value and math.isclose(value, total, rel_tol=1e-4)
            for name, value in given.items()
            for total in self.sums[name]
        )
