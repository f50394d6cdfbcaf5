"""The Numenta Anomaly Benchmark's score, in its standard profile (Lavin and Ahmad, 2015).

100 is every window caught at its first row with no other alert, and 0 is silence.
"""

import numpy as np

FALSE_ALERT_COST = 0.11


def sigmoid(position):
    """1 far ahead of a window's end, 0 at it, and -1 from three widths after."""
    return np.where(position > 3, -1.0, -np.tanh(2.5 * position))


def points(windows, alerts):
    """One series' points beyond those of silence, and its number of windows that count."""
    length = windows.shape[1]
    probation = min(int(0.15 * length), 750)
    alerts = np.asarray(alerts, dtype=int)
    alerts = alerts[alerts >= probation]
    outside = alerts[~windows[:, alerts].any(axis=0)]
    total, counted, cost = 0.0, 0, np.full(len(outside), -1.0)
    for rows in (np.flatnonzero(window) for window in windows if window.any()):
        end, width = rows[-1], len(rows)
        counted += end >= probation
        if len(caught := alerts[(alerts >= rows[0]) & (alerts <= end)]):
            total += 1 + sigmoid((caught.min() - end - 1) / width) / sigmoid(-1.0)
        late = outside > end
        cost[late] = sigmoid((outside[late] - end) / max(width - 1, 1))
    return total + FALSE_ALERT_COST * cost.sum(), counted


def score(windows, alerts):
    """From each series' window masks and the rows of its alerts."""
    earned, counted = np.sum([points(*pair) for pair in zip(windows, alerts, strict=True)], axis=0)
    return float(50 * earned / max(counted, 1))
