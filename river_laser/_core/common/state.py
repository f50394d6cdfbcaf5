"""The version of the pickle format, which every pickled state carries."""

from typing import Any

from river_laser import _legacy

FORMAT = 2


def current_state(owner: object, saved: dict[str, Any], key: str) -> dict[str, Any]:
    """A saved state in today's format, less its version, which is under `key`."""
    state = dict(saved)
    found = state.pop(key, None)
    if found == 1:
        return _legacy.upgraded(owner, state)
    if found != FORMAT:
        raise ValueError(
            f"this {type(owner).__name__} was pickled in format {found!r}, and this river_laser "
            f"reads formats up to {FORMAT}: upgrade river_laser"
        )
    return state
