"""What an `AlertFilter` reports."""

from __future__ import annotations

from typing import Any, NamedTuple


class Incident(NamedTuple):
    """A run of flagged rows. Rows are numbered from 0, missing ones included."""

    start: int
    """The row that raised the incident's first alert."""
    end: int
    """The last flagged row so far."""
    peak: float
    """The highest score."""
    cause: Any
    """What the detector's `explain_one` said at the peak, or `None` if it has no such method."""


class Alert(NamedTuple):
    """One alert. Rows are numbered as in `Incident`."""

    row: int
    """The row that raised it."""
    incident: int
    """The `start` of the alert's incident. It equals `row`, unless the alert is an escalation."""
    severity: float
    """How large the anomaly is, as a multiple of the threshold. It is at least 1."""
    cause: Any
    """What the detector's `explain_one` said at this row, or `None` if it has no such method."""
