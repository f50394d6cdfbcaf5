"""One alert for each incident, from any detector's scores."""

from __future__ import annotations

import math
import warnings
from collections.abc import Hashable, Mapping
from typing import Any

from river import base

from river_laser._common import arguments
from river_laser._common.batches import by_row, rows_a_slice, whole_steps
from river_laser._common.estimator import Versioned
from river_laser._common.features import FeatureGaps
from river_laser._common.input import (
    as_columns,
    as_finite,
    as_mixed_columns,
    is_unnamed,
    warn_if_reordered,
)
from river_laser._core.common.reals import as_real, is_blank, is_missing, items_of
from river_laser._river.callers import pipeline_is_learning
from river_laser._river.inner import InnerModel, last_step
from river_laser._river.protocol import Checkable
from river_laser.anomaly._change_filter import ChangeFilter
from river_laser.anomaly._incidents import FlaggedByIncident, FlaggedFeature, OpenIncidents
from river_laser.anomaly._peaks import Peaks
from river_laser.anomaly.novelty_scorer import NoveltyScorer
from river_laser.anomaly.records import Alert, Incident
from river_laser.anomaly.scorer import Scorer, as_scorer

# A detector's first scores are unreliable, so the threshold ignores this share of the warm-up.
_UNSETTLED_SHARE = 0.5
# The default of `y`, which distinguishes a target that was not passed from a missing value.
_NO_TARGET: Any = object()
# The filter keeps every alert from the last this many rows.
_RECENT_ROWS = 1000


class _Flagged(float):
    """A score above the threshold, which knows whether its row would raise an alert."""

    alerts: bool


