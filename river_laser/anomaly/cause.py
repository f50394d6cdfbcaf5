"""The base of every explanation."""

from __future__ import annotations

from collections.abc import Hashable


class Cause:
    """An explanation of a row's score. `str(cause)` gives it as a sentence.

    Each scorer has its own subclass, which is also a named tuple and has more attributes.

    Attributes
    ----------
    score : float
        The score that it explains.
    feature : Hashable
        The name of the most anomalous feature, or `None` if nothing is unusual.
    usual : tuple of float, or None
        The normal range of the feature, in its own unit, or `None` if the scorer does not estimate
        one. For a feature that has stopped reporting, both ends are NaN.

    """

    score: float
    feature: Hashable
    usual: tuple[float, float] | None = None

    def __str__(self) -> str:
        return "nothing is unusual" if self.feature is None else f"{self.feature} is unusual"
