"""Finds a file's time column and its columns of numbers, and reads them."""

from __future__ import annotations

import datetime
import itertools
import operator
import re
from collections.abc import Iterator, Sequence
from typing import Any

from river_laser._common import cells
from river_laser._common.times import LEAST_EPOCH
from river_laser.cli.sources import Batch, Source

_TIME_NAME = re.compile(r"(.*[_ @])?(time|timestamp|ts|date|datetime|epoch)([_ ].*)?|t", re.I)
_COUNTER_NAME = re.compile(r"|#|id|index|row|unnamed: 0|__index_level_0__", re.I)
_SUMMARY = re.compile(r"\s*((sub|grand )?-?totals?|summe|sum|average|mean)\b", re.I)
_TIME_OF_DAY = re.compile(r"\s*\d\d?:\d\d(:\d\d(\.\d+)?)?\s*([AP]M)?\s*", re.I)
# A column's kind is that of this share of its first cells, which allows for a footer.
_SAMPLE, _MOST = 500, 0.6
# Spreadsheets count days from this one. These counts are the years 1982 to 2064.
_DAY_0, _SERIALS = datetime.datetime(1899, 12, 30), (30_000, 60_000)


def _folded(name: str) -> str:
    return re.sub(r"[\W_]+", "", name).casefold()


