"""One key's rows, put on an even grid of local time for its estimator."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from typing import Any

from river_laser._common.times import DAY
from river_laser._state.tags import Tagged
from river_laser.monitor._cadence import Cadence
from river_laser.monitor._clock import HOUR
from river_laser.monitor._judges import Finding, Judge

HOWS = ("mean", "sum", "count", "max", "min", "last")
# A gap is cut by whole weeks or days to at most this many rows, and no season is longer.
_MOST_FILLED = 100_000
# A row's place in the order of events, its instant and its offset.
Stamp = tuple[int, int, int]


class Series(Tagged):
    """Rows wait in `rows` until `drain`, so that a batch reaches the estimator whole.

    A row that only fills a gap has no stamp. `owed` is negative during an hour that repeats.
    `seen` is the latest instant that has arrived, with the number of rows at it.
    """

    def __init__(self, key: Hashable, judge: Judge, every: int | None, how: str) -> None:
        self.key, self.judge, self.every, self.how = key, judge, every, how
        self.cadence = Cadence()
        self.last: int | None = None
        self.values: tuple = ()
        self.offset = self.owed = self.heard = 0
        self.step = 0.0
        self.seen: tuple[Any, int] = (-math.inf, 0)
        self.silent = self.watched = False
        self.slot: list[Any] | None = None
        self.closed: tuple[int, int] | None = None
        self.rows: list[tuple] = []
        self.stamps: list[Stamp | None] = []
        self.found: list[tuple[Stamp, Finding]] = []

    def take(self, names: list, stamp: Stamp, values: tuple) -> None:
        """A row that is no earlier than the last."""
        _, instant, offset = stamp
        cadence, steps = self.cadence, 1
        if self.last is not None and instant > self.last:
            steps = cadence.steps_in(instant - self.last)
        if self.every:
            self._gather(names, stamp, values)
        elif steps == 1 and offset == self.offset and not self.owed and cadence.step == self.step:
            self.rows.append(values)
            self.stamps.append(stamp)
        else:
            shift = round((offset - self.offset) / cadence.step) if cadence.regular else 0
            self._place(names, stamp, values, steps + shift, cadence.step)
        self.last, self.offset, self.values, self.silent = instant, offset, values, False

    def _place(self, names: list, stamp: Stamp, values: tuple, steps: int, step: float) -> None:
        if step != self.step:
            self.step = step
            self._learn(names)
            self.judge.suggest_periods(_calendar(step))
        self.owed += steps
        if self.owed < 1:
            self._learn(names)
            row = dict(zip(names, values, strict=False))
            self.found += [(stamp, finding) for finding in self.judge.glance(row)]
            return
        lost, self.owed = self.owed - 1, 0
        if lost:
            kept = lost % max(_calendar(step), default=_MOST_FILLED)
            if self.every and self.how in ("sum", "count"):
                kept = lost if lost <= _MOST_FILLED else kept
                self.rows += [(0.0,) * len(values)] * kept
                starts = (stamp[1] - self.every * k for k in range(kept, 0, -1))
                self.stamps += [(stamp[0], start, stamp[2]) for start in starts]
            else:
                self.rows += [(math.nan,) * len(values)] * kept
                self.stamps += [None] * kept
        self.rows.append(values)
        self.stamps.append(stamp)

    def coming(self, ahead: int) -> tuple[int, int]:
        """The instant and the offset this many steps after the last row or slot that was learnt."""
        if self.every and self.closed:
            return (self.closed[0] + ahead) * self.every - self.offset, self.offset
        if self.last is None:
            return self.heard + ahead, 0
        return self.last + round(ahead * self.cadence.step), self.offset

    def slot_of(self, instant: int, offset: int) -> tuple[int, int]:
        """Its number on the local clock, and what tells the two rounds of a repeated hour apart."""
        assert self.every
        return (instant + offset) // self.every, offset if self.every <= HOUR else 0

    def _gather(self, names: list, stamp: Stamp, values: tuple) -> None:
        slot = self.slot_of(*stamp[1:])
        if self.slot is not None and self.slot[0] != slot:
            self.close(names, stamp[0])
        if self.slot is None:
            self.slot = [slot, stamp[2], []]
        tallies = self.slot[2]
        tallies += [[0, math.nan] for _ in values[len(tallies) :]]
        for tally, value in zip(tallies, values, strict=False):
            if value == value:
                tally[1] = _combined(self.how, tally[1], value) if tally[0] else value
                tally[0] += 1

    def close(self, names: list, order: int, now: float = math.inf) -> None:
        """End the open slot, if `now` is past it."""
        if self.slot is None or not self.every:
            return
        slot, offset, tallies = self.slot
        start = slot[0] * self.every - offset
        if now >= start + self.every:
            steps = slot[0] - self.closed[0] if self.closed else 1
            self.slot, self.closed = None, slot
            values = tuple(_result(self.how, *tally) for tally in tallies)
            self._place(names, (order, start, offset), values, steps, self.every)

    def _learn(self, names: list) -> None:
        rows, stamps, self.rows, self.stamps = self.rows, self.stamps, [], []
        for place, finding in self.judge.learn_all(names, rows):
            # A long gap is reported as a silence, and not again as missing values.
            if (stamp := stamps[place]) is not None:
                self.found.append((stamp, finding))

    def drain(self, names: list) -> Iterator[tuple[Stamp, Finding]]:
        self._learn(names)
        found, self.found = self.found, []
        return iter(found)


def _calendar(step: float) -> tuple[int, ...]:
    """The rows in a day and in a week, where those are whole."""
    whole = (int(cycle // step) for cycle in (DAY, 7 * DAY) if step and not cycle % step)
    return tuple(rows for rows in whole if 2 <= rows <= _MOST_FILLED)


def _combined(how: str, held: Any, value: Any) -> Any:
    if how in ("mean", "sum"):
        return held + value
    return max(held, value) if how == "max" else min(held, value) if how == "min" else value


def _result(how: str, count: int, held: Any) -> Any:
    if how == "count" or (how == "sum" and not count):
        return float(count)
    return held / count if how == "mean" and count else held
