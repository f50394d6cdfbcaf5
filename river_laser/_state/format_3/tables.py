"""Migrations of monitors."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

State = dict[str, Any]

MIGRATIONS: dict[str, Callable[[State], State]] = {}
