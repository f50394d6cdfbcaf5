"""Combining estimators that ran separately. For consecutive parts of a stream, use `a + b`."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np

from river_laser import bandwidth
from river_laser._common import arguments
from river_laser._common.input import Floats
from river_laser._common.lazy import special
from river_laser._core.variance.moments import Moments
from river_laser._matrix.named import Matrix
from river_laser.stats.base import Mergeable
from river_laser.stats.long_run_var import LongRunVar

__all__ = ["has_growing_window", "pool", "with_fixed_window"]

Estimator = TypeVar("Estimator", bound=Mergeable)
# The significance level of the F test for whether the chains' means disagree.
_CHANCE_DISAGREEMENT = 0.01


def pool(chains: Iterable[Estimator]) -> Estimator:
    """Combine independent chains of one process, or consecutive parts, into one estimator.

    Suppose that four chains are stuck in two separate modes. However long they are, together they
    are worth only about three independent draws. So if the chains' means differ by more than their
    standard errors explain, the pooled error is computed from the spread of those means. The
    estimators must have the same settings, and are left unchanged.

    Examples
    --------
    >>> import numpy as np
    >>> from river_laser import merging, stats

    >>> chains = [stats.SEM() for _ in range(4)]
    >>> for seed, chain in enumerate(chains):
    ...     chain.update_many(np.random.default_rng(seed).normal(size=2500))
    >>> pooled = merging.pool(chains)
    >>> pooled.n, round(pooled.get(), 2)
    (10000, 0.01)

    """
    parts = list(chains)
    if not parts:
        raise ValueError("there are no estimators to pool")
    check_mergeable(parts[0])
    result = copy.deepcopy(parts[0])
    for part in parts[1:]:
        result += part
    _count_disagreement(result._core, [part._core for part in parts if part.n])
    return result


def _count_disagreement(pooled: Any, chains: list[Any]) -> None:
    # Add the variance between chains. Other kinds of core detect disagreement when they merge.
    if len(chains) < 2 or not isinstance(pooled, Moments | Matrix):
        return
    if isinstance(pooled, Moments):
        counts = np.array([chain.n for chain in chains])
        errors, dofs = np.transpose([chain.error_bar() for chain in chains])
        gaps = _gaps(np.array([chain.mean() for chain in chains]), counts, errors, dofs)
        pooled.disagree(math.hypot(*gaps) / pooled.n, len(chains) - 1)
        return
    by_chain = [chain.by_feature() for chain in chains]
    gaps_by_feature = {}
    for name in pooled.names:
        counts, means, _, errors = np.transpose([row.get(name, (0, 0, 0, 0)) for row in by_chain])
        gaps_by_feature[name] = _gaps(means, counts, errors, np.sqrt(counts))
    pooled.disagree(gaps_by_feature)


def _gaps(means: Floats, counts: Floats, errors: Floats, dofs: Floats) -> Floats:
    """Each chain's share of the total's error, or zeros if an F test finds that they agree."""
    seen, known = counts > 0, (counts > 1) & np.isfinite(errors)
    dof = int(seen.sum()) - 1
    if not dof or not known.any():
        return np.zeros(len(counts))
    means = means - means[counts.argmax()]
    gaps = counts * (means - counts @ means / counts.sum()) * math.sqrt(1 + 1 / dof)
    within = math.hypot(*(counts * errors)[known]) * math.sqrt(counts.sum() / counts[known].sum())
    most = special.fdtri(dof, dofs[known].sum(), 1 - _CHANCE_DISAGREEMENT)
    return gaps * (math.hypot(*gaps) > math.sqrt(most) * within)


def check_mergeable(estimator: object) -> None:
    if not isinstance(estimator, Mergeable):
        raise TypeError(
            f"{type(estimator).__name__} cannot be merged; only the estimators of "
            "river_laser.stats and river_laser.covariance, and ABTest, can"
        )


def window_owner(estimator: Any) -> Any:
    """The estimator whose arguments set the window."""
    return (estimator.variance or LongRunVar()) if hasattr(estimator, "variance") else estimator


def has_growing_window(estimator: Mergeable) -> bool:
    """Whether the window is tuned to the length so far, and so is too short on a partition."""
    rule = getattr(window_owner(estimator), "bandwidth", False)
    return rule is None or isinstance(rule, (bandwidth.Auto, bandwidth.Oracle))


def with_fixed_window(pilot: Estimator, n: int | None = None) -> Estimator:
    """A fresh estimator like `pilot`, whose window is fixed at the best size for n values.

    Give a clone of it to each part of a stream, and add the results.

    Parameters
    ----------
    pilot
        An estimator that has seen some or all of the stream, from which the strength of dependence
        is taken. If its window does not grow, it is simply cloned.
    n
        The whole stream's length. `None` means the number of values that `pilot` has seen.

    """
    check_mergeable(pilot)
    if not has_growing_window(pilot):
        return pilot.clone()
    owner = window_owner(pilot)
    length = pilot.n if n is None else arguments.whole("n", n, 1)
    known = isinstance(owner.bandwidth, bandwidth.Oracle)
    kappa = float(owner.bandwidth.kappa) if known else pilot._core.kappa()
    power = 1 / (2 * owner.q + 1)
    size = max((kappa**2 * length) ** power, 5)
    # As in a single pass, a window that is too wide to store ramps instead of sliding.
    phi = max(owner.phi, 2) if size > bandwidth.SLIDE_LIMIT and not known else owner.phi
    Psi, Theta = bandwidth.optimal_coefficients(int(owner.q), float(phi), 1)
    # A growing span averages 1 / (1 + power) of its last value.
    span = min(Psi * size / (1 + power), max(length / (2 + 2 * phi), 1), bandwidth.MAX_SPAN)
    rule = bandwidth.Power(round(max(span, 1)), 0, round(span * (1 + power) * Theta / Psi), 0)
    fixed: Estimator = owner.clone({"bandwidth": rule, "phi": phi})
    return fixed if owner is pilot else pilot.clone({"variance": fixed})
