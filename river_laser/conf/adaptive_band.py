"""A prediction band that corrects itself."""

from __future__ import annotations

import math
import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

from river import base, conf

from river_laser._common import arguments
from river_laser._common.arguments import Period
from river_laser._common.estimator import Versioned
from river_laser._common.features import FeatureGaps
from river_laser._common.lazy import special
from river_laser._core.common.reals import as_real, as_weight, has_missing_value, is_missing
from river_laser._core.forecast.band import MAX_DELAY, Band
from river_laser._core.season.finder import SeasonFinder
from river_laser._river.inner import InnerModel
from river_laser._river.protocol import Wrapping
from river_laser.linear_model.multi_quantile import MultiQuantileRegressor

# The default model is refitted when its number of rows has grown by 1 / the first number, or by the
# second number of rows.
_REFIT_PARTS, _MOST_STALE_ROWS = 64, 32
# With a delay, the model keeps at least this many issued bands per outstanding label.
_BANDS_A_LABEL = 4


class BandRecord(NamedTuple):
    """The row count when a band was issued, and the inner model's width and prediction then."""

    n_rows: int
    width: float
    prediction: float


class IssuedBand(conf.Interval):
    """An interval that records how it was made, so that a late label can be compared with it."""

    def __init__(self, lower: float, upper: float, record: BandRecord | None = None) -> None:
        super().__init__(lower, upper)
        self.record = record

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, conf.Interval):
            return NotImplemented
        return (self.lower, self.upper) == (other.lower, other.upper)

    def __repr__(self) -> str:
        return repr(conf.Interval(self.lower, self.upper))


