"""What every public estimator inherits."""

from __future__ import annotations

import copy
from typing import Any, ClassVar, Self

from river import base

from river_laser._core.common.front import Front
from river_laser._river.protocol import Ours, arguments_of
from river_laser._state.formats import FORMAT, current_state


class Versioned(Ours):
    """Stamps pickles with the format version, and checks it on loading."""

    # The arguments that are consulted only on reading, so that they can change in mid-stream.
    _reading_arguments: ClassVar[frozenset[str]] = frozenset()

    def clone(
        self, new_params: dict[str, Any] | None = None, include_attributes: bool = False
    ) -> Self:
        """A fresh estimator like this one, or with `include_attributes` a copy of its state too.

        What was learnt under one setting cannot be converted to another. So once an estimator has
        learnt, a copy with its state accepts only those new arguments that do not affect learning.
        """
        fresh = super().clone(new_params)
        if not include_attributes:
            return fresh
        before, after = arguments_of(self), arguments_of(fresh)
        changed = {name for name in new_params or () if before[name] != after[name]}
        if changed and not getattr(self, "n", 0):
            return fresh
        if refused := changed - self._reading_arguments:
            raise ValueError(
                f"this {type(self).__name__} has learnt under its present {min(refused)}, so a "
                "copy cannot take another: clone it without include_attributes"
            )
        twin = copy.deepcopy(self)
        for name in changed:
            setattr(twin, name, getattr(fresh, name))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_format": FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = current_state(self, state, "_format")
        self.__dict__.update(state)
        if isinstance(self, Front):
            self._core = state["_core"]


class Counting(Versioned):
    """An estimator whose core counts the observations."""

    _core: Any

    @property
    def n(self) -> int:
        """The number of observations learnt."""
        return int(self._core.n)

    @property
    def n_missing(self) -> int:
        """The number of observations skipped for a `None`, NaN or `pd.NA`."""
        return int(self._core.n_missing)


def check_same_settings(first: base.Base, second: base.Base) -> None:
    """Refuse to merge estimators that were not built alike."""
    ours, theirs = arguments_of(first), arguments_of(second)
    for name in ours:
        if ours[name] != theirs[name]:
            values = (" ".join(repr(getattr(side, name)).split()) for side in (first, second))
            raise ValueError(
                f"cannot merge {type(first).__name__}s whose {name} differs: {' and '.join(values)}"
            )
