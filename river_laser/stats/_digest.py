"""A stream as a few thousand weighted values, and the error of a quantile's rank."""

from __future__ import annotations

import array
import copy
import math

import numpy as np

from river_laser._common.input import Floats
from river_laser._state.tags import Tagged
from river_laser.stats.long_run_var import new_interval_core

BLOCK = 4096
# Values are pooled into this many cells, which narrow towards the ends as in Dunning's t-digest.
# Each spans 0.1% of the ranks at the median, and 0.02% at a 99th percentile.
_CELLS = 1500
# Parts disagree if their shares below the joint quantile differ by this many standard errors.
_DISAGREEMENT = 3


class Digest(Tagged):
    """`below` learns whether each value was at most the quantile, as known after its block."""

    def __init__(self, q: float) -> None:
        self.q = q
        self.n_missing = 0
        self.values, self.weights = np.zeros(0), np.zeros(0)
        self.pending = array.array("d")
        self.below = new_interval_core(phi=2)

    @property
    def n(self) -> int:
        return int(self.below.n) + len(self.pending)

    def with_pending(self) -> tuple[Floats, Floats]:
        fresh = np.sort(np.array(self.pending))
        return _merged(self.values, self.weights, fresh, np.ones(len(fresh)))

    def flushed(self) -> Digest:
        twin = copy.copy(self)
        twin.pending, twin.below = array.array("d"), copy.copy(self.below)
        if self.pending:
            values, weights = self.with_pending()
            twin.below.update_many(
                1.0 * (np.array(self.pending) <= at_rank(values, weights, self.q))
            )
            twin.values, twin.weights = _pooled(values, weights)
        return twin

    def merged(self, later: Digest) -> Digest:
        """Each part was judged by its own quantile, so their disagreement is counted apart."""
        first, second = self.flushed(), later.flushed()
        parts = [(part.values, part.weights) for part in (first, second)]
        first.values, first.weights = _pooled(*_merged(*parts[0], *parts[1]))
        first.n_missing += later.n_missing
        first.below = first.below.merged(second.below)
        if self.n and later.n:
            cut = at_rank(first.values, first.weights, self.q)
            shares = [weights[values <= cut].sum() / weights.sum() for values, weights in parts]
            gap, n = abs(shares[0] - shares[1]), first.n
            error = gap * math.sqrt(self.n * later.n) / n
            if error > _DISAGREEMENT * first.below.error_bar()[0]:
                first.below.disagree(error, 1)
        return first


def at_rank(values: Floats, weights: Floats, share: float) -> float:
    """The least value with this share of the weight at or below it."""
    ranks = np.cumsum(weights)
    place = np.searchsorted(ranks, share * ranks[-1] * (1 - 1e-15))
    return float(values[min(place, len(values) - 1)])


def _merged(a: Floats, a_weights: Floats, b: Floats, b_weights: Floats) -> tuple[Floats, Floats]:
    values = np.concatenate([a, b])
    order = values.argsort(kind="stable")
    return values[order], np.concatenate([a_weights, b_weights])[order]


def _starts(breaks: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.flatnonzero(breaks) + 1])


def _pooled(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Equal values become one, which keeps a cell of its own if it is heavy, and so stays exact."""
    if not len(values):
        return values, weights
    if not (differs := values[1:] != values[:-1]).all():
        starts = _starts(differs)
        values, weights = values[starts], np.add.reduceat(weights, starts)
    if len(values) <= _CELLS:
        return values, weights
    ranks = np.concatenate([[0], np.cumsum(weights)])
    cells = np.arccos(1 - 2 * ranks / ranks[-1]) * (_CELLS / math.pi)
    heavy, middles = np.diff(cells) >= 2, np.floor((cells[1:] + cells[:-1]) / 2)
    starts = _starts((middles[1:] > middles[:-1]) | heavy[1:] | heavy[:-1])
    totals = np.diff(ranks[np.append(starts, len(values))])
    # Each cell keeps its middle value: a mean could be dragged by one that is wild.
    places = np.searchsorted(ranks[1:], ranks[starts] + totals / 2)
    return values[places], totals
