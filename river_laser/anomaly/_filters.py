"""Tells a row that one of river's filters is about to learn from one that is merely being scored.

river's filters score a row, and keep it from the detector if the score is high. After a lasting
shift they keep back every row, so a detector that heard of rows only through `learn_one` would
flag them all for ever. They offer no hook, so the call stack is the one thing that tells the two
apart. Only the two scorers that were released with this behaviour use it: `AlertFilter` calls
`learn_flagged_one` instead.
"""

from __future__ import annotations

import sys
from types import FrameType
from typing import Any

from river import anomaly, base

_RIVER_CODE = (base.AnomalyFilter.learn_one.__code__, anomaly.QuantileFilter.learn_one.__code__)
_WRAPPERS = ("score_one", "learn_one")


def filter_notes() -> dict[Any, Any] | None:
    """A place for notes on the row that a river filter is learning, or `None` if none is.

    The notes are kept in the outermost such call, so they last for just one row, however many
    nested filters, pipelines or subclasses score it.
    """
    frame: FrameType | None = sys._getframe(2)
    outermost = None
    while frame is not None and frame.f_code.co_name in _WRAPPERS:
        if frame.f_code is _RIVER_CODE[0] or frame.f_code is _RIVER_CODE[1]:
            outermost = frame
        frame = frame.f_back
    if outermost is None:
        return None
    notes: dict[Any, Any] = outermost.f_locals.setdefault("river_laser notes", {})
    return notes