class Table:
    """`numbers`, `texts` and `time` are names as the user gave them, or else as the file has them.

    `time=""` means that there is none, and `None` that it is to be found.
    """

    def __init__(
        self,
        source: Source,
        numbers: Sequence[str] | None = None,
        texts: Sequence[str] = (),
        time: str | None = None,
        decimal: str | None = None,
        dates: str | None = None,
    ) -> None:
        self.source, self.header, self.texts = source, source.header, list(texts)
        self.n_skipped = 0
        self.sample = [row for row in source.head[:_SAMPLE] if len(row) >= len(self.header)]
        if not any(cells.looks_like_data(row) for row in source.head[:_SAMPLE]):
            raise ValueError("it has no rows")
        self.text_places = [self.place_of(name) for name in texts]
        named = [self.place_of(name) for name in numbers or ()]
        self.time_places = self._find_time(time, [*self.text_places, *named])
        self.time = time or (self.header[self.time_places[0]] if self.time_places else None)
        self.number_places = named if numbers is not None else self._find_numbers()
        self.numbers = list(numbers or (self.header[place] for place in self.number_places))
        if len(set(self.numbers)) < len(self.numbers):
            raise ValueError(f"two of its columns have the same name: {self.numbers}")
        self.epoch = bool(self.time_places) and self._is(self.time_places[0], cells.is_number)
        self._decimal, self._dates = decimal, dates
        self._marks: dict[int, str] = {}
        self.unseen = set(self.numbers)

    def place_of(self, name: str) -> int:
        for form in (str, _folded):
            places = [k for k, own in enumerate(self.header) if form(own) == form(name)]
            if len(places) == 1:
                return places[0]
        raise ValueError(f"it needs one column named {name!r}, and its header has {self.header}")

    def _is(self, place: int, test: Any) -> bool:
        present = [row[place] for row in self.sample if not cells.is_blank(row[place])]
        return sum(map(bool, map(test, present))) > _MOST * len(present) - 0.5 and bool(present)

    def _find_time(self, name: str | None, taken: list[int]) -> list[int]:
        """Its place, and that of a time of day if it has only dates."""
        free = [k for k in range(len(self.header)) if k not in taken]
        if name is None:
            named = [k for k in free if _TIME_NAME.fullmatch(self.header[k])]
            found = [k for k in (*named, *free) if self._is(k, cells.is_time)]
            found += [k for k in named if self._is(k, _is_epoch)]
            found += [k for k in named if self.header[k].lower() in ("t", "time", "timestamp")]
        else:
            found = [self.place_of(name)] if name else []
        clocks = [k for k in free if self._is(k, lambda c: _TIME_OF_DAY.fullmatch(str(c)))]
        clocks += [k for k in free if self.header[k].lower() in ("hr", "hour")]
        if found and self._is(found[0], lambda c: cells.is_time(c) and ":" not in str(c)):
            return found[:1] + clocks[:1]
        return found[:1]

    def _find_numbers(self) -> list[int]:
        return [
            place
            for place, name in enumerate(self.header)
            if place not in (*self.time_places, *self.text_places)
            and not _COUNTER_NAME.fullmatch(name)
            and self._is(place, cells.is_number)
        ]

    def _all(self, place: int) -> Iterator[Any]:
        batches = [self.source.head] if self.source.once else self.source.batches()
        return (row[place] for batch in batches for row in batch if len(row) > place)

    def _date_order(self) -> str:
        place = self.time_places[0]
        if self._dates is None and self._is(place, lambda c: not re.match(r"\s*\d{4}", str(c))):
            self._dates, doubt = cells.settled(self._all(place), cells.as_time, cells.DATE_ORDERS)
            if doubt:
                raise ValueError(f"the date {doubt!r} has two readings: give --dates dmy or mdy")
        self._dates = self._dates or "dmy"
        return self._dates

    def _read_numbers(self, place: int, column: Sequence[Any]) -> list[Any]:
        """The decimal mark is settled by the first batch in which it matters."""
        if not (mark := self._decimal or self._marks.get(place)):
            text = "".join(column if self.source.separator else filter(_is_text, column))
            # Where semicolons separate the cells, a point may well mark thousands.
            if "," in text or ("." in text and self.source.separator == ";"):
                whole = itertools.chain(column, self._all(place))
                mark, doubt = cells.settled(whole, cells.as_number, ".,")
                if doubt:
                    raise ValueError(f"{doubt!r} has two readings: give --decimal . or --decimal ,")
            if mark or "." in text:
                self._marks[place] = mark or "."
        return cells.as_numbers(column, mark or ".")

    def _times(self, rows: Batch) -> list[Any]:
        column = _column(rows, self.time_places[0])
        if len(self.time_places) > 1:
            column = [
                f"{day} {_time_of_day(row[self.time_places[1]])}"
                for day, row in zip(column, rows, strict=True)
            ]
        if self.epoch:
            numbers = self._read_numbers(self.time_places[0], column)
            return self._from_numbers([number if number == number else None for number in numbers])
        order = self._date_order()
        if column and isinstance(column[0], datetime.datetime):
            # The two rounds of a repeated hour compare equal, so they cannot share a dict.
            return [cells.as_time(cell, order) for cell in column]
        known = {cell: cells.as_time(cell, order) for cell in set(column)}
        return list(map(known.__getitem__, column))

    def _from_numbers(self, numbers: list[Any]) -> list[Any]:
        first = next((number for number in numbers if number is not None), None)
        if self._dates is None and first is not None:
            if _SERIALS[0] < first < _SERIALS[1]:
                raise ValueError(
                    f"the time {first:g} may be a spreadsheet's count of days: "
                    "give --dates serial or --dates epoch"
                )
            self._dates = "epoch"
        if self._dates != "serial":
            return numbers
        return [day and _DAY_0 + datetime.timedelta(seconds=round(day * 86_400)) for day in numbers]

    def _is_no_data(self, row: list[Any]) -> bool:
        """Whether it is blank, a comment, a note, a repeated header or a total."""
        filled = [str(cell).strip() for cell in row if cell is not None and str(cell).strip()]
        if not filled or filled == [name for name in self.header if name]:
            return True
        if len(self.header) == 1:
            return filled[0].startswith("# ")
        alone = len(filled) == 1 and len(row) < len(self.header) and not cells.looks_like_data(row)
        return alone or filled[0].startswith("#") or bool(_SUMMARY.match(filled[0]))

    def _whole(self, batch: Batch, count: int) -> Batch:
        width = len(self.header)
        if self.time_places and set(map(len, batch)) == {width}:
            return batch
        rows = []
        for number, row in enumerate(batch, count + 1):
            fits = len(row) >= width and not any(str(cell).strip() for cell in row[width:])
            keyed = fits and (self.time_places or 0 in self.text_places) and any(row)
            if keyed or not self._is_no_data(row):
                if not fits and (len(row) > width or any(self.header[len(row) :])):
                    raise ValueError(f"row {number:,} has {len(row)} cells, for {width} columns")
                rows.append(row + [""] * (width - len(row)))
        return rows

    def batches(self) -> Iterator[tuple[list[Any], list[list[Any]], list[list[Any]], Batch]]:
        """The times, the columns of text, the columns of numbers, and the rows' own cells."""
        count = self.n_skipped = 0
        for batch in self.source.batches():
            rows, before, count = self._whole(batch, count), count, count + len(batch)
            times = self._times(rows) if self.time_places else [None] * len(rows)
            if self.time_places and _has_none(times):
                for row in (row for row, time in zip(rows, times, strict=True) if time is None):
                    self._skip(row, before + batch.index(row) + 1 if row in batch else count)
                rows = [row for row, time in zip(rows, times, strict=True) if time is not None]
                times = [time for time in times if time is not None]
            numbers = []
            for name, place in zip(self.numbers, self.number_places, strict=True):
                numbers.append(values := self._read_numbers(place, _column(rows, place)))
                if _has_none(values):
                    at = values.index(None)
                    cell = rows[at][place]
                    raise ValueError(f"{name} in row {before + at + 1:,} is {cell!r}, not a number")
                if name in self.unseen and any(value == value for value in values):
                    self.unseen.remove(name)
            texts = [_texts(_column(rows, place)) for place in self.text_places]
            yield times, texts, numbers, rows
        if self.unseen:
            raise ValueError(f"the column {min(self.unseen)!r} has no values")

    def _skip(self, row: list[Any], number: int) -> None:
        if self._is_no_data(row) or not cells.looks_like_data(row):
            return
        if not cells.is_blank(cell := row[self.time_places[0]]):
            raise ValueError(f"{self.time} in row {number:,} is {cell!r}, not a time")
        self.n_skipped += 1

    def likely_keys(self) -> list[str]:
        """The unused columns of text whose few names recur, as hosts' do."""
        used, found = (*self.time_places, *self.text_places, *self.number_places), []
        for place, name in enumerate(self.header):
            names = {str(row[place]) for row in self.sample if not cells.is_blank(row[place])}
            few = place not in used and 1 < len(names) <= len(self.sample) / 2
            if few and not cells.looks_like_data(list(names)):
                found.append(name)
        return found

    def teller(self, rows: Batch) -> str | None:
        """A column that tells apart these rows' repeated times, such as a host's name."""
        known = [*self.time_places, *self.text_places]
        rows = list(map(list, dict.fromkeys(tuple(map(str, row)) for row in rows)))
        marks = [tuple(row[place] for place in known) for row in rows]
        if not self.time_places or 2 * (len(marks) - len(set(marks))) < len(marks) * _MOST:
            return None
        for place in sorted(range(len(self.header)), key=self.number_places.__contains__):
            column = [row[place] for row in rows]
            apart = len(set(zip(marks, column, strict=True))) > len(rows) * 0.9
            if apart and place not in known and 2 * len(set(column)) <= len(rows):
                return self.header[place]
        return None


def _time_of_day(cell: Any) -> str:
    return f"{cell}:00" if str(cell).strip().isdigit() else str(cell)


def _is_epoch(cell: Any) -> bool:
    return (cells.as_number(cell, ".") or 0) > LEAST_EPOCH


def _is_text(cell: Any) -> bool:
    return isinstance(cell, str)


def _has_none(values: list[Any]) -> bool:
    """`in` would call each value's comparison."""
    return any(map(operator.is_, values, itertools.repeat(None)))


def _column(rows: Batch, place: int) -> list[Any]:
    return list(map(operator.itemgetter(place), rows))


def _texts(column: list[Any]) -> list[str | None]:
    if set(map(type, column)) != {str}:
        column = ["" if cell is None else str(cell) for cell in column]
    known = {cell: cell.strip() or None for cell in set(column)}
    return list(map(known.__getitem__, column))
