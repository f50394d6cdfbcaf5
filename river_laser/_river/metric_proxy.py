"""Lets a wrapped metric pass in river for the metric inside, as river goes by classes and names."""

from __future__ import annotations

import abc
import functools
from collections.abc import Iterator
from typing import Any

from river import metrics

from river_laser._state.tags import blank

_KINDS = metrics.base.ClassificationMetric, metrics.base.RegressionMetric


class MetricProxy(metrics.base.WrapperMetric):
    """A wrapper whose `__class__` has the name and the base classes of the metric inside."""

    # `__iter__` exists only for river. This tells pandas to treat the metric as a scalar anyway.
    ndim = 0

    @abc.abstractmethod
    def _name(self) -> str:
        """What river reports it under."""

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        kinds = tuple(kind for kind in _KINDS if isinstance(self.metric, kind))
        return _stand_in(type(self), kinds, self._name())

    def __reduce__(self) -> tuple[Any, ...]:
        return blank, (vars(type(self)).get("__class__", type(self)),), self.__getstate__()

    def __iter__(self) -> Iterator[Any]:
        """Yield two entries for river's progress report: the metric's name, and the wrapper's.

        Programs written for earlier releases look it up under the wrapper's name.
        """
        alias = blank(_under_own_name(type(self)))
        alias.__dict__ = self.__dict__
        return iter((self, alias))


# river reports each member of a group under its own name, which is what `__iter__` is for.
metrics.base.Metrics.register(MetricProxy)  # type: ignore[type-abstract]


@functools.cache
def _stand_in(wrapper: type, kinds: tuple[type, ...], name: str) -> type:
    """A class with the metric's name. river's `clone` calls it, and gets a real `wrapper`."""
    return type(name, (wrapper, *kinds), {"__new__": lambda _, *a, **k: wrapper(*a, **k)})


@functools.cache
def _under_own_name(wrapper: type) -> type:
    return type(wrapper.__name__, (wrapper,), {"__class__": wrapper})
