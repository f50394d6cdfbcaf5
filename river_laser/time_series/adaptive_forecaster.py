"""Points and bands for every step up to a horizon."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from river import conf
from river.time_series.base import Forecaster

from river_laser._common import arguments
from river_laser._common.arguments import Period
from river_laser._common.batches import whole_steps
from river_laser._common.estimator import Versioned
from river_laser._common.input import Floats, as_columns, as_finite
from river_laser._common.lazy import special
from river_laser._core.common.reals import as_real, as_row
from river_laser._core.season.finder import MEMORY, SeasonFinder
from river_laser._river.protocol import Checkable
from river_laser.time_series import _terms
from river_laser.time_series._history import History
from river_laser.time_series._horizons import Horizons

MAX_HORIZON, MAX_FEATURES = 2000, 50
# The models learn in blocks of a quarter of the horizon, and at least this many rows.
_LEAST_BLOCK = 12
# New periods or features start the models again, on this many rows or this many longest seasons.
_REPLAYED, _REPLAYED_SEASONS = 1000, 6
# Values are cut to this many units, whose squares are far from overflow.
_LARGEST = 1e100


class Forecast(conf.Interval):
    """A band, with the `point` forecast that it goes with."""

    def __init__(self, lower: float, point: float, upper: float) -> None:
        super().__init__(lower, upper)
        self.point = point

    def __repr__(self) -> str:
        return f"Forecast(lower={self.lower!r}, point={self.point!r}, upper={self.upper!r})"


class AdaptiveForecaster(Versioned, Checkable, Forecaster):
    """Forecasts each step up to `horizon`, with a band, and needs no tuning.

    For each step, robust regressions correct the seasonal naive forecast, on the values and on
    their logarithms. They are mixed by their recent errors. A band follows that step's errors, the
    phase and recent volatility. A wild value is left out, and a new level taken up in three rows.

    Parameters
    ----------
    horizon
        The most steps ahead, up to 2,000. Time a row is linear in it.
    period
        The length of a season in rows, a tuple such as day and week, `"auto"` to find them, or
        `None`. Of several, the shortest and the longest are used. A missing value keeps the phase.
    level
        The share of targets that each band should hold.
    bounds
        The least and the greatest target: `(0, None)` for counts.

    Attributes
    ----------
    n, n_missing : int
        The numbers of values learnt, and missing.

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
        kept = max(_REPLAYED, 3 * max(given or (0,))) if given is not None else MEMORY
        self._finder = SeasonFinder(kept, given)
        self._names: list[Hashable] = []
        self._known: list[dict[Hashable, float]] = []
        self._block = max(_LEAST_BLOCK, self.horizon // 4)
        self._restart()

    @classmethod
    def _example_arguments(cls) -> dict[str, Any]:
        return {"horizon": 12}

    @property
    def periods(self) -> tuple[int, ...]:
        """The lengths of the seasons, given or found."""
        return self._finder.periods

    def suggest_periods(self, *periods: int) -> None:
        """Name lengths, such as a day's rows, that `"auto"` should try first."""
        self._finder.hints = arguments.periods(periods) or ()

    def learn_one(self, y: Any, x: Mapping[Any, Any] | None = None) -> None:
        """Learn the next value, with the features that were known for it in advance."""
        target, row = arguments.within(as_real(y, "y"), self._ends), as_row(x) if x else {}
        new = self._new_names(row) if row else []
        self.n, self.n_missing = self.n + (target == target), self.n_missing + (target != target)
        self._names += new
        if self._names:
            self._known.append(row)
            if len(self._known) > 2 * (kept := self._rows_kept()):
                del self._known[:kept]
        if self._finder.add(target) or new:
            self._restart()
        else:
            self._take(target, 0)

    def learn_many(self, y: Any, X: Any = None) -> None:
        """Learn values in order, with a frame or a 2-D array of their features."""
        targets = as_finite(y, "y").tolist()
        names, columns, length = ([], [], len(targets)) if X is None else as_columns(X)
        if length != len(targets):
            raise ValueError(f"y has {len(targets)} values, expected {length}")
        self._new_names(names)
        for place, target in enumerate(targets if self.bounds else ()):
            arguments.within(target, self._ends, f"y[{place}]")
        with whole_steps(zip(targets, *columns, strict=True)) as rows:
            for target, *values in rows:
                self.learn_one(target, dict(zip(names, values, strict=True)))

    def forecast(
        self,
        horizon: int | None = None,
        xs: Iterable[Mapping[Any, Any]] | None = None,
        with_interval: bool = False,
    ) -> list[Any]:
        """The next values, or with `with_interval` their `Forecast` bands.

        A model that has learnt features needs `xs`, a dict of them for each step.
        """
        wanted = self.horizon if horizon is None else horizon
        steps = arguments.whole("horizon", wanted, 1, self.horizon)
        coming = [as_row(x) if x else {} for x in itertools.islice(xs or (), steps)]
        if self._names and len(coming) < steps:
            raise ValueError(
                f"this model has learnt features such as {self._names[0]!r}, so xs must have them "
                f"for each of the {steps} steps, got {len(coming)}"
            )
        with np.errstate(all="ignore"):
            edges = self._modelled(steps, coming) if self._horizons.past else self._opening(steps)
        lower, points, upper = np.clip(edges, *self._ends).tolist()
        return list(map(Forecast, lower, points, upper)) if with_interval else points

    def _new_names(self, names: Iterable[Hashable]) -> list[Hashable]:
        new = [name for name in names if name not in self._names]
        if len(self._names) + len(new) > MAX_FEATURES:
            raise ValueError(f"feature {new[-1]!r} is beyond the limit of {MAX_FEATURES} features")
        return new

    def _lags(self) -> tuple[int, int]:
        return min(self.periods, default=1), max(self.periods, default=1)

    def _rows_kept(self) -> int:
        period, longest = self._lags()
        reach = _terms.reach(period, longest, self.horizon) + self.horizon + self._block
        return max(_REPLAYED, _REPLAYED_SEASONS * longest, reach)

    def _restart(self) -> None:
        period, longest = self._lags()
        self._history = History(period, self._rows_kept())
        self._horizons = Horizons(self.horizon, period, longest, float(self.level))
        self._unit = 0.0
        values = self._finder.values()[-self._rows_kept() :].tolist()
        for place, value in enumerate(values, 1):
            self._take(value, len(values) - place)

    def _take(self, y: float, later: int) -> None:
        """`later` rows of features come after this one's."""
        history = self._history
        history.add(y)
        if not history.n or history.n % self._block:
            return
        with np.errstate(all="ignore"):
            if not self._unit:
                moves = np.abs(np.diff(history.values))
                self._unit = float(np.median(moves) or moves.max())
            if not 0 < self._unit < math.inf:
                self._unit = 0.0
                return
            series, known = self._arrays(self.horizon + self._block, later, [])
            targets = np.arange(series.shape[1] - self._block, series.shape[1])
            steps = np.arange(1, self.horizon + 1)
            origins = targets[:, None] - steps
            naive, terms = _terms.terms(series, known, origins, steps, *self._lags())
            ages = -((origins + 1 - targets[0]) // self._block)
            raw = np.clip(np.array(history.raw[-self._block :]) / self._unit, -_LARGEST, _LARGEST)
            phases = np.arange(history.n - self._block, history.n) % history.period
            self._horizons.learn(series[:, targets], raw, naive, terms, ages, phases, self._unit)

    def _arrays(self, back: int, later: int, coming: list[Any]) -> tuple[Floats, Floats]:
        """The values in their unit, with their logarithms, and the features."""
        length = _terms.reach(*self._lags(), self.horizon) + back
        values, series = np.array(self._history.values[-length:]), np.full((2, length), np.nan)
        series[0, -len(values) :] = np.clip(values / self._unit, -_LARGEST, _LARGEST)
        if values.min() > 0:
            series[1, -len(values) :] = np.log(values)
        known = np.full((length + len(coming), len(self._names)), np.nan)
        end = max(len(self._known) - later, 0)
        if self._names and (rows := self._known[max(end - length, 0) : end] + coming):
            known[-len(rows) :] = [[row.get(name, 0.0) for name in self._names] for row in rows]
        return series, np.clip(known, -_LARGEST, _LARGEST)

    def _modelled(self, count: int, coming: list[Any]) -> Floats:
        series, known = self._arrays(0, 0, coming[:count])
        steps = np.arange(1, count + 1)
        origins = np.full(count, series.shape[1] - 1)
        naive, terms = _terms.terms(series, known, origins, steps, *self._lags())
        phases = (self._history.n - 1 + steps) % self._history.period
        return self._horizons.forecast(naive, terms, phases, self._unit) * self._unit

    def _opening(self, count: int) -> Floats:
        """Before the first block, or while the values are constant: a random walk's forecast."""
        values = self._history.values
        reach = np.full(count, math.inf)
        if len(values) > 1:
            critical = -special.stdtrit(len(values) - 1, (1 - float(self.level)) / 2)
            step = math.hypot(*np.diff(values)) / math.sqrt(len(values) - 1)
            reach = critical * step * np.sqrt(np.arange(1, count + 1))
        point = np.full(count, values[-1] if values else 0.0)
        return np.array([point - reach, point, point + reach])
