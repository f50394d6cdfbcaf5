"""Reads the common and the combined log format of Apache and nginx, which have no header."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator

from river_laser.cli.delimited import Pieces
from river_laser.cli.sheets import MAX_LINE, Flags, LeftOut, Sheet, bad_row, sheet_of, too_long

_QUOTED = r'"((?:[^"\\]++|\\.)*+)"'
_LINE = re.compile(
    rf"(?:\S++:\d++ )?(\S++) \S++ (\S++) \[([^\]]++)\] {_QUOTED} (\d{{3}}|-) (\d++|-)"
    rf"(?: {_QUOTED} {_QUOTED})?(.*)"
)
_EXTRA = re.compile(r'(?:(\w++)=)?("[^"]*+"|\S++)')
_FIELDS = ("client", "user", "time", "request", "status", "bytes", "referrer", "agent")
# The most custom fields that are read from the end of each line.
_MOST_EXTRAS = 50


def is_log(head: str) -> bool:
    """Whether this text starts an access log. Its first line may be partial, as after `tail -c`."""
    lines = head[:20_000].lstrip().splitlines()[:2]
    matches = [bool(_LINE.match(line)) for line in lines]
    return any(matches[:1]) or (
        any(matches) and lines[0].endswith('"') and "," not in lines[0][:20]
    )


def sheets(pieces: Pieces, flags: Flags, tally: LeftOut) -> Iterator[Sheet | None]:
    rest, number = "", 0
    for piece in pieces:
        if piece is None:
            yield None
            continue
        texts = io.StringIO(rest + piece[0], newline="").readlines()
        ends = piece[1] and not flags.growing
        rest = "" if ends or not texts or texts[-1][-1] in "\r\n" else texts.pop()
        rows, lines = [], []
        for text in texts:
            number += 1
            if len(text) > MAX_LINE:
                raise too_long(number)
            if found := _LINE.match(text):
                rows.append(found.groups())
                lines.append(number)
            elif not text.strip():
                tally.note("blank", f"line {number:,}")
            else:
                bad_row(flags, tally, f"line {number:,}", " is not in the format of an access log")
        if len(rest) > MAX_LINE:
            raise too_long(number + 1)
        if rows:
            yield _sheet(rows, lines)
    if rest.strip():
        tally.note("unfinished, and left for the next run", f"line {number + 1:,}")


def _sheet(rows: list[tuple[str, ...]], lines: list[int]) -> Sheet:
    *fields, tails = zip(*rows, strict=True)
    columns: dict = dict(zip(_FIELDS, fields, strict=True))
    requests = [[*request.split(" ", 2), ""] for request in columns.pop("request")]
    columns["method"] = [words[0] for words in requests]
    columns["path"] = [words[1].partition("?")[0] for words in requests]
    # A server writes a dash for a reply with no body.
    columns["bytes"] = [0.0 if size == "-" else float(size) for size in columns["bytes"]]
    known = set(columns)
    for row, tail in enumerate(tails):
        for place, (name, cell) in enumerate(_EXTRA.findall(tail)[:_MOST_EXTRAS] if tail else ()):
            name = name if name and name not in known else f"extra{place + 1}"
            if name not in columns and len(columns) < len(known) + _MOST_EXTRAS:
                columns[name] = [None] * len(rows)
            if name in columns:
                columns[name][row] = cell.strip('"')
    sheet = sheet_of(columns, lines)
    sheet.sparse, sheet.labels = True, tuple(known - {"time", "bytes"})
    return sheet
