"""The table of an A/B test's arms."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

from river import conf, utils

from river_laser._common.intervals import remark
from river_laser._common.tables import as_data_frame, as_html

_HEADER = ["arm", "rows", "mean", "difference", "lower", "upper"]


class ArmResult(NamedTuple):
    """One row of a summary. The baseline has no difference, interval or caveat."""

    n: int
    mean: float
    difference: float | None
    interval: conf.Interval | None
    caveat: str | None


class ABSummary(dict[Hashable, ArmResult]):
    """A dict of `ArmResult`s by arm, with the baseline first, that prints as a table."""

    relative = False
    """Whether differences are shares of the baseline's mean."""

    def _columns(self) -> dict[str, list[Any]]:
        rows = self.values()
        return {
            "rows": [row.n for row in rows],
            "mean": [row.mean for row in rows],
            "difference": [row.difference for row in rows],
            "lower": [None if row.interval is None else row.interval.lower for row in rows],
            "upper": [None if row.interval is None else row.interval.upper for row in rows],
        }

    def _cells(self) -> list[list[str]]:
        form = "+.2%" if self.relative else "+.4g"
        return [
            [str(arm), f"{n:,}", f"{mean:.6g}", *("" if v is None else f"{v:{form}}" for v in rest)]
            for arm, n, mean, *rest in zip(self, *self._columns().values(), strict=True)
        ]

    def _notes(self) -> list[str]:
        return [f"{arm}{remark(row.caveat)}" for arm, row in self.items() if row.caveat]

    def __repr__(self) -> str:
        if not self:
            return "no rows yet"
        table = utils.pretty.print_table(_HEADER, list(map(list, zip(*self._cells(), strict=True))))
        return "\n".join([table, *self._notes()])

    def _repr_html_(self) -> str:
        return as_html(_HEADER, self._cells(), "; ".join(self._notes()))

    def to_frame(self, library: str = "pandas") -> Any:
        """A `"pandas"` or `"polars"` frame, with a row for each arm."""
        reliable = {"reliable": [row.caveat is None for row in self.values()]}
        return as_data_frame("arm", list(self), self._columns() | reliable, library)
