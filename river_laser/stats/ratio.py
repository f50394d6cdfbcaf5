"""The ratio of two sums, with an interval."""

from __future__ import annotations

import copy
import math
from typing import Any

import numpy as np
from river import stats

from river_laser._common.input import Floats, as_finite, warn_if_reordered
from river_laser._common.intervals import RELIABLE_COUNT, Caveated, caveat_of, remark
from river_laser._common.lazy import conf
from river_laser._core.common.reals import as_real
from river_laser._core.summary.totals import Totals
from river_laser._state.tags import Tagged
from river_laser.stats._ratios import by_laser, core_of, fieller_interval
from river_laser.stats.base import Mergeable


class PairTotals(Tagged):
    def __init__(self) -> None:
        self.n = self.n_missing = 0
        self.totals = Totals(2)

    def merged(self, later: PairTotals) -> PairTotals:
        result = copy.deepcopy(self)
        result.n, result.n_missing = self.n + later.n, self.n_missing + later.n_missing
        result.totals.add_blocks(later.totals.blocks())
        return result


class Ratio(Mergeable, Caveated, stats.base.Bivariate):
    """The sum of x divided by the sum of y, such as revenue per click, with an interval.

    The interval allows for autocorrelation, and for correlation between x and y. It is Fieller's
    interval, so it is asymmetric when the sum of y is uncertain, and unbounded when that sum may be
    zero. The state stays under 50 kB, and `a + b` merges two estimators.

    Examples
    --------
    >>> import numpy as np
    >>> from river_laser import stats
    >>> rng = np.random.default_rng(0)
    >>> clicks = rng.poisson(20, size=5000)
    >>> per_click = stats.Ratio()
    >>> per_click.update_many(rng.gamma(clicks, 0.3), clicks)
    >>> round(per_click.get(), 2), 0.3 in per_click.interval(), per_click.reliable
    (0.3, True, True)

    """

    _core: PairTotals

    def __init__(self) -> None:
        self._core = PairTotals()

    def update(self, x: Any, y: Any) -> None:
        """Learn one pair. It is skipped if either value is missing."""
        first, second, core = as_real(x), as_real(y, "y"), self._core
        if first != first or second != second:
            core.n_missing += 1
        else:
            core.n += 1
            core.totals.add_pair(first, second)

    def update_many(self, X: Any, Y: Any) -> None:
        """Learn a batch of pairs, in order. The result equals that of `update`."""
        first = as_finite(X, "X")
        rows = np.column_stack([np.ones(len(first)), first, as_finite(Y, "Y", len(first))])
        warn_if_reordered(X=X, Y=Y)
        rows, core = rows[~np.isnan(rows).any(axis=1)], self._core
        core.n, core.n_missing = core.n + len(rows), core.n_missing + len(first) - len(rows)
        core.totals.add_blocks(rows)

    def _influences(self) -> tuple[float | None, float, Floats, Floats]:
        """The ratio r, the sum of y, and how far each block moves the sums of x - r y and of y."""
        rows, x, y = self._core.totals.blocks().T
        with np.errstate(all="ignore"):
            total = float(y.sum())
            ratio = float(x.sum() / total) if total else math.nan
            if not math.isfinite(ratio):
                return None, 0.0, x, y
            return ratio, total, x - ratio * y, y - rows * (total / self.n)

    def get(self) -> Any:
        """The ratio, or `None` while the sum of y is 0."""
        return self._influences()[0]

    def interval(self, level: float = 0.95, anytime: bool = False) -> conf.Interval:
        """A confidence interval for the ratio of the two streams' means.

        With `anytime`, the interval is wider, and stays valid however often you read it.
        """
        ratio, total, first, second = self._influences()
        return fieller_interval(ratio or 0, total, by_laser(first, second, self.n), level, anytime)

    @property
    def caveat(self) -> str | None:
        """Why `interval` cannot be trusted, in plain words, or `None` if it can."""
        if self.n >= RELIABLE_COUNT and self.interval().width == math.inf:
            return "the sum of y cannot be told from zero"
        return caveat_of(core_of(self._influences()[2]))

    def __repr__(self) -> str:
        return super().__repr__() + remark(self.caveat)
