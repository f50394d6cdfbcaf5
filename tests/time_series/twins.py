"""The forecaster's compiled parts, in plain numpy. A series has no gaps or wild values."""

import itertools

import numpy as np
from scipy import stats

from river_laser.time_series import AdaptiveForecaster


def tuned(**changes):
    """The forecaster's class with other constants."""
    return type(
        "Tuned", (AdaptiveForecaster,), {"_tuning": AdaptiveForecaster._tuning._replace(**changes)}
    )


def smoothers(y, m, horizon, level):
    """The lower edges, points and upper edges of 18 smoothers, for a period m of 2 or more."""
    gain, drifts, kind = np.transpose(list(itertools.product((0.1, 0.4, 1), (0, 1), (0, 1, 2))))
    levels, errors, weights = np.full(18, y[0]), np.zeros(18), np.full(18, 1 / 18)
    added, factors, visits, drift, sd = np.zeros(m), np.ones(m), np.zeros(m), 0, 0

    def forecasts(t, step):
        path = levels + drifts * drift * step
        return np.choose(kind.astype(int), [path, path + added[t % m], path * factors[t % m]])

    for t in range(1, len(y)):
        n, missed = min((t + 1) / 2, 50), y[t] - forecasts(t, 1)
        sd += (abs(weights @ missed) / 0.7979 - sd) / n
        divisor = np.where(kind == 2, max(factors[t % m], 1), 1)
        levels = levels + drifts * drift + gain * missed / divisor
        errors += (np.abs(missed) - errors) / n
        weights = (errors.min() / errors) ** n
        weights /= weights.sum()
        if t < m:
            drift = drift + (kind == 0) * (y[t] - y[t - 1] - drift) / n
            continue
        drift = 0 if t == m else drift
        drift += ((y[t] - y[t - m]) / m - drift) / min(n, (t - m + 2) / 2)
        centre, half = (
            (y[t - m + 1 : t + 1].mean() + y[t - m + m % 2 : t + m % 2].mean()) / 2,
            m // 2,
        )
        if t == m:
            rows = np.arange(1, m + 1)
            trend = centre + drift * (rows - t + half)
            added[rows % m], factors[rows % m] = y[rows] - trend, y[rows] / trend
            levels[kind > 0] = trend[-1]
        phase = (t - half) % m
        visits[phase] += 1
        rate = max(0.3, 1 / visits[phase])
        added[phase] += rate * (y[t - half] - centre - added[phase])
        factors[phase] += rate * (y[t - half] / centre - factors[phase])

    h = np.arange(1, horizon + 1)
    members = np.array([forecasts(t + step, step) for step in h])
    points = members @ weights
    between = (members - points[:, None]) ** 2 @ weights
    variance = sd**2 * (1 + (h - 1) * (weights @ gain**2)) * (1 + h / n) + 3 * between
    return points + np.outer([-1, 0, 1], stats.t.ppf((1 + level) / 2, n) * np.sqrt(variance))


def terms(y, step, m, week):
    """The seasonal naive forecast from the end of y, and the terms that correct it."""
    padded = np.r_[np.full(1000, np.nan), y][::-1]
    lag, far, now = m * -(-step // m), week * -(-step // week), y[-1]
    naive = padded[lag - step] if lag - step < len(y) else now

    def mean(span, age=0):
        return padded[age : age + span].mean()

    def phase_gap(age):
        return np.nanmean(padded[age : age + 7 * m : m]) - padded[age] if age < len(y) else 0

    found = [now - padded[lag], padded[1] - padded[lag + 1], now - padded[1]]
    if m == 1:
        found += [mean(4) - now, mean(16) - now, mean(64) - now, mean(16) - mean(16, 16)]
    else:
        found += [now - naive, mean(m) - mean(m, m), mean(3) - mean(3, lag)]
        found += [padded[lag - step + m] - naive, padded[lag + m] - padded[lag]]
        found += [phase_gap(lag - step), phase_gap(lag)]
    if week > m:
        for age in (far, far + week):
            found += [padded[age - step] - naive, now - padded[age]]
        found += [mean(m) - mean(m, week)]
    return naive, np.nan_to_num(found)


def regression(y, step, m, week):
    """The weights of the ridge regression for one step, refitted every 16 rows."""
    size = len(terms(y, step, m, week)[1])
    weights, gram, total, usual, issued = np.zeros(size), np.zeros((size + 1,) * 2), 0, 0, []
    for t in range(len(y)):
        if t >= step:
            naive, x, forecast = issued[t - step]
            count, error = t - step + 1, abs(y[t] - forecast)
            usual += (error - usual) / min((count + 1) / 2, 250)
            huber, row = min(1, 1.5 * usual / error), np.r_[x, y[t] - naive]
            gram, total = gram + huber * np.outer(row, row), total + huber
            if count % 16 == 0:
                ridge = 3 * gram[-1, -1] / total
                weights = np.linalg.solve(
                    gram[:-1, :-1] + np.diag(ridge + 1e-9 * gram.diagonal()[:-1]), gram[:-1, -1]
                )
                gram, total = gram * np.exp(-16 / 1000), total * np.exp(-16 / 1000)
        naive, x = terms(y[: t + 1], step, m, week)
        issued.append((naive, x, naive + x @ weights))
    return weights


def effects(X, y, lag, memory):
    """Least squares on the filtered features and target, shrunk by the F ratio."""
    table, trend, rows = np.c_[X, y], 0, []
    for change in table[lag:] - table[:-lag]:
        rows.append(change - trend)
        trend = trend + rows[-1] / 4
    fading = (1 - 1 / memory) ** np.arange(len(rows))[::-1]
    rows, size = np.array(rows) * np.sqrt(fading)[:, None], X.shape[1]
    weights, (left,), *_ = np.linalg.lstsq(rows[:, :-1], rows[:, -1])
    ratio = (rows[:, -1] @ rows[:, -1] - left) / size / (left / (fading.sum() - size))
    return weights * max(1 - 2 / ratio, 0)
