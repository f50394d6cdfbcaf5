"""Tests the segment since the last change for a level shift, at geometrically spaced splits."""

import cython
from cython.cimports.libc.math import copysign, fabs, frexp, ldexp, log, log1p, sqrt
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.river_laser._core.common.memory import require
from cython.cimports.river_laser._core.drift.likelihood import (
    fit_noise,
    pairs_between,
    residual_squares,
    step_gain,
)
from cython.cimports.river_laser._core.drift.records import Mark, Pairs, Prior, Scales
from cython.cimports.river_laser._core.drift.scales import (
    add_burst,
    add_innovation,
    cut_blocks,
    inflation,
)

# The numbers of values after a split. _SHORT is tested at every value, and _LONG every _STRIDE.
_SHORT = cython.declare(cython.longlong[8], [8, 12, 18, 27, 40, 60, 90, 126])
_LONG = cython.declare(cython.longlong[9], [192, 288, 416, 608, 896, 1312, 1920, 2816, 4032])
_STRIDE = cython.declare(cython.longlong, 32)
# The fewest values before a split.
_LEAST_BEFORE = cython.declare(cython.longlong, 8)
# The threshold is log(false_alarm_every) plus this offset, which was calibrated on white noise.
_OFFSET = cython.declare(cython.double, -0.55)
# The full test runs only if a quick approximation reaches this share of the threshold.
_ROUGH = cython.declare(cython.double, 0.4)
# A single large innovation may be an outlier, so it is scored by Student's t with this many degrees
# of freedom.
_JUMP_DOF = cython.declare(cython.double, 100)
# If the local noise around a split is larger, it is used instead. It starts this many values before
# the split.
_LEAD = cython.declare(cython.longlong, 12)
# As in Bernstein's bound, the variance is raised by this times the skew times the z-score.
_SKEW = cython.declare(cython.double, 0.25)
# A short segment needs more evidence: twice as much when it spans this many correlation times.
_YOUNG = cython.declare(cython.double, 1)
# Earlier segments count as at most this many values for the autocorrelation.
_RHO_MEMORY = cython.declare(cython.double, 200)
# The noise model learns each value this many values late, so that a step is detected first.
_NOISE_LAG = cython.declare(cython.longlong, 112)
# A step that is undone within this many values was a burst.
_BURST = cython.declare(cython.longlong, 48)
# Values are clipped at this many units, whose square is far from overflow.
_LARGEST = cython.declare(cython.double, 1e100)


