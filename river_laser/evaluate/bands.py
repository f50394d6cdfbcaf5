"""How good is a prediction band on this stream?"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any

from river import conf, stream, utils

from river_laser._common import arguments
from river_laser._common.estimator import Versioned
from river_laser._common.tables import as_data_frame, as_html
from river_laser._core.common.reals import as_real, is_missing
from river_laser._river.inner import InnerModel, last_step
from river_laser.evaluate._progress import reported
from river_laser.stats.sem import SEM

_MOST_GROUPS = 10_000


class BandScore(Versioned):
    """The running coverage, width and interval score of a band. `band_score` returns one.

    The interval score is the band's width, plus 2 / (1 - level) times the distance by which y falls
    outside the band. The band between the true quantiles has the lowest expected score.

    Parameters
    ----------
    level
        The share of targets that the band should cover.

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


class BandTable(dict[Hashable, BandScore]):
    """A dict of `BandScore`s by group, that prints as a table. `band_score(by=...)` returns one."""

    label = "group"

    def _columns(self) -> dict[str, list[Any]]:
        scores = self.values()
        return {
            "rows": [score.n for score in scores],
            "coverage": [score.coverage.mean for score in scores],
            "coverage_error": [score.coverage.get() for score in scores],
            "width": [score.width.mean for score in scores],
            "interval_score": [score.interval_score.mean for score in scores],
        }

    def _cells(self) -> tuple[list[str], list[list[str]]]:
        styles = {"rows": ",", "coverage": ".1%", "coverage_error": ".1%"}
        columns = self._columns()
        cells = [[format(v, styles.get(name, ".4g")) for v in c] for name, c in columns.items()]
        return [self.label, *(k.replace("_", " ") for k in columns)], [list(map(str, self)), *cells]

    def __repr__(self) -> str:
        return utils.pretty.print_table(*self._cells()) if self else "no rows"

    def _repr_html_(self) -> str:
        header, columns = self._cells()
        return as_html(header, list(zip(*columns, strict=True)))

    def to_frame(self, library: str = "pandas") -> Any:
        """A `"pandas"` or `"polars"` frame, with a row for each group."""
        return as_data_frame(self.label, list(self), self._columns(), library)


def issued_bands(
    dataset: Iterable[Any], model: Any, moment: Any = None, delay: Any = None
) -> Iterator[tuple[Any, conf.Interval]]:
    """Train the model, and yield each target as it arrives, with the band predicted for it."""
    return ((y, band) for _, y, band in _banded_rows(dataset, model, moment, delay))


def _banded_rows(dataset: Iterable[Any], model: Any, moment: Any, delay: Any) -> Iterator[Any]:
    inner = InnerModel(model)
    if not inner.declares("predict_one", "with_interval"):
        raise TypeError(
            f"{type(inner.last).__name__} gives no band: wrap it in river_laser.conf.AdaptiveBand"
        )
    takes_band = inner.declares("learn_one", "band")
    # river uses a target of None to request a prediction, so a missing target is passed as NaN.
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
        yield x, y, band
        row, lacking = inner.screened(x)
        if takes_band or not (is_missing(y) or lacking):
            inner.learn(row, y, options | ({"band": band} if takes_band else {}))


def band_score(
    dataset: Iterable[Any],
    model: Any,
    level: float | None = None,
    moment: Any = None,
    delay: Any = None,
    print_every: int = 0,
    progress: bool = False,
    by: Hashable | Callable[[Any], Hashable] | None = None,
    **print_kwargs: Any,
) -> Any:
    """Train a model in one progressive pass, and score the band that it gives before each target.

    Parameters
    ----------
    dataset, moment, delay, print_every, print_kwargs
        As for `river.evaluate.progressive_val_score`.
    model
        A model whose `predict_one` takes `with_interval`: `conf.AdaptiveBand`,
        `linear_model.MultiQuantileRegressor`, river's `RegressionJackknife`, or a pipeline of one.
    level
        The nominal coverage at which the band is scored. `None` means the model's own level.
    progress
        Whether to show a line of progress on the standard error stream.
    by
        A feature's name, or a function of the row, that puts rows in groups.

    Returns
    -------
    A `BandScore`, or with `by` a `BandTable` of one for each group.

    Examples
    --------
    >>> from river import datasets
    >>> from river_laser import conf, evaluate

    >>> score = evaluate.band_score(datasets.TrumpApproval(), conf.AdaptiveBand())
    >>> round(score.coverage.mean, 1)
    0.9

    """
    result, groups = BandScore(own_level(model) if level is None else level), BandTable()
    rows = _banded_rows(dataset, model, moment, delay)
    for x, y, band in reported(rows, result, dataset, print_every, progress, print_kwargs):
        result.update(y, band)
        if by is not None:
            key = by(x) if callable(by) else x.get(by)
            key = None if is_missing(key) else key
            if key not in groups and len(groups) == _MOST_GROUPS:
                raise ValueError(f"by makes more than {_MOST_GROUPS:,} groups: bin its values")
            (groups.get(key) or groups.setdefault(key, BandScore(result.level))).update(y, band)
    if by is None:
        return result
    if list(groups) == [None] and not callable(by):
        raise KeyError(f"no row has a value of the feature {by!r}")
    with contextlib.suppress(TypeError):
        groups = BandTable(sorted(groups.items()))
    groups.label = "group" if callable(by) else str(by)
    return groups


def own_level(model: Any) -> float:
    last = last_step(model)
    if quantiles := getattr(last, "quantiles", None):
        return float(round(max(quantiles) - min(quantiles), 12)) or 0.9
    return float(getattr(last, "level", None) or getattr(last, "confidence_level", 0.9))
