"""The features that a forecaster is told in advance: their names, latest rows and effects."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from river_laser._common.input import Floats, as_columns
from river_laser._core.common.reals import as_row
from river_laser._core.forecast.effects import Effects
from river_laser._core.forecast.forecaster import Forecaster

MAX_FEATURES = 50
# An effect is too uncertain to learn from if its error is this many times the noise.
_VAGUE = 3
Row = Mapping[Hashable, float]


def new_names(known: Sequence[Hashable], names: Iterable[Hashable]) -> list[Hashable]:
    new = [name for name in names if name not in known]
    if len(known) + len(new) > MAX_FEATURES:
        raise ValueError(f"feature {new[-1]!r} is beyond the limit of {MAX_FEATURES} features")
    return new


def coming_rows(xs: Any, steps: int) -> list[Row]:
    """The first rows of a data frame, of a 2-D array or of an iterable of dicts."""
    if hasattr(xs, "columns") or getattr(xs, "ndim", 1) == 2:
        names, columns, _ = as_columns(xs)
        xs = (dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True))
    return [as_row(x) if x else {} for x in itertools.islice(() if xs is None else xs, steps)]


def warn_of_unknown(rows: Iterable[Row], known: Sequence[Hashable]) -> None:
    """A name that was never learnt may be misspelt. A 0 is the same as no entry, so it passes."""
    if unknown := [name for row in rows for name in row if row[name] and name not in known]:
        warnings.warn(
            f"xs has the feature {unknown[0]!r}, which has no effect because the model has never "
            f"learnt it; it has learnt {list(known) or 'none'}",
            stacklevel=3,
        )


def as_table(rows: Sequence[Row], names: Sequence[Hashable]) -> Floats:
    """A feature that a row leaves out is 0."""
    return np.array([[row.get(name, 0.0) for name in names] for row in rows], float)


def learn_row(core: Forecaster, effects: Effects, x: Floats, y: float) -> None:
    """Learn a row. The effects go first, so that the outlier screen sees only what they leave."""
    effects.learn(x, y, *core.expectation(y - effects.effect(x)[0]))
    learn_rest(core, effects, x, y)


def learn_rest(core: Forecaster, effects: Effects, x: Floats, y: float) -> None:
    """Learn y minus the effect, unless the effect is far more uncertain than the noise."""
    effect, doubt = effects.effect(x)
    vague = doubt > _VAGUE * core.expectation(y - effect)[1] > 0
    core.learn(math.nan if vague else y, effect)


def with_effects(edges: Floats, effects: Effects, table: Floats, critical: float) -> Floats:
    """The remainder's lower edges, points and upper edges, shifted and widened by the effects."""
    shifts, doubts = np.transpose([effects.effect(x) for x in table])
    with np.errstate(over="ignore"):
        below, above = np.hypot(edges[::2] - edges[1], critical * doubts)
        points = np.nan_to_num(edges[1] + shifts)
        return np.array([points - below, points, points + above])