@cython.final
@cython.cclass
class Segment:
    """The segment has `age` values, kept as (value - origin) * unit in running sums.

    `fine` holds the marks of the latest values, and `coarse` two adjacent marks every _STRIDE.
    `rho` and `inverse_sd` are fitted without a step. `standing` is the latest evidence from the
    long windows. `split` counts the values before the change that has just been found.
    """

    def __init__(self, false_alarm_every: float, direction: int) -> None:
        self.direction = direction
        self.set_run_length(false_alarm_every)
        cut_blocks(cython.address(self.scales))

    def set_run_length(self, length: float) -> None:
        self.threshold = max(log(length / (2.0 if self.direction else 1.0)) + _OFFSET, 1.0)

    def needed(self) -> cython.double:
        return max(self.threshold - self.relief, self.threshold / 2)

    def mark(self, count: cython.longlong, later: cython.int) -> cython.pointer[Mark]:
        """The mark of the segment's count-th value, or of the one after it."""
        if self.age - count < 128:
            return self.fine + ((count + later) & 127)
        return self.coarse + ((2 * (count // _STRIDE) + later) & 255)

    def append(self, value: cython.double, position: cython.double) -> None:
        last: cython.pointer[Mark] = self.fine + (self.age & 127)
        exponent: cython.int = 0
        if self.age == 0:
            self.origin = value
            memset(last, 0, cython.sizeof(Mark))
        gap: cython.double = value / 2 - self.origin / 2
        if gap and not self.unit:
            frexp(gap, cython.address(exponent))
            self.unit = ldexp(1, -max(exponent, -1000))
        x: cython.double = min(max(gap * self.unit, -_LARGEST), _LARGEST)
        self.age += 1
        new: cython.pointer[Mark] = self.fine + (self.age & 127)
        new[0] = Mark(
            last.total + x, last.squares + x * x, last.products + x * last.value, x, value, position
        )
        if self.age % _STRIDE < 2:
            self.coarse[(2 * (self.age // _STRIDE) + self.age % _STRIDE) & 255] = new[0]
            if self.age == 1:
                self.first = new[0]

    def review(self) -> None:
        """Refit the noise, which changes little from one value to the next."""
        whole: Pairs = pairs_between(
            cython.address(self.first), self.mark(self.age, 0), self.age - 1
        )
        variance: cython.double = fit_noise(
            cython.address(whole), cython.address(self.prior), cython.address(self.rho)
        )
        self.inverse_sd = 1 / sqrt(variance) if variance > 0 else 0
        self.bar = 2 * _ROUGH * self.needed() * variance

    def learn_innovations(self, count: cython.longlong) -> None:
        """Pass the innovations of the segment's first `count` values to `scales`."""
        last: cython.pointer[Mark]
        innovation: cython.double
        self.n_studied = max(self.n_studied, _LEAST_BEFORE // 2, self.age - 127)
        while self.n_studied < count:
            last = self.fine + (self.n_studied & 127)
            innovation = self.fine[(self.n_studied + 1) & 127].value - self.rho * last.value
            innovation -= (1 - self.rho) * last.total / self.n_studied
            add_innovation(cython.address(self.scales), innovation * self.inverse_sd)
            self.n_studied += 1

    def stands_out(self, split: cython.longlong) -> cython.bint:
        """A quick form of `step_gain`, at the segment's own autocorrelation."""
        now: cython.pointer[Mark] = self.fine + (self.age & 127)
        earlier: cython.pointer[Mark] = self.mark(split, 0)
        rho: cython.double = self.rho
        count: cython.double = self.age - 1
        after: cython.double = self.age - split
        jump: cython.double = self.mark(split, 1).value - rho * earlier.value
        whole: cython.double = (1 - rho) * now.total + rho * now.value
        part: cython.double = whole - (1 - rho) * earlier.total - rho * earlier.value
        reach: cython.double = rho + (1 - rho) * after
        score: cython.double = (rho * jump + (1 - rho) * part) * count - reach * whole
        information: cython.double = (1 + (1 - rho) ** 2 * (after - 1)) * count - reach * reach
        return score * score > self.bar * information * count

    def evidence(self, split: cython.longlong) -> cython.double:
        """The log likelihood ratio for a step after `split` values, with its sign."""
        prior: cython.pointer[Prior] = cython.address(self.prior)
        earlier: cython.pointer[Mark] = self.mark(split, 0)
        later: cython.pointer[Mark] = self.mark(split, 1)
        now: cython.pointer[Mark] = self.mark(self.age, 0)
        length: cython.double = self.age - split
        whole: Pairs = pairs_between(cython.address(self.first), now, self.age - 1)
        before: Pairs = pairs_between(cython.address(self.first), earlier, split - 1)
        after: Pairs = pairs_between(later, now, length - 1)
        within: Pairs = Pairs(
            whole.count,
            0,
            0,
            before.later_squares + after.later_squares,
            before.earlier_squares + after.earlier_squares,
            before.products + after.products,
        )
        null_rho: cython.double = 0
        rho: cython.double = 0
        shift: cython.double = 0
        lasting: cython.double = 0
        null: cython.double = fit_noise(cython.address(whole), prior, cython.address(null_rho))
        variance: cython.double = fit_noise(cython.address(within), prior, cython.address(rho))
        if not null > 0:
            return 0
        variance = max(variance, 1e-9 * null)
        dof: cython.double = whole.count
        gain: cython.double = step_gain(
            cython.address(before),
            cython.address(after),
            earlier.value,
            later.value,
            rho,
            cython.address(shift),
            cython.address(lasting),
        )
        if gain > lasting:
            gain = lasting + _JUMP_DOF * variance * log1p((gain - lasting) / (_JUMP_DOF * variance))
        left: cython.double = residual_squares(cython.address(whole), rho) - gain
        left = max(left / dof, variance)
        ratio: cython.double = dof / 2 * log(null / left)
        ratio += prior.precision / 2 * ((null_rho - prior.rho) ** 2 - (rho - prior.rho) ** 2)
        if not ratio > 0:
            return 0

        self.found_rho = rho
        jump: cython.double = later.value - before.later_mean - shift
        jump -= rho * (earlier.value - before.earlier_mean)
        squares: cython.double = residual_squares(cython.address(after), rho) + jump * jump
        return copysign(self.discounted(ratio, split, shift, squares / variance, variance), shift)

    def discounted(
        self,
        ratio: cython.double,
        split: cython.longlong,
        shift: cython.double,
        squares: cython.double,
        variance: cython.double,
    ) -> cython.double:
        """Discount the log ratio for misfit of the noise model. `squares` is the residual sum."""
        rho: cython.double = self.found_rho
        length: cython.double = self.age - split
        # The shorter side of the split brings most of the noise.
        shorter: cython.double = min(length, 1.0 * split)
        ratio /= inflation(cython.address(self.scales), shorter)
        skew: cython.double = self.scales.skew * copysign(1, shift)
        skew *= (split - length) / sqrt(split * length * self.age)
        if self.direction:
            # A one-sided detector usually watches a model's errors. There, a burst that retraining
            # ends looks like one that ends by itself, so only the skew that does not come from runs
            # is allowed for.
            skew *= min(1 - rho, 1.0) ** 3
        # The local noise comes from the residuals at and after the split, and just before it.
        lead: cython.longlong = min(_LEAD, split - 1) if length + _LEAD < 128 else 0
        recent: Pairs = pairs_between(self.mark(split - lead, 0), self.mark(split, 0), lead)
        squares += residual_squares(cython.address(recent), rho) / variance
        burst: cython.double = (squares / (length + lead - 2) - 1) * split / self.age
        ratio /= 1 + max(_SKEW * skew * sqrt(2 * ratio), burst, 0.0)
        times: cython.double = (self.age + self.prior.precision * (1 - rho * rho)) * (1 - rho)
        return ratio / (1 + _YOUNG / max(times, 1.0))

    def locate(self, sign: cython.double) -> cython.longlong:
        """The most likely split among those that have marks."""
        now: cython.pointer[Mark] = self.mark(self.age, 0)
        before: Pairs
        after: Pairs
        best: cython.double = -1
        gain: cython.double
        shift: cython.double = 0
        lasting: cython.double = 0
        split: cython.longlong = self.age - 3
        result: cython.longlong = split
        while split >= max(_LEAST_BEFORE // 2, self.age - _LONG[8]):
            before = pairs_between(cython.address(self.first), self.mark(split, 0), split - 1)
            after = pairs_between(self.mark(split, 1), now, self.age - split - 1)
            gain = step_gain(
                cython.address(before),
                cython.address(after),
                self.mark(split, 0).value,
                self.mark(split, 1).value,
                self.found_rho,
                cython.address(shift),
                cython.address(lasting),
            )
            if shift * sign > 0 and gain > best:
                best, result = gain, split
            split -= 1
            if self.age - split >= 128:
                split -= split % _STRIDE
        return result

    def observe(self, value: cython.double, position: cython.double) -> cython.double:
        """Learn a value.

        Return the best step's evidence divided by the threshold, with its sign.
        """
        best: cython.double = 0
        best_split: cython.longlong = 0
        evidence: cython.double
        split: cython.longlong
        i: cython.int
        self.append(value, position)
        if self.age > _LEAST_BEFORE:
            if self.age < 256 or self.age & 15 == 0 or not self.inverse_sd:
                self.review()
            if self.age & 7 == 0:
                self.learn_innovations(self.age - min(self.age // 3, _NOISE_LAG))
        if self.age % _STRIDE == 0:
            self.standing = 0
        for i in range(17 if self.age % _STRIDE == 0 else 8):
            split = self.age - (_SHORT[i] if i < 8 else _LONG[i - 8])
            if split < _LEAST_BEFORE:
                break
            if self.stands_out(split):
                evidence = self.evidence(split)
                if fabs(evidence) > fabs(best):
                    best, best_split = evidence, split
                if i >= 8 and fabs(evidence) > fabs(self.standing):
                    self.standing = evidence
        if fabs(best) >= self.needed():
            self.evidence(best_split)
            self.split, self.sign = self.locate(best), copysign(1, best)
        elif fabs(self.standing) > fabs(best):
            best = self.standing
        return best / self.needed() if best else 0

    def change_point(self) -> cython.double:
        return self.mark(self.split, 1).position

    def cut(self, position: cython.double) -> None:
        """Set the split at a change that another test has found."""
        split: cython.longlong = self.age
        while split > max(self.age - _LONG[8], 0) and self.mark(split, 0).position >= position:
            split -= 1
            if self.age - split >= 128:
                split -= split % _STRIDE
        self.split, self.sign = split, 0

    def forget(self) -> None:
        memset(cython.address(self.prior), 0, cython.sizeof(Prior))
        memset(cython.address(self.scales), 0, cython.sizeof(Scales))
        self.unit = self.last_sign = self.rho = 0
        self.age = self.split = 0
        self.restart(False)

    def learn_noise(self) -> None:
        """Update the noise model from the values before the split."""
        if self.split < _LEAST_BEFORE // 2:
            return
        prior: cython.pointer[Prior] = cython.address(self.prior)
        before: Pairs = pairs_between(
            cython.address(self.first), self.mark(self.split, 0), self.split - 1
        )
        rho: cython.double = 0
        variance: cython.double = fit_noise(cython.address(before), prior, cython.address(rho))
        if variance > 0:
            self.rho, self.inverse_sd = rho, 1 / sqrt(variance)
            self.learn_innovations(self.split)
            information: cython.double = max(before.earlier_squares, 0.0) / variance
            # An autocorrelation estimated around the sample mean is biased down by about this.
            bias: cython.double = (1 + 3 * max(rho, 0.0)) / before.count
            prior.precision += information
            prior.rho = min(rho + bias * information / (prior.precision or 1), 1.0)
            prior.precision = min(prior.precision, _RHO_MEMORY / max(1 - rho * rho, 0.01))
        if not 1e-60 < variance < 1e60:
            self.unit = 0
        if (
            self.sign
            and self.sign == -self.last_sign
            and self.split <= _BURST
            and not self.direction
        ):
            add_burst(cython.address(self.scales), self.last_sign)
        self.last_sign = self.sign

    def restart(self, keep: cython.bint) -> None:
        """Start a segment, with the values since the split if asked to `keep` them."""
        marks = cython.declare(Mark[128])
        cut_blocks(cython.address(self.scales))
        end: cython.longlong = self.age
        kept: cython.longlong = min(end - self.split, 128) if keep else 0
        i: cython.longlong
        memcpy(marks, self.fine, cython.sizeof(marks))
        self.age = self.split = self.n_studied = 0
        self.standing = self.inverse_sd = 0
        for i in range(end - kept + 1, end + 1):
            self.append(marks[i & 127].raw, marks[i & 127].position)

    def save(self) -> dict:
        return {
            "direction": self.direction,
            "threshold": self.threshold,
            "origin": self.origin,
            "unit": self.unit,
            "rho": self.rho,
            "inverse_sd": self.inverse_sd,
            "bar": self.bar,
            "standing": self.standing,
            "sign": self.sign,
            "last_sign": self.last_sign,
            "n_studied": self.n_studied,
            "age": self.age,
            "split": self.split,
            "prior": self.prior,
            "scales": self.scales,
            "first": self.first,
            "fine": [self.fine[i] for i in range(min(self.age + 1, 128))],
            "coarse": [self.coarse[i] for i in range(min(2 * (self.age // _STRIDE) + 2, 256))],
        }

    def restore(self, state: dict) -> cython.int:
        self.threshold, self.origin, self.unit = state["threshold"], state["origin"], state["unit"]
        self.rho, self.inverse_sd, self.bar = state["rho"], state["inverse_sd"], state["bar"]
        self.standing, self.age, self.split = state["standing"], state["age"], state["split"]
        self.prior, self.scales, self.first = state["prior"], state["scales"], state["first"]
        self.sign, self.last_sign = state["sign"], state["last_sign"]
        self.n_studied = state["n_studied"]
        require(0 <= self.split <= self.age and self.scales.count >= 0)
        require(len(state["fine"]) <= 128 and len(state["coarse"]) <= 256)
        for i, mark in enumerate(state["fine"]):
            self.fine[i] = mark
        for i, mark in enumerate(state["coarse"]):
            self.coarse[i] = mark
        self.direction = state["direction"]
        return 0
