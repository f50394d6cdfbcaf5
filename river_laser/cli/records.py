"""Reads JSON into sheets: an object a line, or an array of objects. Nested names are dotted."""

from __future__ import annotations

import itertools
import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from river_laser.cli.delimited import Pieces
from river_laser.cli.sheets import MAX_LINE, Column, Flags, LeftOut, Sheet, bad_row, too_long

MAX_DEPTH = 100
# An object that holds a whole table is read into memory, so it may have this many characters.
MAX_DOCUMENT = 1 << 27
_START = re.compile(r"(?:\s*+(?:#|//).*+)*+\s*+(\{|\[\s*([{\]]|\[\s*[\[{\d\"-]|$))")
_BETWEEN = re.compile(r"[\s,\x1e\ufeff]*")
_LIST_OF_OBJECTS = re.compile(r"\s*\{[^\[]{0,10000}\[\s*\{")
_DECODER = json.JSONDecoder(strict=False)
_NESTED = {dict, list}
Record = dict[str, Any]


def is_json(head: str) -> bool:
    return bool(_START.match(head))


def is_document(head: str) -> bool:
    """Whether the first object may hold the whole table, as the answers of web services do."""
    if not _LIST_OF_OBJECTS.match(head):
        return False
    try:
        end = _DECODER.raw_decode(head, head.index("{"))[1]
    except (ValueError, RecursionError):
        return not re.search(r"\}\s*\n\{", head)
    return not head[end:].strip()


def sheets(pieces: Pieces, flags: Flags, tally: LeftOut, whole: bool) -> Iterator[Sheet | None]:
    """With `whole`, all text is read before any is parsed."""
    scanner = _Scanner(flags, tally, MAX_DOCUMENT if whole else MAX_LINE)
    for piece in _joined(pieces) if whole else pieces:
        if piece is None:
            yield None
            continue
        records, lines = scanner.scan(*piece)
        if whole and len(records) == 1 and (rows := _rows_in(records[0], piece[0], flags)):
            for start in range(0, len(rows), 50_000):
                part = rows[start : start + 50_000]
                yield _Records(part, list(range(start + 1, start + len(part) + 1)), "record")
        else:
            yield _Records(records, lines, "line")


def documents(pieces: Pieces, flags: Flags, tally: LeftOut) -> list[Record]:
    """All objects of a text, as they are."""
    return _Scanner(flags, tally, MAX_DOCUMENT).scan(*next(_joined(pieces)))[0]


def _joined(pieces: Pieces) -> Iterator[tuple[str, bool]]:
    texts, size = [], 0
    for text, _ in filter(None, pieces):
        texts.append(text)
        if (size := size + len(text)) > MAX_DOCUMENT:
            raise ValueError(
                f"one JSON object is longer than {MAX_DOCUMENT:,} characters: ask for less, or "
                "write an object a line"
            )
    yield "".join(texts), True


def _rows_in(document: Record, text: str, flags: Flags) -> list[Record]:
    """The document's one list of objects. A short line may instead be the first of many rows."""
    inner = [own for value in document.values() if type(value) is dict for own in value.values()]
    lists = [own for own in (*document.values(), *inner) if type(own) is list and len(own) > 1]
    lists = [own for own in lists if set(map(type, own)) == {dict}]
    timed = not {"t", "ts", "time", "timestamp", "@timestamp"}.isdisjoint(document)
    may_be_a_row = (flags.growing or timed) and "\n" not in text.strip()
    return lists[0] if len(lists) == 1 and not (may_be_a_row and len(lists[0]) < 20) else []


