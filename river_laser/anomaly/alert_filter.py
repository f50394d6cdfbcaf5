"""One alert for each incident, from any detector's scores."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

from river import base

from river_laser._common import arguments
from river_laser._common.batches import by_row, whole_steps
from river_laser._common.estimator import Versioned
from river_laser._common.features import FeatureGaps
from river_laser._common.input import as_columns, as_finite, as_mixed_columns, is_unnamed
from river_laser._core.common.reals import as_real, is_missing, items_of
from river_laser._river.callers import pipeline_is_learning
from river_laser._river.inner import InnerModel, last_step
from river_laser._river.protocol import Checkable
from river_laser.anomaly._peaks import Peaks
from river_laser.anomaly.novelty_scorer import NoveltyScorer

# A young detector's scores say little, so this share of the warm-up yields no peaks.
_UNSETTLED_SHARE = 0.5
# Tells a target that was never passed from one that is missing.
_NO_TARGET: Any = object()


class Incident(NamedTuple):
    """A run of flagged rows. Rows are numbered from 0, missing ones included."""

    start: int
    """The row that raised the alert."""
    end: int
    """The last flagged row so far."""
    peak: float
    """The highest score."""
    cause: Any
    """What the detector's `explain_one` said at the peak, or `None` if it has no such method."""


