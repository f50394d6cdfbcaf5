"""The private methods that river expects of an estimator, and those that it offers."""

from __future__ import annotations

import abc
from collections.abc import Iterator
from typing import Any

from river import base


class Ours(base.Base):
    """Marks our estimators, which check their rows and skip what is missing."""


class Wrapping(abc.ABC):
    """For a subclass of river's `Wrapper` that names what it wraps in `model`."""

    @property
    @abc.abstractmethod
    def model(self) -> Any:
        """The estimator inside."""

    @property
    def _wrapped_model(self) -> Any:
        return self.model


class Checkable:
    """Gives river's `check_estimator` the arguments in `_example_arguments`."""

    @classmethod
    def _example_arguments(cls) -> dict[str, Any]:
        return {}

    @classmethod
    def _unit_test_params(cls) -> Iterator[dict[str, Any]]:
        yield cls._example_arguments()


def arguments_of(estimator: base.Base) -> dict[str, Any]:
    """The arguments that it was built with, in a form that can be compared."""
    return estimator._get_params()


class MaybeSupervised(base.Estimator):
    """An anomaly detector that takes a target only if it inherits from river's supervised class."""

    @property
    def _supervised(self) -> bool:
        return isinstance(self, base.SupervisedAnomalyDetector)
