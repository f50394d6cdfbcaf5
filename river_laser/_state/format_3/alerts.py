"""Migrations of scorers and filters."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

State = dict[str, Any]


def _alert_filter(state: State) -> State:
    return state | {"alerts": []}


MIGRATIONS: dict[str, Callable[[State], State]] = {"AlertFilter": _alert_filter}
