"""Guesses how delimited text is laid out: its separator, its header, and where its rows begin."""

from __future__ import annotations

import collections
import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

from river_laser._common import cells
from river_laser._core.table.splitter import Block
from river_laser.cli.sheets import MAX_COLUMNS, MAX_LINE, Flags, check_width, too_long

# If several separators fit, the first wins. The comma is late, as it may be a decimal mark.
_SEPARATORS = "\t;|, "
_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
# The guess is made from this many rows, and the kinds of columns from this many cells of them.
_ROWS, _CELLS = 500, 5000
# Up to this many comment lines may come in addition to those rows.
_COMMENTS = 20_000
# The search for a better header goes on for this many rows, in case a preamble looked like a table.
_AHEAD = 10
_COMMENT = re.compile(r"#[ #]|#[\w-]+:")
Rows = list[tuple[int, list[str]]]


class Dialect(NamedTuple):
    """The rows begin on line `start`. `header` is the line of the names, or 0 if there is none."""

    separator: str
    names: list[str]
    header: int
    start: int

    def __str__(self) -> str:
        split = f"split by {_NAMES.get(self.separator, repr(self.separator))}"
        header = f"header on line {self.header:,}" if self.header else "no header"
        return f"text {split if len(self.names) > 1 else 'in one column'}, {header}"


def split(data: bytes, separator: str, quote: str, line: int, final: bool) -> Block:
    block = Block(data, ord(separator), ord(quote) if quote else -1, line, final, MAX_LINE)
    if block.too_long:
        raise too_long(block.too_long)
    return block


@functools.lru_cache(4096)
def _short_kind(cell: str) -> str:
    if cells.is_blank(cell):
        return ""
    return "number" if cells.is_number(cell) else "time" if cells.is_time(cell) else "text"


def kind_of(cell: str) -> str:
    """One of "number", "time" and "text", or "" for a missing value."""
    return _short_kind(cell) if len(cell) < 400 else "text"


def has_data(row: Sequence[str]) -> bool:
    return any(kind_of(cell) in ("number", "time") for cell in row)


def guess(data: bytes, final: bool, flags: Flags) -> Dialect | None:
    """Guess the layout from a file's first bytes. Return `None` if they hold no rows of data."""
    stated = re.match(rb'"?sep=([^\r\n])"?[\r\n]', data)
    given = flags.separator or (stated and stated[1].decode("latin-1"))
    best, most, seen = None, 0, False
    for separator in given or _SEPARATORS:
        if not given and (separator.encode() not in data or (best and separator == " ")):
            continue
        rows = _rows(data, separator, final, flags)
        widths = collections.Counter(len(row) for _, row in _body(rows, flags) if has_data(row))
        seen, usual = seen or bool(widths), max(widths.values(), default=0)
        for width, count in widths.items():
            if (width > 1 or given) and count == usual > most:
                found = _layout(rows, separator, width, flags)
                best, most = (found, count) if found else (best, most)
    if best is None and not given:
        rows = _rows(data, "\t", final, flags)
        if any(has_data(row) for _, row in _body(rows, flags)):
            best, seen = _layout(rows, "\t", 1, flags), True
    if best is None and not seen:
        return _without_data(data, final, flags, given)
    if best is None:
        raise ValueError(
            "no line of column names comes before its rows: give --header with that line's number, "
            "or --header none, and if need be --separator or --input"
        )
    check_width(len(best.names))
    return best


def _rows(data: bytes, separator: str, final: bool, flags: Flags) -> Rows:
    block, rows = split(data, separator, flags.quote, 1, final), []
    skipped = block.lines < (flags.header or 0)
    count = 0
    for place in ((block.filled > 0) & ~skipped).nonzero()[0][: _ROWS + _COMMENTS].tolist():
        rows.append((int(block.lines[place]), block.row(place)))
        count += not _is_comment(rows[-1][1])
        if count == _ROWS or (len(rows) > 2 and block.widths[place] > MAX_COLUMNS):
            break
    return [(line, row) for line, row in rows if line > 1 or not row[0].startswith("sep=")]


def _body(rows: Rows, flags: Flags) -> Rows:
    """The rows that may be data. Rows that look like comments count only if no others hold data."""
    rows = [(line, row) for line, row in rows if line != flags.header]
    plain = [(line, row) for line, row in rows if not _is_comment(row)]
    return plain if any(has_data(row) for _, row in plain) else rows[1:]


def _is_comment(row: list[str]) -> bool:
    return bool(_COMMENT.match(row[0])) or (row[0] == "#" and len(row) == 1)


