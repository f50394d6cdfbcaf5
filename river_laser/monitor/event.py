"""What a monitor reports."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple


class Event(NamedTuple):
    """Something that happened to one key."""

    time: Any
    """The row's time or number, a slot's start, or the moment at which a silence was too long."""
    key: Hashable
    """The value of `by`, a tuple for several columns, or `None`."""
    kind: str
    """`"alert"`, `"drift"` or `"silence"`."""
    column: Hashable
    """`None` for a silence."""
    value: Any
    """The column's value in that row or slot."""
    message: str
    """What happened, in words."""
