"""Is B better than A, and by how much?"""

from __future__ import annotations

import math
import reprlib
from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any, Self

import numpy as np
from river import base, conf

from river_laser._common import arguments
from river_laser._common.batches import whole_steps
from river_laser._common.input import as_finite, warn_if_reordered
from river_laser._common.intervals import Caveated, remark
from river_laser._core.common.reals import as_real, is_missing
from river_laser._core.summary.arms import Arms
from river_laser.evaluate._ab_summary import ABSummary, ArmResult
from river_laser.evaluate._contrast import Contrast
from river_laser.stats.base import Mergeable

MAX_ARMS, MAX_UNITS = 100, 20_000_000
_NEEDS_UNITS = "the earlier rows had units, so these need units too"


class ABTest(Mergeable, Caveated, base.Base):
    """Estimates the difference between each arm's mean and the baseline's, with an interval.

    The rows of all arms form one stream in time order, so fluctuations that affect all arms cancel.
    The interval allows for autocorrelation, for arms that alternate in long blocks (a switchback
    test), and with `unit` for repeated rows from one user. `a + b` merges the tests of two
    consecutive parts of a stream.

    There can be up to 100 arms, each of which takes up to 66 kB, and up to 20 million units. Each
    unit takes about 80 bytes besides its name, plus 20 bytes per arm.

    Parameters
    ----------
    baseline
        The arm that the others are compared with. `None` means the first arm seen.

    Examples
    --------
    >>> import numpy as np
    >>> from river_laser import evaluate
    >>> rng = np.random.default_rng(0)
    >>> arms = rng.choice(["old", "new"], size=20_000)
    >>> test = evaluate.ABTest(baseline="old")
    >>> test.update_many(arms, 10 + 0.2 * (arms == "new") + rng.normal(size=20_000))
    >>> round(test.difference("new"), 1), test.interval("new").lower > 0, test.reliable
    (0.2, True, True)

    """

    _core: Arms
    _reading_arguments = frozenset({"baseline"})

    def __init__(self, baseline: Hashable | None = None) -> None:
        _check_hashable(baseline, "baseline")
        self.baseline = baseline
        self._core = Arms()

    def update(self, arm: Hashable, value: Any, unit: Hashable | None = None) -> None:
        """Learn one row. Either give every row a `unit`, such as its user, or give no row one.

        A row is skipped if its arm or its value is missing. In a test that has units, a row is also
        skipped if its unit is missing.
        """
        number, core = as_real(value, "value"), self._core
        _check_hashable(arm, "arm")
        _check_hashable(unit, "unit")
        lacks_unit = is_missing(unit)
        if number != number or is_missing(arm) or (lacks_unit and (core.units or unit is not None)):
            core.n_missing += 1
            return
        if arm not in core.arms or not (lacks_unit or unit in core.units):
            self._check_room([arm], [] if lacks_unit else [unit])
        core.add(arm, number, unit)

    def update_many(self, arms: Any, values: Any, units: Any = None) -> None:
        """Learn a batch of rows, in order."""
        numbers, core = as_finite(values, "values"), self._core
        names = _labels(arms, "arms", len(numbers))
        owners = [None] * len(names) if units is None else _labels(units, "units", len(names))
        warn_if_reordered(arms=arms, values=values, units=units)
        if units is None and core.units and names:
            raise ValueError(_NEEDS_UNITS)
        rows = [
            row
            for row in zip(names, numbers.tolist(), owners, strict=True)
            if row[0] is not None and row[1] == row[1] and (units is None or row[2] is not None)
        ]
        self._check_room((row[0] for row in rows), (row[2] for row in rows if units is not None))
        with whole_steps(rows) as steps:
            for row in steps:
                core.add(*row)
        core.n_missing += len(names) - len(rows)

    def _check_room(self, arms: Iterable[Hashable], units: Iterable[Hashable]) -> None:
        core = self._core
        new_arms = [arm for arm in dict.fromkeys(arms) if arm not in core.arms]
        if len(core.arms) + len(new_arms) > MAX_ARMS:
            extra = new_arms[MAX_ARMS - len(core.arms)]
            raise ValueError(f"arm {extra!r} is beyond the limit of {MAX_ARMS} arms")
        n_new = sum(unit not in core.units for unit in set(units))
        if n_new and core.n and not core.units:
            raise ValueError("the earlier rows had no units, so these cannot have any")
        if len(core.units) + n_new > MAX_UNITS:
            raise ValueError(f"there are more than {MAX_UNITS:,} units")

    def __iadd__(self, other: Self) -> Self:
        if type(other) is type(self):
            self._check_room(other._core.arms, other._core.units)
            if self._core.units and other.n and not other._core.units:
                raise ValueError(_NEEDS_UNITS)
        return super().__iadd__(other)

    @property
    def arms(self) -> list[Hashable]:
        """The arms that have been seen, in the order of their first rows."""
        return list(self._core.arms)

    def _baseline(self) -> Hashable:
        return next(iter(self._core.arms), None) if self.baseline is None else self.baseline

    def _contrast(self, arm: Hashable, relative: bool) -> Contrast | None:
        """Compare an arm with the baseline. Return `None` until both have a row."""
        known, baseline = self._core.arms, self._baseline()
        missing = [name for name in (baseline, arm) if name not in known]
        # Early in a test, an arm may simply not have had its first row yet.
        if missing and len(known) > 1 and self.n >= 100 * len(known):
            arms = reprlib.repr(self.arms)
            raise KeyError(f"no row has had the arm {missing[0]!r}; the arms are {arms}")
        if missing or len(known) < 2:
            return None
        if arm == baseline:
            raise ValueError(f"{arm!r} is the baseline: ask about another arm")
        return Contrast(self._core, known[arm], known[baseline], relative)

    def difference(self, arm: Hashable, relative: bool = False) -> float | None:
        """The arm's mean minus the baseline's mean.

        With `relative`, the difference is divided by the absolute value of the baseline's mean. The
        result is `None` until both arms have a row, or if it would be a division by 0.
        """
        with np.errstate(all="ignore"):
            contrast = self._contrast(arm, relative)
        return contrast.difference if contrast else None

    def interval(
        self, arm: Hashable, level: float = 0.95, anytime: bool = False, relative: bool = False
    ) -> conf.Interval:
        """A confidence interval for `difference`, unbounded until both arms have two rows.

        With `anytime`, the interval is wider, and stays valid if you read it after every row and
        stop when you like.

        Raises
        ------
        KeyError
            If this arm or the baseline has had no row, although at least two arms have, with 100
            rows on average. The name is then probably mistyped.

        """
        arguments.probability("level", level)
        with np.errstate(all="ignore"):
            if contrast := self._contrast(arm, relative):
                return contrast.interval(level, anytime)
        return conf.Interval(lower=-math.inf, upper=math.inf)

    def _caveat(self, arm: Hashable) -> str | None:
        if self._baseline() not in self._core.arms:
            return "the baseline has no rows"
        with np.errstate(all="ignore"):
            contrast = self._contrast(arm, False)
            return contrast.caveat() if contrast else None

    @property
    def caveat(self) -> str | None:
        """Why an arm's interval cannot be trusted, in plain words, or `None` if all can."""
        if len(self._core.arms) < 2:
            return "there are fewer than two arms"
        others = (arm for arm in self._core.arms if arm != self._baseline())
        return next(filter(None, map(self._caveat, others)), None)

    def summary(
        self, level: float = 0.95, anytime: bool = False, relative: bool = False
    ) -> ABSummary:
        """Each arm's rows and mean, and its difference from the baseline with an interval."""
        core, baseline, summary = self._core, self._baseline(), ABSummary()
        with np.errstate(all="ignore"):
            totals = core.by_row.blocks().sum(axis=0)[1:].reshape(-1, 2).tolist()
        for arm in sorted(core.arms, key=lambda arm: bool(arm != baseline)):
            count, total = totals[core.arms[arm]]
            found: Any = None, None, None
            if arm != baseline:
                found = self._against_baseline(arm, level, anytime, relative)
            summary[arm] = ArmResult(int(count), core.origin + total / count, *found)
        summary.relative = relative
        return summary

    def _against_baseline(
        self, arm: Hashable, level: float, anytime: bool, relative: bool
    ) -> tuple[float | None, conf.Interval, str | None]:
        """An arm's difference, interval and caveat."""
        arguments.probability("level", level)
        with np.errstate(all="ignore"):
            if (contrast := self._contrast(arm, relative)) is None:
                return None, conf.Interval(lower=-math.inf, upper=math.inf), self._caveat(arm)
            # The caveat is always that of the absolute difference.
            caveat = self._caveat(arm) if relative else contrast.caveat()
            return contrast.difference, contrast.interval(level, anytime), caveat

    def __repr__(self) -> str:
        if self._baseline() not in self._core.arms:
            return f"ABTest: {self.n:,} rows{remark(self.caveat)}"
        return f"ABTest\n{self.summary()!r}"

    __str__ = __repr__


def _check_hashable(label: object, name: str) -> None:
    try:
        hash(label)
    except TypeError:
        raise TypeError(f"{name} must be a name or a number, got {reprlib.repr(label)}") from None


def _labels(values: Any, name: str, length: int) -> list[Any]:
    """A batch of arms or units as plain Python values, with `None` for what is missing."""
    if isinstance(values, str | bytes | Mapping | Set) or not isinstance(values, Iterable):
        raise TypeError(f"{name} must be a sequence, got {type(values).__name__}")
    methods = (getattr(values, method, None) for method in ("to_pylist", "to_list", "tolist"))
    labels: list[Any] = next(filter(None, methods), lambda: list(values))()
    if len(labels) != length:
        raise ValueError(f"{name} has {len(labels)} values, expected {length}")
    try:
        gaps = any(map(is_missing, set(labels)))
    except TypeError:
        for place, label in enumerate(labels):
            _check_hashable(label, f"{name}[{place}]")
        raise
    return [None if is_missing(label) else label for label in labels] if gaps else labels
