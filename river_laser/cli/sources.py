"""Opens a file or a pipe as sheets, whatever its format, and finds the files of a folder."""

from __future__ import annotations

import contextlib
import itertools
import os
import urllib.parse
from collections.abc import Iterator, Sequence

from river_laser.cli import access_log, delimited, dialect, parquet, prometheus, records
from river_laser.cli.sheets import MAX_LINE, Column, Flags, LeftOut, Sheet, too_long
from river_laser.cli.streams import TextStream, is_pipe

FORMATS = ("csv", "json", "prometheus", "log")
# A pipe's layout is guessed from this many lines, or from those that come before a pause.
_HEAD_LINES = 500
# No file should cause these errors, so they are reported as bugs and not blamed on the file.
_BUGS = AssertionError, AttributeError, LookupError, NameError, TypeError


@contextlib.contextmanager
def reading(path: str) -> Iterator[None]:
    """Whatever goes wrong with a file becomes a ValueError that names it.

    Each decompressor, and pyarrow, has errors of its own for a damaged file.
    """
    try:
        yield
    except (BrokenPipeError, MemoryError, *_BUGS):
        raise
    except Exception as error:
        raise ValueError(f"cannot read {path}: {getattr(error, 'strerror', 0) or error}") from error


class Source:
    """`sheets()` may be called again, unless the source can be read only `once`.

    `parts` are columns with one value, from the names of folders such as `host=web`. After the
    first sheet, `layout` says what was guessed.
    """

    def __init__(self, path: str, flags: Flags, parts: dict[str, str] | None = None) -> None:
        self.path, self.flags, self.parts = path, flags, parts or {}
        self.once, self.layout, self.share_read = is_pipe(path), "", 0.0
        self.dialect: dialect.Dialect | None = None

    def sheets(self, tally: LeftOut) -> Iterator[Sheet | None]:
        """Yield sheets, or `None` for a pause in a pipe.

        Rows that are left out are counted in `tally`.
        """
        for sheet in self._read(tally):
            if sheet is None or len(sheet):
                yield self._with_parts(sheet) if sheet and self.parts else sheet

    def _with_parts(self, sheet: Sheet) -> Sheet:
        parts = {name: cell for name, cell in self.parts.items() if name not in sheet.names}
        sheet.add({name: Column([cell] * len(sheet)) for name, cell in parts.items()})
        return sheet

    def _read(self, tally: LeftOut) -> Iterator[Sheet | None]:
        if not self.once and parquet.is_parquet(self.path):
            self.layout = "Parquet"
            for sheet, self.share_read in parquet.sheets(self.path):  # noqa: B020
                yield sheet
            return
        stream = TextStream(self.path, self.flags.encoding)
        pieces, head, tried = stream.pieces(), "", 0
        for piece in pieces:
            head, last = (head + piece[0], piece[1]) if piece else (head, False)
            paused = piece is None and len(head) > tried
            if last or paused or head.count("\n") > _HEAD_LINES or len(head) > MAX_LINE:
                tried, rest = len(head), itertools.chain([(head, last)], pieces)
                if (found := self._reader(head, last, rest, tally)) is not None:
                    encoding = "" if stream.encoding == "utf-8" else stream.encoding
                    self.layout = ", ".join(
                        filter(None, [self.layout, encoding, stream.compression])
                    )
                    for own in found:
                        self.share_read = stream.share_read
                        yield own
                    return
                if len(head) > 8 * MAX_LINE:
                    raise ValueError("no rows are near its start: give --header or --separator")
            elif piece is None:
                yield None

    def _reader(
        self, head: str, last: bool, pieces: delimited.Pieces, tally: LeftOut
    ) -> Iterator[Sheet | None] | None:
        """The text's sheets, or `None` if its head is too short to show the format."""
        flags, form = self.flags, self.flags.input
        if form is None and (flags.separator or flags.header is not None):
            form = "csv"
        if not head.strip():
            return None
        if form in ("json", "prometheus") or (form is None and records.is_json(head)):
            answer = form == "prometheus" or (form is None and prometheus.is_answer(head))
            self.layout = "an answer of Prometheus" if answer else "JSON"
            if answer:
                return prometheus.sheets(records.documents(pieces, flags, tally), tally)
            whole = (last or not self.once) and records.is_document(head)
            return records.sheets(pieces, flags, tally, whole)
        if form == "log" or (form is None and access_log.is_log(head)):
            self.layout = "an access log"
            return access_log.sheets(pieces, flags, tally)
        if len(head) > MAX_LINE and "\n" not in head and "\r" not in head:
            raise too_long(1)
        if self.dialect is None:
            data = head.encode(errors="replace")
            self.dialect = dialect.guess(data, last and not flags.growing, flags)
        if self.dialect is None:
            return None
        self.layout = str(self.dialect)
        return delimited.sheets(pieces, self.dialect, flags, tally, self.once)


def sources_of(paths: Sequence[str], flags: Flags) -> list[Source]:
    """Expand each folder into its files, except hidden ones and Spark's metadata files."""
    found = []
    for path in paths:
        if not os.path.isdir(path):
            found.append(Source(path, flags))
            continue
        for folder, inner, names in os.walk(path, onerror=_refuse):
            inner[:] = sorted(name for name in inner if name[0] not in "._")
            pairs = (name.partition("=") for name in os.path.relpath(folder, path).split(os.sep))
            parts = {name: _part(cell) for name, equals, cell in pairs if equals}
            files = sorted(os.path.join(folder, name) for name in names if name[0] not in "._")
            found += [Source(own, flags, parts) for own in files if os.path.isfile(own)]
    return found


def _refuse(error: OSError) -> None:
    raise ValueError(f"cannot read {error.filename}: {error.strerror}")


def _part(cell: str) -> str:
    return "" if cell == "__HIVE_DEFAULT_PARTITION__" else urllib.parse.unquote(cell)
