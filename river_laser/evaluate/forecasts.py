"""How good are a forecaster's points and bands, at each step ahead?"""

from __future__ import annotations

import collections
import inspect
import itertools
from collections.abc import Iterable
from typing import Any

from river_laser._common import arguments
from river_laser._core.common.reals import as_real
from river_laser.evaluate._progress import reported
from river_laser.evaluate.bands import BandScore, BandTable
from river_laser.stats.sem import SEM


class HorizonTable(BandTable):
    """A `BandScore` for each step ahead, from 1. `errors` has each step's absolute error."""

    label = "step"

    def __init__(self, horizon: int = 0, level: float = 0.9) -> None:
        super().__init__({step: BandScore(level) for step in range(1, horizon + 1)})
        self.errors = {step: SEM() for step in self}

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
        Pairs of features, which are taken as known in advance, and targets.
    model
        Any river forecaster. One whose `forecast` takes `with_interval` has its bands scored too.
    horizon
        How many steps ahead. `None` means the model's own.
    grace_period
        How many rows are learnt before the first forecast. `None` means one horizon.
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
    steps = arguments.whole(
        "horizon", getattr(model, "horizon", None) if horizon is None else horizon, 1
    )
    grace = steps if grace_period is None else arguments.whole("grace_period", grace_period, 0)
    banded = "with_interval" in inspect.signature(model.forecast).parameters
    table, rows = HorizonTable(steps, getattr(model, "level", 0.9)), iter(dataset)
    ahead = collections.deque(itertools.islice(rows, steps - 1))
    for seen, row in enumerate(reported(rows, table, dataset, 0, progress, {})):
        ahead.append(row)
        if seen >= grace:
            xs = [x for x, _ in ahead]
            bands: Any = model.forecast(steps, xs, with_interval=True) if banded else [None] * steps
            points = [band.point for band in bands] if banded else model.forecast(steps, xs)
            for step, ((_, y), point, band) in enumerate(zip(ahead, points, bands, strict=True), 1):
                table.errors[step].update(abs(as_real(y, "y") - point))
                if banded:
                    table[step].update(y, band)
        x, y = ahead.popleft()
        model.learn_one(y=y, x=x)
    return table
