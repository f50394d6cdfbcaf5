"""A stream as a few thousand weighted values, and the error of a quantile's rank."""

from __future__ import annotations

import array
import copy
import math
from typing import Any

import numpy as np

from river_laser._common.input import Floats
from river_laser._common.lazy import special
from river_laser._core.summary.cursor import Cursor
from river_laser._state.tags import Tagged
from river_laser.stats.long_run_var import new_interval_core

BLOCK = 4096
# Values are pooled into this many cells, which narrow towards the ends as in Dunning's t-digest.
# Each spans 0.1% of the ranks at the median, and 0.02% at the 99th percentile.
_CELLS = 1500
# More cells crowd around the quantile itself, this many to a standard error of its rank, so that
# the sketch's own error stays a small part of an interval however long the stream.
_CELLS_AN_ERROR = 30
# The significance level of the F test for whether merged parts disagree.
_CHANCE_DISAGREEMENT = 0.01


class Digest(Tagged):
    """`below` learns whether each value was at most the quantile, as known after its block.

    Each merged part was compared with its own quantile. So `between` holds the sum of squares
    between the parts' shares below the joint quantile, as in an analysis of variance with `n_cuts`
    degrees of freedom.
    """

    between, n_cuts = 0.0, 0
    _cursor: Cursor | None = None

    def __init__(self, q: float) -> None:
        self.q = q
        self.n_missing = 0
        self.values, self.weights = np.zeros(0), np.zeros(0)
        self.pending = array.array("d")
        self.below = new_interval_core(phi=2)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_cursor"}

    @property
    def n(self) -> int:
        return int(self.below.n) + len(self.pending)

    def quantile(self) -> float | None:
        if self._cursor is None:
            if not self.n:
                return None
            self._cursor = Cursor(self.values, self.weights)
        return self._cursor.at(self.pending, self.q)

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
            twin.values, twin.weights = _pooled(values, weights, self.q)
        return twin

    def cut_up(self, values: Floats) -> list[Floats]:
        """Into parts for `extended`, none of which overfills a block."""
        return np.split(values, range(BLOCK - len(self.pending), len(values), BLOCK))

    def extended(self, part: Floats) -> Digest:
        """This digest with the values added, or its successor if they fill the block."""
        self.pending.frombytes(part.tobytes())
        return self.flushed() if len(self.pending) >= BLOCK else self

    def merged(self, later: Digest) -> Digest:
        """Merge a later digest. A short one still has all its values, which are simply learnt."""
        if self.n and later.below.n:
            result = self.flushed()._joined(later.flushed())
        elif self.n:
            result = copy.deepcopy(self)
            for part in result.cut_up(np.array(later.pending)):
                result = result.extended(part)
        else:
            result = copy.deepcopy(later)
        result.n_missing = self.n_missing + later.n_missing
        return result

    def _joined(self, later: Digest) -> Digest:
        parts = [(part.values, part.weights) for part in (self, later)]
        values, weights = _merged(*parts[0], *parts[1])
        cut = at_rank(values, weights, self.q)
        shares = [weights[values <= cut].sum() / weights.sum() for values, weights in parts]
        size = self.n * later.n / (self.n + later.n)
        self.between += later.between + float(shares[0] - shares[1]) ** 2 * size
        self.n_cuts += later.n_cuts + 1
        self.values, self.weights = _pooled(values, weights, self.q)
        self.below = self.below.merged(later.below)
        return self

    def rank_error(self) -> tuple[float, float]:
        """The standard error of the quantile's rank, and its dof. There must be nothing pending."""
        error, dof = self.below.error_bar()
        # A few tail values may hide their dependence, so the error is at least that of independent
        # ones.
        error = max(error, math.sqrt(self.q * (1 - self.q) / max(self.n, 1)))
        if self.n_cuts:
            apart = math.sqrt(self.between / self.n_cuts / self.n)
            if apart > error * math.sqrt(special.fdtri(self.n_cuts, dof, 1 - _CHANCE_DISAGREEMENT)):
                return apart, self.n_cuts
        return error, dof

    def sketch_error(self) -> float:
        """How far pooling may have moved the quantile's rank: by a cell beside it."""
        if not len(self.values):
            return 0.0
        place = int(np.searchsorted(self.values, at_rank(self.values, self.weights, self.q)))
        shares = self.weights[max(place - 1, 0) : place + 2] / self.weights.sum()
        # A heavier cell holds one value alone.
        widest = 2 * math.pi * math.sqrt(self.q * (1 - self.q)) / _CELLS
        return float(shares[shares <= widest].max(initial=0))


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


def _pooled(values: Floats, weights: Floats, q: float) -> tuple[Floats, Floats]:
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
    errors = (ranks - q * ranks[-1]) / math.sqrt(q * (1 - q) * ranks[-1])
    cells += 4 * _CELLS_AN_ERROR * np.arctan(errors / 4)
    heavy, middles = np.diff(cells) >= 2, np.floor((cells[1:] + cells[:-1]) / 2)
    starts = _starts((middles[1:] > middles[:-1]) | heavy[1:] | heavy[:-1])
    totals = np.diff(ranks[np.append(starts, len(values))])
    # Each cell keeps its median, because an outlier could drag a mean away.
    places = np.searchsorted(ranks[1:], ranks[starts] + totals / 2)
    return values[places], totals
