"""The uncertainty of the difference between one arm's mean and the baseline's.

See docs/methods/intervals.md.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from river_laser._common.input import Floats
from river_laser._common.intervals import caveat_of
from river_laser._common.lazy import conf
from river_laser._core.summary.arms import Arms
from river_laser.stats._ratios import Uncertainty, by_laser, core_of, fieller_interval

# Once there are this many rounds, as `Arms` defines them, they replace the blocks of rows.
_LEAST_ROUNDS = 8
# LASER's estimate replaces that of independent rounds if it is larger by this many standard errors.
_SIGNIFICANT = 2.5
# An arm is reliable from this many rows, and this many units or blocks that carry its variance.
_RELIABLE_ROWS, _RELIABLE_UNITS, _RELIABLE_BLOCKS = 100, 20, 5


def effective_count(sizes: Floats) -> float:
    """The effective number of parts: how many equal parts would have the same concentration."""
    shares = sizes / (sizes.sum() or 1)
    return float(1 / (shares @ shares)) if sizes.any() else 0.0


class Contrast:
    """The difference of two arms' means, divided by the absolute baseline if `relative`.

    A table's columns are the arm's count and sum, and then the baseline's. The vector `first` maps
    a row of it to its influence on (difference - `estimate` * denominator), and `second` to its
    influence on the denominator.
    """

    def __init__(self, core: Arms, arm: int, baseline: int, relative: bool) -> None:
        columns = np.array([2 * arm, 2 * arm + 1, 2 * baseline, 2 * baseline + 1])
        self.blocks = core.by_row.blocks()[:, 1 + columns]
        totals = self.blocks.sum(axis=0)
        self.counts, means = totals[::2], totals[1::2] / totals[::2]
        rounds = core.by_round.blocks()[:, 1 + columns]
        self.n_rounds = min(effective_count(rounds[:, 0]), effective_count(rounds[:, 2]))
        table = rounds if self.n_rounds >= _LEAST_ROUNDS else self.blocks
        self.table = table[table[:, 0] + table[:, 2] > 0]
        self.products = core.product_store[np.ix_(columns, columns)] if core.units else None
        # An estimated mean takes one row's worth of variance away.
        scales = np.sqrt(self.counts * np.maximum(self.counts - 1, 1))
        self.own = np.array([[-means[0], 1, 0, 0], [0, 0, -means[1], 1]]) / scales[:, None]
        level = core.origin + means[1]
        self.denominator = float(abs(level)) if relative else 1.0
        self.estimate = float((means[0] - means[1]) / self.denominator) if self.denominator else 0.0
        self.second = np.sign(level) * self.own[1] * relative
        self.first = self.own[0] - self.own[1] - self.estimate * self.second

    @property
    def difference(self) -> float | None:
        """The estimate, or `None` if it is relative to a mean of 0."""
        return self.estimate if self.denominator else None

    def _independent(self, products: Floats, count: float) -> Uncertainty:
        """The uncertainty from the sums of products over `count` independent clusters."""
        weights = np.array([self.first, self.second])
        (a, b), (_, c) = (weights @ products @ weights.T * (count / max(count - 1, 1))).tolist()
        error, other = math.sqrt(max(a, 0)), math.sqrt(max(c, 0))
        correlation = min(max(b / (error * other), -1), 1) if error * other else 0.0
        dof, n = max(count - 1, 1), int(self.counts.sum())
        return Uncertainty(error, dof, other, correlation, error * math.sqrt(count), n)

    @functools.cached_property
    def _in_time(self) -> tuple[Uncertainty, bool]:
        """The uncertainty from dependence in time, and whether it is LASER's estimate.

        Shared fluctuations cancel within a round, so rounds are nearly independent, and may be few.
        With enough rounds, a simpler estimate is used, unless LASER's is significantly larger.
        """
        first = self.table @ self.first
        second = self.table @ self.second if self.second.any() else None
        found = by_laser(first, second, int(self.counts.sum()))
        if self.n_rounds < _LEAST_ROUNDS:
            # The smaller arm carries most of the variance, so most rows say little about it.
            share = (1 / self.counts).sum() ** 2 / (self.counts**-3).sum() / self.counts.sum()
            return found._replace(dof=max(found.dof * float(share), 1)), True
        # Bartlett's window of one lag.
        factor = 1 + max(float(first[1:] @ first[:-1] / (first @ first or 1)), 0)
        plain = self._independent(self.table.T @ self.table * factor, self.n_rounds)
        overruled = found.error > plain.error * (1 + _SIGNIFICANT / math.sqrt(2 * found.dof))
        return found if overruled else plain, overruled

    def _n_units(self, products: Floats) -> float:
        """The effective number of units in the arm that has fewer."""
        return float((self.counts**2 / products.diagonal()[::2]).min())

    def uncertainty(self) -> Uncertainty:
        """The larger of the uncertainties from autocorrelation and from clustering by unit."""
        found = self._in_time[0]
        if self.products is not None:
            by_unit = self._independent(self.products, self._n_units(self.products))
            found = by_unit if by_unit.error > found.error else found
        if self.counts.min() < 2 or math.isnan(found.error):
            return found._replace(error=math.inf, dof=1)
        return found._replace(dof=min(found.dof, self.counts.min() - 1))

    def interval(self, level: float, anytime: bool) -> conf.Interval:
        return fieller_interval(self.estimate, self.denominator, self.uncertainty(), level, anytime)

    def caveat(self) -> str | None:
        if self.counts.min() < _RELIABLE_ROWS:
            return f"an arm has fewer than {_RELIABLE_ROWS} values"
        if self.products is not None and self._n_units(self.products) < _RELIABLE_UNITS:
            return "an arm's values come from a handful of units"
        for own in self.own:
            largest = np.abs(influences := self.blocks @ own).max()
            if not largest > 1e-12 * (np.abs(self.blocks) @ np.abs(own)).max():
                return "an arm's values have not varied"
            if effective_count((influences / largest) ** 2) < _RELIABLE_BLOCKS:
                return "an arm's mean rests on a handful of values"
        return caveat_of(core_of(self.table @ self.first)) if self._in_time[1] else None
