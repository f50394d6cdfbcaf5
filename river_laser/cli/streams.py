"""Turns a file or a pipe into pieces of text, whatever its compression and its encoding."""

from __future__ import annotations

import codecs
import contextlib
import importlib
import io
import os
import queue
import sys
import threading
from collections.abc import Iterator
from typing import Any

# A file is read in pieces of this many bytes. The first piece is what its layout is guessed from.
PIECE = 1 << 20
# A pipe is said to pause each time that it has been quiet for this many seconds.
PAUSE = 0.3
_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"\xfd7zXZ\x00": "lzma"}
_COMPRESSIONS |= {b"BZh%d" % level: "bz2" for level in range(1, 10)}
_REFUSED = {
    b"PK\x03\x04": "it is a workbook or an archive: unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "it is a workbook: save it as CSV",
    b"\x28\xb5\x2f\xfd": "it is compressed with zstd: pipe it in from zstdcat",
}


def is_pipe(path: str) -> bool:
    """Whether it can be read only once."""
    return path == "-" or (os.path.exists(path) and not os.path.isfile(path))


def _opened(path: str) -> Any:
    if path != "-":
        return open(path, "rb")
    if sys.stdin is None:
        raise ValueError("standard input is closed")
    try:
        # Python aborts at its exit if a thread still holds the lock of `sys.stdin` itself.
        return open(sys.stdin.fileno(), "rb", closefd=False)
    except io.UnsupportedOperation:
        return io.BufferedReader(sys.stdin.buffer)


class TextStream:
    """`pieces()` yields pairs of text and whether it is the last, or `None` for a pipe's pause.

    `compression` and `encoding` are known after the first piece.
    """

    def __init__(self, path: str, encoding: str | None) -> None:
        self.path, self.once, self.encoding = path, is_pipe(path), encoding
        self.compression, self.share_read = "", 0.0

    def pieces(self) -> Iterator[tuple[str, bool] | None]:
        decoder, line, held, opening = None, 1, "", b""
        for item in _as_they_come(self._bytes()) if self.once else _marked(self._bytes()):
            if item is None:
                yield None
                continue
            data, last = opening + item[0], item[1]
            if begins := decoder is None:
                if len(opening := data) < 4 and not last:
                    continue
                self.encoding, opening = self.encoding or _encoding_of(data), b""
                decoder = codecs.getincrementaldecoder(self.encoding)()
            assert decoder is not None
            try:
                text = held + decoder.decode(data)
            except UnicodeError as error:
                line += data[: getattr(error, "start", 0)].count(b"\n")
                raise ValueError(
                    f"line {line:,} is not in {self.encoding}: name the encoding, as in "
                    "--encoding cp1252"
                ) from None
            text = text.removeprefix("\ufeff") if begins else text
            # A carriage return may be the first half of a line end. DOS ends a file with 0x1A.
            end = len(text.rstrip("\x1a") if last else text[:-2] + text[-2:].rstrip("\r"))
            text, held, line = text[:end], text[end:], line + text.count("\n")
            yield text, last

    def _bytes(self) -> Iterator[bytes]:
        with contextlib.ExitStack() as stack:
            raw = plain = stack.enter_context(_opened(self.path))
            start = raw.peek(6)
            if refusal := _REFUSED.get(start[:4]):
                raise ValueError(refusal)
            if start[:4] == b"PAR1":
                raise ValueError("Parquet cannot come through a pipe: name its file")
            for magic, module in _COMPRESSIONS.items():
                if start.startswith(magic):
                    plain = stack.enter_context(importlib.import_module(module).open(raw))
                    self.compression = module.replace("lzma", "xz")
            while data := plain.read1(PIECE) if self.once else plain.read(PIECE):
                if not self.once:
                    self.share_read = raw.tell() / max(os.fstat(raw.fileno()).st_size, 1)
                yield data


def _marked(parts: Iterator[bytes]) -> Iterator[tuple[bytes, bool]]:
    """A short last part joins the one before it, so that a file's footer comes in one piece."""
    data = next(parts, b"")
    for following in parts:
        if len(following) < PIECE:
            data += following
        else:
            yield data, False
            data = following
    yield data, True


def _as_they_come(parts: Iterator[bytes]) -> Iterator[tuple[bytes, bool] | None]:
    """Read a pipe in a thread, because no portable call reads with a timeout."""
    arrived: queue.Queue[Any] = queue.Queue(32)

    def listen() -> None:
        try:
            for data in parts:
                arrived.put(data)
            arrived.put(b"")
        except Exception as error:
            arrived.put(error)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            items = [arrived.get(timeout=PAUSE)]
        except queue.Empty:
            yield None
            continue
        items += [arrived.get() for _ in range(arrived.qsize())]
        if isinstance(items[-1], Exception):
            raise items[-1]
        yield b"".join(items), not items[-1]
        if not items[-1]:
            return


def _encoding_of(start: bytes) -> str:
    if start[:4] in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
        return "utf-32"
    if start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return "utf-16"
    if start[:2].count(0) == 1:
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8"
