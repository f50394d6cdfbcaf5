"""Opens a file or standard input as rows of cells, whatever its format and encoding."""

from __future__ import annotations

import codecs
import collections
import contextlib
import csv
import gzip
import io
import itertools
import json
import os
import re
import select
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from river_laser._common.cells import looks_like_data

MAX_LINE, MAX_COLUMNS = 1 << 20, 2000
_CHUNK = 1 << 18
# The layout is judged from this many lines, or from those that come before a pause this long.
_HEAD_LINES, _PAUSE = 500, 0.3
_PARQUET_ROWS = 50_000
# Of separators that fit alike the first wins, since a comma may also be a decimal mark.
_SEPARATORS = "\t;|, "
Batch = list[list[Any]]


class Source:
    """`batches()` may be called again, except on standard input, of which `head` has the start.

    If the file is `growing`, a last line with no end is still being written, and is left. The
    columns of JSON lines are the first lines' fields and those `named`; others are `late_fields`.
    """

    def __init__(
        self,
        path: str,
        encoding: str | None = None,
        growing: bool = False,
        named: Sequence[str] = (),
    ) -> None:
        self.named, self.late_fields = named, set[str]()
        self.path, self.encoding, self.growing = path, encoding, growing
        self.once = path == "-" or (os.path.exists(path) and not os.path.isfile(path))
        self.separator, self.share_read = "", 0.0
        self.header: list[str] = []
        self._rest = self._read()
        self.head: Batch = next(self._rest, [])
        if len(self.header) > MAX_COLUMNS:
            raise ValueError(f"it has {len(self.header):,} columns; the most is {MAX_COLUMNS:,}")

    def batches(self) -> Iterator[Batch]:
        return itertools.chain([self.head], self._rest) if self.once else self._read()

    def _read(self) -> Iterator[Batch]:
        with contextlib.ExitStack() as stack:
            raw: Any = sys.stdin.buffer
            if self.path != "-":
                raw = stack.enter_context(open(self.path, "rb"))
            start = raw.peek(4)[:4]
            if start == b"PAR1":
                yield from self._parquet(raw)
            elif start in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
                raise ValueError("it is a workbook or an archive: save it as CSV")
            else:
                plain = stack.enter_context(gzip.open(raw)) if start[:2] == b"\x1f\x8b" else raw
                for batch in self._text(plain):
                    if not self.once:
                        self.share_read = raw.tell() / os.fstat(raw.fileno()).st_size
                    yield batch

    def _parquet(self, raw: Any) -> Iterator[Batch]:
        try:
            import pyarrow.parquet
        except ImportError:
            raise ValueError("Parquet needs an extra: pip install 'river_laser[cli]'") from None
        file = pyarrow.parquet.ParquetFile(raw)
        self.header = list(file.schema_arrow.names)
        for count, batch in enumerate(file.iter_batches(_PARQUET_ROWS), 1):
            self.share_read = min(count * _PARQUET_ROWS / file.metadata.num_rows, 1)
            yield list(map(list, zip(*(c.to_pylist() for c in batch.columns), strict=True)))

    def _text(self, raw: Any) -> Iterator[Batch]:
        blocks, head = self._lines(raw), []
        for block in blocks:
            head += block
            if len(head) >= _HEAD_LINES or (len(head) > 2 and self.once and _is_quiet(raw)):
                break
        first = next((line.lstrip() for line in head if line.strip()), "")
        if first.startswith("{"):
            yield from self._json_lines(itertools.chain([head], blocks))
        elif first:
            self.separator, self.header, start = _layout([*filter(_is_content, head)])
            body = [*filter(_is_content, head)][start:]
            yield from self._separated(itertools.chain([body], blocks))

    def _lines(self, raw: Any) -> Iterator[list[str]]:
        decoder, rest = None, ""
        while chunk := raw.read1(_CHUNK):
            decoder = decoder or codecs.getincrementaldecoder(self.encoding or _encoding(chunk))()
            try:
                text = rest + decoder.decode(chunk)
            except UnicodeError:
                raise ValueError("name its encoding, as in --encoding cp1252") from None
            end = max(text.rfind("\n"), text.rfind("\r", 0, -1)) + 1
            lines, rest = io.StringIO(text[:end], newline="").readlines(), text[end:]
            # Only a line that began in an earlier chunk can be that long.
            if max(len(rest), len(lines[0]) if lines else 0) > MAX_LINE:
                raise ValueError(f"a line is longer than {MAX_LINE:,} characters")
            yield lines
        if rest.strip("\x1a") and (rest.endswith("\r") or not self.growing):
            yield [rest]

    def _json_lines(self, blocks: Iterable[list[str]]) -> Iterator[Batch]:
        for block in blocks:
            records = [json.loads(line) for line in block if line.strip()]
            if not all(isinstance(record, dict) for record in records):
                raise ValueError("each line of JSON must be an object")
            fields = dict.fromkeys(itertools.chain(*records))
            if not self.header:
                known = {name.casefold() for name in fields}
                self.header = [*fields, *(n for n in self.named if n.casefold() not in known)]
            self.late_fields |= fields.keys() - self.header
            yield [[record.get(name) for name in self.header] for record in records]

    def _separated(self, blocks: Iterable[list[str]]) -> Iterator[Batch]:
        carried: list[str] = []
        for block in blocks:
            lines, carried = carried + block, []
            if "".join(lines).count('"') % 2 and sum(map(len, block)) < MAX_LINE:
                # A quoted cell may go on in the next block.
                cut = max(k for k, line in enumerate(lines) if line.count('"') % 2)
                lines, carried = (lines[:cut], lines[cut:]) if cut else (lines, [])
            yield _split(lines, self.separator)
        if carried:
            yield _split(carried, self.separator)


