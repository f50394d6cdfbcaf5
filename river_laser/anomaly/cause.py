"""The base of every explanation."""

from __future__ import annotations

from collections.abc import Hashable


class Cause:
    """Why a row scored as it did. `str(cause)` says so in a sentence.

    Each scorer has its own subclass, which is also a named tuple and has more attributes.

    Attributes
    ----------
    score : float
        The score that it explains.
    feature : Hashable
        The name of the leading feature, or `None` if nothing is unusual.
    usual : tuple of float, or None
        The lowest and highest value that would have been usual, in the feature's own unit. It is
        `None` if the scorer knows no such range. For a feature that has stopped reporting, both
        ends are NaN.

    """

    score: float
    feature: Hashable
    usual: tuple[float, float] | None = None

    def __str__(self) -> str:
        return "nothing is unusual" if self.feature is None else f"{self.feature} is unusual"
