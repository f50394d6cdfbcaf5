"""The features that a forecaster is told in advance: their names, latest rows and effects."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np

from river_laser._common.input import Floats
from river_laser._core.forecast.effects import Effects
from river_laser._core.forecast.forecaster import Forecaster

MAX_FEATURES = 50
# In standard deviations of the noise.
_VAGUE = 3
Row = Mapping[Hashable, float]


def new_names(known: Sequence[Hashable], names: Iterable[Hashable]) -> list[Hashable]:
    new = [name for name in names if name not in known]
    if len(known) + len(new) > MAX_FEATURES:
        raise ValueError(f"feature {new[-1]!r} is beyond the limit of {MAX_FEATURES} features")
    return new


def as_table(rows: Sequence[Row], names: Sequence[Hashable]) -> Floats:
    """A feature that a row leaves out is 0."""
    return np.array([[row.get(name, 0.0) for name in names] for row in rows], float)


def learn_row(core: Forecaster, effects: Effects, x: Floats, y: float) -> None:
    """The effects learn first, so that the screen judges only what they cannot explain."""
    effects.learn(x, y, *core.expectation(y - effects.effect(x)[0]))
    learn_rest(core, effects, x, y)


def learn_rest(core: Forecaster, effects: Effects, x: Floats, y: float) -> None:
    """A row whose effect is far less sure than the noise says nothing of the rest of the series."""
    effect, doubt = effects.effect(x)
    vague = doubt > _VAGUE * core.expectation(y - effect)[1] > 0
    core.learn(math.nan if vague else y - effect)


def with_effects(edges: Floats, effects: Effects, table: Floats, critical: float) -> Floats:
    """The lower edges, points and upper edges of the rest, moved and widened by the effects."""
    shifts, doubts = np.transpose([effects.effect(x) for x in table])
    with np.errstate(over="ignore"):
        below, above = np.hypot(edges[::2] - edges[1], critical * doubts)
        points = np.nan_to_num(edges[1] + shifts)
        return np.array([points - below, points, points + above])
