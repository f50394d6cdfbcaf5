"""The interface between `AlertFilter` and a scorer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from river_laser._river.protocol import MaybeSupervised


class Scorer(MaybeSupervised):
    """The optional methods that `AlertFilter` calls on a scorer, with their defaults.

    A scorer must have river's `score_one` and `learn_one`. Everything here is optional, so
    override only what you need. The filter also finds these members on a detector that does not
    inherit from this class. A supervised scorer gets the target after `x`, except in
    `explain_each`.

    Attributes
    ----------
    hears_gaps : bool
        Whether the filter should pass on rows that have no values, so that the scorer can keep the
        seasonal phase or notice that data have stopped.
    learns_every_row : bool
        Whether the scorer learns flagged rows just as it learns others. If so, the filter's
        `patience`, `adapt` and `protect_anomaly_detector` have no effect, and the filter warns when
        you use them.

    Examples
    --------
    >>> from river_laser import anomaly

    >>> class QueueLength(anomaly.Scorer):
    ...     def score_one(self, x):
    ...         return x["queue"]
    ...
    ...     def learn_one(self, x):
    ...         pass
    ...
    ...     def alert_threshold(self, false_alert_every):
    ...         return 50

    >>> alerts = anomaly.AlertFilter(QueueLength(), warm_up=0)
    >>> for queue in (10, 60, 70, 900):
    ...     alerts.learn_one({"queue": queue})
    >>> [(alert.row, alert.severity) for alert in alerts.alerts]
    [(1, 1.2), (3, 18.0)]

    """

    hears_gaps = False
    learns_every_row = False

    def alert_threshold(self, false_alert_every: float) -> float | None:
        """The score that a stable stream exceeds at most once in `false_alert_every` rows.

        By default it is `None`, and the filter fits a threshold to the peaks of past scores.
        """
        return None

    def explain_one(self, x: Mapping[Any, Any], *y: Any) -> Any:
        """The `Cause` of the score that this row would have. By default it is `None`."""
        return None

    def explain_each(self, x: Mapping[Any, Any], above: float = 0.0) -> Sequence[Any]:
        """Return a `Cause` for each feature whose own score exceeds `above`, the highest first.

        The filter uses these to open a separate incident for a feature that becomes anomalous later
        than others. By default there are none, and the filter treats the row as a whole.
        """
        return ()

    def severity(self, score: float, threshold: float, cause: Any) -> float:
        """The size of a flagged score, as a multiple of the threshold. By default, their ratio."""
        return score / threshold if threshold > 0 else 1 + (score - threshold) / (-threshold or 1)

    def learn_flagged_one(self, x: Mapping[Any, Any], *y: Any) -> Any:
        """Receive a flagged row. The filter calls this in place of `learn_one`.

        By default it returns `NotImplemented`, and the scorer never sees the rows of an incident.
        """
        return NotImplemented


_MEMBERS = [name for name in vars(Scorer) if not name.startswith("_")]


def as_scorer(detector: Any) -> Scorer:
    """Return the detector as a `Scorer`, with the defaults for the members that it lacks."""
    if Scorer in type(detector).__mro__:
        return detector
    stand_in = Scorer()
    vars(stand_in).update({k: getattr(detector, k) for k in _MEMBERS if hasattr(detector, k)})
    return stand_in
