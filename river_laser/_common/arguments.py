"""Checks of constructor and method arguments."""

from __future__ import annotations

import math
import numbers
import warnings
from collections.abc import Collection
from typing import Literal

from river_laser._core.common.reals import as_real
from river_laser._core.season.profile import MAX_PERIOD


def real(
    name: str,
    value: object,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    closed: bool = False,
) -> float:
    """Return `value` as a float strictly between the bounds, or on them if `closed`."""
    number = as_real(value, name)
    if not (low <= number <= high if closed else low < number < high):
        left, right = "[]" if closed else "()"
        raise ValueError(f"{name} must be in {left}{low:g}, {high:g}{right}, got {value!r}")
    return number


def probability(name: str, value: object) -> float:
    """Return `value` as a float strictly between 0 and 1."""
    return real(name, value, 0, 1)


def whole(name: str, value: object, low: int, high: int = 10**15) -> int:
    """Return `value` as an int from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, got {value!r}")
    if value < low or not value <= high or math.floor(value) != value:
        raise ValueError(f"{name} must be a whole number from {low:,} to {high:,}, got {value!r}")
    return int(float(value))


def choice(name: str, value: object, options: Collection[str]) -> None:
    """Refuse a value that is not one of the options."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, got {value!r}")


def warn_if_idle(name: str, idle: bool, when: str) -> None:
    """Warn that an argument was given which has no effect under the other settings."""
    if idle:
        warnings.warn(f"{name} has no effect {when}", stacklevel=3)


Period = int | tuple[int, ...] | Literal["auto"] | None


def periods(period: object) -> tuple[int, ...] | None:
    """The lengths in a `period` argument, in rising order, or `None` for `"auto"`."""
    if isinstance(period, str):
        if period != "auto":
            raise ValueError(
                f'period must be a number of rows, a tuple of them, "auto" or None, got {period!r}'
            )
        return None
    given = () if period is None else period if isinstance(period, tuple | list) else (period,)
    return tuple(sorted({whole("period", length, 2, MAX_PERIOD) for length in given}))


def bounds(given: object) -> tuple[float, float]:
    """The least and the greatest value in a `bounds` argument, in which `None` is no bound."""
    if given is None:
        return -math.inf, math.inf
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise TypeError(f"bounds must be a pair such as (0, None), got {given!r}")
    low = -math.inf if given[0] in (None, -math.inf) else real("bounds", given[0])
    high = math.inf if given[1] in (None, math.inf) else real("bounds", given[1])
    if low >= high:
        raise ValueError(f"bounds must rise, got {given!r}")
    return low, high


def within(y: float, ends: tuple[float, float], place: str = "y") -> float:
    """Refuse a target outside the bounds. A missing one passes."""
    if y < ends[0] or y > ends[1]:
        raise ValueError(f"{place} must be within the bounds {ends[0]:g} to {ends[1]:g}, got {y!r}")
    return y
