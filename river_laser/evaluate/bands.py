"""How good is a prediction band on this stream?"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any

from river import conf, stream

from river_laser._common import arguments
from river_laser._common.estimator import Versioned
from river_laser._core.common.reals import as_real, is_missing
from river_laser._river.inner import InnerModel
from river_laser.evaluate._progress import reported
from river_laser.stats.sem import SEM


class BandScore(Versioned):
    """The running coverage, width and interval score of a band. `band_score` returns one.

    The interval score is the width, plus 2 / (1 - level) times the distance by which y falls
    outside. The band between the true quantiles has the least.

    Parameters
    ----------
    level
        The share of targets that the band should hold.

    Attributes
    ----------
    coverage, width, interval_score : stats.SEM
        Each has a `mean`, a standard error from `get()`, and an `interval()`.

    """

    def __init__(self, level: float = 0.9) -> None:
        self._cost = 2 / (1 - arguments.probability("level", level))
        self.level = level
        self.coverage, self.width, self.interval_score = SEM(), SEM(), SEM()

    @property
    def n(self) -> int:
        """The number of rows scored."""
        return self.coverage.n

    @property
    def n_missing(self) -> int:
        """The number of rows skipped for a missing target or band."""
        return self.coverage.n_missing

    def update(self, y_true: Any, band: conf.Interval) -> None:
        """Learn one row."""
        y = as_real(y_true, "y_true")
        lower, upper = (
            as_real(band.lower, "the band's edge"),
            as_real(band.upper, "the band's edge"),
        )
        miss = max(lower - y, 0) + max(y - upper, 0)
        score = as_real(upper - lower + self._cost * miss, "the interval score")
        self.coverage.update(score if math.isnan(score) else miss == 0)
        self.width.update(score if math.isnan(score) else upper - lower)
        self.interval_score.update(score)

    def __repr__(self) -> str:
        return (
            f"BandScore: coverage {self.coverage.mean:.1%} ± {self.coverage.get():.1%}, "
            f"width {self.width.mean:.4g} ± {self.width.get():.2g}, "
            f"interval score {self.interval_score.mean:.4g} ± {self.interval_score.get():.2g}"
        )

    __str__ = __repr__


def issued_bands(
    dataset: Iterable[Any], model: Any, moment: Any = None, delay: Any = None
) -> Iterator[tuple[Any, conf.Interval]]:
    """Each target, as it arrives, with the band that the model gave for it. The model learns."""
    inner = InnerModel(model)
    if not inner.declares("predict_one", "with_interval"):
        raise TypeError(
            f"{type(inner.last).__name__} gives no band: wrap it in river_laser.conf.AdaptiveBand"
        )
    takes_band = inner.declares("learn_one", "band")
    # river marks a question by a target of None, so a missing one travels as NaN.
    rows: Any = ((x, math.nan if y is None else y, *rest) for x, y, *rest in dataset)
    events: Any = stream.simulate_qa(rows, moment, delay, copy=True)
    bands = {}
    for i, x, y, *rest in events:
        options = dict(rest[0]) if rest else {}
        if y is None:
            features = inner.prepared(x, options, peek=False)[1] or {}
            bands[i] = inner.ask("predict_one", features, None, options | {"with_interval": True})
            continue
        band = bands.pop(i)
        yield y, band
        row, lacking = inner.screened(x)
        if not (is_missing(y) or lacking):
            inner.learn(row, y, options | ({"band": band} if takes_band else {}))


def band_score(
    dataset: Iterable[Any],
    model: Any,
    level: float = 0.9,
    moment: Any = None,
    delay: Any = None,
    print_every: int = 0,
    progress: bool = False,
    **print_kwargs: Any,
) -> BandScore:
    """Train a model in one progressive pass, and score the band that it gives before each target.

    Parameters
    ----------
    dataset, moment, delay, print_every, print_kwargs
        As for `river.evaluate.progressive_val_score`.
    model
        A model whose `predict_one` takes `with_interval`: `conf.AdaptiveBand`,
        `linear_model.MultiQuantileRegressor`, river's `RegressionJackknife`, or a pipeline of one.
    level
        The level that the band is judged at. It does not change the model's own.
    progress
        Whether to show a line of progress on the standard error stream.

    Examples
    --------
    >>> from river import datasets
    >>> from river_laser import conf, evaluate

    >>> score = evaluate.band_score(datasets.TrumpApproval(), conf.AdaptiveBand())
    >>> round(score.coverage.mean, 1)
    0.9

    """
    result = BandScore(level)
    rows = issued_bands(dataset, model, moment, delay)
    for y, band in reported(rows, result, dataset, print_every, progress, print_kwargs):
        result.update(y, band)
    return result
