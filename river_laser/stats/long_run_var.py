"""LASER, the online long-run variance."""

from __future__ import annotations

from river_laser._common import arguments
from river_laser._core.variance.cross_checked import CrossChecked
from river_laser._core.variance.laser import MAX_PHI, MAX_Q, Laser
from river_laser._core.variance.moments import Moments
from river_laser.bandwidth import Auto, Bandwidth, default_rule
from river_laser.stats.base import LongRunEstimator


class LongRunVar(LongRunEstimator):
    """Running long-run variance: the limit of n times the variance of the mean.

    It is the sum of all autocovariances, so it equals the variance only when the values are
    uncorrelated. The estimate is the quadratic form

        (1 / n) * sum over i, j of (1 - |i - j|**q / t_n**q) * (x_i - mean) * (x_j - mean)

    over the pairs at most s_i steps apart, i being the later one. An update takes O(1) time.

    Parameters
    ----------
    q
        The order of the taper, from 1 to 8. Keep 1 for strong dependence. Under weak dependence, 3
        converges faster.
    phi
        The memory parameter, from 1 to 1000. At 1 the window slides, and memory grows as n**(1 /
        (2q + 1)). Above 1 the window ramps: it grows from its span s to phi * s, and then shrinks
        back to s. From 2 on, that needs only O(1) memory.
    bandwidth
        A rule from `river_laser.bandwidth`. `None` means `Auto()`.
    mean
        The true mean, if it is known.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.signal import lfilter
    >>> from river_laser import stats

    An AR(1) with coefficient 0.5 has a variance of 1.33 and a long-run variance of 4:

    >>> x = lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=1_000_000))
    >>> variance = stats.LongRunVar()
    >>> variance.update_many(x)
    >>> round(variance.get(), 1)
    3.9

    References
    ----------
    Leung and Chan, *Principles of Statistical Inference in Online Problems*.

    """

    _core: Laser

    def __init__(
        self,
        q: int = 1,
        phi: float = 1,
        bandwidth: Bandwidth | None = None,
        mean: float | None = None,
    ) -> None:
        self.q = q
        self.phi = phi
        self.bandwidth = bandwidth
        self.mean = mean
        self._core = self._new_core()

    def _new_core(self) -> Laser:
        return new_laser(self.q, self.phi, self.bandwidth, self.mean)

    def _new_interval_core(self) -> Laser:
        rule = self.bandwidth or Auto()
        if self.mean is None and isinstance(rule, Auto) and rule.rule == "adaptive":
            q, phi = int(self.q), float(self.phi)
            return CrossChecked(q, phi, rule._compile(q, phi))
        return self._new_core()

    @property
    def span(self) -> int:
        """How many earlier values the latest one was paired with (s'_n)."""
        return self._core.span()

    @property
    def taper(self) -> float:
        """The lag at which a pair's weight reaches zero (t_n)."""
        return self._core.taper()

    @property
    def nuisance(self) -> float | None:
        """The estimate of v_q, the sum of |k|**q times the autocovariance at lag k.

        Only the `Auto` bandwidth tracks it; with any other it is `None`.
        """
        return self._core.nuisance() if isinstance(self.bandwidth, Auto | None) else None


def new_laser(q: int, phi: float, bandwidth: Bandwidth | None, mean: float | None = None) -> Laser:
    """Check LASER's settings and build its compiled core."""
    q = arguments.whole("q", q, 1, MAX_Q)
    phi = arguments.real("phi", phi, 1, MAX_PHI, closed=True)
    if mean is not None:
        mean = arguments.real("mean", mean)
    if bandwidth is None:
        bandwidth = Auto()
    if not isinstance(bandwidth, Bandwidth):
        raise TypeError(
            f"bandwidth must be a rule from river_laser.bandwidth, got {bandwidth!r}; "
            "for a fixed bandwidth b, use Power(b, 0, b, 0)"
        )
    return Laser(q, phi, bandwidth._compile(q, phi), mean)


def new_core(variance: LongRunEstimator | None) -> Moments:
    """A fresh core for a `variance=` argument."""
    return Laser(1, 1, default_rule()) if variance is None else _checked(variance)._new_core()


def new_interval_core(variance: LongRunEstimator | None = None, phi: float = 1) -> Moments:
    """Like `new_core`, for an interval that may be read early.

    `phi` applies to the default only.
    """
    if variance is None:
        return CrossChecked(1, phi, default_rule(phi))
    return _checked(variance)._new_interval_core()


def _checked(variance: LongRunEstimator) -> LongRunEstimator:
    if not isinstance(variance, LongRunEstimator):
        raise TypeError(
            f"variance must be a long-run variance estimator of river_laser.stats, got {variance!r}"
        )
    return variance