class _Scanner:
    """Finds the objects in a text that comes in pieces. They may be in arrays, one level deep."""

    def __init__(self, flags: Flags, tally: LeftOut, limit: int) -> None:
        self.flags, self.tally, self.limit = flags, tally, limit
        self.rest, self.line, self.in_array = "", 1, False

    def scan(self, piece: str, last: bool) -> tuple[list[Record], list[int]]:
        text, start, counted, records, lines = self.rest + piece, 0, 0, [], []
        ending = "\r" if "\n" not in text else "\n"
        while (start := _BETWEEN.match(text, start).end()) < len(text):  # type: ignore[union-attr]
            self.line, counted = self.line + text.count(ending, counted, start), start
            if text[start] == "]["[not self.in_array]:
                self.in_array, start = not self.in_array, start + 1
                continue
            fault = " is no JSON object"
            comment = text.startswith(("#", "//"), start)
            try:
                if text[start] == "{":
                    record, end = _DECODER.raw_decode(text, start)
                    if end - start > self.limit:
                        raise OverflowError
                    records.append(record)
                    lines.append(self.line)
                    start = end
                    continue
            except RecursionError:
                raise _too_deep(f"line {self.line:,}") from None
            except OverflowError:
                raise too_long(self.line) from None
            except ValueError as error:
                at, why = (
                    getattr(error, "pos", start),
                    getattr(error, "msg", "a number is too long"),
                )
                cut_short = text.find(ending, at) < 0 or why.startswith("Unterminated")
                if cut_short and (not last or self.flags.growing):
                    break
                fault = f" is not valid JSON ({why.removesuffix(' at').removesuffix(' starting')})"
            if (end := text.find(ending, start)) < 0 and not last:
                break
            if comment:
                self.tally.note("of comments", f"line {self.line:,}")
            else:
                bad_row(self.flags, self.tally, f"line {self.line:,}", fault)
            start = len(text) if end < 0 else end
        self.line, self.rest = self.line + text.count(ending, counted, start), text[start:]
        if len(self.rest) > self.limit:
            raise too_long(self.line)
        if last and self.rest:
            self.tally.note("unfinished, and left for the next run", f"line {self.line:,}")
        elif last and self.in_array and not self.flags.growing:
            bad_row(self.flags, self.tally, f"line {self.line:,}", " ends before its array does")
        return records, lines


def _too_deep(where: str) -> ValueError:
    return ValueError(f"{where} is nested more than {MAX_DEPTH} levels deep")


def _flatten(value: Any, prefix: str, into: Record, depth: int) -> None:
    """Flatten nested objects into dotted names.

    A list stays whole, and only its depth is checked.
    """
    if depth > MAX_DEPTH:
        raise RecursionError
    if type(value) is list:
        for inner in value:
            if type(inner) in _NESTED:
                _flatten(inner, "", {}, depth + 1)
        into.setdefault(prefix[:-1], value)
        return
    for name, inner in value.items():
        if type(inner) in _NESTED:
            _flatten(inner, f"{prefix}{name}.", into, depth + 1)
        else:
            into[prefix + name] = inner


class _Records(Sheet):
    """A sheet of JSON records. A nested object or list can serve as a key, by its text."""

    sparse = True

    def __init__(self, records: list[Record], lines: list[int], unit: str) -> None:
        self.records, self.unit, objects = records, unit, set[str]()
        for place, record in enumerate(records):
            if not _NESTED.isdisjoint(map(type, record.values())):
                records[place] = {name: own for name, own in record.items() if type(own) is dict}
                objects.update(records[place])
                try:
                    _flatten(record, "", records[place], 1)
                except RecursionError:
                    raise _too_deep(f"{unit} {lines[place]:,}") from None
        names = list(dict.fromkeys(itertools.chain.from_iterable(records)))
        super().__init__(names, np.array(lines), lambda k: Column(_cells(records, names[k])))
        self.objects = objects

    def sample(self, place: int, count: int) -> list[Any]:
        if place >= self.n_own:
            return super().sample(place, count)
        return _cells(self.records[:count], self.names[place])


def _cells(records: list[Record], name: str) -> list[Any]:
    found = list(map(dict.get, records, itertools.repeat(name)))
    if _NESTED.isdisjoint(map(type, found)):
        return found
    return [str(cell) if type(cell) in _NESTED else cell for cell in found]
