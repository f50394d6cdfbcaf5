"""The table of a linear model's coefficients."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

from river import conf, utils

from river_laser._common.input import Floats
from river_laser._common.intervals import remark, student_interval, student_p_value
from river_laser._common.tables import as_data_frame, as_html

_HEADER = ["", "estimate", "std. error", "lower", "upper", "p-value"]


class Coefficient(NamedTuple):
    """One row of a summary."""

    estimate: float
    standard_error: float
    interval: conf.Interval
    p_value: float
    """The two-sided p-value for the hypothesis that the true value is zero."""

    @property
    def identified(self) -> bool:
        """Whether the rows so far determine the coefficient. If not, its interval is unbounded."""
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
    """A dict of `Coefficient`s by feature, with `"intercept"` first, that prints as a table."""

    caveat: str | None = None
    """Why the intervals cannot be trusted, or `None` if they can."""

    def _cells(self) -> list[list[str]]:
        rows = []
        for name, row in self.items():
            numbers = (row.standard_error, row.interval.lower, row.interval.upper)
            cells = [*(f"{number:.4g}" for number in numbers), f"{row.p_value:.3f}"]
            unknown = ["not identified", "", "", ""]
            rows.append([str(name), f"{row.estimate:.4g}", *(cells if row.identified else unknown)])
        return rows

    def __repr__(self) -> str:
        columns = [list(cells) for cells in zip(*self._cells(), strict=True)]
        note = f"\n{remark(self.caveat).lstrip(', ')}" if self.caveat else ""
        return utils.pretty.print_table(_HEADER, columns) + note

    def _repr_html_(self) -> str:
        return as_html(_HEADER, self._cells(), remark(self.caveat).lstrip(", "))

    def to_frame(self, library: str = "pandas") -> Any:
        """A `"pandas"` or `"polars"` frame, with a row for each coefficient."""
        rows = self.values()
        columns: dict[str, list[Any]] = {
            "estimate": [row.estimate for row in rows],
            "standard_error": [row.standard_error for row in rows],
            "lower": [row.interval.lower for row in rows],
            "upper": [row.interval.upper for row in rows],
            "p_value": [row.p_value for row in rows],
            "identified": [row.identified for row in rows],
        }
        return as_data_frame("feature", list(self), columns, library)
