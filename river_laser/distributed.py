"""Long-run variances and events from Dask collections. Needs `pip install 'river_laser[dask]'`."""

from __future__ import annotations

import copy
import math
from collections.abc import Hashable, Sequence
from typing import Any

import narwhals as nw
import numpy as np
from river import stats

from river_laser import merging
from river_laser._common.input import Floats, as_columns
from river_laser._core.table.time_jumps import end_of
from river_laser.monitor import Monitor
from river_laser.monitor.frames import Ranked, as_table, events_of, first_time, in_time_order
from river_laser.stats.recent_long_run_var import is_recent

try:
    import dask
    import dask.array
    import dask.dataframe
    import pandas as pd
except ImportError as error:
    raise ImportError(
        "river_laser.distributed needs Dask: pip install 'river_laser[dask]'"
    ) from error

__all__ = ["fit", "scan"]

# How many results one task merges, and how many partitions one task of a single pass takes.
_FAN_IN, _PASS_STEP = 8, 16
# A scan cuts each partition once for each group of keys, so tasks grow as their product.
_MOST_GROUPS = 64
# The end of the table is determined from this many of its latest timestamps.
_LATEST = 256
# Partitions are fitted separately only if they hold, on average, this many values and this many
# windows. Shorter ones would be biased by the pairs of values that are lost at the boundaries.
_LONG_PARTITION, _WINDOWS_PER_PARTITION = 50_000, 200

# A partition's feature names, and its rows under each key, with one array row a feature.
Groups = tuple[list[Hashable], dict[Hashable, Floats]]


