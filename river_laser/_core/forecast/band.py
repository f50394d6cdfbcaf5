"""Centres and scales a model's band, from its recent errors, the row and the seasonal phase.

The first stage is the wrapped model. Here, the centre is a recursive Huber regression, the log
scale is a recursive Laplace regression, and each edge tracks a quantile in units of that scale. See
docs/methods/regression.md.
"""

from __future__ import annotations

from typing import Any

import cython
from cython.cimports.libc.math import INFINITY, exp, fabs, isnan, log, sqrt
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memset
from cython.cimports.river_laser._core.common.memory import from_list, require, resized, to_list
from cython.cimports.river_laser._core.forecast.band import (
    FIXED,
    SCALES,
    SHIFTS,
    BandState,
    Proposal,
)
from cython.cimports.river_laser._core.stages.opening import OPENING, spread_of
from cython.cimports.river_laser._core.stages.screen import NEW_LEVEL, Screen, clear, judge
from cython.cimports.river_laser._core.stages.tracker import track

from river_laser._state.format_3.forecasts import band_with_screen
from river_laser._state.tags import blank

MAX_DELAY = 100_000
# The regressions remember about this many rows. Their prior of no effect has this many rows'
# weight.
_MEMORY = cython.declare(cython.double, 2000)
_PRIOR_ROWS = cython.declare(cython.double, 20)
# Errors are clipped at these numbers of scales: in the fit of the centre, and everywhere else.
_HUBER = cython.declare(cython.double, 1)
_OUTLIER = cython.declare(cython.double, 10)
# The centre's terms are clipped at this many scales, and the log scale's terms at this value.
_MOST_SHIFT = cython.declare(cython.double, 200)
_MOST_LOG = cython.declare(cython.double, 4)
# The bounds of the log scale's weights. Higher volatility never narrows a band, and the scale grows
# at most in proportion to a term. Otherwise one odd period would distort the following rows.
_LEAST_POWERS = cython.declare(cython.double[9], [-2, 0, -1, -4, 0, 0, 0, 0, -0.5])
_MOST_POWERS = cython.declare(cython.double[9], [1, 1, 8, 4, 1, 1, 1, 1, 1])
# The rates of the exponentially weighted means: quick, slow, and per cycle for each seasonal phase.
_QUICK = cython.declare(cython.double, 0.25)
_SLOW = cython.declare(cython.double, 0.03)
_PHASE = cython.declare(cython.double, 0.08)
# The step sizes, in scales, for the errors' log size, for an edge, and for a phase's extra width.
_LEVEL_STEP = cython.declare(cython.double, 0.01)
_EDGE_STEP = cython.declare(cython.double, 0.08)
_PHASE_STEP = cython.declare(cython.double, 0.15)
# This delay halves the step sizes, because late labels keep pushing after the band has moved.
_LATE = cython.declare(cython.double, 16)
# The screen's threshold, in scales. A level shift is added to the first stage's prediction at once,
# and that offset decays at this rate as the first stage catches up.
_SHIFTED = cython.declare(cython.double, 10)
_CATCHING_UP = cython.declare(cython.double, 0.05)
# A new level that ends within this many rows was an outage.
_PATIENCE = cython.declare(cython.double, 100)
# If the stream becomes constant, the log size falls at most this far below its maximum.
_DEEPEST = cython.declare(cython.double, 12)
_LARGEST = cython.declare(cython.double, 1e300)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _cut(value: cython.double, bound: cython.double) -> cython.double:
    return 0 if isnan(value) else min(max(value, -bound), bound)


@cython.cfunc
@cython.exceptval(check=False)
def _regress(
    weights: cython.p_double,
    inverse: cython.p_double,
    terms: cython.p_double,
    size: cython.int,
    error: cython.double,
    weight: cython.double,
) -> cython.void:
    """A step of recursive least squares. A term that never varies keeps its prior."""
    gain = cython.declare(cython.double[16])
    total: cython.double = 1 / weight
    i: cython.int
    j: cython.int
    for i in range(size):
        gain[i] = 0
        for j in range(size):
            gain[i] += inverse[i * size + j] * terms[j]
        total += gain[i] * terms[i]
    if not 0 < total < INFINITY:
        return
    for i in range(size):
        weights[i] += gain[i] * (error / total)
        for j in range(size):
            inverse[i * size + j] -= gain[i] * gain[j] / total
    for i in range(size):
        gain[i] = 1 + 0.5 / _MEMORY * (inverse[i * size + i] < 1 / _PRIOR_ROWS)
    for i in range(size):
        for j in range(size):
            inverse[i * size + j] *= gain[i] * gain[j]


