"""How good are a forecaster's points and bands, at each step ahead?"""

from __future__ import annotations

import collections
import itertools
from collections.abc import Iterable
from typing import Any

from river_laser._common import arguments
from river_laser._core.common.reals import as_real
from river_laser._river.inner import InnerModel
from river_laser.evaluate._progress import reported
from river_laser.evaluate.bands import BandScore, BandTable, own_level
from river_laser.stats.sem import SEM


class HorizonTable(BandTable):
    """A `BandScore` for each step ahead, from 1. `errors` has each step's absolute error."""

    label = "step"

    def __init__(self, horizon: int = 0, level: float = 0.9) -> None:
        super().__init__({step: BandScore(level) for step in range(1, horizon + 1)})
        self.errors = {step: SEM() for step in self}

    def _update(self, targets: list[Any], forecasts: list[Any], banded: bool) -> None:
        for step, (y, forecast) in enumerate(zip(targets, forecasts, strict=True), 1):
            self.errors[step].update(
                abs(as_real(y, "y") - (forecast.point if banded else forecast))
            )
            if banded:
                self[step].update(y, forecast)

    def _columns(self) -> dict[str, list[Any]]:
        errors = self.errors.values()
        columns: dict[str, list[Any]] = {"rows": [error.n for error in errors]}
        columns["mean_absolute_error"] = [error.mean for error in errors]
        banded = any(score.n for score in self.values())
        return columns | super()._columns() if banded else columns


def forecast_score(
    dataset: Iterable[Any],
    model: Any,
    horizon: int | None = None,
    grace_period: int | None = None,
    progress: bool = False,
) -> HorizonTable:
    """Train a forecaster in one pass, and score its forecasts from every row.

    Parameters
    ----------
    dataset
        Pairs of features and targets. The features are assumed to be known in advance.
    model
        Any river forecaster, or a pipeline that ends in one. If its `forecast` takes
        `with_interval`, its bands are scored too.
    horizon
        How many steps ahead. `None` means the model's own.
    grace_period
        How many rows the model learns before its first forecast. `None` means one horizon, or
        longer if the model cannot forecast by then.
    progress
        Whether to show a line of progress on the standard error stream.

    Examples
    --------
    >>> from river import datasets
    >>> from river_laser import evaluate, time_series
    >>> rows = (({}, flow) for _, flow in datasets.WaterFlow())
    >>> table = evaluate.forecast_score(rows, time_series.AdaptiveForecaster(horizon=6))
    >>> round(table[1].coverage.mean, 1), table.errors[1].mean < table.errors[6].mean
    (0.9, True)

    """
    inner = InnerModel(model)
    own = getattr(inner.last, "horizon", None)
    if horizon is None and own is None:
        raise ValueError(f"{type(inner.last).__name__} has no horizon of its own: pass horizon")
    steps = arguments.whole("horizon", own if horizon is None else horizon, 1)
    grace = steps if grace_period is None else arguments.whole("grace_period", grace_period, 0)
    banded = inner.declares("forecast", "with_interval")
    table, rows = HorizonTable(steps, own_level(model) if banded else 0.9), iter(dataset)
    options = {"with_interval": True} if banded else {}
    ahead, ready = collections.deque(itertools.islice(rows, steps - 1)), False
    for seen, row in enumerate(reported(rows, table, dataset, 0, progress, {})):
        ahead.append(row)
        if seen >= grace:
            xs = [inner.features(x, {}, peek=True) for x, _ in ahead]
            try:
                forecasts, ready = inner.last.forecast(steps, xs, **options), True
            except IndexError:
                # river's HoltWinters raises this until it has seen a whole seasonal cycle.
                if ready:
                    raise
            else:
                table._update([y for _, y in ahead], forecasts, banded)
        x, y = ahead.popleft()
        model.learn_one(y=y, x=x)
    return table
