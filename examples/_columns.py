"""The command line and the CSV reading that the examples share."""

import argparse
import codecs
import csv
import math
import sys
from collections.abc import Iterator
from typing import Any

from river import stream

MISSING = {"", "na", "n/a", "nan", "null", "none"}
DELIMITERS = ",;\t|"


def parser(description: str | None) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(description=description)
    result.add_argument("csv", nargs="?", help="a CSV file with a header, in time order")
    result.add_argument(
        "--encoding", help="the file's, unless it is UTF-8 or has a byte-order mark"
    )
    result.add_argument("--plot", metavar="PNG", help="save a picture here (needs matplotlib)")
    return result


def read(options: Any, numbers: list[str], texts: tuple[str, ...] = ()) -> Iterator[dict[str, Any]]:
    """The named columns of each row, `None` where missing. A fault stops the script."""
    try:
        yield from _rows(options.csv, options.encoding, numbers, texts)
    except UnicodeError:
        sys.exit(f"cannot decode {options.csv}: name its encoding, as in --encoding cp1252")
    except (OSError, ValueError, LookupError, csv.Error) as error:
        sys.exit(f"cannot read {options.csv}: {error}")


def _rows(
    path: str, encoding: str | None, numbers: list[str], texts: tuple[str, ...]
) -> Iterator[dict[str, Any]]:
    with open(path, "rb") as raw:
        wide = raw.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    with open(path, encoding=encoding or ("utf-16" if wide else "utf-8-sig"), newline="") as file:
        first = file.readline()
        delimiter = max(DELIMITERS, key=first.count)
        header = [name.strip() for name in next(csv.reader([first], delimiter=delimiter), [])]
        for name in (*numbers, *texts):
            if header.count(name) != 1:
                raise ValueError(
                    f"it needs one column named {name!r}, and its first line has {header}"
                )
        count, empty = 0, set(numbers)
        # river's reader drops the cells that have no name, so there are names to spare.
        places: Any = range(2 * len(header) + 1)
        for line, _ in stream.iter_csv(
            file, drop_nones=True, fieldnames=places, delimiter=delimiter
        ):
            if len(header) > 1 and not any(cell.strip() for cell in line.values()):
                continue
            count += 1
            if len(line) != len(header):
                raise ValueError(f"row {count} has {len(line)} cells, for {len(header)} columns")
            cells = dict(zip(header, line.values(), strict=True))
            row: dict[str, Any] = {name: _text(cells[name]) for name in (*numbers, *texts)}
            empty = {name for name in empty if row[name] is None}
            yield row | {name: _number(row[name], name, count) for name in numbers}
    if not count:
        raise ValueError("it has no rows")
    if empty:
        raise ValueError(f"the column {min(empty)!r} has no values")


def _text(cell: str) -> str | None:
    return None if cell.strip().lower() in MISSING else cell.strip()


def _number(text: str | None, name: str, count: int) -> float | None:
    try:
        if text is None or math.isfinite(float(text)):
            return None if text is None else float(text)
    except ValueError:
        pass
    raise ValueError(f"{name} in row {count} is {text!r}, not a plain number such as -1234.5")
