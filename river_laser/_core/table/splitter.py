"""Splits delimited UTF-8 text into cells, and reads whole columns of plain numbers and ISO times.

A cell in any other format is marked, and left to `_common/cells.py`.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.cpython.conversion import PyOS_string_to_double
from cython.cimports.cpython.unicode import PyUnicode_DecodeUTF8
from cython.cimports.libc.math import INFINITY, NAN
from cython.cimports.libc.string import memcmp
from cython.cimports.river_laser._core.common.memory import doubles, integers
from cython.cimports.river_laser._core.table.instants import FOREVER, NEVER, SECOND, first_day

# The instant of a cell that is not a plain time, and the offset of a time without a zone.
UNREAD, NO_ZONE = NEVER, FOREVER
# Whole numbers of up to 15 digits and these powers are exact, so their ratio is rounded correctly.
_POWERS = cython.declare(cython.double[16])
_POWERS[:] = [10.0**power for power in range(16)]


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _is_break(byte: cython.int) -> cython.bint:
    return byte == 10 or byte == 13


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _is_padding(byte: cython.int, separator: cython.int) -> cython.bint:
    return (byte == 32 or byte == 9) and (byte != separator or separator == 32)


@cython.cfunc
@cython.exceptval(check=False)
def _closing_quote(
    data: cython.p_const_uchar,
    start: cython.Py_ssize_t,
    size: cython.Py_ssize_t,
    separator: cython.int,
) -> cython.Py_ssize_t:
    """Where the quote at `start` closes: `size` if it has not yet, and -1 if it is a stray one.

    A quote that runs over a line break is a stray one unless its partner ends a cell.
    """
    i: cython.Py_ssize_t = start + 1
    broken: cython.bint = False
    while i < size:
        if data[i] != data[start]:
            broken = broken or _is_break(data[i])
            i += 1
        elif i + 1 < size and data[i + 1] == data[start]:
            i += 2
        else:
            after: cython.Py_ssize_t = i + 1
            while after < size and data[after] == 32 and separator != 32:
                after += 1
            ends: cython.bint = after == size or data[after] == separator or _is_break(data[after])
            return i if ends or not broken else -1
    return size


@cython.final
@cython.cclass
class Block:
    """The `count` rows in the first `used` bytes of `data`, which begins on line `line`.

    For each row, `lines` has its line number, `widths` its number of cells, and `filled` that
    number without trailing empty cells. An unterminated last row is left unread, unless the data is
    `final`. `too_long` is the line of a row of over `limit` characters, or 0. A `quote` of -1 means
    no quoting, and a space as `separator` means any run of spaces and tabs.
    """

    def __init__(
        self,
        data: bytes,
        separator: cython.int,
        quote: cython.int,
        line: cython.Py_ssize_t,
        final: cython.bint,
        limit: cython.Py_ssize_t,
    ) -> None:
        size: cython.Py_ssize_t = len(data)
        source: cython.p_const_uchar = data
        most: cython.Py_ssize_t = data.count(b"\n") + data.count(b"\r") + 2
        self.kept, self.ends_array = np.empty(size // 8 + 2, np.int64), np.empty(size + 3, np.int64)
        self.firsts_array, lines, widths, filled = np.empty((4, most), np.int64)
        text: cython.p_uchar = cython.cast(cython.p_uchar, integers(self.kept, len(self.kept)))
        ends: cython.p_longlong = integers(self.ends_array, size + 3)
        firsts: cython.p_longlong = integers(self.firsts_array, most)
        row_lines: cython.p_longlong = integers(lines, most)
        row_widths: cython.p_longlong = integers(widths, most)
        row_filled: cython.p_longlong = integers(filled, most)
        self.text, self.ends, self.firsts, self.next_line = text, ends, firsts, line
        ends[0] = firsts[0] = 0
        i: cython.Py_ssize_t = 0
        k: cython.Py_ssize_t
        out: cython.Py_ssize_t = 0
        cells: cython.Py_ssize_t = 0
        rows: cython.Py_ssize_t = 0
        while i < size:
            start: cython.Py_ssize_t = i
            row_filled[rows] = 0
            while True:
                while i < size and _is_padding(source[i], separator):
                    i += 1
                if separator == 32 and cells > firsts[rows] and (i == size or _is_break(source[i])):
                    break
                if i < size and source[i] == quote:
                    close: cython.Py_ssize_t = _closing_quote(source, i, size, separator)
                    if close == size and not final and size - i <= limit:
                        i = size
                    elif 0 <= close < size:
                        i += 1
                        while i < close:
                            text[out] = source[i]
                            line += source[i] == 10 or (source[i] == 13 and source[i + 1] != 10)
                            out += 1
                            i += 2 if source[i] == quote else 1
                        i += 1
                while i < size and source[i] != separator and not _is_break(source[i]):
                    if separator == 32 and source[i] == 9:
                        break
                    text[out] = source[i]
                    out += 1
                    i += 1
                while out > ends[cells] and (text[out - 1] == 32 or text[out - 1] == 9):
                    out -= 1
                cells += 1
                ends[cells] = out
                if out > ends[cells - 1]:
                    row_filled[rows] = cells - firsts[rows]
                if i == size or _is_break(source[i]):
                    break
                i += 1
            if i - start > limit and not self.too_long:
                characters: cython.Py_ssize_t = 0
                for k in range(start, i):
                    characters += source[k] & 0xC0 != 0x80
                self.too_long = self.next_line if characters > limit else 0
            if i == size and not final:
                break
            # A file that was converted to Windows' line ends twice has two carriage returns.
            if i + 2 < size and source[i] == 13 and source[i + 1] == 13 and source[i + 2] == 10:
                i += 1
            if i + 1 < size and source[i] == 13 and source[i + 1] == 10:
                i += 1
            i, line = min(i + 1, size), line + 1
            row_lines[rows], row_widths[rows] = self.next_line, cells - firsts[rows]
            rows += 1
            firsts[rows], self.used, self.next_line = cells, i, line
        self.count = rows
        self.lines, self.widths, self.filled = lines[:rows], widths[:rows], filled[:rows]

    def find(
        self,
        row: cython.Py_ssize_t,
        place: cython.Py_ssize_t,
        cell: cython.pointer[cython.p_const_uchar],
    ) -> cython.Py_ssize_t:
        """Point at a cell, and return its length. One beyond the row's end is empty."""
        cell[0] = self.text
        if place >= self.firsts[row + 1] - self.firsts[row]:
            return 0
        index: cython.Py_ssize_t = self.firsts[row] + place
        cell[0] = self.text + self.ends[index]
        return self.ends[index + 1] - self.ends[index]

    def check(
        self, start: cython.Py_ssize_t, stop: cython.Py_ssize_t, place: cython.Py_ssize_t
    ) -> cython.int:
        if not 0 <= start <= stop <= self.count or place < 0:
            raise IndexError(f"there are no rows {start} to {stop} in column {place}")
        return 0

    def row(self, row: cython.Py_ssize_t) -> list:
        self.check(row, row + 1, 0)
        cell: cython.p_const_uchar = cython.NULL
        found: list = []
        place: cython.Py_ssize_t
        for place in range(self.firsts[row + 1] - self.firsts[row]):
            length: cython.Py_ssize_t = self.find(row, place, cython.address(cell))
            found.append(_decoded(cell, length))
        return found

    def rows_with(self, word: bytes) -> list:
        """The rows in which a cell equals this word."""
        wanted: cython.p_const_uchar = word
        length: cython.Py_ssize_t = len(word)
        found: list = []
        row: cython.Py_ssize_t
        k: cython.Py_ssize_t
        for row in range(self.count):
            for k in range(self.firsts[row], self.firsts[row + 1]):
                alike: cython.bint = self.ends[k + 1] - self.ends[k] == length
                if alike and not memcmp(self.text + self.ends[k], wanted, length):
                    found.append(row)
                    break
        return found

    def distinct(
        self, start: cython.Py_ssize_t, stop: cython.Py_ssize_t, place: cython.Py_ssize_t
    ) -> tuple:
        """Factorise a column: return each row's code, and the distinct texts."""
        self.check(start, stop, place)
        mask: cython.ulonglong = (1 << int(2 * (stop - start) + 1).bit_length()) - 1
        result, table = np.empty(stop - start, np.int64), np.full(mask + 1, -1, np.int64)
        codes: cython.p_longlong = integers(result, stop - start)
        slots: cython.p_longlong = integers(table, len(table))
        cell: cython.p_const_uchar = cython.NULL
        other: cython.p_const_uchar = cython.NULL
        levels: list = []
        row: cython.Py_ssize_t
        k: cython.Py_ssize_t
        for row in range(start, stop):
            length: cython.Py_ssize_t = self.find(row, place, cython.address(cell))
            # The FNV-1a hash.
            digest: cython.uint = 0x811C9DC5
            for k in range(length):
                digest = (digest ^ cell[k]) * 0x01000193
            slot: cython.ulonglong = (digest ^ (digest >> 15)) & mask
            while slots[slot] >= 0:
                alike: cython.bint = self.find(slots[slot], place, cython.address(other)) == length
                if alike and not memcmp(cell, other, length):
                    break
                slot = (slot + 1) & mask
            if slots[slot] >= 0:
                codes[row - start] = codes[slots[slot] - start]
            else:
                slots[slot], codes[row - start] = row, len(levels)
                levels.append(_decoded(cell, length))
        return result, levels

    def numbers(
        self,
        start: cython.Py_ssize_t,
        stop: cython.Py_ssize_t,
        place: cython.Py_ssize_t,
        mark: cython.int,
    ) -> Any:
        """Parse a column. An empty cell is NaN, and one that is not a plain number is infinity."""
        self.check(start, stop, place)
        result = np.empty(stop - start)
        values: cython.p_double = doubles(result, stop - start)
        cell: cython.p_const_uchar = cython.NULL
        row: cython.Py_ssize_t
        for row in range(start, stop):
            length: cython.Py_ssize_t = self.find(row, place, cython.address(cell))
            values[row - start] = _number(cell, length, mark) if length else NAN
        return result

    def times(
        self, start: cython.Py_ssize_t, stop: cython.Py_ssize_t, place: cython.Py_ssize_t
    ) -> tuple:
        """The instants or `UNREAD`, and the offsets or `NO_ZONE`, in microseconds."""
        self.check(start, stop, place)
        first, second = np.empty((2, stop - start), np.int64)
        instants: cython.p_longlong = integers(first, stop - start)
        offsets: cython.p_longlong = integers(second, stop - start)
        cell: cython.p_const_uchar = cython.NULL
        row: cython.Py_ssize_t
        for row in range(start, stop):
            length: cython.Py_ssize_t = self.find(row, place, cython.address(cell))
            instants[row - start] = _time(cell, length, offsets + row - start)
        return first, second