@cython.final
@cython.cclass
class Band:
    """`first` holds the first stage's width and prediction, and whether a feature is missing.

    `earlier` is a ring of the states before each row, for labels that arrive late. `seasonal` holds
    each phase's mean residual, relative error size and extra width, and then a ring of residuals.
    """

    def __init__(self, taus: tuple, reaches: tuple, bounds: tuple, delay: int) -> None:
        i: cython.int
        self.taus, self.bounds, self.highest_level = list(taus), list(bounds), -INFINITY
        for i in range(SHIFTS):
            self.shift_inverse[i * SHIFTS + i] = 1 / _PRIOR_ROWS
        for i in range(SCALES):
            self.scale_inverse[i * SCALES + i] = 1 / _PRIOR_ROWS
        for i in range(2):
            self.belief.reaches[0][i] = self.belief.reaches[1][i] = reaches[i]
        for i in range(3):
            self.belief.volatility[i] = 1
        self.belief.level = self.shifted_at = -INFINITY
        self.belief.scales[1] = self.belief.scales[4] = 0.5
        self.keep_states(delay + 1)

    def __dealloc__(self) -> None:
        free(self.earlier)
        free(self.seasonal)

    def keep_states(self, count: cython.Py_ssize_t) -> cython.int:
        require(1 <= count <= 2 * MAX_DELAY + 1)
        size: cython.Py_ssize_t = cython.sizeof(BandState) // 8
        ring = cython.cast(cython.pointer[BandState], resized(cython.NULL, count * size))
        age: cython.Py_ssize_t
        for age in range(count):
            known: cython.longlong = self.n_rows - min(age, self.n_earlier - 1, self.n_rows)
            place: cython.Py_ssize_t = (self.n_rows - age + count) % count
            ring[place] = self.earlier[known % self.n_earlier] if self.n_earlier else self.belief
        free(self.earlier)
        self.earlier, self.n_earlier = ring, count
        return 0

    def set_periods(self, periods: tuple) -> None:
        i: cython.Py_ssize_t
        period, longest = min(periods, default=0), max(periods, default=0)
        require(0 <= period <= longest <= 4_000_000)
        self.seasonal = resized(self.seasonal, 3 * period + 2 * longest + 2)
        self.period, self.longest = period, longest
        memset(self.seasonal, 0, 8 * (3 * self.period + 2 * self.longest + 2))
        for i in range(self.period):
            self.seasonal[3 * i + 1] = 1

    def residual_before(
        self, row: cython.longlong, lag: cython.Py_ssize_t, late: cython.Py_ssize_t
    ) -> cython.double:
        size: cython.Py_ssize_t = 2 * self.longest + 2
        if not late < lag <= row or lag + self.n_rows - row > size:
            return 0
        return self.seasonal[3 * self.period + (row - lag) % size]

    def scale_row(
        self,
        belief: cython.pointer[BandState],
        first: cython.p_double,
        row: cython.longlong,
        out: cython.pointer[Proposal],
    ) -> None:
        terms: cython.p_double = out.scales
        total: cython.double = belief.level
        i: cython.int
        terms[0], terms[2] = 1, first[2]
        terms[1] = _cut(log(first[0]) - belief.log_width, _MOST_LOG) if first[0] > 0 else 0
        terms[3] = _cut((first[1] - belief.mean) / belief.deviation, _MOST_LOG) / 2
        terms[4] = log(self.seasonal[3 * (row % self.period) + 1] + 0.02) if self.period else 0
        for i in range(1, FIXED):
            total += belief.scales[i] * terms[i]
        out.own_scale = min(exp(total), _LARGEST)
        for i in range(3):
            terms[FIXED + i] = log(belief.volatility[i] + (0.1 if i else 0.5))
        terms[FIXED + 3] = log(0.5 + fabs(_cut(belief.relative[0], _MOST_SHIFT)))
        total += belief.scales[0]
        for i in range(FIXED, SCALES):
            total += belief.scales[i] * terms[i]
        out.scale = min(exp(total), _LARGEST) if self.n >= OPENING else exp(belief.level)

    def propose(
        self,
        belief: cython.pointer[BandState],
        first: cython.p_double,
        row: cython.longlong,
        late: cython.Py_ssize_t,
        out: cython.pointer[Proposal],
    ) -> None:
        terms: cython.p_double = out.shifts
        shift: cython.double = 0
        widening: cython.double = 0
        largest: cython.double = 0
        i: cython.int
        self.scale_row(belief, first, row, out)
        for i in range(3):
            terms[i] = belief.residuals[i]
        terms[3], terms[4] = belief.relative[0] * out.own_scale, belief.relative[1] * out.own_scale
        terms[5] = terms[6] = terms[7] = terms[8] = 0
        if self.period:
            lag: cython.Py_ssize_t = self.period * (late // self.period + 1)
            terms[5] = self.residual_before(row, lag, late)
            terms[6] = self.residual_before(row, lag + late + 1, late)
            terms[7] = self.seasonal[3 * (row % self.period)]
            terms[8] = self.residual_before(row, self.longest, late)
            terms[8] -= self.residual_before(row, self.longest + late + 1, late)
            widening = self.seasonal[3 * (row % self.period) + 2]
        for i in range(SHIFTS):
            terms[i] = _cut(terms[i] / out.scale, _MOST_SHIFT)
            shift += belief.shifts[i] * terms[i]
            largest = max(largest, fabs(terms[i]) if i < 3 or i > 4 else 0)
        # The correction is limited by the size of the recent residuals.
        out.shift = _cut(shift, 1 + 2 * largest) * out.scale
        out.middle = first[1] + out.shift
        reaches: cython.p_double = belief.reaches[first[2] > 0]
        out.edges[0] = out.middle - (reaches[0] + widening) * out.scale
        out.edges[1] = out.middle + (reaches[1] + widening) * out.scale
        if out.edges[0] > out.edges[1]:
            out.edges[0] = out.edges[1] = out.edges[0] / 2 + out.edges[1] / 2
        for i in range(2):
            out.edges[i] = min(max(out.edges[i], self.bounds[0]), self.bounds[1])

    def band(
        self, width: cython.double, prediction: cython.double, gap: cython.bint, late: cython.long
    ) -> tuple[float, float, float]:
        """The lower edge, centre and upper edge for the row `late` rows after the next one."""
        first = cython.declare(cython.double[3], [width, prediction + self.belief.offset, gap])
        made = cython.declare(Proposal)
        require(late >= 0)
        belief = cython.address(self.belief)
        self.propose(belief, first, self.n_rows + late, late, cython.address(made))
        return made.edges[0], min(max(made.middle, made.edges[0]), made.edges[1]), made.edges[1]

    def learn(
        self,
        width: cython.double,
        prediction: cython.double,
        gap: cython.bint,
        y: cython.double,
        weight: cython.double,
        late: cython.long,
        edges: tuple | None,
    ) -> None:
        """Learn the next row, whose band was issued `late` rows ago, with these edges if known."""
        first = cython.declare(cython.double[3], [width, prediction + self.belief.offset, gap])
        made = cython.declare(Proposal)
        require(0 <= late <= MAX_DELAY)
        if late >= self.n_earlier:
            self.keep_states(2 * late + 1)
        then = self.earlier + max(self.n_rows - late, 0) % self.n_earlier
        if not (weight > 0 and fabs(y - prediction) < INFINITY):
            self.end_row(self.belief.residuals[2])
            return
        self.n += 1
        self.mean_weight += (weight - self.mean_weight) / min(self.n, _MEMORY)
        if self.n <= OPENING or self.belief.level == -INFINITY:
            self.open_with(first, y)
        elif then.level > -INFINITY:
            self.propose(then, first, self.n_rows, late, cython.address(made))
            if edges is not None and self.n_rows - self.shifted_at > late:
                made.edges[0], made.edges[1] = edges
            pace: cython.double = min(weight / self.mean_weight, 3.0) / (1 + late / _LATE)
            # The error level has adapted since the band was issued, which must not count twice.
            made.own_scale *= exp(self.belief.level - then.level)
            self.correct(cython.address(made), first, y, pace)
            self.remember(cython.address(made), first, y)
            self.follow_level(cython.address(made), y - prediction)
        self.end_row(self.belief.residuals[0])

    def open_with(self, first: cython.p_double, y: cython.double) -> None:
        """Set the scale robustly from the first errors, so that an outlier cannot inflate it."""
        count: cython.int = min(self.n - 1, OPENING)
        # The first residual is the target itself, whose size says nothing of the noise.
        if count:
            self.opening[(self.n - 2) % OPENING] = fabs(y - first[1])
            size: cython.double = spread_of(self.opening, count, 0) or fabs(y - first[1])
            self.belief.level = max(log(size), -690.0) if size else -INFINITY
            self.highest_level = self.belief.level
        self.belief.mean, self.belief.deviation = first[1], exp(self.belief.level)
        self.belief.log_width = self.belief.level + 1.4

    def correct(
        self,
        made: cython.pointer[Proposal],
        first: cython.p_double,
        y: cython.double,
        pace: cython.double,
    ) -> None:
        """Update the regressions, the error level and the edges from this row's error."""
        belief: cython.pointer[BandState] = cython.address(self.belief)
        reaches: cython.p_double = belief.reaches[first[2] > 0]
        error: cython.double = (y - first[1]) / made.scale
        size: cython.double = belief.level
        i: cython.int
        # Each regression's error uses its current weights, or late labels would overcorrect it.
        for i in range(SHIFTS):
            error -= belief.shifts[i] * made.shifts[i]
        error = _cut(error, 1e6)
        weight: cython.double = min(_HUBER / fabs(error), 1.0) * sqrt(pace)
        _regress(belief.shifts, self.shift_inverse, made.shifts, SHIFTS, error, weight)
        for i in range(SCALES):
            size += belief.scales[i] * made.scales[i]
        size = fabs(y - made.middle) / exp(size)
        excess: cython.double = _cut(size, _OUTLIER) - 1
        _regress(belief.scales, self.scale_inverse, made.scales, SCALES, excess, pace)
        for i in range(SCALES):
            belief.scales[i] = min(max(belief.scales[i], _LEAST_POWERS[i]), _MOST_POWERS[i])
        # Consecutive outliers mean that the noise has grown, so the level rises ever faster.
        self.n_wild = self.n_wild + 1 if size > _OUTLIER else 0
        size = _cut(fabs(y - made.middle) / made.own_scale, _OUTLIER)
        belief.level += _LEVEL_STEP * (size - 1) * sqrt(pace) + max(self.n_wild - 2, 0.0) / 4
        self.highest_level = max(self.highest_level, belief.level)
        belief.level = min(max(belief.level, self.highest_level - _DEEPEST, -690.0), 690.0)
        tails = cython.declare(cython.double[2], [self.taus[0], 1 - self.taus[1]])
        excess = track(reaches, tails, made.edges, y, _EDGE_STEP * pace, -_OUTLIER)
        if self.period:
            phase: cython.p_double = self.seasonal + 3 * (self.n_rows % self.period)
            phase[2] = _cut(phase[2] + _PHASE_STEP * pace * excess, _OUTLIER)

    def remember(
        self, made: cython.pointer[Proposal], first: cython.p_double, y: cython.double
    ) -> None:
        """Update the recent residuals and volatilities from which the next bands are made."""
        belief: cython.pointer[BandState] = cython.address(self.belief)
        reach: cython.double = made.scale * _OUTLIER * (1 + self.n_wild) ** 2
        error: cython.double = _cut(y - made.middle, reach)
        residual: cython.double = _cut(made.middle - first[1] + error, _LARGEST)
        # If the band's centre was far off, the stored residual must not inherit that error.
        residual = y - first[1] if fabs(y - first[1]) < fabs(residual) else residual
        size: cython.double = _cut(fabs(error) / made.own_scale, 3 * _OUTLIER)
        rate: cython.double = max(1.0 / self.n, 1 / _MEMORY)
        belief.residuals[1], belief.residuals[0] = belief.residuals[0], residual
        belief.residuals[2] += (residual - belief.residuals[2]) * _QUICK / 2
        belief.relative[0] = _cut(residual / made.own_scale, _MOST_SHIFT)
        belief.relative[1] += (belief.relative[0] - belief.relative[1]) * _SLOW
        belief.volatility[0] = size
        belief.volatility[1] += (size - belief.volatility[1]) * _QUICK
        belief.volatility[2] += (size - belief.volatility[2]) * _SLOW
        belief.log_width += made.scales[1] * rate
        gap: cython.double = _cut(
            first[1] - belief.mean, min(_OUTLIER * belief.deviation, _LARGEST)
        )
        belief.mean += gap * rate
        belief.deviation += (fabs(gap) + 1e-3 * made.scale - belief.deviation) * rate
        if self.period:
            phase: cython.p_double = self.seasonal + 3 * (self.n_rows % self.period)
            phase[0] += (residual - belief.residuals[2] - phase[0]) * _PHASE
            size = min(size * exp(belief.scales[4] * made.scales[4]), 5 * phase[1] + 0.1)
            phase[1] += (size - phase[1]) * _PHASE

    def follow_level(self, made: cython.pointer[Proposal], residual: cython.double) -> None:
        """Adopt a level shift at once, and restore the earlier state if it was only an outage.

        `residual` is the first stage's. During a run of outliers, it is compared with the `calm`
        state from before the run.
        """
        belief: cython.pointer[BandState] = cython.address(self.belief)
        screen: cython.pointer[Screen] = cython.address(self.screen)
        shifted: cython.bint = screen.offset != 0
        if not screen.run:
            self.calm = self.earlier[self.n_rows % self.n_earlier]
            self.calm_residual, self.calm_scale = self.calm.offset + made.shift, made.scale
        error: cython.double = _cut(residual - self.calm_residual, _LARGEST)
        if judge(screen, error, _SHIFTED * self.calm_scale, _PATIENCE) == NEW_LEVEL:
            clear(screen)
        elif shifted != (screen.offset != 0):
            belief[0], self.n_wild, self.shifted_at = self.calm, 0, self.n_rows
            belief.offset = _cut(belief.offset + screen.offset, _LARGEST)
        elif belief.offset:
            moved: cython.double = belief.offset + _CATCHING_UP * _cut(
                belief.residuals[0], 2 * made.scale
            )
            belief.offset = moved if (moved > 0) == (belief.offset > 0) else 0

    def end_row(self, residual: cython.double) -> None:
        if self.period:
            self.seasonal[3 * self.period + self.n_rows % (2 * self.longest + 2)] = residual
        self.n_rows += 1
        self.earlier[self.n_rows % self.n_earlier] = self.belief

    def start_from(self, size: float, residual: float, n: int) -> None:
        """Initialise a band of which only the typical error size is known."""
        self.n, self.belief.residuals[0] = n, residual
        self.belief.level = self.highest_level = log(size) if size > 0 else -INFINITY
        self.belief.log_width, self.belief.deviation = self.belief.level + 1.4, size
        self.mean_weight, self.earlier[0] = 1, self.belief

    def __reduce__(self) -> tuple[Any, ...]:
        seasonal = to_list(
            self.seasonal, 3 * self.period + 2 * self.longest + 2 if self.period else 0
        )
        state = {
            "counts": [self.n, self.n_rows, self.period, self.longest],
            "numbers": [self.highest_level, self.n_wild, self.mean_weight],
            "screen": self.screen,
            "shifted_at": self.shifted_at,
            "calm": [self.calm, self.calm_residual, self.calm_scale],
            "taus": self.taus,
            "bounds": self.bounds,
            "opening": self.opening,
            "shift_inverse": to_list(self.shift_inverse, SHIFTS * SHIFTS),
            "scale_inverse": to_list(self.scale_inverse, SCALES * SCALES),
            "earlier": [self.earlier[i] for i in range(self.n_earlier)],
            "seasonal": seasonal,
        }
        return blank, ("band",), state

    def __setstate__(self, state: dict) -> None:
        self.n, self.n_rows, period, longest = state["counts"]
        require(0 <= self.n < 1 << 60 and 0 <= self.n_rows < 1 << 60)
        require(len(state["seasonal"]) == (3 * period + 2 * longest + 2 if period else 0))
        self.highest_level, self.n_wild, self.mean_weight = state["numbers"]
        if "run" in state:
            state = band_with_screen(state)
        self.screen, self.shifted_at = state["screen"], state["shifted_at"]
        self.calm, self.calm_residual, self.calm_scale = state["calm"]
        self.taus, self.bounds, self.opening = state["taus"], state["bounds"], state["opening"]
        from_list(self.shift_inverse, SHIFTS * SHIFTS, state["shift_inverse"])
        from_list(self.scale_inverse, SCALES * SCALES, state["scale_inverse"])
        self.keep_states(len(state["earlier"]))
        for i, belief in enumerate(state["earlier"]):
            self.earlier[i] = belief
        self.belief = self.earlier[self.n_rows % self.n_earlier]
        if period:
            require(period <= longest)
            self.set_periods((period, longest))
            from_list(self.seasonal, len(state["seasonal"]), state["seasonal"])
