"""The job `compare`: an A/B test of each column."""

from __future__ import annotations

import collections
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

import river_laser
from river_laser._common import arguments
from river_laser._common.times import Times, as_zone, offsets_at
from river_laser.cli import summary
from river_laser.cli.batches import Batch, instants_of, length_of, rows_of
from river_laser.cli.options import flags_of
from river_laser.cli.output import Writer
from river_laser.cli.reader import Reader, listed
from river_laser.cli.settings import in_flags
from river_laser.cli.table import Roles


class ArmDifference(NamedTuple):
    column: str
    arm: str
    difference: float | None
    lower: float
    upper: float
    baseline: str
    n: int
    caveat: str | None


class _Tests:
    """An `ABTest` for each column.

    They share a baseline, which by default is the first row's arm.
    """

    def __init__(self, options: Any, roles: Roles) -> None:
        self.options, self.roles, self.baseline = options, roles, options.baseline
        self.respelt = False
        self.tests: dict[str, Any] = {}
        self.arms: dict[str, None] = {}
        self.left_out: collections.Counter[str] = collections.Counter()

    def learn(self, batch: Batch) -> None:
        for name, cause in (
            (self.options.arm, "without_an_arm"),
            (self.options.unit, "without_a_unit"),
        ):
            if name:
                named = np.array([own is not None for own in batch[name].levels])[batch[name].codes]
                self.left_out[cause] += int((~named).sum())
                batch = rows_of(batch, named)
        if not length_of(batch):
            return
        arms = batch[self.options.arm].tolist()
        units = batch[self.options.unit].tolist() if self.options.unit else None
        self.arms |= dict.fromkeys(arms)
        if self.options.baseline is not None:
            arms = self._with_baseline(arms)
        self.baseline = arms[0] if self.baseline is None else self.baseline
        for name in (name for name in self.roles.numbers if name in batch):
            if name not in self.tests:
                self.tests[name] = river_laser.evaluate.ABTest(self.baseline)
            try:
                self.tests[name].update_many(arms, batch[name], units)
            except ValueError as error:
                raise ValueError(f"{error}: check --arm and --unit") from None

    def _with_baseline(self, arms: list[str]) -> list[str]:
        """A column of floats writes the arm 0 as 0.0, so rename its rows to match `--baseline`."""
        given = self.options.baseline
        if (spelt := f"{given}.0") not in self.arms or not given.removeprefix("-").isdecimal():
            return arms
        if given not in self.arms or self.respelt:
            self.respelt = True
            if given in self.arms:
                raise ValueError(
                    f"--arm {self.options.arm} has both {given} and {spelt}: rename one"
                )
            return [given if arm == spelt else arm for arm in arms]
        return arms

    def results(self) -> Iterable[ArmDifference]:
        options, arms = self.options, list(self.arms)
        if self.respelt:
            arms[arms.index(f"{self.baseline}.0")] = self.baseline
        if len(arms) < 2:
            raise ValueError(f"--arm {options.arm} must name two arms or more, and has {arms}")
        if self.baseline not in arms:
            raise ValueError(f"--baseline {self.baseline!r} is none of the arms: {listed(arms)}")
        for name, test in self.tests.items():
            known = self.baseline in test.arms
            found = test.summary(options.level, options.anytime, options.relative) if known else {}
            for arm in sorted(set(arms) - {self.baseline}):
                if (own := found.get(arm)) is None:
                    why = f"{arm if known else self.baseline} has no values"
                    yield ArmDifference(name, arm, None, -np.inf, np.inf, self.baseline, 0, why)
                else:
                    ends = own.interval.lower, own.interval.upper
                    yield ArmDifference(
                        name, arm, own.difference, *ends, self.baseline, own.n, own.caveat
                    )


def run(options: Any, tell: Any) -> int:
    arguments.probability("--level", options.level)
    with in_flags():
        zone = as_zone(options.timezone)
    keys = [options.arm, *([options.unit] if options.unit else [])]
    named = [*keys, *(options.columns or ()), options.time]
    if not options.arm or len(set(named)) < len(named):
        raise ValueError("--arm, --unit, --columns and --time must name different columns")
    roles = Roles(options.time, keys=keys, numbers=list(options.columns or ()))
    roles.open, roles.takes_flags = options.columns is None, True
    reader = Reader(options.files, flags_of(options), roles)
    reader.open()
    tests = _learnt(reader, options, zone)
    summary.check_columns(reader, False, False)
    results = list(tests.results())
    tell(*reader.guesses("arm and unit" if options.unit else "arm"))
    lines = ((own, (own.column, _words(own, options.relative))) for own in results)
    Writer(options.format, ArmDifference._fields).write(lines)
    tell(*summary.account(reader, None, **tests.left_out))
    return 0


def _learnt(reader: Reader, options: Any, zone: Any) -> _Tests:
    """Learn the rows in time order. A pipe is always sorted in memory, and a file if necessary."""
    tests, time, latest = _Tests(options, reader.roles), reader.roles.time, -np.inf
    if not (time and reader.live):
        for batch in (own for table in reader.tables for own in reader.batches(table) if own):
            if time:
                instants = _instants(batch[time], zone)
                if instants[0] < latest or (np.diff(instants) < 0).any():
                    break
                latest = instants[-1]
            tests.learn(batch)
        else:
            return tests
    tests, whole = _Tests(options, reader.roles), reader.whole()
    if whole:
        tests.learn(rows_of(whole, np.argsort(_instants(whole[str(time)], zone), kind="stable")))
    return tests


def _instants(times: Any, zone: Any) -> Any:
    """The zone matters only where some times have an offset and others have none."""
    if not (zone and isinstance(times, Times)):
        return instants_of(times)
    return times.instants - np.where(times.zoned, 0, offsets_at(times.instants, zone))


def _words(own: ArmDifference, relative: bool) -> str:
    form = "{:+.2%}" if relative else "{:+.6g}"
    told = "unknown" if own.difference is None else form.format(own.difference)
    ends = f", from {form} to {form}".format(own.lower, own.upper)
    caveat = f" (not reliable: {own.caveat})" if own.caveat else ""
    return f"{own.arm} minus {own.baseline}: {told}{ends * (own.difference is not None)}{caveat}"
