"""LASER(q, phi): chooses the windows, and turns their sums into the estimate."""

import cython
import numpy as np
from cython.cimports.libc.math import ceil, fabs, floor, ldexp, pow, sqrt
from cython.cimports.libc.string import memset
from cython.cimports.river_laser._core import schedule
from cython.cimports.river_laser._core.lag_sums import LagSums
from cython.cimports.river_laser._core.moments import Moments
from cython.cimports.river_laser._core.records import (
    ADAPTIVE,
    ANCILLARY,
    BLOCKS,
    MAIN,
    PAPER,
    PILOT,
    POWER,
    SPAN_LIMIT,
    Lane,
    Plan,
    Rule,
    Spread,
    Values,
)

MAX_Q = 8
_NEVER = cython.declare(cython.longlong, 1 << 62)
# The paper's least span and taper.
_LEAST = cython.declare(cython.double, 5)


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
        """Handle the events due before the next value. Their times never depend on batch cuts."""
        now: cython.longlong = self.n + 1
        lane: cython.int
        plan: cython.pointer[Plan]
        order: cython.int
        due: cython.longlong
        self.set_steady(False)
        if now >= self.checkpoint_at:
            self.checkpoint_at = now + 1 + now // 32
            self.recentre()
        if now >= self.select_at:
            self.select()
        self.event_at = min(self.checkpoint_at, self.select_at)
        for lane in range(2):
            plan = cython.address(self.plans[lane])
            due = self.steer_sliding(lane) if self.phi == 1 else self.steer_ramp(lane)
            if self.buffered:
                if now >= plan.rebuild_at:
                    # Residue grows as (steps / span)**order, so high orders are rebuilt sooner.
                    order = self.q + lane
                    self.rebuild(lane)
                    plan.rebuild_at = now + (self.lanes[lane].span + 1) * (
                        1024 if order == 1 else 64 if order == 2 else 4
                    )
                due = min(due, plan.rebuild_at)
            self.event_at = min(self.event_at, due)
        self.set_steady(not (self.lanes[MAIN].growing or self.lanes[ANCILLARY].growing))
        return 0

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
            # The nuisance estimate cannot see past its own window, so that covers six correlation
            # times, and 20 times the typical lag of any clear positive correlation.
            kappa = max(kappa - 2 * self.kappa_noise(), 0.0) * (self.nuisance_estimate() > 0)
            needed = max(6 * self.quadratic_form() / variance, pow(20 * kappa, 1.0 / self.q))
            reach = max(reach, min(needed, n / 8))
        span = min(max(span, _LEAST), n / (2 + 2 * self.phi), 1.0 * SPAN_LIMIT)
        # Fractions are rounded a hair early, so that exact ties do not hang on the last digit.
        self.widen(MAIN, span * (1 + 1e-9), ratio * span)
        self.widen(ANCILLARY, reach * (1 + 1e-9), reach)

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
        if self.rule.kind >= POWER and self.rule.size == 0:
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

    def nuisance_estimate(self) -> cython.double:
        lags: cython.double = (
            self.lag_sum(ANCILLARY, self.q)
            - self.lag_sum(ANCILLARY, self.q + 1) / self.plans[ANCILLARY].taper
        )
        return 2 * lags / self.n if self.n else 0

    def resolved_variance(self) -> cython.double:
        """The estimate, raised to the least that n values can tell from zero."""
        return max(self.quadratic_form(), self.plain_variance() / sqrt(self.n + 1.0))

    def kappa_estimate(self) -> cython.double:
        variance: cython.double = self.resolved_variance()
        return fabs(self.nuisance_estimate()) / variance if variance > 0 else 0

    def kappa_noise(self) -> cython.double:
        """The standard error of kappa's estimate on a stream with no dependence."""
        power: cython.double = 2 * self.q + 1
        shape: cython.double = 1 / power - 2 * self.phi / (power + 1) + self.phi**2 / (power + 2)
        return sqrt(4 * shape * pow(self.phi * self.plans[ANCILLARY].taper, power) / self.n)

    def window_width(self) -> cython.double:
        """How many values each one is paired with on average, itself included."""
        return 1 + 2 * self.pair_count(MAIN, 0) / self.n if self.n else 1

    def cautious(self) -> Spread:
        plain: cython.double = self.plain_variance()
        width: cython.double = self.window_width()
        # The taper causes the downward bias, so the untapered sum is used when it is larger.
        variance: cython.double = max(
            self.resolved_variance(), plain + 2 * self.lag_sum(MAIN, 0) / self.n
        )
        if self.known_mean:
            return Spread(variance, self.n / width)
        dof: cython.double = max(self.n / width - 1, 1.0)
        return Spread(variance * (dof + 1) / dof, dof)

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

    def trace(self, values: Values) -> np.ndarray:
        """Take finite values; return each one's span and shadow span, for a matrix to follow."""
        result = np.empty((values.shape[0], 2), dtype=np.longlong)
        spans: cython.longlong[:, ::1] = result
        lane: cython.pointer[Lane] = cython.address(self.lanes[MAIN])
        done: cython.Py_ssize_t = 0
        start: cython.Py_ssize_t
        i: cython.Py_ssize_t
        while done < values.shape[0]:
            if fabs(values[done]) > self.limit:
                self.make_room(values[done])
            start = done
            done += self.consume(cython.address(values[done]), values.shape[0] - done)
            for i in range(start, done):
                spans[i, 0] = lane.span - (done - 1 - i) * lane.growing
                spans[i, 1] = lane.shadow_span - (done - 1 - i) * lane.shadowing
        return result

    def append(self, later: Moments) -> cython.int:
        other: Laser = cython.cast(Laser, later, typecheck=True)
        lane: cython.int
        earlier: Plan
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
            "events": (self.event_at, self.checkpoint_at, self.select_at),
        }

    def restore(self, state: dict) -> cython.int:
        self.q, self.phi, self.rule = state["q"], state["phi"], state["rule"]
        self.plans = state["plans"]
        self.event_at, self.checkpoint_at, self.select_at = state["events"]
        return LagSums.restore(self, state)
