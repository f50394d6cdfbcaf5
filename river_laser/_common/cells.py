"""Parses numbers and times as people write them. A column's format is decided once."""

from __future__ import annotations

import dataclasses
import datetime
import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "nat", "-", "\N{EM DASH}", "?", "\\n"}
_SPACES = (
    " '_\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\N{RIGHT SINGLE QUOTATION MARK}"
)
_TRIMMED = "$€£¥% \t\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}"
_NUMBERS = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{other}{_SPACES}]\d{{2,3}})*[{other}{_SPACES}]\d{{3}})"
        rf"([{mark}]\d*)?([eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_CLOCK = (
    r"(?:(?:,?[ T]+|:)(?P<hour>\d\d?)[:.](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[AP]M)?\s*(?:(?:UTC|GMT)(?=[-+]))?(?P<zone>Z|UTC|GMT|[-+]\d\d:?\d\d)?(?: UTC)?)?"
)
_DATE = re.compile(
    r"(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,? )?"
    r"(\d{1,4}|[a-z]{3,9})[-/. ]+(\d\d?|[a-z]{3,9})[-/., ]+(\d{1,4})" + _CLOCK,
    re.IGNORECASE,
)
# As C's ctime and Apache's error log write it, with the year last.
_CTIME = re.compile(r"(?:[a-z]{3} )?([a-z]{3} +\d\d?) ([\d:.]{5,}(?: UTC| GMT)?) (\d{4})", re.I)
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
DATE_ORDERS = ("dmy", "mdy")
# A longer cell is neither a number nor a time, so it is not parsed.
_LONGEST = 400


@dataclasses.dataclass
class Coded:
    """A dictionary-encoded column. The cell of a row is `levels[code]`."""

    codes: Any
    levels: list[Any]

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Any) -> Coded:
        return Coded(self.codes[rows], self.levels)

    def tolist(self) -> list[Any]:
        return list(map(self.levels.__getitem__, self.codes.tolist()))


def is_blank(cell: Any) -> bool:
    return (
        cell is None or cell != cell or (isinstance(cell, str) and cell.strip().lower() in _MISSING)
    )


def as_number(cell: Any, decimal: str) -> float | None:
    """Parse a number with this decimal mark. Return NaN if it is missing, and `None` if invalid."""
    if is_blank(cell):
        return math.nan
    try:
        if not isinstance(cell, str):
            return float(cell) if math.isfinite(cell) else None
        text = cell.strip().replace("\N{MINUS SIGN}", "-").strip(_TRIMMED).removeprefix("'")
        if len(text) > _LONGEST:
            return None
        negative = text[:1] == "-" or text[-1:] == "-" or (text[:1], text[-1:]) == ("(", ")")
        text = re.sub(r"^\((.*)\)$|^[-+](.*)$|^(.*)-$", r"\1\2\3", text).strip(_TRIMMED)
        if not _NUMBERS[decimal].fullmatch(text):
            return None
        value = float(re.sub(rf"[^\deE+{decimal}-]", "", text).replace(",", "."))
    except (TypeError, ValueError, OverflowError):
        return None
    return (-value if negative else value) if math.isfinite(value) else None


def as_time(cell: Any, order: str) -> datetime.datetime | None:
    """Parse a time. `order` is "dmy", "mdy" or "ymd", and matters only for an ambiguous cell."""
    if isinstance(cell, datetime.datetime):
        return cell
    text = str(cell).strip()
    if len(text) > _LONGEST:
        return None
    if text[:1] == "[" and text[-1:] == "]":
        text = text[1:-1]
    try:
        if text[4:5] == "-" or text[8:9] in ("T", " "):
            return datetime.datetime.fromisoformat(text + "-01" * (len(text) == 7))
    except ValueError:
        pass
    if moved := _CTIME.fullmatch(text):
        text = moved.expand(r"\1 \3 \2")
    try:
        return _spelt(found, order) if (found := _DATE.fullmatch(text)) else None
    except (ValueError, OverflowError):
        return None


def _spelt(found: re.Match[str], order: str) -> datetime.datetime:
    first, second, third = found.group(1, 2, 3)
    if first.isdigit() and (len(first) == 4 or order == "ymd"):
        year, month, day = first, second, third
    elif first.isalpha() or (order == "mdy" and second.isdigit()):
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    if len(year) not in (2, 4):
        raise ValueError(year)
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    number = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
    hour, zone = int(found["hour"] or 0), (found["zone"] or "").upper()
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].upper() == "PM")
    # A day may end at 24:00, which is the next day's start.
    ends_day = hour == 24 and not (found["minute"] + (found["second"] or "")).strip("0.,")
    hour = 0 if ends_day else hour
    text = f"{century + int(year):04}-{number:02}-{int(day):02}T{hour:02}:{found['minute'] or '00'}"
    zone = "Z" if zone in ("UTC", "GMT") else zone
    time = datetime.datetime.fromisoformat(f"{text}:{found['second'] or '00'}{zone}")
    return time + datetime.timedelta(days=1) if ends_day else time


def is_number(cell: Any) -> bool:
    return not is_blank(cell) and any(as_number(cell, mark) is not None for mark in ".,")


def is_time(cell: Any) -> bool:
    return any(as_time(cell, order) is not None for order in (*DATE_ORDERS, "ymd"))


def looks_like_data(row: Sequence[Any]) -> bool:
    return any(is_number(cell) or is_time(cell) for cell in row)


def settled(
    cells: Iterable[Any], read: Callable[[Any, str], Any], styles: Sequence[str]
) -> tuple[str | None, Any]:
    """Return the style of the first unambiguous cell, or `None` and an ambiguous cell."""
    doubt = None
    for cell in cells:
        if isinstance(cell, str) and not is_blank(cell):
            one, other = (read(cell, style) for style in styles)
            if (one is None) != (other is None):
                return styles[one is None], None
            doubt = doubt or (cell if one != other else None)
    return None, doubt
