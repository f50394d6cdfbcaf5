"""The parts of the bandwidth rules that depend on the count alone."""

import cython
from cython.cimports.libc.math import cbrt, ceil, floor, isfinite, pow, sqrt
from cython.cimports.river_laser._core.variance.records import (
    ADAPTIVE,
    BLOCKS,
    CUBE_ROOT,
    PAPER,
    PILOT,
    POWER,
    SPAN_LIMIT,
    Rule,
)

KINDS = {"adaptive": ADAPTIVE, "paper": PAPER, "power": POWER, "pilot": PILOT, "blocks": BLOCKS}
MAX_SPAN = SPAN_LIMIT
_NEVER = cython.declare(cython.double, 2e18)
# Up to this count the paper's nuisance window is the count's square root.
_EARLY = cython.declare(cython.longlong, 1000)


def power_span(rule: cython.pointer[Rule], n: cython.longlong) -> cython.longlong:
    span: cython.double = min(rule.span_factor * pow(n, rule.span_power), n - 1.0)
    return cython.cast(cython.longlong, min(span, 1.0 * SPAN_LIMIT))


def power_taper(rule: cython.pointer[Rule], n: cython.longlong) -> cython.double:
    return max(min(ceil(rule.taper_factor * pow(n, rule.taper_power)), 1.0 * n), 1.0)


def next_power_step(rule: cython.pointer[Rule], n: cython.longlong) -> cython.longlong:
    """A count after `n` that is no later than the span's next change."""
    span: cython.longlong = power_span(rule, n)
    if span == n - 1:
        return n + 1
    if rule.span_power == 0 or rule.span_factor == 0 or span == SPAN_LIMIT:
        return cython.cast(cython.longlong, _NEVER)
    change: cython.double = pow((span + 1) / rule.span_factor, 1 / rule.span_power)
    return max(cython.cast(cython.longlong, min(change * (1 - 1e-9), _NEVER)), n + 1)


def block_start(rule: cython.pointer[Rule], block: cython.longlong) -> cython.longlong:
    return cython.cast(cython.longlong, min(rule.size * pow(block, rule.span_power + 1), _NEVER))


def block_of(rule: cython.pointer[Rule], n: cython.longlong) -> cython.longlong:
    guess: cython.double = floor(pow(n / rule.size, 1 / (rule.span_power + 1))) - 1
    block: cython.longlong = cython.cast(cython.longlong, max(guess, 1.0))
    while block_start(rule, block + 1) <= n:
        block += 1
    return block


def block_span(rule: cython.pointer[Rule], block: cython.longlong) -> cython.double:
    return min(ceil(rule.span_factor * pow(block, rule.span_power)), 1.0 * SPAN_LIMIT)


def ancillary_size(n: cython.longlong, q: cython.int) -> cython.double:
    """The paper's window for the nuisance estimate, before rounding."""
    if n <= _EARLY:
        return sqrt(n)
    root: cython.double = cbrt(n)
    whole: cython.double = floor(root + 0.5)
    return max(sqrt(_EARLY), (1 + q) * (whole if whole * whole * whole == n else root))


def is_sound(rule: cython.pointer[Rule]) -> cython.bint:
    """Whether a saved rule's spans can be worked out."""
    if rule.kind == BLOCKS and not (rule.size >= 1e-6 and rule.span_power >= 1):
        return False
    finite: cython.bint = isfinite(rule.span_factor + rule.span_power + rule.size)
    negative: cython.bint = min(rule.span_factor, rule.span_power, rule.size) < 0
    return finite and not negative and ADAPTIVE <= rule.kind <= CUBE_ROOT
