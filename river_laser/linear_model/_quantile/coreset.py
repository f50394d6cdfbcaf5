"""A quantile regression's past, as a weighted sample of rows and a tilt.

See docs/methods/regression.md.
"""

from __future__ import annotations

import copy
import math
import zlib
from collections.abc import Hashable, Iterable

import numpy as np

from river_laser._common.input import Floats
from river_laser._core.common.reals import MAX_WEIGHT
from river_laser._core.regress.programme import Programme
from river_laser._core.regress.simplex import Simplex
from river_laser._core.regress.thinning import grouped_scores, thin
from river_laser._matrix.cross_sums import CrossSums
from river_laser._state.tags import Tagged
from river_laser.linear_model._sandwich import new_scores, window_is_settled

# The number of rows held by default. The excess loss is about (coefficients) / (rows kept).
_BASE_ROWS, _ROWS_PER_COEFFICIENT, _MOST_ROWS = 6000, 400, 50_000
# With fewer rows a coefficient than this, the sample would be little more than the basis.
_LEAST_ROWS_PER_COEFFICIENT, _LEAST_ROWS = 25, 200
# The share of the rows held that survives a thinning. Less makes thinnings rarer, and coarser.
_KEPT_SHARE = 0.35
# Rows older than this many half-lives have a millionth of their weight.
_HALF_LIVES_HELD = 20
# After the first block, scores are summed in fours, which keeps their long-run covariance at a
# quarter of the cost. With a short half-life, that would leave too few.
_SCORE_GROUP, _GROUPED_HALF_LIFE = 4, 1000
# With a shorter half-life than this, a block spans many half-lives. Only the rows of the last few
# are scored, which hold 98% of the variance. The current fit would bias the scores of older rows,
# and so widen the window.
_SHORT_HALF_LIFE, _HALF_LIVES_SCORED = 300, 3
_GOLDEN_RATIO = (5**0.5 - 1) / 2


def tie_breaks(names: Iterable[Hashable]) -> Floats:
    """Penalties just above 1, hashed from the names so that the features' order is irrelevant."""
    labels = (str(name) if isinstance(name, str | np.integer) else repr(name) for name in names)
    codes = [zlib.crc32(label.encode(errors="replace")) for label in labels]
    return 1 + np.array([0, *codes]) / 2**32 / 100


