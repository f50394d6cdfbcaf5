"""Migrations of drift detectors."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

State = dict[str, Any]
_NO_WILD_RUNS = {"n_wild": 0, "wild_at": 0, "evidence": 0, "since": 0}


def _chain(state: State) -> State:
    """The levels on either side of a change are known from the next one on."""
    # The scope of the restart that an alarm has left for the next value, as in `stage.pxd`.
    due = 2 if state["abrupt"] else int(state["sloping"] or "segments" not in state)
    if guards := state["stages"]:
        guards[0]["n_unsent"] = 0
    return state | {
        "sides": (math.nan, math.nan),
        "levels": None,
        "screens": [screen | _NO_WILD_RUNS for screen in state["screens"]],
        "spread": {"values": state["latest"], "count": state["n_latest"]},
        "due": due,
        "cause": state.get("cause", 0),
    }


MIGRATIONS: dict[str, Callable[[State], State]] = {"Chain": _chain}
