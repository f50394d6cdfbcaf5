"""What a forecast's gap from the seasonal naive one is regressed on. All are differences."""

from __future__ import annotations

import numpy as np

from river_laser._common.input import Floats

# A phase's mean is over this many seasons. Without a season, means are over these many values.
SEASONS, _SPANS = 7, (4, 16, 64)


def reach(period: int, longest: int, horizon: int) -> int:
    """How far before an origin the terms look."""
    return (
        max((SEASONS + 1) * period, 2 * longest, _SPANS[-1], 3 * period) + 2 * horizon + period + 3
    )


def terms(
    y: Floats, known: Floats, origins: np.ndarray, steps: np.ndarray, period: int, longest: int
) -> tuple[Floats, Floats]:
    """The naive forecasts, and the terms in a last axis.

    `y` has a series in each row, padded with NaN before its start, and `known` the features that
    are known in advance, a column each. A term that reaches before the start is 0.
    """
    lag = period * -(-steps // period)
    targets = origins + steps
    source = targets - lag
    now, naive = y[:, origins], y[:, source]
    naive = np.where(np.isnan(naive), now, naive)
    centred = y - y[:, -1:]
    totals = np.cumsum(np.nan_to_num(centred), axis=1)
    totals[np.isnan(y)] = np.nan

    def mean(span: int, back: np.ndarray | int = 0) -> Floats:
        return np.asarray((totals[:, origins - back] - totals[:, origins - back - span]) / span)

    def phase_mean(last: np.ndarray) -> Floats:
        gaps = np.array([y[:, last - k * period] - y[:, last] for k in range(1, SEASONS)])
        return np.asarray(np.nansum(gaps, axis=0) / (1 + np.sum(gaps == gaps, axis=0)))

    found = [y[:, origins - k] - y[:, origins - k - lag] for k in range(2)]
    found += [now - y[:, origins - 1]]
    if period == 1:
        found += [mean(span) - centred[:, origins] for span in _SPANS]
        found += [(mean(_SPANS[1]) - mean(_SPANS[1], _SPANS[1])) * (steps / _SPANS[1])]
    else:
        found += [now - naive, mean(period) - mean(period, period), mean(3) - mean(3, lag)]
        found += [y[:, source - period] - naive, y[:, origins - lag - period] - y[:, origins - lag]]
        found += [phase_mean(source), phase_mean(origins - lag)]
    if longest > period:
        week = longest * -(-steps // longest)
        for back in (week, week + longest):
            found += [y[:, targets - back] - naive, now - y[:, origins - back]]
        found += [mean(period) - mean(period, longest)]
    for column in known.T:
        changes = column[targets] - column[source], column[origins] - column[origins - lag]
        found += [np.broadcast_to(change, naive.shape) for change in changes]
    return naive, np.nan_to_num(np.stack(found, axis=-1), posinf=0, neginf=0)
