"""Finds a part that two models share, and that would therefore learn each row twice."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from river import base, compose


def _parts(model: Any) -> Iterator[Any]:
    yield model
    inner: Any = ()
    if isinstance(model, compose.Pipeline):
        inner = model.steps.values()
    elif isinstance(model, compose.TransformerUnion | compose.TransformerProduct):
        inner = model.transformers.values()
    elif isinstance(model, base.Ensemble):
        inner = model.models
    elif isinstance(model, base.Wrapper):
        inner = [model._wrapped_model]
    for part in inner:
        yield from _parts(part)


def _learns(part: Any) -> bool:
    containers = compose.Pipeline, compose.TransformerUnion, compose.TransformerProduct
    inert = (None, base.Transformer.learn_one, base.SupervisedTransformer.learn_one)
    return not isinstance(part, containers) and getattr(type(part), "learn_one", None) not in inert


def check_apart(model_a: Any, model_b: Any) -> None:
    if model_a is model_b:
        raise ValueError("model_a and model_b are one object, which would learn each row twice")
    in_a = {id(part) for part in _parts(model_a)}
    for part in _parts(model_b):
        if id(part) in in_a and _learns(part):
            raise ValueError(
                f"model_a and model_b share one {type(part).__name__}, which would learn each row "
                "before model_b predicts it: give one of them a clone"
            )
