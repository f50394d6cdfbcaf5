"""Tells a row that an anomaly filter is about to learn from one that is merely being scored.

river's filters score a row, and keep it from the detector if the score is high. After a lasting
shift they keep back every row, so a detector that heard of rows only through `learn_one` would
flag them all for ever. It cannot learn in every `score_one` either, since reading must change
nothing. The filters offer no hook, so the call stack is the one thing that tells the two apart.
"""

from __future__ import annotations

import sys
from types import FrameType

from river import base


def filter_is_learning() -> bool:
    """Whether the caller was reached from a filter's `learn_one`, through wrappers alone."""
    frame: FrameType | None = sys._getframe(2)
    while frame is not None and frame.f_code.co_name in ("score_one", "learn_one"):
        learning = frame.f_code.co_name == "learn_one"
        if learning and isinstance(frame.f_locals.get("self"), base.AnomalyFilter):
            return True
        frame = frame.f_back
    return False
