"""A running quantile with an error bar."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from river import stats

from river_laser._common import arguments
from river_laser._common.batches import whole_steps
from river_laser._common.input import as_finite
from river_laser._common.intervals import RELIABLE_COUNT, Caveated, caveat_of, half_width, remark
from river_laser._common.lazy import conf
from river_laser._core.common.reals import as_real
from river_laser.stats._digest import BLOCK, Digest, at_rank
from river_laser.stats.base import Mergeable

# The interval needs this many effectively independent values in the tail beyond the quantile.
_RELIABLE_TAIL = 15


class Quantile(Mergeable, Caveated, stats.base.Univariate[float]):
    """Running quantile, with an interval that allows for autocorrelation.

    The quantile is exact for up to 4,096 values, or for any number of values of which at most 1,500
    are distinct. Beyond that, its rank is accurate to about 0.1%, and better in the tails, whatever
    the order of the values. The state stays under 100 kB, and `a + b` merges two estimators.

    Parameters
    ----------
    q
        The quantile, strictly between 0 and 1.

    Examples
    --------
    >>> import numpy as np
    >>> from river_laser import stats
    >>> p99 = stats.Quantile(0.99)
    >>> p99.update_many(np.random.default_rng(0).exponential(size=100_000))
    >>> round(p99.get(), 1), 4.6 in p99.interval(), p99.reliable
    (4.6, True, True)

    """

    _core: Digest

    def __init__(self, q: float = 0.5) -> None:
        self.q = q
        self._core = Digest(arguments.probability("q", q))

    @property
    def name(self) -> str:
        return f"quantile_{self.q}"

    def update(self, x: Any) -> None:
        """Learn one value."""
        if (value := as_real(x)) != value:
            self._core.n_missing += 1
            return
        pending = self._core.pending
        pending.append(value)
        if len(pending) >= BLOCK:
            self._core = self._core.flushed()

    def update_many(self, X: Any) -> None:
        """Learn a batch, in order. The result equals that of `update`."""
        values = as_finite(X, "X")
        present = values[~np.isnan(values)]
        with whole_steps(self._core.cut_up(present)) as parts:
            for part in parts:
                self._core = self._core.extended(part)
        self._core.n_missing += len(values) - len(present)

    def get(self) -> Any:
        """The smallest value with a share `q` of the values at or below it.

        As in river, it is `None` before the first value.
        """
        return self._core.quantile()

    def interval(self, level: float = 0.95) -> conf.Interval:
        """A confidence interval whose ends are two of the observed values.

        It allows for the error of the sketch as well as for sampling error. An end is unbounded if
        there are too few values on that side.
        """
        q, sample = self._core.q, self._core.with_pending()
        reach = half_width(*self._core.flushed().rank_error(), level)
        reach += max(self._core.sketch_error(), 0.5 / max(self.n, 1))
        lower = at_rank(*sample, q - reach) if q > reach else -math.inf
        upper = at_rank(*sample, q + reach) if q + reach < 1 else math.inf
        return conf.Interval(lower=lower, upper=upper)

    @property
    def caveat(self) -> str | None:
        """Why `interval` cannot be trusted, in plain words, or `None` if it can."""
        digest = self._core.flushed()
        q, error = digest.q, digest.rank_error()[0]
        if self.n >= RELIABLE_COUNT and q * (1 - q) * min(q, 1 - q) < _RELIABLE_TAIL * error**2:
            return "too few independent values lie beyond this quantile"
        # If the quantile is the largest value and is often tied, its rank has no variance.
        return (
            None
            if self.n >= RELIABLE_COUNT and not digest.below.spread()
            else caveat_of(digest.below)
        )

    def __repr__(self) -> str:
        return super().__repr__() + remark(self.caveat)
