"""Long-run variances of Dask arrays and data frames. Needs `pip install 'river_laser[dask]'`."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from river import stats

from river_laser import merging

try:
    import dask
    import dask.array
except ImportError as error:
    raise ImportError(
        "river_laser.distributed needs Dask: pip install 'river_laser[dask]'"
    ) from error

__all__ = ["fit"]

_FAN_IN = 8
ByKey = dict[Hashable, Any]


def fit(estimator: Any, data: Any, by: Hashable | None = None, **compute_options: Any) -> Any:
    """Run an estimator over a Dask collection, whose rows must be in time order.

    With an automatic bandwidth the data are read twice: once to gauge the dependence, and once
    with a window fixed for the whole length. Persist `data` first if it is costly to compute.

    Parameters
    ----------
    estimator
        An estimator from `river_laser.stats` or `river_laser.covariance`. Only its settings count.
    data
        A Dask array, series or data frame: one column for a statistic of one stream, two for
        `LongRunCov` and `LongRunCorr`, any number for `LongRunCovariance`.
    by
        A data frame's column of keys, each of which is a stream of its own.
    compute_options
        Passed to Dask's `compute`, such as `scheduler`.

    Returns
    -------
    A fitted estimator, or with `by` a dict of them by key. Missing keys go under `None`.

    Examples
    --------
    >>> import dask.array
    >>> from river_laser import distributed, stats

    >>> x = dask.array.random.default_rng(0).normal(size=1_000_000, chunks=100_000)
    >>> sem = distributed.fit(stats.SEM(), x)
    >>> sem.n, round(sem.get(), 4)
    (1000000, 0.001)

    """
    merging.check_mergeable(estimator)
    parts = _partitions(estimator, data, by)
    fitted = _run(parts, by, estimator.clone(), {}, compute_options)
    if len(parts) > 1 and merging.has_growing_window(estimator):
        fixed = {key: merging.with_fixed_window(pilot) for key, pilot in fitted.items()}
        fitted = _run(parts, by, estimator.clone(), fixed, compute_options)
    return fitted[None] if by is None else fitted


def _partitions(estimator: Any, data: Any, by: Hashable | None) -> list[Any]:
    if not dask.is_dask_collection(data):
        raise TypeError(f"data must be a Dask array or data frame, got {type(data).__name__}")
    if by is not None and by not in getattr(data, "columns", ()):
        raise ValueError(f"by={by!r} is not a column of data")
    if data.ndim not in (1, 2):
        raise ValueError(f"data must have one or two dimensions, got {data.ndim}")
    width = 1 if data.ndim == 1 else data.shape[1] - (by is not None)
    for kind, needed in ((stats.base.Univariate, 1), (stats.base.Bivariate, 2)):
        if isinstance(estimator, kind) and width != needed:
            raise ValueError(f"{type(estimator).__name__} takes {needed} column(s), got {width}")
    if isinstance(data, dask.array.Array):
        data = data[:, None] if data.ndim == 1 else data.rechunk({1: -1})
    elif data.ndim == 1:
        data = data.to_frame()
    return list(np.ravel(data.to_delayed()))


def _run(
    parts: list[Any], by: Hashable | None, default: Any, chosen: ByKey, options: dict[str, Any]
) -> ByKey:
    templates = dask.delayed((default, chosen), traverse=False)
    level = [dask.delayed(_fit_partition)(part, by, templates) for part in parts]
    while len(level) > 1:
        level = [
            dask.delayed(_merge)(level[i : i + _FAN_IN]) for i in range(0, len(level), _FAN_IN)
        ]
    return dict(level[0].compute(**options))


def _fit_partition(table: Any, by: Hashable | None, templates: tuple[Any, ByKey]) -> ByKey:
    default, chosen = templates
    groups = [(None, table)]
    if by is not None:
        missing, values = table[by].isna(), table.drop(columns=[by])
        groups = list(values.groupby(table[by].to_numpy(), sort=False))
        if missing.any():
            groups.append((None, values[missing]))
    return {key: _fed(chosen.get(key, default).clone(), rows) for key, rows in groups}


def _fed(estimator: Any, table: Any) -> Any:
    arguments = [table]
    if isinstance(estimator, stats.base.Statistic):
        arguments = list(table.T) if isinstance(table, np.ndarray) else [table[c] for c in table]
    estimator.update_many(*arguments)
    return estimator


def _merge(parts: Sequence[ByKey]) -> ByKey:
    keys = dict.fromkeys(key for part in parts for key in part)
    return {key: merging.pool(part[key] for part in parts if key in part) for key in keys}
