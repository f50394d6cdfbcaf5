"""LASER(q, phi): chooses the windows, and turns their sums into the estimate."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import cbrt, ceil, fabs, floor, isfinite, ldexp, pow, sqrt
from cython.cimports.libc.string import memset
from cython.cimports.river_laser._core.common.memory import doubles, require
from cython.cimports.river_laser._core.variance import schedule
from cython.cimports.river_laser._core.variance.correction import corrected, resolved
from cython.cimports.river_laser._core.variance.lag_sums import LagSums
from cython.cimports.river_laser._core.variance.moments import Moments
from cython.cimports.river_laser._core.variance.records import (
    ADAPTIVE,
    ANCILLARY,
    BLOCKS,
    CUBE_ROOT,
    MAIN,
    PAPER,
    PILOT,
    POWER,
    SPAN_LIMIT,
    Estimate,
    Lane,
    Plan,
    Rule,
)

MAX_Q = 8
MAX_PHI = 1000
_NEVER = cython.declare(cython.longlong, 1 << 62)

# The paper's least span and taper.
_LEAST = cython.declare(cython.double, 5)
# The window is chosen again each time the count has grown by 1 / this.
_CHECKPOINT_PARTS = cython.declare(cython.longlong, 32)
# The nuisance estimate cannot see past its own window, so that covers this many correlation times,
_REACH_IN_TIMES = cython.declare(cython.double, 6)
# and this many times the typical lag of a positive correlation
_REACH_IN_LAGS = cython.declare(cython.double, 20)
# that is clear by this many standard errors,
_CLEAR_KAPPA = cython.declare(cython.double, 2)
# but no more than this share of the stream, or too few windows would fit in it.
_MOST_REACH = cython.declare(cython.double, 0.125)
# As a divisor, the estimate is at least this share of the wider window's or the plain variance.
_LEAST_SHARE = cython.declare(cython.double, 0.6)
# Spans between rebuilds, at order 1, order 2 and above: residue grows as (steps / span)**order.
_SPANS_PER_REBUILD = cython.declare(cython.longlong[3], [1024, 64, 4])
# Fractions are rounded up very slightly, so that exact ties do not depend on the last digit.
_ROUND_UP = cython.declare(cython.double, 1 + 1e-9)


def corrected_sums(
    plain: float, tapered: float, untapered: float, n: float, width: float
) -> tuple[float, float]:
    """The scalar estimator's correction, and its degrees of freedom, for sums kept elsewhere."""
    estimate: Estimate = corrected(plain, tapered, untapered, n, width, False)
    return estimate.variance, estimate.dof