@cython.cfunc
def _decoded(cell: cython.p_const_uchar, length: cython.Py_ssize_t) -> str:
    return PyUnicode_DecodeUTF8(cython.cast(cython.p_char, cell), length, b"replace")


@cython.cfunc
@cython.exceptval(check=False)
def _digits(cell: cython.p_const_uchar, count: cython.Py_ssize_t) -> cython.longlong:
    """The number that this many characters spell, or -1."""
    value: cython.longlong = 0
    k: cython.Py_ssize_t
    for k in range(count):
        if not 48 <= cell[k] <= 57:
            return -1
        value = 10 * value + cell[k] - 48
    return value


@cython.cfunc
def _number(
    cell: cython.p_const_uchar, length: cython.Py_ssize_t, mark: cython.int
) -> cython.double:
    copy = cython.declare(cython.char[64])
    k: cython.Py_ssize_t = cell[0] == ord("-") or cell[0] == ord("+")
    whole: cython.ulonglong = 0
    count: cython.Py_ssize_t = 0
    point: cython.Py_ssize_t = -1
    while k < length:
        if 48 <= cell[k] <= 57:
            whole, count = 10 * whole + cell[k] - 48, count + 1
        elif cell[k] == mark and point < 0:
            point = count
        else:
            break
        k += 1
    if not count or length > 63:
        return INFINITY
    if k == length and count <= 15:
        value: cython.double = whole / _POWERS[count - point if point >= 0 else 0]
        return -value if cell[0] == ord("-") else value
    if k < length:
        if cell[k] | 32 != ord("e") or k + 1 == length:
            return INFINITY
        k += 2 if cell[k + 1] == ord("-") or cell[k + 1] == ord("+") else 1
        if not 0 < length - k < 5 or _digits(cell + k, length - k) < 0:
            return INFINITY
    for k in range(length):
        copy[k] = 46 if cell[k] == mark else cell[k]
    copy[length] = 0
    return PyOS_string_to_double(copy, cython.NULL, cython.NULL)


