"""What every public estimator inherits."""

from __future__ import annotations

from typing import Any

from river import base

from river_laser._core.common.state import FORMAT, current_state


class Versioned(base.Base):
    """Stamps pickles with the format version, and checks it on loading."""

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_format": FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(current_state(self, state, "_format"))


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
    ours, theirs = first._get_params(), second._get_params()
    for name in ours:
        if ours[name] != theirs[name]:
            values = (" ".join(repr(getattr(side, name)).split()) for side in (first, second))
            raise ValueError(
                f"cannot merge {type(first).__name__}s whose {name} differs: {' and '.join(values)}"
            )