class AlertFilter(Versioned, FeatureGaps, Checkable, base.AnomalyFilter):
    """Turns a detector's scores into one alert for each incident.

    The filter flags a row when its score exceeds a threshold. The first flagged row raises an alert
    and opens an incident, which ends after `cool_down` consecutive rows that are not flagged. An
    open incident alerts again only if it gets much worse. Features that become anomalous together
    share an incident, and a feature that does so later opens its own.

    Read `alert` after `learn_one`, or call `preview_one` before it. As the first step of a
    pipeline, the filter stops flagged rows from reaching the later steps.

    Parameters
    ----------
    anomaly_detector
        Any river anomaly detector, supervised or not, or a pipeline that ends in one. The default
        is a `NoveltyScorer`. `Scorer` lists the optional methods that the filter uses.
    false_alert_every
        The filter aims at no more than one false alert in this many rows of a stable stream. Heavy
        tails can give up to twice as many. The filter fits its threshold to the peaks of past
        scores, which takes a few hundred rows. A detector with an `alert_threshold` method, such as
        `NoveltyScorer`, supplies its own threshold from the start.
    cool_down
        An incident ends after this many consecutive rows that are not flagged.
    warm_up
        The filter flags nothing until it has learnt this many rows.
    protect_anomaly_detector
        Whether to withhold flagged rows from the detector's `learn_one`. They go to its
        `learn_flagged_one` instead, if it has one. This has no effect on `NoveltyScorer`,
        `JointScorer` and `PatternScorer`, which are robust to outliers and learn every row.
    patience
        Once an incident has lasted this many rows, the filter treats it as a lasting change and
        lets the detector learn its remaining rows. Call `adapt` to do that sooner. Neither has an
        effect on the three scorers that learn every row.
    threshold
        A fixed threshold for the score, which replaces the one derived from `false_alert_every`.
    max_incidents
        How many of the latest incidents are kept.
    direction
        Whether to flag only increases (`"up"`), only decreases (`"down"`), or `"both"`. Pass a dict
        to set it for each feature.
    min_change
        The smallest change that is flagged, in the feature's own unit. Pass a dict to set it for
        each feature.
    escalate
        An open incident alerts again when its severity has grown by this factor since its last
        alert. `None` turns that off.

    Attributes
    ----------
    alert : bool
        Whether the latest row raised an alert: it began an incident, or escalated one.
    alerts : list of Alert
        The latest alerts, oldest first: all those of the last 1,000 rows, and earlier ones up to
        `max_incidents` in all.
    flagged : bool
        Whether the latest row's score passed the threshold.
    incidents : list of Incident
        The latest incidents, oldest first.
    n, n_missing : int
        `n` counts the complete rows. `n_missing` counts the others: rows with no values or no
        target, and rows that one of river's models could not learn because of a missing value.

    Examples
    --------
    >>> import numpy as np
    >>> from river_laser import anomaly

    >>> load = np.random.default_rng(0).normal(size=2000)
    >>> load[1500:] += 8
    >>> alerts = anomaly.AlertFilter()
    >>> for row, value in enumerate(load):
    ...     alerts.learn_one({"load": value})
    ...     if alerts.alert:
    ...         print(row, alerts.alerts[-1].cause.feature)
    1500 load

    """

    _reading_arguments = frozenset({"protect_anomaly_detector", "escalate"})

    def __init__(
        self,
        anomaly_detector: Any = None,
        false_alert_every: float = 2500,
        cool_down: int = 30,
        warm_up: int = 100,
        protect_anomaly_detector: bool = True,
        patience: int = 100,
        threshold: float | None = None,
        max_incidents: int = 100,
        direction: str | Mapping[Any, str] = "both",
        min_change: float | Mapping[Any, float] = 0,
        escalate: float | None = 4,
    ) -> None:
        detector = NoveltyScorer() if anomaly_detector is None else anomaly_detector
        super().__init__(detector, protect_anomaly_detector)
        if isinstance(detector, type) or not hasattr(last_step(detector), "score_one"):
            raise TypeError(f"anomaly_detector must be an anomaly detector, got {detector!r}")
        every = arguments.real("false_alert_every", false_alert_every, 10, 1e15, closed=True)
        self.false_alert_every = false_alert_every
        self.cool_down = arguments.whole("cool_down", cool_down, 0)
        self.warm_up = arguments.whole("warm_up", warm_up, 0)
        self.patience = arguments.whole("patience", patience, 0)
        self.threshold = None if threshold is None else arguments.real("threshold", threshold)
        self.max_incidents = arguments.whole("max_incidents", max_incidents, 1)
        fixed = threshold is not None and every != 2500
        arguments.warn_if_idle("false_alert_every", fixed, "with a fixed threshold")
        self.escalate = escalate
        if escalate is not None:
            arguments.real("escalate", escalate, 1)
        scorer = self._scorer()
        idle, when = scorer.learns_every_row, _learns_every_row(detector)
        arguments.warn_if_idle(
            "protect_anomaly_detector", idle and not protect_anomaly_detector, when
        )
        arguments.warn_if_idle("patience", idle and patience != 100, when)
        exposed = not protect_anomaly_detector and patience != 100
        arguments.warn_if_idle("patience", exposed, "with protect_anomaly_detector=False")
        self.direction, self.min_change = direction, min_change
        self._interest = ChangeFilter(direction, min_change) or None
        self._open = OpenIncidents(self.cool_down)
        self.n = self.n_missing = self._n_scored = 0
        self.alert = self.flagged = False
        self.incidents: list[Incident] = []
        self.alerts: list[Alert] = []
        fitted = threshold is None and scorer.alert_threshold(every) is None
        block = max(int(min(cool_down / 2, every / 8)), 1)
        self._peaks = Peaks(block, every) if fitted else None
        self._adapted: list[int] = []
        self._names: tuple[Hashable, ...] = ()
        self._gaps = {}
        self._threshold = self._first_threshold()

    @classmethod
    def _example_arguments(cls) -> dict[str, Any]:
        return {"anomaly_detector": NoveltyScorer()}

    def _scorer(self) -> Scorer:
        return as_scorer(last_step(self.anomaly_detector))

    @property
    def current_threshold(self) -> float:
        """The score that the next row must exceed to be flagged.

        It is infinite during the warm-up, and until a threshold has been fitted.
        """
        if self._n_scored < self.warm_up:
            return math.inf
        if self._peaks is None and self.threshold is None:
            return float(self._scorer().alert_threshold(self.false_alert_every) or 0)
        return self._threshold

    @property
    def in_incident(self) -> bool:
        """Whether an incident is open, in which case similar rows raise no new alert."""
        return bool(self._open.at(self.n + self.n_missing))

    @property
    def open_incidents(self) -> tuple[Incident, ...]:
        """The incidents that are still open.

        An incident closes `cool_down` rows after its `end`.
        """
        return tuple(span.incident for span in self._open.at(self.n + self.n_missing))

    def preview_one(self, x: Any, y: Any = _NO_TARGET, **options: Any) -> Alert | None:
        """Return the alert that this row would raise if it came next, or `None`.

        The filter does not learn the row.
        """
        return self._alert_among(self._preview(x, y, **options))

    def _preview(self, x: Any, y: Any = _NO_TARGET, /, **options: Any) -> FlaggedByIncident:
        """The features that would be flagged if this row came next. Nothing is learnt."""
        inner = InnerModel(self.anomaly_detector)
        _, features, _ = self._screened(inner, x, y, options, peek=True)
        if features is None:
            return {}
        score = float(inner.ask("score_one", features, y, options))
        return self._flagged_features(inner, features, y, score)

    def _alert_among(self, flags: FlaggedByIncident) -> Alert | None:
        return self._open.alert(flags, self.n + self.n_missing, self.escalate)

    def score_one(self, x: Any, y: Any = _NO_TARGET, **options: Any) -> float:
        """Return the detector's score for the row.

        A supervised detector needs the target too. In a pipeline, pass it as `score_one(x, y=y)`.
        """
        if pipeline_is_learning():
            return self.incidents[-1].peak if self.flagged else 0.0
        inner = InnerModel(self.anomaly_detector)
        _, features, _ = self._screened(inner, x, y, options, peek=False)
        if features is None:
            return 0.0
        score = float(inner.ask("score_one", features, y, options))
        if not self._passes(score):
            return score
        if not (flags := self._flagged_features(inner, features, y, score)):
            return self.current_threshold
        flagged = _Flagged(max(found[0].score for found in flags.values()))
        flagged.alerts = self._alert_among(flags) is not None
        return flagged

    def classify(self, score: float) -> bool:
        """Whether the next row, with this score, raises an alert."""
        if pipeline_is_learning():
            return self.flagged
        if type(score) is _Flagged:
            return score.alerts
        return bool(score > self.current_threshold) and not self.in_incident

    def learn_one(self, x: Any, y: Any = _NO_TARGET, **options: Any) -> None:
        """Score one row, update the alerts, and let the detector learn the row.

        The detector receives those keyword arguments that its methods declare.
        """
        inner = InnerModel(self.anomaly_detector)
        if self._from_array or not self._names:
            self._check_names(self._names, [name for name, _ in items_of(x)])
        row, features, lacking = self._screened(inner, x, y, options, peek=True)
        if features is None:
            self.alert = self.flagged = False
        else:
            self._score_and_learn(inner, (row, features, lacking), y, options)
            self._names = self._names or tuple(row.keys())
        if features is None or lacking:
            self.n_missing += 1
            if features is None or not inner.is_ours:
                self._note_gaps({k: math.nan for k, value in x.items() if is_missing(value)})
        else:
            self.n += 1
            self._gaps = self._gaps and {}

    def learn_many(self, X: Any, y: Any = None, **options: Any) -> list[int]:
        """Learn a data frame, a series or a 2-D array, and return the positions of the alerts.

        A keyword such as `t` or `w` may be one value for all rows, or a sequence of one per row.
        """
        inner = InnerModel(self.anomaly_detector)
        read: Any = as_columns if inner.is_ours else as_mixed_columns
        names, columns, length = read(X)
        if y is None and inner.supervised:
            raise _needs_target(inner)
        targets = [None] * length if y is None else as_finite(y, "y", length).tolist()
        warn_if_reordered(X=X, y=y)
        keywords = by_row(options, length)
        self._check_names(self._names, names, is_unnamed(X))
        self._note_source(X)
        alerts: list[int] = []
        place = 0
        with whole_steps(range(length)) as steps:
            for _ in steps:
                place = self._learn_unflagged(names, columns, place, length)
                if place == length:
                    break
                row = {name: column[place] for name, column in zip(names, columns, strict=True)}
                self.learn_one(row, targets[place], **keywords[place])
                alerts += [place] * self.alert
                place += 1
        return alerts

    def _learn_unflagged(self, names: list[Hashable], columns: Any, start: int, length: int) -> int:
        """Let the default scorer learn rows in a compiled loop, until one might be flagged."""
        scorer = self.anomaly_detector
        # The last row of the warm-up must go through `learn_one`, which warns of mistyped names.
        warming = self.warm_up - 1 - self._n_scored
        if type(scorer) is not NoveltyScorer or not self._names or warming == 0:
            return start
        stop = min(
            start + rows_a_slice(len(names)), length, start + warming if warming > 0 else length
        )
        end = scorer.learn_calm(
            names, columns, start, stop, 1.0 if warming > 0 else self._threshold
        )
        if end > start:
            self.n, self._n_scored = self.n + end - start, self._n_scored + end - start
            self.alert = self.flagged = False
        return end

    def adapt(self) -> None:
        """Treat the open incidents as lasting changes, so that the detector learns their rows."""
        idle = self._scorer().learns_every_row
        arguments.warn_if_idle("adapt", idle, _learns_every_row(self.anomaly_detector))
        self._adapted = [incident.start for incident in self.open_incidents]

    def _screened(
        self, inner: InnerModel, x: Any, y: Any, options: dict[str, Any], peek: bool
    ) -> tuple[Any, Any, bool]:
        """Like `InnerModel.prepared`, but the features are `None` if there is nothing to score."""
        if not inner.supervised:
            if is_blank(x):
                # Some scorers need empty rows, to keep the seasonal phase or to notice missing
                # data.
                hears = self._scorer().hears_gaps
                return x, inner.prepared(x, options, peek)[1] if hears else None, True
        elif y is _NO_TARGET:
            raise _needs_target(inner)
        elif math.isnan(as_real(y, "y")) if isinstance(y, float) else is_missing(y):
            return x, None, True
        return inner.prepared(x, options, peek)

    def _score_and_learn(
        self, inner: InnerModel, prepared: tuple[Any, Any, bool], y: Any, options: dict[str, Any]
    ) -> None:
        row, features, lacking = prepared
        score = float(inner.ask("score_one", features, y, options))
        position, flags, lasting, alert = self.n + self.n_missing, {}, False, None
        if high := self._passes(score):
            flags = self._flagged_features(inner, features, y, score)
            alert, oldest = self._alert_among(flags), min(flags, default=position)
            lasting = oldest in self._adapted or position - oldest >= max(self.patience, 1)
        if not high or lasting or not self.protect_anomaly_detector:
            inner.learn(row, y, options, lacking)
        else:
            answer = inner.ask("learn_flagged_one", features, y, options, self._scorer())
            # A row that `direction` or `min_change` rejects opens no incident, so `patience` never
            # applies to it. Unless it is learnt here, the detector never learns such rows.
            if answer is NotImplemented and not flags:
                inner.learn(row, y, options, lacking)

        self._n_scored += 1
        self.alert, self.flagged = alert is not None, bool(flags)
        if flags:
            self._record(flags, alert)
        if self._interest is not None:
            self._learn_usual(inner, features, y, lacking, bool(flags) and not lasting)
        if self._peaks is not None:
            self._learn_peaks(self._peaks, score)

    def _passes(self, score: float) -> bool:
        return score > self._threshold and score > self.current_threshold

    def _flagged_features(
        self, inner: InnerModel, features: Any, y: Any, score: float
    ) -> FlaggedByIncident:
        """The row's flagged features, grouped by the start of the incident that each belongs to."""
        scorer, threshold, flags = self._scorer(), self.current_threshold, FlaggedByIncident()
        if not score > threshold:
            return flags
        # The top feature gets the row's score, which can be higher than its own.
        causes = enumerate(scorer.explain_each(features, threshold))
        found = [(cause.feature, cause.score if k else score, cause) for k, cause in causes]
        if not found:
            cause = inner.ask("explain_one", features, y, {}, scorer)
            # No feature exceeds the threshold alone, so the incident is named after the highest.
            leader = next(iter(scorer.explain_each(features, 0.0)), None)
            found = [(getattr(leader, "feature", None), score, cause)]
        watched = {"y": y} if inner.supervised else features
        for name, own, cause in found:
            if self._interest is None or self._interest.accepts(cause, watched):
                finding = FlaggedFeature(name, own, scorer.severity(own, threshold, cause), cause)
                start = self._open.owner(name, self.n + self.n_missing)
                flags.setdefault(start, []).append(finding)
        return flags

    def _record(self, flags: FlaggedByIncident, alert: Alert | None) -> None:
        position = self.n + self.n_missing
        incidents = {incident.start: incident for incident in self.incidents}
        for span in self._open.record(flags, position, alert, self.escalate):
            if span.incident.start == position or span.incident.start in incidents:
                incidents[span.incident.start] = span.incident
        self.incidents = list(incidents.values())[-self.max_incidents :]
        if alert:
            older, alerts = position - _RECENT_ROWS, [*self.alerts, alert]
            spare = sum(past.row <= older for past in alerts[: -self.max_incidents])
            self.alerts = alerts[spare:]

    def _learn_usual(
        self, inner: InnerModel, features: Any, y: Any, lacking: bool, withheld: bool
    ) -> None:
        assert self._interest is not None
        watched = {"y": y} if inner.supervised else features
        if not withheld and not isinstance(inner.last, NoveltyScorer):
            self._interest.learn(watched, lacking)
        if self._n_scored == max(self.warm_up, 1):
            for name in self._interest.unknown_names(watched):
                message = f"direction or min_change names {name!r}, which this row does not have"
                warnings.warn(message, stacklevel=4)

    def _learn_peaks(self, peaks: Peaks, score: float) -> None:
        if self._n_scored > _UNSETTLED_SHARE * self.warm_up and score == score:
            # An incident counts as a single peak, until it has lasted long enough to be normal.
            position = self.n + self.n_missing
            starts = (incident.start for incident in self.open_incidents)
            young = any(position - at < self.patience and at not in self._adapted for at in starts)
            if peaks.update(score, young):
                self._threshold = peaks.fitted()

    def _first_threshold(self) -> float:
        """The initial threshold.

        If the detector supplies its own threshold, this is only a lower bound, which saves asking
        for it.
        """
        scorer = last_step(self.anomaly_detector)
        if self.threshold is not None or self._peaks is not None:
            return math.inf if self.threshold is None else self.threshold
        own = type(scorer) is NoveltyScorer
        return scorer.least_threshold(self.false_alert_every) if own else -math.inf


def _learns_every_row(detector: Any) -> str:
    return f"on {type(last_step(detector)).__name__}, which learns every row"


def _needs_target(inner: InnerModel) -> TypeError:
    return TypeError(f"{type(inner.last).__name__} is supervised, so it needs y")