@cython.cfunc
@cython.exceptval(check=False)
def _day(cell: cython.p_const_uchar) -> cython.longlong:
    """Days since 1970, from ten characters such as 2025-06-02."""
    year: cython.longlong = _digits(cell, 4)
    month: cython.longlong = _digits(cell + 5, 2)
    day: cython.longlong = _digits(cell + 8, 2)
    if year < 1 or not 1 <= month <= 12 or cell[4] != ord("-") or cell[7] != ord("-"):
        return NEVER
    leap: cython.bint = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    if not 1 <= day <= (28 + leap if month == 2 else 30 + (month + month // 8) % 2):
        return NEVER
    return first_day(12 * (year - 1970) + month - 1) + day - 1


@cython.cfunc
@cython.exceptval(check=False)
def _minutes(hours: cython.p_const_uchar, minutes: cython.p_const_uchar) -> cython.longlong:
    hour: cython.longlong = _digits(hours, 2)
    minute: cython.longlong = _digits(minutes, 2)
    return 60 * hour + minute if 0 <= hour < 24 and 0 <= minute < 60 else -1


@cython.cfunc
@cython.exceptval(check=False)
def _time(
    cell: cython.p_const_uchar, length: cython.Py_ssize_t, offset: cython.p_longlong
) -> cython.longlong:
    offset[0] = FOREVER
    day: cython.longlong = _day(cell) if length >= 10 else NEVER
    if day == NEVER or length == 10:
        return NEVER if day == NEVER else day * 86_400 * SECOND
    if length < 16 or not (cell[10] == ord("T") or cell[10] == 32) or cell[13] != ord(":"):
        return NEVER
    minutes: cython.longlong = _minutes(cell + 11, cell + 14)
    if minutes < 0:
        return NEVER
    wall: cython.longlong = (day * 1440 + minutes) * 60 * SECOND
    k: cython.Py_ssize_t = 16
    if length >= 19 and cell[16] == ord(":") and 0 <= _digits(cell + 17, 2) < 60:
        wall, k = wall + _digits(cell + 17, 2) * SECOND, 19
        if length > 20 and cell[19] == ord(".") and 48 <= cell[20] <= 57:
            unit: cython.longlong = SECOND
            k = 20
            while k < length and 48 <= cell[k] <= 57:
                unit //= 10
                wall, k = wall + unit * (cell[k] - 48), k + 1
    if k == length:
        return wall
    minutes = 0 if k + 1 == length and cell[k] == ord("Z") else -1
    signed: cython.bint = cell[k] == ord("+") or cell[k] == ord("-")
    if signed and (length - k == 5 or (length - k == 6 and cell[k + 3] == ord(":"))):
        minutes = _minutes(cell + k + 1, cell + length - 2)
    if minutes < 0:
        return NEVER
    offset[0] = minutes * 60 * SECOND * (-1 if cell[k] == ord("-") else 1)
    return wall - offset[0]
