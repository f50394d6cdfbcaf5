"""Gives a pipeline the verdict on the row that a filter has just learnt.

A pipeline calls a filter's `learn_one`, and only then scores and classifies the same row, to
decide whether later steps may learn it. By then a detector has seen the row, and finds it usual.
"""

from __future__ import annotations

from typing import Any


class Judged(float):
    """The score of a row that has been learnt, with whether it was flagged."""

    flagged: bool


class Echo:
    """Knows the latest row again, when it comes back as the very same object.

    A caller who reuses one dict also does that, but only when two rows in a row are equal. A
    pipeline does it after every row, even one that differs from the next, and so is told apart.
    """

    def __init__(self) -> None:
        self.follows_every_row = False
        self.row: Any = None
        self.content: Any = None
        self.score, self.flagged, self.heard = 0.0, False, False

    def __reduce__(self) -> tuple[Any, ...]:
        return Echo, ()

    def note(self, x: Any, y: Any, score: float, flagged: bool) -> None:
        if not self._repeats(x, y):
            self.follows_every_row = self.heard
        self.row, self.content = x, (dict(x) if type(x) is dict else None, y)
        self.score, self.flagged, self.heard = score, flagged, False

    def answer(self, x: Any, y: Any) -> Judged | None:
        if x is not self.row or self.heard or not self._repeats(x, y):
            return None
        self.heard = True
        if not self.follows_every_row:
            return None
        score = Judged(self.score)
        score.flagged = self.flagged
        return score

    def _repeats(self, x: Any, y: Any) -> bool:
        try:
            return bool(self.content == (x if type(x) is dict else None, y))
        except (TypeError, ValueError):
            return x is self.row
