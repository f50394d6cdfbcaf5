"""Applies the `direction` and `min_change` of an `AlertFilter` to a cause."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import Any

from river_laser._common import arguments
from river_laser._core.common.reals import is_missing
from river_laser._core.common.rows import MAX_FEATURES
from river_laser._state.tags import Tagged

_SIGNS = {"up": 1, "down": -1, "both": 0}
# If a cause gives no change, it is measured from an exponentially weighted mean with this memory.
_MEMORY = 100
# A value then has a direction if it is this many mean deviations away. Updates are clipped there.
_REACH = 4


class ChangeFilter(Tagged):
    """Settings are by feature, with the default under `None`."""

    def __init__(self, direction: Any, min_change: Any) -> None:
        self.signs: dict[Hashable, int] = {None: 0}
        self.least: dict[Hashable, float] = {None: 0.0}
        for name, value in _by_feature(direction):
            arguments.choice("direction", value, _SIGNS)
            self.signs[name] = _SIGNS[value]
        for name, value in _by_feature(min_change):
            self.least[name] = arguments.real("min_change", value, 0, closed=True)
        self.means: dict[Hashable, tuple[float, float, int]] = {}

    def __bool__(self) -> bool:
        return any(self.signs.values()) or any(self.least.values())

    def unknown_names(self, known: Any) -> list[Hashable]:
        return [k for k in {**self.signs, **self.least} if k is not None and k not in known]

    def learn(self, row: Mapping[Any, Any], lacking: bool) -> None:
        """Keep only the names in the latest row, which bounds the memory.

        A row that is `lacking` has had its missing values taken out, so the other names stay too.
        """
        before = self.means
        self.means = dict(before) if lacking and len(before) <= MAX_FEATURES else {}
        for name, value in row.items():
            if not (is_missing(value) or isinstance(value, str)):
                mean, deviation, count = before.get(name, (float(value), 0.0, 0))
                gap, count = float(value) / 2 - mean / 2, min(count + 1, _MEMORY)
                if deviation and count > _REACH:
                    gap = min(max(gap, -_REACH * deviation / 2), _REACH * deviation / 2)
                deviation += (2 * abs(gap) - deviation) / count
                self.means[name] = mean + gap * (2 / count), deviation, count
            elif name in before:
                self.means[name] = before[name]

    def accepts(self, cause: Any, row: Mapping[Any, Any]) -> bool:
        name, aspect = getattr(cause, "feature", None), getattr(cause, "aspect", None)
        if aspect == "missing":
            return True
        if hasattr(cause, "change"):
            return self._passes(name, cause.change, directed=aspect != "spread")
        for known in [name] if name in self.means else self.means:
            mean, deviation, _ = self.means[known]
            if not is_missing(value := row.get(known, math.nan)):
                change = float(value) - mean
                directed = abs(change) > _REACH * deviation or getattr(cause, "window", 1) > 1
                # A window has the direction of its mean, whatever its latest value does.
                if aspect == "level" and hasattr(cause, "z"):
                    change = math.copysign(change, cause.z)
                if self._passes(known, change, directed and aspect != "spread"):
                    return True
        return False

    def _passes(self, name: Hashable, change: float, directed: bool) -> bool:
        sign, least = self.signs.get(name, self.signs[None]), self.least.get(name, self.least[None])
        if sign and not (directed and change * sign > 0):
            return False
        return not least or math.isnan(change) or abs(change) >= least


def _by_feature(setting: Any) -> Any:
    return setting.items() if isinstance(setting, Mapping) else [(None, setting)]
