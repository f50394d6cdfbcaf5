"""The command line that the examples share, and their way to the command's reader."""

import argparse
import sys
from typing import Any

from river_laser.cli import read_rows


def parser(description: str | None) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(description=description)
    result.add_argument("csv", nargs="?", help="any file that `river-laser` reads")
    result.add_argument("--encoding", help="the file's, unless it is UTF-8 or UTF-16")
    result.add_argument("--decimal", choices=(".", ","), help="where 1,234 could be either")
    result.add_argument("--dates", choices=("dmy", "mdy"), help="where 03/04/2025 could be either")
    result.add_argument("--plot", metavar="PNG", help="save a picture here (needs matplotlib)")
    return result


def read(options: Any, numbers: list[str], texts: tuple[str, ...] = ()) -> list[dict[str, Any]]:
    """The named columns of each row, in time order. A fault stops the script."""
    try:
        return read_rows(
            options.csv, numbers, texts, options.encoding, options.decimal, options.dates
        )
    except ValueError as error:
        sys.exit(str(error))