class AlertFilter(Versioned, FeatureGaps, Checkable, base.AnomalyFilter):
    """Turns a detector's scores into one alert for each incident.

    A row is flagged when its score passes a threshold. The first flagged row raises an alert, and
    the incident lasts until `cool_down` rows in a row are not flagged. Read `alert` after
    `learn_one`, or call `classify(score_one(x))` before it. Placed first in a pipeline, the filter
    keeps every flagged row from the later steps.

    Parameters
    ----------
    anomaly_detector
        Any river anomaly detector, supervised or not, or a pipeline that ends in one. The default
        is a `NoveltyScorer`.
    false_alert_every
        A stable stream gives about one alert in this many rows, or fewer. The threshold is fitted
        to the peaks of past scores, which takes a few hundred rows. A detector with an
        `alert_threshold` method, such as `NoveltyScorer`, supplies its own from the start, and
        that is raised only if it is passed too often.
    cool_down
        How many quiet rows end an incident.
    warm_up
        No row is flagged until this many are learnt.
    protect_anomaly_detector
        Whether flagged rows are kept from the detector's `learn_one`. They go to its
        `learn_flagged_one` instead, if it has one, as all of river_laser's scorers do.
    patience
        An incident that lasts this many rows is a lasting change, and the detector learns the
        rest of it. Call `adapt` to say so sooner.
    threshold
        A fixed score to pass, in place of the one from `false_alert_every`.
    max_incidents
        How many of the latest incidents are kept.

    Attributes
    ----------
    alert : bool
        Whether the latest row began an incident.
    flagged : bool
        Whether the latest row's score passed the threshold.
    incidents : list of Incident
        The latest incidents, oldest first.
    n, n_missing : int
        The numbers of rows taken whole, and of the others: those with no values or no target, and
        those with a missing value that had to be kept from one of river's models.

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
    ...         print(row, alerts.incidents[-1].cause.feature)
    1500 load

    """

    _reading_arguments = frozenset({"protect_anomaly_detector"})

    def __init__(
        self,
        anomaly_detector: Any = None,
        false_alert_every: float = 2500,
        cool_down: int = 50,
        warm_up: int = 100,
        protect_anomaly_detector: bool = True,
        patience: int = 100,
        threshold: float | None = None,
        max_incidents: int = 100,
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
        exposed = not protect_anomaly_detector and patience != 100
        arguments.warn_if_idle("patience", exposed, "with protect_anomaly_detector=False")
        self.n = self.n_missing = self._n_scored = 0
        self.alert = self.flagged = False
        self.incidents: list[Incident] = []
        self._peaks = Peaks(max(int(min(cool_down / 2, every / 8)), 1), every)
        self._adapting = False
        self._names: tuple[Hashable, ...] = ()
        self._gaps = {}
        self._refit()

    @classmethod
    def _example_arguments(cls) -> dict[str, Any]:
        return {"anomaly_detector": NoveltyScorer()}

    @property
    def current_threshold(self) -> float:
        """The score that the next row must pass to be flagged: infinite while none can be."""
        return self._threshold if self._n_scored >= self.warm_up else math.inf

    @property
    def in_incident(self) -> bool:
        """Whether the latest incident is still open, so that a flagged row would join it."""
        position = self.n + self.n_missing
        return bool(self.incidents) and position - self.incidents[-1].end <= self.cool_down

    def score_one(self, x: Any, y: Any = _NO_TARGET, **options: Any) -> float:
        """The detector's score. A supervised one needs y: in a pipeline, `score_one(x, y=y)`."""
        if pipeline_is_learning(self):
            return self.incidents[-1].peak if self.flagged else 0.0
        inner = InnerModel(self.anomaly_detector)
        _, features, _ = self._screened(inner, x, y, options, peek=False)
        return 0.0 if features is None else float(inner.ask("score_one", features, y, options))

    def classify(self, score: float) -> bool:
        """Whether the next row, with this score, raises an alert."""
        if pipeline_is_learning(self):
            return self.flagged
        return bool(score > self.current_threshold) and not self.in_incident

    def learn_one(self, x: Any, y: Any = _NO_TARGET, **options: Any) -> None:
        """Judge one row, and pass it on to the detector with the keywords that it declares."""
        inner = InnerModel(self.anomaly_detector)
        if self._from_array or not self._names:
            self._check_names(self._names, [name for name, _ in items_of(x)])
        row, features, lacking = self._screened(inner, x, y, options, peek=True)
        if features is None:
            self.alert = self.flagged = False
        else:
            self._judge(inner, (row, features, lacking), y, options)
            self._names = self._names or tuple(row.keys())
        if features is None or lacking:
            self.n_missing += 1
            self._note_gaps({name: math.nan for name, value in x.items() if is_missing(value)})
        else:
            self.n += 1
            self._gaps = self._gaps and {}

    def learn_many(self, X: Any, y: Any = None, **options: Any) -> list[int]:
        """Learn a data frame, a series or a 2-D array. Return the places in it of the alerts.

        A keyword such as `t` or `w` is one value for all rows, or a sequence with one for each.
        """
        inner = InnerModel(self.anomaly_detector)
        columns: list[Any]
        if inner.is_ours:
            names, arrays, length = as_columns(X)
            columns = [array.tolist() for array in arrays]
        else:
            names, columns, length = as_mixed_columns(X)
        if y is None and inner.supervised:
            raise _needs_target(inner)
        targets = [None] * length if y is None else as_finite(y, "y", length).tolist()
        keywords = by_row(options, length)
        self._check_names(self._names, names, is_unnamed(X))
        self._note_source(X)
        alerts = []
        with whole_steps(zip(range(length), targets, keywords, *columns, strict=True)) as rows:
            for place, target, given, *values in rows:
                self.learn_one(dict(zip(names, values, strict=True)), target, **given)
                if self.alert:
                    alerts.append(place)
        return alerts

    def adapt(self) -> None:
        """Declare the open incident a lasting change: the detector learns the rest of it."""
        self._adapting = self.in_incident

    def _screened(
        self, inner: InnerModel, x: Any, y: Any, options: dict[str, Any], peek: bool
    ) -> tuple[Any, Any, bool]:
        """`InnerModel.prepared`, with no features if there is nothing to score."""
        if not inner.supervised:
            if all(is_missing(value) for _, value in items_of(x)):
                return x, None, True
        elif y is _NO_TARGET:
            raise _needs_target(inner)
        elif math.isnan(as_real(y, "y")) if isinstance(y, float) else is_missing(y):
            return x, None, True
        return inner.prepared(x, options, peek)

    def _judge(
        self, inner: InnerModel, prepared: tuple[Any, Any, bool], y: Any, options: dict[str, Any]
    ) -> None:
        row, features, lacking = prepared
        score = float(inner.ask("score_one", features, y, options))
        flagged, ongoing = score > self.current_threshold, self.in_incident
        position = self.n + self.n_missing
        incident = self._extended(inner, features, y, score) if flagged else None
        lasting = ongoing and (
            self._adapting or position - self.incidents[-1].start >= self.patience
        )
        if not flagged or not self.protect_anomaly_detector or lasting:
            inner.learn(row, y, options, lacking)
        elif hasattr(inner.last, "learn_flagged_one"):
            inner.ask("learn_flagged_one", features, y, options)

        self._n_scored += 1
        self.alert, self.flagged = flagged and not ongoing, flagged
        self._adapting = lasting
        if incident is not None:
            earlier = self.incidents[:-1] if ongoing else self.incidents
            self.incidents = [*earlier, incident][-self.max_incidents :]
        settled = self._n_scored > _UNSETTLED_SHARE * self.warm_up and score == score
        # An incident is one peak, until it has lasted so long that its scores are the usual ones.
        if not settled or self._peaks.update(score, (flagged or ongoing) and not lasting):
            self._refit()

    def _extended(self, inner: InnerModel, features: Any, y: Any, score: float) -> Incident:
        """The open incident with this flagged row added, or a new one."""
        latest, position = self.incidents[-1] if self.in_incident else None, self.n + self.n_missing
        if latest is not None and score <= latest.peak:
            return latest._replace(end=position)
        explains = hasattr(inner.last, "explain_one")
        cause = inner.ask("explain_one", features, y, {}) if explains else None
        return Incident(position if latest is None else latest.start, position, score, cause)

    def _refit(self) -> None:
        scorer = last_step(self.anomaly_detector)
        if self.threshold is not None:
            self._threshold = self.threshold
        elif hasattr(scorer, "alert_threshold"):
            own = scorer.alert_threshold(self.false_alert_every)
            self._threshold = max(own, self._peaks.ceiling())
        else:
            self._threshold = self._peaks.fitted()


def _needs_target(inner: InnerModel) -> TypeError:
    return TypeError(f"{type(inner.last).__name__} is supervised, so it needs y")
