"""Lets a wrapped metric pass in river for the metric inside, as river goes by classes and names."""

from __future__ import annotations

import abc
import functools
from collections.abc import Iterator
from typing import Any

from river import metrics

from river_laser._state.tags import blank

_KINDS = metrics.base.ClassificationMetric, metrics.base.RegressionMetric


class Disguised(metrics.base.WrapperMetric):
    """Its `__class__` has the name and the kind of the metric inside."""

    # `__iter__` is for river alone. This tells pandas that it is one value all the same.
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
        """Its entries in river's progress report: released programs read it under its own type."""
        alias = blank(_undisguised(type(self)))
        alias.__dict__ = self.__dict__
        return iter((self, alias))


# river reports each member of a group under its own name, which is what `__iter__` is for.
metrics.base.Metrics.register(Disguised)  # type: ignore[type-abstract]


@functools.cache
def _stand_in(wrapper: type, kinds: tuple[type, ...], name: str) -> type:
    """river's `clone` calls it, and gets a true `wrapper`."""
    return type(name, (wrapper, *kinds), {"__new__": lambda _, *a, **k: wrapper(*a, **k)})


@functools.cache
def _undisguised(wrapper: type) -> type:
    return type(wrapper.__name__, (wrapper,), {"__class__": wrapper})
