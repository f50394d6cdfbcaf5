"""The version of the pickle format, which every pickled state carries."""

from __future__ import annotations

from typing import Any

from river_laser._state import format_1, format_2, format_3
from river_laser._state.tags import tag_of

FORMAT = 4
# What turns a state of each old format into one of the next, by the owner's tag or public name.
_MIGRATIONS = {1: format_1.MIGRATIONS, 2: format_2.MIGRATIONS, 3: format_3.MIGRATIONS}


def current_state(owner: object, saved: dict[str, Any], key: str) -> dict[str, Any]:
    """Migrate a saved state to the current format, and remove its version, which is under `key`."""
    state = dict(saved)
    found = state.pop(key, None)
    if found not in range(1, FORMAT + 1):
        raise ValueError(
            f"this {type(owner).__name__} was pickled in format {found!r}, and this river_laser "
            f"reads formats up to {FORMAT}: upgrade river_laser"
        )
    for version in range(int(found), FORMAT):
        for name in _lineage(type(owner)):
            if migrate := _MIGRATIONS[version].get(name):
                state = migrate(state)
    return state


def _lineage(cls: type) -> list[str]:
    tags = (tag_of(base) for base in cls.__mro__ if base.__module__.startswith("river_laser."))
    return [tag if isinstance(tag, str) else tag.__name__ for tag in tags]