def _layout(rows: Rows, separator: str, width: int, flags: Flags) -> Dialect | None:
    """Find the header, which is the row whose cells do not have their columns' types."""
    body = [row for _, row in _body(rows, flags) if len(row) == width and has_data(row)]
    body = body[-max(_CELLS // width, 3) :]
    if flags.header == 0:
        return Dialect(separator, [f"column{k + 1}" for k in range(width)], 0, 1)
    kinds = [_usual_kind(column) for column in zip(*body, strict=True)]
    if flags.header:
        place: int | None = 0 if rows[0][0] == flags.header else None
    else:
        place = _header_among(rows, kinds, separator)
    if place is None:
        return None
    (line, names), start = rows[place], place + 1
    # Lines of units or of dashes lie between the header and the rows.
    while start < len(rows) - 1 and _is_heading(rows[start][1], kinds):
        start += 1
    ends = rows[start - 1][0] + 1 + sum(map(_breaks, rows[start - 1][1]))
    return Dialect(separator, _names(names, separator, width), line, ends)


def _breaks(cell: str) -> int:
    return cell.count("\n") + cell.count("\r") - cell.count("\r\n")


def _usual_kind(column: Sequence[str]) -> str:
    counts = collections.Counter(filter(None, map(kind_of, reversed(column))))
    return counts.most_common(1)[0][0] if counts else ""


def _clashes(row: list[str], kinds: list[str]) -> bool:
    pairs = zip(kinds, row, strict=False)
    return any(k in ("number", "time") and kind_of(cell) not in ("", k) for k, cell in pairs)


def _is_heading(row: list[str], kinds: list[str]) -> bool:
    dashes = len(row) > 1 and not "".join(row).strip("-=:")
    return dashes or (not has_data(row) and _clashes(row, kinds))


def _names(row: list[str], separator: str, width: int) -> list[str]:
    """numpy writes its header as a comment, and IIS after `#Fields:`."""
    if separator == " " and row[0] in ("#", "#Fields:") and len(row) > width:
        row = row[1:]
    elif row[0].startswith("# ") and not row[0].startswith("# of "):
        row = [row[0][2:], *row[1:]]
    return [name.strip() for name in row]


def _header_among(rows: Rows, kinds: list[str], separator: str) -> int | None:
    """The index of the fullest line before the data.

    Words beat numbers, and both beat a comment.
    """
    best, top, begins = None, (False, 0, False), None
    for place, (_, row) in enumerate(rows):
        if begins is not None and place > begins + _AHEAD:
            break
        names = _names(row, separator, len(kinds))
        filled, numeric = sum(map(bool, names)), has_data(names)
        comment = _is_comment(row) or len(names) < len(row)
        timed = any(kind == "time" == kind_of(own) for kind, own in zip(kinds, row, strict=False))
        if len(row) == len(kinds) and numeric and (timed or not _clashes(row, kinds)):
            named = best is not None and not any(row[len(rows[best][1]) :])
            if begins is None and named and top[1] >= filled - 1:
                begins = place
        elif timed or (numeric and (comment or any(names[len(kinds) :]))):
            continue
        elif len(names) >= len(kinds) - 1:
            # pandas leaves the name of its index empty.
            filled += not names[0] and filled == len(kinds) - 1 and _clashes(row, kinds)
            rank = not comment and filled >= len(kinds) - 1 and filled > 0, filled, not numeric
            if comment and filled == len(kinds) > top[1]:
                best, top = place, (False, filled, True)
            elif begins is not None:
                if rank > top and not numeric and filled <= len(kinds) and _clashes(row, kinds):
                    best, top = place, rank
            # Ties go to the earlier line (names before units), unless both are numbers or comments.
            elif rank > top or (rank == top and (numeric or comment)):
                best, top = place, rank
    if best is None or begins is None:
        return None
    return next(k for k in range(best + 1) if k == best or is_header_too(rows[k][1], rows[best][1]))


def is_header_too(row: list[str], names: list[str]) -> bool:
    """Whether a row has these names, or most of them among others, in any order."""
    own, known = set(row) - {""}, set(names) - {""}
    shared = len(own & known) >= max(len(known) / 2, 2)
    return own == known or (shared and not has_data([*own]))


def _without_data(data: bytes, final: bool, flags: Flags, given: object) -> Dialect | None:
    """Guess the layout of a table with no numbers or times.

    It may hold booleans or unusual times.
    """
    choices = given if isinstance(given, str) else _SEPARATORS[:-1]
    tables = [(_uncommented(_rows(data, own, final, flags)), own) for own in choices]
    rows, separator = max(tables, key=lambda table: len(table[0][-1][1]) if table[0] else 0)
    if flags.header == 0 and rows:
        return Dialect(separator, [f"column{k + 1}" for k in range(len(rows[-1][1]))], 0, 1)
    rows = [(line, row) for line, row in rows if len(row) >= len(rows[-1][1])]
    # The rows may be yet to come, after titles, names and units.
    flagged = any(cell.lower() in ("true", "false") for _, row in rows for cell in row)
    if len(rows) < (2 if final or flagged or flags.time_format else _AHEAD):
        return None
    check_width(len(rows[0][1]))
    return Dialect(separator, [name.strip() for name in rows[0][1]], rows[0][0], rows[0][0] + 1)


def _uncommented(rows: Rows) -> Rows:
    return [(line, row) for line, row in rows if not _is_comment(row)]
