"""Reads delimited text, such as CSV, into sheets."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from river_laser._common.cells import Coded
from river_laser._common.times import Times
from river_laser._core.table.splitter import Block
from river_laser.cli.dialect import Dialect, has_data, is_header_too, kind_of, split
from river_laser.cli.sheets import Column, Flags, LeftOut, Sheet, check_width

Pieces = Iterator[tuple[str, bool] | None]


class _Cells(Column):
    def __init__(self, block: Block, start: int, stop: int, place: int) -> None:
        self.block, self.span = block, (start, stop, place)

    def __len__(self) -> int:
        return self.span[1] - self.span[0]

    def distinct(self) -> Coded:
        return Coded(*self.block.distinct(*self.span))

    def numbers(self, mark: str) -> Any:
        return self.block.numbers(*self.span, ord(mark))

    def times(self) -> Times:
        return Times(*self.block.times(*self.span))


class _Rows(Sheet):
    def __init__(self, names: list[str], block: Block, start: int, stop: int) -> None:
        super().__init__(names, block.lines[start:stop], lambda k: _Cells(block, start, stop, k))
        self.block, self.start, self.stop = block, start, stop

    def sample(self, place: int, count: int) -> list[Any]:
        if place >= self.n_own:
            return super().sample(place, count)
        stop = min(self.start + count, self.stop)
        return _Cells(self.block, self.start, stop, place).distinct().tolist()

    def misshapen(self) -> Any:
        rows = slice(self.start, self.stop)
        filled, widths = self.block.filled[rows], self.block.widths[rows]
        least = named_width(self.names[: self.n_own])
        return (filled == 0) | (filled > self.n_own) | (widths < least)

    def cells(self, row: int) -> list[str]:
        return self.block.row(self.start + row)


def named_width(names: list[str]) -> int:
    """The number of cells that a row needs, which excludes any unnamed columns at the end."""
    return max((place + 1 for place, name in enumerate(names) if name), default=0)


def sheets(
    pieces: Pieces, dialect: Dialect, flags: Flags, tally: LeftOut, live: bool
) -> Iterator[Sheet | None]:
    names, rest, line = dialect.names, b"", 1
    for piece in pieces:
        if piece is None:
            yield None
            continue
        data, last = rest + piece[0].encode(errors="replace"), piece[1]
        block = split(data, dialect.separator, flags.quote, line, last and not flags.growing)
        if (live or last) and _is_stuck(data[block.used :], dialect):
            ended = data[: max(data.rfind(b"\n"), data.rfind(b"\r")) + 1]
            block = split(ended, dialect.separator, flags.quote, line, True)
        rest, line = data[block.used :], block.next_line
        start = int(np.searchsorted(block.lines, dialect.start))
        for row in np.flatnonzero(block.filled[:start]).tolist():
            if (own := block.lines[row]) != dialect.header:
                tally.note("of titles and units", f"line {own:,}")
        _check_quotes(block, start, dialect)
        for row, header in _headers(block, start, names) if dialect.header else ():
            yield _Rows(names, block, start, row)
            tally.note("with the header again", f"line {block.lines[row]:,}")
            names, start = header, row + 1
        sheet = _Rows(names, block, start, block.count)
        sheet.final = last
        yield sheet
    if rest.strip():
        tally.note("unfinished, and left for the next run", f"line {line:,}")


def _is_stuck(rest: bytes, dialect: Dialect) -> bool:
    """Whether a quote that is still open is followed by a whole row, and so will never close."""
    if len(lines := rest.splitlines()) < 2 or (len(lines) == 2 and rest[-1:] not in b"\r\n"):
        return False
    row = lines[1].decode(errors="replace").split(dialect.separator)
    return len(row) == len(dialect.names) and has_data(row)


def _check_quotes(block: Block, start: int, dialect: Dialect) -> None:
    """Refuse two stray quotes, which are valid CSV but turn all rows between them into one cell."""
    spans = np.diff(block.lines, append=block.next_line)
    for row in np.flatnonzero(spans[start:] > 1) + start:
        cells = block.row(row)
        place, cell = max(enumerate(cells), key=lambda item: len(re.findall("[\r\n]", item[1])))
        kinds = [kind_of(own) for own in cells[:place]]
        for line in itertools.islice(cell.splitlines(), 1, 3):
            inner = line.split(dialect.separator)
            whole = len(inner) in (len(cells), place + 1) and len(inner) > 1
            if not (whole and list(map(kind_of, inner[:place])) == kinds and has_data(inner)):
                break
        else:
            if len(cell.splitlines()) > 1:
                raise ValueError(
                    f"a quote that opens on line {block.lines[row]:,} takes in the rows after it: "
                    "close it, or give --quote none"
                )


def _headers(block: Block, start: int, names: list[str]) -> Iterator[tuple[int, list[str]]]:
    """Find repeated headers, as in concatenated files. Their columns may differ or be reordered."""
    words = [name for name in names if kind_of(name) == "text"]
    found = {row for word in {*words[:2], *words[-1:]} for row in block.rows_with(word.encode())}
    for row in sorted(row for row in found if row >= start):
        header = [cell.strip().removeprefix("\ufeff") for cell in block.row(row)]
        if is_header_too(header, names):
            check_width(len(header))
            names = header
            yield row, header
