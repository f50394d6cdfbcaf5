"""How LASER's window grows with the stream.

Two numbers shape the window. The *span* (the paper's s_n) is how many earlier values each value is
paired with. The *taper* (t_n) sets the weight 1 - (k / t_n)**q of a pair k steps apart.
No span exceeds `MAX_SPAN`: a rule that would start beyond it is refused, and one that grows that
far stays there.
"""

from __future__ import annotations

import abc
import functools

from river_laser._common import arguments
from river_laser._common.estimator import Versioned
from river_laser._core.variance import schedule

__all__ = [
    "MAX_SPAN",
    "Auto",
    "Bandwidth",
    "Blocks",
    "Oracle",
    "Pilot",
    "Power",
    "optimal_coefficients",
]

MAX_SPAN: int = schedule.MAX_SPAN
# The automatic window keeps at most this many values, which is 70 kB.
SLIDE_LIMIT = 4096


def optimal_coefficients(q: int = 1, phi: float = 1, kappa: float = 1) -> tuple[float, float]:
    """The coefficients of span and taper that minimise the asymptotic mean squared error.

    Both multiply n**(1 / (2q + 1)). `kappa` is |v_q| divided by the long-run variance, where v_q
    is the sum of |k|**q times the autocovariance at lag k.

    Examples
    --------
    >>> from river_laser import bandwidth
    >>> Psi, Theta = bandwidth.optimal_coefficients(q=1, phi=1)
    >>> round(Psi, 3), round(Theta, 3)
    (1.164, 1.261)

    """

    def ramp(power: int) -> float:
        # (phi**power - 1) / (phi - 1), as a sum that is also defined at phi = 1.
        return float(sum(phi**k for k in range(power)))

    balance = (
        ramp(2) * (2 * q + 1) / (2 * q * (q + 1))
        - 4 * ramp(q + 2) * (2 * q + 1) / (q * (q + 1) * (q + 2) * (3 * q + 2))
        + ramp(2 * q + 2) / (2 * q * (q + 1) * (2 * q + 1))
    )
    ratio = (q + 2) * (3 * q + 2) / (4 * (2 * q + 1) * ramp(q + 2))
    ratio *= ramp(2 * q + 2) / (2 * q + 1) + balance * (q + 1)
    Psi = kappa ** (2 / (2 * q + 1)) / balance ** (1 / (2 * q + 1))
    return Psi, Psi * ratio ** (1 / q)


def _rule(
    kind: str, span: tuple[float, float], taper: tuple[float, float], size: float = 0
) -> dict[str, float]:
    return {
        "kind": schedule.KINDS[kind],
        "span_factor": span[0],
        "span_power": span[1],
        "taper_factor": taper[0],
        "taper_power": taper[1],
        "size": size,
        "slide_limit": 0,
        "ramp_span": 1,
        "ramp_taper": 1,
    }


def ramp_fields(q: int, phi: float) -> dict[str, float]:
    """The part of a rule that lets a wide window change to phi = 2."""
    (span, taper), (ramp_span, ramp_taper) = (
        optimal_coefficients(q, phi),
        optimal_coefficients(q, 2),
    )
    if phi >= 2:
        return {"slide_limit": 0, "ramp_span": 1, "ramp_taper": 1}
    ratios = {"ramp_span": ramp_span / span, "ramp_taper": ramp_taper / taper}
    return {"slide_limit": SLIDE_LIMIT, **ratios}


def _optimal_rule(
    kind: str, q: int, phi: float, kappa: float = 1, size: float = 0
) -> dict[str, float]:
    Psi, Theta = optimal_coefficients(q, phi, kappa)
    return _rule(kind, (Psi, 1 / (2 * q + 1)), (Theta, 1 / (2 * q + 1)), size)


class Bandwidth(Versioned, abc.ABC):
    """A rule for the span and the taper. It holds no state, so estimators can share one."""

    @abc.abstractmethod
    def _compile(self, q: int, phi: float) -> dict[str, float]:
        """The rule as the compiled core takes it."""


class Auto(Bandwidth):
    """Chooses the window from the data. This is the default.

    Parameters
    ----------
    rule
        `"adaptive"` selects the window again each time the count has grown by 3%, and uses more
        lags to do so on persistent streams. Beyond 4,096 lags its window ramps, as with phi=2, so
        that memory stays bounded. `"paper"` is exactly Leung and Chan's selector. It selects at
        every value, which is slower, and it underestimates the variance of very persistent streams.

    """

    def __init__(self, rule: str = "adaptive") -> None:
        arguments.choice("rule", rule, ("adaptive", "paper"))
        self.rule = rule

    def _compile(self, q: int, phi: float) -> dict[str, float]:
        return dict(_automatic_rule(self.rule, q, phi))


