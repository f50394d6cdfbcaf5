"""Gathers flagged rows into incidents, one for each group of features that go wrong together."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

from river_laser._state.tags import Tagged

# Features flagged within this many rows of an incident's start belong to it. The slowest view of a
# scorer takes as long to fill.
TOGETHER = 16


class Open(NamedTuple):
    start: int
    end: int
    features: dict[Hashable, None]


class OpenIncidents(Tagged):
    """Those with a flagged row within `cool_down` rows, oldest first, as plain tuples of `Open`."""

    def __init__(self, cool_down: int) -> None:
        self.cool_down = cool_down
        self.spans: list[tuple[Any, ...]] = []

    def at(self, position: int) -> list[Open]:
        return [Open(*span) for span in self.spans if position - span[1] <= self.cool_down]

    def owner(self, feature: Hashable, position: int) -> int:
        """The start of the incident that a feature's trouble joins: `position` if it is a new one.

        Trouble with no name joins any.
        """
        spans = self.at(position)
        for span in reversed(spans):
            if feature is None or feature in span.features or None in span.features:
                return span.start
        return spans[-1].start if spans and position - spans[-1].start <= TOGETHER else position

    def extend(self, start: int, position: int, features: Iterable[Hashable]) -> None:
        spans = {span.start: span for span in self.at(position)}
        known = spans[start].features if start in spans else {}
        spans[start] = Open(start, position, known | dict.fromkeys(features))
        self.spans = [tuple(span) for span in spans.values()]
