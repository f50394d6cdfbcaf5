"""Formats text and numbers for messages. Control characters in users' text are spelt out."""

from __future__ import annotations

import re
from typing import Any

# Control characters, line breaks, lone surrogates, and marks that reverse the text's direction.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    return _UNSAFE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def label(cell: Any) -> str:
    if isinstance(cell, tuple):
        return "/".join(map(label, cell))
    return "" if cell is None else printable(str(cell))


def rounded(number: float, digits: int) -> str:
    """With this many significant digits, or more if that avoids an exponent below a billion."""
    text = f"{number + 0.0:.{digits}g}"
    return f"{number:.0f}" if "e+" in text and abs(number) < 1e9 else text
