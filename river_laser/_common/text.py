"""Shows users' text as text, with its control characters spelt out."""

from __future__ import annotations

from typing import Any


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def label(cell: Any) -> str:
    if isinstance(cell, tuple):
        return "/".join(map(label, cell))
    return "" if cell is None else printable(str(cell))
