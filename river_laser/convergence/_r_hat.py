"""Gelman and Rubin's potential scale reduction."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from river_laser.convergence.half_width import HalfWidthTest
from river_laser.covariance import LongRunCovariance
from river_laser.stats.base import StreamStatistic


def r_hat(estimators: Iterable[Any]) -> Any:
    """Gelman and Rubin's R-hat, which compares the variance between chains with that within.

    Aim for under 1.01.

    This is the classic statistic, arviz's `rhat(method="identity")`. It compares the chains' means
    without splitting or ranking them, so it misses a trend that all chains share. `HalfWidthTest`
    detects such a trend.

    Parameters
    ----------
    estimators
        One for each of two or more chains: an `SEM`, an `ESS`, a long-run variance, a
        `HalfWidthTest` or a `LongRunCovariance`. With named quantities, the result is a dict.

    Examples
    --------
    >>> import numpy as np
    >>> from river_laser import convergence, stats

    >>> chains = [stats.SEM() for _ in range(4)]
    >>> for seed, chain in enumerate(chains):
    ...     chain.update_many(np.random.default_rng(seed).normal(3 * (seed == 0), size=1000))
    >>> round(convergence.r_hat(chains), 1)
    1.8

    """
    chains = [_moments(estimator) for estimator in estimators]
    if len(chains) < 2:
        raise ValueError(f"r_hat needs at least two chains, got {len(chains)}")
    found = {}
    for name in {name: None for chain in chains for name in chain} or [None]:
        sizes, means, sds = np.transpose([chain.get(name, (0, 0, 0))[:3] for chain in chains])
        if sizes.min() < 2:
            what = "values" if name is None else f"values of {name!r}"
            raise ValueError(f"chain {sizes.argmin()} has fewer than two {what}")
        within = math.hypot(*sds * np.sqrt(sizes / (sizes - 1) / len(chains)))
        gaps = means - means[0]
        between = math.hypot(*gaps - gaps.mean()) / math.sqrt(len(chains) - 1)
        ratio = between / within if within else math.inf if between else math.nan
        found[name] = math.hypot(math.sqrt(1 - np.mean(1 / sizes)), ratio)
    return found.get(None, found)


def _moments(estimator: Any) -> dict[Hashable, tuple[float, ...]]:
    """Each quantity's count, mean and sd. Plain numbers go under the name None."""
    if isinstance(estimator, LongRunCovariance):
        return estimator._core.by_feature()
    if isinstance(estimator, HalfWidthTest):
        cores = {name: quantity.core for name, quantity in estimator._quantities.items()}
    elif isinstance(estimator, StreamStatistic):
        cores = {None: estimator._core}
    else:
        raise TypeError(
            f"r_hat takes estimators such as SEM, one a chain, got {type(estimator).__name__}"
        )
    return {name: (core.size(), core.mean(), core.spread()) for name, core in cores.items()}
