"""Gathers flagged rows into incidents, one for each group of features that go wrong together."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

from river_laser._state.tags import Tagged
from river_laser.anomaly.records import Alert, Incident

# A scorer's slowest view takes this many rows to fill. So features that are flagged as close
# together share an incident, and a steady fault can seem to grow by the root of it in that time.
TOGETHER = 16
_FILLING = TOGETHER**0.5
# The first escalation may come at once. Each later one waits this many times as long as the last.
_BACKOFF = 4


class Finding(NamedTuple):
    """One flagged feature of a row, or the whole row if `feature` is `None`."""

    feature: Hashable
    score: float
    severity: float
    cause: Any


# A row's findings, the highest score first, by the start of the incident that they belong to.
Troubles = dict[int, list[Finding]]


class Open(Tagged):
    """An open incident. An escalation is measured from `reference`, and waits `wait` rows."""

    def __init__(self, incident: Incident) -> None:
        self.incident = incident
        self.features: dict[Hashable, None] = {}
        self.alerted_at, self.wait = incident.start, 0
        self.alerted_severity = self.reference = 0.0


class OpenIncidents(Tagged):
    """Those with a flagged row within `cool_down` rows, oldest first."""

    def __init__(self, cool_down: int) -> None:
        self.cool_down = cool_down
        self.spans: list[Open] = []

    def at(self, position: int) -> list[Open]:
        return [span for span in self.spans if position - span.incident.end <= self.cool_down]

    def owner(self, feature: Hashable, position: int) -> int:
        """The start of the incident that a feature's trouble joins: `position` if it is a new one.

        Trouble with no name joins any.
        """
        spans = self.at(position)
        for span in reversed(spans):
            if feature is None or feature in span.features or None in span.features:
                return span.incident.start
        young = spans and position - spans[-1].incident.start <= TOGETHER
        return spans[-1].incident.start if young else position

    def alert(self, troubles: Troubles, position: int, escalate: float | None) -> Alert | None:
        """The alert that these troubles raise. A new incident comes before an escalation."""
        if position in troubles:
            return Alert(
                position, position, _worst(troubles[position]).severity, troubles[position][0].cause
            )
        for span in self.at(position):
            if _is_due(span, troubles, escalate) and position - span.alerted_at >= span.wait:
                worst = _worst(troubles[span.incident.start])
                return Alert(position, span.incident.start, worst.severity, worst.cause)
        return None

    def record(
        self, troubles: Troubles, position: int, alert: Alert | None, escalate: float | None
    ) -> list[Open]:
        """Add a flagged row, and return the incidents that it belongs to."""
        self.spans = self.at(position)
        if position in troubles:
            _, score, _, cause = troubles[position][0]
            self.spans.append(Open(Incident(position, position, score, cause)))
        changed = [span for span in self.spans if span.incident.start in troubles]
        for span in changed:
            start, _, peak, cause = span.incident
            found = troubles[start]
            if found[0].score > peak:
                peak, cause = found[0].score, found[0].cause
            span.incident = Incident(start, position, peak, cause)
            span.features |= dict.fromkeys(finding.feature for finding in found)
            if alert and alert.incident == start:
                span.alerted_at = position
                span.alerted_severity = span.reference = alert.severity
                span.wait = min(_BACKOFF * span.wait, self.cool_down) or 1
            elif position - span.alerted_at <= TOGETHER and not _is_due(span, troubles, escalate):
                grown = min(_worst(found).severity, _FILLING * span.alerted_severity)
                span.reference = max(span.reference, grown)
        return changed


def _worst(found: list[Finding]) -> Finding:
    return max(found, key=lambda finding: finding.severity)


def _is_due(span: Open, troubles: Troubles, escalate: float | None) -> bool:
    found = troubles.get(span.incident.start)
    if escalate is None or not found:
        return False
    severity = _worst(found).severity
    return severity > span.reference and severity >= escalate * span.reference
