"""What a monitor reports."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple, Self

DETAILS = ("incident", "severity", "usual", "since", "before", "after")


class _EventFields(NamedTuple):
    time: Any
    key: Hashable
    kind: str
    column: Hashable
    value: Any
    message: str


class Event(_EventFields):
    """Something that happened to one key. As a tuple, it has the first six attributes.

    The others are `None` where they do not apply.

    Attributes
    ----------
    time : Any
        The row's timestamp or number, the start of its slot, or the moment at which a silence
        became too long.
    key : Hashable
        The value of `by`, a tuple for several columns, or `None`.
    kind : str
        `"alert"`, `"drift"`, `"silence"` or `"resolved"`.
    column : Hashable
        The column's name, or `None` for a silence.
    value : Any
        The column's value in that row or slot.
    message : str
        What happened, in words.
    incident : str
        An id that the events of one incident or silence share, and no others. It is the same in
        every run over the same rows.
    severity : float
        The size of an alert, as a multiple of the threshold. It is at least 1.
    usual : tuple of float
        The normal range of the value that raised an alert.
    since : Any
        When the incident or the change began. For a silence, the time of the last row.
    before, after : float
        The levels on either side of a change.

    """

    incident: str | None = None
    severity: float | None = None
    usual: tuple[float, float] | None = None
    since: Any = None
    before: float | None = None
    after: float | None = None

    @property
    def details(self) -> dict[str, Any]:
        """The attributes that are not in the tuple, by name."""
        return {name: getattr(self, name) for name in DETAILS}

    def _replace(self, **changes: Any) -> Self:
        details = {name: changes.pop(name) for name in DETAILS if name in changes}
        twin = super()._replace(**changes)
        vars(twin).update(vars(self) | details)
        return twin


class Forecast(NamedTuple):
    """One step of a forecast of one key's column."""

    time: Any
    """The timestamp or the number of the forecast row, or the start of the forecast slot."""
    key: Hashable
    """As in `Event`."""
    column: Hashable
    """The column's name."""
    forecast: float
    """The expected value."""
    lower: float | None
    """The lower end of the band, or `None` if the forecaster has no bands."""
    upper: float | None
    """The upper end."""


class Mean(NamedTuple):
    """The mean of one key's column."""

    key: Hashable
    """As in `Event`."""
    column: Hashable
    """The column's name."""
    n: int
    """The number of values or slots that were averaged."""
    mean: float
    """Their mean."""
    lower: float
    """The lower end of its interval."""
    upper: float
    """The upper end."""
    caveat: str | None
    """Why the interval cannot be trusted, or `None` if it can."""