@cython.cclass
class Laser(LagSums):
    """Between two events, all that `consume` does is run the recursion."""

    def __init__(self, q: int, phi: float, rule: Rule, mean: float | None = None) -> None:
        if not (1 <= q <= MAX_Q and phi >= 1):
            raise ValueError(f"no LASER({q}, {phi})")
        self.q, self.phi, self.rule = q, phi, rule
        self.allocate(q + 2, phi < 2)
        self.clear()
        if mean is not None:
            self.fix_mean(mean)

    def clear(self) -> None:
        LagSums.clear(self)
        memset(self.plans, 0, 2 * cython.sizeof(Plan))
        self.plans[MAIN].taper = self.plans[ANCILLARY].taper = 1
        self.event_at = self.checkpoint_at = self.select_at = 1

    def consume(self, values: cython.p_const_double, count: cython.Py_ssize_t) -> cython.Py_ssize_t:
        if self.n + 1 >= self.event_at:
            if self.n == 0 and not self.known_mean:
                self.centre = values[0] * self.scale
            self.prepare()
        return self.run(values, min(count, self.event_at - self.n - 1))

    def prepare(self) -> cython.int:
        """Handle the events due before the next value. Their times never depend on batching."""
        now: cython.longlong = self.n + 1
        lane: cython.int
        plan: cython.pointer[Plan]
        spans: cython.longlong
        due: cython.longlong
        self.set_steady(False)
        if now >= self.checkpoint_at:
            self.checkpoint_at = now + 1 + now // _CHECKPOINT_PARTS
            self.recentre()
        if now >= self.select_at:
            self.select()
            widest: cython.double = max(self.plans[MAIN].target, self.plans[ANCILLARY].target)
            if self.buffered and 0 < self.rule.slide_limit < self.phi * widest:
                self.start_ramping()
        self.event_at = min(self.checkpoint_at, self.select_at)
        for lane in range(2):
            plan = cython.address(self.plans[lane])
            due = self.steer_sliding(lane) if self.phi == 1 else self.steer_ramp(lane)
            if self.buffered:
                if now >= plan.rebuild_at:
                    self.rebuild(lane)
                    spans = _SPANS_PER_REBUILD[min(self.q + lane, 3) - 1]
                    plan.rebuild_at = now + (self.lanes[lane].span + 1) * spans
                due = min(due, plan.rebuild_at)
            self.event_at = min(self.event_at, due)
        self.set_steady(not (self.lanes[MAIN].growing or self.lanes[ANCILLARY].growing))
        return 0

    def start_ramping(self) -> cython.int:
        """Change to phi = 2 for good, and drop the values kept. The sums stay as they are."""
        lane: cython.int
        plan: cython.pointer[Plan]
        self.set_steady(False)
        self.rule.span_factor *= self.rule.ramp_span
        self.rule.taper_factor *= self.rule.ramp_taper / (
            self.rule.ramp_span if self.rule.kind == BLOCKS else 1
        )
        self.phi = 2
        for lane in range(2):
            # The window climbs until its shadow, begun now, is long enough to fall back to.
            plan = cython.address(self.plans[lane])
            plan.target = cython.cast(cython.longlong, ceil(plan.target * self.rule.ramp_span))
            plan.reset_span = min(plan.target, self.lanes[lane].span)
            plan.reset_at = self.n + 1 + plan.reset_span
            self.lanes[lane].growing = self.lanes[lane].span > 0
        return self.drop_buffer()

    def limit_sliding(self, span: int) -> None:
        self.rule.slide_limit = span

    def steer_sliding(self, lane: cython.int) -> cython.longlong:
        """Grow by one a step up to the target, then slide. Return when that changes."""
        short: cython.longlong = self.plans[lane].target - self.lanes[lane].span
        self.lanes[lane].growing = short > 0 and self.n > 0
        if short <= 0:
            return _NEVER
        return self.n + 1 + (short if self.n else 1)

    def steer_ramp(self, lane: cython.int) -> cython.longlong:
        """Grow to phi times the target, then fall back to it. Return when that changes."""
        now: cython.longlong = self.n + 1
        plan: cython.pointer[Plan] = cython.address(self.plans[lane])
        window: cython.pointer[Lane] = cython.address(self.lanes[lane])
        start: cython.longlong
        top: cython.longlong
        if now >= plan.reset_at:
            self.cut(lane, max(plan.reset_span - 1, 0))
            window.growing = plan.reset_span > 0
            start = now - plan.reset_span
            plan.reset_span = max(plan.reset_span, plan.target)
            plan.reset_at = now + 1
            # A power rule is known in advance, so its ramp ends just where the definition says.
            while True:
                if lane == MAIN and self.rule.kind == POWER:
                    plan.reset_span = schedule.power_span(
                        cython.address(self.rule), plan.reset_at - 1
                    )
                top = start + 2 * plan.reset_span
                if self.phi != 2:
                    top = start + cython.cast(cython.longlong, ceil(self.phi * plan.reset_span))
                if top <= plan.reset_at or not window.growing:
                    break
                plan.reset_at = top
            if lane == MAIN and self.rule.kind == POWER:
                plan.reset_span = schedule.power_span(cython.address(self.rule), plan.reset_at)
            plan.reset_span = min(plan.reset_span, plan.reset_at - start)
            if plan.reset_span == 0 and lane == ANCILLARY:
                plan.reset_at = self.checkpoint_at if self.rule.kind > PAPER else now + 1
        if self.buffered:
            return plan.reset_at
        start = plan.reset_at - plan.reset_span + 1
        window.shadowing = now >= start
        return plan.reset_at if window.shadowing else min(start, plan.reset_at)

    def select(self) -> None:
        """Set the targets and tapers for the next value, and say when to look again."""
        now: cython.longlong = self.n + 1
        rule: cython.pointer[Rule] = cython.address(self.rule)
        block: cython.longlong
        span: cython.double
        if rule.kind == ADAPTIVE:
            self.select_adaptively()
            self.select_at = self.checkpoint_at
        elif rule.kind == CUBE_ROOT:
            span = rule.size * cbrt(self.n)
            self.widen(MAIN, span * _ROUND_UP, span * rule.taper_factor / rule.span_factor)
            self.select_at = self.checkpoint_at
        elif rule.kind == PAPER:
            self.select_as_in_paper()
            self.select_at = now + 1
        elif rule.kind == PILOT and now <= rule.size:
            span = ceil(pow(rule.size, 1.0 / (2 * self.q + 1)))
            self.widen(MAIN, span, span)
            span = ceil(pow(rule.size, 1.0 / (2 * self.q + 3)))
            self.widen(ANCILLARY, span, span)
            self.select_at = cython.cast(cython.longlong, rule.size) + 1
        elif rule.kind == BLOCKS:
            block = schedule.block_of(rule, now)
            span = schedule.block_span(rule, block)
            self.widen(MAIN, span, ceil(rule.taper_factor * span))
            self.select_at = schedule.block_start(rule, block + 1)
        else:
            if rule.kind == PILOT and rule.size:
                self.select_from_pilot()
            self.widen(MAIN, schedule.power_span(rule, now), 1)
            self.select_at = schedule.next_power_step(rule, now)

    def widen(self, lane: cython.int, span: cython.double, taper: cython.double) -> None:
        """Raise a lane's target and taper. Neither ever falls."""
        plan: cython.pointer[Plan] = cython.address(self.plans[lane])
        span = min(span, 1.0 * SPAN_LIMIT)
        plan.target = max(plan.target, cython.cast(cython.longlong, span))
        plan.taper = max(plan.taper, taper)

    def select_adaptively(self) -> None:
        n: cython.double = self.n
        variance: cython.double = self.plain_variance()
        ratio: cython.double = self.rule.taper_factor / self.rule.span_factor
        span: cython.double = _LEAST
        reach: cython.double = min(schedule.ancillary_size(self.n + 1, self.q), n / 2)
        kappa: cython.double
        needed: cython.double
        if variance > 0:
            kappa = self.kappa_estimate()
            span = self.rule.span_factor * pow(kappa * kappa * (n + 1), self.rule.span_power)
            kappa = max(kappa - _CLEAR_KAPPA * self.kappa_noise(), 0.0)
            needed = pow(_REACH_IN_LAGS * kappa * (self.nuisance_estimate() > 0), 1.0 / self.q)
            needed = max(_REACH_IN_TIMES * self.quadratic_form() / variance, needed)
            reach = max(reach, min(needed, n * _MOST_REACH))
        span = min(max(span, _LEAST), n / (2 + 2 * self.phi), 1.0 * SPAN_LIMIT)
        self.widen(MAIN, span * _ROUND_UP, ratio * span)
        span = reach if self.buffered else reach * self.rule.ramp_span
        self.widen(ANCILLARY, span * _ROUND_UP, reach)

    def select_as_in_paper(self) -> None:
        if self.n == 0:
            return
        plan: cython.pointer[Plan] = cython.address(self.plans[MAIN])
        variance: cython.double = self.quadratic_form()
        kappa: cython.double = fabs(self.nuisance_estimate() / variance) if variance else 0
        size: cython.double = pow(kappa * kappa * (self.n + 1), self.rule.span_power)
        self.widen(
            MAIN,
            plan.target + (plan.target < max(floor(self.rule.span_factor * size), _LEAST)),
            plan.taper + (plan.taper < max(floor(self.rule.taper_factor * size), _LEAST)),
        )
        size = schedule.ancillary_size(self.n + 1, self.q)
        self.widen(ANCILLARY, floor(size), ceil(size))

    def select_from_pilot(self) -> None:
        """Fix kappa for good. From here on the rule is a power of n."""
        size: cython.double = pow(self.kappa_estimate(), 2 * self.rule.span_power)
        self.rule.span_factor *= size
        self.rule.taper_factor *= size
        self.rule.size = 0

    def current_taper(self) -> cython.double:
        taper: cython.double = self.plans[MAIN].taper
        if POWER <= self.rule.kind <= PILOT and self.rule.size == 0:
            return max(taper, schedule.power_taper(cython.address(self.rule), self.n))
        return taper

    def quadratic_form(self) -> cython.double:
        if self.n == 0:
            return 0
        taper: cython.double = self.current_taper()
        if self.q > 1:
            taper = pow(taper, self.q)
        lags: cython.double = self.lag_sum(MAIN, 0) - self.lag_sum(MAIN, self.q) / taper
        return self.plain_variance() + 2 * lags / self.n

    def resolved_variance(self) -> cython.double:
        """A span shorter than its taper can give nearly zero, so the wider window sets a floor."""
        variance: cython.double = Moments.resolved_variance(self)
        if not self.lanes[ANCILLARY].span:
            return variance
        plain: cython.double = self.plain_variance()
        lags: cython.double = (
            self.lag_sum(ANCILLARY, 0) - self.lag_sum(ANCILLARY, 1) / self.plans[ANCILLARY].taper
        )
        return max(variance, _LEAST_SHARE * min(plain + 2 * lags / self.n, plain))

    def nuisance_estimate(self) -> cython.double:
        lags: cython.double = (
            self.lag_sum(ANCILLARY, self.q)
            - self.lag_sum(ANCILLARY, self.q + 1) / self.plans[ANCILLARY].taper
        )
        return 2 * lags / self.n if self.n else 0

    def kappa_estimate(self) -> cython.double:
        variance: cython.double = resolved(self.plain_variance(), self.quadratic_form(), self.n)
        return fabs(self.nuisance_estimate()) / variance if variance > 0 else 0

    def kappa_noise(self) -> cython.double:
        """The standard error of kappa's estimate on a stream with no dependence."""
        power: cython.double = 2 * self.q + 1
        shape: cython.double = 1 / power - 2 * self.phi / (power + 1) + self.phi**2 / (power + 2)
        return sqrt(4 * shape * pow(self.phi * self.plans[ANCILLARY].taper, power) / self.n)

    def window_width(self) -> cython.double:
        """How many values each one is paired with on average, itself included."""
        return 1 + 2 * self.pair_count(MAIN, 0) / self.n if self.n else 1

    def bias_corrected(self) -> Estimate:
        plain: cython.double = self.plain_variance()
        untapered: cython.double = plain + 2 * self.lag_sum(MAIN, 0) / self.n
        return corrected(
            plain, self.quadratic_form(), untapered, self.n, self.window_width(), self.known_mean
        )

    def nuisance(self) -> float:
        return ldexp(self.nuisance_estimate(), 2 * self.exponent)

    def kappa(self) -> float:
        return self.kappa_estimate()

    def span(self) -> int:
        return self.lanes[MAIN].span

    def taper(self) -> float:
        return self.current_taper()

    def width(self) -> float:
        return self.window_width()

    def trace(self, X: Any) -> np.ndarray:
        """Learn finite values. Return each one's spans and `buffered`, for a matrix to follow."""
        count: cython.Py_ssize_t = len(X)
        values: cython.p_const_double = doubles(X, count)
        result = np.empty((count, 3))
        spans: cython.p_double = doubles(result, 3 * count)
        lane: cython.pointer[Lane] = cython.address(self.lanes[MAIN])
        done: cython.Py_ssize_t = 0
        start: cython.Py_ssize_t
        i: cython.Py_ssize_t
        while done < count:
            if not fabs(values[done]) <= self.limit:
                if not isfinite(values[done]):
                    raise ValueError(f"the window cannot be chosen on {values[done]}")
                self.make_room(values[done])
            start = done
            done += self.consume(values + done, count - done)
            for i in range(start, done):
                spans[3 * i] = lane.span - (done - 1 - i) * lane.growing
                spans[3 * i + 1] = lane.shadow_span - (done - 1 - i) * lane.shadowing
                spans[3 * i + 2] = self.buffered
        return result

    def append(self, later: Moments) -> cython.int:
        other: Laser = cython.cast(Laser, later, typecheck=True)
        lane: cython.int
        earlier: Plan
        if self.buffered and not other.buffered:
            self.start_ramping()
        elif other.buffered and not self.buffered:
            other.start_ramping()
        for lane in range(2):
            earlier = self.plans[lane]
            self.plans[lane] = other.plans[lane]
            self.plans[lane].reset_at += self.n
            self.plans[lane].rebuild_at += self.n
            self.widen(lane, earlier.target, earlier.taper)
        self.event_at = self.checkpoint_at = self.select_at = 0
        return LagSums.append(self, later)

    def save(self) -> dict:
        return LagSums.save(self) | {
            "q": self.q,
            "phi": self.phi,
            "rule": self.rule,
            "plans": self.plans,
            "event_at": self.event_at,
            "checkpoint_at": self.checkpoint_at,
            "select_at": self.select_at,
        }

    def restore(self, state: dict) -> cython.int:
        lane: cython.int
        plan: cython.pointer[Plan]
        self.q, self.phi, self.rule = state["q"], state["phi"], state["rule"]
        self.plans = state["plans"]
        self.event_at, self.checkpoint_at = state["event_at"], state["checkpoint_at"]
        self.select_at = state["select_at"]
        LagSums.restore(self, state)
        require(self.orders == self.q + 2 and self.buffered == (self.phi < 2))
        require(1 <= self.phi <= MAX_PHI and schedule.is_sound(cython.address(self.rule)))
        for lane in range(2):
            plan = cython.address(self.plans[lane])
            require(0 <= plan.target <= SPAN_LIMIT and 0 <= plan.reset_at <= _NEVER)
            # A ramp falls back to no more than it will have climbed to.
            climb: cython.longlong = max(plan.reset_at - self.n - 1, 0) * self.lanes[lane].growing
            require(0 <= plan.reset_span <= self.lanes[lane].span + climb + 1)
        return 0
