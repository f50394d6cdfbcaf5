"""Finds out from the call stack what river is doing with a row, where it offers no hook.

river's filters score a row, and withhold it from the detector if the score is high. After a lasting
shift they withhold every row, so a detector that saw rows only through `learn_one` would flag them
all for ever.

A pipeline calls a filter's `learn_one`, and only then scores and classifies the same row, to decide
whether later steps may learn it. By then the detector has learnt the row, and finds it normal.

The calls themselves cannot tell us: a user's loop over one reused dict makes the very same calls,
in the same order, and needs other answers. So we look for river's own code on the stack. It is
known by identity, at any depth, so no decorator, subclass or helper in between can hide it.
"""

from __future__ import annotations

import bisect
import dis
import inspect
import sys
from types import FrameType
from typing import Any

from river import anomaly, base, compose

from river_laser._river.inner import InnerModel

_FILTER = inspect.unwrap(base.AnomalyFilter.learn_one).__code__
_QUANTILE_FILTER = inspect.unwrap(anomaly.QuantileFilter.learn_one).__code__
_PIPELINE = inspect.unwrap(compose.Pipeline.learn_one).__code__
# Calls made from these functions come from one of our own wrappers, so the search stops there.
_ASK, _LEARN = InnerModel.ask.__code__, InnerModel.learn.__code__
# The places in the pipeline's code that name a method of a step, in order.
_PLACES, _METHODS = zip(
    *(
        (instruction.offset, instruction.argval)
        for instruction in dis.get_instructions(_PIPELINE)
        if instruction.argval in ("learn_one", "transform_one", "score_one", "classify")
    ),
    strict=True,
)


# Whether notes have ever been made. Until then, nobody need look for any.
any_notes = False


def filter_notes() -> dict[Any, Any] | None:
    """A dict for notes on the row that a river filter is learning, or `None` outside a filter.

    The notes are kept in the outermost such call, so they last for just one row, however many
    nested filters, pipelines or subclasses score it.
    """
    global any_notes
    frame: FrameType | None = sys._getframe(1).f_back
    outermost = None
    while frame is not None and (code := frame.f_code) is not _ASK and code is not _LEARN:
        if code is _FILTER or code is _QUANTILE_FILTER:
            outermost = frame
        frame = frame.f_back
    if outermost is None:
        return None
    any_notes = True
    notes: dict[Any, Any] = outermost.f_locals.setdefault("river_laser notes", {})
    return notes


def pipeline_is_learning() -> bool:
    """Whether a pipeline is asking the caller, a filter, about the row that it has just learnt."""
    frame: FrameType | None = sys._getframe(1).f_back
    while frame is not None and frame.f_code is not _PIPELINE:
        frame = frame.f_back
    if frame is None:
        return False
    if _METHODS[bisect.bisect(_PLACES, frame.f_lasti) - 1] not in ("score_one", "classify"):
        return False
    # One of river's filters may have kept the row from the caller, and wants its true score.
    return not isinstance(frame.f_locals["step"], anomaly.QuantileFilter | anomaly.ThresholdFilter)
