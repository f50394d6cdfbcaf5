"""An anomaly score for a target, given its features."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from river import base, conf

from river_laser._common import arguments
from river_laser._common.batches import whole_steps
from river_laser._common.estimator import Versioned
from river_laser._core.common.reals import as_real
from river_laser._river.callers import filter_notes
from river_laser.anomaly._scores import SizedScorer, to_score
from river_laser.conf.adaptive_band import AdaptiveBand
from river_laser.linear_model.base import labelled_columns
from river_laser.linear_model.multi_quantile import MultiQuantileRegressor

# This many consecutive flagged rows count as a lasting change.
_PATIENCE = 20


class QuantileBandScorer(Versioned, SizedScorer, base.SupervisedAnomalyDetector):
    """Scores how far y lies outside the band between two of its conditional quantiles.

    The score is 0 inside the band. At a distance of d half-widths outside, it is d**2 / (1 + d**2).
    Inside an anomaly filter, the scorer treats 20 consecutive flagged rows as a lasting change, and
    learns the flagged rows that follow.

    Parameters
    ----------
    lower, upper
        The quantiles at the band's edges.
    warm_up
        The score is 0 until the scorer has learnt this many rows, and at least five per feature.
    batch_size, half_life, method, max_rows
        As for `linear_model.QuantileRegressor`.
    adaptive
        Whether to adjust the edges after each row, as `conf.AdaptiveBand` does. That keeps the
        share of rows outside the band steady on a stream that drifts, and soon absorbs a lasting
        change.

    Attributes
    ----------
    model : linear_model.MultiQuantileRegressor
        The model of the band.

    Examples
    --------
    >>> import numpy as np
    >>> from river_laser import anomaly

    >>> rng = np.random.default_rng(0)
    >>> scorer = anomaly.QuantileBandScorer()
    >>> for load in rng.uniform(0, 100, size=2000):
    ...     scorer.learn_one({"load": load}, 20 + load / 2 + rng.normal())
    >>> scorer.score_one({"load": 80}, 60), round(scorer.score_one({"load": 20}, 60), 1)
    (0.0, 1.0)

    """

    _reading_arguments = frozenset({"warm_up"})

    def __init__(
        self,
        lower: float = 0.05,
        upper: float = 0.95,
        warm_up: int = 50,
        batch_size: int = 500,
        half_life: float | None = None,
        method: str = "coreset",
        max_rows: int | None = None,
        adaptive: bool = False,
    ) -> None:
        if arguments.probability("lower", lower) >= arguments.probability("upper", upper):
            raise ValueError(f"lower must be below upper, got {lower!r} and {upper!r}")
        arguments.whole("warm_up", warm_up, 0)
        self.lower = lower
        self.upper = upper
        self.warm_up = warm_up
        self.batch_size = batch_size
        self.half_life = half_life
        self.method = method
        self.max_rows = max_rows
        self.adaptive = adaptive
        self.model = MultiQuantileRegressor((lower, upper), batch_size, half_life, method, max_rows)
        self._band: Any = self.model
        if adaptive:
            self._band = AdaptiveBand._between(self.model, float(lower), float(upper))
        self._withheld = 0

    @property
    def n(self) -> int:
        """The number of rows learnt."""
        return self.model.n

    @property
    def n_missing(self) -> int:
        """The number of rows skipped for a missing value."""
        return int(self._band.n_missing)

    def learn_one(self, x: Mapping[Any, Any], y: Any) -> None:
        """Learn one row."""
        if not (filter_notes() or {}).get(id(self)):
            self._band.learn_one(x, y)
        self._withheld = 0

    def learn_flagged_one(self, x: Mapping[Any, Any], y: Any) -> None:
        """Receive a row that a filter has flagged, and learn it only during a lasting change."""
        if self._withheld >= _PATIENCE:
            self._band.learn_one(x, y)
        self._withheld += 1

    def learn_many(self, X: Any, y: Any) -> None:
        """Learn the rows of a data frame or a 2-D array, in order."""
        if not self.adaptive:
            self.model.learn_many(X, y)
            return
        names, (targets, _, *columns), _, _ = labelled_columns(X, y, None)
        with whole_steps(np.transpose([targets, *columns]).tolist()) as rows:
            for target, *values in rows:
                self._band.learn_one(dict(zip(names, values, strict=True)), target)

    def band_one(self, x: Mapping[Any, Any]) -> conf.Interval:
        """The band in which y scores 0."""
        band: conf.Interval = self._band.predict_one(x, with_interval=True)
        return band

    def score_one(self, x: Mapping[Any, Any], y: Any, **_: Any) -> float:
        """Return the score, which is in [0, 1), or 0 if y is missing."""
        # In a pipeline, call `score_one(x, y=y)`. The method accepts other keywords only because a
        # pipeline would not pass y to it otherwise.
        target, band = as_real(y, "y"), self.band_one(x)
        ready = self.n >= max(self.warm_up, 5 * len(self.model.weights))
        notes = filter_notes()
        if notes is not None and id(self) not in notes:
            notes[id(self)] = self._withheld >= _PATIENCE
            self.learn_flagged_one(x, y)
        # An exact fit gives a band of zero width, so a tolerance absorbs rounding errors.
        rounding = 1e-9 * max(abs(band.lower), abs(band.upper))
        distance = max(band.lower - target, target - band.upper)
        if not ready or math.isnan(target) or distance <= rounding:
            return 0.0
        return to_score(distance / (max(band.width / 2, rounding) or 1e-300))
