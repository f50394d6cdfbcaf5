"""The half-width stopping rule."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np

from river_laser._common import arguments
from river_laser._common.batches import row_slices
from river_laser._common.estimator import Versioned
from river_laser._common.features import NamedFeatures
from river_laser._common.input import as_columns, as_finite
from river_laser._common.intervals import half_width, student_interval
from river_laser._core.common.reals import as_real, as_row
from river_laser._core.variance.moments import Moments
from river_laser.convergence._burn_in import AutoBurnIn, FixedBurnIn
from river_laser.convergence._quantity import Quantity
from river_laser.stats.base import LongRunEstimator
from river_laser.stats.long_run_var import new_interval_core


class HalfWidthTest(Versioned, NamedFeatures):
    """Says when a chain's mean is known precisely enough to stop.

    Pass it numbers, or dicts of several quantities. With dicts, every quantity must meet its
    target, and `mean`, `ess`, `half_width` and `interval` return dicts too. The test never
    converges while a quantity is stuck, which means that it has kept one value for a tenth of the
    chain, or that its effective sample size is under 50.

    Parameters
    ----------
    epsilon
        The largest half-width allowed. Pass a dict to set it only for the quantities that matter.
    level
        The confidence level of each interval.
    min_samples
        The smallest number of values at which the test can converge.
    relative
        Whether `epsilon` is relative to the absolute mean. A mean of zero then never converges.
    min_ess
        An effective sample size to reach, as well as `epsilon` or instead of it.
    variance
        The long-run variance estimator. `None` means `LongRunVar(phi=2)`, which needs O(1) space.
    burn_in
        How many of the first values to discard. `"auto"` detects an initial transient or initial
        outliers and discards them, up to half of the chain, in O(log n) memory. `min_samples`
        counts only the values that remain.

    Examples
    --------
    >>> import numpy as np
    >>> from river_laser import convergence

    >>> rng, x = np.random.default_rng(0), 0.0
    >>> test = convergence.HalfWidthTest(epsilon=0.1)
    >>> while not test.converged:
    ...     x = 1 + 0.8 * x + rng.normal()
    ...     test.update(x)
    >>> round(test.mean), 5 in test.interval()
    (5, True)

    """

    _reading_arguments = frozenset({"epsilon", "level", "min_samples", "relative", "min_ess"})

    def __init__(
        self,
        epsilon: float | Mapping[Any, float] | None = None,
        level: float = 0.95,
        min_samples: int = 1000,
        relative: bool = False,
        min_ess: float | None = None,
        variance: LongRunEstimator | None = None,
        burn_in: int | str = 0,
    ) -> None:
        self.epsilon = epsilon
        self.level = level
        self.min_samples = min_samples
        self.relative = relative
        self.min_ess = min_ess
        self.variance = variance
        self.burn_in = burn_in
        if isinstance(burn_in, str):
            arguments.choice("burn_in", burn_in, ["auto"])
        else:
            arguments.whole("burn_in", burn_in, 0)
        if isinstance(epsilon, Mapping):
            for name, value in epsilon.items():
                arguments.real(f"epsilon[{name!r}]", value, 0)
        elif epsilon is not None:
            arguments.real("epsilon", epsilon, 0)
        if min_ess is not None:
            arguments.real("min_ess", min_ess, 0)
        elif not epsilon:
            raise ValueError("give a target: epsilon, min_ess or both")
        arguments.warn_if_idle("relative", relative and epsilon is None, "without epsilon")
        arguments.probability("level", level)
        arguments.whole("min_samples", min_samples, 0)
        new_interval_core(variance)
        # Plain numbers go under the name None.
        self._quantities: dict[Hashable, Quantity | AutoBurnIn] = {}

    def _check_kind(self, named: bool) -> None:
        if named and None in self._quantities:
            raise TypeError("this test follows one unnamed quantity: give it numbers, not rows")
        if not named and self._named:
            raise TypeError("this test follows named quantities: give it dicts or frames")

    @property
    def _named(self) -> bool:
        named = bool(self._quantities) and None not in self._quantities
        return named or isinstance(self.epsilon, Mapping)

    def _new_quantity(self) -> Quantity | AutoBurnIn:
        core = new_interval_core(self.variance, phi=2)
        if self.burn_in == "auto":
            return AutoBurnIn(core)
        return FixedBurnIn(core, int(self.burn_in)) if self.burn_in else Quantity(core)

    def _quantity(self, name: Hashable) -> Quantity | AutoBurnIn:
        if name not in self._quantities:
            self._quantities[name] = self._new_quantity()
        return self._quantities[name]

    def update(self, x: Any) -> None:
        """Learn one draw: a number, a dict of numbers, or a vector, which is named by position."""
        if isinstance(x, float) and None in self._quantities:
            self._quantities[None].update(as_real(x))
            return
        vector = isinstance(x, (list, tuple)) or (isinstance(x, np.ndarray) and x.ndim == 1)
        if vector:
            x = dict(enumerate(x))
        named = hasattr(x, "items")
        self._check_kind(named)
        row = as_row(x) if named else {None: as_real(x)}
        self._check_names(self._quantities, row, vector)
        self._from_array |= vector
        for name, value in row.items():
            self._quantity(name).update(value)

    def update_many(self, X: Any) -> None:
        """Learn draws in order: a sequence, or a frame, a 2-D array or a dict of sequences."""
        columns: dict[Hashable, Any]
        if isinstance(X, Mapping):
            columns = {name: as_finite(values, f"X[{name!r}]") for name, values in X.items()}
        elif len(getattr(X, "shape", ())) == 2 or hasattr(X, "collect"):
            columns = dict(zip(*as_columns(X)[:2], strict=True))
        else:
            columns = {None: as_finite(X, "X")}
        columns = {name: values for name, values in columns.items() if len(values)}
        if not columns:
            return
        self._check_kind(None not in columns)
        self._check_names(self._quantities, columns, isinstance(X, np.ndarray))
        self._from_array |= isinstance(X, np.ndarray)
        with row_slices(max(map(len, columns.values())), len(columns)) as slices:
            for rows in slices:
                for name, values in columns.items():
                    self._quantity(name).update_many(values[rows])

    def _half_width(self, core: Moments) -> float:
        return half_width(*core.error_bar(), self.level)

    def _each(self, read: Callable[[Moments], Any]) -> Any:
        if self._named:
            return {name: read(quantity.core) for name, quantity in self._quantities.items()}
        return read((self._quantities.get(None) or self._new_quantity()).core)

    @property
    def n(self) -> int:
        """The number of values given, burn-in included, of the quantity that has the fewest."""
        return min((quantity.n for quantity in self._quantities.values()), default=0)

    @property
    def n_missing(self) -> int:
        """The number of values skipped for being `None`, NaN or `pd.NA`."""
        return sum(quantity.n_missing for quantity in self._quantities.values())

    @property
    def n_dropped(self) -> Any:
        """The number of values left out as burn-in."""
        dropped = {name: quantity.dropped for name, quantity in self._quantities.items()}
        return dropped if self._named else dropped.get(None, 0)

    @property
    def mean(self) -> Any:
        """The mean so far."""
        return self._each(lambda core: core.mean())

    @property
    def ess(self) -> Any:
        """The effective sample size."""
        return self._each(lambda core: core.effective_size())

    @property
    def half_width(self) -> Any:
        """Half the width of `interval()`."""
        return self._each(self._half_width)

    def interval(self, level: float | None = None) -> Any:
        """The confidence interval for the mean, by default at the test's level."""
        chosen = self.level if level is None else level
        return self._each(lambda core: student_interval(core.mean(), *core.error_bar(), chosen))

    @property
    def converged(self) -> bool:
        """Whether every target is met by the values so far."""
        names = list(self.epsilon) if isinstance(self.epsilon, Mapping) else []
        if self.min_ess is not None or not names:
            names = [*names, *self._quantities]
        return bool(names) and all(self._met(name) for name in names)

    def _met(self, name: Hashable) -> bool:
        quantity = self._quantities.get(name)
        if quantity is None and self.n >= max(self.min_samples, 1):
            warnings.warn(f"epsilon names {name!r}, which no draw has had", stacklevel=4)
        if quantity is None or quantity.core.n < self.min_samples or quantity.stuck:
            return False
        core = quantity.core
        if self.min_ess is not None and core.effective_size() < self.min_ess:
            return False
        epsilon = self.epsilon.get(name) if isinstance(self.epsilon, Mapping) else self.epsilon
        if epsilon is None:
            return True
        allowed = float(epsilon) * (abs(core.mean()) if self.relative else 1)
        # The plain half-width is much cheaper and seldom the larger one, so it is checked first.
        plain = half_width(core.standard_error(), math.inf, self.level)
        return plain < allowed and self._half_width(core) < allowed
