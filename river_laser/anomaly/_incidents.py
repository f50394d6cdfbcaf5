"""Gathers flagged rows into incidents, one for each group of features that go wrong together."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

from river_laser._state.tags import Tagged
from river_laser.anomaly.records import Alert, Incident

# A scorer's longest window has this many rows. So features that are flagged within that many rows
# share an incident, and a steady fault can seem to grow by its square root while the window fills.
TOGETHER = 16
_FILLING = TOGETHER**0.5
# The first escalation may come at once. Each later one waits this many times as long as the last.
_BACKOFF = 4


class FlaggedFeature(NamedTuple):
    """One flagged feature of a row, or the whole row if `feature` is `None`."""

    feature: Hashable
    score: float
    severity: float
    cause: Any


# A row's flagged features, the highest score first, by the start of their incident.
FlaggedByIncident = dict[int, list[FlaggedFeature]]


class OpenIncident(Tagged):
    """An open incident. Escalation is measured from the severity `reference`, after `wait` rows."""

    def __init__(self, incident: Incident) -> None:
        self.incident = incident
        self.features: dict[Hashable, None] = {}
        self.alerted_at, self.wait = incident.start, 0
        self.alerted_severity = self.reference = 0.0


class OpenIncidents(Tagged):
    """The incidents with a flagged row within the last `cool_down` rows, oldest first."""

    def __init__(self, cool_down: int) -> None:
        self.cool_down = cool_down
        self.spans: list[OpenIncident] = []

    def at(self, position: int) -> list[OpenIncident]:
        return [span for span in self.spans if position - span.incident.end <= self.cool_down]

    def owner(self, feature: Hashable, position: int) -> int:
        """The start of the incident that a flagged feature joins, or `position` for a new one.

        A flagged row that names no feature joins any open incident.
        """
        spans = self.at(position)
        for span in reversed(spans):
            if feature is None or feature in span.features or None in span.features:
                return span.incident.start
        young = spans and position - spans[-1].incident.start <= TOGETHER
        return spans[-1].incident.start if young else position

    def alert(
        self, flags: FlaggedByIncident, position: int, escalate: float | None
    ) -> Alert | None:
        """The alert that these features raise. A new incident takes priority over an escalation."""
        if position in flags:
            return Alert(
                position,
                position,
                _worst(flags[position]).severity,
                flags[position][0].cause,
            )
        for span in self.at(position):
            if _is_due(span, flags, escalate) and position - span.alerted_at >= span.wait:
                worst = _worst(flags[span.incident.start])
                return Alert(position, span.incident.start, worst.severity, worst.cause)
        return None

    def record(
        self,
        flags: FlaggedByIncident,
        position: int,
        alert: Alert | None,
        escalate: float | None,
    ) -> list[OpenIncident]:
        """Add a flagged row, and return the incidents that it belongs to."""
        self.spans = self.at(position)
        if position in flags:
            _, score, _, cause = flags[position][0]
            self.spans.append(OpenIncident(Incident(position, position, score, cause)))
        changed = [span for span in self.spans if span.incident.start in flags]
        for span in changed:
            start, _, peak, cause = span.incident
            found = flags[start]
            if found[0].score > peak:
                peak, cause = found[0].score, found[0].cause
            span.incident = Incident(start, position, peak, cause)
            span.features |= dict.fromkeys(finding.feature for finding in found)
            if alert and alert.incident == start:
                span.alerted_at = position
                span.alerted_severity = span.reference = alert.severity
                span.wait = min(_BACKOFF * span.wait, self.cool_down) or 1
            elif position - span.alerted_at <= TOGETHER and not _is_due(span, flags, escalate):
                grown = min(_worst(found).severity, _FILLING * span.alerted_severity)
                span.reference = max(span.reference, grown)
        return changed


def _worst(found: list[FlaggedFeature]) -> FlaggedFeature:
    return max(found, key=lambda finding: finding.severity)


def _is_due(span: OpenIncident, flags: FlaggedByIncident, escalate: float | None) -> bool:
    found = flags.get(span.incident.start)
    if escalate is None or not found:
        return False
    severity = _worst(found).severity
    return severity > span.reference and severity >= escalate * span.reference