@functools.lru_cache(maxsize=64)
def _automatic_rule(kind: str, q: int, phi: float) -> dict[str, float]:
    return _optimal_rule(kind, q, phi) | (ramp_fields(q, phi) if kind == "adaptive" else {})


@functools.cache
def default_rule(phi: float = 1) -> dict[str, float]:
    """The compiled form of `Auto()` for q = 1, shared so that detectors are cheap to build."""
    return Auto()._compile(1, phi)


class Oracle(Bandwidth):
    """The optimal window for a known strength of dependence.

    Parameters
    ----------
    kappa
        |v_q| divided by the long-run variance. For an AR(1) with coefficient a, and q = 1, it is
        2|a| / (1 - a**2).

    """

    def __init__(self, kappa: float) -> None:
        arguments.real("kappa", kappa, 0, closed=True)
        self.kappa = kappa

    def _compile(self, q: int, phi: float) -> dict[str, float]:
        rule = _optimal_rule("power", q, phi, float(self.kappa))
        if rule["span_factor"] > MAX_SPAN:
            raise ValueError(f"kappa={self.kappa!r} needs a span beyond the limit of {MAX_SPAN:,}")
        return rule


class Pilot(Bandwidth):
    """Estimates kappa once, from the start of the stream, then follows `Oracle`.

    During the pilot the window is fixed at n**(1 / (2q + 1)) lags, and v_q is estimated over
    n**(1 / (2q + 3)), both rounded up.

    Parameters
    ----------
    n
        The number of values in the pilot sample.

    """

    def __init__(self, n: int = 500) -> None:
        arguments.whole("n", n, 2)
        self.n = n

    def _compile(self, q: int, phi: float) -> dict[str, float]:
        return _optimal_rule("pilot", q, phi, size=self.n)


class Power(Bandwidth):
    """A span of min(floor(Psi * n**psi), n - 1) and a taper of min(ceil(Theta * n**theta), n).

    Parameters
    ----------
    Psi, Theta
        Positive coefficients.
    psi, theta
        Exponents in [0, 1). With both at 0 the window is fixed, and `Power(b, 0, b, 0)` with
        q = 1 is the Bartlett (Newey-West) estimator of bandwidth b.

    """

    def __init__(self, Psi: float, psi: float, Theta: float, theta: float) -> None:
        if arguments.real("Psi", Psi, 0) > MAX_SPAN:
            raise ValueError(f"Psi={Psi!r} needs a span beyond the limit of {MAX_SPAN:,}")
        arguments.real("Theta", Theta, 0)
        for name, exponent in (("psi", psi), ("theta", theta)):
            if not 0 <= arguments.real(name, exponent) < 1:
                raise ValueError(f"{name} must be in [0, 1), got {exponent!r}")
        self.Psi = Psi
        self.psi = psi
        self.Theta = Theta
        self.theta = theta

    def _compile(self, q: int, phi: float) -> dict[str, float]:
        return _rule("power", (self.Psi, self.psi), (self.Theta, self.theta))


class Blocks(Bandwidth):
    """The window for the iterates of SGD, which grow more autocorrelated as the step size falls.

    Block k starts at floor(A * k**(2 / (1 - alpha))). Within it the span grows by one a step up to
    ceil(2A / (1 - alpha) * k**((1 + alpha) / (1 - alpha))), and the taper is that maximum times
    the optimal ratio of taper to span.

    Parameters
    ----------
    alpha
        The step size falls as n**-alpha. It must be strictly between 0.5 and 1.
    A
        Scales the blocks.

    """

    def __init__(self, alpha: float = 0.505, A: float = 1.0) -> None:
        exponent = arguments.real("alpha", alpha, 0.5, 1)
        if 2 * arguments.real("A", A, 1e-6) / (1 - exponent) > MAX_SPAN:
            raise ValueError(f"A={A!r} needs a span beyond the limit of {MAX_SPAN:,}")
        self.alpha = alpha
        self.A = A

    def _compile(self, q: int, phi: float) -> dict[str, float]:
        Psi, Theta = optimal_coefficients(q, phi)
        alpha, A = float(self.alpha), float(self.A)
        span = (2 * A / (1 - alpha), (1 + alpha) / (1 - alpha))
        return _rule("blocks", span, (Theta / Psi, 0), A) | ramp_fields(q, phi) | {"slide_limit": 0}
