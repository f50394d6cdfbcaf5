"""Points and bands for every step up to a horizon."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from river import conf
from river.time_series.base import Forecaster

from river_laser._common import arguments
from river_laser._common.arguments import Period
from river_laser._common.batches import whole_steps
from river_laser._common.estimator import Versioned
from river_laser._common.input import Floats, as_columns, as_finite, warn_if_reordered
from river_laser._common.lazy import special
from river_laser._core.common.reals import as_real, as_row
from river_laser._core.forecast.effects import Effects
from river_laser._core.forecast.forecaster import FIRST_VALUES
from river_laser._core.forecast.forecaster import Forecaster as Core
from river_laser._core.season.finder import MEMORY, SeasonFinder
from river_laser._river.protocol import Checkable
from river_laser.time_series import _features
from river_laser.time_series._tuning import Tuning

MAX_HORIZON = 2000
# Restoring one recurring event that was taken for an outlier can reveal another, so the past is
# replayed up to this many times.
_MOST_PASSES = 4


class Forecast(conf.Interval):
    """A band, with the `point` forecast that it goes with."""

    def __init__(self, lower: float, point: float, upper: float) -> None:
        super().__init__(lower, upper)
        self.point = point

    def __repr__(self) -> str:
        return f"Forecast(lower={self.lower!r}, point={self.point!r}, upper={self.upper!r})"


class AdaptiveForecaster(Versioned, Checkable, Forecaster):
    """Forecasts each step up to `horizon`, with a band, and needs no tuning.

    A bank of exponential smoothers forecasts from the first few values. A regression on past values
    gains weight to the extent that it forecasts better, which takes a few hundred rows. The model
    ignores sentinel values such as -9999 and outages, and follows a level shift after three rows.

    Parameters
    ----------
    horizon
        The largest number of steps to forecast, up to 2,000.
    period
        The seasonal period in rows, a tuple of periods such as a day and a week, `"auto"` to detect
        them, or `None`. Of several periods, the model uses the shortest and the longest. A missing
        value still advances the seasonal phase.
    level
        The share of targets that each band should cover.
    bounds
        The smallest and the largest possible target, such as `(0, None)` for counts.

    Attributes
    ----------
    n, n_missing : int
        The number of values learnt, and the number that were missing.

    Examples
    --------
    >>> import numpy as np
    >>> from river_laser import time_series
    >>> hours = np.arange(500)
    >>> model = time_series.AdaptiveForecaster(horizon=24)
    >>> model.learn_many(100 + 50 * (hours % 24 >= 8) + np.random.default_rng(0).normal(size=500))
    >>> model.periods, [round(y, -1) for y in model.forecast(6)]
    ((24,), [150.0, 150.0, 150.0, 150.0, 100.0, 100.0])
    >>> 100 in model.forecast(6, with_interval=True)[-1]
    True

    """

    _tuning = Tuning()

    def __init__(
        self,
        horizon: int,
        period: Period = "auto",
        level: float = 0.9,
        bounds: tuple[float | None, float | None] | None = None,
    ) -> None:
        self.horizon = arguments.whole("horizon", horizon, 1, MAX_HORIZON)
        arguments.probability("level", level)
        self.period = period
        self.level = level
        self.bounds = bounds
        self.n = self.n_missing = 0
        self._ends = arguments.bounds(bounds)
        given = arguments.periods(period)
        kept = max(self._tuning.fit_rows, 3 * max(given or (0,))) if given is not None else MEMORY
        self._finder = SeasonFinder(kept, given)
        self._periods = given or ()
        self._names: list[Hashable] = []
        self._known: list[_features.Row] = []
        self._effects: Effects | None = None
        # `None` means that the core must be rebuilt from the values that the finder keeps.
        self._core: Core | None = None

    @classmethod
    def _example_arguments(cls) -> dict[str, Any]:
        return {"horizon": 12}

    @property
    def periods(self) -> tuple[int, ...]:
        """The seasonal periods, whether given or detected. A short series may have none yet."""
        return self._periods

    def suggest_periods(self, *periods: int) -> None:
        """Suggest periods for `"auto"` to try first, such as the number of rows in a day."""
        before, self._finder.hints = self._candidates(), arguments.periods(periods) or ()
        if self._candidates() != before:
            self._core = None

    def learn_one(self, y: Any, x: Mapping[Any, Any] | None = None) -> None:
        """Learn the next value, with the features that were known for it in advance."""
        target, row = arguments.within(as_real(y, "y"), self._ends), as_row(x) if x else {}
        stale = bool(row or self._names) and self._note_features(row)
        # An outage can hide the seasonality, so the periods are kept until others are found.
        if self._finder.add(target) and self._finder.periods not in ((), self._periods):
            self._periods, stale = self._finder.periods, True
        if target != target:
            self.n_missing += 1
        else:
            self.n += 1
            # Each of the first values can change which of the others are sentinels.
            if self.n <= FIRST_VALUES:
                self._core = None
                return
        if stale or self._core is None:
            self._core, self._effects = self._replayed()
        elif self._effects is None:
            self._core.learn(target)
        else:
            features = _features.as_table([row], self._names)
            _features.learn_row(self._core, self._effects, features, target)
        if self._core.regrets:
            self._core, self._effects = self._replayed()

    def learn_many(self, y: Any, X: Any = None) -> None:
        """Learn values in order, with a frame or a 2-D array of their features."""
        targets = as_finite(y, "y").tolist()
        names, columns, length = ([], [], len(targets)) if X is None else as_columns(X)
        if length != len(targets):
            raise ValueError(f"y has {len(targets)} values, expected {length}")
        warn_if_reordered(X=X, y=y)
        _features.new_names(self._names, names)
        for place, target in enumerate(targets if self.bounds else ()):
            arguments.within(target, self._ends, f"y[{place}]")
        with whole_steps(zip(targets, *columns, strict=True)) as rows:
            for target, *values in rows:
                self.learn_one(target, dict(zip(names, values, strict=True)) if names else None)

    def forecast(
        self,
        horizon: int | None = None,
        xs: Any = None,
        with_interval: bool = False,
    ) -> list[Any]:
        """Forecast the next values. With `with_interval`, return a `Forecast` band for each.

        A model that has learnt features needs `xs`: a dict of them for each step, or a data frame.
        """
        wanted = self.horizon if horizon is None else horizon
        steps = arguments.whole("horizon", wanted, 1, self.horizon)
        coming = _features.coming_rows(xs, steps)
        if self._names and len(coming) < steps:
            raise ValueError(
                f"this model has learnt features such as {self._names[0]!r}, so xs must have them "
                f"for each of the {steps} steps, got {len(coming)}"
            )
        if self.n:
            _features.warn_of_unknown(coming, self._names)
        core, effects = self._replayed() if self._core is None else (self._core, self._effects)
        edges = core.forecast(steps)
        if effects is not None:
            table = _features.as_table(coming, self._names)
            edges = _features.with_effects(edges, effects, table, self._criticals()[-1])
        lower, points, upper = np.clip(edges, *self._ends).tolist()
        return list(map(Forecast, lower, points, upper)) if with_interval else points

    def _note_features(self, row: _features.Row) -> bool:
        """Keep the row, and return whether the past should be learnt again."""
        new = _features.new_names(self._names, row)
        self._names += new
        self._known.append(row)
        count, kept = len(self._known), self._rows_kept()
        if count > 2 * kept:
            del self._known[:kept]
        # The first rows were learnt before the features' effects were known, so they are replayed
        # each time their number doubles.
        return bool(new) or (count <= kept and count.bit_count() == 1)

    def _rows_kept(self) -> int:
        return max(self._tuning.fit_rows, self._tuning.fit_seasons * max(self.periods, default=1))

    def _candidates(self) -> tuple[int, ...]:
        return (self._finder.hints[:1] or self._tuning.candidates) if self._finder.searches else ()

    def _criticals(self) -> Floats:
        return _student_quantiles((1 - float(self.level)) / 2, self._tuning.memory)

    def _opened(self, values: Floats, routines: list[int]) -> Core:
        """A new core, which is about to learn these values."""
        tail = (1 - float(self.level)) / 2
        core = Core(
            self.horizon, self.periods, self._candidates(), tail, self._criticals(), self._tuning
        )
        core.routines = list(routines)
        if len(first := values[values == values][:FIRST_VALUES]):
            core.open_with(first)
        return core

    def _replayed(self) -> tuple[Core, Effects | None]:
        """Rebuild the core from the latest rows, restoring outliers that proved to be recurring."""
        values = self._finder.values()[-self._rows_kept() :]
        routines: list[int] = []
        for _ in range(_MOST_PASSES):
            core, effects = self._learnt(values, routines)
            if not core.regrets:
                break
            routines, core.regrets = core.routines, False
        return core, effects

    def _learnt(self, values: Floats, routines: list[int]) -> tuple[Core, Effects | None]:
        """Train a new core. With features, a first pass estimates their effects."""
        core = self._opened(values, routines)
        if not self._names:
            for value in values.tolist():
                core.learn(value)
            return core, None
        rows: list[_features.Row] = [{}] * len(values)
        table = _features.as_table((rows + self._known)[len(self._known) :], self._names)
        pairs = list(zip(table, values.tolist(), strict=True))
        effects = Effects(len(self._names), min(self.periods, default=1), self._rows_kept())
        for x, y in pairs:
            _features.learn_row(core, effects, x, y)
        core = self._opened(np.array([y - effects.effect(x)[0] for x, y in pairs]), routines)
        for x, y in pairs:
            _features.learn_rest(core, effects, x, y)
        return core, effects


@functools.lru_cache(maxsize=16)
def _student_quantiles(tail: float, memory: float) -> Floats:
    """Student's critical values by the number of past errors, of which half are taken to count."""
    return np.asarray(-special.stdtrit(np.maximum(np.arange(1, 2 * memory + 1) / 2, 1), tail))