def fit(
    estimator: Any, data: Any, by: Hashable | list[Hashable] | None = None, **compute_options: Any
) -> Any:
    """Run an estimator over a Dask collection, whose rows must be in time order.

    Long partitions of one stream are fitted in parallel, with a window that is fixed for the whole
    length. Keyed streams, short partitions, and rolling or exponentially weighted estimators are
    learnt in order, which gives exactly the result of a single pass. Without `by`, the data may be
    read twice, so persist them if they are costly to compute.

    Parameters
    ----------
    estimator
        An estimator from `river_laser.stats` or `river_laser.covariance`. Only its settings are
        used.
    data
        A Dask array, series or data frame: one column for a statistic of one stream, two for
        `LongRunCov` and `LongRunCorr`, any number for `LongRunCovariance`.
    by
        A data frame's column of keys, each of which is a stream of its own. With a list of
        columns, the keys are tuples.
    compute_options
        Passed to Dask's `compute`, such as `scheduler`.

    Returns
    -------
    A fitted estimator, or with `by` a dict of them by key. A missing key is `None`.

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
    columns = [] if by is None else by if isinstance(by, list) else [by]
    if by is not None and not columns:
        raise ValueError("by must name at least one column")
    parts = _partitions(estimator, data, columns)
    groups = [dask.delayed(_grouped)(part, columns, isinstance(by, list)) for part in parts]
    template = estimator.clone()
    if by is not None:
        return _in_one_pass(template, groups, compute_options)
    if is_recent(merging.window_owner(estimator)):
        return _in_one_pass(template, groups, compute_options)[None]
    pilot = _in_parallel(template, groups, compute_options)
    if len(parts) == 1:
        return pilot
    fixed = merging.with_fixed_window(pilot)
    if pilot.n < len(parts) * max(_LONG_PARTITION, _WINDOWS_PER_PARTITION * _window(fixed)):
        return _in_one_pass(template, groups, compute_options)[None]
    if merging.has_growing_window(estimator):
        return _in_parallel(fixed, groups, compute_options)
    return pilot


def _window(estimator: Any) -> float:
    """The taper of a fixed window, or 0 if there is none."""
    return getattr(getattr(merging.window_owner(estimator), "bandwidth", None), "Theta", 0)


def _partitions(estimator: Any, data: Any, by: list[Hashable]) -> list[Any]:
    if not dask.is_dask_collection(data):
        raise TypeError(f"data must be a Dask array or data frame, got {type(data).__name__}")
    for name in by:
        if name not in getattr(data, "columns", ()):
            raise ValueError(f"by={name!r} is not a column of data")
    if data.ndim not in (1, 2):
        raise ValueError(f"data must have one or two dimensions, got {data.ndim}")
    width = 1 if data.ndim == 1 else data.shape[1] - len(by)
    for kind, needed in ((stats.base.Univariate, 1), (stats.base.Bivariate, 2)):
        if isinstance(estimator, kind) and width != needed:
            raise ValueError(f"{type(estimator).__name__} takes {needed} column(s), got {width}")
    if isinstance(data, dask.array.Array):
        data = data[:, None] if data.ndim == 1 else data.rechunk({1: -1})
    elif data.ndim == 1:
        data = data.to_frame()
    return list(np.ravel(data.to_delayed()))


def _grouped(table: Any, by: list[Hashable], as_tuples: bool) -> Groups:
    names, columns, length = as_columns(table.drop(columns=by) if by else table)
    values = np.reshape(columns, (len(names), length))
    if not by:
        return names, {None: values}
    # Factorising a column in its own dtype keeps apart keys that a cast to float would merge.
    factors = [pd.factorize(table[name]) for name in by]
    groups = factors[0][0]
    for codes, levels in factors[1:]:
        groups = pd.factorize(groups * (len(levels) + 1) + codes)[0]
    order = np.argsort(groups, kind="stable")
    starts = np.flatnonzero(np.diff(groups[order], prepend=-2))
    labels = []
    for codes, levels in factors:
        known = [*levels.tolist(), None]
        labels.append([known[code] for code in codes[order[starts]].tolist()])
    keys = zip(*labels, strict=True) if as_tuples else labels[0]
    return names, dict(zip(keys, np.split(values[:, order], starts, axis=1)[1:], strict=True))


def _continued(template: Any, fitted: dict[Hashable, Any], parts: Sequence[Groups]) -> Any:
    """The estimators by key after these partitions. They are copies, as Dask may retry a task."""
    pieces: dict[Hashable, list[Floats]] = {}
    for _, groups in parts:
        for key, values in groups.items():
            pieces.setdefault(key, []).append(values)
    result = dict(fitted)
    for key, arrays in pieces.items():
        result[key] = estimator = copy.deepcopy(fitted.get(key, template))
        columns = list(np.concatenate(arrays, axis=1))
        if isinstance(template, stats.base.Statistic):
            estimator.update_many(*columns)
        else:
            estimator._core.update_many(parts[0][0], columns)
    return result


def _in_one_pass(template: Any, groups: list[Any], options: dict[str, Any]) -> dict[Hashable, Any]:
    shared, fitted = dask.delayed(template, traverse=False), dask.delayed({})
    for start in range(0, len(groups), _PASS_STEP):
        fitted = dask.delayed(_continued)(shared, fitted, groups[start : start + _PASS_STEP])
    return dict(fitted.compute(**options))


def _in_parallel(template: Any, groups: list[Any], options: dict[str, Any]) -> Any:
    shared = dask.delayed(template, traverse=False)
    level = [dask.delayed(_fitted)(shared, part) for part in groups]
    while len(level) > 1:
        parts = (level[start : start + _FAN_IN] for start in range(0, len(level), _FAN_IN))
        level = [dask.delayed(_joined)(part) for part in parts]
    return level[0].compute(**options)


def _fitted(template: Any, part: Groups) -> Any:
    return _continued(template, {}, [part])[None]


def _joined(estimators: Sequence[Any]) -> Any:
    return sum(estimators)


def scan(data: Any, estimator: Any = None, details: bool = False, **options: Any) -> Any:
    """`monitor.scan` for a Dask data frame, with its keys in parallel.

    The rows may be partitioned in any way. Keys are spread over as many groups as there are
    partitions, and each group's rows must fit in one worker's memory. If the times are text, the
    first rows are read at once, to learn the type of the result.

    Parameters
    ----------
    data
        A Dask data frame.
    estimator, options
        As for `monitor.Monitor`. `max_keys` applies to each group separately.
    details
        As for `monitor.scan`.

    Returns
    -------
    A lazy Dask frame of the same events as `monitor.scan` gives, in time order.

    """
    if not isinstance(data, dask.dataframe.DataFrame):
        raise TypeError(f"data must be a Dask data frame, got {type(data).__name__}")
    monitor = Monitor(estimator, **options)
    monitor.clone().update_many(data._meta)
    shared, parts = dask.delayed(monitor, traverse=False), data.to_delayed()
    by = monitor._layout.by
    count = min(len(parts), _MOST_GROUPS) if by else 1
    pieces = [dask.delayed(_split, nout=count)(part, by, count) for part in parts]
    sizes = [dask.delayed(len)(part) for part in parts]
    end = dask.delayed(_end)([dask.delayed(_latest)(shared, part) for part in parts])
    groups = [
        dask.delayed(_scanned)(shared, [piece[k] for piece in pieces], sizes, end)
        for k in range(count)
    ]
    like = data._meta, options, details, _example_time(data, parts, options)
    table = dask.delayed(_gathered)(groups, dask.delayed(like, traverse=False))
    meta = as_table([], *like)
    with dask.config.set({"dataframe.convert-string": False}):
        return dask.dataframe.from_delayed([table], meta=meta, verify_meta=False)


def _split(table: Any, by: list[Hashable], count: int) -> list[Any]:
    """The rows of each group, indexed by their place in the partition."""
    table = table.reset_index(drop=True)
    if count == 1:
        return [table]
    # A partition with a missing key holds whole numbers as floats, which must hash alike.
    keys = table[by].apply(lambda c: c.astype(float) if c.dtype.kind in "iuf" else c)
    groups = pd.util.hash_pandas_object(keys, index=False).to_numpy() % count
    return [table[groups == k] for k in range(count)]


def _example_time(data: Any, parts: list[Any], options: dict[str, Any]) -> Any:
    """A sample timestamp. If the column is text, only its rows show whether it has a time zone."""
    if (name := options.get("time")) is None:
        return None
    if data._meta[name].dtype.kind in "Miuf":
        return first_time(nw.from_native(data._meta_nonempty[[name]]), options)
    heads = (part[[name]].head(1).compute() for part in parts)
    return next((first_time(nw.from_native(head), options) for head in heads if len(head)), None)


def _latest(monitor: Monitor, table: Any) -> list[int]:
    if monitor.time is None or not len(table):
        return []
    column = nw.from_native(table[monitor.time], series_only=True)
    instants, _ = monitor.clone()._clock.read_column(column, np.zeros(len(table), int), [None])
    return np.sort(pd.unique(instants))[-_LATEST:].tolist()


def _end(latest: list[list[int]]) -> float:
    """The instant at which the whole table ends, ignoring timestamps that are far ahead."""
    instants = sorted({instant for part in latest for instant in part})
    return end_of(instants[-_LATEST:]) if instants else -math.inf


def _scanned(template: Monitor, pieces: list[Any], sizes: list[int], end: float) -> Ranked:
    monitor = template.clone()
    table = monitor._read(pd.concat(pieces, ignore_index=True))
    if table is not None and template.time is None:
        starts = np.cumsum([0, *sizes])
        numbers = [piece.index + start for piece, start in zip(pieces, starts, strict=False)]
        table = table._replace(instants=np.concatenate(numbers).astype(np.int64))
    return events_of(table, monitor, end)


def _gathered(groups: list[Ranked], like: tuple) -> Any:
    return as_table(in_time_order([event for group in groups for event in group]), *like)