def _is_quiet(raw: Any) -> bool:
    try:
        return not select.select([raw], [], [], _PAUSE)[0]
    except (OSError, ValueError):
        return False


def _encoding(start: bytes) -> str:
    if start[:4] in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
        return "utf-32"
    if start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return "utf-16"
    if 0 in start[:2]:
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8-sig"


def _is_content(line: str) -> bool:
    return bool(line.strip()) and not re.match(r"#[ #]|#\w+:|sep=.\s*$", line)


def _split(lines: list[str], separator: str) -> Batch:
    if separator == " ":
        lines = [line.strip() for line in lines]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows = list(reader)
    if reader.line_num > len(rows) and any(c.count("\n") > 20 for row in rows for c in row):
        raise ValueError("a quote is opened and not closed")
    return rows


def _layout(lines: list[str]) -> tuple[str, list[str], int]:
    """The separator, the header, and the line at which the data start."""
    lines, best = lines[:_HEAD_LINES], None
    for separator in _SEPARATORS:
        rows = [next(iter(_split([line], separator)), []) for line in lines]
        widths = collections.Counter(len(row) for row in rows if looks_like_data(row))
        width, count = max(widths.items(), key=lambda item: item[::-1], default=(0, 0))
        found = _header_in(rows, width) if width > 1 else None
        if found and (best is None or (count > best[0] and separator != " ")):
            best = count, separator, *found
    if best is None:
        rows = [next(iter(_split([line], "\t")), []) for line in lines]
        if not (found := _header_in(rows, 1)):
            if len(lines) > 1 or looks_like_data(rows[0] if rows else []):
                raise ValueError("no line of column names comes before rows of numbers")
            found = [cell.strip() for cell in re.split("[\t;|,]", "".join(lines))], 1
        best = 0, "\t", *found
    return best[1:]


def _header_in(rows: Batch, width: int) -> tuple[list[str], int] | None:
    """The fullest line before the data. Titles come before it, and units after."""
    header: list[str] = []
    for place, row in enumerate(rows):
        filled = sum(bool(cell.strip()) for cell in row)
        if not looks_like_data(row):
            if len(row) >= width - 1 and filled > sum(map(bool, header)):
                header = [cell.strip() for cell in row]
        elif len(row) == width and sum(map(bool, header)) >= max(filled - 1, 1):
            while place and _is_all_missing(rows[place - 1]):
                place -= 1
            return header, place
    return None


def _is_all_missing(row: list[str]) -> bool:
    return all(cell.strip().upper() in ("NA", "NAN", "NULL") for cell in row)