class AdaptiveBand(Versioned, FeatureGaps, Wrapping, base.Wrapper[Any], base.Regressor):
    """A prediction band for y that keeps its coverage under drift, and for each kind of row.

    The centre of the band is the model's prediction, plus a correction that is forecast from the
    recent residuals. The width depends on the model's own band, on recent volatility, on the
    seasonal phase and on whether features are missing. In addition, each edge moves outwards after
    a target falls beyond it, and slowly inwards otherwise.

    Parameters
    ----------
    regressor
        Any river regressor or pipeline. It is trained in place, and `predict_one` returns its
        prediction. If it is a `linear_model.MultiQuantileRegressor`, its outer quantiles set the
        scale of each row's band. `None` means such a model, and then `predict_one` returns the
        centre of the band.
    level
        The share of targets that the band should cover.
    period
        The seasonal period in rows, or a tuple of periods. `"auto"` looks for periods in the
        targets, and failing that in the absolute residuals. A missing target still advances the
        seasonal phase.
    bounds
        The smallest and the largest possible target, such as `(0, None)` for counts or `(0, 1)` for
        proportions. Predictions and bands stay within these bounds.
    delay
        How many rows late the labels arrive. Set it if you do not pass each row's `band` to
        `learn_one`. The model then stores the bands that it has issued until their labels arrive.

    Attributes
    ----------
    n, n_missing : int
        The number of rows that the inner model has learnt, and the number that it has skipped for a
        missing target or feature. The band itself also learns from rows with a missing feature.

    Examples
    --------
    >>> from river import datasets
    >>> from river_laser import conf

    >>> flows = [flow for _, flow in datasets.WaterFlow()]
    >>> model, held = conf.AdaptiveBand(level=0.9), []
    >>> for last, flow in zip(flows, flows[1:]):
    ...     held.append(flow in model.predict_one({"last": last}, with_interval=True))
    ...     model.learn_one({"last": last}, flow)
    >>> round(sum(held) / len(held), 1)
    0.9

    References
    ----------
    The edges follow Gibbs and Candès's adaptive conformal inference, and the quantile tracking of
    Angelopoulos, Candès and Tibshirani.

    """

    _core: Band

    def __init__(
        self,
        regressor: Any = None,
        level: float = 0.9,
        period: Period = None,
        bounds: tuple[float | None, float | None] | None = None,
        delay: int = 0,
    ) -> None:
        tau = (1 + arguments.probability("level", level)) / 2
        if regressor is not None and not isinstance(regressor, base.Regressor):
            raise TypeError(f"regressor must be a river regressor or pipeline, got {regressor!r}")
        self.regressor = regressor
        self.level = level
        self.period = period
        self.bounds = bounds
        self.delay = delay
        self.n = 0
        self.n_missing = 0
        self._gaps = {}
        self._default = None
        if regressor is None:
            self._default = MultiQuantileRegressor((round(1 - tau, 15), 0.5, tau))
        self._ends = arguments.bounds(bounds)
        self._late = arguments.whole("delay", delay, 0, MAX_DELAY)
        searches = arguments.periods(period) is None
        # One finder searches the targets, and the other the absolute residuals.
        self._finders: tuple[Any, ...] = (SeasonFinder(), SeasonFinder()) if searches else ()
        # The default model's three lines at their last refit, and its number of rows then.
        self._lines: list[Any] = []
        self._lines_at = 0
        # The edges of the bands whose labels are awaited, by `_ticket`.
        self._issued: dict[tuple[int, int], tuple[float, float]] = {}
        self._aim_at(1 - tau, tau)

    def _aim_at(self, lower: float, upper: float) -> None:
        # Start from the half-widths of a Gaussian band, in units of the mean absolute error.
        reaches = (math.sqrt(math.pi / 2) * special.ndtri([1 - lower, upper])).tolist()
        self._core = Band((lower, upper), tuple(reaches), self._ends, self._late)
        self._core.set_periods(self.periods)

    @classmethod
    def _between(cls, regressor: Any, lower: float, upper: float) -> AdaptiveBand:
        """A band between two quantiles that need not be symmetric."""
        band = cls(regressor, upper - lower)
        band._aim_at(lower, upper)
        return band

    @property
    def model(self) -> Any:
        """The regressor inside: the one given, or else the default."""
        return self._default if self.regressor is None else self.regressor

    @property
    def periods(self) -> tuple[int, ...]:
        """The seasonal periods, whether given or detected."""
        if self._finders:
            return self._finders[0].periods or self._finders[1].periods
        return arguments.periods(self.period) or ()

    def _record(self, inner: InnerModel, features: Any, options: dict[str, Any]) -> BandRecord:
        last, rows = inner.last, self._core.n_rows
        if not (isinstance(last, MultiQuantileRegressor) and len(last.models) > 1):
            prediction = inner.ask("predict_one", features or {}, None, options)
            return BandRecord(rows, 0.0, as_real(prediction, "the regressor's prediction"))
        row = features if features is not None else {}
        low, middle, high = last._outer_and_middle(row, self._lines)
        return BandRecord(rows, high - low, middle)

    def _refresh_lines(self, model: MultiQuantileRegressor, x: Mapping[Any, Any]) -> None:
        """Refit now and then.

        Refitting at every row would take most of the time, and the band corrects the small error
        anyway.
        """
        due = model.n - self._lines_at > min(self._lines_at // _REFIT_PARTS, _MOST_STALE_ROWS)
        if due or (self._lines and not self._lines[0][1].keys() >= x.keys()):
            self._lines, self._lines_at = model._lines(), model.n

    def _find_periods(self, target: float, residual: float) -> None:
        before, (targets, sizes) = self.periods, self._finders
        changed = targets.add(target) | (not targets.periods and sizes.add(abs(residual)))
        if changed and self.periods != before:
            self._core.set_periods(self.periods)

    def _keep_issued(self, x: Mapping[Any, Any], edges: tuple[float, float]) -> None:
        self._issued[_ticket(self._core.n_rows, x)] = edges
        if len(self._issued) > 2 * (kept := _BANDS_A_LABEL * (self.delay + 1)):
            self._issued = dict(list(self._issued.items())[-kept:])

    def predict_one(self, x: Mapping[Any, Any], with_interval: bool = False, **kwargs: Any) -> Any:
        """Return the prediction, or the band if `with_interval` is true."""
        inner = InnerModel(self.model)
        _, features, lacking = inner.prepared(x, kwargs, peek=False)
        if not (with_interval or self.regressor is None):
            prediction = inner.ask("predict_one", features or {}, None, kwargs)
            low, high = self._ends
            return min(max(prediction, low), high) if self.bounds else prediction
        record = self._record(inner, features, kwargs)
        gap = lacking or has_missing_value(features)
        lower, middle, upper = self._core.band(record.width, record.prediction, gap, self._late)
        if self.delay:
            self._keep_issued(x, (lower, upper))
        return IssuedBand(lower, upper, record) if with_interval else middle

    def learn_one(
        self, x: Mapping[Any, Any], y: Any, band: conf.Interval | None = None, **kwargs: Any
    ) -> None:
        """Learn one row. If its label came late, pass the `band` that was issued for it."""
        target, weight = arguments.within(as_real(y, "y"), self._ends), as_weight(kwargs.get("w"))
        if band is not None and not isinstance(band, conf.Interval):
            raise TypeError(f"band must be an interval from predict_one, got {band!r}")
        ticket = _ticket(max(self._core.n_rows - self.delay, 0), x) if self._issued else (-1, 0)
        inner = InnerModel(self.model)
        row, features, lacking = inner.prepared(x, kwargs, peek=True)
        issued = getattr(band, "record", None)
        # A late label is compared with the current model, so that an error that the model has
        # already corrected does not count again.
        prompt = issued is not None and issued.n_rows == self._core.n_rows
        record = issued if issued and prompt else self._record(inner, features, kwargs)
        gap = lacking or has_missing_value(features)
        if lacking or self._gaps:
            self._note_gaps({name: math.nan for name, value in x.items() if is_missing(value)})
        if weight and target == target and not lacking:
            inner.learn(row, target, kwargs)
            if self._default is not None:
                self._refresh_lines(self._default, row)
        if gap or math.isnan(target + weight + record.prediction):
            self.n_missing += 1
        else:
            self.n += bool(weight)
        if issued:
            self._late = min(max(self._core.n_rows - issued.n_rows, 0), MAX_DELAY)
        # The edges adapt to the misses of the bands that were issued, before the model knew more.
        kept = self._issued.pop(ticket, None)
        edges = kept if band is None else (band.lower, band.upper)
        self._core.learn(record.width, record.prediction, gap, target, weight, self._late, edges)
        if self._finders:
            seen = target if weight else math.nan
            self._find_periods(seen, seen - record.prediction)


def _ticket(n_rows: int, x: Mapping[Any, Any]) -> tuple[int, int]:
    """A key that distinguishes this row's band from others issued after as many labels."""
    return n_rows, zlib.crc32("".join(sorted(map(ascii, x.items()))).encode())
