"""The model inside a wrapper: an estimator, or a pipeline that ends in one."""

from __future__ import annotations

import functools
import inspect
import math
from collections.abc import Mapping
from typing import Any

from river import base, compose, preprocessing

from river_laser._core.common.reals import as_real, is_missing, items_of
from river_laser._river.protocol import Ours

Row = Mapping[Any, Any]
Options = dict[str, Any]

_PIPELINE = compose.Pipeline
_IMPUTERS = preprocessing.StatImputer, preprocessing.PreviousImputer
# These pass a missing value on unread.
_SELECTORS = compose.Select, compose.Discard, compose.Renamer, compose.Prefixer, compose.Suffixer


def last_step(model: Any) -> Any:
    while isinstance(model, _PIPELINE):
        model = next(reversed(model.steps.values()))
    return model


@functools.cache
def _keywords(kind: type, method: str) -> frozenset[str] | None:
    """The keywords that a method declares, or `None` if it takes any."""
    found = inspect.signature(getattr(kind, method)).parameters
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in found.values()):
        return None
    return frozenset(found) - {"self", "x", "y"}


def _routed(step: Any, method: str, options: Options) -> Options:
    if not options or (known := _keywords(step.__class__, method)) is None:
        return options
    return {name: value for name, value in options.items() if name in known}


def has_missing(x: Row) -> bool:
    """Whether a value is missing. An infinite value is refused, as it would ruin a model too."""
    found = False
    for name, value in items_of(x):
        if isinstance(value, float) and math.isfinite(value):
            continue
        if is_missing(value):
            found = True
        elif value.__class__ is not str and hasattr(value, "as_integer_ratio"):
            as_real(value, f"feature {name!r}")
    return found


def _steps(model: Any) -> list[Any]:
    if not isinstance(model, _PIPELINE):
        return [model]
    return [inner for step in model.steps.values() for inner in _steps(step)]


def _takes_missing(step: Any) -> bool:
    """Whether the step can safely be given a missing value."""
    if isinstance(step, compose.TransformerUnion):
        return all(map(_takes_missing, step.transformers.values()))
    if isinstance(step, _PIPELINE):
        return all(map(_takes_missing, step.steps.values()))
    return isinstance(step, (Ours, *_IMPUTERS, *_SELECTORS))


class InnerModel:
    """Calls a model as a pipeline would. Make one when needed: a pipeline can gain steps."""

    __slots__ = ("is_ours", "last", "model", "supervised")

    def __init__(self, model: Any) -> None:
        self.model = model
        # One of our estimators, outside a pipeline, validates its own rows.
        self.is_ours = Ours in type(model).__mro__
        self.last = model if self.is_ours else last_step(model)
        self.supervised = bool(model._supervised)

    def declares(self, method: str, keyword: str) -> bool:
        return keyword in inspect.signature(getattr(self.last, method)).parameters

    def screened(self, x: Row) -> tuple[Row, bool]:
        """The row as the model can safely take it, and whether that left a missing value out.

        One NaN permanently ruins most of river's models, but they accept an absent feature.
        """
        if self.is_ours or not has_missing(x):
            return x, False
        # river's imputers know only None.
        marked = {name: None if is_missing(value) else value for name, value in x.items()}
        if self._survives(marked):
            return marked, False
        return {name: value for name, value in marked.items() if value is not None}, True

    def _survives(self, x: Row) -> bool:
        """Whether each missing value is filled or dropped before any step that it would harm."""
        for step in _steps(self.model):
            if not _takes_missing(step):
                return False
            if isinstance(step, base.Transformer):
                x = _without_learning(step.transform_one, x)
            if not has_missing(x):
                break
        return True

    def features(self, x: Any, options: Options, peek: bool) -> Row:
        """The row as the last step takes it.

        Under `learn_during_predict` the earlier steps learn it, unless this is only a `peek`.
        """
        model: Any = self.model
        while isinstance(model, _PIPELINE):
            transform = model._transform_one
            x, model = _without_learning(transform, x) if peek else transform(x, options)
        return x

    def prepared(self, x: Row, options: Options, peek: bool) -> tuple[Row, Row | None, bool]:
        """Return the screened row, the last step's features, and whether a value was left out.

        The features are `None` if an earlier step needs the missing value.
        """
        if self.is_ours:
            return x, x, False
        row, lacking = self.screened(x)
        try:
            return row, self.features(row, options, peek), lacking
        except KeyError:
            if not lacking:
                raise
            return row, None, True

    def ask(self, method: str, features: Row, y: Any, options: Options, proxy: Any = None) -> Any:
        """Call a method of the last step, with the target if it is a supervised one's.

        A `proxy` answers for a last step that has no such method.
        """
        last = self.last
        target = (y,) if method != "predict_one" and last._supervised else ()
        if proxy is not None and not hasattr(last, method):
            last = proxy
        return getattr(last, method)(features, *target, **_routed(last, method, options))

    def learn(self, x: Row, y: Any, options: Options, lacking: bool = False) -> None:
        """A row that is `lacking` a feature goes no further than a step that needs it."""
        model = self.model
        target = (y,) if self.supervised else ()
        try:
            model.learn_one(x, *target, **_routed(model, "learn_one", options))
        except KeyError:
            if not lacking:
                raise


def _without_learning(transform: Any, x: Row) -> Any:
    if not _PIPELINE._LEARN_UNSUPERVISED_DURING_PREDICT:
        return transform(x)
    _PIPELINE._LEARN_UNSUPERVISED_DURING_PREDICT = False
    try:
        return transform(x)
    finally:
        _PIPELINE._LEARN_UNSUPERVISED_DURING_PREDICT = True