class Coreset(Tagged):
    """The kept rows' loss, minus the tilt's linear term, has the same optimum as all rows had.

    `rows` holds each kept row's target, weight and features, and `repeats` how many rows it stands
    for. `tilt` holds centres, and the linear term relative to them. `totals` sums weight times (1,
    *x). `scores` are in the coordinates of `frame` (centres and inverse scales), divided by
    `weight_unit`. Learning returns a new coreset and changes nothing.
    """

    def __init__(self, tau: float, half_life: float, max_rows: int | None) -> None:
        self.tau = tau
        self.half_life = half_life
        self.max_rows = max_rows
        self.n = 0
        self.rows = b""
        self.repeats = np.zeros(0)
        self.basis: list[int] = []
        self.tilt = np.zeros((2, 1))
        self.totals = np.zeros(1)
        self.frame = np.array([[0.0], [1.0]])
        self.weight_unit = 0.0
        self.scores = new_scores(half_life)

    def _rows_held(self, size: int) -> int:
        held = min(max(_BASE_ROWS, _ROWS_PER_COEFFICIENT * size), _MOST_ROWS)
        held = self.max_rows or int(min(held, _HALF_LIVES_HELD * self.half_life))
        return max(held, _LEAST_ROWS_PER_COEFFICIENT * size, _LEAST_ROWS)

    def block(self, size: int) -> int:
        """How many fresh rows there is room for, with this many coefficients."""
        room = int((1 - _KEPT_SHARE) * self._rows_held(size)) - size
        return room - room % _SCORE_GROUP

    def kept(self, size: int) -> Floats:
        """The kept rows. Features that are newer than they are 0."""
        rows = np.frombuffer(self.rows).reshape(-1, len(self.totals) + 1)
        return _widened(rows, size + 1)

    def solver(self, fresh: Floats, breaks: Floats, basis: list[int] | None = None) -> Simplex:
        """A solver, not yet run, whose coordinates are chosen on the kept rows and these."""
        size = len(breaks)
        tilt = _widened(self.tilt, size)
        programme = Programme(self.kept(size), fresh, tilt, breaks, self.tau, self.half_life)
        if basis is None or basis[-1] >= len(self.repeats) + len(fresh):
            basis = self.basis
        return Simplex(programme, basis)

    def fade(self, count: int) -> float:
        """What `count` more rows multiply the past's weights by."""
        return math.pow(0.5, count / self.half_life)

    def totals_with(self, fresh: Floats) -> Floats:
        weights = fresh[:, 1]
        if self.half_life < math.inf:
            weights = weights * 0.5 ** (np.arange(len(fresh))[::-1] / self.half_life)
        totals = weights @ fresh[:, 1:]
        totals[0] = weights.sum()
        return totals + self.fade(len(fresh)) * _widened(self.totals[None], len(totals))[0]

    def score_group(self, full: bool) -> int:
        """How many rows' scores are summed into one, in a `full` block or the start of one."""
        return _SCORE_GROUP if (self.n or full) and self.half_life > _GROUPED_HALF_LIFE else 1

    def scores_with(
        self, solver: Simplex, diagnosis: Floats, full: bool
    ) -> tuple[CrossSums, float]:
        """The scores with the fresh rows', in the solver's coordinates, and their weight unit."""
        programme = solver.programme
        (centres, inverses), size = programme.table[:2], programme.size
        old_centres, old_inverses = _widened(self.frame, size)
        unit = 2.0 ** math.frexp(diagnosis[2].max())[1]
        with np.errstate(over="ignore", invalid="ignore"):
            change = np.diag(
                np.divide(inverses, old_inverses, np.zeros(size), where=old_inverses > 0)
            )
            change[0, 1:] = ((old_centres - centres) * inverses)[1:]
            change *= self.fade(programme.n_fresh) * self.weight_unit / unit
        scores = self.scores.copy()
        scores.transform(np.nan_to_num(change[: len(self.totals)]).clip(-MAX_WEIGHT, MAX_WEIGHT))
        if programme.n_fresh:
            rows, signs = grouped_scores(solver, diagnosis, self.score_group(full), unit)
            settled = window_is_settled(self.n, self.half_life)
            if self.half_life < _SHORT_HALF_LIFE:
                count = int(_HALF_LIVES_SCORED * self.half_life)
                rows, signs, settled = rows[-count:], signs[-count:], scores.guide.n >= count
            scores.update(rows, None if settled else signs)
        return scores, unit

    def after(self, fresh: Floats, breaks: Floats) -> Coreset:
        """The coreset of the past and these rows."""
        solver, twin = self.solver(fresh, breaks), copy.copy(self)
        solver.solve()
        diagnosis = solver.diagnose()
        twin.n = self.n + len(fresh)
        twin.totals, twin.frame = self.totals_with(fresh), solver.programme.table[:2].copy()
        twin.scores, twin.weight_unit = self.scores_with(solver, diagnosis, True)
        wanted = int(_KEPT_SHARE * self._rows_held(len(breaks)))
        offset = twin.n * _GOLDEN_RATIO % 1
        twin.rows, places, chances, twin.tilt = thin(solver, diagnosis, wanted, offset)
        twin.repeats = np.append(self.repeats, np.ones(len(fresh)))[places] / chances
        basis = np.array(solver.basis_rows())
        twin.basis = np.where(basis < 0, basis, np.searchsorted(places, basis)).tolist()
        return twin


def _widened(table: Floats, width: int) -> Floats:
    if table.shape[1] == width:
        return table
    wider = np.zeros((len(table), width))
    wider[:, : table.shape[1]] = table
    return wider
