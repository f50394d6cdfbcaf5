"""Watches how numeric features move together."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np

from river_laser._core.drift.features import Channel
from river_laser._core.drift.ranks import Ranks
from river_laser._state.tags import Tagged

Pair = tuple[Hashable, Hashable]
# With up to 16 features, all pairs are watched. With more, this many of the most correlated pairs
# are, plus each feature's best partner, so that the cost is linear in the number of features.
_MOST_PAIRS = 120
# The correlations that choose the pairs are measured over this many rows.
_SAMPLE = 128


class Relations(Tagged):
    """A pair's detector gets the product of the sine-transformed ranks of its two innovations.

    `sample` gathers rows while there are features whose pairs have yet to be chosen.
    """

    def __init__(self) -> None:
        self.ranks: dict[Hashable, Ranks] = {}
        self.pairs: dict[Pair, Channel] = {}
        self.placed: dict[Hashable, None] = {}
        self.sample: list[dict[Hashable, float]] = []

    def forget(self, name: Hashable) -> None:
        """After a feature's own change, its ranks are no longer uniform."""
        self.ranks.pop(name, None)
        self.placed.pop(name, None)
        self.pairs = {pair: channel for pair, channel in self.pairs.items() if name not in pair}

    def update(
        self, numbers: Mapping[Hashable, float], row: int, new_detector: Callable[[bool], Any]
    ) -> list[tuple[Pair, int]]:
        """The pairs whose relation has changed, with the row at which it did."""
        scores = {}
        for name, value in numbers.items():
            ranks = self.ranks.get(name) or self.ranks.setdefault(name, Ranks())
            if (rank := ranks.update(value)) == rank:
                scores[name] = math.sin(math.pi * (rank - 0.5))
        found = [
            (pair, channel.change_point())
            for pair, channel in self.pairs.items()
            if channel.alarms_at(scores.get(pair[0], math.nan) * scores.get(pair[1], math.nan))
        ]
        if self.sample or not scores.keys() <= self.placed.keys():
            self.sample.append(scores)
            if len(self.sample) == _SAMPLE or math.comb(len(self.ranks), 2) <= _MOST_PAIRS:
                self.pairs = {
                    pair: self.pairs.get(pair) or Channel(new_detector(False), row + 1)
                    for pair in self._closest()
                }
                self.sample = []
        return found

    def _closest(self) -> list[Pair]:
        sampled = {name for scores in self.sample for name in scores}
        names = [name for name in self.ranks if name in sampled or name in self.placed]
        self.placed = dict.fromkeys(names)
        table = np.array([[scores.get(name, 0.0) for name in names] for scores in self.sample])
        closeness = np.abs(table.T @ table)
        np.fill_diagonal(closeness, -1)
        first, second = np.triu_indices(len(names), 1)
        best = np.argsort(-closeness[first, second], kind="stable")[:_MOST_PAIRS]
        chosen = set(zip(first[best].tolist(), second[best].tolist(), strict=True))
        if len(first) > _MOST_PAIRS:
            chosen |= {(min(i, j), max(i, j)) for i, j in enumerate(closeness.argmax(1).tolist())}
        return [(names[i], names[j]) for i, j in sorted(chosen)]
