"""One alert for each incident, from any detector's scores."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from river import base, compose

from river_laser import _arguments
from river_laser._base import Versioned, all_or_nothing
from river_laser._core.common.reals import as_real, is_missing, items_of
from river_laser._input import as_columns, as_finite
from river_laser.anomaly._echo import Echo, Judged
from river_laser.anomaly._peaks import Peaks
from river_laser.anomaly.novelty_scorer import NoveltyScorer

# A young detector's scores say little, so this share of the warm-up yields no peaks.
_UNSETTLED_SHARE = 0.5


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


class AlertFilter(Versioned, base.AnomalyFilter):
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
        The numbers of rows taken, and skipped for having no values or no target.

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
        if isinstance(detector, type) or not hasattr(self._scorer, "score_one"):
            raise TypeError(f"anomaly_detector must be an anomaly detector, got {detector!r}")
        every = _arguments.real("false_alert_every", false_alert_every, 10, 1e15, closed=True)
        self.false_alert_every = false_alert_every
        self.cool_down = _arguments.whole("cool_down", cool_down, 0)
        self.warm_up = _arguments.whole("warm_up", warm_up, 0)
        self.patience = _arguments.whole("patience", patience, 0)
        self.threshold = None if threshold is None else _arguments.real("threshold", threshold)
        self.max_incidents = _arguments.whole("max_incidents", max_incidents, 1)
        self.n = self.n_missing = 0
        self.alert = self.flagged = False
        self.incidents: list[Incident] = []
        self._peaks = Peaks(max(int(min(cool_down / 2, every / 8)), 1), every)
        self._adapting = False
        self._echo = Echo()
        self._refit()

    @classmethod
    def _unit_test_params(cls) -> Iterator[dict[str, Any]]:
        yield {"anomaly_detector": NoveltyScorer()}

    @property
    def current_threshold(self) -> float:
        """The score that the next row must pass to be flagged: infinite while none can be."""
        return self._threshold if self.n >= self.warm_up else math.inf

    @property
    def in_incident(self) -> bool:
        """Whether the latest incident is still open, so that a flagged row would join it."""
        position = self.n + self.n_missing
        return bool(self.incidents) and position - self.incidents[-1].end <= self.cool_down

    def score_one(self, x: Any, y: Any = None, **_: Any) -> float:
        """The detector's score. A supervised one needs y: in a pipeline, `score_one(x, y=y)`."""
        judged = self._echo.answer(x, y)
        if judged is not None:
            return judged
        return 0.0 if self._is_blank(x, y) else self._score(x, y)

    def classify(self, score: float) -> bool:
        """Whether the next row, with this score, raises an alert."""
        if type(score) is Judged:
            return score.flagged
        return bool(score > self.current_threshold) and not self.in_incident

    def learn_one(self, x: Any, y: Any = None, **_: Any) -> None:
        """Judge one row, and pass it on to the detector."""
        if self._is_blank(x, y):
            self.n_missing += 1
            self.alert = self.flagged = False
            self._echo.note(x, y, 0.0, False)
            return
        score = self._score(x, y)
        flagged, ongoing = score > self.current_threshold, self.in_incident
        position = self.n + self.n_missing
        incident = self._extended(x, y, score, position) if flagged else None
        lasting = ongoing and (
            self._adapting or position - self.incidents[-1].start >= self.patience
        )
        self._teach(x, y, flagged and self.protect_anomaly_detector and not lasting)

        self.n += 1
        self.alert, self.flagged = flagged and not ongoing, flagged
        self._adapting = lasting
        if incident is not None:
            earlier = self.incidents[:-1] if ongoing else self.incidents
            self.incidents = [*earlier, incident][-self.max_incidents :]
        settled = self.n > _UNSETTLED_SHARE * self.warm_up and score == score
        # An incident is one peak, until it has lasted so long that its scores are the usual ones.
        if not settled or self._peaks.update(score, (flagged or ongoing) and not lasting):
            self._refit()
        self._echo.note(x, y, score, flagged)

    def learn_many(self, X: Any, y: Any = None, **_: Any) -> list[int]:
        """Learn the rows of a data frame or a 2-D array. Return the places in it of the alerts."""
        names, columns, length = as_columns(X)
        if y is None and self._supervised:
            raise TypeError(f"{type(self._scorer).__name__} is supervised, so it needs y")
        targets = [None] * length if y is None else as_finite(y, "y", length).tolist()
        rows = np.reshape(columns, (len(names), length)).T.tolist()
        alerts = []
        with all_or_nothing(self):
            for i, (values, target) in enumerate(zip(rows, targets, strict=True)):
                self.learn_one(dict(zip(names, values, strict=True)), target)
                if self.alert:
                    alerts.append(i)
        return alerts

    def adapt(self) -> None:
        """Declare the open incident a lasting change: the detector learns the rest of it."""
        self._adapting = self.in_incident

    @property
    def _scorer(self) -> Any:
        detector: Any = self.anomaly_detector
        return detector._last_step if type(detector) is compose.Pipeline else detector

    def _is_blank(self, x: Any, y: Any) -> bool:
        if self._supervised:
            return math.isnan(as_real(y, "y")) if isinstance(y, float) else is_missing(y)
        return all(is_missing(value) for _, value in items_of(x))

    def _score(self, x: Any, y: Any) -> float:
        detector: Any = self.anomaly_detector
        if not self._supervised:
            return float(detector.score_one(x))
        # A pipeline would not hand y on to river's supervised detectors.
        return float(self._scorer.score_one(*self._scorer_row(x, y)))

    def _scorer_row(self, x: Mapping[Any, Any], y: Any) -> tuple[Any, ...]:
        """The row as the scorer at the end of a pipeline takes it."""
        detector: Any = self.anomaly_detector
        if detector is not self._scorer:
            x = detector.transform_one(x)
        return (x, y) if self._scorer._supervised else (x,)

    def _teach(self, x: Any, y: Any, protect: bool) -> None:
        if not protect:
            self.anomaly_detector.learn_one(*((x, y) if self._supervised else (x,)))
        elif hasattr(self._scorer, "learn_flagged_one"):
            self._scorer.learn_flagged_one(*self._scorer_row(x, y))

    def _extended(self, x: Any, y: Any, score: float, position: int) -> Incident:
        """The open incident with this flagged row added, or a new one."""
        latest = self.incidents[-1] if self.in_incident else None
        if latest is not None and score <= latest.peak:
            return latest._replace(end=position)
        explain = getattr(self._scorer, "explain_one", None)
        cause = explain(*self._scorer_row(x, y)) if explain else None
        return Incident(position if latest is None else latest.start, position, score, cause)

    def _refit(self) -> None:
        if self.threshold is not None:
            self._threshold = self.threshold
        elif hasattr(self._scorer, "alert_threshold"):
            own = self._scorer.alert_threshold(self.false_alert_every)
            self._threshold = max(own, self._peaks.ceiling())
        else:
            self._threshold = self._peaks.fitted()
