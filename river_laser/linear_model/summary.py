"""The table of a linear model's coefficients."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import NamedTuple

from river import conf, utils

from river_laser._input import Floats
from river_laser._intervals import student_interval, student_p_value


class Coefficient(NamedTuple):
    """One row of a summary."""

    estimate: float
    standard_error: float
    interval: conf.Interval
    p_value: float
    """Two-sided, for a true value of zero."""

    @property
    def identified(self) -> bool:
        """False if the rows so far cannot pin it down: its interval is then unbounded."""
        return math.isfinite(self.standard_error)


def student_coefficient(estimate: float, error: float, dof: float, level: float) -> Coefficient:
    interval = student_interval(estimate, error, dof, level)
    return Coefficient(estimate, error, interval, student_p_value(estimate, error, dof))


def student_coefficients(
    estimates: Floats, errors: Floats, dofs: Floats, level: float
) -> list[Coefficient]:
    rows = zip(estimates.tolist(), errors.tolist(), dofs.tolist(), strict=True)
    return [student_coefficient(*row, level) for row in rows]


def unidentified(estimate: float, level: float) -> Coefficient:
    return student_coefficient(estimate, math.inf, 1, level)


class Summary(dict[Hashable, Coefficient]):
    """A dict of `Coefficient`s by feature, led by `"intercept"`, that prints as a table."""

    def __repr__(self) -> str:
        rows = []
        for name, row in self.items():
            numbers = (row.standard_error, row.interval.lower, row.interval.upper)
            cells = [*(f"{number:.4g}" for number in numbers), f"{row.p_value:.3f}"]
            unknown = ["not identified", "", "", ""]
            rows.append([str(name), f"{row.estimate:.4g}", *(cells if row.identified else unknown)])
        header = ["", "estimate", "std. error", "lower", "upper", "p-value"]
        return utils.pretty.print_table(header, [list(cells) for cells in zip(*rows, strict=True)])
