"""The methods shared by the statistics that wrap a compiled long-run variance."""

from __future__ import annotations

import abc
import copy
from typing import Any, Self

from river import stats

from river_laser._common.estimator import Counting, check_same_settings
from river_laser._common.input import as_floats
from river_laser._core.common.front import Front
from river_laser._core.variance.moments import Moments


class Mergeable(Counting):
    """Gives `a + b`: the estimator of a's stream followed by b's."""

    def __iadd__(self, other: Self) -> Self:
        if type(other) is not type(self):
            raise TypeError(f"cannot merge {type(self).__name__} with {type(other).__name__}")
        check_same_settings(self, other)
        self._core = self._core.merged(other._core)
        return self

    def __add__(self, other: Self) -> Self:
        return copy.copy(self).__iadd__(other)

    def __radd__(self, other: object) -> Self:
        # The built-in sum starts from 0.
        return copy.deepcopy(self) if isinstance(other, int) and other == 0 else NotImplemented


class StreamStatistic(Front, Mergeable, stats.base.Univariate[float]):
    """A statistic of one stream."""

    _core: Moments

    def update_many(self, X: Any) -> None:
        """Learn a batch, in order, with the GIL released. The result equals that of `update`."""
        self._core.update_many(as_floats(X))


class LongRunEstimator(StreamStatistic):
    """A long-run variance estimator: what a `variance=` argument takes."""

    @abc.abstractmethod
    def _new_core(self) -> Moments:
        """A compiled estimator with these settings that has seen nothing."""

    def _new_interval_core(self) -> Moments:
        """Like `_new_core`, for a statistic that gives intervals."""
        return self._new_core()

    def get(self) -> float:
        """The long-run variance. It is at least the ordinary variance divided by n."""
        return self._core.get()

    @property
    def raw(self) -> float:
        """The estimate before any adjustment."""
        return self._core.raw()
