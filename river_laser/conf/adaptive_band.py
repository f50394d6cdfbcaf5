"""A prediction band that corrects itself."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from river import base, conf

from river_laser._common import arguments
from river_laser._common.estimator import Versioned
from river_laser._common.features import FeatureGaps
from river_laser._common.lazy import special
from river_laser._core.common.reals import as_real, is_missing
from river_laser._river.inner import InnerModel
from river_laser._river.protocol import Wrapping
from river_laser.conf._edge import MOST_SCALES, Edge, Proposal, Scale
from river_laser.linear_model.multi_quantile import MultiQuantileRegressor


class BandRecord(NamedTuple):
    """How a band was made: after how many rows, from which two predictions, and its edges."""

    n: int
    middle: float
    persisting: float
    below: Proposal
    above: Proposal


class IssuedBand(conf.Interval):
    """An interval that remembers how it was made, so that a late label can be set against that."""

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
    """A band for y that holds its level on streams that drift, over every few hundred rows.

    Each edge starts from the model's own, and moves out after a miss and back in otherwise. Several
    step sizes run side by side, some from where the latest residual points, and the band follows
    those that have done best lately.

    Parameters
    ----------
    regressor
        A `linear_model.MultiQuantileRegressor`, whose outer quantiles are the starting edges, or
        any river regressor or pipeline, whose recent residuals set them. It is trained in place.
        `None` means our model at the band's edges and the median.
    level
        The share of targets that the band should hold.

    Attributes
    ----------
    n, n_missing : int
        The numbers of rows learnt, and skipped for a missing target or feature.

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
    The trackers follow Gibbs and Candès's adaptive conformal inference, and the quantile tracking
    of Angelopoulos, Candès and Tibshirani.

    """

    def __init__(self, regressor: Any = None, level: float = 0.9) -> None:
        tau = (1 + arguments.probability("level", level)) / 2
        if regressor is not None and not isinstance(regressor, base.Regressor):
            raise TypeError(f"regressor must be a river regressor or pipeline, got {regressor!r}")
        self.regressor = regressor
        self.level = level
        self.n = 0
        self.n_missing = 0
        self._gaps = {}
        self._default = None
        if regressor is None:
            self._default = MultiQuantileRegressor((round(1 - tau, 15), 0.5, tau))
        # Of the residuals, and of what is left of them once the one before is taken off.
        self._scales = Scale(), Scale()
        self._residual = 0.0
        self._edges = Edge(tau), Edge(tau)
        # A normal band's half-width, in mean absolute residuals.
        self._reach = float(special.ndtri(tau)) * math.sqrt(math.pi / 2)

    @classmethod
    def _between(cls, regressor: Any, lower: float, upper: float) -> AdaptiveBand:
        """A band between two quantiles that need not be symmetric."""
        band = cls(regressor, upper - lower)
        band._edges = Edge(1 - lower), Edge(upper)
        return band

    @property
    def model(self) -> Any:
        """The regressor inside: the one given, or else the default."""
        return self._default if self.regressor is None else self.regressor

    def _predict(
        self, inner: InnerModel, features: Any, options: dict[str, Any]
    ) -> tuple[float, float, float]:
        """The starting lower edge, the prediction and the starting upper edge."""
        last = inner.last
        if isinstance(last, MultiQuantileRegressor) and len(last.models) > 1:
            quantiles = last.predict_quantiles_one(features)
            return min(quantiles.values()), quantiles[last._middle], max(quantiles.values())
        prediction = inner.ask("predict_one", features, None, options)
        middle = as_real(prediction, "the regressor's prediction")
        reach = self._reach * self._scales[0].value
        return middle - reach, middle, middle + reach

    def _record(self, inner: InnerModel, features: Any, options: dict[str, Any]) -> BandRecord:
        low, middle, high = self._predict(inner, features or {}, options)
        scale = self._scales[0].value
        scales = scale, self._scales[1].value or scale
        persisting = middle + min(max(self._residual, -MOST_SCALES * scale), MOST_SCALES * scale)
        reach = self._reach * scales[1]
        below = self._edges[0].propose((-low, reach - persisting), scales)
        above = self._edges[1].propose((high, reach + persisting), scales)
        if -below.edge > above.edge:
            meeting = (above.edge - below.edge) / 2
            below, above = below._replace(edge=-meeting), above._replace(edge=meeting)
        return BandRecord(self.n, middle, persisting, below, above)

    def predict_one(self, x: Mapping[Any, Any], with_interval: bool = False, **kwargs: Any) -> Any:
        """The regressor's prediction, or else the band."""
        inner = InnerModel(self.model)
        features = inner.prepared(x, kwargs, peek=False)[1]
        if not with_interval:
            return inner.ask("predict_one", features or {}, None, kwargs)
        record = self._record(inner, features, kwargs)
        return IssuedBand(-record.below.edge, record.above.edge, record)

    def learn_one(
        self, x: Mapping[Any, Any], y: Any, band: conf.Interval | None = None, **kwargs: Any
    ) -> None:
        """Learn one row. If its label came late, pass the `band` that was issued for it."""
        target = as_real(y, "y")
        if band is not None and not isinstance(band, conf.Interval):
            raise TypeError(f"band must be an interval from predict_one, got {band!r}")
        inner = InnerModel(self.model)
        row, features, lacking = inner.prepared(x, kwargs, peek=True)
        record = getattr(band, "record", None) or self._record(inner, features, kwargs)
        issued_at, middle, persisting, below, above = record
        if band is not None:
            below, above = below._replace(edge=-band.lower), above._replace(edge=band.upper)
        if lacking or self._gaps:
            self._note_gaps({name: math.nan for name, value in x.items() if is_missing(value)})
        if math.isnan(target) or lacking:
            self.n_missing += 1
            return
        last = inner.last
        skipped = getattr(last, "n_missing", 0)
        inner.learn(row, target, kwargs)
        if getattr(last, "n_missing", 0) > skipped or not math.isfinite(target - middle):
            self.n_missing += 1
            return
        if below.scale and above.scale:
            delay = max(self.n - issued_at, 0)
            self._edges[0].learn(-target, below, delay)
            self._edges[1].learn(target, above, delay)
        # The first residual is the target itself, whose size says nothing of the noise.
        if self.n:
            self._scales[0].update(abs(target - middle))
            self._scales[1].update(abs(target - persisting))
            self._residual = target - middle
        self.n += 1
